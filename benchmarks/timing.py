"""A time, with the error beside it."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any


@dataclass
class Run:
    seconds: float  # for each option
    error: float  # the worst: of a price over max(spot, strike), or of a volatility


def timed(work: Callable[[], Any], count: int, repeats: int = 5) -> tuple[Any, float]:
    """The result, and the least of several timings over `count`."""
    best = math.inf
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        best = min(best, time.perf_counter() - start)
    return result, best / count
