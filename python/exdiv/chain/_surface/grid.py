"""Strikes and volatilities by maturity and delta. The defaults are OptionMetrics' IvyDB's."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from exdiv._questions.pricing import greeks
from exdiv._values.fields import Floats
from exdiv._values.market import Market
from exdiv._values.option import Option
from exdiv.chain._surface.fit import Fit

DAYS = np.array([10, 30, 60, 91, 122, 152, 182, 273, 365, 547, 730])
DELTAS = np.array([*range(-90, -9, 5), *range(10, 91, 5)]) / 100
_REACH = 3.5  # In asinh of standard deviations.
_MOST_STEPS = 40
_CLOSE, _MET = 1e-8, 1e-4  # In delta: where the search ends, and where its answer counts.


def grid_by_delta(
    fit: Fit, days: NDArray[Any] = DAYS, deltas: Floats = DELTAS, threads: int | None = None
) -> dict[str, NDArray[Any]]:
    """Delta falls with the strike, so a bracket guards the secant method. It may find no strike."""
    days, delta = np.repeat(days, len(deltas)), np.tile(deltas, len(days))
    years = days / 365
    forward = fit.carry.terms(years).forward
    deviation = np.minimum(np.sqrt(fit.variance(0 * years, years)), 1.0)
    z = ndtri(delta % 1)  # Where a flat smile would have that delta.
    place = np.arcsinh(deviation / 2 - z)
    slope = -np.exp(-z * z / 2) / np.sqrt(2 * np.pi) * np.cosh(place)
    low, high = np.full((2, len(days)), [[-_REACH], [_REACH]])
    (strike, vol, miss, step), rows = np.full((4, len(days)), np.nan), np.arange(len(days))
    for _ in range(_MOST_STEPS):
        if not len(rows):
            break
        before = miss.copy()
        strike[rows] = (forward * np.exp(deviation * np.sinh(place)))[rows]
        vol[rows] = fit.vol(strike[rows], years[rows], threads)
        miss[rows] = (
            _delta(fit, delta[rows] > 0, strike[rows], years[rows], vol[rows], threads)
            - delta[rows]
        )
        low, high = np.where(miss > 0, [place, high], [low, place])
        with np.errstate(all="ignore"):
            slope = np.where((secant := (miss - before) / step) < 0, secant, slope)
        aim = place - miss / slope
        step = np.where((aim > low) & (aim < high), aim, (low + high) / 2) - place
        rows = np.flatnonzero((np.abs(miss) > _CLOSE) & (high - low > _CLOSE))
        place[rows] += step[rows]
    strike, vol = np.where(np.abs(miss) < _MET, [strike, vol], np.nan)
    error = vol * fit.relative_error(strike, years)
    return {"days": days, "delta": delta, "strike": strike, "vol": vol, "error": error}


def _delta(
    fit: Fit, is_call: Any, strike: Floats, years: Floats, vol: Floats, threads: int | None
) -> Floats:
    """Of the European option: by the share, or by the future of its own expiry."""
    market = fit.carry.market(vol)
    if fit.carry.is_future:
        terms = fit.carry.terms(years)
        market = Market(terms.forward, -np.log(terms.discount) / years, vol, future=True)
    option = Option(np.where(is_call, "call", "put"), strike, years)
    return np.asarray(greeks(option, market, threads=threads).delta)
