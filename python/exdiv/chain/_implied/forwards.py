"""What calls and puts say of each forward, with their early exercise priced.

A call and a put at one strike have one volatility. If they seem to have two, the forward is wrong,
and the shift of its logarithm that makes them agree measures by how much. Everything that is
implied of the spot, the borrow and the dividends starts from that shift and its error.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from exdiv._values.fields import LIMITS, Floats
from exdiv.chain._implied.pairs import Pairs
from exdiv.chain._model.arrays import Arrays, Indices, Mask, medians_by, sums_by
from exdiv.chain._model.carry import Carry
from exdiv.chain._model.contracts import Contracts
from exdiv.chain._model.engine import Engine
from exdiv.chain._model.snapshot import Snapshot

# It multiplies each contract's forward by about e^shift.
Move: TypeAlias = Callable[[Contracts, Floats], Contracts]

_MOST_STEPS = 12
_LARGEST_SHIFT = 5.0
_LEAST_SLOPE = 0.02  # Of a European pair's. An option at its payoff does not feel the forward.
_SOLVED = 0.1  # Half spreads. A pair whose gap stays wider has no answer.
_AGREEMENT = 2.0  # A pair counts if it is within this many margins of its listing's median.


def by_borrow(contracts: Contracts, shift: Floats) -> Contracts:
    """As far as a yield that the engine takes can bring it."""
    borrow = (contracts.borrow - shift / contracts.years).clip(-LIMITS["rate"], LIMITS["rate"])
    return contracts.replace(borrow=borrow)


def by_spot(contracts: Contracts, shift: Floats) -> Contracts:
    return contracts.replace(spot=contracts.spot * np.exp(shift))


@dataclass(frozen=True)
class Forwards(Arrays):
    """An entry for each of a snapshot's listings. It is NaN where the pairs give no answer."""

    shift: Floats  # The log of the implied forward over that of the carry.
    error: Floats  # One standard error of the shift.
    margin: Floats  # How far the spreads of a typical pair let the shift stray.
    pairs: Floats  # How many agree on it.
    vol: Floats  # The volatility that they share,
    forward: Floats  # and these three after the shift.
    borrow: Floats
    spot: Floats
    years: Floats

    def filled_from(self, other: Forwards) -> Forwards:
        is_known = self.pairs > 0
        return Forwards(
            *(np.where(is_known, v, vars(other)[name]) for name, v in vars(self).items())
        )


class Parity:
    """Some pairs of a snapshot, on a carry. `spot` and `borrow` have an entry for each quote."""

    def __init__(
        self, snapshot: Snapshot, pairs: Pairs, carry: Carry, spot: Floats, borrow: Floats
    ) -> None:
        legs = pairs.legs
        self._pairs, self._listings = pairs, len(snapshot.listings)
        self._legs = carry.contracts(snapshot.quotes[legs].replace(spot=spot[legs]), borrow[legs])
        self._mid, self._spot = snapshot.quotes.mid[legs], spot[pairs.call]

    def gaps(self, engine: Engine) -> Floats:
        """For each pair, call less put as quoted, less the same at one volatility."""
        return parity_gaps(self._legs, self._mid, engine)[0]

    def measure(self, move: Move, engine: Engine, close_enough: float | Floats) -> Forwards:
        """The search for a pair's shift ends once its gap is under `close_enough`, in money."""
        listing, count = self._pairs.listing, self._listings
        shift, margin, vol, at_limit = self._solve(move, engine, close_enough)
        # The few pairs that happen to stop short of the limit say nothing.
        is_beyond = 2 * sums_by(listing, at_limit, count) >= np.bincount(listing, minlength=count)
        kept = _agreeing(listing, np.where(is_beyond[listing], np.nan, shift), margin)
        listing, weight = listing[kept], margin[kept] ** -2
        information = sums_by(listing, weight, count)
        information[information == 0] = np.nan
        mean = sums_by(listing, weight * shift[kept], count) / information
        calls = self._legs[kept]
        moved = move(calls, mean[listing])
        spot = self._spot[kept] + moved.spot - calls.spot  # With any special dividend back in it.
        typical = margin[kept], vol[kept], moved.forward(), moved.borrow, spot, calls.years
        margin, *others = (medians_by(listing, values, count) for values in typical)
        # A value is anywhere in its spread, so a pair's error is less than its margin.
        error = np.sqrt(0.5 / information)
        return Forwards(mean, error, margin, sums_by(listing, None, count), *others)

    def _solve(
        self, move: Move, engine: Engine, close_enough: float | Floats
    ) -> tuple[Floats, Floats, Floats, Mask]:
        """Each pair's shift, its margin and volatility, and whether the borrow is at its limit.

        European parity, C − P = D (F − K), gives the secant method a start and a slope, D F.
        """
        size, half_spread = len(self._pairs), self._pairs.half_spread
        calls, mid = self._legs[:size], self._mid
        discount = calls.discount()
        forward = calls.strike + (mid[:size] - mid[size:]) / discount
        usual = discount * np.maximum(forward, 0.01 * calls.strike)
        slope, (gap, vol, step) = usual.copy(), np.full((3, size), np.nan)
        active, is_open = np.arange(size), np.ones(size, bool)
        with np.errstate(all="ignore"):
            shift = np.log(forward / calls.forward())
            shift = np.where(shift == shift, shift, 0.0).clip(-_LARGEST_SHIFT, _LARGEST_SHIFT)
            for _ in range(_MOST_STEPS):
                if not len(active):
                    break
                legs = np.concatenate([active, active + size])
                moved = move(self._legs[legs], shift[legs % size])
                new_gap, vol[active] = parity_gaps(moved, mid[legs], engine)
                secant = np.maximum(
                    (gap[active] - new_gap) / step[active], _LEAST_SLOPE * usual[active]
                )
                slope[active] = np.where(np.isfinite(secant), secant, slope[active])
                gap[active] = new_gap
                is_open &= np.abs(gap) > close_enough
                active = np.flatnonzero(is_open)
                step = (shift + gap / slope).clip(-_LARGEST_SHIFT, _LARGEST_SHIFT) - shift
                shift[active] += step[active]
            shift += np.where(is_open, 0.0, gap / slope)  # The last step needs no check.
        at_limit = np.abs(move(calls, shift).borrow) == LIMITS["rate"]
        is_solved = (np.abs(gap) < _SOLVED * half_spread + close_enough) & ~at_limit
        return np.where(is_solved, shift, np.nan), half_spread / slope, vol, at_limit


def parity_gaps(legs: Contracts, mid: Floats, engine: Engine) -> tuple[Floats, Floats]:
    """The gaps, at the volatility of the side that is out of the money; and that volatility."""
    size = len(mid) // 2
    # An American option may be worth only its payoff, unless the spot leaves it none.
    is_low = legs.strike[:size] < legs.spot[:size]
    by_put = np.where(legs.is_american[:size], is_low, mid[size:] < mid[:size])
    out = np.arange(size) + size * by_put
    other = (out + size) % len(mid)
    implied = engine.implied_vol(legs[out], mid[out])
    is_flat = implied.lacks_time_value()
    vol = np.where(is_flat, 0.0, implied.vol)
    miss = mid[other] - engine.price(legs[other], vol)
    if is_flat.any():
        miss[is_flat] -= mid[out[is_flat]] - engine.price(legs[out[is_flat]], vol[is_flat])
    return np.where(by_put, miss, -miss), vol


def _agreeing(listing: Indices, shift: Floats, margin: Floats) -> Indices:
    """The pairs that agree with the weighted median of their listing."""
    solved = np.flatnonzero(shift == shift)
    solved = solved[np.lexsort((shift[solved], listing[solved]))]
    _, group = np.unique(listing[solved], return_inverse=True)
    weight = margin[solved] ** -2
    so_far = (weight / sums_by(group, weight)[group]).cumsum()
    middle = solved[so_far.searchsorted(group + (0.5 - 1e-9))]
    reach = _AGREEMENT * (margin[solved] + margin[middle])
    return solved[np.abs(shift[solved] - shift[middle]) <= reach]
