"""The standard error of a surface's volatilities, as a share of them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from exdiv._values.fields import Floats

NODES = np.linspace(-3, 3, 9)  # In u, which reaches ten standard deviations from the forward.
_BEYOND_NODES = 0.15  # The error that each further unit of u adds.
# How far the log of a volatility strays over a unit of the log of time: at random, and by a trend.
_WANDER, _TREND = 0.05, 0.07


def place_of(k: Floats, years: Floats, level: float | Floats) -> Floats:
    """u: the asinh of the distance from the forward, in standard deviations at that volatility."""
    u: Floats = np.arcsinh(k / (level * np.sqrt(years)))
    return u


@dataclass(frozen=True)
class Uncertainty:
    level: float
    times: Floats  # The expiries that have quotes.
    errors: Floats  # A row for each, with an entry for each of the `NODES`.

    def at_expiry(self, k: Floats, expiry: int) -> Floats:
        u = place_of(k, self.times[expiry], self.level)
        errors: Floats = np.interp(u, NODES, self.errors[expiry]) + _beyond_nodes(u)
        return errors

    def __call__(self, k: Floats, years: Floats) -> Floats:
        """Between expiries it grows as a Brownian bridge does, and outside them as a walk does."""
        u, x, known = place_of(k, years, self.level), np.log(years), np.log(self.times)
        row, column = _fractional_place(x, known), _fractional_place(u, NODES)
        early, left = row.astype(np.intp), np.minimum(column.astype(np.intp), len(NODES) - 2)
        late, theta = np.minimum(early + 1, len(known) - 1), row - early
        first, second = (
            self.errors[rows, left] * (left + 1 - column)
            + self.errors[rows, left + 1] * (column - left)
            for rows in (early, late)
        )
        outside = np.maximum(np.maximum(known[0] - x, x - known[-1]), 0.0)
        apart = theta * (1 - theta) * (known[late] - known[early]) + outside
        variance = (first + theta * (second - first) + _beyond_nodes(u)) ** 2
        error: Floats = np.sqrt(variance + _WANDER**2 * apart + (_TREND * outside) ** 2)
        return error


def _beyond_nodes(u: Floats) -> Floats:
    added: Floats = _BEYOND_NODES * np.maximum(np.abs(u) - NODES[-1], 0.0)
    return added


def _fractional_place(values: Floats, nodes: Floats) -> Floats:
    return np.interp(np.where(values == values, values, 0.0), nodes, np.arange(len(nodes)))
