import numpy as np
from exdiv._core import Book
from numpy.typing import NDArray

def trace(
    book: Book, /
) -> tuple[NDArray[np.float64], NDArray[np.float64], NDArray[np.float64]]: ...
