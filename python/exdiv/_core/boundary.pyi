import numpy as np
from numpy.typing import NDArray

from exdiv._core import Book

def trace(
    book: Book, /
) -> tuple[NDArray[np.float64], NDArray[np.float64], NDArray[np.float64]]: ...
