import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float64]
_Indices = NDArray[np.intp]

def spline_basis(knots: _Floats, places: _Floats, order: int, /) -> _Floats: ...
def spline_values(
    knots: _Floats, coefficients: _Floats, which: _Indices, places: _Floats, order: int, /
) -> _Floats: ...
def judge_ladders(rungs: _Floats, edges: _Indices, /) -> _Floats: ...
