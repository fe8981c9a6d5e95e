"""Greeks of a formula by differences on seven points, which are of sixth order."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from exdiv._analytic.terms import Terms, total
from exdiv._values.fields import Floats

# By stencil (central, forward, backward) and by point.
_OFFSETS = np.array([np.arange(-3, 4), np.arange(7), -np.arange(7)])
_FORWARD_FIRST = np.array([-147, 360, -450, 400, -225, 72, -10]) / 60
_FORWARD_SECOND = np.array([812, -3132, 5265, -5080, 2970, -972, 137]) / 180
_FIRST = np.array([np.array([-1, 9, -45, 0, 45, -9, 1]) / 60, _FORWARD_FIRST, -_FORWARD_FIRST])
_SECOND = np.array([np.array([2, -27, 270, -490, 270, -27, 2]) / 180, *[_FORWARD_SECOND] * 2])

_SMALLEST_STEP = 1e-5  # Below it, rounding would swamp gamma.

Formula = Callable[[Terms], Floats]


def _by_spot(formula: Formula, terms: Terms, relative_step: Floats) -> tuple[Floats, Floats]:
    """One-sided beside a barrier, so that no point crosses it."""
    step = relative_step * (terms.spot - terms.escrow())
    step = np.minimum(step, (terms.upper - terms.lower) / 50)
    stencil = (terms.spot - 4 * step <= terms.lower) + 2 * (terms.spot + 4 * step >= terms.upper)
    spots = terms.spot + _OFFSETS[stencil].T * step
    values = np.array([formula(terms.replace(spot=spot)) for spot in spots])
    changes = (values - values[0]) / step
    return total(_FIRST[stencil].T * changes), total(_SECOND[stencil].T * changes) / step


def _by_shift(formula: Formula, terms: Terms, name: str, step: Floats) -> Floats:
    def at(steps: int) -> Floats:
        return formula(terms.replace(**{name: getattr(terms, name).shifted(steps * step)}))

    return total(np.array([_FIRST[0, 3 + n] * (at(n) - at(-n)) for n in (1, 2, 3)])) / step


def sensitivities(
    formula: Formula, smooth_scale: Formula, terms: Terms
) -> tuple[Floats, Floats, Floats, Floats]:
    """Delta, gamma, vega and rho."""
    step = np.clip(0.02 * smooth_scale(terms), _SMALLEST_STEP, 0.01)
    vol = np.sqrt(terms.vol.integral_of_square(terms.expiry) / terms.expiry)
    delta, gamma = _by_spot(formula, terms, step)
    vega = _by_shift(formula, terms, "vol", np.maximum(0.005 * vol, 1e-7))
    return delta, gamma, vega, _by_shift(formula, terms, "rate", step / terms.expiry)
