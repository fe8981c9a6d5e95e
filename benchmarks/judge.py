"""Prices far more accurate than any tolerance, from single solves that have no stopping rule."""

from __future__ import annotations

from typing import Any

import exdiv as xd
import numpy as np
from exdiv._core import auto
from exdiv._values.rows import Rows
from numpy.typing import NDArray

Floats = NDArray[np.float64]


def only(rows: Any, market: xd.Market) -> xd.Market:
    """The market with NaN in the other rows, which then cost nothing."""
    return xd.Market(
        np.where(rows, market.spot, np.nan),
        market.rate,
        market.vol,
        dividend_yield=market.dividend_yield,
        dividends=market.dividends,
        dividend_model=market.dividend_model,
    )


def on_general_route(option: xd.Option, market: xd.Market, level: int) -> Floats:
    """Nodes and steps grow by half with each level. The default tolerance takes about level 4."""
    return auto.prices_on_general_route(Rows(option, market).book(), level)


def prices(option: xd.Option, market: xd.Market, finer: int = 0) -> Floats:
    """The uniform grid as planned for a tolerance of 3e-9, or else the graded grid at level 8.
    Each degree `finer` takes about twice the nodes and steps."""
    found = auto.prices_on_grid(Rows(option, market).book(), 3e-9 / 10**finer)
    if np.isnan(found).any():
        others = on_general_route(option, only(np.isnan(found), market), 8 + 2 * finer)
        found = np.where(np.isnan(found), others, found)
    return found
