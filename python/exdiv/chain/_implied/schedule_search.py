"""Finds the likeliest schedule of dividends, while pricing only a few.

Each round prices some schedules, spread over the belief so far. Between those, the belief is the
screen's, corrected by straight lines. So it keeps the jumps where an ex-date passes an expiry.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from exdiv._values.fields import Floats
from exdiv.chain._implied.posterior import Readings
from exdiv.chain._implied.schedules import (
    LOG_CHANCES,
    NEAR_EXPIRY,
    Schedules,
    Screened,
    all_schedules,
    ex_dates_from,
    log_density_of,
    steps_of,
)
from exdiv.chain._implied.trials import Accounts, Trials, Tried
from exdiv.chain._model.arrays import Dates, Indices
from exdiv.chain._model.calendar import DAY
from exdiv.chain._model.snapshot import Snapshot
from exdiv.chain._model.statistics import (
    ROOT_TWO_PI,
    likely_range,
)

# The schedules to price in each round, and the power to which the belief is raised to choose them.
_ROUNDS = (7, 0.4), (4, 0.5), (3, 0.8), (0, 1.0), (0, 1.0)
_TAIL = 4.0  # Beyond this deficit in the log of the odds, the screen is believed less and less.
_HOPELESS, _CONVINCING = np.log(0.02), np.log(10)  # Logs of the odds on dividends.
_CLEAR = 2.5  # The standard errors by which an amount must exceed zero.
_NEARBY_DAYS = 10  # One ex-date lends support to another, less and less up to this far apart.
_LIKELY = 0.3  # The least belief in the chosen day, as a share of that in the best one nearby.
_WIDE_AMOUNT = 0.1  # Of the spot: a prior that says nothing.
# Larger steps than these are more likely from stale quotes: a year's, and one that under three
# expiries come after. Both are shares of the spot.
_LARGEST_YIELD, _LARGEST_LONE_STEP = 0.25, 0.04


class Best(NamedTuple):
    """Amounts are shares of the spot."""

    log_odds: float  # On any dividends, against none.
    ex_dates: Dates  # To the last expiry, and for a year at least.
    window: Dates  # The earliest and the latest that the first may be.
    amount: float
    largest: float  # That would be believed.
    error: float  # Given these dates,
    scatter: float  # and what the doubt of them adds.

    @property
    def is_convincing(self) -> bool:
        is_clear = _CLEAR * self.error < self.amount < self.largest
        return self.log_odds > _CONVINCING and is_clear


def search_schedules(
    trials: Trials, screened: Screened, readings: Readings, snapshot: Snapshot
) -> Best:
    schedules = all_schedules(snapshot.clock)
    of_none = _log_evidence_of_none(trials, readings)
    log_odds, amount, error = np.full((3, len(schedules)), np.nan)
    # The screen is too sure of itself, since it leaves out early exercise.
    behind = screened.log_odds.max() - screened.log_odds
    rough = -_TAIL * np.log1p(behind / _TAIL)
    belief, amounts, total = rough, screened.amount, -np.inf
    for count, power in _ROUNDS:
        new = _to_try(schedules, power * belief, count)
        if not len(new := new[np.isnan(log_odds[new])]):
            break
        some = schedules[new]
        tried = trials.run(
            _payer_accounts(some.times, amounts[new], trials, is_rough=True), rounds=2
        )
        amount[new], error[new] = tried.unknowns[:, 0], np.sqrt(tried.covariance[:, 0, 0])
        log_odds[new] = _log_evidence(tried, some.per_year) + some.log_chance - of_none
        belief = _filled(log_odds, rough, schedules)
        amounts = _filled(amount, screened.amount, schedules)
        total = float(np.logaddexp.reduce(belief))
        if total < _HOPELESS and not (amount > _CLEAR * error).any():
            break

    weight = np.exp(belief - total)
    best = _most_central(schedules, weight)
    scatter = float(np.sqrt(weight @ (amounts - amounts[best]) ** 2))
    first, per_year = schedules.first[best], int(schedules.per_year[best])
    window = _likely_days(schedules.first, belief)
    window = np.array([min(window[0], first), max(window[1], first)])

    count = int((snapshot.last_day_for_dividends - first) / DAY * per_year / 364) + 1
    ex_dates = ex_dates_from(first, per_year, count, snapshot.clock)[0]
    is_lone = (trials.years >= schedules.times[best, 0]).sum() < 3
    largest = min(_LARGEST_YIELD / per_year, _LARGEST_LONE_STEP if is_lone else np.inf)
    own_error = float(error[np.nanargmax(log_odds)])
    found = Best(total, ex_dates, window, float(amounts[best]), largest, own_error, scatter)
    if found.is_convincing:
        return found._replace(ex_dates=_on_the_right_sides(found, trials, snapshot))
    return found


def _most_central(schedules: Schedules, weight: Floats) -> int:
    """The schedule with the most belief on the days near it, if it is likely itself."""
    apart = np.abs(schedules.first - schedules.first[:, None]) / DAY
    is_same_rhythm = schedules.per_year == schedules.per_year[:, None]
    nearby = np.maximum(1 - apart / _NEARBY_DAYS, 0) * is_same_rhythm
    is_likely = weight >= _LIKELY * (weight * (nearby > 0)).max(axis=1)
    return int((nearby @ weight * is_likely).argmax())


def _likely_days(days: Dates, log_odds: Floats) -> Dates:
    """The earliest and the latest."""
    order = days.argsort(kind="stable")
    return days[order[likely_range(log_odds[order])]]


def _to_try(schedules: Schedules, log_weight: Floats, count: int) -> Indices:
    """That many at even steps of the weight, and the likeliest with its neighbours.

    Those are the days either side, and the same day on each other rhythm. Tomorrow is always
    tried: calls are exercised for such a dividend at once, which hides it from the screen.
    """
    so_far = np.exp(log_weight - log_weight.max()).cumsum()
    places = so_far.searchsorted((np.arange(count) + 0.5) / max(count, 1) * so_far[-1])
    best = log_weight.argmax()
    beside = (best + np.arange(-1, 2)).clip(0, len(schedules) - 1)
    same_day = np.flatnonzero(schedules.first == schedules.first[best])
    return np.unique(np.concatenate([[0], places, beside, same_day]))


def _filled(known: Floats, rough: Floats, schedules: Schedules) -> Floats:
    """`rough`, corrected to meet what is `known`. A rhythm with none has the least correction."""
    correction = known - rough
    filled = rough + np.nanmin(correction)
    for per_year in np.unique(schedules.per_year[known == known]):
        own = np.flatnonzero(schedules.per_year == per_year)
        tried = own[known[own] == known[own]]
        filled[own] = rough[own] + np.interp(own, tried, correction[tried])
    return filled


def _accrued_borrow(trials: Trials, readings: Readings) -> Floats:
    """The B at which the forwards would be as they were read, with no dividends."""
    order = readings.years.argsort()
    average = np.interp(
        trials.years, readings.years[order], (readings.shift / readings.years)[order]
    )
    return -average * trials.years


def _log_evidence_of_none(trials: Trials, readings: Readings) -> float:
    mean, covariance = (part[1:] for part in trials.priors)
    start = np.tile(np.append(0.0, _accrued_borrow(trials, readings)), (len(mean), 1))
    tried = trials.run(Accounts(start, mean, covariance, np.empty((len(mean), 0))), rounds=2)
    return float(np.logaddexp.reduce(tried.log_evidence + LOG_CHANCES[1:]))


def _payer_accounts(times: Floats, amount: Floats, trials: Trials, *, is_rough: bool) -> Accounts:
    """One amount for each row of times. If they are rough, the later ones may be some days off."""
    years, (means, covariances) = trials.years, trials.priors
    amount, uneven = np.maximum(amount, 1e-3), steps_of(times, years, is_rough=is_rough)[1]
    covariance = np.zeros((len(times), len(years) + 2, len(years) + 2))
    covariance[:, 0, 0], covariance[:, 1:, 1:] = _WIDE_AMOUNT**2, covariances[0]
    covariance[:, 2:, 2:] += amount[:, None, None] ** 2 * uneven
    start = np.column_stack([amount, np.tile(means[0], (len(times), 1))])
    return Accounts(start, start, covariance, times)


def _log_evidence(tried: Tried, per_year: Indices) -> Floats:
    """With the true prior of the amount in place of the wide one."""
    amount, error = tried.unknowns[:, 0], np.sqrt(tried.covariance[:, 0, 0])
    wide = -np.log(_WIDE_AMOUNT * ROOT_TWO_PI)
    evidence: Floats = tried.log_evidence + log_density_of(amount, error, per_year) - wide
    return evidence + float(LOG_CHANCES[0])


def _on_the_right_sides(best: Best, trials: Trials, snapshot: Snapshot) -> Dates:
    """The ex-dates, with each later one moved across an expiry near it if that fits better."""
    clock, ex_dates = snapshot.clock, best.ex_dates
    days = snapshot.expiries.last_day[np.isin(snapshot.expiries.years, trials.years)]
    nearest = days[np.abs(ex_dates[:, None] - days).argmin(axis=1)]
    across = np.where(ex_dates > nearest, nearest, clock.exchange.trading_day(nearest, 1))
    doubtful = np.flatnonzero(np.abs(across - ex_dates)[1:] / DAY < 365 * NEAR_EXPIRY) + 1
    if not len(doubtful):
        return ex_dates
    variants = np.tile(ex_dates, (len(doubtful) + 1, 1))
    variants[np.arange(len(doubtful)), doubtful] = across[doubtful]
    times, amount = clock.years_to_dividend(variants), np.full(len(variants), best.amount)
    tried = trials.run(_payer_accounts(times, amount, trials, is_rough=False), rounds=1)
    moved = doubtful[tried.log_evidence[:-1] > tried.log_evidence[-1] + 1]
    return np.where(np.isin(np.arange(len(ex_dates)), moved), across, ex_dates)
