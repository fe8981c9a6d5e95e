"""One reading of the forward for each listing that allows it."""

from __future__ import annotations

from exdiv.chain._implied.forwards import Forwards, Move, by_borrow, by_spot
from exdiv.chain._implied.market import ListedMarket
from exdiv.chain._implied.posterior import Readings
from exdiv.chain._implied.wings import join_wings
from exdiv.chain._model.engine import Engine

TOLERANCE = 1e-5  # Of the engine.
_CLOSE_ENOUGH = 0.3  # Half spreads. From such a gap, one more step of the search needs no check.


def read_forwards(
    market: ListedMarket, engine: Engine, move: Move = by_borrow
) -> tuple[Readings, Forwards]:
    """From each listing's pairs; by the spot if no borrow explains them; or else from its wings.

    With them comes all that the pairs say.
    """
    pairs, engine = market.pairs, engine.at(TOLERANCE)
    found = market.parity(pairs).measure(move, engine, _CLOSE_ENOUGH * pairs.half_spread)
    if move is not by_spot and len(rest := pairs[found.pairs[pairs.listing] == 0]):
        more = market.parity(rest).measure(by_spot, engine, _CLOSE_ENOUGH * rest.half_spread)
        found = found.filled_from(more)
    paired = Readings(found.years, found.shift, found.error, found.pairs)
    if found.pairs.all():
        return paired, found
    return paired[found.pairs > 0].followed_by(join_wings(market, engine)), found
