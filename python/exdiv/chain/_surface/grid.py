"""Strikes and volatilities at the maturities and deltas of OptionMetrics' IvyDB."""

from __future__ import annotations

import numpy as np

from exdiv._questions.pricing import greeks
from exdiv._values.fields import Floats
from exdiv._values.market import Market
from exdiv._values.option import Option
from exdiv.chain._surface.fit import Fit

_DAYS = (10, 30, 60, 91, 122, 152, 182, 273, 365, 547, 730)
_PERCENTS = (*range(-90, -9, 5), *range(10, 91, 5))
_REACH = 3.5  # In asinh of standard deviations.
_HALVINGS = 26
_MET = 1e-4


def standard_grid(fit: Fit, threads: int | None) -> dict[str, Floats]:
    """By bisection, since delta falls with the strike. A delta that no strike has gets NaN."""
    days, delta = np.repeat(_DAYS, len(_PERCENTS)), np.tile(_PERCENTS, len(_DAYS)) / 100
    years, kind = days / 365, np.where(delta < 0, "put", "call")
    terms = fit.carry.terms(years)
    deviation = np.minimum(np.sqrt(fit.variance(np.zeros(len(years)), years)), 1.0)

    def market(vol: Floats) -> Market:
        if fit.carry.is_future:
            return Market(terms.forward, -np.log(terms.discount) / years, vol, future=True)
        return fit.carry.market(vol)

    place = np.zeros(len(years))
    for step in _REACH / 2.0 ** np.arange(1, _HALVINGS + 1):
        strike = terms.forward * np.exp(deviation * np.sinh(place))
        vol = fit.vol(strike, years, threads)
        miss = greeks(Option(kind, strike, years), market(vol), threads=threads).delta - delta
        place += step * np.sign(miss)
    strike, vol = np.where(np.abs(miss) < _MET, [strike, vol], np.nan)
    return {"days": days, "delta": delta, "strike": strike, "vol": vol}
