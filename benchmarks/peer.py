"""QuantLib on a book, timing `NPV()` alone."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import QuantLib as ql
from numpy.typing import NDArray

TODAY = ql.Date(2, 1, 2026)
Engine = Callable[[Any, Any], Any]  # of a process and a dividend schedule


def date_of(years: float) -> Any:
    days = round(years * 365)
    if abs(days - years * 365) > 1e-6:
        raise ValueError(f"QuantLib needs whole days; got {years} years")
    return TODAY + days


def process(spot: float, rate: float, dividend_yield: float, vol: float) -> Any:
    ql.Settings.instance().evaluationDate = TODAY
    day_count = ql.Actual365Fixed()
    return ql.BlackScholesMertonProcess(
        ql.QuoteHandle(ql.SimpleQuote(spot)),
        ql.YieldTermStructureHandle(ql.FlatForward(TODAY, dividend_yield, day_count)),
        ql.YieldTermStructureHandle(ql.FlatForward(TODAY, rate, day_count)),
        ql.BlackVolTermStructureHandle(
            ql.BlackConstantVol(TODAY, ql.NullCalendar(), vol, day_count)
        ),
    )


def cash_dividends(text: str) -> Any:
    entries = [entry.split(":") for entry in text.split(";") if entry]
    return ql.DividendVector(
        [date_of(float(t)) for t, _ in entries], [float(d) for _, d in entries]
    )


def finite_differences(size: int) -> Engine:
    """On 100 steps and 100 nodes, its default, this is the yardstick QL100."""
    return lambda dynamics, dividends: ql.FdBlackScholesVanillaEngine(
        dynamics, dividends, size, size
    )


def fixed_point(dynamics: Any, _dividends: Any) -> Any:
    return ql.QdFpAmericanEngine(dynamics, ql.QdFpAmericanEngine.fastScheme())


def price(book: pd.DataFrame, engine: Engine) -> tuple[NDArray[np.float64], float]:
    """The American prices, and the seconds for each."""
    prices, seconds = [], 0.0
    for row in book.itertuples():
        dynamics = process(row.spot, row.rate, row.dividend_yield, row.vol)
        side = ql.Option.Call if row.kind == "call" else ql.Option.Put
        option = ql.VanillaOption(
            ql.PlainVanillaPayoff(side, row.strike), ql.AmericanExercise(TODAY, date_of(row.expiry))
        )
        option.setPricingEngine(engine(dynamics, cash_dividends(row.dividends)))
        start = time.thread_time()
        prices.append(option.NPV())
        seconds += time.thread_time() - start
    return np.array(prices), seconds / len(book)
