"""A simulation's prices, with their standard errors."""

from __future__ import annotations

import numpy as np

from exdiv._core import NothingToSolve
from exdiv._methods.bumps import moved
from exdiv._methods.monte_carlo import MonteCarlo
from exdiv._values.errors import refuse_rows
from exdiv._values.fields import Floats
from exdiv._values.rows import Rows


def simulated(rows: Rows, method: MonteCarlo, threads: int) -> tuple[Floats, Floats]:
    """The error is 0 where the outcome is certain."""
    book, native = rows.book(), method._native()
    prices, errors = np.full((2, rows.size), np.nan)
    refused = {}
    for row in range(rows.size):
        try:
            (price, *_), *_ = native.solve(book, row, threads)
            prices[row], errors[row] = price[:2]
        except NothingToSolve:  # The row holds a NaN, or its outcome is certain.
            continue
        except ValueError as refusal:
            refused[row] = str(refusal)
    if refused:
        refuse_rows(refused)
    rest = np.isnan(prices)
    prices[rest] = method._price(moved(rows, rest), threads)[rest]
    return prices, np.where(rest, 0 * prices, errors)
