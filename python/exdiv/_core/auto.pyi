from exdiv._core import _Method

class Auto(_Method):
    def __init__(self, tolerance: float, /) -> None: ...
