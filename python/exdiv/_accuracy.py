"""The warning that a result missed its tolerance."""

import warnings

from exdiv._values.base import public


@public
class AccuracyWarning(UserWarning):
    """The engine reached its finest resolution before it reached the tolerance."""


def warn_of_shortfall(rows: int, worst_row: int, worst_error: float) -> None:
    """Called by the core, from within the method of a question."""
    warnings.warn(
        f"{rows} option(s) may miss the tolerance; the worst, at index {worst_row}, has an "
        f"estimated error of {worst_error:.1e} × max(spot, strike)",
        AccuracyWarning,
        stacklevel=4,
    )
