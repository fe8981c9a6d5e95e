"""Asks a question of many rows, so that one row's refusal does not cost the others their answer."""

from __future__ import annotations

import re
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

_INDEX = re.compile(r" \(?at index \d+\)?")


def answer_rows(
    rows: NDArray[np.intp], answer: Callable[[NDArray[np.intp]], None]
) -> dict[int, str]:
    """Call `answer` on all the rows that it accepts. Returns why it refused each of the others."""
    if len(rows) == 0:
        return {}
    try:
        answer(rows)
    except ValueError as refusal:
        if len(rows) == 1:
            return {int(rows[0]): _INDEX.sub("", str(refusal))}
    else:
        return {}
    middle = len(rows) // 2
    return answer_rows(rows[:middle], answer) | answer_rows(rows[middle:], answer)
