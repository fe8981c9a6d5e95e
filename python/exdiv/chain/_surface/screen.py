"""One smooth model of a whole ticker's volatilities, which says how far each quote can be believed.

The model, in the log of the volatility:

- It is a Gaussian process over the expiries and u = asinh(z), where z is the distance from the
  forward in standard deviations. Expiries share most of their level, skew and curvature. Short
  ones, which one event can dominate, share less.
- A fresh quote says that the volatility is somewhere from its bid's to its ask's, give or take a
  small misfit. `evidence` narrows that band towards the mid.
- A stale quote is likely too high, by a wide and unknown amount. Each has a chance of being so.

Expectation propagation (Minka, 2001) finds the posterior. It judges each quote by what all the
others foretell of it, so a lone quote does not vouch for itself. The result is too stiff to follow
a liquid chain to the cent. It is the prior of the splines that do, and the source of their errors.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack
from scipy.special import ndtr

from exdiv._values.fields import Floats
from exdiv.chain._model.arrays import Arrays, Indices
from exdiv.chain._surface import splines
from exdiv.chain._surface.uncertainty import NODES, Uncertainty, place_of

_LEVELS = np.log(0.005) + 0.15 * np.arange(47)  # The logs of volatilities from 0.5% to 500%.
_USUAL_LEVEL, _LEVEL_SPREAD = np.log(0.45), 0.7  # Over all listed shares.
_LEVEL_QUOTES = 150  # Enough to find the level.
_LEVEL_ERROR = 0.1  # About that of the level so found.

# The prior, in the log of the volatility. docs/surface-method.md says where the figures are from.
_USUAL_SKEW, _USUAL_WINGS = -0.05, 0.12  # The mean of a smile's shape,
_SKEW, _WINGS, _WIGGLE = 0.09, 0.12, 0.03  # and its standard deviations.
_SHAPE_WANDER = 0.35  # The share of those that changes over a unit of the log of time.
_TERM_SLOPE, _TERM_WANDER = 0.07, 0.06  # The level's deviations over such a unit,
_OWN_LEVEL = 0.02  # of one expiry alone,
_EVENT = 0.25  # and of the shortest expiries. At a week it is half of this.
_WEEK = 7 / 365
# The misfit of a fresh quote: everywhere, for each unit of u, and at the shortest expiries.
_MISFIT, _WING_MISFIT, _SHORT_MISFIT = 0.035, 0.02, 0.03
# A stale quote's volatility has Cauchy's distribution. It is mostly too high, having had more time.
_STALE_OFFSET, _STALE_SCALE = 0.4, 0.35

_STEPS, _STEP_SHARE = 8, 0.6  # With whole steps, two rival quotes would take turns.
_WING_ELASTICITY = 0.3, 1.0  # The least and the most ∂ ln w / ∂ ln k where a wing goes straight.
_GREVILLE = splines.greville(NODES)


@dataclass(frozen=True)
class Bands(Arrays):
    """The quotes, as the logs of volatilities. An end that a quote lacks is infinite."""

    k: Floats
    expiry: Indices
    low: Floats
    high: Floats
    stale: Floats  # The chance of that, before the other quotes are seen.
    slack: Floats  # A deviation on top of the misfit: from its spread, or a large one for a trade.


class Screen(NamedTuple):
    level: float  # A typical volatility, which sets the scale of z.
    times: Floats
    coefficients: Floats  # Of a spline in u, a row for each expiry.
    uncertainty: Uncertainty
    fresh: Floats  # Each quote's chance of being so.

    def variance(self, k: Floats, expiry: Indices) -> tuple[Floats, Floats]:
        """The total variance, and how far the log of a fresh quote's volatility may be from it.

        Beyond the nodes the variance runs on straight in k, as a wing must in the end (Lee, 2004).
        """
        years = self.times[expiry]
        u = place_of(k, years, self.level)
        edge = u.clip(NODES[0], NODES[-1])
        log_vol, slope = (splines.values(NODES, self.coefficients, expiry, edge, n) for n in (0, 1))
        beyond = np.sinh(np.abs(u) - np.abs(edge) + NODES[-1]) / np.sinh(NODES[-1]) - 1
        elasticity = (2 * slope * np.sign(u)).clip(*_WING_ELASTICITY)
        return np.exp(2 * log_vol) * years * (1 + elasticity * beyond), _misfit(u, years)


def screen_quotes(bands: Bands, times: Floats) -> Screen:
    log_level = _find_level(bands[:: 1 + len(bands) // _LEVEL_QUOTES], times)
    years = times[bands.expiry]
    u = place_of(bands.k, years, np.exp(log_level))
    size = len(_GREVILLE)
    first, weights = splines.nonzero_basis(NODES, u)
    places = (first + size * bands.expiry)[:, None] + np.arange(4)
    prior_mean, prior = np.tile(log_level + _usual_shape(_GREVILLE), len(times)), _prior(times)
    cells = (places[:, :, None] * len(prior) + places[:, None]).reshape(-1, 16)
    products = (weights[:, :, None] * weights[:, None]).reshape(-1, 16)

    # The quotes are first judged at the level that was found, and then the level is set free.
    expected = (weights * prior_mean[places]).sum(axis=1)
    mean, variance = expected, (products * prior.take(cells)).sum(axis=1) + _LEVEL_ERROR**2
    information = _inverse(prior + _LEVEL_SPREAD**2)
    noise, if_stale = _misfit(u, years) ** 2 + bands.slack**2, _stale_likelihood(bands, expected)
    precision, pull = np.zeros((2, len(bands)))  # Each quote stands in as a Gaussian with these.
    for step in range(_STEPS):
        fresh, new_precision, new_pull = _stand_ins(bands, mean, variance, noise, if_stale)
        share = _STEP_SHARE if step else 1.0
        precision += share * (new_precision - precision)
        pull += share * (new_pull - new_precision * expected - pull)
        added = np.bincount(cells.ravel(), (products * precision[:, None]).ravel(), prior.size)
        covariance = _inverse(information + added.reshape(prior.shape))
        moved = covariance @ np.bincount(
            places.ravel(), (weights * pull[:, None]).ravel(), len(prior)
        )
        # What the other quotes say of each one: the posterior, with its own stand-in taken out.
        own = (products * covariance.take(cells)).sum(axis=1)
        variance = own / np.maximum(1 - own * precision, 1e-6)
        mean = expected + variance * ((weights * moved[places]).sum(axis=1) / own - pull)
    fresh = _stand_ins(bands, mean, variance, noise, if_stale)[0]

    at_nodes, expiries = splines.basis(NODES, NODES), np.arange(len(times))
    blocks = covariance.reshape(len(times), size, len(times), size)[expiries, :, expiries]
    errors = np.sqrt(((at_nodes @ blocks) * at_nodes).sum(axis=2))
    uncertainty = Uncertainty(float(np.exp(log_level)), times, errors)
    coefficients = (prior_mean + moved).reshape(-1, size)
    return Screen(uncertainty.level, times, coefficients, uncertainty, fresh)


def _usual_shape(u: Floats) -> Floats:
    """A share's smile falls through the money, and its wings rise."""
    stretch = np.hypot(1, u)
    shape: Floats = _USUAL_SKEW * u + _USUAL_WINGS * (stretch - 1) * np.minimum(stretch, 3)
    return shape


def _misfit(u: Floats, years: Floats) -> Floats:
    misfit: Floats = _MISFIT + _WING_MISFIT * np.abs(u) + _SHORT_MISFIT / (1 + years / _WEEK)
    return misfit


def _stale_likelihood(bands: Bands, expected: Floats) -> Floats:
    """The chance that a quote is stale and has this band."""
    centre = expected + _STALE_OFFSET
    low, high = (np.arctan((edge - centre) / _STALE_SCALE) for edge in (bands.low, bands.high))
    likelihood: Floats = bands.stale * (high - low) / np.pi
    return likelihood


def _find_level(bands: Bands, times: Floats) -> float:
    """The posterior mean of the level alone, on a grid, since it may have several peaks."""
    years, levels = times[bands.expiry], _LEVELS[:, None]
    u = place_of(bands.k, years, np.exp(levels))
    # With the shape and the term structure held at their means, a quote misfits far more.
    expected, spread = levels + _usual_shape(u), np.hypot(0.1 + 3 * _misfit(u, years), bands.slack)
    inside = ndtr((bands.high - expected) / spread) - ndtr((bands.low - expected) / spread)
    score = np.log((1 - bands.stale) * inside + _stale_likelihood(bands, expected)).sum(axis=1)
    score -= ((_LEVELS - _USUAL_LEVEL) / _LEVEL_SPREAD) ** 2 / 2
    weight = np.exp(score - score.max())
    return float(weight @ _LEVELS / weight.sum())


def _prior(times: Floats) -> Floats:
    """The covariance of the coefficients, but for the level that they all share."""
    term, alone = np.log(times / 0.25), np.eye(len(times))
    near = np.exp(-np.abs(term - term[:, None]))
    shortness = 1 / (1 + times / _WEEK)
    events = np.outer(shortness, shortness) * (near + 0.1 * alone)
    of_level = _TERM_SLOPE**2 * np.outer(term, term) + _TERM_WANDER**2 * near
    of_level += _OWN_LEVEL**2 * alone + _EVENT**2 * events
    of_shape = 1 + _SHAPE_WANDER**2 * (near + 0.1 * alone) + 2 * events

    u, stretch = _GREVILLE, np.hypot(1, _GREVILLE)
    shape = _SKEW**2 * np.outer(u, u) + _WINGS**2 * np.outer(stretch - 1, stretch - 1)
    shape += _WIGGLE**2 * np.exp(-np.abs(u - u[:, None])) * np.outer(stretch, stretch)
    blocks = of_level[:, None, :, None] + of_shape[:, None, :, None] * shape[:, None]
    return np.reshape(blocks, (len(times) * len(u), -1))


def _stand_ins(
    bands: Bands, mean: Floats, variance: Floats, noise: Floats, if_stale: Floats
) -> tuple[Floats, Floats, Floats]:
    """Each quote's chance of being fresh, and the Gaussian that moves the mean as it does.

    That is given by its precision, and by its precision times its mean.
    """
    deviation = np.sqrt(variance + noise)
    mass, shift, spread = truncated_normal(
        (bands.low - mean) / deviation, (bands.high - mean) / deviation
    )
    fresh = 1 - if_stale / (if_stale + (1 - bands.stale) * mass)
    precision = fresh * (1 - spread) / (noise + variance * spread)
    return (
        fresh,
        precision,
        precision * mean + fresh * shift / deviation * (1 + variance * precision),
    )


def truncated_normal(low: Floats, high: Floats) -> tuple[Floats, Floats, Floats]:
    """The chance that a standard normal lies between, and then its mean and its variance."""
    side = np.where(low > 0, -1.0, 1.0)  # The lower tail is the one that keeps its digits.
    a, b = (side * low).clip(-30, 30), (side * high).clip(-30, 30)
    mass = side * (ndtr(b) - ndtr(a)) + 1e-300
    at_a, at_b = np.exp(-a * a / 2), np.exp(-b * b / 2)
    scale = side / (np.sqrt(2 * np.pi) * mass)
    mean = (at_a - at_b) * scale
    return mass, side * mean, (1 + (a * at_a - b * at_b) * scale - mean * mean).clip(0, 1)


def _inverse(matrix: Floats) -> Floats:
    """Of a positive definite one."""
    root = lapack.dtrtri(lapack.dpotrf(matrix)[0], overwrite_c=True)[0]
    inverse: Floats = root @ root.T
    return inverse
