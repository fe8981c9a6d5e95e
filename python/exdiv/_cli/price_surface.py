"""`exdiv price --surface`: a saved surface as a book's market and clock."""

from __future__ import annotations

from datetime import datetime, time
from zoneinfo import ZoneInfo

import numpy as np

from exdiv._book.smile import Smile
from exdiv._values.years import years
from exdiv.chain import Surface
from exdiv.chain._market.calendar import CALENDARS


def load(path: str) -> tuple[Smile, dict[str, str]]:
    """The second value is what the report says of it."""
    surface = Surface.load(path)
    _, date, clock = surface._fit.moment()
    now = datetime.combine(date, time.fromisoformat(clock))
    contracts = surface._fit.contracts
    exchange = CALENDARS[contracts.loc[contracts["years"] > 0, "calendar"].iloc[0]]
    listed = surface._fit.expiries.groupby("expiry")["years"].max()

    def years_to(expiry: datetime) -> float:
        """A date alone ends when the surface's own contracts of that date do, or at the close."""
        if expiry.tzinfo is not None:
            if not exchange.zone:
                raise ValueError("the surface has no time zone, so give the expiries without one")
            return float(
                years(now, expiry.astimezone(ZoneInfo(exchange.zone)).replace(tzinfo=None))
            )
        if expiry.time() != time():
            return float(years(now, expiry))
        if expiry in listed.index:
            return float(listed[expiry])
        day = exchange.trading_day(np.array([expiry], "datetime64[D]"))
        return float(np.squeeze(years(now, day + exchange.close_on(day))))

    told = {
        "surface": f"{surface._name()} {clock}, from which expiries count; "
        f"its spot of {surface.spot:.6g} serves where none is given",
        "Greeks": "delta holds fixed the local volatility, as a function of share price and time, "
        "and so does another spot; vega shifts it in parallel",
    }
    return Smile(surface.market(), years_to), told
