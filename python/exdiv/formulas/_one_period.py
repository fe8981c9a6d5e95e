"""Replication, state prices and arbitrage when a share has two possible prices."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from exdiv._values import fields
from exdiv._values.base import Value
from exdiv._values.fields import LIMITS, Numbers

_Class = TypeVar("_Class", bound=type)


def _public(cls: _Class) -> _Class:
    cls.__module__ = "exdiv.formulas"
    return cls


def _numbers(value: object) -> Numbers:
    return fields.as_numbers("result", value)


@_public
@dataclass(frozen=True, eq=False, repr=False)
class Arbitrage(Value):
    """A trade that pays `profit` today and is worth nothing in either state.

    Attributes
    ----------
    options, shares
        The numbers bought; negative if sold.
    cash
        Lent today; negative if borrowed.
    profit
        Left over today. It is zero, and so is every position, at the fair price.
    """

    options: Numbers
    shares: Numbers
    cash: Numbers
    profit: Numbers


@_public
@dataclass(frozen=True, eq=False, repr=False)
class Replication(Value):
    """The portfolio that pays what an option pays in both states.

    Attributes
    ----------
    price
        Its cost today, which is the option's fair price.
    shares
        The number held, which is the option's delta.
    bonds
        The number of bonds that pay 1 at the end of the period; negative if sold.
    cash
        What those bonds cost today.
    """

    price: Numbers
    shares: Numbers
    bonds: Numbers
    cash: Numbers

    def arbitrage(self, quote: ArrayLike) -> Arbitrage:
        """Sell one option quoted above `price` and buy this portfolio; if below, the reverse."""
        quotes = fields.bounded("quote", quote, -LIMITS["money"], LIMITS["money"])
        fields.common_shape(fields.array_shapes(price=self.price, quote=quotes))
        gap = quotes - self.price
        rounding = 1e-14 * (np.abs(self.price) + np.abs(self.cash))
        side = np.sign(gap) * (np.abs(gap) > rounding)
        positions = (-side, side * self.shares, side * self.cash, side * gap)
        return Arbitrage(*(_numbers(position + 0.0) for position in positions))


@_public
@dataclass(frozen=True, init=False, eq=False, repr=False)
class OnePeriod(Value):
    """A share that ends a period at `up` or at `down` times its `spot`, and a bond.

    Parameters
    ----------
    spot
        Today's share price.
    up, down
        Factors such as 1.1 and 0.9, with 0 < down < up.
    rate
        A continuously compounded decimal a year.
    period
        In years.
    """

    spot: Numbers
    up: Numbers
    down: Numbers
    rate: Numbers
    period: Numbers

    def __init__(
        self,
        spot: ArrayLike,
        up: ArrayLike,
        down: ArrayLike,
        rate: ArrayLike = 0.0,
        period: ArrayLike = 1.0,
    ) -> None:
        self._set(
            spot=fields.money("spot", spot, positive=True),
            up=fields.money("up", up, positive=True),
            down=fields.money("down", down, positive=True),
            rate=fields.bounded("rate", rate, -LIMITS["rate"], LIMITS["rate"]),
            period=fields.bounded("period", period, 0, LIMITS["expiry"]),
        )
        fields.common_shape(fields.array_shapes(**self._arguments()))
        fields.bounded("rate × period", self.rate * self.period, -100, 100)
        if np.any(self.up <= self.down):
            fields.refuse("up", "above down", self.up, self.up <= self.down)

    @property
    def is_arbitrage_free(self) -> bool | NDArray[np.bool_]:
        """Whether down < e^(rate × period) < up. If not, one asset beats the other for sure."""
        growth = self._growth()
        return (self.down < growth) & (growth < self.up)

    @property
    def probability(self) -> Numbers:
        """The risk-neutral probability of `up`. Raises ValueError if there is an arbitrage."""
        growth = self._growth()
        if np.any(wrong := growth >= self.up):
            rule = "above e^(rate × period), or shorting the share to lend is an arbitrage"
            fields.refuse("up", rule, self.up, wrong)
        if np.any(wrong := growth <= self.down):
            rule = "below e^(rate × period), or borrowing to buy the share is an arbitrage"
            fields.refuse("down", rule, self.down, wrong)
        return (growth - self.down) / (self.up - self.down)

    @property
    def state_prices(self) -> tuple[Numbers, Numbers]:
        """Today's prices of 1 paid only if the share goes up, and only if it goes down."""
        probability, growth = self.probability, self._growth()
        return probability / growth, (1 - probability) / growth

    def replicate(self, value_up: ArrayLike, value_down: ArrayLike) -> Replication:
        """The portfolio that is worth these two amounts at the end of the period."""
        high = fields.bounded("value_up", value_up, -LIMITS["money"], LIMITS["money"])
        low = fields.bounded("value_down", value_down, -LIMITS["money"], LIMITS["money"])
        fields.common_shape(fields.array_shapes(**self._arguments(), value_up=high, value_down=low))
        if_up, if_down = self.state_prices
        shares = (high - low) / (self.spot * (self.up - self.down))
        bonds = (self.up * low - self.down * high) / (self.up - self.down)
        parts = np.broadcast_arrays(
            if_up * high + if_down * low, shares, bonds, bonds / self._growth()
        )
        return Replication(*map(_numbers, parts))

    def _growth(self) -> Numbers:
        return _numbers(np.exp(self.rate * self.period))
