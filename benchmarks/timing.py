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


def timed(
    work: Callable[[], Any],
    count: int,
    repeats: int = 5,
    clock: Callable[[], float] = time.thread_time,
) -> tuple[Any, float]:
    """The result, and the least of several timings over `count`. By default the time is this
    thread's on the processor, which other programs disturb less."""
    best = math.inf
    for _ in range(repeats):
        start = clock()
        result = work()
        best = min(best, clock() - start)
    return result, best / count
