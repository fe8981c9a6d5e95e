"""Replication and arbitrage in one period, after the CS 476 notes."""

from __future__ import annotations

from collections.abc import Iterator

from exdiv._display.table import Table
from exdiv._questions.pricing import price
from exdiv._studies.study import Exhibit, Parameter, Settings, Study, Track
from exdiv._values.market import Market
from exdiv._values.option import Option
from exdiv.formulas import OnePeriod


def _produce(given: Settings, track: Track) -> Iterator[Exhibit]:
    market = OnePeriod(given.spot, given.up, given.down, given.rate, given.period)
    at_expiry = Option(given.kind, given.strike, 0)
    payoffs = [price(at_expiry, Market(given.spot * move, 0, 0)) for move in (given.up, given.down)]
    portfolio = market.replicate(*payoffs)
    if_up, if_down = market.state_prices
    weights = {
        "probability": market.probability,
        "state_price_up": if_up,
        "state_price_down": if_down,
    }
    row = {name: float(value) for name, value in (portfolio._arguments() | weights).items()}
    yield Table("replication", "The replicating portfolio", (row,))
    trades = ({"quote": quote, **portfolio.arbitrage(quote)._arguments()} for quote in given.quotes)
    note = "Positions are positive if bought or lent, and are worth nothing in either state."
    yield Table("arbitrage", "The trade at each quote", tuple(trades), {"options": "g"}, note)


STUDIES = (
    Study(
        "one-period",
        "Replication, state prices and arbitrage in one binomial period",
        (
            Parameter("kind", "call", "call or put"),
            Parameter("spot", 20.0, "the share price"),
            Parameter("strike", 21.0, "the strike"),
            Parameter("up", 1.1, "the factor of a rise"),
            Parameter("down", 0.9, "the factor of a fall"),
            Parameter("rate", 0.0, "a decimal a year"),
            Parameter("period", 1.0, "in years"),
            Parameter("quotes", (0.95, 0.1), "option prices to trade against"),
        ),
        _produce,
    ),
)
