"""From a snapshot to its whole market, with whatever of the carry is to be implied."""

from __future__ import annotations

from dataclasses import replace

from exdiv.chain._implied.borrow import with_borrow_curve
from exdiv.chain._implied.dividends import doubt_dividends, with_implied_dividends
from exdiv.chain._implied.market import ListedMarket, given_market, with_borrow_by_expiry
from exdiv.chain._implied.readings import read_forwards
from exdiv.chain._model.assumptions import Assumptions
from exdiv.chain._model.snapshot import Snapshot


def complete_market(snapshot: Snapshot, assumptions: Assumptions, *, smooth: bool) -> ListedMarket:
    """An implied borrow is one `smooth` curve, or else each expiry's own."""
    no_borrow = with_implied_dividends(given_market(snapshot, assumptions), assumptions)
    engine, readings = assumptions.engine, None
    if smooth and assumptions.borrow is None and not snapshot.is_future:
        readings = read_forwards(no_borrow, engine)[0]
        market = with_borrow_curve(no_borrow, readings, engine)
    else:
        market = with_borrow_by_expiry(no_borrow, assumptions)
    # A given borrow that the quotes bear out leaves no room for another dividend.
    is_in_doubt = assumptions.borrow is None or "inputs_contradicted" in dict(market.notes)
    if assumptions.implies_dividends or not is_in_doubt:
        return market
    notes = list(market.notes)
    for note in doubt_dividends(
        no_borrow, readings or read_forwards(no_borrow, engine)[0], assumptions
    ):
        if assumptions.borrow is None:
            notes.append(note)
        else:  # One fault gets one note.
            notes[-1] = notes[-1]._replace(text=f"{notes[-1].text}. Indeed {note.text}")
    return replace(market, notes=tuple(notes))
