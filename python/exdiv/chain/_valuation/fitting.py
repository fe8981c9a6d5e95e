"""From the quotes of one moment to a surface, and back to every contract."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from exdiv._values.fields import Floats
from exdiv.chain._implied.borrow import carry_for_all_times
from exdiv.chain._implied.completion import complete_market
from exdiv.chain._implied.market import ListedMarket
from exdiv.chain._implied.prices import priced_from_vols, with_exact_prices
from exdiv.chain._model.arrays import Indices, Mask
from exdiv.chain._model.assumptions import Assumptions
from exdiv.chain._model.carry import Carry
from exdiv.chain._model.contracts import Contracts
from exdiv.chain._model.engine import Engine
from exdiv.chain._model.notes import Note, SnapshotError
from exdiv.chain._model.snapshot import Quotes, Snapshot
from exdiv.chain._surface.conversion import Conversion
from exdiv.chain._surface.earnings import with_earnings
from exdiv.chain._surface.evidence import fit_quotes
from exdiv.chain._surface.fit import Fit, FittedExpiries
from exdiv.chain._valuation import doubts, risk
from exdiv.chain._valuation.analysis import outcome_of, prices_to_invert, quote_columns
from exdiv.chain._valuation.outcome import Outcome

_ROUNDING = 1e-9  # Of the spot. A value at its payoff may equal the bid.
_FAR_MISS = (
    0.01  # Of the spot. A quote this far from its fair value is suspect, even if it was used.
)
_TIMING = 3e-4  # In the log of the forward: quotes are never all of one instant.
# An expiry's quotes all share the error of its forward, so each bears only this much of it.
_SHARE_OF_ERROR = 0.3
_TRADES = 8  # The most old trades that stand in for missing bids.
_TRADE_REACH = 1.0  # They have |ln(K / S)| under this many times √years.


def fit_snapshot(snapshot: Snapshot, assumptions: Assumptions) -> Outcome:
    """The carry, the quotes' volatilities, the variance, and then the fair values."""
    if not (snapshot.quotes.years > 0).any():
        raise _nothing_to_fit(snapshot.first_problem)
    snapshot, assumptions = priced_from_vols(snapshot, assumptions)
    snapshot, engine = with_exact_prices(snapshot), assumptions.engine

    # The carry, and each quote's own volatilities on it.
    market = complete_market(snapshot, assumptions, smooth=True)
    contracts = market.contracts()
    vols = engine.appraise(contracts, prices_to_invert(snapshot.quotes), with_greeks=False)[0]
    columns = quote_columns(market, contracts, vols)
    live = _live_rows(snapshot, columns["problem"])
    quotes, contracts = snapshot.quotes[live], contracts[live]
    carry = carry_for_all_times(market, live)

    # The variance through them.
    is_trusted = (market.suspect[live] == "") & ~quotes.is_crossed
    evidence = np.where(
        is_trusted, [*vols.vol[:, live], _vols_of_trades(quotes, contracts, engine)], np.nan
    )
    conversion = Conversion.of_contracts(carry, contracts, quotes.term, engine)
    forward_error = _forward_error(market, quotes.term)
    fitted = fit_quotes(quotes, evidence, conversion, forward_error)
    dates, notes = assumptions.earnings.of(snapshot) if assumptions.earnings else (None, [])
    variance, earnings, missed = with_earnings(
        fitted.variance, fitted.uncertainty, dates, snapshot.clock
    )
    expiries = _expiries(snapshot, quotes, fitted.is_used)
    fit = Fit(
        snapshot.moment,
        snapshot.clock,
        carry,
        variance,
        expiries,
        earnings,
        fitted.uncertainty,
        market.curve,
    )

    # And back to each contract.
    k = conversion.log_moneyness
    fair_vol = conversion.vols(variance(k, quotes.term) * quotes.years / quotes.term)
    fair, refused = _fair_columns(carry, quotes, contracts, fair_vol, engine)
    fair["fair_vol_error"] = fair["fair_vol"] * fitted.uncertainty(k, quotes.term)
    fair["decay"] = risk.decay(fit, quotes, contracts, fair["fair_vol"], fair["fair_value"], engine)
    for name, values in fair.items():
        columns[name] = np.full(len(snapshot.quotes), False if values.dtype == bool else np.nan)
        columns[name][live] = values
    is_under = np.zeros(len(snapshot.quotes), bool)  # An ask under the value at zero volatility.
    is_under[live] = quotes.high + forward_error * quotes.spot < engine.price(contracts, 0 * k)
    is_over = vols.is_too_high()[0, live]  # No volatility reaches the bid.
    reasons = _reasons(quotes, fair["fair_value"], fitted.is_stale, is_under[live], is_over)
    columns["suspect"] = market.suspect.copy()
    columns["suspect"][live[is_trusted]] = reasons[is_trusted]
    columns["suspect"][columns["inside"]] = ""  # Then its neighbours were the stale ones.

    notes += [*missed, *fitted.notes, *refused]
    notes += doubts.doubt_fit(quotes, snapshot.expiries, fitted, fair["fair_value"])
    notes += doubts.doubt_intrinsic(market, is_under)
    notes += doubts.doubt_borrow(None if carry.is_future else market.curve, snapshot.expiries)
    if assumptions.rate is not None:
        notes += doubts.doubt_rate(quotes, snapshot.expiries, is_trusted, carry)
    market = replace(market, notes=(*market.notes, *notes))
    return outcome_of(market, assumptions, columns)._replace(fit=fit)


def _nothing_to_fit(problem: str) -> SnapshotError:
    reason = problem or "each has expired, is adjusted, or lacks its strike, expiry, spot or date"
    return SnapshotError(f"no contract can be fitted: {reason}", "no_live_contract")


def _live_rows(snapshot: Snapshot, problem: NDArray[Any]) -> Indices:
    """The contracts that get a fair value."""
    quotes = snapshot.quotes
    live = np.flatnonzero((quotes.years > 0) & ~quotes.is_adjusted & (problem == ""))
    if not len(live):
        raise _nothing_to_fit(next(filter(None, problem), snapshot.first_problem))
    return live


def _vols_of_trades(quotes: Quotes, contracts: Contracts, engine: Engine) -> Floats:
    """Of the last trades nearest the money that stand in for a missing bid. The others' are NaN."""
    distance = np.abs(np.log(quotes.strike / quotes.spot)) / np.sqrt(quotes.years)
    rows = np.flatnonzero(
        (quotes.low == 0) & (quotes.last <= quotes.high) & (distance < _TRADE_REACH)
    )
    rows = rows[distance[rows].argsort(kind="stable")[:_TRADES]]
    vols = np.full(len(quotes), np.nan)
    vols[rows] = engine.at(1e-4).implied_vol(contracts[rows], quotes.last[rows]).vol
    return vols


def _forward_error(market: ListedMarket, term: Floats) -> Floats:
    """The standard error of ln F that each quote bears.

    The remote chance of a squeeze is left out, by a cap of 0.2% plus three points a year.
    """
    curve = market.curve
    error = np.interp(term, curve.years, curve.error * curve.years) if curve else 0 * term
    return np.hypot(_SHARE_OF_ERROR * np.minimum(error, 0.002 + 0.03 * term), _TIMING)


def _expiries(snapshot: Snapshot, live: Quotes, is_used: Mask) -> FittedExpiries:
    places = np.unique(live.expiry)
    places = places[snapshot.expiries.years[places].argsort(kind="stable")]
    expiries, used = snapshot.expiries[places], np.bincount(live.expiry, is_used)[places]
    return FittedExpiries(expiries.years, expiries.date, expiries.time, used.astype(np.intp))


def _fair_columns(
    carry: Carry, quotes: Quotes, contracts: Contracts, vol: Floats, engine: Engine
) -> tuple[dict[str, NDArray[Any]], list[Note]]:
    greeks, refused = engine.greeks(contracts, vol)
    value, slack = np.asarray(greeks.price), _ROUNDING * quotes.spot
    columns = risk.greek_columns(carry, quotes, contracts, greeks) | {
        "early_exercise_premium": risk.early_exercise_premium(contracts, vol, value, engine),
        "exercise_before_ex_date": risk.should_exercise(contracts, vol, engine),
        "fair_vol": vol + 0 * value,
        "fair_value": value,
        "inside": ~(value < quotes.bid - slack) & (value <= quotes.ask + slack) & (quotes.ask > 0),
    }
    texts = [f"some contracts have no fair value: {reason}" for reason in refused.values()]
    return columns, [Note("no_fair_value", text) for text in texts[:1]]


def _reasons(
    quotes: Quotes, value: Floats, is_stale: Mask, is_under: Mask, is_over: Mask
) -> NDArray[Any]:
    """Why the fit set each quote aside, or let it go. One that it meets all the same has none."""
    reasons, slack = np.full(len(quotes), "", object), ~is_stale * _FAR_MISS * quotes.spot
    reasons[value > quotes.high + slack] = "too cheap beside the rest of the surface"
    reasons[value < quotes.low - slack] = "too dear beside the rest of the surface"
    reasons[is_under] = "too cheap for any volatility"
    reasons[is_over] = "too dear for any volatility"
    return reasons
