"""The default method."""

from __future__ import annotations

from dataclasses import dataclass

from exdiv._core import auto
from exdiv._methods.base import CoreMethod
from exdiv._values import fields
from exdiv._values.base import public
from exdiv._values.fields import Floats
from exdiv._values.rows import Rows


@public
@dataclass(frozen=True, eq=False, repr=False)
class Auto(CoreMethod):
    """Prices every contract, and chooses a route and a resolution for each.

    Parameters
    ----------
    tolerance
        The price error aimed at, as a share of max(spot, strike), from 1e-4 to 1e-7. Where the
        engine knows that it fell short, it gives an `AccuracyWarning`.
    """

    tolerance: float = 1e-6

    def __post_init__(self) -> None:
        self._set(tolerance=fields.setting("tolerance", self.tolerance, 1e-7, 1e-4))

    @classmethod
    def _features(cls) -> list[str]:
        return auto.Auto.features()

    def _native(self) -> auto.Auto:
        return auto.Auto(self.tolerance)

    def _sensitivities(self, rows: Rows, threads: int) -> Floats:
        return self._native().sensitivities(rows.book(), threads).reshape(-1, 11)
