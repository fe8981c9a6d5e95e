"""Dividends, their schedules and the text form of a schedule."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from exdiv._values import fields
from exdiv._values.base import Value, public
from exdiv._values.errors import InputError
from exdiv._values.fields import LIMITS, Floats, Numbers, Shape
from exdiv._values.labels import shared_labels


def _ex_time(given: object) -> Numbers:
    time = fields.as_numbers("dividend time", given)
    if math.isinf(time) if isinstance(time, float) else np.isinf(time).any():
        fields.refuse("dividend time", "finite", time, np.isinf(time))
    return time


@public
@dataclass(frozen=True, init=False, eq=False, repr=False)
class Cash(Value):
    """A dividend of a fixed amount.

    Parameters
    ----------
    time
        Years from today until the share goes ex. It counts when 0 < time ≤ expiry.
    amount
        For one share, in the currency of the spot.

    Arrays here broadcast against the options, as everywhere: they give each option its own
    dividend. Several dividends are several `Cash` values in a list.
    """

    time: Numbers
    amount: Numbers

    def __init__(self, time: ArrayLike, amount: ArrayLike) -> None:
        self._set(time=_ex_time(time), amount=fields.money("dividend amount", amount))
        fields.common_shape(fields.array_shapes(time=self.time, amount=self.amount))
        self._set(_labels=shared_labels(time=time, amount=amount))

    def _row(self) -> tuple[Numbers, Numbers, Numbers]:
        return self.time, self.amount, 0.0


@public
@dataclass(frozen=True, init=False, eq=False, repr=False)
class Proportional(Value):
    """A dividend that is a share of the price. On one date it is paid before a cash dividend.

    Parameters
    ----------
    time
        Years from today until the share goes ex. It counts when 0 < time ≤ expiry.
    fraction
        A decimal below 1: 0.01 takes one percent off the share price.
    """

    time: Numbers
    fraction: Numbers

    def __init__(self, time: ArrayLike, fraction: ArrayLike) -> None:
        checked = fields.bounded("dividend fraction", fraction, 0, 1, exclude=1)
        self._set(time=_ex_time(time), fraction=checked)
        fields.common_shape(fields.array_shapes(time=self.time, fraction=self.fraction))
        self._set(_labels=shared_labels(time=time, fraction=fraction))

    def _row(self) -> tuple[Numbers, Numbers, Numbers]:
        return self.time, 0.0, self.fraction


Schedule: TypeAlias = tuple[Cash | Proportional, ...]
ScheduleLike: TypeAlias = str | Cash | Proportional | Iterable[Cash | Proportional] | None


class DividendTable(NamedTuple):
    """An option's dividends are the `count` rows from `first`. Both broadcast against options."""

    first: Numbers
    count_: Numbers
    rows: Floats  # time, amount, fraction

    @property
    def shape(self) -> Shape:
        return () if isinstance(self.first, float) else self.first.shape


_NUMBER = r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]{1,3})?"
_ENTRY = re.compile(rf"({_NUMBER})\s*:\s*({_NUMBER})\s*(%?)")


def parse_schedule(text: str) -> Schedule:
    """The dividends of "0.25:1.0;0.75:1%"."""
    entries = [entry.strip() for entry in text.split(";") if entry.strip()]
    _check_length(len(entries))
    dividends: list[Cash | Proportional] = []
    for entry in entries:
        match = _ENTRY.fullmatch(entry)
        if not match:
            raise ValueError(
                f"dividends must read like '0.25:1.0;0.75:1%' (time:amount or time:percent%); "
                f"got {entry[:60]!r}"
            )
        time, size, percent = match.groups()
        if percent:
            dividends.append(Proportional(float(time), float(Decimal(size).scaleb(-2))))
        else:
            dividends.append(Cash(float(time), float(size)))
    return tuple(dividends)


def _check_length(length: int) -> None:
    if length > LIMITS["dividends"]:
        raise ValueError(f"dividends must number at most {LIMITS['dividends']}; got {length}")


def _entries(given: object) -> list[object]:
    if isinstance(given, Cash | Proportional):
        return [given]
    if fields.is_missing(given):
        return []
    if isinstance(given, np.ndarray) and given.ndim == 0:
        return list(_schedule(given.item()))
    if not isinstance(given, Iterable) or isinstance(given, Mapping | bytes):
        raise ValueError(f"dividends must be Cash and Proportional values, or text; got {given!r}")
    return list(given)


def _schedule(given: object) -> Schedule:
    if isinstance(given, str):
        return parse_schedule(given)
    dividends = []
    for entry in _entries(given):
        if not isinstance(entry, Cash | Proportional):
            raise ValueError(f"dividends must be Cash or Proportional values; got {entry!r}")
        dividends.append(entry)
    _check_length(len(dividends))
    return tuple(dividends)


def _shared_table(schedule: Schedule) -> DividendTable:
    cells = [cell for dividend in schedule for cell in dividend._row()]
    shapes = {
        f"dividends[{place // 3}].{('time', 'amount', 'fraction')[place % 3]}": cell.shape
        for place, cell in enumerate(cells)
        if isinstance(cell, np.ndarray)
    }
    if not shapes:
        return DividendTable(0.0, float(len(schedule)), np.array(cells).reshape(-1, 3))
    shape = fields.common_shape(shapes)
    rows = np.stack(np.broadcast_arrays(*cells), axis=-1).reshape(-1, 3)
    first = np.arange(math.prod(shape), dtype=np.float64).reshape(shape) * len(schedule)
    return DividendTable(first, float(len(schedule)), rows)


def _separate_schedules(entries: list[object]) -> tuple[tuple[Schedule, ...], DividendTable]:
    known: dict[object, tuple[Schedule, int]] = {}  # Chains repeat a few schedules many times.
    rows: list[tuple[Numbers, Numbers, Numbers]] = []
    placed, faults = [], {}
    for index, entry in enumerate(entries):
        key = entry if isinstance(entry, str) else id(entry)
        if key not in known:
            try:
                if isinstance(entry, Cash | Proportional):
                    raise ValueError("dividends must not mix single dividends with schedules")
                known[key] = _schedule(entry), len(rows)
                added = [dividend._row() for dividend in known[key][0]]
                if not all(isinstance(cell, float) for row in added for cell in row):
                    raise ValueError("dividends in one option's own schedule must not hold arrays")
            except ValueError as error:
                faults[index] = str(error)
                continue
            rows += added
        placed.append(known[key])
    for index, fault in faults.items():
        raise InputError(f"{fault} at index {index}", reasons=faults)
    table = DividendTable(
        np.array([first for _, first in placed], dtype=np.float64),
        np.array([len(schedule) for schedule, _ in placed], dtype=np.float64),
        np.array(rows, dtype=np.float64).reshape(-1, 3),
    )
    return tuple(schedule for schedule, _ in placed), table


def read_dividends(given: object) -> tuple[Schedule | tuple[Schedule, ...], DividendTable]:
    """One schedule, or one for each option, and the same as a table for the core."""
    if not isinstance(given, str):
        given = _entries(given)
        if not all(isinstance(entry, Cash | Proportional) for entry in given):
            return _separate_schedules(given)
    schedule = _schedule(given)
    return schedule, _shared_table(schedule)
