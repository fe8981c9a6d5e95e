"""Calls matched with the puts at their strikes."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from exdiv._values.fields import Floats
from exdiv.chain._model.arrays import Arrays, Indices, Mask, ranks_by, starts_a_run
from exdiv.chain._model.snapshot import Quotes

_NEAREST = 5  # Pairs for each listing.


@dataclass(frozen=True)
class Pairs(Arrays):
    call: Indices  # Its place among the quotes.
    put: Indices
    listing: Indices
    half_spread: Floats  # The call's and the put's, summed.

    @property
    def legs(self) -> Indices:
        """The calls, and then the puts."""
        return np.concatenate([self.call, self.put])


def pair_calls_with_puts(
    quotes: Quotes, is_trusted: Mask, *, with_zero_bids: bool = False
) -> Pairs:
    """Both need a price. Of two quotes for a contract, the cheaper counts."""
    rows = np.flatnonzero(
        is_trusted & quotes.is_sound & (quotes.mid > 0) & ((quotes.bid != 0) | with_zero_bids)
    )
    rows = rows[starts_a_run(quotes.series[rows], quotes.strike[rows], quotes.is_call[rows])]
    # The quotes are in order, so a call that has a put comes just after it.
    second = np.flatnonzero(~starts_a_run(quotes.series[rows], quotes.strike[rows]))
    call, put, spread = rows[second], rows[second - 1], quotes.high - quotes.low
    return Pairs(call, put, quotes.listing[call], (spread[call] + spread[put]) / 2)


def near_the_money(pairs: Pairs, quotes: Quotes) -> Pairs:
    """A few for each listing: the nearest, unless those further out are much tighter."""
    distance = np.abs(quotes.strike[pairs.call] / quotes.spot[pairs.call] - 1)
    # A pair four places further out must be twice as tight.
    cost = pairs.half_spread * (4 + ranks_by(pairs.listing, distance))
    return pairs[ranks_by(pairs.listing, cost) < _NEAREST]
