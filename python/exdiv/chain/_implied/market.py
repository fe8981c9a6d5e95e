"""Completes the market of a snapshot: what the user did not give, its quotes must."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from exdiv._values.fields import LIMITS, Floats
from exdiv._values.messages import flag
from exdiv.chain._implied.contradictions import find_contradiction
from exdiv.chain._implied.forwards import Forwards, Parity, by_borrow, by_spot
from exdiv.chain._implied.pairs import Pairs, near_the_money, pair_calls_with_puts
from exdiv.chain._implied.rates import imply_interest
from exdiv.chain._implied.suspects import find_suspects
from exdiv.chain._model.arrays import Indices, Texts
from exdiv.chain._model.assumptions import Assumptions
from exdiv.chain._model.carry import BorrowCurve, Carry
from exdiv.chain._model.contracts import Contracts
from exdiv.chain._model.notes import Note
from exdiv.chain._model.snapshot import Snapshot

_CLOSE_ENOUGH = 1e-6  # Of the spot: the gap between a call and a put at which a search ends.
_UNKNOWN = (np.nan, np.nan)


@dataclass(frozen=True)
class ListedMarket:
    """The carry, and the spot and the flat borrow on which each quote is priced."""

    snapshot: Snapshot
    carry: Carry  # With the stated spot and no borrow, until `carry_for_all_times`.
    spot: Floats
    borrow: Floats
    suspect: Texts
    problem: Texts  # Why a quote cannot be priced; blank if it can.
    pairs: Pairs  # Those near the money.
    notes: tuple[Note, ...]
    forwards: Forwards | None = None  # What the pairs say, if they were asked.
    curve: BorrowCurve | None = None  # If one was fitted through them.

    def contracts(self) -> Contracts:
        """One for each quote. If the quote cannot be priced, its spot is NaN."""
        spot = np.where(self.problem == "", self.spot, np.nan)
        return self.carry.contracts(self.snapshot.quotes.replace(spot=spot), self.borrow)

    def parity(self, pairs: Pairs) -> Parity:
        return Parity(self.snapshot, pairs, self.carry, self.spot, self.borrow)

    def noting(self, code: str, text: str) -> ListedMarket:
        return replace(self, notes=(*self.notes, Note(code, text)))

    def lacking(self, rows: Indices, code: str, text: str) -> ListedMarket:
        """These quotes cannot be priced."""
        if not len(rows):
            return self
        problem = self.problem.copy()
        problem[rows] = text
        return replace(self, problem=problem).noting(code, text)


def given_market(snapshot: Snapshot, assumptions: Assumptions) -> ListedMarket:
    """With its suspects, its pairs and its rate, on the file's spot and with no borrow yet."""
    quotes = snapshot.quotes
    carry, notes = assumptions.given_carry(snapshot)
    suspect = find_suspects(quotes)
    pairs = pair_calls_with_puts(quotes, suspect == "")
    interest = carry.interest
    if assumptions.rate is None:
        implied, more = imply_interest(quotes, pairs, interest)
        carry, notes = replace(carry, interest=implied or interest), notes + more
    market = ListedMarket(
        snapshot,
        carry,
        quotes.spot,
        np.zeros(len(quotes)),
        suspect,
        np.full(len(quotes), "", object),
        near_the_money(pairs, quotes),
        tuple(notes),
    )
    if assumptions.rate is None and implied is None:
        text = "no expiry has calls and puts at two strikes, so no rate is implied"
        market = market.lacking(np.flatnonzero(quotes.years > 0), "no_implied_rate", text)
        return replace(market, pairs=market.pairs[:0])
    return market


def with_borrow_by_expiry(market: ListedMarket, assumptions: Assumptions) -> ListedMarket:
    """Each listing gets the borrow that was given for it, or that its own pairs imply.

    Where no borrow explains a forward, as for a future, it gets the spot that does.
    """
    snapshot, given = market.snapshot, assumptions.borrow
    if given is None or snapshot.lacks_future:
        market = _with_forwards(market, assumptions)
        assert market.forwards is not None
        borrow, spot = market.forwards.borrow, market.forwards.spot
    elif isinstance(given, float):
        borrow, spot = np.outer([given, np.nan], np.ones(len(snapshot.listings)))
    else:
        keys = [(ticker, snapshot.moment.date, expiry) for ticker, expiry in snapshot.listings]
        borrow, spot = np.transpose([given.get(key, _UNKNOWN) for key in keys])
    market = _with_listings(market, borrow, spot)
    if given is None or snapshot.lacks_future:  # What is implied leaves no gap to find.
        return market
    parity = market.parity(market.pairs)
    text = find_contradiction(snapshot, market.pairs, parity, market.carry, assumptions)
    return market.noting("inputs_contradicted", text) if text else market


def _with_forwards(market: ListedMarket, assumptions: Assumptions) -> ListedMarket:
    snapshot, pairs = market.snapshot, market.pairs
    settings = assumptions.engine, _CLOSE_ENOUGH * market.carry.spot
    found = market.parity(pairs[:0] if snapshot.is_future else pairs).measure(by_borrow, *settings)
    found = found.replace(spot=np.nan * found.spot)
    if len(rest := pairs[found.pairs[pairs.listing] == 0]):
        moved = market.parity(rest).measure(by_spot, *settings)
        found = found.filled_from(moved.replace(borrow=np.nan * moved.borrow))
    market = replace(market, forwards=found)
    moved_spots = np.flatnonzero(found.spot > 0)
    if snapshot.is_future or not len(moved_spots):
        return market
    first = moved_spots[0]
    return market.noting(
        "borrow_out_of_reach",
        f"no borrow within ±{LIMITS['rate']:.0%} a year explains the forward of some expiries, "
        f"such as {snapshot.listings[first][1]}: the spot is likely from another time. They were "
        f"priced on the spot that parity gives, there {found.spot[first]:.2f}",
    )


def _with_listings(market: ListedMarket, borrow: Floats, spot: Floats) -> ListedMarket:
    """From a borrow or a spot for each listing, to both for each quote."""
    snapshot, quotes = market.snapshot, market.snapshot.quotes
    borrow, spot = borrow[quotes.listing], spot[quotes.listing]
    is_open = np.isnan(spot) & (quotes.years > 0)
    market = replace(
        market,
        spot=np.where(np.isnan(spot), quotes.spot, spot),
        borrow=np.where(np.isnan(borrow) | snapshot.is_future, 0.0, borrow),
    )
    if snapshot.lacks_future:
        text = "no call and put at one strike give this expiry's future; give its price as the spot"
        text += f", with {flag('future')}"
        return market.lacking(np.flatnonzero(is_open), "no_implied_future", text)
    unknown = np.flatnonzero(is_open & np.isnan(borrow))
    if snapshot.is_future or not len(unknown):
        return market
    example = snapshot.listings[quotes.listing[unknown[0]]][1]
    text = f"no borrow is known for some expiries, such as {example}; zero was used for them"
    return market.noting("no_borrow", text)
