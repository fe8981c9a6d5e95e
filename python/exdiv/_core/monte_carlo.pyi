from exdiv._core import _Method

MOST_PATHS: int
MOST_STEPS: int

class MonteCarlo(_Method):
    def __init__(
        self,
        paths: int,
        steps: int | None,
        generator: int,
        seed: int,
        control_variate: bool,
        antithetic: bool,
        bridge: bool,
        keep_paths: int,
        /,
    ) -> None: ...
