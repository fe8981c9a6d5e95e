"""Proves that a variance leaves no arbitrage, at every strike and time.

Calendar spreads are safe if the controls rise from each smile to the next. Butterflies are safe
if Durrleman's g is positive, and for that the plane of k and time is cut into cells:

- Between two knots and two smiles, w is a cubic in k and straight in time, so w² g is a polynomial
  of degree 10 in k and 4 in time. It is positive if its Bernstein coefficients are.
- Beyond the knots w is straight and w² g is a quadratic. With k = edge / (1 − u), (1 − u)² w² g is
  a polynomial on the unit interval. That also keeps the slopes under 2, which is Lee's bound.
- After the last smile v, w = v + s. Then v² g is a quadratic in v / w, which runs from 1 to 0.
- Before the first smile v, w = θ v. Then g is concave in θ and a square at 0, and needs no cell.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from exdiv._values.fields import Floats
from exdiv.chain._surface import splines
from exdiv.chain._surface.variance import convexity

# Chebyshev's nodes. Those in k stop short of the knots, where w″ may jump, and of infinity.
_ACROSS = np.clip((1 - np.cos(np.pi * np.arange(11) / 10)) / 2, 1e-9, 1 - 1e-4)
_ALONG = (1 - np.cos(np.pi * np.arange(5) / 4)) / 2
_CORNERS = np.array([[0, 0, 0], [0, 0, 1], [0, 1, 0], [0, 1, 1]])
_MOST_HALVINGS = 12
_MOST_CELLS = 100_000


def _bernstein(nodes: Floats, at: Floats) -> Floats:
    degree, power = len(nodes) - 1, np.arange(len(nodes))
    values: Floats = [math.comb(degree, p) for p in power] * at[:, None] ** power
    return values * (1 - at[:, None]) ** (degree - power)


def _coefficients_and_halves(nodes: Floats) -> tuple[Floats, list[Floats]]:
    """From values at `nodes` to Bernstein's coefficients, and from those to each half's."""
    inverse = np.linalg.inv(_bernstein(nodes, nodes)).astype(np.float64)
    return inverse, [inverse @ _bernstein(nodes, (nodes + half) / 2) for half in (0, 1)]


_FROM_ACROSS, _HALVES_ACROSS = _coefficients_and_halves(_ACROSS)
_FROM_ALONG, _HALVES_ALONG = _coefficients_and_halves(_ALONG)


class Verdict(NamedTuple):
    """`weak` has a column for each place where g is low: the earlier smile, k and θ.

    θ is the share of the way to the next smile. After the last, it is 1 − v / w.
    """

    is_positive: bool
    weak: Floats


def examine(knots: Floats, coefficients: Floats, low: float = 0.0) -> Verdict:
    """Whether g is positive, and in each cell where it is found under `low`, one such place.

    The knots must lie either side of zero. Bernstein's coefficients close in on a polynomial as
    its cell is halved, and those at the corners are its values.
    """
    g, polynomial = _sampled(knots, coefficients)
    g = g.reshape(-1, len(_ACROSS) * len(_ALONG))
    cell = np.flatnonzero(g.min(axis=1) < low)
    across, along = np.divmod(g[cell].argmin(axis=1), len(_ALONG))
    found = [np.column_stack([cell, _ACROSS[across], _ALONG[along]])]

    cells = _FROM_ACROSS @ polynomial.reshape(len(g), len(_ACROSS), -1) @ _FROM_ALONG.T
    places = np.arange(len(g))[:, None] * [1.0, 0.0, 0.0]  # The cell, and a corner's u and θ.
    is_positive = bool((g > 0).all())
    is_open = (g > 0).all(axis=1)
    for size in 0.5 ** np.arange(_MOST_HALVINGS):
        is_open &= ~(cells > 0).all(axis=(1, 2))
        cells, places = cells[is_open], places[is_open]
        corners = cells[:, :: len(_ACROSS) - 1, :: len(_ALONG) - 1].reshape(-1, 4)
        fails = ~(corners > 0).all(axis=1)
        found.append(places[fails] + size * _CORNERS[corners[fails].argmin(axis=1)])
        is_positive &= not fails.any()
        if not 0 < len(cells) <= _MOST_CELLS:
            break
        is_open = np.tile(~np.isin(places[:, 0], places[fails, 0]), 4)
        cells = np.concatenate([a @ cells @ b.T for a in _HALVES_ACROSS for b in _HALVES_ALONG])
        places = np.concatenate([places + size / 2 * corner for corner in _CORNERS])
    found.append(places)  # Too near zero to tell.
    weak = np.vstack(found)
    cell, first = np.unique(weak[:, 0].astype(np.intp), return_index=True)
    smile, piece = np.divmod(cell, len(knots) + 1)
    k = _k(knots, piece, np.clip(weak[first, 1], _ACROSS[0], _ACROSS[-1]))
    return Verdict(is_positive and len(cells) == 0, np.array([smile, k, weak[first, 2]]))


def _k(knots: Floats, piece: NDArray[np.intp], u: Floats) -> Floats:
    ends = np.pad(knots, 1, "edge")
    left, right = ends[piece], ends[piece + 1]
    return np.asarray(np.where(left == right, left / (1 - u), left + u * (right - left)))


def _sampled(knots: Floats, coefficients: Floats) -> tuple[Floats, Floats]:
    """g and its polynomial, by the earlier smile, the piece, the node in k and the node in time."""
    k = _k(knots, np.arange(len(knots) + 1)[:, None], _ACROSS)
    shrink = np.ones_like(k)
    shrink[[0, -1]] = 1 - _ACROSS

    def mixed(order: int) -> Floats:
        smiles = np.moveaxis(splines.evaluated(knots, coefficients.T, k, order), -1, 0)[..., None]
        return np.asarray(smiles + _ALONG * np.diff(smiles, axis=0, append=smiles[-1:]))

    v, slope, bend = map(mixed, range(3))
    w = v.copy()
    w[-1] /= np.maximum(1 - _ALONG, 1e-300)
    g = convexity(k[..., None], w, slope, bend)
    return g, g * (v * shrink[..., None]) ** 2


def is_free_of_arbitrage(knots: Floats, coefficients: Floats) -> bool:
    rises = np.diff(splines.controls(coefficients.T), axis=1, prepend=0.0)
    return bool((rises > 0).all()) and examine(knots, coefficients).is_positive
