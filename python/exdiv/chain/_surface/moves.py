"""Measures the variance that announcements add, by generalised least squares on the expiries.

The total variance to each expiry is a quiet rate, which wanders slowly, plus m² for each
announcement before it. The last announcement may recur each quarter, at about its own size.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from exdiv._values.fields import Floats
from exdiv.chain._model.rates import from_zero
from exdiv.chain._model.statistics import (
    ROOT_TWO_PI,
    log_gaussian_density,
    log_prior_of_size,
)

QUARTER = 91 / 365
STRAY = 5 / 365  # The deviation of a later announcement from its quarter.
# The quiet rate's deviations, as shares of it: over a unit of the log of time, and in a week alone.
_WANDER, _OWN_WEEK = 0.15, 0.1
_FREE_LEVEL = 10  # The deviation of its level, in those shares: so wide that it says nothing.
_UNEQUAL = 0.3  # The deviation of a later m², as a share of the first.
_USUAL_DAYS, _DAYS_SPREAD = 12, 1.0  # An m² is lognormal, and worth about this many quiet days.
_WIDE = 1.0  # Years of quiet variance: a prior for m² that says nothing.


class Totals(NamedTuple):
    """An entry for each expiry."""

    years: Floats
    trading_years: Floats
    variance: Floats
    error: Floats

    @property
    def rates(self) -> Floats:
        """The variance a year, from the expiry before."""
        return np.diff(from_zero(self.variance)) / np.diff(from_zero(self.years))

    @property
    def quiet_rate(self) -> float:
        """A first guess at the variance a year between announcements."""
        average = self.variance[-1] / self.years[-1]
        return float(np.clip(np.median(self.rates), average / 10, average))


class Measured(NamedTuple):
    """A row for each account of the announcements, with an entry for each one's m²."""

    square: Floats
    error: Floats
    log_evidence: Floats  # Against none. It takes the last m² to be of a usual size.


def repeats_of(last: Floats, until: float) -> Floats:
    """A row of the later quarters' times for each time."""
    return last[:, None] + QUARTER * np.arange(1, until / QUARTER + 2)


def measure_moves(totals: Totals, times: Floats, *, recurs: bool) -> Measured:
    """`times` has a row for each account, in order. Those between two expiries have one size."""
    intervals = totals.years.searchsorted(times[0], "right")
    _, unknown = np.unique(intervals, return_inverse=True)
    rate, quiet = totals.quiet_rate, _quiet_covariance(totals)
    counts = (times[:, None] < totals.years[:, None]) @ np.eye(unknown[-1] + 1)[unknown]
    later = repeats_of(times[:, -1], totals.years[-1])
    chances = recurs * ndtr((totals.years[:, None] - later[:, None]) / STRAY)
    counts[..., -1] += chances.sum(axis=2)
    unsure = _UNEQUAL**2 * chances @ chances.swapaxes(1, 2)
    unsure += (chances * (1 - chances)).sum(axis=2)[:, None] * np.eye(len(totals.years))

    usual = rate * _USUAL_DAYS / 365
    square = np.full((len(times), unknown[-1] + 1), usual)
    for _ in range(2):  # The doubt of the later ones grows with the last one's size.
        covariance = quiet + square[:, -1, None, None] ** 2 * unsure
        weighed = np.linalg.solve(covariance, counts).swapaxes(1, 2)
        posterior = np.linalg.inv(weighed @ counts + np.eye(unknown[-1] + 1) / (_WIDE * rate) ** 2)
        square = (posterior @ (weighed @ totals.variance)[..., None])[..., 0]
    error = np.sqrt(posterior.diagonal(0, 1, 2))

    left = totals.variance - (counts @ square[..., None])[..., 0]
    evidence = log_gaussian_density(left, covariance) - log_gaussian_density(
        totals.variance[None], quiet[None]
    )
    last, last_error = square[:, -1], error[:, -1]
    evidence += log_prior_of_size(last, last_error, usual, _DAYS_SPREAD)
    evidence += np.log(last_error * ROOT_TWO_PI)
    return Measured(square[:, unknown], error[:, unknown], evidence)


def _quiet_covariance(totals: Totals) -> Floats:
    """Of the total variances. The level is free, and so is how far they keep to trading time."""
    years, edges = totals.years, from_zero(totals.years)
    lengths, middles = np.diff(edges), np.log((edges[1:] + edges[:-1]) / 2 + 7 / 365)
    walked = middles - middles[0]
    of_rates = _FREE_LEVEL**2 + _WANDER**2 * np.minimum.outer(walked, walked)
    of_rates += np.diag(_OWN_WEEK**2 * 7 / 365 / lengths)
    summed, apart = np.tri(len(years)) * lengths, totals.trading_years - years
    of_quiet = totals.quiet_rate**2 * (summed @ of_rates @ summed.T + np.outer(apart, apart))
    covariance: Floats = of_quiet + np.diag(totals.error**2)
    return covariance
