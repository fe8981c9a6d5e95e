"""The rates of a file: one curve for every day, or one for each of its dates."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from exdiv._values.fields import LIMITS, Floats
from exdiv.chain._model.arrays import Arrays, Dates
from exdiv.chain._model.calendar import DAY
from exdiv.chain._model.notes import Note, SnapshotError
from exdiv.chain._model.rates import StepRate
from exdiv.chain._model.yields import FACTOR, zero_rates

STALE = 35 * DAY  # A monthly series is dated on the first.


@dataclass(frozen=True)
class RatePoints(Arrays):
    """Each point has its `years` or its `maturity`, and a `date` if the file is a history."""

    quote: Floats
    basis: NDArray[np.str_]  # How it is quoted, by the names in `yields`.
    years: Floats
    maturity: Dates
    date: Dates


class RateHistory:
    """`name` is the file's, `reading` says how it was read, and `advice` ends a refusal."""

    def __init__(self, points: RatePoints, name: str, reading: str, advice: str) -> None:
        self._points, self._name, self._advice = points, name, advice
        self.reading = reading
        self.largest = float(np.abs(points.quote[points.basis != FACTOR]).max(initial=0))
        self._days: dict[np.datetime64, tuple[StepRate, list[Note]]] = {}

    def rate_on(self, day: np.datetime64) -> tuple[StepRate, list[Note]]:
        """Forward rates are constant between the points, so each zero rate is met exactly."""
        if day not in self._days:
            points, notes = self._latest(day)
            self._days[day] = self._through(points, day), notes
        return self._days[day]

    def _latest(self, day: np.datetime64) -> tuple[RatePoints, list[Note]]:
        dates = self._points.date
        if np.isnat(dates).all():
            return self._points, []
        if not (dates <= day).any():
            raise SnapshotError(f"{self._name} has no curve on or before {day}", "no_rate")
        latest = dates[dates <= day].max()
        text = f"the last curve in {self._name} before {day} is of {latest}, and was used"
        stale = [Note("stale_rates", text)] if latest + STALE < day else []
        return self._points[dates == latest], stale

    def _through(self, points: RatePoints, day: np.datetime64) -> StepRate:
        to_maturity = (points.maturity - day) / DAY / 365
        points = points.replace(years=np.where(np.isnan(points.years), to_maturity, points.years))
        points = points[~((points.years == 0) & (points.basis == FACTOR) & (points.quote == 1))]
        points = points[points.years.argsort()]
        years = points.years
        if len(years) == 0 or years[0] <= 0 or np.any(np.diff(years) == 0):
            fault = f"{self._name} must give each term once, and all after {day}"
            raise SnapshotError(fault + self._advice, "no_rate")
        rate = StepRate.from_averages(years, zero_rates(years, points.quote, points.basis))
        if not (np.abs(rate.values) <= LIMITS["rate"]).all():
            raise SnapshotError(f"no zero rates fit the {self.reading}{self._advice}", "no_rate")
        return rate
