"""From the quotes of one moment to a surface, and back to every contract."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from exdiv._values.fields import Floats
from exdiv.chain._implied.borrow import with_borrow_curve
from exdiv.chain._implied.market import ListedMarket, given_market, with_borrow_by_expiry
from exdiv.chain._model.arrays import Indices, Mask, medians_by
from exdiv.chain._model.assumptions import Assumptions
from exdiv.chain._model.carry import Carry
from exdiv.chain._model.contracts import Contracts
from exdiv.chain._model.engine import Engine
from exdiv.chain._model.notes import Note, SnapshotError
from exdiv.chain._model.snapshot import Quotes, Snapshot
from exdiv.chain._surface.conversion import Conversion
from exdiv.chain._surface.earnings import with_earnings
from exdiv.chain._surface.fit import Fit, FittedExpiries
from exdiv.chain._surface.grid import standard_grid
from exdiv.chain._surface.programme import fit_variance
from exdiv.chain._surface.smiles import Targets
from exdiv.chain._surface.variance import Variance, lognormal_density
from exdiv.chain._valuation import risk
from exdiv.chain._valuation.analysis import outcome_of, prices_to_invert, quote_columns
from exdiv.chain._valuation.outcome import Outcome

NO_SURFACE = "no_surface"
_FEWEST_QUOTES = 3
_ROUNDING = 1e-9  # Of the spot. A value at its payoff may equal the bid.


def try_to_fit(snapshot: Snapshot, assumptions: Assumptions, *, with_grid: bool = False) -> Outcome:
    """As `fit_snapshot`, but quotes that give no surface have an outcome too."""
    try:
        outcome = fit_snapshot(snapshot, assumptions)
    except SnapshotError as error:
        note = Note(NO_SURFACE, f"{snapshot.moment} has the status {NO_SURFACE}, since {error}")
        return Outcome(snapshot.moment, {}, (note,), failure=Note(error.code, str(error)))
    if not with_grid or outcome.fit is None:
        return outcome
    grid = standard_grid(outcome.fit, assumptions.engine.threads or None)
    return outcome._replace(tables={**outcome.tables, "grid": grid})


def fit_snapshot(snapshot: Snapshot, assumptions: Assumptions) -> Outcome:
    quotes, engine = snapshot.quotes, assumptions.engine
    if not (quotes.years > 0).any():
        raise _nothing_to_fit(snapshot.first_problem)
    market = given_market(snapshot, assumptions)
    if assumptions.borrow is None and not snapshot.is_future:
        market = with_borrow_curve(market, engine)
    else:
        market = with_borrow_by_expiry(market, assumptions)
    contracts = market.contracts()
    vols = engine.implied_vols(contracts, prices_to_invert(quotes))
    columns = quote_columns(market, contracts, vols)

    live = np.flatnonzero((quotes.years > 0) & ~quotes.is_adjusted & (columns["problem"] == ""))
    if not len(live):
        raise _nothing_to_fit(next(filter(None, columns["problem"]), snapshot.first_problem))
    quotes, contracts = quotes[live], contracts[live]
    carry = _carry_for_all_times(market, live)
    conversion = Conversion.of_contracts(carry, contracts, quotes.term, engine)
    targets = _targets(quotes, vols.vol[:, live], market.suspect[live] == "", conversion)
    variance, used, notes = _variance(quotes.term, targets)
    variance, earnings, more = with_earnings(variance, assumptions.earnings, snapshot.clock)

    w = variance(conversion.log_moneyness, quotes.term) * quotes.years / quotes.term
    fair, refused = _fair_columns(carry, quotes, contracts, conversion.vols(w), engine)
    for name, values in fair.items():
        columns[name] = np.full(len(snapshot.quotes), values.dtype != bool and np.nan)
        columns[name][live] = values
    market = replace(market, notes=(*market.notes, *notes, *more, *refused))
    fit = Fit(
        snapshot.moment,
        snapshot.clock,
        carry,
        variance,
        _expiries(snapshot, quotes, used),
        earnings,
    )
    return outcome_of(market, assumptions, columns)._replace(fit=fit)


def _nothing_to_fit(problem: str) -> SnapshotError:
    reason = problem or "each has expired, is adjusted, or lacks its strike, expiry, spot or date"
    return SnapshotError(f"no contract can be fitted: {reason}", "no_live_contract")


def _carry_for_all_times(market: ListedMarket, live: Indices) -> Carry:
    """One spot and one borrow curve, which give each expiry the forward that its contracts have."""
    quotes, carry = market.snapshot.quotes[live], market.carry
    terms, first, expiry = np.unique(quotes.term, return_index=True, return_inverse=True)
    spots = market.spot[live] * (1.0 if carry.is_future else carry.spot / quotes.spot)
    spots = medians_by(expiry, spots, len(terms))
    typical = quotes[first].replace(spot=spots, years=terms, delay=0 * terms)
    forwards = carry.contracts(typical, market.borrow[live[first]]).forward()
    spot = float(spots[0] if carry.is_future else np.sort(spots)[len(spots) // 2])
    paid = carry.dividends[carry.dividends.time <= terms[-1]]
    return replace(carry, spot=spot, dividends=paid).through_forwards(terms, forwards)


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
    reasons = list(refused.values())[:1]
    return columns, [
        Note("no_fair_value", f"some contracts have no fair value: {r}") for r in reasons
    ]


def _targets(quotes: Quotes, vols: Floats, is_trusted: Mask, conversion: Conversion) -> Targets:
    is_lone = ~((quotes.bid >= 0) & (quotes.ask > 0) & (quotes.bid != quotes.ask)) & (vols[1] > 0)
    vols = np.array([np.where(is_lone, vols[1], vols[0]), np.where(is_lone, np.nan, vols[2])])
    vols = np.where(is_trusted & ~quotes.is_crossed & (vols > 0), vols, np.nan)
    k, unit = conversion.log_moneyness, conversion.terms.unit()
    low, high = map(conversion.variances, vols)
    mid = np.where(is_lone, low, (low + high) / 2)
    low = np.where(is_lone, np.nan, low)
    known = np.fmin(np.fmin(low, high), mid)
    with np.errstate(divide="ignore", over="ignore"):
        by_price = (quotes.high - quotes.low) / (unit * np.exp(k) * lognormal_density(k, known))
    half_spread = np.where(high > low, (high - low) / 2, np.minimum(by_price, known / 2))
    half_spread = np.maximum(half_spread, 1e-4 * known)
    return Targets(k, *(w * quotes.term / quotes.years for w in (low, mid, high, half_spread)))


def _variance(term: Floats, targets: Targets) -> tuple[Variance, Mask, list[Note]]:
    pulls = ~np.isnan(targets.mid)
    if pulls.sum() < _FEWEST_QUOTES:
        raise SnapshotError(
            f"a surface needs {_FEWEST_QUOTES} quotes with a bid and an ask, or a last price, that "
            f"show time value and are neither crossed nor suspect; of {len(term):,} live "
            f"contracts, {pulls.sum()} have one",
            "too_few_quotes",
        )
    times = np.unique(term[pulls])
    used = np.isin(term, times) & ~np.isnan(targets.half_spread)
    smiles = [Targets(*(column[used & (term == t)] for column in targets)) for t in times]
    variance, notes = fit_variance(times, smiles)
    return variance, used, notes
