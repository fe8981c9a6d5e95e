"""From the quotes of one moment to a surface, and back to every contract."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from exdiv._methods.auto import Auto
from exdiv._questions.pricing import greeks, implied_vol
from exdiv._questions.refusals import answer_rows
from exdiv._values.fields import Floats
from exdiv._values.messages import warn
from exdiv.chain._analysis.rows import Analysis, risk_columns
from exdiv.chain._analysis.survey import Survey
from exdiv.chain._market import calendar
from exdiv.chain._market.carry import carried
from exdiv.chain._market.contracts import Contracts
from exdiv.chain._market.products import family_of
from exdiv.chain._quotes import price_ranges
from exdiv.chain._surface.borrow import surveyed
from exdiv.chain._surface.conversion import Conversion
from exdiv.chain._surface.earnings import with_earnings
from exdiv.chain._surface.forwards import Forwards, forwards_of
from exdiv.chain._surface.programme import fitted
from exdiv.chain._surface.smiles import Targets
from exdiv.chain._surface.variance import Variance, lognormal_density

EXPIRY = ["expiry", "expiry_time"]
AT_FAIR_VOL = (
    *("delta", "gamma", "theta_per_day", "vega_per_point", "rho_per_point"),
    *("early_exercise_premium", "fair_vol", "fair_value"),
)
DEFAULT_METHOD = Auto(1e-5)  # Finer than a cent, and twice as fast as `Auto()`.
_FEWEST_QUOTES = 3
_ROUNDING = 1e-9  # Of the spot. A value at its payoff may equal the bid.


class Moment(NamedTuple):
    underlying: str
    date: pd.Timestamp
    quote_time: str


class Fit(NamedTuple):
    forwards: Forwards
    variance: Variance
    contracts: pd.DataFrame
    expiries: pd.DataFrame  # `EXPIRY`, `years` and the number of `quotes` used.
    earnings: pd.DataFrame

    def moment(self) -> Moment:
        live = self.contracts[self.contracts["years"] > 0]
        ticker, date = live[["underlying", "date"]].iloc[0]
        return Moment(family_of(ticker), date, live["quote_time"].min())


class Implied(Analysis):
    """`analyse` without the Greeks at the mid, which a fit replaces."""

    def _answers(self, contracts: Contracts, prices: Floats) -> dict[str, Any]:
        method, threads = self.survey.method, self.survey.threads
        found = implied_vol(contracts.option(), contracts.market(), prices, method, threads=threads)
        return dict(
            zip(("iv_bid", "iv", "iv_ask"), np.asarray(found.vol), strict=True),
            status=np.asarray(found.status)[1],
            forward=contracts.forward(),
            next_ex_date=contracts.next_ex_date,
            rate=contracts.zero_rate,
        )


@dataclass(frozen=True)
class Fitter:
    survey: Survey
    earnings: tuple[datetime, ...]

    def __call__(self, quotes: pd.DataFrame) -> Fit:
        """`quotes` are those of one underlying at one moment, in the standard layout."""
        survey = self.survey
        findings = surveyed(quotes, survey)
        results = Implied(survey, findings)(quotes)
        is_live = (results["years"] > 0) & results["forward"].notna() & ~results["adjusted"]
        rows = np.flatnonzero(is_live)
        if len(rows) == 0:
            raise ValueError(_why_none_is_live(results))
        # In an order that the file's plays no part in.
        order = ["expiry", "expiry_time", "strike", "kind", "root", "bid", "ask", "mid"]
        rows = results.reset_index(drop=True).iloc[rows].sort_values(order).index.to_numpy()
        live = carried(results.iloc[rows], findings.carry, survey.borrow).fillna({"borrow": 0.0})
        # Some vendors time each quote apart. An expiry's smile is for the middle time.
        live["term"] = live.groupby(EXPIRY)["years"].transform("median")
        forwards = forwards_of(live, survey.financing)
        term = live["term"].to_numpy()
        batches = [
            (own, contracts, _conversion(contracts, forwards, survey.threads, term[own]))
            for own, contracts in survey.financing.batches(live)
        ]
        targets = _targets(live, batches)
        variance, used = _variance(term, targets)
        now = calendar.quote_moments(live).min()
        exchange = calendar.CALENDARS[live["calendar"].iloc[0]]
        variance, earnings = with_earnings(variance, self.earnings, now, exchange)

        answers = {name: np.full(len(results), np.nan) for name in AT_FAIR_VOL}
        answers["exercise_before_ex_date"] = np.zeros(len(results), bool)
        for own, contracts, conversion in batches:
            w = variance(conversion.log_moneyness(), term[own]) * contracts.years / term[own]
            self._fill(answers, rows[own], contracts, conversion.vols(w))
        expiries = live[EXPIRY].assign(years=term, quotes=used)
        expiries = expiries.groupby(["years", *EXPIRY]).sum().reset_index()
        return Fit(forwards, variance, with_fair_values(results, answers), expiries, earnings)

    def _fill(
        self, answers: dict[str, Any], rows: NDArray[np.intp], contracts: Contracts, vols: Floats
    ) -> None:
        method, threads = self.survey.method, self.survey.threads

        def answer(some: NDArray[np.intp]) -> None:
            own, vol = contracts[some], vols[some]
            risk = greeks(own.option(), own.market(vol), method, threads=threads)
            found = risk_columns(own, risk, vol, vol, method, threads)
            found |= {"fair_vol": vol, "fair_value": risk.price}
            for name, column in answers.items():
                column[rows[some]] = found[name]

        for reason in answer_rows(np.arange(len(rows)), answer).values():
            warn("no fair value", f"some contracts have no fair value: {reason}")


def with_fair_values(results: pd.DataFrame, answers: dict[str, Any]) -> pd.DataFrame:
    results = results.assign(**answers)
    value, slack = results["fair_value"], _ROUNDING * results["spot"]
    inside = (results["bid"].fillna(0) - slack <= value) & (value <= results["ask"] + slack)
    return results.assign(inside=inside & (results["ask"] > 0))


def _why_none_is_live(results: pd.DataFrame) -> str:
    problem = next(filter(None, results["problem"]), "")
    reason = problem or "each has expired, is adjusted, or lacks its strike, expiry, spot or date"
    return f"no contract can be fitted: {reason if len(results) else 'there are no rows'}"


def _conversion(
    contracts: Contracts, forwards: Forwards, threads: int | None, term: Floats
) -> Conversion:
    terms = forwards.terms(term)._replace(
        years=contracts.years,
        discount=np.exp(-contracts.accrued(contracts.years)),
        forward=contracts.forward(),
    )
    return Conversion(forwards, terms, contracts.strike, contracts.market, threads)


def _targets(
    live: pd.DataFrame, batches: list[tuple[NDArray[np.intp], Contracts, Conversion]]
) -> Targets:
    """Every sound quote counts, by its spread: one that is in the money counts for little."""
    bid, ask, years, term = (live[name].to_numpy() for name in ("bid", "ask", "years", "term"))
    is_sound = ((live["suspect"] == "") & (live["status"] != "crossed")).to_numpy()
    is_lone = ~((bid >= 0) & (ask > 0) & (bid != ask)) & live["iv"].notna().to_numpy()
    # A lone price stands in for the bid, to spare a conversion.
    vols = np.array([live["iv"].where(is_lone, live["iv_bid"]), live["iv_ask"].mask(is_lone)])
    vols = np.where(is_sound & (vols > 0), vols, np.nan)
    k, unit, low, high = np.empty((4, len(live)))
    for rows, _, conversion in batches:
        k[rows], unit[rows] = conversion.log_moneyness(), conversion.terms.unit()
        low[rows], high[rows] = conversion.variances(vols[:, rows])
    mid = np.where(is_lone, low, (low + high) / 2)
    low = np.where(is_lone, np.nan, low)

    # Without both sides, the spread in price goes through Black's ∂value/∂w.
    known = np.fmin(np.fmin(low, high), mid)
    cheapest, dearest = price_ranges(live)
    with np.errstate(divide="ignore", over="ignore"):
        by_price = (dearest - cheapest) / (unit * np.exp(k) * lognormal_density(k, known))
    half_spread = np.where(high > low, (high - low) / 2, np.minimum(by_price, known / 2))
    half_spread = np.maximum(half_spread, 1e-4 * known)  # The engine is no more exact.
    return Targets(k, *(w * term / years for w in (low, mid, high, half_spread)))


def _variance(term: Floats, targets: Targets) -> tuple[Variance, NDArray[np.bool_]]:
    """And which quotes it used. An expiry with no mid is left to its neighbours."""
    pulls = ~np.isnan(targets.mid)
    if pulls.sum() < _FEWEST_QUOTES:
        raise ValueError(
            f"a surface needs {_FEWEST_QUOTES} quotes with a bid and an ask, or a last price, that "
            f"show time value and are neither crossed nor suspect; of {len(term):,} live "
            f"contracts, {pulls.sum()} have one"
        )
    times = np.unique(term[pulls])
    used = np.isin(term, times) & ~np.isnan(targets.half_spread)
    smiles = [Targets(*(column[used & (term == t)] for column in targets)) for t in times]
    return fitted(times, smiles), used
