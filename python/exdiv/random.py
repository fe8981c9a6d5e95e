"""The random numbers behind `MonteCarlo`. Each function is pure: a seed fixes its whole stream."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from exdiv._core import random as _native
from exdiv._values import fields as _fields

__all__ = ["lcg_normals", "lcg_states", "lcg_uniforms", "normals"]

_MOST_NUMBERS = 250_000_000  # 2 GB
_LARGEST_WORD = 2**64 - 1


def lcg_states(count: int, *, seed: int = 1, skip: int = 0) -> NDArray[np.int64]:
    """The states x₁, x₂, … of the generator x ← 39373 x mod (2³¹ − 1).

    Parameters
    ----------
    count
        How many, up to 250 million.
    seed
        x₀, from 1 to 2³¹ − 2. It is not itself an output.
    skip
        How many states to pass over first. The time this takes is logarithmic in it.
    """
    return _native.lcg_states(*_lcg_arguments(seed, skip, count)).astype(np.int64)


def lcg_uniforms(count: int, *, seed: int = 1, skip: int = 0) -> NDArray[np.float64]:
    """`lcg_states` over 2³¹ − 1: uniforms strictly between 0 and 1."""
    return _native.lcg_states(*_lcg_arguments(seed, skip, count)) / _native.LCG_MODULUS


def lcg_normals(count: int, *, seed: int = 1, skip: int = 0) -> NDArray[np.float64]:
    """Standard normals from `lcg_uniforms`, by Marsaglia and Bray's polar method.

    A pair of uniforms outside the unit disc is dropped, so `skip` counts uniforms, not normals.
    With `generator="lcg"` and m steps, path i of `MonteCarlo` uses normals i m to i m + m − 1.
    """
    return _native.lcg_normals(*_lcg_arguments(seed, skip, count))


def normals(
    paths: int, steps: int = 1, *, seed: int = 1, first_path: int = 0
) -> NDArray[np.float64]:
    """The standard normals of `MonteCarlo`'s default generator, in the shape (paths, steps).

    The generator is Philox-4×32-10, which is counter-based: a number depends only on the seed
    (from 0 to 2⁶⁴ − 1), its path and its step. So `first_path` splits a run at no cost.
    """
    paths = _fields.count("paths", paths, 0, _MOST_NUMBERS)
    steps = _fields.count("steps", steps, 1, _MOST_NUMBERS // max(paths, 1))
    seed = _fields.count("seed", seed, 0, _LARGEST_WORD)
    first_path = _fields.count("first_path", first_path, 0, _LARGEST_WORD - paths)
    return _native.philox_normals(seed, first_path, paths, steps).reshape(paths, steps)


def _lcg_arguments(seed: int, skip: int, count: int) -> tuple[int, int, int]:
    return (
        _fields.count("seed", seed, 1, _native.LCG_MODULUS - 1),
        _fields.count("skip", skip, 0, _LARGEST_WORD),
        _fields.count("count", count, 0, _MOST_NUMBERS),
    )
