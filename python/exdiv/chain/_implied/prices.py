"""Prices for a chain that has only volatilities, and narrow ranges for prices that are exact."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from exdiv._values.fields import Floats
from exdiv.chain._implied.market import given_market, with_borrow_by_expiry
from exdiv.chain._implied.suspects import find_suspects
from exdiv.chain._model.assumptions import Assumptions
from exdiv.chain._model.notes import SnapshotError
from exdiv.chain._model.snapshot import Snapshot

_TICKS = 10.0 ** -np.arange(2, 7)  # From a cent to a millionth.
_ENGINE_ERROR = 1e-6  # Of the spot.
_MOST_AT_ODDS = 0.02  # The share of prices that may be arbitraged, in a chain of exact ones.


def priced_from_vols(snapshot: Snapshot, assumptions: Assumptions) -> tuple[Snapshot, Assumptions]:
    """A chain with prices stays as it is. Volatilities alone imply nothing of the carry."""
    quotes = snapshot.quotes
    if not np.isnan(quotes.vol).all() and np.isnan([quotes.bid, quotes.ask, quotes.mid]).all():
        if assumptions.rate is None or snapshot.lacks_future:
            fault = "volatilities with no prices imply neither a rate nor a future, so give them"
            raise SnapshotError(fault, "carry_of_volatilities")
        assumptions = replace(assumptions, borrow=assumptions.borrow or 0.0)
        market = with_borrow_by_expiry(given_market(snapshot, assumptions), assumptions)
        value = assumptions.engine.price(market.contracts(), quotes.vol)
        # Far from the money a volatility is still exact, though its price is tiny.
        margin = np.minimum(_ENGINE_ERROR * quotes.spot, 0.01 * value)
        low, high = np.fmax(value - margin, 0.0), np.fmin(value + margin, np.inf)
        snapshot = replace(snapshot, quotes=quotes.replace(mid=value, low=low, high=high))
    return snapshot, assumptions


def with_exact_prices(snapshot: Snapshot) -> Snapshot:
    """A price with no spread may be an old trade, and has a wide range. But trades from different
    times can be arbitraged. If the prices cannot, each is right to half of its last digit."""
    quotes = snapshot.quotes
    is_single = quotes.has_one_price & (quotes.mid > 0) & ~quotes.is_modelled
    if 2 * is_single.sum() < np.sum((quotes.mid > 0) & ~quotes.is_modelled) or not is_single.any():
        return snapshot
    margin = np.where(is_single, _tick(quotes.mid[is_single]) / 2, np.inf)
    low, high = np.fmax(quotes.low, quotes.mid - margin), np.fmin(quotes.high, quotes.mid + margin)
    narrow = quotes.replace(low=low, high=high)
    is_exact = (find_suspects(narrow)[is_single] != "").mean() <= _MOST_AT_ODDS
    return replace(snapshot, quotes=narrow) if is_exact else snapshot


def _tick(prices: Floats) -> float:
    """The coarsest of which every price is a multiple."""
    counts = prices[:, None] / _TICKS
    is_whole = (np.abs(counts - counts.round()) < 1e-6).all(axis=0)
    return float(_TICKS[is_whole].max(initial=_TICKS[-1]))
