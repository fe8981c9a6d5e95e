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
from exdiv._values.errors import InputError
from exdiv._values.fields import LIMITS, Floats, Numbers, Shape
from exdiv._values.labels import shared_labels
from exdiv._values.local_vol import LocalVol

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
        (forward) decimals a year, not averages from today such as zero rates: for those
        see `from_zero_rates` and `from_implied_vols`.
    """

    times: tuple[float, ...]
    values: tuple[float, ...]

    def __init__(self, times: ArrayLike, values: ArrayLike) -> None:
        ends = fields.step_times("curve times", times)
        levels = np.atleast_1d(fields.as_numbers("curve values", values))
        if not ends or levels.shape != (len(ends),):
            raise ValueError(
                f"a curve needs one of its values for each of its times, and at least one; "
                f"got {len(ends)} times and values of shape {levels.shape}"
            )
        if not np.isfinite(levels).all():
            fields.refuse("curve values", "finite", levels, ~np.isfinite(levels))
        shared_labels(times=times, values=values)
        self._set(times=ends, values=tuple(levels.tolist()))

    @classmethod
    def from_zero_rates(cls, times: ArrayLike, rates: ArrayLike) -> Curve:
        """The forward rates whose average from today to `times[i]` is `rates[i]`.

        The rates are continuously compounded decimals a year. It serves for yields too.
        """
        zero = cls(times, rates)
        return cls(zero.times, _steps(zero.times, np.array(zero.values)))

    @classmethod
    def from_implied_vols(cls, times: ArrayLike, vols: ArrayLike) -> Curve:
        """The forward volatilities whose mean square from today to `times[i]` is `vols[i]`².

        The total variance, `vols[i]`² × `times[i]`, must not fall.
        """
        implied = cls(times, vols)
        squares = np.square(fields.bounded("vols", implied.values, 0, LIMITS["vol"]))
        variances = squares * implied.times
        falls = np.diff(variances, prepend=0.0) < -1e-14 * variances  # Beyond rounding.
        if falls.any():
            rule = "such that the total variance, vol² × time, never falls"
            fields.refuse("vols", rule, implied.values, falls)
        return cls(implied.times, np.sqrt(np.maximum(_steps(implied.times, squares), 0.0)))


def _steps(times: tuple[float, ...], averages: Floats) -> Floats:
    """Δ(average × time) / Δtime, in a form that leaves a flat curve exactly flat."""
    starts = np.array([0.0, *times[:-1]])
    steps: Floats = averages + np.diff(averages, prepend=0.0) * starts / (times - starts)
    return steps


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
        A decimal a year, from 0 to 10, a `Curve` or a `LocalVol`. `implied_vol` does not need it.
    dividends
        One schedule for all the options, or a sequence with one schedule for each. A schedule is
        a sequence of `Cash` and `Proportional` in any order, or text such as "0.25:1.0;0.75:1%".
        A blank cell (None or NaN) is an empty schedule.
    dividend_model
        What is lognormal: "spot", the share price; "escrowed", the share price less the value of
        the cash dividends due by expiry; or "vol_corrected", which is "spot" with the volatility
        lowered until each cash dividend is paid.
    future
        Whether `spot` is a futures price. It then has no drift, yield or dividends, and rho holds
        it fixed. The premium is paid when the option is bought, as in Black's model.
    """

    spot: Numbers
    rate: Numbers | Curve
    vol: Numbers | Curve | LocalVol | None
    dividend_yield: Numbers | Curve
    dividends: Schedule | tuple[Schedule, ...]
    dividend_model: str
    future: bool

    if TYPE_CHECKING:

        @property
        def _table(self) -> DividendTable: ...
        @property
        def _shapes(self) -> dict[str, Shape]: ...  # the volatility's apart

    def __init__(
        self,
        spot: ArrayLike,
        rate: ArrayLike | Curve,
        vol: ArrayLike | Curve | LocalVol | None = None,
        *,
        dividend_yield: ArrayLike | Curve = 0.0,
        dividends: ScheduleLike | Iterable[ScheduleLike] = (),
        dividend_model: str = "spot",
        future: bool = False,
    ) -> None:
        schedules, table = read_dividends(dividends)
        self._set(
            spot=fields.money("spot", spot),
            rate=_term("rate", rate, -LIMITS["rate"], LIMITS["rate"]),
            vol=vol if isinstance(vol, LocalVol | None) else _term("vol", vol, 0, LIMITS["vol"]),
            dividend_yield=_term("dividend_yield", dividend_yield, -LIMITS["rate"], LIMITS["rate"]),
            dividends=schedules,
            dividend_model=fields.choice("dividend_model", dividend_model, DIVIDEND_MODELS),
            future=fields.flag("future", future),
            _table=table,
            _labels=shared_labels(
                *[paid._labels for paid in schedules if not isinstance(paid, tuple)],
                spot=spot,
                rate=rate,
                vol=vol,
                dividend_yield=dividend_yield,
                dividends=dividends if table.shape else None,
            ),
        )
        shapes = fields.array_shapes(
            spot=self.spot,
            rate=self.rate,
            dividend_yield=self.dividend_yield,
            dividends=table.first,
        )
        self._set(_shapes=shapes)
        fields.common_shape(shapes | fields.array_shapes(vol=self.vol))
        has_yield = np.asarray(self.dividend_yield != 0)
        if self.future and (pays := has_yield | (table.count_ > 0)).any():
            reason = "a future has no dividends and no dividend_yield; leave them out"
            rows = np.flatnonzero(pays).tolist() if pays.ndim == 1 else []
            raise InputError(reason, reasons=dict.fromkeys(rows, reason))

    @property
    def _yield(self) -> Numbers | Curve:
        """A future drifts as a share would whose yield is the rate."""
        return self.rate if self.future else self.dividend_yield
