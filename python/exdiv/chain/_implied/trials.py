"""Fits many accounts of a share's carry at once to its calls and puts, with early exercise priced.

An account has some dividends or none, and a prior for the spot and the borrow. Its unknowns are,
in order: the amounts, as shares of the spot; the error of the spot, s; and the integral of the
borrow, B, to each expiry. Gauss and Newton's method finds them, and Laplace's gives the evidence.

Calls well in the money matter most. Their holders exercise just before an ex-date, so they show
that date even where no expiry is near it.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from exdiv._values.fields import LIMITS, Floats
from exdiv.chain._implied.forwards import Forwards, parity_gaps
from exdiv.chain._implied.market import ListedMarket
from exdiv.chain._implied.pairs import Pairs, pair_calls_with_puts
from exdiv.chain._implied.posterior import Readings
from exdiv.chain._implied.schedules import HORIZON, priors
from exdiv.chain._implied.term_structure import vol_curve, worth_of_shape
from exdiv.chain._model.arrays import Arrays, Indices, median, ranks_by
from exdiv.chain._model.clock import SECOND
from exdiv.chain._model.contracts import Contracts
from exdiv.chain._model.engine import Engine

_TOLERANCE = 1e-4
# The strikes to try, in standard deviations from the spot. A chain of many expiries has the first.
_PLACES = (-1.2, -0.3, -1.8, -0.7, 0.0, 0.3, -1.5, -0.95, -0.5, -2.3, 0.7)
_USUAL_PAIRS, _FEWEST_PLACES = 72, 3
_FOR_A_SPREAD = 0.3  # The standard deviations to go out of the way for a spread 1 / e as wide.
_UNIT = 0.6  # Of the sum of its half spreads. A pair's miss has about that standard deviation.
_MODEL_ERROR = 1e-4  # Of the spot.
_AMOUNT_BUMP, _BORROW_BUMP = 5e-4, 5e-4  # In the log of the forward.
_UNPRICED = 3.0  # The miss of a pair that has no volatility.
_REWEIGHINGS = 3


@dataclass(frozen=True)
class Accounts(Arrays):
    """A row for each."""

    start: Floats  # The unknowns from which to search,
    mean: Floats  # and their prior.
    covariance: Floats
    times: Floats  # Of the dividends. An infinite one never comes.


class Tried(NamedTuple):
    """A row for each account."""

    log_evidence: Floats
    unknowns: Floats
    covariance: Floats


class Trials:
    """`found` is what the pairs near the money say of each listing."""

    def __init__(
        self,
        market: ListedMarket,
        readings: Readings,
        found: Forwards,
        engine: Engine,
        until: float,
    ) -> None:
        quotes, self._spot = market.snapshot.quotes, market.carry.spot
        pairs = _telling_pairs(market, found, until)
        legs = quotes[pairs.legs]
        self.years, self._expiry = np.unique(quotes.term[pairs.call], return_inverse=True)
        self.priors = priors(self.years, readings)
        self._legs = market.carry.contracts(legs, np.zeros(len(legs)))
        self._mid, self._term, self._delay = legs.mid, legs.term, legs.delay
        self._unit = np.hypot(_UNIT * pairs.half_spread, _MODEL_ERROR * self._spot)
        self._engine, self._curve = engine.at(_TOLERANCE), vol_curve(found.years, found.vol)

    def run(self, accounts: Accounts, rounds: int) -> Tried:
        """One amount serves all of an account's dividends, or else each has its own."""
        x, precision = accounts.start, np.linalg.inv(accounts.covariance)
        amounts = x.shape[1] - 1 - len(self.years)
        times = accounts.times[:, (accounts.times <= self.years[-1]).any(axis=0)]
        for _ in range(rounds):
            miss, slopes = self._linearised(x, times, amounts)
            step = 0 * x
            for _ in range(_REWEIGHINGS):  # Student's distribution, with three degrees of freedom.
                left = miss + (slopes @ step[..., None])[..., 0]
                weighed = slopes.swapaxes(1, 2) * (4 / (1 + left**2))[:, None]
                curvature = weighed @ slopes + precision
                pull = weighed @ miss[..., None] + precision @ (x - accounts.mean)[..., None]
                step[:] = -np.linalg.solve(curvature, pull)[..., 0]
            x, left = x + step, miss + (slopes @ step[..., None])[..., 0]
        apart = x - accounts.mean
        loss = 4 * np.log1p(left**2).sum(axis=1) + np.einsum(
            "ai,aij,aj->a", apart, precision, apart
        )
        loss += np.linalg.slogdet(curvature)[1] - np.linalg.slogdet(precision)[1]
        return Tried(-loss / 2, x, np.linalg.inv(curvature))

    def _linearised(self, x: Floats, times: Floats, amounts: int) -> tuple[Floats, Floats]:
        """Each account's misses, in about half spreads, and their slopes in its unknowns."""
        legs = self._contracts(x, times, amounts)
        mid = self._mid[self._tiled(len(x))]
        gaps, vol = parity_gaps(legs, mid, self._engine)
        of_shape = worth_of_shape(legs, np.tile(vol, 2), self._curve, self._engine)
        miss = (gaps - np.subtract(*of_shape.reshape(2, -1))).reshape(len(x), -1) / self._unit

        # A pair feels only its own expiry's B, so one bump serves them all.
        felt = min(amounts, times.shape[1])
        bumps = np.zeros((felt + 1, 1, x.shape[1]))
        bumps[np.arange(felt), 0, np.arange(felt)] = _AMOUNT_BUMP
        bumps[felt, 0, amounts + 1 :] = _BORROW_BUMP
        bumped = (x + bumps).reshape(-1, x.shape[1])
        legs = self._contracts(bumped, np.tile(times, (felt + 1, 1)), amounts)
        moved = parity_gaps(legs, self._mid[self._tiled(len(bumped))], self._engine)[0]
        change = (moved.reshape(felt + 1, -1) - gaps).reshape(felt + 1, *miss.shape) / self._unit
        slopes = np.zeros((*miss.shape, x.shape[1]))
        slopes[..., :felt] = np.moveaxis(change[:felt], 0, -1) / _AMOUNT_BUMP
        slopes[..., amounts] = -self._spot / self._unit  # A call less a put has a delta near 1.
        slopes[:, np.arange(miss.shape[1]), amounts + 1 + self._expiry] = change[-1] / _BORROW_BUMP
        is_priced = np.isfinite(miss + slopes.sum(axis=2))
        return np.where(is_priced, miss, _UNPRICED), np.where(is_priced[..., None], slopes, 0.0)

    def _contracts(self, x: Floats, times: Floats, amounts: int) -> Contracts:
        pairs = len(self._unit)
        legs, own = self._tiled(len(x)), np.arange(len(x)).repeat(pairs)
        own, term = np.tile(own, 2), self._term[legs]
        contracts, is_due = self._legs[legs], times[own] <= term[:, None]
        cash = np.maximum(x[own, : min(amounts, times.shape[1])], 0.0) * self._spot
        accrued_borrow = x[own, amounts + 1 + self._expiry[legs % pairs]]
        return contracts.replace(
            spot=contracts.spot * np.exp(x[own, amounts].clip(-1, 1)),
            borrow=(accrued_borrow / term).clip(-LIMITS["rate"], LIMITS["rate"]),
            dividend_times=(times[own] - self._delay[legs, None]).clip(SECOND, 2 * HORIZON),
            dividend_amounts=is_due * cash,
        )

    def _tiled(self, accounts: int) -> Indices:
        """The place of each leg: the calls of every account, and then the puts."""
        return np.tile(np.arange(len(self._mid)).reshape(2, -1), accounts).ravel()


def _telling_pairs(market: ListedMarket, found: Forwards, until: float) -> Pairs:
    """A few for each listing, from about the money to well into it for the calls."""
    quotes = market.snapshot.quotes
    pairs = pair_calls_with_puts(quotes, market.suspect == "", with_zero_bids=True)
    pairs = pairs[(quotes.term[pairs.call] <= until) & (quotes.bid[pairs.call] != 0)]
    if not (len(pairs) and (found.vol > 0).any()):
        return pairs[:0]
    calls = quotes[pairs.call]
    vol = np.where(found.vol > 0, found.vol, median(found.vol[found.vol > 0]))[pairs.listing]
    z = np.log(calls.strike / calls.spot) / (vol * np.sqrt(calls.years))
    count = max(_USUAL_PAIRS // len(np.unique(pairs.listing)), _FEWEST_PLACES)
    for_spread = _FOR_A_SPREAD * np.log(pairs.half_spread + _MODEL_ERROR * calls.spot)
    is_best = [ranks_by(pairs.listing, np.abs(z - p) + for_spread) == 0 for p in _PLACES[:count]]
    return pairs[np.any(is_best, axis=0)]
