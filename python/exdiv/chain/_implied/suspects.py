"""Quotes that can be arbitraged against those at other strikes: see cpp/src/chain/ladder.hpp."""

from __future__ import annotations

import numpy as np

from exdiv._core.chain import judge_ladders
from exdiv.chain._model.arrays import Indices, Texts, starts_a_run
from exdiv.chain._model.snapshot import Quotes

_ROUNDING = 2e-6  # Of the spot: model prices are no more exact.
_LOWEST_RATE = -0.01  # A European option's slope is a discount factor, which this may lift above 1.
_LONGEST = 600  # Strikes. The search is cubic, so a longer ladder is taken in parts.
_ABSURD = 0.2  # An ask this far under the payoff, as a share of max(spot, strike), is no live one.
_ABSURD_WEIGHT = 1e-3


def find_suspects(quotes: Quotes) -> Texts:
    """For each quote, why it is suspect; blank if it is not."""
    reasons = np.full(len(quotes), "", object)
    terms = quotes.series, quotes.strike, quotes.is_call, quotes.spot, quotes.low, quotes.high
    is_new = starts_a_run(*terms)  # A quote that the file repeats counts once.
    rows = np.flatnonzero(is_new & quotes.is_sound & ((quotes.low > 0) | (quotes.high < np.inf)))
    if len(rows) < 2:
        return reasons
    sign = np.where(quotes.is_call, -1.0, 1.0)
    # Quotes beside another spot are of another time, so they have a ladder of their own.
    keys = sign * quotes.strike, quotes.spot, sign, quotes.series
    rows = rows[np.lexsort([key[rows] for key in keys])]
    some, sign = quotes[rows], sign[rows]
    starts, place = starts_a_run(some.series, sign, some.spot), np.arange(len(rows))
    place -= np.maximum.accumulate(place * starts)
    starts = place % _LONGEST == 0

    low = some.low - _ROUNDING * some.spot
    high = np.minimum(some.high, low + 10 * (some.strike + some.spot))
    # A strike from before a split may have as many stale neighbours as live ones. It is the one
    # whose price is far from possible at this spot.
    absurd = high < sign * (some.strike - some.spot) - _ABSURD * np.maximum(some.strike, some.spot)
    absurd |= some.is_call & (low > some.spot)
    rungs = (
        sign * some.strike + 1e-12 * some.strike.max() * place,  # Equal strikes are set apart.
        low,
        high,
        np.where(absurd, _ABSURD_WEIGHT, 1.0),
        np.where(some.is_american, 1.0, np.exp(-_LOWEST_RATE * some.years)),
    )
    verdicts = judge_ladders(np.array(rungs).T, np.append(np.flatnonzero(starts), len(rows)))

    ladder, sound = starts.cumsum(), np.flatnonzero(verdicts == 0)
    for suspect in np.flatnonzero(verdicts):
        after = sound.searchsorted(suspect)
        beside = [p for p in sound[max(after - 1, 0) : after + 1] if ladder[p] == ladder[suspect]]
        strikes = " and ".join(f"{strike:g}" for strike in sorted(some.strike[beside]))
        fault = "dear" if verdicts[suspect] > 0 else "cheap"
        reasons[rows[suspect]] = f"too {fault} beside the quotes at {strikes}"
    original: Indices = np.flatnonzero(is_new)[is_new.cumsum() - 1]
    return reasons[original]
