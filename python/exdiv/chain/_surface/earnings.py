"""The announcements of a surface, given or implied, and the pace at which its variance passes."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from exdiv._values.fields import Floats
from exdiv.chain._model.arrays import Arrays, Dates
from exdiv.chain._model.calendar import DAY, HOUR
from exdiv.chain._model.clock import Clock
from exdiv.chain._model.notes import Note
from exdiv.chain._model.rates import from_zero
from exdiv.chain._model.statistics import (
    likely_range,
)
from exdiv.chain._model.trading_time import trading_time
from exdiv.chain._surface.moves import QUARTER, STRAY, Totals, measure_moves, repeats_of
from exdiv.chain._surface.uncertainty import Uncertainty
from exdiv.chain._surface.variance import Pace, Variance

_STEP = 1 / (365 * 96)  # A step takes a quarter of an hour, so that local volatility is finite.
_LEAST_QUIET = 1e-3  # The share of the variance between two expiries that no step takes.
_RECURS = np.log(4)  # The log of the odds that a given announcement comes each quarter.
_CONVINCING, _CLEAR = np.log(20), 4.0  # For an implied one: those odds, and its standard errors.


@dataclass(frozen=True)
class Earnings(Arrays):
    date: Dates
    move: Floats  # The standard deviation of the log return; NaN if it was not measured.
    error: Floats
    earliest: Dates  # Both are `date` if that was given.
    latest: Dates


class _Steps(NamedTuple):
    """Each variance arrives evenly from its start to its end."""

    start: Floats
    end: Floats
    variance: Floats


_NO_STEPS = _Steps(*np.empty((3, 0)))
NO_EARNINGS = Earnings(*(np.empty(0, dtype) for dtype in ("M8[s]", float, float, "M8[s]", "M8[s]")))


def with_earnings(
    variance: Variance, uncertainty: Uncertainty, dates: Dates | None, clock: Clock
) -> tuple[Variance, Earnings, list[Note]]:
    """The same smiles at the expiries, with the trading clock and any steps between them.

    With no `dates` at all, the next one is implied.
    """
    years = variance.times
    total = variance.central(years)
    error = 2 * total * uncertainty(0 * years, years)
    totals = Totals(years, np.interp(years, *trading_time(clock)), total, error)
    earnings, steps, notes = NO_EARNINGS, _NO_STEPS, list[Note]()
    if dates is None:
        earnings, steps = _implied(totals, clock)
    elif len(dates):
        earnings, steps, notes = _given(totals, dates, clock)
    return replace(variance, pace=_pace(totals, steps, clock)), earnings, notes


def _given(totals: Totals, dates: Dates, clock: Clock) -> tuple[Earnings, _Steps, list[Note]]:
    starts = _starts(dates, clock, totals)
    square, error = np.full((2, len(dates)), np.nan)
    own, steps = np.flatnonzero((starts >= 0) & (starts < totals.years[-1])), _NO_STEPS
    if len(own):
        once, again = (measure_moves(totals, starts[None, own], recurs=r) for r in (False, True))
        is_last = starts[-1] < totals.years[-1]  # If not, the user's list already reaches further.
        log_odds = _RECURS + again.log_evidence[0] - once.log_evidence[0] if is_last else -np.inf
        best, other = (again, once) if log_odds > 0 else (once, again)
        doubt = np.sqrt(np.exp(-np.logaddexp(0, abs(log_odds)))) * (best.square - other.square)[0]
        square[own], error[own] = best.square[0], np.hypot(best.error[0], doubt)
        square[~(square > error)] = np.nan
        steps = _steps(starts[own], starts[own] + _STEP, square[own], totals, recurs=log_odds > 0)
    move, notes = np.sqrt(square), []
    if missed := ", ".join(dates[np.isnan(move)].astype("datetime64[D]").astype(str)):
        text = (
            f"the earnings of {missed} were not used: they must come after the quotes and before "
            "the last expiry, and stand out from the variance between the other expiries"
        )
        notes.append(Note("no_implied_move", text))
    return Earnings(dates, move, error / (2 * move), dates, dates), steps, notes


def _implied(totals: Totals, clock: Clock) -> tuple[Earnings, _Steps]:
    """Any open in the next quarter may be the one at which the share jumps."""
    days = clock.today + np.arange(round(365 * QUARTER) + 1) * DAY
    days = days[clock.exchange.is_open(days)].astype("datetime64[s]")
    starts = clock.years(days + clock.exchange.opens)
    days, starts = days[starts > 0], starts[starts > 0]
    found = measure_moves(totals, starts[:, None], recurs=True)
    square, error, log_odds = found.square[:, 0], found.error[:, 0], found.log_evidence
    first, last = likely_range(log_odds)
    best = likely_range(log_odds, 0.5)[0]
    is_likely = np.logaddexp.reduce(log_odds) - np.log(len(days)) > _CONVINCING
    if not (is_likely and square[best] > _CLEAR * error[best]):
        return NO_EARNINGS, _NO_STEPS
    move = np.sqrt(square[[best]])
    earnings = Earnings(days[[best]], move, error[best] / (2 * move), days[[first]], days[[last]])
    ends = starts[[last]] + _STEP
    return earnings, _steps(starts[[first]], ends, square[[best]], totals, recurs=True)


def _starts(dates: Dates, clock: Clock, totals: Totals) -> Floats:
    """In years. A bare date means its open, or its close if the quotes put more variance there."""
    days, edges = dates.astype("datetime64[D]"), from_zero(totals.years)
    opens, closes = days + clock.exchange.opens, days + clock.exchange.close_on(days) + HOUR / 60
    choices = clock.years(np.where(dates == days, np.array([opens, closes]), dates))
    rates = np.pad(totals.rates, 1)
    early, late = rates[edges.searchsorted(choices, "right")]
    starts: Floats = np.where(late > early, choices[1], choices[0])
    return starts


def _steps(start: Floats, end: Floats, square: Floats, totals: Totals, *, recurs: bool) -> _Steps:
    """A later quarter's date is not known, so its variance is spread over some days."""
    later = repeats_of((start[-1:] + end[-1:]) / 2, totals.years[-1])[0]
    later = later[recurs & (later < totals.years[-1])]
    reach = STRAY + (end[-1] - start[-1]) / 2
    squares = np.nan_to_num(np.append(square, np.full(len(later), square[-1])))
    return _Steps(np.append(start, later - reach), np.append(end, later + reach), squares)


def _pace(totals: Totals, steps: _Steps, clock: Clock) -> Pace:
    """Between two expiries the steps take their part, and the rest passes in trading time.

    After the last, variance passes at the average rate but for the steps.
    """
    edges, (corners, passed) = from_zero(totals.years), trading_time(clock)
    times = np.unique(np.concatenate([corners, edges, steps.start.clip(0), steps.end]))
    trading, at_edges = np.interp(times, corners, passed), times.searchsorted(edges)
    done = ((times[:, None] - steps.start) / (steps.end - steps.start)).clip(0, 1) @ steps.variance
    gains, stepped = np.diff(from_zero(totals.variance)), np.diff(done[at_edges])
    quiet = np.maximum(gains - stepped, _LEAST_QUIET * gains)
    so_far = np.interp(trading, trading[at_edges], from_zero(quiet.cumsum())) + done
    places = np.interp(so_far, so_far[at_edges], edges)
    beyond = np.maximum(trading / trading[at_edges[-1]] - 1, 0.0)
    return Pace(times, places + beyond * edges[-1] * quiet.sum() / gains.sum())
