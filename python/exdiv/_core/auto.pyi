import numpy as np
from exdiv._core import Book, _Method
from numpy.typing import NDArray

class Auto(_Method):
    def __init__(self, tolerance: float, /) -> None: ...

def reference_prices(book: Book, /) -> NDArray[np.float64]: ...
