"""Interest rates from European put-call parity: P − C = D (K − F) is a line in the strike."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from exdiv._values.fields import Floats
from exdiv.chain._implied.pairs import Pairs
from exdiv.chain._model.arrays import sums_by
from exdiv.chain._model.notes import Note, SnapshotError
from exdiv.chain._model.rates import Interest, StepRate
from exdiv.chain._model.snapshot import Quotes

_WANDER = 0.01  # How far zero rates may stray from their level, over terms a year or so apart.
_PLAUSIBLE = 0.25  # The size of a rate about which nothing else is known.
_VAGUE = 0.02  # A rate with a larger standard error gets a note.
_REWEIGHINGS = 4


def imply_interest(
    quotes: Quotes, pairs: Pairs, settlement: Interest
) -> tuple[Interest | None, list[Note]]:
    """None if no series has two pairs. Only the expiries and the lag of `settlement` are read."""
    if (quotes.is_american & (quotes.years > 0)).any():
        raise SnapshotError(
            "a rate can be implied only from European options, since early exercise bends "
            "put-call parity; give a rate, or say --exercise european (exercise= in Python)",
            "rate_of_american_options",
        )
    lines = fit_parity_lines(quotes, pairs, settlement)
    if not lines.size:
        return None, []
    rates, errors = _smooth(lines, settlement.terms)
    interest = replace(settlement, rate=StepRate.of(rates[-1]), spreads=rates - rates[-1])
    text = (
        f"the quotes fix the rate only to within {errors.min():.0%}; give a rate, or more "
        "strikes and later expiries"
    )
    return interest, [Note("vague_rate", text)] if errors.min() > _VAGUE else []


def fit_parity_lines(quotes: Quotes, pairs: Pairs, settlement: Interest) -> Floats:
    """A column for each series with two strikes or more: its term, its rate, and two errors.

    Mids scatter about the line, which averages out over the strikes. They also lean the same way
    from one strike to the next, which does not.
    """
    _, first, series = np.unique(quotes.series[pairs.call], return_index=True, return_inverse=True)

    def total(values: Floats) -> Floats:
        return sums_by(series, values)

    strike, apart = quotes.strike[pairs.call], quotes.mid[pairs.put] - quotes.mid[pairs.call]
    term = quotes.term[pairs.call[first]]
    duration = settlement.duration(term)
    weight, count = pairs.half_spread**-2, np.bincount(series)
    with np.errstate(all="ignore"):
        for _ in range(_REWEIGHINGS):
            x, y = (v - (total(weight * v) / total(weight))[series] for v in (strike, apart))
            information = total(weight * x * x)
            discount = total(weight * x * y) / information
            miss = np.nan_to_num(y - discount[series] * x)
            weight = 1 / (pairs.half_spread**2 + miss**2)  # Cauchy's, which lets a stale pair go.
        miss *= np.sqrt(weight)
        with_next = np.where(series == np.roll(series, -1), miss * np.roll(miss, -1), 0.0)
        unit = np.sqrt(information) * discount * duration
        # A line passes near any few points, so their small misses prove little.
        scatter = np.sqrt((total(miss**2) + 1 / count) / (count - 1)) / unit
        lean = np.sqrt(np.maximum(total(with_next), 0.0)) / unit
        lines = np.array([term, -np.log(discount) / duration, scatter, lean])
    return lines[:, np.isfinite(lines).all(axis=0)]


def _smooth(lines: Floats, years: Floats) -> tuple[Floats, Floats]:
    """The likeliest rates at `years`, and their errors: a Gaussian process, of Matérn's kind.

    Mids lean alike at all expiries, so a crowd of short ones does not outvote a sound long one.
    """

    def covariance(one: Floats, other: Floats) -> Floats:
        apart = np.sqrt(3) * np.abs(one[:, None] - other)
        shape: Floats = (1 + apart) * np.exp(-apart)
        return _PLAUSIBLE**2 + _WANDER**2 * shape

    terms, rates, scatter, lean = lines
    noise = np.diag(scatter**2 + lean**2) + np.outer(lean, lean)
    across = covariance(terms, years)
    gain = np.linalg.solve(covariance(terms, terms) + noise, across)
    variance = _PLAUSIBLE**2 + _WANDER**2 - (gain * across).sum(axis=0)
    return rates @ gain, np.sqrt(np.abs(variance))
