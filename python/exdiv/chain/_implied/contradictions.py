"""Whether the spot, the rate and the dividends are those that the quotes were made with."""

from __future__ import annotations

import numpy as np

from exdiv._values.messages import flag
from exdiv.chain._implied.forwards import Forwards, Parity, by_spot
from exdiv.chain._implied.pairs import Pairs
from exdiv.chain._model.arrays import Mask, medians_by
from exdiv.chain._model.assumptions import Assumptions
from exdiv.chain._model.carry import Carry
from exdiv.chain._model.snapshot import Snapshot

_TOLERANCE = 1e-5  # Of the engine: finer than a spread, whatever method the user chose.
_FEWEST_PAIRS = 3  # With fewer, one stale quote looks the same as a wrong input.
_CARRY_NOISE = 0.02  # How far a yield may wander between expiries.
_LARGEST_DIVIDEND_YIELD = 0.15
_LARGEST_STALE_MOVE = 0.1  # In the log. A spot is seldom this far from the quotes' own.
_LONGEST_WEEKEND = 3 / 365
_SOON = 1 / 12  # Years. Up to here, carry has had little time to build up.
_MOSTLY = 0.5  # The share of a shift, or of the expiries, that a cause must explain.
_SECOND_PAYMENT = 1.8  # A last shift this many times the first holds two dividends or more.
_BORROW = flag("borrow", "implied")
_UNPAID = f"missing dividends: give {flag('dividends', 'FILE')}"


def find_contradiction(
    snapshot: Snapshot, pairs: Pairs, parity: Parity, carry: Carry, assumptions: Assumptions
) -> str:
    """What to say if most calls and puts of some expiry disagree; otherwise a blank."""
    count, engine = len(snapshot.listings), assumptions.engine.at(_TOLERANCE)
    is_judged = np.bincount(pairs.listing, minlength=count) >= _FEWEST_PAIRS
    if not is_judged.any():
        return ""
    misses = parity.gaps(engine) / pairs.half_spread
    known = ~np.isnan(misses)
    is_wrong = is_judged & (np.abs(medians_by(pairs.listing[known], misses[known], count)) > 1)
    if not is_wrong.any():
        return ""
    fault = (
        "calls and puts disagree by more than their spreads near the money, at "
        f"{is_wrong.sum()} of {is_judged.sum()} expiries from "
        f"{snapshot.listings[is_wrong.argmax()][1]}, so their volatilities are biased. "
    )
    found = parity.measure(by_spot, engine, _TOLERANCE * carry.spot)
    order = np.flatnonzero(is_judged & (found.pairs > 0))
    order = order[found.years[order].argsort(kind="stable")]
    if not is_wrong[order].any():
        return fault + f"Check the spot, or give it with {flag('spot', 'PRICE')}"
    causes = _causes(
        found[order], is_wrong[order], carry, snapshot.is_index, bool(assumptions.dividends)
    )
    return f"{fault}The likely cause is " + "; or else ".join(causes)


def _causes(found: Forwards, wrong: Mask, carry: Carry, is_index: bool, paid: bool) -> list[str]:
    """The likeliest first. A wrong spot shifts every forward alike, and carry builds up in time."""
    shift, margin, years = found.shift, found.margin, found.years
    noise = np.hypot(margin, _CARRY_NOISE * years)
    spot = np.average(found.spot, weights=noise**-2)
    stale = f"a spot from another time: parity gives {spot:.2f}, not {carry.spot:g}, so try "
    stale += flag("spot", f"{spot:.2f}")
    if carry.is_future:
        return [stale if len(found) == 1 else f"a future of its own for each expiry: try {_BORROW}"]

    latest = np.flatnonzero(wrong)[-1]
    slow = _carry_causes(-shift[latest] / years[latest], is_index, paid)
    interest = _LONGEST_WEEKEND * np.abs(carry.interest.zero_rate(years))
    is_a_weekend = (np.abs(shift) - margin < interest)[wrong]
    starts_so = not carry.interest.start and years[wrong][0] < _SOON and is_a_weekend[0]
    if starts_so and is_a_weekend.mean() > _MOSTLY:
        lag = f"the settlement lag: try {flag('settlement_days', 'auto')}"
        return [lag, stale, slow[0]] if wrong[0] else [lag, slow[0]]
    if years[-1] < 2 * years[0]:  # One term cannot tell the spot from the carry.
        sudden = years[0] < _SOON and abs(shift[0]) < _LARGEST_STALE_MOVE
        return [stale, *slow] if sudden or shift[0] > _CARRY_NOISE * years[0] else [*slow, stale]
    at_once = np.polyfit(years, shift, 1, w=1 / noise)[1]
    if not wrong[0] or at_once / shift[0] < _MOSTLY:
        return slow
    rest = shift[-1] - at_once
    if abs(rest) > 2 * margin[-1]:
        stale += "; the rest looks like " + _carry_causes(-rest / years[-1], is_index, paid)[0]
    if shift[0] > 0 or paid or is_index:
        return [stale]
    # A dividend before the first expiry shifts them all too, and later ones do so again.
    return [_UNPAID, stale] if shift[-1] < _SECOND_PAYMENT * shift[0] else [stale, _UNPAID]


def _carry_causes(missing_yield: float, is_index: bool, has_dividends: bool) -> list[str]:
    if missing_yield < 0:
        return [f"too low a rate, or too large a dividend or borrow; {_BORROW} takes up any"]
    size = f"about {missing_yield:.1%} a year: try {_BORROW}"
    lending = f"the cost of borrowing, {size}"
    if missing_yield > _LARGEST_DIVIDEND_YIELD or has_dividends:
        return [lending] if is_index else [lending, _UNPAID]
    return [f"the index's dividend yield, {size}"] if is_index else [_UNPAID, lending]
