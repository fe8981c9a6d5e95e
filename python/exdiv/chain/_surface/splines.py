"""Cubic B-splines in k, the log of moneyness, that run on straight beyond their knots."""

from __future__ import annotations

import numpy as np

from exdiv._core.chain import spline_basis, spline_values
from exdiv._values.fields import Floats
from exdiv.chain._model.arrays import Indices

_SPACING = 0.2  # Of the knots, in asinh(k / deviation).
_DEVIATIONS = 6  # The knots reach at least this far, for the widest smile.
_SPARSER = 3  # Beyond its quotes, a smile needs few knots.


def basis(knots: Floats, k: Floats, order: int = 0) -> Floats:
    """That derivative of each B-spline, with a row for each `k`."""
    return spline_basis(knots, k, order)


def nonzero_basis(knots: Floats, k: Floats) -> tuple[Indices, Floats]:
    """At each `k`, the first of the four B-splines that are not zero, and their values."""
    first = knots[1:-1].searchsorted(k, "right")
    return first, basis(knots, k)[np.arange(len(k))[:, None], first[:, None] + np.arange(4)]


def values(knots: Floats, coefficients: Floats, rows: Indices, k: Floats, order: int = 0) -> Floats:
    """At each `k`, that derivative of the spline in the row of `coefficients` that is given."""
    return spline_values(knots, coefficients, rows, k, order)


def evaluated(knots: Floats, coefficients: Floats, k: Floats, order: int = 0) -> Floats:
    """That derivative of each column's spline, at each `k`."""
    return (basis(knots, k, order) @ coefficients).reshape(k.shape + coefficients.shape[1:])


def greville(knots: Floats) -> Floats:
    """Where each B-spline stands. A smooth function's values there are nearly its coefficients."""
    padded = knots.take(np.arange(-2, len(knots) + 2), mode="clip")
    return (padded[:-2] + padded[1:-1] + padded[2:]) / 3


def controls(coefficients: Floats) -> Floats:
    """The rows, and two that have the sign of the outward slopes.

    B-splines are positive and sum to 1, so a spline whose controls are positive is so everywhere.
    """
    left, right = coefficients[:1] - coefficients[1:2], coefficients[-1:] - coefficients[-2:-1]
    return np.concatenate([left, coefficients, right])


def shared_knots(k: Floats, deviations: Floats) -> Floats:
    """Fine enough for the narrowest smile, and wider than the quotes and the widest smile."""
    unit, reach = deviations.min(), _DEVIATIONS * min(deviations.max(), 1.0)
    ends = np.arcsinh(np.array([min(1.3 * k.min(), -reach), max(1.3 * k.max(), reach)]) / unit)
    steps = np.arange(np.floor(ends[0] / _SPACING), np.ceil(ends[1] / _SPACING) + 1)
    knots: Floats = unit * np.sinh(_SPACING * steps)
    return knots


def own_knots(knots: Floats, deviation: float, low: float, high: float) -> Floats:
    """Those of the shared knots that a smile needs, whose quotes run from `low` to `high`."""
    place = np.arcsinh(knots / deviation) / _SPACING
    quoted = place.clip(*(np.arcsinh(np.array([low, high]) / deviation) / _SPACING + [-2, 2]))
    places = (quoted + (place - quoted) / _SPARSER).tolist()
    kept = [0]
    for index in range(1, len(knots) - 1):
        if places[index] - places[kept[-1]] > 0.75 and places[-1] - places[index] > 0.75:
            kept.append(index)
    return knots[[*kept, -1]]


class Refinement:
    """Takes the coefficients of a spline on some of these knots to those on all of them."""

    def __init__(self, knots: Floats) -> None:
        self.knots, self._sites = knots, greville(knots)
        self._from_values = np.linalg.inv(basis(knots, self._sites))

    def of(self, coarse: Floats) -> Floats:
        matrix = self._from_values @ basis(coarse, self._sites)
        return np.where(np.abs(matrix) > 1e-12, matrix, 0.0)
