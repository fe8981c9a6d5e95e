from exdiv._core import _Method

MOST_STEPS: int

class HeatEquation(_Method):
    def __init__(
        self,
        steps: int,
        alpha: float,
        scheme: int,
        solver: int,
        omega: float,
        sor_tolerance: float,
        width: float,
        /,
    ) -> None: ...
