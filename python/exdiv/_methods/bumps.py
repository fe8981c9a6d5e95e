"""The sensitivities of any method, by differences of its own prices and Greeks.

Each difference has three points. It is central, unless one side would cross a date, the exercise
boundary or a limit on the input. A row's steps do not depend on the other rows.
"""

from __future__ import annotations

import copy
import functools
from collections.abc import Callable
from dataclasses import replace
from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from exdiv._values.fields import LIMITS, Floats, Numbers
from exdiv._values.local_vol import LocalVol
from exdiv._values.market import Curve
from exdiv._values.option import Bermudan
from exdiv._values.rows import Rows

Mask: TypeAlias = NDArray[np.bool_]
# A table whose first column is the price, at so many steps from the market, for some of the rows.
Solve: TypeAlias = Callable[[int, Mask], Floats]

_PRICE, _DELTA, _VEGA = 0, 1, 4
_YIELD_STEP = 0.03  # times the method's bump


def moved(rows: Rows, which: Mask | bool, **changes: Any) -> Rows:
    """With other terms of the market. Rows outside `which` get NaN, and so cost nothing."""
    market, other = object.__new__(type(rows.market)), copy.copy(rows)
    spot = np.where(which, rows.full_column(rows.market.spot), np.nan)
    market._set(**vars(rows.market) | changes | {"spot": spot.reshape(rows.shape)})
    other.market, other.vol = market, market.vol
    return other


def shifted(rows: Rows, term: Any, by: Numbers, which: Mask | bool = True) -> Any:
    """A parallel shift. A flat term may have one for each row, and moves in `which` rows only."""
    if isinstance(term, float | np.ndarray):
        return (rows.full_column(term) + by * which).reshape(rows.shape)
    return replace(term, values=np.add(term.values, by))


def later(rows: Rows, which: Mask, by: float, expiry: float) -> Rows:
    """With today moved on, which must pass no date. `expiry` places a count of monitoring dates."""

    def dates(times: Any) -> Any:
        return np.where(np.greater(times, 0), np.maximum(np.subtract(times, by), 0), times)

    def term(given: Any) -> Any:
        return replace(given, times=dates(given.times)) if hasattr(given, "times") else given

    market, option, barrier = rows.market, rows.option, rows.option.barrier
    paid = market._table.rows.copy()
    paid[:, 0] = dates(paid[:, 0])
    terms = {name: term(getattr(market, name)) for name in ("rate", "dividend_yield", "vol")}
    other = moved(rows, which, _table=market._table._replace(rows=paid), **terms)
    if barrier and (watched := barrier.monitoring):
        if isinstance(watched, int):
            watched = tuple(expiry * np.arange(1, watched + 1) / watched)
        barrier = replace(barrier, monitoring=dates(watched))
    left = (rows.full_column(option.expiry) - by * which).reshape(rows.shape)
    other.option = replace(option, expiry=left, exercise=term(option.exercise), barrier=barrier)
    return other


def is_certain(rows: Rows) -> Mask:
    """Whether there is no time, no share price or no volatility."""
    vol, expiry = rows.vol, rows.full_column(rows.option.expiry)
    if isinstance(vol, Curve):
        starts = [start for start, level in zip((0, *vol.times), vol.values, strict=False) if level]
        still = expiry <= min(starts, default=np.inf)
    else:
        still = _vols(rows)[-1] == 0
    return np.asarray(still | (expiry == 0) | (rows.full_column(rows.market.spot) == 0))


def _vols(rows: Rows) -> tuple[Any, Any, Any]:
    """The lowest volatility, a typical one and the highest."""
    vol: Any = rows.vol
    if isinstance(vol, float | np.ndarray):
        return (rows.full_column(vol),) * 3
    values = np.sort(vol.values, axis=None)
    return values[0], values[(np.sum(values == 0) + len(values) - 1) // 2], values[-1]


class Bumpable(Protocol):
    """What the bumps ask of a `Method`."""

    def _price(self, rows: Rows, threads: int) -> Floats: ...
    def _greeks(self, rows: Rows, threads: int) -> Floats: ...
    def _price_at_yield(self, rows: Rows, shift: float, threads: int) -> Floats: ...
    def _bump(self) -> float: ...


class Bumps:
    """The Greeks of every row, and the rest for the rows in `which`, which must not be certain."""

    def __init__(self, method: Bumpable, rows: Rows, which: Mask, threads: int) -> None:
        self._method, self._rows, self._threads = method, rows, threads
        self._spot, self._expiry = map(rows.full_column, (rows.market.spot, rows.option.expiry))
        self._greeks = method._greeks(rows, threads)
        self._missing = np.isnan(self._greeks[:, _PRICE])
        self._held = which & ~self._missing & ~self._is_exercised(self._greeks)

    def table(self) -> Floats:
        """Shape (rows, 11). An option that is exercised today has nothing beyond its Greeks."""
        columns = [*self._vanna_and_volga(), self._charm(), self._yield_rho(), self._dividend_rho()]
        beyond = np.where(self._held, columns, np.where(self._missing, np.nan, 0.0))
        return np.hstack([self._greeks, beyond.T])

    def _vanna_and_volga(self) -> tuple[Floats, Floats]:
        rows, (lowest, typical, highest) = self._rows, _vols(self._rows)
        step = self._method._bump() * typical

        def solve(steps: int, which: Mask) -> Floats:
            vol = shifted(rows, rows.vol, steps * step, which)
            return self._method._greeks(moved(rows, which, vol=vol), self._threads)

        # A local volatility that is past the usual limit has a far higher one.
        may_rise = (highest + step <= LIMITS["vol"]) | (highest > LIMITS["vol"])
        first, second = self._differences(solve, step, lowest > step, may_rise)
        # Prices ripple less than vegas, but their second difference is good only if it is central.
        return first[:, _DELTA], np.where(np.isnan(second), first[:, _VEGA], second)

    def _charm(self) -> Floats:
        """Rows share their dates, so those that take the same step of time are moved together."""
        rows, charm = self._rows, np.zeros(self._rows.size)
        first_kink, first_date = self._horizons()
        with np.errstate(divide="ignore"):
            steps = np.exp2(np.rint(np.log2(self._method._bump() * first_kink)))
        counted = isinstance(getattr(rows.option.barrier, "monitoring", None), int)
        keys = np.column_stack([steps, self._expiry * counted])
        for key in np.unique(keys[self._held], axis=0):
            step, expiry = key.tolist()
            group = (keys == key).all(axis=1)
            solve = functools.partial(self._at_later_date, step, expiry)
            sides = self._expiry + 2 * step <= LIMITS["expiry"], first_date > 2 * step
            charm[group] = self._differences(solve, step, *sides, group)[0][group, _DELTA]
        return charm

    def _at_later_date(self, step: float, expiry: float, steps: int, which: Mask) -> Floats:
        return self._method._greeks(later(self._rows, which, steps * step, expiry), self._threads)

    def _yield_rho(self) -> Floats:
        if self._rows.market.future:
            return np.zeros(self._rows.size)
        step = _YIELD_STEP * self._method._bump()

        def solve(steps: int, which: Mask) -> Floats:
            rows = moved(self._rows, which)
            return self._method._price_at_yield(rows, steps * step, self._threads)[:, None]

        return self._differences(solve, step)[0][:, _PRICE]

    def _dividend_rho(self) -> Floats:
        table, step = self._rows.market._table, self._method._bump()
        _, cash, fractions = self._dividends()
        with np.errstate(divide="ignore", invalid="ignore"):
            taken = cash.sum(axis=0) / self._spot + fractions.sum(axis=0)
        if not (taken > 0).any():
            return np.zeros(self._rows.size)

        def solve(steps: int, which: Mask) -> Floats:
            paid = table.rows * [1, 1 + steps * step, 1 + steps * step]
            paid[:, 2] = paid[:, 2].clip(max=1 - 1e-16)  # Only in rows that are left out.
            rows = moved(self._rows, which, _table=table._replace(rows=paid))
            return self._method._price(rows, self._threads)[:, None]

        slope = self._differences(solve, step, may_rise=taken < 0.5)[0][:, _PRICE]
        return np.where(taken > 0, slope, 0.0)

    def _differences(
        self,
        solve: Solve,
        step: Numbers,
        may_fall: Any = True,
        may_rise: Any = True,
        among: Any = True,
    ) -> tuple[Floats, Floats]:
        """The derivative of each column, and the price's second derivative if that is central."""

        def at(steps: int, which: Any) -> Floats:
            which = which & self._held & among
            return solve(steps, which) if which.any() else self._greeks * np.nan

        below, above = at(-1, may_fall), at(1, may_rise)
        falls = may_fall & ~self._is_exercised(below)
        rises = may_rise & ~self._is_exercised(above)
        hemmed_in = ~(falls | rises)
        falls, rises = falls | (hemmed_in & may_fall), rises | (hemmed_in & may_rise)
        # The parabola through 0, a and b steps: (1, −1), (1, 2) or (−2, −1).
        a, b = np.where(rises, 1, -2)[:, None], np.where(falls, -1, 2)[:, None]
        at_a = np.where(a == 1, above, at(-2, ~rises))
        at_b = np.where(b == -1, below, at(2, ~falls))
        base, unit = self._greeks, np.reshape(step, (-1, 1))
        with np.errstate(divide="ignore", invalid="ignore"):
            to_a, to_b = (at_a - base) / (a * unit), (at_b - base) / (b * unit)
            second = np.where(falls & rises, ((to_a - to_b) / unit)[:, _PRICE], np.nan)
            return (a * to_b - b * to_a) / (a - b), second

    def _is_exercised(self, table: Floats) -> Mask:
        rows, option, spot = self._rows, self._rows.option, self._spot
        dates = option.exercise.times if isinstance(option.exercise, Bermudan) else ()
        today = (rows.full_column(option._style) == 1) | (0 in dates)
        strike = rows.full_column(option.strike)
        payoff = rows.full_column(option._sign) * (spot - strike)
        at_payoff = abs(table[:, _PRICE] - payoff) <= 1e-14 * (spot + strike)
        return np.asarray(today & (payoff > 0) & at_payoff)

    def _dividends(self) -> Floats:
        """Time, amount and fraction, by dividend and row. What does not count is 0, at expiry."""
        table = self._rows.market._table
        first, count = map(self._rows.full_column, (table.first, table.count_))
        line = np.arange(count.max(initial=0))[:, None]
        times, cash, fractions = table.rows[
            ((first + line) * (line < count)).astype(int)
        ].transpose(2, 0, 1)
        counts = (line < count) & (times > 0) & (times <= self._expiry + 1e-10)
        return np.array([np.where(counts, times, self._expiry), cash * counts, fractions * counts])

    def _horizons(self) -> tuple[Floats, Floats]:
        """When the value first has a kink, which sets delta's pace; and the first date of all."""
        rows, option, market = self._rows, self._rows.option, self._rows.market
        watched = option.barrier.monitoring if option.barrier else None
        dates = [
            *getattr(option.exercise, "times", ()),
            *(watched if isinstance(watched, tuple) else ()),
        ]
        if isinstance(market.vol, LocalVol):
            dates += market.vol.times[:-1]
        expiry = self._expiry / (watched if isinstance(watched, int) else 1)
        kink = np.minimum(expiry, min(filter(None, dates), default=np.inf))
        paid = np.minimum(kink, self._dividends()[0].min(axis=0, initial=np.inf))
        calls = (rows.full_column(option._style) == 1) & (rows.full_column(option._sign) > 0)
        terms = market.rate, market.dividend_yield, market.vol
        step = min(getattr(term, "times", [np.inf])[0] for term in terms)
        # A dividend makes no kink in an American put, but sets the time for which it is held.
        european = rows.full_column(option._style) == 0
        pace = np.select(
            [calls | (option.barrier is not None), european], [paid, kink], np.sqrt(paid * kink)
        )
        return pace, np.minimum(paid, step)
