"""One row of figures for a snapshot."""

from __future__ import annotations

from typing import Any

import numpy as np

from exdiv.chain._model.arrays import median
from exdiv.chain._model.assumptions import Assumptions
from exdiv.chain._model.calendar import DAY
from exdiv.chain._model.dividends import NO_DIVIDENDS, Dividends
from exdiv.chain._model.snapshot import Snapshot
from exdiv.chain._surface.fit import Fit
from exdiv.chain._surface.grid import grid_by_delta
from exdiv.chain._valuation.doubts import POOR_FIT
from exdiv.chain._valuation.outcome import NO_SURFACE, Columns, Outcome

_DAYS = np.array([30, 91, 182, 365])


def overview_row(snapshot: Snapshot, assumptions: Assumptions, outcome: Outcome) -> Columns:
    """It leaves out what is not known."""
    quotes, fit = snapshot.quotes, outcome.fit
    row: dict[str, Any] = {"status": NO_SURFACE, "quotes": 0}
    if len(quotes):
        row["spot"] = median(quotes.spot)
    if fit is not None:
        is_two_sided = (quotes.bid > 0) & (quotes.ask >= quotes.bid)
        inside = outcome.columns["inside"][is_two_sided & (outcome.columns["fair_value"] >= 0)]
        row |= {
            "fitted_spot": fit.carry.spot,
            "status": "poor_fit" if any(code in POOR_FIT for code, _ in outcome.notes) else "ok",
            "quotes": fit.expiries.quotes.sum(),
            "inside": inside.mean() if len(inside) else np.nan,
        }
        row |= _volatilities(fit, assumptions.engine.threads or None)
        paid = _next_year(snapshot, assumptions, outcome.dividends or NO_DIVIDENDS)
        row |= _dividends(paid, fit) | _earnings(fit, row["vol_30"])
    return {name: np.array([value]) for name, value in row.items()}


def _volatilities(fit: Fit, threads: int | None) -> dict[str, Any]:
    years = _DAYS / 365
    forward = fit.carry.terms(years).forward
    vols = fit.vol(forward, years, threads)
    put, call = grid_by_delta(fit, _DAYS[:1], np.array([-0.25, 0.25]), threads)["vol"]
    return {f"vol_{days}": vol for days, vol in zip(_DAYS, vols, strict=True)} | {
        "vol_30_error": vols[0] * fit.relative_error(forward[:1], years[:1])[0],
        "skew_30": put - call,
        "variance_vol_30": np.sqrt(fit.log_contract(years[:1])[0] / years[0]),
        "borrow_182": fit.borrow(years[2:3])[0],
        "borrow_182_error": fit.borrow_error(years[2:3])[0],
    }


def _next_year(snapshot: Snapshot, assumptions: Assumptions, paid: Dividends) -> Dividends:
    """Of given dividends, those that were `paid` stop at the last expiry."""
    until = snapshot.clock.today + 365 * DAY
    if assumptions.dividends is None or assumptions.implies_dividends or snapshot.is_future:
        return paid[paid.ex_date <= until]
    return assumptions.dividends.due(snapshot, until)[0]


def _dividends(paid: Dividends, fit: Fit) -> dict[str, Any]:
    first = {"next_ex_date": paid.ex_date[0], "next_dividend": paid.amount[0]} if len(paid) else {}
    return first | {"dividend_yield": paid.amount.sum() / fit.carry.spot}


def _earnings(fit: Fit, vol_30: float) -> dict[str, Any]:
    ahead = fit.earnings[fit.earnings.date >= fit.clock.today]
    if not len(ahead):
        return {}
    month = _DAYS[0] / 365
    start, end = fit.clock.years(ahead.earliest), fit.clock.years(ahead.latest + DAY)
    in_month = ((month - start) / (end - start)).clip(0, 1)
    stepped = (ahead.move**2 * in_month)[in_month > 0].sum()
    quiet = np.sqrt(np.maximum(vol_30**2 - stepped / month, 0.0))
    return {
        "earnings_date": ahead.date[0],
        "earnings_move": ahead.move[0],
        "vol_30_ex_earnings": quiet,
    }
