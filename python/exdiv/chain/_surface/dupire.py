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
from exdiv.chain._model.carry import Carry
from exdiv.chain._surface.variance import Variance, convexity

_ERROR = 1.5e-5  # Of the spot: what holding the variance still may do to a price inside one slice.
_LEAST_REACH = 3.0  # Years. After that and the last expiry, the error may grow.
_HALVINGS = 16
_SHARES = 161
_REACH = 4.0  # In asinh(k / deviation): 27 deviations.
_LEAST = 1e-3
_GAUSS = np.polynomial.legendre.leggauss(3)


def smile_market(variance: Variance, carry: Carry) -> Market:
    """The variance bends at its own times and G jumps on ex-dates. Slices between are halved."""
    reach = max(variance.times[-1], _LEAST_REACH)
    dates = np.union1d(variance.corners, [min(5 * reach, LIMITS["expiry"]), *carry.dividends.time])
    ends = dates[np.diff(dates, append=np.inf) > 1e-8]
    starts, kept = np.append(0.0, ends[:-1]), []
    for left in reversed(range(_HALVINGS + 1)):
        shares = _shares(variance, carry, (starts + ends) / 2)
        means, errors = _mean_variances(variance, carry, starts, ends, shares)
        split = (errors > _ERROR * np.maximum(starts / reach, 1) ** 2) & (left > 0)
        kept.append((ends[~split], shares[~split], means[~split]))
        if not split.any():
            break
        middles = (starts + ends)[split] / 2
        starts, ends = np.append(starts[split], middles), np.append(middles, ends[split])
    ends, shares, means = map(np.concatenate, zip(*kept, strict=True))
    order = np.argsort(ends)
    vols = np.clip(np.sqrt(means[order]), _LEAST, highest_vols(ends[order]))
    local = LocalVol(ends[order], shares[order], vols)
    return replace(carry.market(), vol=local, dividend_model="spot")


def _shares(variance: Variance, carry: Carry, years: Floats) -> Floats:
    terms = carry.terms(years)
    deviations = np.sqrt(variance(np.zeros(len(years)), years))[:, None]
    reach = np.minimum(np.arcsinh(12 / deviations), _REACH)
    x = np.exp(deviations * np.sinh(reach * np.linspace(-1, 1, _SHARES)))
    shares: Floats = terms.floor[:, None] + (terms.forward - terms.floor)[:, None] * x
    return shares


def _mean_variances(
    variance: Variance, carry: Carry, starts: Floats, ends: Floats, shares: Floats
) -> tuple[Floats, Floats]:
    """∫ σ² p dt / ∫ p dt at each share, and the most that a price is off in each slice's middle.

    The density p is g times a lognormal one, and a price gains ½ σ² S² p a year.
    """
    nodes, weights = _GAUSS
    lengths = (ends - starts)[:, None]

    def at(k: Floats, years: Floats, order: int = 0) -> Floats:
        return variance(k.ravel(), np.repeat(years, _SHARES), order).reshape(k.shape)

    gains, convexities, logs = np.empty((3, len(nodes), *shares.shape))
    for i, node in enumerate(nodes):
        terms = carry.terms((starts + ends + node * (ends - starts)) / 2)
        free = np.maximum(shares - terms.floor[:, None], 1e-9 * shares)
        k = np.log(free / (terms.forward - terms.floor)[:, None])
        w, slope, bend = (at(k, terms.years, order) for order in range(3))
        gains[i] = np.maximum(at(k, ends) - at(k, starts), 0.0) / lengths * (free / shares) ** 2
        convexities[i] = np.maximum(convexity(k, w, slope, bend), 1e-9)
        logs[i] = -((k + w / 2) ** 2) / (2 * w) - np.log(free * np.sqrt(2 * np.pi * w))
    density = weights[:, None, None] * np.exp(logs - logs.max(axis=0))
    means = (density * gains).sum(axis=0) / (density * convexities).sum(axis=0)
    misses = np.exp(logs) * (gains - means * convexities) * shares**2 / 2
    halfway = lengths * np.abs(misses[-1] - misses[0]) / (8 * nodes[-1])
    return means, halfway.max(axis=1) / carry.spot
