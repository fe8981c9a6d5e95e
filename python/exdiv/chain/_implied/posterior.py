"""What the forwards of all the expiries say of the borrow and the spot.

Each expiry reads the log of its forward, over the one with no borrow, as s − B(t): s is the error
of the stated spot, and B is the integral of the borrow. The model is:

- A share is of one of a few kinds, from easy to borrow to squeezed. Given its kind, B is a Gaussian
  process: a lasting borrow, one that fades, a random walk, and a bump that one expiry has alone.
- The spot is right, or it is from another time.
- A reading may be from stale quotes. The more pairs agree on it, the less likely that is.

Each kind has a Kalman filter that takes the readings in turn, and weighs each by its chance of
being fresh. The kinds are then averaged by how well they foretold the readings.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from exdiv._values.fields import Floats
from exdiv.chain._model.arrays import Arrays

# A row for each kind: its chance; the mean and the deviation of the lasting borrow, a year; those
# of the fading one; and how far the random walk strays in a year. A dividend that was not given
# passes as borrow, and its steps as the walk.
_KINDS = np.array(
    [
        [0.60, 0.000, 0.008, 0.0, 0.005, 0.002],  # Easy to borrow.
        [0.32, 0.025, 0.030, 0.0, 0.020, 0.010],  # It pays dividends, or costs a little.
        [0.07, 0.120, 0.150, 0.0, 0.100, 0.020],  # Hard to borrow.
        [0.01, 0.400, 0.500, 0.8, 1.500, 0.150],  # Squeezed.
    ]
)
_FADING_YEARS = 0.2
_BUMP = 1.5e-4  # In the log of a forward: quotes are never all of one instant.
SPOT_IS_RIGHT = np.array([[0.96, 0.0]])  # A row for each state of the spot: its chance, and the
SPOT_IS_STALE = np.array([[0.037, 0.007], [0.003, 0.08]])  # deviation of its log.
_STALE_PAIR, _STALE_AGAIN = 0.25, 0.3  # The chance for a lone pair, and for each that agrees.
_DECISIVE = 3  # The power to which the weights of the kinds are raised.
_STALE_SIZE = 0.06  # The scale of a stale reading, which has Cauchy's distribution.


@dataclass(frozen=True)
class Readings(Arrays):
    years: Floats
    shift: Floats  # The log of the implied forward over that of the carry.
    error: Floats
    pairs: Floats  # How many agree on it.


class Posterior(NamedTuple):
    log_evidence: float  # Of the readings and these states of the spot together.
    spot_shift: float  # s: the log of the true spot over the stated one.
    accrued_borrow: Floats  # B at each time that was asked for,
    error: Floats  # and its standard error.


def infer_borrow(readings: Readings, times: Floats, spot_states: Floats) -> Posterior:
    """`times` increase. Each reading counts for the one that is nearest to its own."""
    kinds = np.tile(_KINDS, (len(spot_states), 1))
    spot_chance, spot_deviation = spot_states.repeat(len(_KINDS), axis=0).T
    mean, covariance = borrow_prior(times, kinds, spot_deviation)
    log_weight = np.log(kinds[:, 0] * spot_chance)
    places = np.abs(times - readings.years[:, None]).argmin(axis=1) + 1
    stale = _STALE_PAIR * _STALE_AGAIN ** (readings.pairs - 1)
    width = np.hypot(_STALE_SIZE, readings.error)
    if_stale = stale * width / np.pi / (width**2 + readings.shift**2)
    for row in np.lexsort((readings.error, -readings.pairs)):  # The surest come first.
        gain = covariance[:, 0] - covariance[:, places[row]]
        variance = gain[:, 0] - gain[:, places[row]] + readings.error[row] ** 2
        miss = (readings.shift[row] - mean[:, 0] + mean[:, places[row]]) / variance
        if_fresh = (
            (1 - stale[row]) * np.exp(-miss * miss * variance / 2) / np.sqrt(2 * np.pi * variance)
        )
        fresh = if_fresh / (if_fresh + if_stale[row])
        log_weight += np.log(if_fresh + if_stale[row])
        # The mean and the covariance of the mixture of the two.
        mean += gain * (fresh * miss)[:, None]
        shrink = fresh * (1 / variance - (1 - fresh) * miss * miss)
        covariance -= (shrink[:, None] * gain)[:, None] * gain[:, :, None]
    weight = np.exp(log_weight - log_weight.max())
    total = weight.sum()
    # A blend of two accounts would fit the quotes under neither, so the likeliest has most say.
    average = weight**_DECISIVE @ mean / (weight**_DECISIVE).sum()
    spread = weight @ (covariance.diagonal(0, 1, 2) + (mean - average) ** 2) / total
    error = np.sqrt(np.maximum(spread[1:], 0.0))
    return Posterior(float(log_weight.max() + np.log(total)), float(average[0]), average[1:], error)


def borrow_prior(times: Floats, kinds: Floats, spot_deviation: Floats) -> tuple[Floats, Floats]:
    """For each kind, with its deviation of the spot: the mean and the covariance of s and B."""
    fading = -_FADING_YEARS * np.expm1(-times / _FADING_YEARS)
    shapes = [np.outer(times, times), np.outer(fading, fading), np.minimum.outer(times, times)]
    size = len(times) + 1
    mean, covariance = np.zeros((len(kinds), size)), np.zeros((len(kinds), size, size))
    mean[:, 1:] = kinds[:, [1, 3]] @ [times, fading]
    covariance[:, 0, 0] = spot_deviation**2
    covariance[:, 1:, 1:] = (np.transpose(shapes) @ kinds[:, [2, 4, 5]].T ** 2).T
    covariance[:, 1:, 1:] += _BUMP**2 * np.eye(len(times))
    return mean, covariance
