"""What the searches for dividends and for earnings both need, to weigh their candidates."""

from __future__ import annotations

import numpy as np

from exdiv._values.fields import Floats
from exdiv.chain._model.arrays import Indices

ROOT_TWO_PI = np.sqrt(2 * np.pi)


def log_gaussian_density(misses: Floats, covariance: Floats) -> Floats:
    """For each row and its covariance, but for a constant."""
    squares = (np.linalg.solve(covariance, misses[..., None])[..., 0] * misses).sum(axis=1)
    density: Floats = -(squares + np.linalg.slogdet(covariance)[1]) / 2
    return density


def likely_range(log_weights: Floats, tail: float = 0.02) -> Indices:
    """The first and the last place that are left when that share is cut from each end."""
    so_far = np.exp(log_weights - log_weights.max()).cumsum()
    places: Indices = so_far.searchsorted(np.array([tail, 1 - tail]) * so_far[-1])
    return places


def log_prior_of_size(size: Floats, error: Floats, usual: Floats | float, spread: float) -> Floats:
    """The log of a lognormal prior's density, near an estimated size with that standard error.

    `usual` is the prior's median, and `spread` the deviation of its log. An estimate under one
    error counts as one error, and is charged for the difference.
    """
    positive = np.maximum(size, error)
    z, below = np.log(positive / usual) / spread, np.minimum(size / error - 1, 0.0)
    density: Floats = -(z * z + below * below) / 2 - np.log(positive * spread * ROOT_TWO_PI)
    return density
