"""Dupire's local volatility of a surface.

The share is S = G + (F − G) X, where G is the value of the dividends to come and X is a martingale
with the local variance ∂w/∂t / g. So the share's own volatility is that of X times (S − G) / S, in
the spot model. A row of the table holds over a slice of time. It is the mean of that variance
weighted by the density, which adds to each option just the value that the surface does.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from exdiv._values.fields import LIMITS, Floats
from exdiv._values.local_vol import LocalVol, highest_vols
from exdiv._values.market import Market
from exdiv.chain._surface.forwards import Forwards
from exdiv.chain._surface.variance import Variance, convexity

_GROWTH = 0.2  # Of the logarithm of the variance at the money, in one slice.
_FIRST = 0.25  # The share of the first variance that counts as there from the start.
_DRIFT = 0.2  # Deviations that the forward may move in one slice.
_MOST_SLICES = 32  # Between two dates.
_SHARES = 161
_REACH = 4.0  # In asinh(k / deviation): 27 deviations.
_LEAST = 1e-3
_GAUSS = np.polynomial.legendre.leggauss(3)


def smile_market(variance: Variance, forwards: Forwards) -> Market:
    ends = _slices(variance, forwards)
    lengths = np.diff(ends, prepend=0.0)
    middle = forwards.terms(ends - lengths / 2)
    deviations = np.sqrt(variance(np.zeros(len(ends)), middle.years))[:, None]
    reach = np.minimum(np.arcsinh(12 / deviations), _REACH)
    k = deviations * np.sinh(reach * np.linspace(-1, 1, _SHARES))
    shares = middle.floor[:, None] + (middle.forward - middle.floor)[:, None] * np.exp(k)
    vols = np.sqrt(_mean_variance(variance, forwards, ends, shares))
    local = LocalVol(ends, shares, np.clip(vols, _LEAST, highest_vols(ends)))
    return replace(forwards.market(), vol=local, dividend_model="spot")


def _slices(variance: Variance, forwards: Forwards) -> Floats:
    """When each ends. The variance bends at its own times, and G jumps on the ex-dates."""
    horizon = min(10 * max(variance.times[-1], 1), LIMITS["expiry"])
    dates = np.union1d(variance.times, [0.0, horizon, *forwards.ex_times])
    dates = dates[np.append(np.diff(dates) > 1e-8, True)]
    dates[0] = 0.0
    totals = variance(np.zeros(len(dates)), dates)
    totals += _FIRST * totals[1]
    moves = np.abs(np.diff(np.log(forwards.growth(dates)))) / np.sqrt(totals[1:])
    needed = np.maximum(np.diff(np.log(totals)) / _GROWTH, moves / _DRIFT)
    ends = []
    for i, count in enumerate(np.clip(np.ceil(needed), 1, _MOST_SLICES).astype(int)):
        inner = np.geomspace(totals[i], totals[i + 1], count + 1)[1:-1]
        ends += [*np.interp(inner, totals[i : i + 2], dates[i : i + 2]), dates[i + 1]]
    return np.array(ends)


def _mean_variance(variance: Variance, forwards: Forwards, ends: Floats, shares: Floats) -> Floats:
    """∫ σ² p dt / ∫ p dt over each slice, where p is g times a lognormal density."""
    lengths = np.diff(ends, prepend=0.0)
    nodes, weights = _GAUSS
    gains, convexities, logs = [], [], []
    for node in nodes:
        terms = forwards.terms(ends - lengths * (1 - node) / 2)
        free = np.maximum(shares - terms.floor[:, None], 1e-9 * shares)
        k = np.log(free / (terms.forward - terms.floor)[:, None]).ravel()

        def at(years: Floats, order: int = 0, k: Floats = k) -> Floats:
            return variance(k, np.repeat(years, _SHARES), order).reshape(shares.shape)

        w, slope, bend = (at(terms.years, order) for order in range(3))
        rate = (at(ends) - at(ends - lengths)) / lengths[:, None]
        gains.append(np.maximum(rate, 0.0) * (free / shares) ** 2)
        convexities.append(np.maximum(convexity(k.reshape(w.shape), w, slope, bend), 1e-9))
        logs.append(-((k.reshape(w.shape) + w / 2) ** 2) / (2 * w) - np.log(free * np.sqrt(w)))
    density = weights[:, None, None] * np.exp(logs - np.max(logs, axis=0))
    mean: Floats = (density * gains).sum(axis=0) / (density * convexities).sum(axis=0)
    return mean
