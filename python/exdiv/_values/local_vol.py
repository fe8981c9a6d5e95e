"""A volatility that depends on the share price."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from exdiv import _core
from exdiv._values import fields
from exdiv._values.base import Value, public
from exdiv._values.fields import LIMITS, Floats


@public
@dataclass(frozen=True, init=False, eq=False, repr=False)
class LocalVol(Value):
    """A volatility σ(t, S) of time and the share price, as the `vol` of a `Market`.

    It takes the place of the constant in each dividend model. `Auto`, `HighOrder` and `MonteCarlo`
    price with it. Delta, gamma and theta hold the table fixed, and vega is for a parallel shift.

    Parameters
    ----------
    times
        Years from today, positive and increasing.
    shares
        Share prices, positive and increasing: one row for all the times, or a row for each.
    values
        Decimals a year, from 0 to 10; or to 200 in a row that holds for under an hour, such as an
        announcement. `values[i][j]` holds up to `times[i]` at the j-th share price, and the last
        row beyond. Between share prices it is a smooth cubic in ln S, and beyond them it is flat.
    """

    times: tuple[float, ...]
    shares: Floats
    values: Floats

    if TYPE_CHECKING:

        @property
        def _native(self) -> _core.LocalVol: ...

    def __init__(self, times: ArrayLike, shares: ArrayLike, values: ArrayLike) -> None:
        ends = fields.step_times("local vol times", times)
        prices = np.atleast_1d(fields.money("local vol shares", shares, positive=True))
        table = np.atleast_2d(fields.as_numbers("local vol values", values))
        shape = (len(ends), prices.shape[-1])
        if not table.size or table.shape != shape or prices.shape not in (shape, shape[1:]):
            raise ValueError(
                "a local vol needs a row of values for each time, with a value for each share, and "
                f"one row of shares or one for each time; got {len(ends)} times, shares of shape "
                f"{prices.shape} and values of shape {table.shape}"
            )
        rising = np.diff(prices, prepend=0.0) > 0
        if not rising.all():
            fields.refuse("local vol shares", "increasing", prices, ~rising)
        allowed = (table >= 0) & (table <= highest_vols(ends))
        if not allowed.all():
            rule = f"decimals from 0 to {LIMITS['vol']:g}"
            fields.refuse("local vol values", rule, table, ~allowed)
        prices.flags.writeable = table.flags.writeable = False
        native = _core.LocalVol(ends, np.atleast_2d(prices).tolist(), table.tolist())
        self._set(times=ends, shares=prices, values=table, _native=native)


def highest_vols(times: ArrayLike) -> Floats:
    """A column with the limit of each row."""
    brief = np.append(np.diff(times, prepend=0.0)[:-1] < LIMITS["brief"], False)
    return np.where(brief, LIMITS["brief_vol"], LIMITS["vol"])[:, None]
