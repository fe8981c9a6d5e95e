"""A plot as plain data, which Matplotlib draws only on request."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_SIZE = (7.5, 4.6)
_NEEDS_MATPLOTLIB = "plots need Matplotlib: pip install matplotlib"


@dataclass(frozen=True)
class Series:
    """One line. `style` is a Matplotlib format such as "o-", "." or "k:"."""

    label: str
    x: ArrayLike
    y: ArrayLike
    style: str = "o-"


@dataclass(frozen=True)
class Plot:
    """Lines on one pair of axes. `name` is the stem of the file that a study writes."""

    name: str
    title: str
    x_label: str
    y_label: str
    series: Sequence[Series]
    log_x: bool = False
    log_y: bool = False

    def draw(self, axes: Axes | None = None) -> Axes:
        """Draw on `axes`, or on a new pyplot figure."""
        if axes is None:
            try:
                from matplotlib import pyplot
            except ImportError as error:
                raise ImportError(_NEEDS_MATPLOTLIB) from error
            axes = pyplot.figure(figsize=_SIZE, layout="constrained").add_subplot()
        anything_positive = False
        for line in self.series:
            x, y = np.asarray(line.x, dtype=float), np.asarray(line.y, dtype=float)
            anything_positive |= bool((y > 0).any())
            axes.plot(x, y, line.style, label=line.label, markersize=4, linewidth=1.2)
        axes.set(title=self.title, xlabel=self.x_label, ylabel=self.y_label)
        if self.log_x:
            axes.set_xscale("log")
        if self.log_y and anything_positive:
            axes.set_yscale("log", nonpositive="mask")
        axes.grid(alpha=0.3)
        if len(self.series) > 1:
            axes.legend(fontsize="small")
        return axes

    def figure(self) -> Figure:
        """A figure that needs no display and leaves pyplot's state alone."""
        try:
            from matplotlib.figure import Figure
        except ImportError as error:
            raise ImportError(_NEEDS_MATPLOTLIB) from error
        figure = Figure(figsize=_SIZE, dpi=130, layout="constrained")
        self.draw(figure.add_subplot())
        return figure
