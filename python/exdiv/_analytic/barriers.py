"""European options with continuous barriers, by the method of images.

y = ln(S_T / S_0) is normal with mean m and deviation s. Among paths that stay between the levels
l < 0 < u, its density is a signed sum of copies moved to the images c of the origin in those two
mirrors, each with the weight e^{mc/s²}. A single barrier is a corridor with one side out of reach,
which leaves the formulas of Reiner and Rubinstein.

At small s a weight overflows while the tail that it multiplies underflows. Their exponents are
therefore added on paper, where they make a sum of squares.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from exdiv._analytic import lognormal
from exdiv._analytic.normal import TINY, scaled_tail
from exdiv._analytic.terms import Terms
from exdiv._values.fields import Floats

# With s this many times the corridor's width, a path survives with a chance of about e^{−79}.
_SURE_EXIT = 4.0


class _Walk(NamedTuple):
    mean: Floats
    deviation: Floats
    lower: Floats
    upper: Floats

    @property
    def width(self) -> Floats:
        return self.upper - self.lower


def _series(term: Callable[..., Floats], walk: _Walk, *more: Floats) -> Floats:
    """Σ term(2nw, …) from n = 0. Term n is of size exp(−2n(n − 1)w²/s²), for the width w."""
    last = 1 + 4.5 * np.minimum(walk.deviation / walk.width, _SURE_EXIT)
    result = np.zeros(len(last))
    for n in range(int(last.max(initial=0)) + 1):
        rows = last >= n
        part = _Walk(*(column[rows] for column in walk))
        result[rows] += term(2 * n * part.width, part, *(column[rows] for column in more))
    return result


def _image(centre: Floats, walk: _Walk, low: Floats, high: Floats) -> Floats:
    """e^{mc/s²} [N(d(high)) − N(d(low))], with d(y) = (y − c − m)/s."""
    m, s, y = walk.mean, walk.deviation, np.array([low, high])
    d = (y - centre - m) / s
    exponent = ((y - m) ** 2 + centre * (centre - 2 * y)) / (2 * s * s)
    tails = np.where(d > 0, -1, 1) * scaled_tail(np.abs(d)) * np.exp(-exponent)
    weight = np.exp(np.minimum(m * centre / (s * s), 0))  # at most 1 wherever it is used
    return np.asarray(weight * ((d[0] <= 0) & (d[1] > 0)) + tails[1] - tails[0])


def _survival(walk: _Walk, low: Floats, high: Floats) -> Floats:
    """The chance of never leaving the corridor, and of ending between `low` and `high`."""

    def images(shift: Floats, part: _Walk, *ends: Floats) -> Floats:
        even = _image(shift, part, *ends) + (shift > 0) * _image(-shift, part, *ends)
        above, below = 2 * part.upper + shift, 2 * part.lower - shift
        return even - _image(above, part, *ends) - _image(below, part, *ends)

    chance = _series(images, walk, low, high)
    return np.where(walk.deviation < _SURE_EXIT * walk.width, chance, 0.0)


def _first_passage(m: Floats, s: Floats, interest: Floats, u: Floats, a: Floats) -> Floats:
    """e^{mu/s²} [e^{−aλ/s²} N((λ − a)/s) + e^{aλ/s²} N(−(λ + a)/s)], with λ² = m² + 2rTs².

    For a = u it is the value of 1 paid on reaching u. A negative rate can make λ imaginary; the
    two terms are then conjugates.
    """
    speed = np.sqrt(m * m + 2 * interest * s * s + 0j)
    arrives = speed.real > a
    sign = np.where(arrives, -1, 1)
    tails = sign * scaled_tail(sign * (a - speed) / s) + scaled_tail((a + speed) / s)
    scale = np.exp(-((m - u) ** 2 + (a - u) * (a + u)) / (2 * s * s) - interest)
    # (m − λ)/s², without the cancellation where m > 0.
    lag = np.where(m > 0, -2 * interest / (np.abs(m) + speed.real + TINY), (m - speed.real) / s**2)
    sure = np.exp(np.where(arrives, u * lag - (a - u) * speed.real / s**2, -np.inf))
    return np.asarray(sure + scale * tails)


def _paid_on_exit(walk: _Walk, interest: Floats) -> Floats:
    """E[e^{−rτ}; τ ≤ T] for the exit time τ, given `interest` = rT."""

    def images(shift: Floats, part: _Walk, rt: Floats) -> Floats:
        value, s = np.zeros(len(shift)), part.deviation
        for m, u in ((part.mean, part.upper), (-part.mean, -part.lower)):
            value += _first_passage(m, s, rt, u, u + shift)
            value -= _first_passage(m, s, rt, u, shift + 2 * part.width - u)
        return value

    # Time after the exit is sure adds nothing, and would only slow the series.
    part = np.minimum(_SURE_EXIT * walk.width / walk.deviation, 1)
    shortened = walk._replace(mean=walk.mean * part**2, deviation=walk.deviation * part)
    return _series(images, shortened, interest * part**2)


def price(terms: Terms) -> Floats:
    """For a spot strictly between the barriers, no dividends and no curves."""
    discount, growth, deviation = terms.life()
    s = np.maximum(deviation, TINY)
    mean = np.log(growth) - 0.5 * s * s
    reach = np.abs(mean) + s * s + 40 * s + 1
    with np.errstate(divide="ignore", over="ignore"):
        levels = np.log(np.array([terms.lower, terms.upper, terms.strike]) / terms.spot)
    lower, upper, strike = np.clip(levels, -reach, reach)
    walk, strike = _Walk(mean, s, lower, upper), np.clip(strike, lower, upper)
    paying = np.where(terms.sign > 0, [strike, upper], [lower, strike])
    shares = terms.spot * growth * _survival(walk._replace(mean=mean + s * s), *paying)
    out = discount * terms.sign * (shares - terms.strike * _survival(walk, *paying))
    plain = lognormal.black(terms.sign, terms.spot * growth, terms.strike, deviation) * discount
    out = np.clip(out, 0.0, plain) + 0.0
    value = np.where(terms.knock_in, plain - out, out)
    if terms.rebate.any():
        at_expiry = discount * np.maximum(_survival(walk, lower, upper), 0)
        on_exit = _paid_on_exit(walk, terms.rate.integral(terms.expiry))
        value += terms.rebate * np.where(terms.knock_in, at_expiry, on_exit)
    return value


def smooth_scale(terms: Terms) -> Floats:
    """The change in ln(spot) over which the price changes its shape."""
    _, growth, s = terms.life()
    with np.errstate(divide="ignore", over="ignore"):
        below, above = np.log(terms.spot / terms.lower), np.log(terms.upper / terms.spot)
    # A drift away from a barrier leaves a thin layer beside it.
    layer = s * s / (2 * np.abs(np.log(growth)) + TINY)
    return np.asarray(np.minimum(s, np.maximum(layer, np.minimum(below, above) / 20)))
