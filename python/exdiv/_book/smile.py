"""A book on a surface, whose market and clock then serve every row."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np
import pandas as pd

from exdiv._book.terms import BOOK_NAMES
from exdiv._files.columns import Columns
from exdiv._files.habits import Habits
from exdiv._values.fields import LIMITS, Floats
from exdiv._values.market import Market

# Changing any of these would leave the local volatility at odds with the quotes.
FIXED = ("rate", "vol", "dividend_yield", "dividends", "dividend_model", "future")
SMILE_NAMES = BOOK_NAMES | {
    "expiry": BOOK_NAMES["expiry"] + " expiry_date expiration expiration_date"
}


@dataclass(frozen=True)
class Smile:
    """`years_to` gives the time from the quotes to an expiry: negative if that has passed."""

    market: Market
    years_to: Callable[[datetime], float]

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
            "spot": np.where(np.isnan(spots), self.market.spot, spots),
            "expiry": columns.parsed(place, years, np.nan, np.float64, what),
        }

    def market_of(self, terms: pd.DataFrame) -> Market:
        return replace(self.market, spot=terms["spot"].to_numpy())
