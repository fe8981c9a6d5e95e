"""A made-up chain, for the demo."""

from __future__ import annotations

import itertools

import numpy as np
import pandas as pd

from exdiv.chain._implied.market import given_market
from exdiv.chain._model.assumptions import Assumptions
from exdiv.chain._reading.assumptions import read_assumptions
from exdiv.chain._reading.quotes import read_quotes
from exdiv.chain._reading.settings import Settings
from exdiv.chain._reading.snapshots import split_into_snapshots

_RATE = 0.04
_SPOT = 100.0
_DATE = "2026-03-12"
_EXPIRIES = ("2026-03-20", "2026-04-17", "2026-06-18", "2026-09-18", "2027-03-19")
_EX_DATES = ("2026-03-13", "2026-06-12", "2026-09-11", "2026-12-11", "2027-03-12")


def assumptions(threads: int | None = None) -> Assumptions:
    dividends = {"DEMO": dict.fromkeys(_EX_DATES, 0.9)}
    return read_assumptions(Settings(), _RATE, dividends, borrow=0.0, threads=threads)


def chain() -> pd.DataFrame:
    """American options priced on a skewed smile, with a spread, in whole cents."""
    terms = itertools.product(_EXPIRIES, np.arange(75, 126, 2.5), ("call", "put"))
    quotes = pd.DataFrame(terms, columns=["expiry", "strike", "kind"])
    quotes = quotes.assign(underlying="DEMO", date=_DATE, spot=_SPOT, bid=0.0, ask=0.0)
    split, given = split_into_snapshots(read_quotes(quotes, Settings())), assumptions()
    contracts = given_market(split.snapshots[0], given).contracts()[split.rows[0].argsort()]
    moneyness = np.log(contracts.strike / contracts.forward()) / contracts.years**0.3
    vol = 0.23 + 0.04 * np.exp(-3 * contracts.years) - 0.16 * moneyness + 0.3 * moneyness**2
    value = given.engine.price(contracts, vol)
    half_spread = 0.01 + 0.008 * value
    bid = np.maximum(np.floor(100 * (value - half_spread)), 0) / 100
    return quotes.assign(bid=bid, ask=np.ceil(100 * (value + half_spread)) / 100)
