"""One expiry's spline: its knots, and how far its quotes may take it from the screen's smile."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from exdiv._values.fields import Floats
from exdiv.chain._model.arrays import Arrays, Indices
from exdiv.chain._surface import splines
from exdiv.chain._surface.screen import Screen

_STIFFNESSES = 10.0 ** np.arange(-3, 4)
# What a degree of freedom must gain, in squared half spreads: Akaike's 2, for an error of a half.
_PRICE_OF_FREEDOM = 0.5
_FAR_OFF = 2.0  # At this many half spreads from the fit, a quote's weight is halved.
_REWEIGHINGS = 2
_BEND_WITHIN, _BEND_BEYOND = 1e-3, 3.0  # The weights of w″, among the quotes and past them.
_FAR = 2.0  # The far wings begin at this many times the last quote's k.
_LEAST_A, _LEAST_A_FAR = 0.02, 0.25  # See `_shape`.
_FLOOR = 0.5  # Of the variance at the last quote, or at the money if that is less.
_GAUSS = 0.5 + np.array([-0.5, 0.5]) / np.sqrt(3)


@dataclass(frozen=True)
class Targets(Arrays):
    """The quotes as total variances, in order of expiry. What a quote lacks is NaN."""

    k: Floats
    expiry: Indices
    low: Floats
    aim: Floats  # Where it pulls the fit: a tight quote to its mid, and a one-sided one nowhere.
    high: Floats
    half_spread: Floats
    fresh: Floats  # Its chance of being so, which is its weight.

    def misses(self, w: Floats) -> Floats:
        """In half spreads: from the aim, or without one, beyond the bid or the ask."""
        nearest = np.where(self.aim > 0, self.aim, np.fmax(np.fmin(w, self.high), self.low))
        return (w - nearest) / self.half_spread


def trust(misses: Floats) -> Floats:
    """Cauchy's weights: they let go a quote that is many spreads off, yet not plainly stale."""
    return 1 / (1 + (misses / _FAR_OFF) ** 2)


@dataclass(frozen=True)
class Smile:
    """Its unknowns are the coefficients on its own knots, each over a rough size for it."""

    to_shared: Floats  # From the unknowns to the coefficients on the shared knots,
    design: Floats  # and to the variance at each quote, in its half spreads.
    penalty: Floats  # Its roughness and its distance from the screen's smile come to
    pull: Floats  # x penalty x − 2 pull x, and a constant.
    shape: Floats  # With the unknowns, its rows must be at least
    least: Floats  # these.
    alone: Floats  # The unknowns that fit best, without regard to arbitrage.


def fit_smile(
    targets: Targets, screen: Screen, expiry: int, atm_variance: float, shared: splines.Refinement
) -> Smile:
    """Fits at every stiffness, and averages them by Akaike's weights."""
    quoted, deviation = targets.k[targets.aim > 0], np.sqrt(atm_variance)
    span = (float(quoted.min()), float(quoted.max())) if len(quoted) else (0.0, 0.0)
    knots = splines.own_knots(shared.knots, deviation, *span)
    design = splines.basis(knots, targets.k) * (atm_variance / targets.half_spread)[:, None]
    prior, wiggle, nearness = _prior(knots, screen, expiry, atm_variance, *span)
    penalties = _STIFFNESSES[:, None, None] * wiggle + nearness

    pull, pulls = nearness @ prior, targets.aim > 0
    fits = np.tile(design @ prior, (len(penalties), 1))
    misses = targets.misses(fits * targets.half_spread)
    weights = targets.fresh * (pulls | (misses != 0))
    for _ in range(_REWEIGHINGS):
        weighed = design.T * weights[:, None]
        information = weighed @ design
        covariance = np.linalg.inv(information + penalties)
        unknowns = (covariance @ (weighed @ (fits - misses)[..., None] + pull[:, None]))[..., 0]
        fits = unknowns @ design.T
        misses = targets.misses(fits * targets.half_spread)
        weights = targets.fresh * trust(misses) * (pulls | (misses != 0))
    loss = -(_FAR_OFF**2) * np.log(trust(misses)) @ targets.fresh
    loss += _PRICE_OF_FREEDOM * (covariance * information).sum(axis=(1, 2))
    share = np.exp(2 * (loss.min() - loss))
    share /= share.sum()
    alone, stiffness = share @ unknowns, np.exp(share @ np.log(_STIFFNESSES))
    shape, least = _shape(knots, deviation, *span, alone)
    unit = np.hypot(1, splines.greville(knots) / deviation)  # So that the unknowns are all near 1.
    penalty = (stiffness * wiggle + nearness) * unit * unit[:, None]
    to_shared = atm_variance * unit * shared.of(knots)
    return Smile(to_shared, design * unit, penalty, pull * unit, shape * unit, least, alone / unit)


def _prior(
    knots: Floats, screen: Screen, expiry: int, atm_variance: float, low: float, high: float
) -> tuple[Floats, Floats, Floats]:
    """The screen's smile on these knots, and two quadratic forms.

    The first integrates the squared third derivative, in z = k / deviation. The second is of a
    departure from the screen: its square over the screen's error, and its squared bend. A wing
    grows as |z|, so the powers of 1 + z² weigh a relative change alike everywhere.
    """
    widths, deviation = (knots[1:] - knots[:-1])[:, None], np.sqrt(atm_variance)
    k = (knots[:-1, None] + widths * _GAUSS).ravel()
    stretch = 1 + (k / deviation) ** 2
    du = widths.repeat(2) / (2 * deviation * np.sqrt(stretch))

    def integral(order: int, weight: Floats) -> Floats:
        rows = splines.basis(knots, k, order)
        form: Floats = (rows.T * (weight * du * deviation ** (2 * order))) @ rows
        return form

    w, misfit = screen.variance(k, np.full(len(k), expiry))
    error = screen.uncertainty.at_expiry(k, expiry)
    weight = (atm_variance / (2 * w)) ** 2 / (error**2 + misfit**2)
    nearness = integral(0, weight)
    prior = np.linalg.solve(nearness, (weight * du * w / atm_variance) @ splines.basis(knots, k))
    bend = np.where((k < low) | (k > high), _BEND_BEYOND, _BEND_WITHIN)
    return prior, integral(3, stretch**2), nearness + integral(2, bend * stretch)


def _shape(
    knots: Floats, deviation: float, low: float, high: float, alone: Floats
) -> tuple[Floats, Floats]:
    """Linear bounds that keep a smile in the region where the tangents of g lead somewhere.

    g is Durrleman's factor of the density. Without arbitrage a = 1 − k w′ / 2w is positive
    (Fukasawa, 2012), and g has a valley where it is zero. Past the quotes a wing that ran on
    straight could also fall to zero, so there it has a floor, and further out it must rise.
    """
    k = np.interp(np.arange(3 * len(knots) - 2) / 3, np.arange(len(knots)), knots)  # Three a piece.
    values, slopes = splines.basis(knots, k), splines.basis(knots, k, 1)
    is_far = (k < _FAR * min(low, -deviation)) | (k > _FAR * max(high, deviation))
    is_far[0] = is_far[-1] = True
    reach = np.hypot(1, k / deviation)[:, None]
    least_a = np.where(is_far, _LEAST_A_FAR, _LEAST_A)[:, None]
    steepness = (2 * (1 - least_a) * values - k[:, None] * slopes) / reach
    rise = np.sign(k[is_far, None]) * deviation * slopes[is_far]
    edges = (splines.basis(knots, np.array([low, high])) @ alone).clip(0.1, 1.0)
    past = (k < low) | (k > high)
    floor = _FLOOR * np.where(k < low, edges[0], edges[1])[past]
    rows = np.concatenate([steepness, rise, values[past]])
    return rows, np.concatenate([np.zeros(len(rows) - len(floor)), floor])
