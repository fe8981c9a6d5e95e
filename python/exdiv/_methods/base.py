"""What a method must do to stand behind the questions."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from exdiv import _core
from exdiv._core import auto
from exdiv._methods import bumps
from exdiv._values.base import Value
from exdiv._values.fields import Floats
from exdiv._values.results import Greeks
from exdiv._values.rows import Rows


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

    def _sensitivities(self, rows: Rows, threads: int) -> Floats:
        """Shape (rows, 11). A certain outcome leaves no room for a bump, and is the same by every
        method, so `Auto` differentiates it."""
        if rows.vol is None:
            raise ValueError("the sensitivities need a vol, and the market has none; use greeks")
        certain = bumps.is_certain(rows)
        table = bumps.Bumps(self, rows, ~certain, threads).table()
        if certain.any():
            book = bumps.moved(rows, certain).book()
            table[certain, 6:] = (
                auto.Auto(1e-6).sensitivities(book, threads).reshape(-1, 11)[certain, 6:]
            )
        return table

    def _bump(self) -> float:
        """The step of `_sensitivities`, as a share of the volatility, the dividends and the time.
        This one is wide enough to see through ripples and noise."""
        return 0.1

    def _price_at_yield(self, rows: Rows, shift: float, threads: int) -> Floats:
        dividend_yield = bumps.shifted(rows, rows.market.dividend_yield, shift)
        return self._price(bumps.moved(rows, True, dividend_yield=dividend_yield), threads)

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
