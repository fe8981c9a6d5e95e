"""Roots of many functions at once."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from exdiv._analytic.terms import Index
from exdiv._values.fields import Floats

# Takes the rows that are still open, and a point for each.
Functions: TypeAlias = Callable[[Index, Floats], Floats]

_MOST_ITERATIONS = 200


def root_between(function: Functions, a: Floats, b: Floats, tolerance: float) -> Floats:
    """Chandrupatla's method. Without a change of sign it gives `b` if negative, otherwise `a`.

    `a` is the newest point, `b` the other end of the bracket and `c` the point last dropped.
    """
    rows = np.arange(len(a))
    fa, fb = function(rows, a), function(rows, b)
    roots = np.where(fb > 0, a, b)
    going, step = (fa > 0) != (fb > 0), np.full(len(a), 0.5)
    for _ in range(_MOST_ITERATIONS):
        rows = rows[going]
        if not rows.size:
            break
        a, b, fa, fb, step = (column[going] for column in (a, b, fa, fb, step))
        x = a + step * (b - a)
        fx = function(rows, x)
        same = (fx > 0) == (fa > 0)
        c, fc, b, fb = np.where(same, [a, fa, b, fb], [b, fb, a, fa])
        a, fa = x, fx
        roots[rows] = np.where(np.abs(fa) < np.abs(fb), a, b)
        with np.errstate(all="ignore"):  # A flat stretch divides by zero, and is then bisected.
            least = tolerance / np.abs(b - a)
            xi, phi = (a - b) / (c - b), (fa - fb) / (fc - fb)
            parabola = fa / (fb - fc) * (fc / (fb - fa) - (c - a) / (b - a) * fb / (fc - fa))
            trusted = (phi**2 < xi) & ((1 - phi) ** 2 < 1 - xi)
        step = np.clip(np.where(trusted, parabola, 0.5), least, 1 - least)
        going = (least < 0.5) & (fa != 0)
    return roots
