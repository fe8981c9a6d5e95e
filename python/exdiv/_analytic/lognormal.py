"""Black-Scholes, for every European option on a price that is lognormal at expiry."""

from __future__ import annotations

import numpy as np

from exdiv._analytic.normal import TINY, cdf, density
from exdiv._analytic.terms import Terms, total
from exdiv._values.fields import Floats, Numbers


def moneyness(forward: Floats, strike: Floats, deviation: Floats) -> Floats:
    """Black's d₁, finite at a zero forward, strike or deviation."""
    with np.errstate(divide="ignore", over="ignore"):
        distance = np.clip(np.log(forward / np.maximum(strike, 1e-300)), -1e5, 1e5)
    return np.asarray(distance / np.maximum(deviation, TINY) + 0.5 * deviation)


def black(sign: Numbers, forward: Floats, strike: Floats, deviation: Floats) -> Floats:
    """The expected payoff."""
    d1 = moneyness(forward, strike, deviation)
    value = sign * (forward * cdf(sign * d1) - strike * cdf(sign * (d1 - deviation)))
    return np.maximum(value, np.maximum(sign * (forward - strike), 0.0)) + 0.0  # never −0


def _slope(terms: Terms, growth: Floats) -> Floats:
    """∂forward/∂spot. A cash dividend leaves nothing of a share that is nearly worthless."""
    return np.where((terms.spot == 0) & terms.has_cash, 0.0, terms.retained[-1] * growth)


def price(terms: Terms) -> Floats:
    discount, growth, deviation = terms.life()
    forward = (terms.spot - terms.escrow()) * _slope(terms, growth)
    return discount * black(terms.sign, forward, terms.strike, deviation)


def sensitivities(terms: Terms) -> tuple[Floats, Floats, Floats, Floats]:
    """Delta, gamma, vega and rho."""
    discount, growth, deviation = terms.life()
    sign, slope = terms.sign, _slope(terms, growth)
    forward = (terms.spot - terms.escrow()) * slope
    d1 = moneyness(forward, terms.strike, deviation)
    uncertain = deviation > 0
    paid = sign * (forward - terms.strike) > 0
    chances = np.where(uncertain, cdf(sign * np.array([d1, d1 - deviation])), paid)
    by_share, by_strike = sign * discount * chances + 0.0
    peak = uncertain * discount * density(d1) / np.maximum(deviation, TINY)
    delta = by_share * slope
    gamma = np.divide(peak * slope**2, forward, out=np.zeros(len(terms)), where=forward > 0)
    vega = peak * forward * terms.vol.integral(terms.expiry)
    # A higher rate also shrinks the escrow.
    rho = by_strike * terms.strike * terms.expiry
    return delta, gamma, vega, rho + delta * total(terms.ex_times * terms.cash_today())
