"""Asks a question of many rows, so that one row's refusal does not cost the others their answer."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from exdiv._values.errors import InputError
from exdiv._values.rows import REPORT_EVERY_REFUSAL


def answer_rows(
    rows: NDArray[np.intp],
    answer: Callable[[NDArray[np.intp]], None],
    refusal: type[ValueError] = ValueError,
) -> dict[int, str]:
    """Call `answer` on all the rows that it accepts. Returns why it refused each of the others.

    A `refusal` that names no row is one of them all. Any other error is raised.
    """
    refused: dict[int, str] = {}
    token = REPORT_EVERY_REFUSAL.set(True)
    try:
        while len(rows):
            try:
                answer(rows)
                break
            except refusal as error:
                named = error.reasons if isinstance(error, InputError) else {}
                if not named or max(named) >= len(rows):
                    named = dict.fromkeys(range(len(rows)), str(error))
                refused |= {int(rows[place]): reason for place, reason in named.items()}
                rows = np.delete(rows, list(named))
    finally:
        REPORT_EVERY_REFUSAL.reset(token)
    return refused
