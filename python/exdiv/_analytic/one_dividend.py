"""One ex-date: the integral of the spot model, and the formula of Roll, Geske and Whaley.

Until the ex-date a price X is lognormal, with the normal score z. After it the option is worth
Black-Scholes. An American call with no yield and no negative rate is exercised only just before
the dividend, and only above one critical score.
"""

from __future__ import annotations

import numpy as np

from exdiv._analytic.lognormal import black, moneyness
from exdiv._analytic.normal import TINY, cdf, density, joint_cdf
from exdiv._analytic.roots import root_between
from exdiv._analytic.terms import Index, Mask, Terms, total
from exdiv._values.fields import Floats

_REACH = 9.0  # N(−9) = 1e-19
_SCORES = np.linspace(-_REACH, _REACH, 13)[:, None]
_SHRINKING = np.exp(-1.5 * np.arange(20))[:, None]


def ex_date(terms: Terms, which: Mask) -> Floats:
    """The first date among `which` of the dividends."""
    return np.asarray(np.where(which, terms.ex_times, terms.expiry).min(axis=0))


class _Split:
    """The option's life cut at the ex-date, which is that of the cash if there is any."""

    def __init__(self, terms: Terms) -> None:
        date = ex_date(terms, np.where(terms.has_cash, terms.cash > 0, terms.pays))
        before, after = terms.leg(np.zeros(len(terms)), date), terms.leg(date, terms.expiry)
        escrow = terms.escrow()
        self.strike = terms.strike
        self.discount, self.later_discount = before.discount, after.discount
        self.deviation, self.later_deviation = np.maximum(before.deviation, TINY), after.deviation
        self.mean = (terms.spot - escrow) * before.growth
        # Just before the ex-date the share is worth X + escrow. Just after it, its forward to
        # expiry is carry × (X − drop)⁺.
        self.escrow = escrow * before.growth
        self.drop = total(terms.cash_today()) * before.growth - self.escrow
        self.carry = terms.retained[-1] * after.growth
        self.retained = terms.retained[-1]

    def share(self, z: Floats, rows: Index | slice = slice(None)) -> Floats:
        s = self.deviation[rows]
        return self.mean[rows] * np.exp(np.minimum(s * (z - 0.5 * s), 300))

    def score(self, share: Floats) -> Floats:
        return self.deviation - moneyness(self.mean, share, self.deviation)

    def later_put(self, share: Floats, rows: Index | slice = slice(None)) -> Floats:
        forward = self.carry[rows] * np.maximum(share - self.drop[rows], 0)
        put = black(-1.0, forward, self.strike[rows], self.later_deviation[rows])
        return self.later_discount[rows] * put

    def critical_score(self) -> Floats:
        def gain(rows: Index, z: Floats) -> Floats:
            """From exercise. The call that is given up is, by parity, a put and a forward."""
            share, kept = self.share(z, rows), self.retained[rows]
            dividend = np.minimum((1 - kept) * share + kept * self.drop[rows], share)
            interest = self.strike[rows] * (1 - self.later_discount[rows])
            return np.asarray(dividend + self.escrow[rows] - interest - self.later_put(share, rows))

        low = np.full(len(self.mean), -_REACH)
        return root_between(gain, low, _REACH + self.deviation, 1e-10)

    def exercised(self, critical: Floats) -> Floats:
        """E[X + escrow − K; z > critical]."""
        shares = self.mean * cdf(self.deviation - critical)
        return shares + (self.escrow - self.strike) * cdf(-critical)


def _expected_put(split: _Split, critical: Floats) -> Floats:
    """E[put; z < critical], by Gauss-Legendre panels that follow each scale of the integrand.

    Those are the normal density, the put's bend at the strike, and the approach to ruin.
    """
    strike, s = split.strike / np.maximum(split.carry, TINY), split.later_deviation
    bend = strike * np.exp(np.minimum(s * _SCORES * (1 + s / (2 * _REACH)), 300))
    levels = split.drop + np.vstack([bend, (strike + split.drop) * _SHRINKING, 0 * strike])
    edges = np.vstack([split.score(levels), np.broadcast_to(_SCORES, (len(_SCORES), len(s)))])
    edges = np.sort(np.clip(edges, -_REACH, np.minimum(critical, _REACH)), axis=0)
    nodes, weights = (column[:, None] for column in np.polynomial.legendre.leggauss(12))
    result = np.zeros(len(s))
    for start, half in zip(edges, np.diff(edges, axis=0) / 2, strict=False):
        rows = np.flatnonzero(half > 0)
        z = start[rows] + half[rows] * (1 + nodes)
        puts = split.later_put(split.share(z, rows), rows)
        result[rows] += half[rows] * total(weights * density(z) * puts)
    return result


def integral(terms: Terms) -> Floats:
    """The spot model. Only the put, which is bounded, is integrated; parity gives the call."""
    split, american = _Split(terms), terms.style == 1
    s, calls = split.deviation, terms.sign > 0
    critical = _REACH + s
    early = american & calls
    if early.any():
        critical[early] = _Split(terms[early]).critical_score()
    ruin = np.minimum(split.score(split.drop), critical)
    surviving = split.mean * (cdf(s - ruin) - cdf(s - critical))
    surviving -= split.drop * (cdf(-ruin) - cdf(-critical))
    forward = split.later_discount * (split.carry * surviving - split.strike * cdf(critical))
    value = _expected_put(split, critical) + calls * forward + early * split.exercised(critical)
    return np.asarray(np.maximum(split.discount * value, 0.0))


def roll_geske_whaley(terms: Terms) -> Floats:
    """An American call in the escrowed model, or with a proportional dividend alone."""
    split = _Split(terms)
    critical, s = split.critical_score(), split.deviation
    whole = np.hypot(s, split.later_deviation)
    forward = split.mean * split.carry
    d1 = moneyness(forward, split.strike, whole)
    dependence = (-s / whole, split.later_deviation / whole)
    held = forward * joint_cdf(d1, critical - s, *dependence)
    held -= split.strike * joint_cdf(d1 - whole, critical, *dependence)
    value = split.later_discount * held + split.exercised(critical)
    return np.asarray(np.maximum(split.discount * value, 0.0))


def smooth_scale(terms: Terms) -> Floats:
    """The change in ln X over which the price changes its shape."""
    return _Split(terms).deviation
