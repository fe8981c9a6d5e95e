"""Rows as flat arrays, with the dividends that count laid out in the order of payment."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from exdiv._values.fields import Floats, Numbers
from exdiv._values.local_vol import LocalVol
from exdiv._values.market import Curve
from exdiv._values.rows import Rows

Mask: TypeAlias = NDArray[np.bool_]
Index: TypeAlias = NDArray[np.intp]

SAME_DATE = 1e-10
_CELLS_IN_A_BLOCK = 1 << 13  # Keeps temporaries in the cache, and memory flat.


@dataclass(frozen=True)
class Term:
    """A rate, yield or volatility: each row's own level, plus a curve that all rows share."""

    level: Floats
    starts: Floats
    values: Floats

    def __getitem__(self, rows: Any) -> Term:
        return Term(self.level[rows], self.starts, self.values)

    def shifted(self, amount: Numbers) -> Term:
        return Term(self.level + amount, self.starts, self.values)

    @property
    def today(self) -> Floats:
        return self.level + float(self.values[0])

    def range_before(self, time: Floats) -> tuple[Floats, Floats]:
        piece = self._piece(time)
        low, high = np.minimum.accumulate(self.values), np.maximum.accumulate(self.values)
        return self.level + low[piece], self.level + high[piece]

    def integral(self, time: Floats) -> Floats:
        """From today to `time`, whose last axis runs over the rows."""
        return self.level * time + self._accumulated(self.values, time)

    def integral_of_square(self, time: Floats) -> Floats:
        cross = 2 * self.level * self._accumulated(self.values, time)
        return np.maximum(self.level**2 * time + cross + self._accumulated(self.values**2, time), 0)

    def _piece(self, time: Floats) -> Index:
        return np.searchsorted(self.starts[1:], time)

    def _accumulated(self, values: Floats, time: Floats) -> Floats:
        if len(values) == 1:
            return float(values[0]) * time
        totals = np.concatenate([[0.0], np.cumsum(values[:-1] * np.diff(self.starts))])
        piece = self._piece(time)
        return np.asarray(totals[piece] + values[piece] * (time - self.starts[piece]))


class Leg(NamedTuple):
    """A stretch of time over which a price is lognormal."""

    discount: Floats
    growth: Floats  # of the forward
    deviation: Floats  # of the logarithm


def total(cells: Floats) -> Floats:
    """The sum down each column, in order, so that padding cannot change its last bit."""
    return np.asarray(np.cumsum(cells, axis=0)[-1])


@dataclass(frozen=True)
class Terms:
    """The last axis of every array runs over the rows."""

    row: Index  # the place in the whole book
    sign: Floats
    spot: Floats
    strike: Floats
    expiry: Floats
    style: Floats
    knock_in: Floats
    lower: Floats  # 0 where there is none
    upper: Floats  # infinite where there is none
    rebate: Floats
    rate: Term
    dividend_yield: Term
    vol: Term
    # A line for each dividend, and at least one. Those that do not count pay nothing.
    ex_times: Floats
    cash: Floats
    retained: Floats  # what the proportional dividends so far have left of the share
    model: str

    def __getitem__(self, rows: Mask | Index) -> Terms:
        arrays = {name: value for name, value in vars(self).items() if name != "model"}
        return self.replace(**{name: value[..., rows] for name, value in arrays.items()})

    def __len__(self) -> int:
        return len(self.row)

    def replace(self, **changes: Any) -> Terms:
        return dataclasses.replace(self, **changes)

    def at_vol(self, vol: Floats) -> Terms:
        return self.replace(vol=_flat(vol))

    @property
    def has_barrier(self) -> Mask:
        return (self.lower > 0) | np.isfinite(self.upper)

    @property
    def has_cash(self) -> Mask:
        return np.asarray((self.cash > 0).any(axis=0))

    @property
    def pays(self) -> Mask:
        return (self.cash > 0) | (np.diff(self.retained, axis=0, prepend=1.0) < 0)

    def growth(self, time: Floats) -> Floats:
        return np.exp(self.rate.integral(time) - self.dividend_yield.integral(time))

    def leg(self, start: Floats, end: Floats) -> Leg:
        variance = self.vol.integral_of_square(end) - self.vol.integral_of_square(start)
        discount = np.exp(self.rate.integral(start) - self.rate.integral(end))
        growth = self.growth(end) / self.growth(start)
        return Leg(discount, growth, np.sqrt(np.maximum(variance, 0)))

    def life(self) -> Leg:
        return self.leg(np.zeros(len(self)), self.expiry)

    def cash_today(self) -> Floats:
        """The part of today's share price that grows into each cash dividend."""
        return self.cash / np.maximum(self.retained * self.growth(self.ex_times), 1e-200)

    def escrow(self) -> Floats:
        """The part of the spot that is not lognormal."""
        return np.zeros(len(self)) if self.model == "spot" else total(self.cash_today())


def _flat(level: Floats) -> Term:
    return Term(level, np.zeros(1), np.zeros(1))


def blocks(rows: Rows) -> Iterator[Terms]:
    """The rows that hold no NaN, a few thousand at a time."""
    option, market, table = rows.option, rows.market, rows.market._table
    if isinstance(rows.vol, LocalVol):
        raise ValueError("ClosedForm cannot price local volatility; use Auto")
    barrier = option.barrier
    levels = (*barrier._terms(), barrier.rebate) if barrier else (0.0, 0.0, np.inf, 0.0)
    plain = (option._sign, market.spot, option.strike, option.expiry, option._style, *levels)
    curves = (market.rate, market._yield, 0.0 if rows.vol is None else rows.vol)
    flat = [0.0 if isinstance(curve, Curve) else curve for curve in curves]
    columns = [
        np.broadcast_to(rows.column(given), rows.size)
        for given in (*plain, *flat, table.first, table.count_)
    ]
    size = max(1, _CELLS_IN_A_BLOCK // (1 + int(np.max(table.count_, initial=0)) // 8))
    for start in range(0, rows.size, size):
        cells = np.array([column[start : start + size] for column in columns])
        dividends = _gather(table.rows, cells[-2], cells[-1])
        complete = ~(np.isnan(cells).any(axis=0) | np.isnan(dividends).any(axis=(0, 1)))
        cells = np.ascontiguousarray(cells[:, complete])
        sign, spot, strike, expiry, style, knock_in, lower, upper, rebate = cells[: len(plain)]
        rate, dividend_yield, vol = map(_term, curves, cells[len(plain) :])
        yield Terms(
            start + np.flatnonzero(complete),
            *(sign, spot, strike, expiry, style, knock_in, lower, upper, rebate),
            *(rate, dividend_yield, vol),
            *_in_order_of_payment(dividends[..., complete], expiry),
            market.dividend_model,
        )


def _term(given: Numbers | Curve, level: Floats) -> Term:
    if isinstance(given, Curve):
        return Term(level, np.array((0.0, *given.times[:-1])), np.array(given.values))
    return _flat(level)


def _gather(table: Floats, first: Floats, count: Floats) -> Floats:
    """Time, amount and fraction, by dividend and by row, padded with zeros."""
    line = np.arange(max(1, int(count.max())))[:, None]
    present = line < count
    dividends = np.zeros((3, *present.shape))
    dividends[:, present] = table[(first + line)[present].astype(np.intp)].T
    return dividends


def _in_order_of_payment(dividends: Floats, expiry: Floats) -> tuple[Floats, Floats, Floats]:
    times, cash, fraction = dividends
    counts = (times > 0) & (times <= expiry + SAME_DATE) & (expiry > 0) & (cash + fraction > 0)
    times = np.where(counts & (times < expiry - SAME_DATE), times, expiry)
    cells = np.array([fraction * counts, cash * counts, times])
    cells = np.take_along_axis(cells, np.argsort(times, axis=0)[None], axis=1)
    new_date = np.diff(cells[2], axis=0, prepend=-1.0) > SAME_DATE
    cells[2] = np.maximum.accumulate(np.where(new_date, cells[2], 0), axis=0)
    # By date and then by cash, which puts a date's proportional dividends first.
    fraction, cash, times = np.take_along_axis(cells, np.lexsort(cells, axis=0)[None], axis=1)
    return times, cash, np.cumprod(1 - fraction, axis=0)
