"""Markets."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from exdiv._values import fields
from exdiv._values.base import Value, public
from exdiv._values.dividends import DividendTable, Schedule, ScheduleLike, read_dividends
from exdiv._values.fields import LIMITS, Numbers, Shape

DIVIDEND_MODELS = ("spot", "escrowed", "vol_corrected")


@public
@dataclass(frozen=True, init=False, eq=False, repr=False)
class Curve(Value):
    """A rate, yield or volatility that changes in steps.

    Parameters
    ----------
    times
        Years from today, positive and increasing.
    values
        `values[i]` holds up to `times[i]`, and the last one beyond. They are instantaneous
        (forward) decimals a year, not averages from today such as zero rates.
    """

    times: tuple[float, ...]
    values: tuple[float, ...]

    def __init__(self, times: ArrayLike, values: ArrayLike) -> None:
        ends = fields.times("curve times", times)
        levels = np.atleast_1d(fields.as_numbers("curve values", values))
        if not ends or levels.shape != (len(ends),):
            raise ValueError(
                f"a curve needs one of its values for each of its times, and at least one; "
                f"got {len(ends)} times and values of shape {levels.shape}"
            )
        steps = np.diff(ends, prepend=0.0)
        if np.any(steps <= 0):
            fields.refuse("curve times", "positive and increasing", ends, steps <= 0)
        if not np.isfinite(levels).all():
            fields.refuse("curve values", "finite", levels, ~np.isfinite(levels))
        self._set(times=ends, values=tuple(levels.tolist()))


def _term(field: str, given: object, low: float, high: float) -> Numbers | Curve:
    if isinstance(given, Curve):
        fields.bounded(field, given.values, low, high)
        return given
    return fields.bounded(field, given, low, high)


@public
@dataclass(frozen=True, init=False, eq=False, repr=False)
class Market(Value):
    """A share and its financing, or an array of them. The fields broadcast as in NumPy.

    Parameters
    ----------
    spot
        The quoted share price.
    rate, dividend_yield
        Continuously compounded decimals a year (0.05, not 5), of either sign, or a `Curve`.
        The yield also stands for the cost of borrowing the share.
    vol
        A decimal a year, from 0 to 10, or a `Curve`. `implied_vol` does not need it.
    dividends
        One schedule for all the options, or a sequence with one schedule for each. A schedule is
        a sequence of `Cash` and `Proportional` in any order, or text such as "0.25:1.0;0.75:1%".
        A blank cell (None or NaN) is an empty schedule.
    dividend_model
        What is lognormal: "spot", the share price; "escrowed", the share price less the value of
        the cash dividends due by expiry; or "vol_corrected", which is "spot" with the volatility
        lowered until each cash dividend is paid.
    """

    spot: Numbers
    rate: Numbers | Curve
    vol: Numbers | Curve | None
    dividend_yield: Numbers | Curve
    dividends: Schedule | tuple[Schedule, ...]
    dividend_model: str

    if TYPE_CHECKING:

        @property
        def _table(self) -> DividendTable: ...
        @property
        def _shapes(self) -> dict[str, Shape]: ...  # the volatility's apart

    def __init__(
        self,
        spot: ArrayLike,
        rate: ArrayLike | Curve,
        vol: ArrayLike | Curve | None = None,
        *,
        dividend_yield: ArrayLike | Curve = 0.0,
        dividends: ScheduleLike | Iterable[ScheduleLike] = (),
        dividend_model: str = "spot",
    ) -> None:
        schedules, table = read_dividends(dividends)
        self._set(
            spot=fields.money("spot", spot),
            rate=_term("rate", rate, -LIMITS["rate"], LIMITS["rate"]),
            vol=None if vol is None else _term("vol", vol, 0, LIMITS["vol"]),
            dividend_yield=_term("dividend_yield", dividend_yield, -LIMITS["rate"], LIMITS["rate"]),
            dividends=schedules,
            dividend_model=fields.choice("dividend_model", dividend_model, DIVIDEND_MODELS),
            _table=table,
        )
        shapes = fields.array_shapes(
            spot=self.spot,
            rate=self.rate,
            dividend_yield=self.dividend_yield,
            dividends=table.first,
        )
        self._set(_shapes=shapes)
        fields.common_shape(shapes | fields.array_shapes(vol=self.vol))
