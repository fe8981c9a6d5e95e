"""The warning that a result missed its tolerance."""

from contextvars import ContextVar

from exdiv._values.base import public
from exdiv._values.messages import warn

_FAR_OFF = 1e-3  # as in batch/shortfall.hpp

# While it holds a list, each shortfall's rows and worst error go there, and give no warning.
SHORTFALLS: ContextVar[list[tuple[int, float]] | None] = ContextVar("shortfalls", default=None)


@public
class AccuracyWarning(UserWarning):
    """`Auto` could not reach its tolerance, a tree or `HighOrder` is far off at its size, or the
    steps of a `MonteCarlo` may bias it by more than its standard error."""


def warn_of_shortfall(rows: int, worst_row: int, worst_error: float) -> None:
    """Called by the core, from within the method of a question."""
    if (kept := SHORTFALLS.get()) is not None:
        kept.append((rows, worst_error))
        return
    far_off = "; that is far off, so refine the method or try another"
    message = (
        f"{rows} option(s) may miss the tolerance; the worst, at index {worst_row}, has an "
        f"estimated error of {worst_error:.1e} × max(spot, strike)"
        + (far_off if worst_error > _FAR_OFF else "")
    )
    warn(message, message, AccuracyWarning)
