"""A made-up chain, for the demo."""

from __future__ import annotations

import itertools

import numpy as np
import pandas as pd

from exdiv._questions.pricing import price
from exdiv.chain._market.calendar import years_to_expiry
from exdiv.chain._market.financing import Financing
from exdiv.chain._reading.reader import Reader
from exdiv.chain._reading.settings import Settings

_RATE = 0.04
_SPOT = 100.0
_DATE = "2026-03-12"
_EXPIRIES = ("2026-03-20", "2026-04-17", "2026-06-18", "2026-09-18", "2027-03-19")
_EX_DATES = ("2026-03-13", "2026-06-12", "2026-09-11", "2026-12-11", "2027-03-12")


def financing() -> Financing:
    return Financing(_RATE, pd.DataFrame({"ticker": "DEMO", "ex_date": _EX_DATES, "amount": 0.9}))


def chain() -> pd.DataFrame:
    """American options priced on a skewed smile, with a spread, in whole cents."""
    terms = itertools.product(_EXPIRIES, np.arange(75, 126, 2.5), ("call", "put"))
    quotes = pd.DataFrame(terms, columns=["expiry", "strike", "kind"])
    quotes = quotes.assign(underlying="DEMO", date=_DATE, spot=_SPOT, bid=0.0, ask=0.0)
    (standard,) = Reader(quotes, Settings())
    ((_, contracts),) = financing().batches(
        standard.assign(years=years_to_expiry(standard), borrow=0.0)
    )
    moneyness = np.log(contracts.strike / contracts.forward()) / contracts.years**0.3
    vol = 0.23 + 0.04 * np.exp(-3 * contracts.years) - 0.16 * moneyness + 0.3 * moneyness**2
    value = price(contracts.option(), contracts.market(vol))
    half_spread = 0.01 + 0.008 * value
    bid = np.maximum(np.floor(100 * (value - half_spread)), 0) / 100
    return quotes.assign(bid=bid, ask=np.ceil(100 * (value + half_spread)) / 100)
