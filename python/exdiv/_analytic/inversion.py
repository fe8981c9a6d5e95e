"""Implied volatility, with the statuses of the other methods."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from exdiv._analytic import routes
from exdiv._analytic.roots import Functions, root_between
from exdiv._analytic.terms import Index, Mask, Terms, total
from exdiv._values.fields import LIMITS, Floats
from exdiv._values.results import STATUSES

OK, BELOW, ABOVE, NOT_IDENTIFIABLE, EXPIRED, MISSING = range(len(STATUSES))

_RESOLUTION = 1e-13  # Prices closer than this share of max(spot, strike) differ by rounding.
_ENDS = np.array([0, LIMITS["vol"]])
_LADDER = np.concatenate([[0], np.geomspace(0.002, LIMITS["vol"], 40)])


def invert(terms: Terms, quotes: Floats) -> tuple[Floats, NDArray[np.uint8]]:
    """Volatilities and statuses, for quotes that are not NaN."""
    vols, statuses = np.full(len(terms), np.nan), np.empty(len(terms), dtype=np.uint8)
    # A put is concave in a share that its dividend may exhaust.
    concave = (terms.sign < 0) & (terms.model == "spot") & (total(terms.cash) >= 0.25 * terms.spot)
    rising = ~(terms.has_barrier | concave) & ~routes.is_settled(terms)
    for rows, is_rising in ((rising, True), (~rising, False)):
        if rows.any():
            vols[rows], statuses[rows] = _search(terms[rows], quotes[rows], is_rising)
    return vols, statuses


def _search(terms: Terms, quotes: Floats, rising: bool) -> tuple[Floats, Index]:
    def gap(rows: Index, vol: Floats) -> Floats:
        return routes.price(terms[rows].at_vol(vol)) - finite_quotes[rows]

    finite_quotes = np.clip(quotes, -1e300, 1e300)
    resolution = _RESOLUTION * np.maximum(terms.spot, terms.strike)
    everywhere, ladder = np.arange(len(terms)), _ENDS if rising else _LADDER
    gaps = np.array([gap(everywhere, np.full(len(terms), vol)) for vol in ladder])
    crossed, touched = np.diff(gaps > 0, axis=0), np.abs(gaps) <= resolution
    crossings, unsure = crossed.sum(axis=0), touched[0]
    if not rising:
        beside_crossing = crossed | np.pad(crossed[1:], ((0, 1), (0, 0)))
        stray = (touched[1:] & ~beside_crossing).any(axis=0)
        unsure = unsure | stray | (crossings > 1) | (touched.sum(axis=0) > 1)
        unsure |= _turn_reaches_quote(gap, gaps, resolution)
    statuses = np.select(
        [quotes < 0, unsure, crossings == 1, gaps[0] > 0],
        [BELOW, NOT_IDENTIFIABLE, OK, BELOW],
        ABOVE,
    )
    found = np.flatnonzero(statuses == OK)
    rung = crossed.argmax(axis=0)[found]
    vols = np.full(len(terms), np.nan)
    vols[found] = root_between(
        lambda rows, vol: gap(found[rows], vol), ladder[rung], ladder[rung + 1], 4e-15
    )
    return vols, statuses


def _turn_reaches_quote(gap: Functions, gaps: Floats, resolution: Floats) -> Mask:
    """Whether the price reaches the quote and turns back between two rungs, by golden section."""
    side, margin = np.sign(gaps[1:-1]), resolution / 10
    nearer = [side * (others - gaps[1:-1]) > margin for others in (gaps[:-2], gaps[2:])]
    rung, rows = np.nonzero(nearer[0] & nearer[1])
    side, best = side[rung, rows], np.abs(gaps[rung + 1, rows])
    low, middle, high = (_LADDER[rung + offset] for offset in range(3))
    for _ in range(32 if rows.size else 0):
        near, far = np.where(high - middle > middle - low, [low, high], [high, low])
        probe = middle + 0.382 * (far - middle)
        value = side * gap(rows, probe)
        a, middle, b = np.where(value < best, [middle, probe, far], [near, middle, probe])
        low, high, best = np.minimum(a, b), np.maximum(a, b), np.minimum(best, value)
    return np.isin(np.arange(len(resolution)), rows[best <= resolution[rows]])
