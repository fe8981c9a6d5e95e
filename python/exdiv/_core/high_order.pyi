from exdiv._core import _Method

LEAST_NODES: int
MOST_NODES: int
MOST_STEPS: int

class HighOrder(_Method):
    def __init__(
        self,
        nodes: int,
        steps: int,
        stretch: float | None,
        s_max: float | None,
        far_boundary: int,
        smoothing: bool,
        /,
    ) -> None: ...
