"""One spot and one borrow curve, from the calls and puts of every expiry.

Each expiry's pairs say by how much its forward is off: by s − B(t) in the log, where s is the error
of the spot and B is the integral of the borrow. B is taken as a Gaussian process, so that a tight
expiry is followed and a wide one is interpolated.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from exdiv._values.fields import LIMITS, Floats
from exdiv.chain._implied.forwards import by_borrow, by_spot
from exdiv.chain._implied.market import ListedMarket
from exdiv.chain._model.engine import Engine

_LEVEL = 0.15
_WANDER = 0.004
_HARD = 0.2
_SURE = 3.0
_NOTICEABLE = 1e-3


def with_borrow_curve(market: ListedMarket, engine: Engine) -> ListedMarket:
    engine, pairs, quotes = engine.at(1e-5), market.pairs, market.snapshot.quotes
    stated, years = market.carry.spot, np.maximum(quotes.term, 1e-9)
    error = 0.0
    for _ in range(4):
        close = np.maximum(1e-6 * stated, 0.1 * pairs.half_spread)
        found = market.parity(pairs).measure(by_borrow, engine, close)
        if (is_rest := found.pairs[pairs.listing] == 0).any():
            found = found.filled_from(
                market.parity(pairs[is_rest]).measure(by_spot, engine, close[is_rest])
            )
        found = found[found.pairs > 0]
        if not len(found):
            return market.noting(
                "no_borrow", "no call and put at one strike imply a borrow, so zero was used"
            )
        before = error
        error, lending = _smoothed(found.years, found.shift + error, found.error, years, _SURE)
        market = replace(market, spot=quotes.spot * np.exp(error))
        if abs(error - before) < 1e-4:
            break
    borrow = (lending / years).clip(-LIMITS["rate"], LIMITS["rate"]) * (quotes.years > 0)
    market = replace(market, borrow=borrow)
    if abs(error) > _NOTICEABLE:
        text = f"calls and puts imply a spot of {np.exp(error) * stated:.2f}, not {stated:g}"
        return market.noting(
            "implied_spot", text + ", and the fit used that. A missing dividend does the same"
        )
    return market


def _smoothed(
    terms: Floats, shifts: Floats, noise: Floats, at: Floats, sure: float
) -> tuple[float, Floats]:
    """The error of the spot, which is zero unless it is `sure`; and B `at` those times."""
    slopes = np.diff(shifts)[np.diff(terms) > 0] / np.diff(terms)[np.diff(terms) > 0]
    wander = _WANDER + _HARD * abs(np.median(slopes)) if len(slopes) else _WANDER

    def covariance(one: Floats, level: float) -> Floats:
        return level**2 * np.outer(one, terms) + wander**2 * np.minimum(one[:, None], terms)

    inverse = np.linalg.inv(covariance(terms, _LEVEL) + np.diag(noise**2))
    information = inverse.sum()
    error = float((inverse @ shifts).sum() / information)
    if error**2 * information > sure**2:
        return error, covariance(at, _LEVEL) @ inverse @ (error - shifts)
    level = max(_LEVEL, np.median(np.abs(shifts / terms)))  # On this spot, it is what they say.
    weights = np.linalg.solve(covariance(terms, level) + np.diag(noise**2), -shifts)
    return 0.0, covariance(at, level) @ weights
