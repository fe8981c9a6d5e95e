"""From rates as they are quoted to continuously compounded zero rates, Actual/365."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from exdiv._values.fields import Floats

ZERO, PAR, FACTOR = "zero rates", "par yields", "discount factors"
BILL, DEPOSIT = "bill discount rates", "money-market rates"


def zero_rates(years: Floats, quotes: Floats, bases: NDArray[np.str_]) -> Floats:
    """The terms increase. A quote that no rate fits gives NaN."""
    with np.errstate(all="ignore"):
        accrual = quotes * years * 365 / 360
        growth = np.select(
            [bases == FACTOR, bases == BILL, bases == DEPOSIT],
            [-np.log(quotes), -np.log1p(-accrual), np.log1p(accrual)],
            quotes * years,
        )
        for last in np.flatnonzero(bases == PAR):
            growth[last] = _par_growth(years[: last + 1], growth[:last], quotes[last])
        return np.where(bases == ZERO, quotes, growth / years)


def _par_growth(years: Floats, known: Floats, par_yield: float) -> float:
    """The zero rate times the last term at which a bond with that half-yearly coupon costs 1.

    A short first period compounds at the yield, so up to six months the rate is 2 ln(1 + y/2),
    as the Treasury defines it. Forward rates are flat between the terms.
    """
    paid = years[-1] - np.arange(max(math.ceil(2 * years[-1] - 1e-9), 1))[::-1] / 2
    flows = (1 + par_yield / 2) ** (2 * np.diff(paid, prepend=0)) - 1
    flows[-1] += 1
    knots = np.append(0, years)
    fixed = np.interp(paid, knots, [0, *known, 0])
    share = np.interp(paid, knots, [0] * len(years) + [1])
    growth = 0.0
    for _ in range(50):  # Newton's method, on a price that is convex and falls.
        values = flows * np.exp(-fixed - share * growth)
        growth += (step := (values.sum() - 1) / (values @ share))
        if abs(step) < 1e-14:
            return float(growth)
    return math.nan
