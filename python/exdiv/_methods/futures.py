"""Rho with a futures price held fixed. A method's own rho moves the rate but not the yield."""

from __future__ import annotations

import numpy as np

from exdiv._methods.base import Method
from exdiv._methods.bumps import moved, shifted
from exdiv._values.fields import Floats, Numbers
from exdiv._values.rows import Rows

_SHIFT = 1e-4  # Less would magnify the method's error; more would show the curvature.


def rho_on_future(rows: Rows, method: Method, prices: Numbers, threads: int) -> Floats:
    """The rate only discounts, so for what is paid at expiry rho is −T × price."""
    option, rate = rows.option, rows.market.rate
    rho: Floats = -rows.full_column(option.expiry) * prices
    paid_early = rows.full_column(option._style) != 0
    if option.barrier is not None:
        paid_early |= rows.full_column(option.barrier.rebate) > 0
    if not paid_early.any():
        return rho

    def at(by: float) -> Floats:
        return method._price(moved(rows, paid_early, rate=shifted(rows, rate, by)), threads)

    return np.where(paid_early, (at(_SHIFT) - at(-_SHIFT)) / (2 * _SHIFT), rho)
