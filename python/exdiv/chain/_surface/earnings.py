"""The variance that announcements add, and the steps that they make between expiries."""

from __future__ import annotations

from dataclasses import dataclass, replace
from datetime import datetime, time

import numpy as np

from exdiv._values.fields import Floats
from exdiv.chain._model.arrays import Arrays, Dates
from exdiv.chain._model.calendar import HOUR
from exdiv.chain._model.clock import Clock
from exdiv.chain._model.notes import Note
from exdiv.chain._surface.variance import Variance

_STEP = 1 / (365 * 96)  # A step takes a quarter of an hour, so that local volatility is finite.
_LEAST_QUIET = 1e-3  # The share of the variance between two expiries that no step takes.
_NEIGHBOURS = 3


@dataclass(frozen=True)
class Earnings(Arrays):
    date: Dates
    move: Floats  # The standard deviation of the log return; NaN if it was not measured.


def with_earnings(
    variance: Variance, dates: tuple[datetime, ...], clock: Clock
) -> tuple[Variance, Earnings, list[Note]]:
    """The same smiles at the expiries, with steps between them; and each date's `move`.

    An announcement has what its interval gains beyond the rate of the quiet ones nearby. The step
    is sized at the money. The move is the root of its part of the log contract's variance, which
    adds over independent jumps whatever their shape.
    """
    moves = np.full(len(dates), np.nan)
    earnings = Earnings(np.array(dates, "datetime64[s]"), moves)
    if not dates:
        return variance, earnings, []
    edges = np.append(0.0, variance.times)
    lengths = np.diff(edges)
    gains = np.diff(variance(np.zeros(len(edges)), edges))
    starts = np.array([_start(d, clock, edges, gains / lengths) for d in dates])
    interval = np.searchsorted(edges, starts, "right") - 1
    quiet = np.setdiff1d(np.arange(len(lengths)), interval)
    loud = [index for index in range(len(lengths)) if index in interval and len(quiet)]

    def excess(totals: Floats, index: int) -> float:
        near = quiet[np.argsort(np.abs(quiet - index), kind="stable")[:_NEIGHBOURS]]
        return max(totals[index] - totals[near].sum() / lengths[near].sum() * lengths[index], 0.0)

    # Times, and where the straight line between the expiries has the same variance.
    times, places, later = list(variance.times), list(variance.times), variance.later
    for index in loud:
        own = np.flatnonzero(interval == index)
        whole = np.diff(variance.log_contract(variance.times), prepend=0.0)
        moves[own] = np.sqrt(excess(whole, index) / len(own))
        share = min(excess(gains, index) / gains[index], 1 - _LEAST_QUIET)
        later -= share * gains[index] / edges[-1]
        start, end = edges[index : index + 2]
        stops = np.minimum(starts[own] + _STEP, end)
        corners = np.setdiff1d([starts[own], stops], edges)
        done = np.clip((corners[:, None] - starts[own]) / (stops - starts[own]), 0, 1).mean(axis=1)
        times += list(corners)
        places += list(start + (1 - share) * (corners - start) + share * done * (end - start))
    missed = ", ".join(f"{date:%Y-%m-%d}" for date in np.array(dates)[np.isnan(moves)])
    text = (
        f"the earnings of {missed} were not used: they must come after the quotes and before the "
        "last expiry, and some other expiry must have none since the one before it"
    )
    notes = [Note("no_implied_move", text)] if missed else []
    order = np.argsort(times)
    smiles = np.pad(variance.coefficients, ((1, 0), (0, 0))).T
    coefficients = np.transpose([np.interp(np.array(places)[order], edges, c) for c in smiles])
    stepped = replace(variance, times=np.sort(times), coefficients=coefficients, later=later)
    return stepped, earnings, notes


def _start(when: datetime, clock: Clock, edges: Floats, rates: Floats) -> float:
    """In years. A bare date means its open, or its close if the quotes put more variance there."""
    moments = np.array([when], "datetime64[s]")
    if when.time() == time.min:
        close = clock.exchange.close_on(moments.astype("datetime64[D]"))[0]
        moments = moments + np.array([clock.exchange.opens, close + HOUR / 60])
    years = clock.years(moments)
    return float(years[np.argmax(np.pad(rates, 1)[np.searchsorted(edges, years, "right")])])
