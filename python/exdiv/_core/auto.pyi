import numpy as np
from numpy.typing import NDArray

from exdiv._core import Book, _Method

class Auto(_Method):
    def __init__(self, tolerance: float, /) -> None: ...

def reference_prices(book: Book, /) -> NDArray[np.float64]: ...
