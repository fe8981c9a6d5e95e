"""A book on a surface, whose market and clock then serve every row."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd

from exdiv._book.terms import BOOK_NAMES, option_of
from exdiv._files.columns import Columns
from exdiv._files.habits import Habits
from exdiv._values.fields import LIMITS, Floats
from exdiv._values.market import Market
from exdiv._values.option import Option

# Changing any of these would leave the local volatility at odds with the quotes.
FIXED = ("rate", "vol", "dividend_yield", "dividends", "dividend_model", "future")
SURFACE_NAMES = BOOK_NAMES | {
    "expiry": BOOK_NAMES["expiry"] + " expiry_date expiration expiration_date"
}


@dataclass(frozen=True)
class SurfaceMarket:
    spot: float
    special_times: Floats  # Of the special dividends, which lower strikes and barriers.
    # The market of the share less that many of them, and how far they lower a strike.
    market_after: Callable[[int], tuple[Market, float]]
    years_to: Callable[[datetime], float]  # From the quotes; negative if that has passed.
    is_american: bool  # Whether the quotes were.

    def numbers(
        self, columns: Columns, habits: Habits, places: Mapping[str, int]
    ) -> dict[str, Floats]:
        """The spot and the expiry of each row. One that gives more of the market is at fault."""
        for field in FIXED:
            for row in np.flatnonzero(columns.texts(places.get(field)) != ""):
                columns.blame(row, f"the surface sets the {field}, so leave that out")
        spots, place = columns.numbers(places.get("spot")), places["expiry"]

        def years(text: str) -> float | None:
            number = habits.number(place, text)
            if number is not None and number <= LIMITS["expiry"]:
                return number
            moment = habits.moment(place, text)
            left = None if moment is None else self.years_to(moment)
            return None if left is None or left < 0 else left

        what = "a number of years, or a date that is not before the surface's quotes"
        return {
            "spot": np.where(np.isnan(spots), self.spot, spots),
            "expiry": columns.parsed(place, years, np.nan, np.float64, what),
        }

    def specials_before(self, expiry: Floats) -> Any:
        """Rows that differ in this count cannot share one market."""
        return self.special_times.searchsorted(expiry, "right")

    def option_and_market(self, terms: pd.DataFrame) -> tuple[Option, Market]:
        market, lowering = self.market_after(int(self.specials_before(terms["expiry"].iloc[0])))
        lowered = {name: terms[name] - lowering for name in ("strike", "barrier", "barrier_upper")}
        spot = terms["spot"].to_numpy() - (self.spot - market.spot)
        return option_of(terms.assign(**lowered)), replace(market, spot=spot)
