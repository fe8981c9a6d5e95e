"""Volatilities, Greeks and statuses for quotes in the standard layout."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from exdiv._methods.base import Method
from exdiv._questions.pricing import appraise, price
from exdiv._questions.refusals import answer_rows
from exdiv._values.fields import Floats
from exdiv._values.messages import flag, warn
from exdiv._values.results import Greeks
from exdiv.chain._analysis.exercise import early_exercise_premium, should_exercise
from exdiv.chain._analysis.survey import Findings, Survey
from exdiv.chain._market.calendar import years_to_expiry
from exdiv.chain._market.carry import carried
from exdiv.chain._market.contracts import Contracts
from exdiv.chain._market.snapshots import quote_keys
from exdiv.chain._quotes import as_frame, is_complete, is_crossed, mid_prices, problems

_VOLS = ("iv_bid", "iv", "iv_ask")
_GREEKS = ("delta", "gamma", "theta_per_day", "vega_per_point", "rho_per_point")
COLUMNS = (
    *("underlying", "date", "expiry", "kind", "strike", "spot", "bid", "ask"),
    *(*_VOLS, "status", *_GREEKS),
    *("mid", "early_exercise_premium", "next_ex_date", "exercise_before_ex_date"),
    *("borrow", "forward", "exercise", "quote_time", "symbol", "adjusted", "vendor_iv", "problem"),
    *("root", "years", "suspect", "rate", "expiry_time", "calendar", "future"),
)


@dataclass(frozen=True)
class Analysis:
    """A row's result depends on that row and the findings, so any division gives the same."""

    survey: Survey
    findings: Findings

    def __call__(self, quotes: pd.DataFrame) -> pd.DataFrame:
        results = self._blank_results(quotes)
        priced = carried(
            quotes.assign(years=results["years"]), self.findings.carry, self.survey.borrow
        )
        usable = self._has_carry(priced, is_complete(quotes), results["problem"])
        priced["borrow"] = results["borrow"] = np.nan_to_num(priced["borrow"].to_numpy())
        complete = np.flatnonzero(usable)
        bid, ask = (quotes[side].where(quotes[side] > 0).to_numpy() for side in ("bid", "ask"))
        crossed = is_crossed(quotes)
        prices = np.stack([bid, np.where(crossed, np.nan, results["mid"]), ask])
        for rows, contracts in self.survey.financing.batches(priced.iloc[complete]):
            self._fill(results, complete[rows], contracts, prices)
        results["status"][crossed & (results["status"] == "missing")] = "crossed"
        results["status"][results["problem"] != ""] = "invalid"
        columns = {
            name: results[name] if name in results else quotes[name].array for name in COLUMNS
        }
        return as_frame(columns, quotes.index)

    def _blank_results(self, quotes: pd.DataFrame) -> dict[str, NDArray[Any]]:
        size = len(quotes)
        numbers = (*_VOLS, *_GREEKS, "early_exercise_premium", "forward", "rate")
        return {name: np.full(size, np.nan) for name in numbers} | {
            "status": np.full(size, "missing", object),
            "mid": mid_prices(quotes),
            "next_ex_date": np.full(size, "NaT", "datetime64[ns]"),
            "exercise_before_ex_date": np.zeros(size, bool),
            "problem": problems(quotes),
            "years": years_to_expiry(quotes),
            "suspect": self._suspects(quotes),
        }

    def _suspects(self, quotes: pd.DataFrame) -> NDArray[np.object_]:
        known = self.findings.suspects
        if known.empty:
            return np.full(len(quotes), "", object)
        places = known.index.get_indexer(pd.Index(quote_keys(quotes)))
        return np.where(places < 0, "", known.to_numpy(object)[places])

    def _has_carry(
        self, priced: pd.DataFrame, complete: NDArray[np.bool_], problem: NDArray[np.object_]
    ) -> NDArray[np.bool_]:
        """Which complete rows can be priced. What the quotes did not give becomes their problem."""
        unknown = complete & priced["borrow"].isna().to_numpy()
        if unknown.any():
            expiry = priced["expiry"][unknown].iloc[0]
            message = f"no borrow is known for some expiries, such as {expiry:%Y-%m-%d}"
            warn("no borrow", message + "; zero was used for them")
        lacks = {
            "spot": "no call and put at one strike give this expiry's future; give its price as "
            f"the spot, with {flag('future')}"
        }
        if self.survey.financing.rate is None:
            lacks["rate"] = "no expiry has calls and puts at two strikes, so no rate is implied"
        for name, message in lacks.items():
            lacking = complete & priced[name].isna().to_numpy()
            if lacking.any():
                problem[lacking], complete = message, complete & ~lacking
                warn(f"no implied {name}", message)
        return complete

    def _fill(
        self, results: dict[str, Any], rows: NDArray[np.intp], contracts: Contracts, prices: Floats
    ) -> None:
        def answer(some: NDArray[np.intp]) -> None:
            for name, values in self._answers(contracts[some], prices[:, rows[some]]).items():
                results[name][rows[some]] = values

        for row, reason in answer_rows(np.arange(len(rows)), answer).items():
            results["problem"][rows[row]] = reason

    def _answers(self, contracts: Contracts, prices: Floats) -> dict[str, Any]:
        method, threads, option = self.survey.method, self.survey.threads, contracts.option()
        implied, risk = appraise(option, contracts.market(), prices, method, threads)
        vols, statuses = np.asarray(implied.vol), np.asarray(implied.status)

        # A quote at or below its lower bound shows no time value: its volatility counts as zero.
        flat = np.isin(statuses, ("below_lower_bound", "not_identifiable"))
        floor = price(
            option, contracts.market(np.where(flat[1], 0.0, np.nan)), method, threads=threads
        )
        bid_vol, mid_vol, _ = np.where(flat, 0.0, vols)
        risk = replace(risk, price=np.where(flat[1], floor, risk.price))
        # A holder who does not exercise can only count on the bid.
        holding_vol = np.where(np.isnan(bid_vol), mid_vol, bid_vol)
        return dict(zip(_VOLS, vols, strict=True), status=statuses[1]) | risk_columns(
            contracts, risk, mid_vol, holding_vol, method, threads
        )


def risk_columns(
    contracts: Contracts,
    risk: Greeks,
    vol: Floats,
    holding_vol: Floats,
    method: Method | None,
    threads: int | None,
) -> dict[str, Any]:
    """The columns that follow from the engine's Greeks at `vol`, and the advice at `holding_vol`.

    The chain rule takes them to the user's terms, since the engine's rate has the lag in it, and
    its spot no special dividends.
    """
    growth = contracts.zero_rate * contracts.special_value
    theta = risk.theta / 365 - risk.delta * growth / 365
    rho = (risk.rho / 100 + risk.delta * contracts.special_rho / 100) * contracts.interest_share
    value = np.asarray(risk.price)
    return dict(
        zip(_GREEKS, (risk.delta, risk.gamma, theta, risk.vega / 100, rho), strict=True)
    ) | {
        "early_exercise_premium": early_exercise_premium(contracts, vol, value, method, threads),
        "exercise_before_ex_date": should_exercise(contracts, holding_vol, method, threads),
        "forward": contracts.forward(),
        "next_ex_date": contracts.next_ex_date,
        "rate": contracts.zero_rate,
    }
