"""The normal distribution. SciPy is imported at the first call."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from exdiv._values.fields import Floats

# Stands in for a zero standard deviation: formulas then give their limits, with no overflow.
TINY = 1e-100


def _special() -> Any:
    from scipy import special

    return special


def density(x: Floats) -> Floats:
    return np.exp(-0.5 * x * x) / math.sqrt(2 * math.pi)


def cdf(x: Floats) -> Floats:
    return np.asarray(_special().ndtr(x))


def scaled_tail(x: Any) -> Floats:
    """The real part of N(−x) e^{x²/2}, which is bounded for Re x ≥ 0."""
    return np.asarray(0.5 * _special().erfcx(x / math.sqrt(2)).real)


def joint_cdf(h: Floats, k: Floats, correlation: Floats, complement: Floats) -> Floats:
    """P(X < h, Y < k) by Owen's T function. `complement` is √(1 − correlation²)."""
    h, k = (np.where(np.abs(x) < TINY, TINY, np.clip(x, -40, 40)) for x in (h, k))
    complement = np.maximum(complement, TINY)
    wedges = sum(
        _special().owens_t(x, (y - correlation * x) / (x * complement)) for x, y in ((h, k), (k, h))
    )
    return np.asarray(0.5 * (cdf(h) + cdf(k) - (h * k < 0)) - wedges)
