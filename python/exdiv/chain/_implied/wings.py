"""The forward of an expiry that has calls and puts, but never both at one strike.

A wrong forward raises the volatilities of one kind and lowers those of the other, and so leaves a
step where the puts meet the calls. The right one lets a single smooth smile run through both.
"""

from __future__ import annotations

import numpy as np
from scipy.special import ndtr

from exdiv._values.fields import Floats
from exdiv.chain._implied.forwards import by_spot
from exdiv.chain._implied.market import ListedMarket
from exdiv.chain._implied.posterior import Readings
from exdiv.chain._model.arrays import Indices, medians_by, ranks_by, sums_by
from exdiv.chain._model.engine import Engine

_NEAREST = 3  # Quotes of each kind.
_STEPS = 3
_MISFIT = 0.01  # Of a volatility, by which a quote strays from a parabola.
_LONGEST_STEP = 0.5  # Standard deviations of the share.
# The unknowns are the log of the volatility, its slope and its bend in standard deviations from
# the forward, and the shift of the forward in those. These are their prior means and deviations.
_USUAL, _SPREAD = np.array([0.0, -0.05, 0.03, 0.0]), np.array([10.0, 0.12, 0.05, 2.0])


def join_wings(market: ListedMarket, engine: Engine) -> Readings:
    """A reading for each listing that has both kinds and no pair, by Gauss and Newton's method."""
    rows = _nearest_quotes(market)
    quotes = market.snapshot.quotes[rows]
    listings, group = np.unique(quotes.listing, return_inverse=True)
    count, sign = len(listings), np.where(quotes.is_call, 1.0, -1.0)
    shift, error, usable = np.zeros((3, count))
    contracts = market.carry.contracts(quotes.replace(spot=market.spot[rows]), market.borrow[rows])
    for _ in range(_STEPS * bool(count)):
        moved = by_spot(contracts, shift[group])
        deviation = engine.implied_vol(moved, quotes.mid).vol * np.sqrt(quotes.years)
        is_known = (deviation > 0) & ((forward := moved.forward()) > 0)
        deviation, forward = np.where(is_known, [deviation, forward], 1.0)
        k = np.log(quotes.strike / forward)
        d1 = (deviation / 2 - k / deviation).clip(-8, 8)
        vega = np.exp(-d1 * d1 / 2) / np.sqrt(2 * np.pi) * deviation  # By the log, over F.
        noise = np.hypot((quotes.high - quotes.low) / (2 * forward * vega), _MISFIT)
        unit = np.nan_to_num(medians_by(group[is_known], deviation[is_known], count), nan=1.0)
        z = k / unit[group]
        slopes = np.array([np.ones(len(z)), z, z * z, sign * ndtr(sign * d1) / vega * unit[group]])
        step, error = _regress(group, slopes.T, np.log(deviation), is_known / noise**2)
        shift += unit * step.clip(-_LONGEST_STEP, _LONGEST_STEP)
        error *= unit
        usable = np.minimum(*(sums_by(group, is_known & (sign == s), count) for s in (1, -1)))
    return Readings(medians_by(group, quotes.term, count), shift, error, usable)[usable > 0]


def _nearest_quotes(market: ListedMarket) -> Indices:
    quotes, count = market.snapshot.quotes, len(market.snapshot.listings)
    is_priced = quotes.is_sound & (market.suspect == "") & (quotes.mid > 0) & (quotes.bid != 0)
    is_priced &= (np.bincount(market.pairs.listing, minlength=count) == 0)[quotes.listing]
    calls, puts = (
        sums_by(quotes.listing, is_priced & (quotes.is_call == c), count) for c in (1, 0)
    )
    rows = np.flatnonzero(is_priced & (calls * puts > 0)[quotes.listing])
    distance = np.abs(np.log(quotes.strike[rows] / quotes.spot[rows]))
    return rows[ranks_by(2 * quotes.listing[rows] + quotes.is_call[rows], distance) < _NEAREST]


def _regress(
    group: Indices, slopes: Floats, values: Floats, weight: Floats
) -> tuple[Floats, Floats]:
    """For each group, the last unknown and its standard error."""
    weighed = (group == np.arange(group.max() + 1)[:, None, None]) * (slopes.T * weight)
    covariance = np.linalg.inv(weighed @ slopes + np.diag(_SPREAD**-2))
    estimate = (covariance[:, -1] * (weighed @ values + _USUAL / _SPREAD**2)).sum(axis=1)
    return estimate, np.sqrt(covariance[:, -1, -1])
