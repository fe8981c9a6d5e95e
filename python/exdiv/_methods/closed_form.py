"""The method that uses a formula."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from exdiv._analytic import inversion, routes
from exdiv._methods.base import Method
from exdiv._values.base import public
from exdiv._values.fields import Floats
from exdiv._values.rows import Rows


@public
@dataclass(frozen=True, eq=False, repr=False)
class ClosedForm(Method):
    """Prices by an exact formula, or refuses. It runs in NumPy, on one thread.

    - European options with a yield, proportional dividends, escrowed cash dividends and curves;
      in the spot model, with cash on one date.
    - American calls with one ex-date, no yield and no negative rate, and American options that
      are never exercised early.
    - European options with continuous single or double barriers and rebates, but no discrete
      dividends or curves.
    """

    @classmethod
    def _features(cls) -> list[str]:
        return [
            "American exercise",
            "proportional dividends",
            "cash dividends (spot)",
            "cash dividends (escrowed)",
            "continuous barriers",
            "double barriers",
            "knock-in barriers",
            "curves",
        ]

    def _bump(self) -> float:
        return 5e-4

    def _price(self, rows: Rows, threads: int) -> Floats:
        return self._price_at_yield(rows, 0.0, threads)

    def _price_at_yield(self, rows: Rows, shift: float, threads: int) -> Floats:
        """Each row keeps its formula, though an American one may have none at that yield."""
        prices = np.full(rows.size, np.nan)
        for terms in routes.admitted(rows):
            moved = terms.replace(dividend_yield=terms.dividend_yield.shifted(shift))
            prices[terms.row] = routes.price(moved)
        return prices

    def _greeks(self, rows: Rows, threads: int) -> Floats:
        table = np.full((rows.size, 6), np.nan)
        for terms in routes.admitted(rows):
            table[terms.row] = routes.greeks(terms)
        return table

    def _implied_vol(
        self, rows: Rows, quotes: Floats, threads: int
    ) -> tuple[Floats, NDArray[np.uint8]]:
        vols = np.full(rows.size, np.nan)
        statuses = np.full(rows.size, inversion.MISSING, dtype=np.uint8)
        expired = rows.full_column(rows.option.expiry) == 0
        for terms in routes.admitted(rows):
            statuses[terms.row[expired[terms.row]]] = inversion.EXPIRED
            live = terms[~expired[terms.row] & ~np.isnan(quotes[terms.row])]
            vols[live.row], statuses[live.row] = inversion.invert(live, quotes[live.row])
        return vols, statuses
