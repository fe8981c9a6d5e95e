"""The volatility from one expiry to the next, and what its shape is worth to early exercise.

A call that is exercised before an ex-date feels only the variance up to then. If earnings come
first, that is more than a constant volatility gives it, and the excess would pass as carry
(Koster, Menn and Oeltz).
"""

from __future__ import annotations

import numpy as np

from exdiv._values.fields import Floats
from exdiv.chain._model.contracts import Contracts
from exdiv.chain._model.engine import Engine
from exdiv.chain._model.rates import StepRate, from_zero

_MOST_STEPS = 6
_NEAR_ENOUGH = 0.1  # Of the total variance at each expiry.
_LEAST_FORWARD = 0.25  # A forward variance, as a share of the average to its end.
_LOWEST_SHIFT = -0.8  # Of the curve's lowest volatility.


def vol_curve(years: Floats, vols: Floats) -> StepRate:
    """The fewest steps that come near these volatilities, which are averages from today."""
    times, first = np.unique(years[vols > 0], return_index=True)
    if len(times) < 2:
        return StepRate.of(1.0)
    total = vols[vols > 0][first] ** 2 * times
    kept = np.arange(len(times)) == len(times) - 1
    for _ in range(_MOST_STEPS - 1):
        line = np.interp(times, from_zero(times[kept]), from_zero(total[kept]))
        miss = np.abs(np.log(line / total))
        kept[miss.argmax()] |= miss.max() > _NEAR_ENOUGH
    times, total = times[kept], total[kept]
    forward = np.diff(from_zero(total)) / np.diff(from_zero(times))
    return StepRate(times, np.sqrt(np.maximum(forward, _LEAST_FORWARD * total / times)))


def worth_of_shape(contracts: Contracts, vol: Floats, curve: StepRate, engine: Engine) -> Floats:
    """The value on the curve, shifted to the same total variance, less that at the flat `vol`."""
    if curve.is_flat or not contracts.is_american.any():
        return np.zeros(len(contracts))
    mean = curve.average(contracts.years)
    scatter = StepRate(curve.times, curve.values**2).average(contracts.years) - mean**2
    level = np.sqrt(np.maximum(vol**2 - scatter, 0.0))
    shift = np.maximum(level - mean, _LOWEST_SHIFT * curve.values.min())
    flat = np.sqrt((mean + shift) ** 2 + scatter)
    on_curve = engine.price(contracts.replace(vol_curve=curve), shift)
    return np.nan_to_num(on_curve - engine.price(contracts, flat))
