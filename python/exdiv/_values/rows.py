"""An option and a market, broadcast together and flattened into rows."""

from __future__ import annotations

import math
from contextvars import ContextVar
from typing import Any

import numpy as np

from exdiv import _core
from exdiv._values import fields
from exdiv._values.fields import Floats, Numbers, Shape
from exdiv._values.local_vol import LocalVol
from exdiv._values.market import DIVIDEND_MODELS, Curve, Market
from exdiv._values.option import Bermudan, Option

# While it is set, the core goes past a refused row, and its one error names them all.
REPORT_EVERY_REFUSAL = ContextVar("report_every_refusal", default=False)


def core_book(size: int, option: tuple[Any, ...], market: tuple[Any, ...]) -> _core.Book:
    """From columns in the order that `Rows` gives them."""
    book = _core.Book(size, option, market)
    if REPORT_EVERY_REFUSAL.get():
        book.keep_refusals()
    return book


class Rows:
    """What a method is asked about. With `quotes` the market's volatility is left out."""

    def __init__(self, option: Option, market: Market, quotes: Numbers | None = None) -> None:
        if not isinstance(option, Option):
            raise TypeError(f"option must be an exdiv.Option; got {type(option).__name__}")
        if not isinstance(market, Market):
            advice = "; its market() gives one" if hasattr(market, "market") else ""
            raise TypeError(f"market must be an exdiv.Market; got {type(market).__name__}{advice}")
        self.option = option
        self.market = market
        self.vol = market.vol if quotes is None else None
        shapes = option._shapes | market._shapes | fields.array_shapes(vol=self.vol, price=quotes)
        self.shape: Shape = fields.common_shape(shapes)
        self.size = math.prod(self.shape)

    def require_one(self, question: str) -> None:
        if self.size != 1:
            raise ValueError(f"{question} takes one option; got the shape {self.shape}")

    def column(self, values: Numbers) -> Numbers:
        """One value for all the rows, or a flat array with one for each."""
        return values if isinstance(values, float) else self.full_column(values)

    def full_column(self, values: Numbers) -> Floats:
        """A flat array with a value for each row. It may be a read-only view."""
        if isinstance(values, float):
            return np.full(self.size, values)
        if values.shape != self.shape:
            values = np.broadcast_to(values, self.shape)
        return values.ravel()

    def book(self) -> _core.Book:
        """The rows as the core reads them."""
        return core_book(self.size, self._option_columns(), self._market_columns())

    def _option_columns(self) -> tuple[Any, ...]:
        option = self.option
        columns = map(self.column, (option._sign, option.strike, option.expiry, option._style))
        times = option.exercise.times if isinstance(option.exercise, Bermudan) else ()
        return *columns, times, self._barrier_columns()

    def _barrier_columns(self) -> tuple[Any, ...] | None:
        barrier = self.option.barrier
        if barrier is None:
            return None
        count = barrier.monitoring if isinstance(barrier.monitoring, int) else 0
        times = barrier.monitoring if isinstance(barrier.monitoring, tuple) else ()
        return *map(self.column, (*barrier._terms(), barrier.rebate)), count, times

    def _market_columns(self) -> tuple[Any, ...]:
        market, table = self.market, self.market._table
        vol = math.nan if self.vol is None or isinstance(self.vol, LocalVol) else self.vol
        terms = (market.spot, market.rate, vol, market._yield, table.first, table.count_)
        return (
            *[(t.times, t.values) if isinstance(t, Curve) else self.column(t) for t in terms],
            table.rows,
            DIVIDEND_MODELS.index(market.dividend_model),
            self.vol._native if isinstance(self.vol, LocalVol) else None,
        )
