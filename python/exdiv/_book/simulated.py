"""A simulation's prices, with their standard errors."""

from __future__ import annotations

import numpy as np

from exdiv._methods.bumps import moved
from exdiv._methods.monte_carlo import MonteCarlo
from exdiv._values.fields import Floats
from exdiv._values.rows import Rows

# From the core's refusals of a row that holds a NaN, and of one whose outcome is certain.
_NOT_SIMULATED = ("nothing can be solved", "nothing to solve")


def simulated(rows: Rows, method: MonteCarlo, threads: int) -> tuple[Floats, Floats]:
    """The error is 0 where the outcome is certain."""
    book, native = rows.book(), method._native()
    prices, errors = np.full((2, rows.size), np.nan)
    for row in range(rows.size):
        try:
            (price, *_), *_ = native.solve(book, row, threads)
            prices[row], errors[row] = price[:2]
        except ValueError as refusal:
            if not any(words in str(refusal) for words in _NOT_SIMULATED):
                raise
    rest = np.isnan(prices)
    prices[rest] = method._price(moved(rows, rest), threads)[rest]
    return prices, np.where(rest, 0 * prices, errors)
