"""The schedules of dividends that a share might keep, and a quick test of each on its forwards.

A schedule is a rhythm and a first ex-date. Equal dividends on it are steps in the log of the
forward, where a borrow is smooth. So their amount is a regression on the readings, by generalised
least squares. That leaves out early exercise, which `trials` prices for the likeliest.
"""

from __future__ import annotations

import functools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from exdiv._values.fields import Floats
from exdiv.chain._implied.posterior import Readings, borrow_prior
from exdiv.chain._model.arrays import Arrays, Dates, Indices
from exdiv.chain._model.calendar import DAY
from exdiv.chain._model.clock import Clock
from exdiv.chain._model.statistics import (
    ROOT_TWO_PI,
    log_gaussian_density,
    log_prior_of_size,
)

HORIZON = 1.6  # Years. Later forwards say more of the rate and the borrow than of the dividends.
# The kinds of share, as in `posterior`. The first pays dividends, and the others do not. Options
# are financed about 0.4% above the Treasury's rates (van Binsbergen, Diamond and Grotteria, 2022),
# which passes as a negative borrow.
_KINDS = np.array(
    [
        [0.46, -0.003, 0.006, 0.0, 0.003, 0.001],
        [0.42, -0.003, 0.006, 0.0, 0.003, 0.001],  # Easy to borrow.
        [0.05, 0.025, 0.030, 0.0, 0.020, 0.003],  # It costs a little.
        [0.06, 0.120, 0.150, 0.0, 0.100, 0.010],  # Hard to borrow.
        [0.01, 0.400, 0.500, 0.8, 1.500, 0.150],  # Squeezed.
    ]
)
LOG_CHANCES = np.log(_KINDS[:, 0])
_SPOT_ERROR, _STALE_SPOT = 0.001, 0.03  # The deviations of its log: usually, and at worst.
# Dividends in a year, the share of payers that keep to it, and the trading days between trials.
_RHYTHMS = (4, 0.85, 1), (12, 0.07, 1), (2, 0.05, 2), (1, 0.03, 3)
_USUAL_YIELD, _YIELD_SPREAD = 0.025, 0.9  # A payer's is lognormal.
_EXERCISED = 0.25  # The share of a step that early exercise may hide from a reading.
_UNEVEN = 0.05  # How far one amount is from the others, as a share of them.
NEAR_EXPIRY = 10 / 365  # A later dividend this near an expiry may be on its other side.
_OUTLIER = 3.0  # Standard errors from what the other readings foretell, and one more for each pair.


@dataclass(frozen=True)
class Schedules(Arrays):
    first: Dates
    per_year: Indices
    log_chance: Floats
    times: Floats  # A row for each: the years to its dividends, on past the horizon.


class Screened(NamedTuple):
    """An entry for each schedule. Amounts are shares of the spot."""

    log_odds: Floats  # That it is the true one, against no dividends.
    amount: Floats
    error: Floats
    easy_chance: float  # That the share pays nothing and is easy to borrow.

    @property
    def total_log_odds(self) -> float:
        return float(np.logaddexp.reduce(self.log_odds))


def ex_dates_from(first: Dates, per_year: Indices | int, count: int, clock: Clock) -> Dates:
    """On the same weekday where the rhythm allows, and else on the next trading day."""
    days = np.round(np.outer(364 / np.asarray(per_year), np.arange(count))).astype(int) * DAY
    return clock.exchange.trading_day(np.reshape(first, (-1, 1)) + days - DAY, 1)


@functools.lru_cache(16)  # A market's tickers mostly share one clock.
def all_schedules(clock: Clock) -> Schedules:
    parts = []
    for per_year, share, stride in _RHYTHMS:
        days = clock.today + np.arange(1, 364 // per_year + 3) * DAY
        days = days[clock.exchange.is_open(days)][::stride]
        log_chance = np.full(len(days), np.log(share / len(days)))
        ex_dates = ex_dates_from(days, per_year, int(12 * HORIZON) + 1, clock)
        times = clock.years_to_dividend(ex_dates)
        parts.append(Schedules(days, np.full(len(days), per_year), log_chance, times))
    return parts[0].followed_by(*parts[1:])


def priors(years: Floats, readings: Readings) -> tuple[Floats, Floats]:
    """For each kind of share, the mean and the covariance of s and of B at these times.

    If the readings, taken back to today, miss the spot, then s is allowed to be as large. If one
    is far from what the others foretell, its quotes may be stale, and its B is set free.
    """
    to_readings = _to_readings(len(readings))
    loose = borrow_prior(readings.years, _KINDS[2:3], np.array([_STALE_SPOT]))[1][0]
    seen = to_readings @ loose @ to_readings.T + np.diag(readings.error**2)
    stale = np.zeros(len(readings))
    for _ in range(len(readings) // 3 + 1):
        weights = np.linalg.inv(seen + np.diag(stale))
        left_out = weights @ readings.shift / weights.diagonal()
        z = np.abs(left_out) * np.sqrt(weights.diagonal()) / (_OUTLIER + readings.pairs)
        if z.max(initial=0) < 1:
            break
        stale[z.argmax()] += left_out[z.argmax()] ** 2
    gain = np.linalg.solve(seen + np.diag(stale), to_readings @ loose[0])
    doubt = loose[0, 0] - gain @ to_readings @ loose[0]
    spot_variance = _SPOT_ERROR**2 + max((gain @ readings.shift) ** 2 - doubt, 0.0)
    mean, covariance = borrow_prior(years, _KINDS, np.sqrt(np.full(len(_KINDS), spot_variance)))
    covariance[:, 1:, 1:] += np.diag(np.isclose(years[:, None], readings.years) @ stale)
    return mean, covariance


def _to_readings(count: int) -> Floats:
    """A reading is s − B."""
    return np.hstack([np.ones((count, 1)), -np.eye(count)])


def steps_of(times: Floats, years: Floats, *, is_rough: bool) -> tuple[Floats, Floats]:
    """For each row of times, how many dividends come by each of the `years`; and a covariance.

    That is of their sum, in amounts: they are uneven, and if their times are rough, a later one
    may be on the wrong side of an expiry.
    """
    counts = (times[:, None] <= years[:, None]).sum(axis=2, dtype=float)
    covariance = _UNEVEN**2 * np.minimum(counts[:, None], counts[..., None])
    if is_rough:
        gap = np.abs(times[:, None, 1:] - years[:, None]).min(axis=2)
        covariance += (np.maximum(1 - gap / NEAR_EXPIRY, 0) ** 2 / 2)[:, None] * np.eye(len(years))
    return counts, covariance


def log_density_of(amount: Floats, error: Floats, per_year: Indices) -> Floats:
    """The prior's, for an amount that is a share of the spot."""
    return log_prior_of_size(amount, error, _USUAL_YIELD / per_year, _YIELD_SPREAD)


def screen_schedules(readings: Readings, schedules: Schedules) -> Screened:
    years, to_readings = readings.years, _to_readings(len(readings))
    mean, covariance = priors(years, readings)
    misses = readings.shift - mean @ to_readings.T
    covariance = to_readings @ covariance @ to_readings.T
    usual_yield = float(np.median(np.abs(readings.shift) / np.maximum(years, 0.25)))
    covariance += np.diag(readings.error**2 + (_EXERCISED * usual_yield / 4) ** 2)
    of_kinds = LOG_CHANCES[1:] + log_gaussian_density(misses[1:], covariance[1:])
    of_none = float(np.logaddexp.reduce(of_kinds))

    counts, uneven = steps_of(schedules.times, years, is_rough=True)
    covariance = covariance[0] + (usual_yield / schedules.per_year)[:, None, None] ** 2 * uneven
    weighed = np.linalg.solve(covariance, -counts[..., None])[..., 0]
    # A schedule with no dividend among the readings keeps a wide prior's error.
    information = _USUAL_YIELD**-2 - (weighed * counts).sum(axis=1)
    amount, error = weighed @ misses[0] / information, information**-0.5
    log_odds = LOG_CHANCES[0] + schedules.log_chance - of_none
    log_odds += log_gaussian_density(misses[0] + amount[:, None] * counts, covariance)
    log_odds += log_density_of(amount, error, schedules.per_year) + np.log(error * ROOT_TWO_PI)
    easy_chance = np.exp(of_kinds[0] - of_none - np.logaddexp.reduce(log_odds, initial=0.0))
    return Screened(log_odds, amount, error, float(easy_chance))
