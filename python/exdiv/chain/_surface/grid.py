"""Strikes and volatilities at the maturities and deltas of OptionMetrics' IvyDB."""

from __future__ import annotations

import numpy as np
import pandas as pd

from exdiv._questions.pricing import greeks
from exdiv._values.fields import Floats
from exdiv._values.market import Market
from exdiv._values.option import Option
from exdiv.chain._surface.conversion import vols_of
from exdiv.chain._surface.forwards import Forwards
from exdiv.chain._surface.variance import Variance

_DAYS = (10, 30, 60, 91, 122, 152, 182, 273, 365, 547, 730)
_PERCENTS = (*range(-90, -9, 5), *range(10, 91, 5))
_REACH = 3.5  # In asinh of standard deviations.
_HALVINGS = 26
_MET = 1e-4


def standard_grid(variance: Variance, forwards: Forwards, threads: int | None) -> pd.DataFrame:
    """By bisection, since delta falls with the strike. A delta that no strike has gets NaN."""
    days, delta = np.repeat(_DAYS, len(_PERCENTS)), np.tile(_PERCENTS, len(_DAYS)) / 100
    years, kind = days / 365, np.where(delta < 0, "put", "call")
    terms = forwards.terms(years)
    deviation = np.minimum(np.sqrt(variance(np.zeros(len(years)), years)), 1.0)

    def market(vol: Floats) -> Market:
        if forwards.future:
            return Market(terms.forward, -np.log(terms.discount) / years, vol, future=True)
        return forwards.market(vol)

    place = np.zeros(len(years))
    for step in _REACH / 2.0 ** np.arange(1, _HALVINGS + 1):
        strike = terms.forward * np.exp(deviation * np.sinh(place))
        vol = vols_of(variance, forwards, strike, years, threads)
        miss = greeks(Option(kind, strike, years), market(vol), threads=threads).delta - delta
        place += step * np.sign(miss)
    strike, vol = np.where(np.abs(miss) < _MET, [strike, vol], np.nan)
    return pd.DataFrame({"days": days, "delta": delta, "strike": strike, "vol": vol})
