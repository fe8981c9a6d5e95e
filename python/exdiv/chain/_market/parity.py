"""What a call and a put at one strike say of the forward, with their early exercise priced."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from exdiv._methods.base import Method
from exdiv._questions.pricing import implied_vol, price
from exdiv._questions.refusals import answer_rows
from exdiv._values.fields import LIMITS, Floats
from exdiv.chain._market.contracts import Contracts
from exdiv.chain._market.financing import Financing

_NUMBERS = ("mid", "put_mid", "spot_apart", "half_spread", "shift")
_PAIRS = 5
_MOST_STEPS = 12
_LARGEST_SHIFT = 5.0


def paired(quotes: pd.DataFrame) -> pd.DataFrame:
    """The calls that have a put, with its `put_mid`, and both half spreads summed.

    `quotes` are from `arranged`. `spot_apart` is the put's spot less the call's.
    """
    names = ("series", "strike", "bid", "mid", "spot", "low", "high")
    series, strike, bid, mid, spot, low, high = (quotes[name].to_numpy() for name in names)
    # Rows are in order of series and strike, so each strike's are together.
    place = np.cumsum((np.diff(series, prepend=-1) != 0) | (np.diff(strike, prepend=-1) != 0))
    priced, is_call = (mid > 0) & (bid != 0), (quotes["kind"] == "call").to_numpy()
    calls, puts = np.flatnonzero(priced & is_call), np.flatnonzero(priced & ~is_call)
    _, call, put = np.intersect1d(place[calls], place[puts], return_indices=True)
    calls, puts = calls[call], puts[put]
    return quotes.iloc[calls].assign(
        put_mid=mid[puts],
        spot_apart=spot[puts] - spot[calls],
        half_spread=((high - low)[calls] + (high - low)[puts]) / 2,
    )


def near_the_money(pairs: pd.DataFrame, count: int = _PAIRS) -> pd.DataFrame:
    """That many of each expiry: the nearest, unless those further out are much tighter."""
    group = pairs["group"]
    nearness = (pairs["strike"] / pairs["spot"] - 1).abs().groupby(group).rank(method="first")
    order = (pairs["half_spread"] * (3 + nearness)).groupby(group).rank(method="first")
    return pairs[order <= count].reset_index(drop=True)


def with_borrow(calls: Contracts, shift: Floats) -> Contracts:
    """The forward times about exp(shift), as far as a yield that the engine takes can bring it."""
    borrow = np.clip(calls.borrow - shift / calls.years, -LIMITS["rate"], LIMITS["rate"])
    return replace(calls, borrow=borrow)


def with_spot(calls: Contracts, shift: Floats) -> Contracts:
    return replace(calls, spot=calls.spot * np.exp(shift))


@dataclass(frozen=True)
class Parity:
    """Asks about `pairs` that have what `Financing.batches` needs. A refused one gets NaN."""

    financing: Financing
    method: Method | None
    threads: int | None
    close_enough: float = 1e-6  # In price, as a share of the spot.

    def gaps(self, pairs: pd.DataFrame) -> Floats:
        """Call less put as quoted, less the same at one volatility."""
        gaps: Floats = self._each(pairs, 1, lambda calls, own: self._gap(calls, own)[:1])[0]
        return gaps

    def shifts(
        self, pairs: pd.DataFrame, move: Callable[[Contracts, Floats], Contracts]
    ) -> pd.DataFrame:
        """For each `group` with an answer: the `shift` by which to `move` to close its gaps.

        Also the `margin` that the spreads leave it, the `pairs` that agree on it, their `iv`, and
        the `borrow`, the `forward` and the `spot_change` after the move.
        """
        shift, margin, vol, pinned = self._each(pairs, 4, lambda c, own: self._solve(c, own, move))
        group = pairs["group"].to_numpy()
        beyond = 2 * np.bincount(group, pinned == 1)[group] >= np.bincount(group)[group]
        shift = consensus(group, np.where(beyond, np.nan, shift), margin)
        found = pairs.assign(shift=shift, margin=margin, iv=vol)[~np.isnan(shift)]

        def moved(calls: Contracts, own: dict[str, Floats]) -> tuple[Floats, ...]:
            after = move(calls, own["shift"])
            return after.borrow, after.forward(), after.spot - calls.spot

        borrow, forward, change = self._each(found, 3, moved)
        found = found.assign(borrow=borrow, forward=forward, spot_change=change)
        grouped = found.groupby("group")
        names = ["shift", "margin", "iv", "borrow", "forward", "spot_change", "spot", "years"]
        return grouped[names].median().assign(pairs=grouped.size())

    def _each(
        self, pairs: pd.DataFrame, count: int, ask: Callable[[Contracts, dict[str, Floats]], Any]
    ) -> Floats:
        answers = np.full((count, len(pairs)), np.nan)
        numbers = {name: pairs[name].to_numpy() for name in _NUMBERS if name in pairs}
        for rows, calls in self.financing.batches(pairs):

            def answer(some: NDArray[np.intp], rows: Any = rows, calls: Contracts = calls) -> None:
                own = {name: values[rows[some]] for name, values in numbers.items()}
                answers[:, rows[some]] = ask(calls[some], own)

            answer_rows(np.arange(len(rows)), answer)
        return answers

    def _gap(self, calls: Contracts, own: dict[str, Floats]) -> tuple[Floats, Floats]:
        """The gap, at the volatility of the side that is out of the money; and that volatility."""
        # An American option may be worth only its payoff, unless the spot leaves it none.
        american = calls.exercise == "american"
        by_put = np.where(american, calls.strike < calls.spot, own["put_mid"] < own["mid"])
        put_spot = calls.spot + own["spot_apart"]
        cheap, dear = (
            replace(
                calls, kind=np.where(puts, "put", "call"), spot=np.where(puts, put_spot, calls.spot)
            )
            for puts in (by_put, ~by_put)
        )
        quoted = np.where(by_put, own["put_mid"], own["mid"])
        settings: dict[str, Any] = {"method": self.method, "threads": self.threads}
        implied = implied_vol(cheap.option(), cheap.market(), quoted, **settings)
        flat = np.isin(implied.status, ("below_lower_bound", "not_identifiable"))
        vol = np.where(flat, 0.0, implied.vol)
        floor = price(cheap.option(), cheap.market(np.where(flat, 0.0, np.nan)), **settings)
        apart = price(dear.option(), dear.market(vol), **settings) - np.where(flat, floor, quoted)
        return own["mid"] - own["put_mid"] - np.where(by_put, apart, -apart), vol

    def _solve(
        self,
        calls: Contracts,
        own: dict[str, Floats],
        move: Callable[[Contracts, Floats], Contracts],
    ) -> tuple[Floats, Floats, Floats, Floats]:
        """Each pair's shift, its margin and volatility, and 1 if the move could go no further.

        European parity, C − P = D (F − K), gives the secant method a start and a slope, D F.
        """
        discount = np.exp(-calls.accrued(calls.years))
        forward = calls.strike + (own["mid"] - own["put_mid"]) / discount
        with np.errstate(all="ignore"):
            start = np.nan_to_num(np.log(forward / calls.forward()))
        shift = np.clip(start, -_LARGEST_SHIFT, _LARGEST_SHIFT)
        usual = discount * np.maximum(forward, 0.01 * calls.strike)
        slope, (gap, vol, step) = usual.copy(), np.full((3, len(shift)), np.nan)
        active = np.arange(len(shift))
        for _ in range(_MOST_STEPS):
            some = {name: values[active] for name, values in own.items()}
            new_gap, vol[active] = self._gap(move(calls[active], shift[active]), some)
            with np.errstate(all="ignore"):
                secant = (gap[active] - new_gap) / step[active]
            # An option at its payoff does not feel the forward, so its pair counts for little.
            slope[active] = np.where(
                np.isfinite(secant), np.maximum(secant, 0.02 * usual[active]), slope[active]
            )
            gap[active] = new_gap
            active = active[np.abs(new_gap) > self.close_enough * calls.spot[active]]
            if len(active) == 0:
                break
            target = np.clip(shift + gap / slope, -_LARGEST_SHIFT, _LARGEST_SHIFT)
            step[active], shift[active] = (target - shift)[active], target[active]
        pinned = np.abs(move(calls, shift).borrow) == LIMITS["rate"]
        solved = (np.abs(gap) < 0.1 * own["half_spread"] + self.close_enough * calls.spot) & ~pinned
        return np.where(solved, shift, np.nan), own["half_spread"] / slope, vol, pinned * 1.0


def consensus(group: NDArray[np.intp], shift: Floats, margin: Floats) -> Floats:
    """For each pair that agrees with its group's weighted median, the weighted mean of those."""
    agreed = np.full(len(shift), np.nan)
    solved = np.flatnonzero(~np.isnan(shift))
    solved = solved[np.lexsort((shift[solved], group[solved]))]
    for rows in filter(len, np.split(solved, np.flatnonzero(np.diff(group[solved])) + 1)):
        weights = np.cumsum(margin[rows] ** -2)
        middle = rows[np.searchsorted(weights, weights[-1] / 2)]
        rows = rows[np.abs(shift[rows] - shift[middle]) <= 2 * (margin[rows] + margin[middle])]
        agreed[rows] = np.sum(shift[rows] / margin[rows] ** 2) / np.sum(margin[rows] ** -2)
    return agreed
