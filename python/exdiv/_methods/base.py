"""What a method must do to stand behind the questions."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from exdiv import _core
from exdiv._results import Greeks
from exdiv._rows import Rows
from exdiv._values.base import Value
from exdiv._values.fields import Floats


class Method(Value, ABC):
    """Answers are flat, an entry for each row. `threads` is 0 for every core."""

    @classmethod
    @abstractmethod
    def _features(cls) -> list[str]:
        """The names of what the method supports, as in `model/features.cpp`."""

    @abstractmethod
    def _price(self, rows: Rows, threads: int) -> Floats: ...

    @abstractmethod
    def _greeks(self, rows: Rows, threads: int) -> Floats:
        """Shape (rows, 6): price, delta, gamma, theta, vega, rho."""

    @abstractmethod
    def _implied_vol(
        self, rows: Rows, quotes: Floats, threads: int
    ) -> tuple[Floats, NDArray[np.uint8]]:
        """The volatilities, and each status as its place in `STATUSES`."""

    def _solve(self, rows: Rows) -> Any:
        """For one row, a value with `.price` and the method's own detail; by default its Greeks."""
        return Greeks(*self._greeks(rows, 0)[0].tolist())

    def _needs_vol(self) -> bool:
        return True


class CoreMethod(Method):
    """A method that the C++ core carries out."""

    @abstractmethod
    def _native(self) -> _core._Method: ...

    def _price(self, rows: Rows, threads: int) -> Floats:
        return self._native().price(rows.book(), threads)

    def _greeks(self, rows: Rows, threads: int) -> Floats:
        return self._native().greeks(rows.book(), threads).reshape(-1, 6)

    def _implied_vol(
        self, rows: Rows, quotes: Floats, threads: int
    ) -> tuple[Floats, NDArray[np.uint8]]:
        return self._native().implied_vol(rows.book(), quotes, threads)
