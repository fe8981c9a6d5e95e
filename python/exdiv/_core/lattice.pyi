from exdiv._core import Book, _Method

MOST_STEPS: int

class Binomial(_Method):
    def __init__(
        self,
        steps: int,
        smoothing: bool,
        tolerance: float | None,
        moves: tuple[float, float] | None,
        /,
    ) -> None: ...

class Trinomial(_Method):
    def __init__(self, steps: int, smoothing: bool, tolerance: float | None, /) -> None: ...

def aligned_steps(book: Book, most: int, /) -> list[int]: ...
