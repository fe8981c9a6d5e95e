"""Where it is best to exercise early."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from exdiv._core import boundary
from exdiv._display.plot import Plot, Series
from exdiv._methods.auto import Auto
from exdiv._questions.pricing import single_row
from exdiv._values.base import Value, public
from exdiv._values.fields import Floats
from exdiv._values.market import Market
from exdiv._values.option import Bermudan, Option

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@public
@dataclass(frozen=True, eq=False, repr=False)
class ExerciseBoundary(Value):
    """The share prices between which it is best to exercise, through time.

    Attributes
    ----------
    times
        Years from today, increasing. For a Bermudan option, its exercise dates.
    prices
        The critical share price: a put is exercised at or below it, a call at or above it. NaN
        where exercise is never best. On an ex-date a call's is cum-dividend, a put's ex-dividend.
    far_prices
        Where exercise stops being best again, deeper in the money, as it does with negative rates
        or at a knock-out barrier. NaN where it does not.
    continuous
        Whether the holder may exercise between `times` too.
    """

    times: Floats
    prices: Floats
    far_prices: Floats
    continuous: bool

    def plot(self, axes: Axes | None = None) -> Axes:
        """Draw the boundary on `axes`, or on a new figure. It needs Matplotlib."""
        lines = self._series("critical price", self.prices, "C0")
        lines += self._series("far boundary", self.far_prices, "C1")
        title = "Exercise boundary" if lines else "Early exercise is never best"
        axes = Plot("boundary", title, "years from today", "share price", lines).draw(axes)
        axes.set_xlim(-0.02 * self.times[-1], 1.02 * self.times[-1])
        return axes

    def _series(self, label: str, prices: Floats, colour: str) -> list[Series]:
        """A line where the boundary lasts, and dots where it exists for an instant."""
        known = np.isfinite(prices)
        padded = np.pad(known, 1)
        joined = known & (padded[:-2] | padded[2:]) & self.continuous
        parts = ((joined, label, "-"), (known & ~joined, f"{label} on one date", "o"))
        return [
            Series(name, self.times, np.where(shown, prices, np.nan), colour + style)
            for shown, name, style in parts
            if shown.any()
        ]


def exercise_boundary(option: Option, market: Market) -> ExerciseBoundary:
    """The critical share prices of one American or Bermudan option, from today to expiry.

    Parameters
    ----------
    option
        A knock-in gives the boundary of the option that it turns into.
    market
        The boundary does not depend on its spot.

    Returns
    -------
    `.times`, `.prices` (NaN where exercise is never best), `.far_prices` and `.plot()`.
    """
    rows = single_row(option, market, Auto(), "exercise_boundary")
    continuous = not isinstance(option.exercise, Bermudan)
    return ExerciseBoundary(*boundary.trace(rows.book()), continuous)
