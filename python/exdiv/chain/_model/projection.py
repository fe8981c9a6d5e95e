"""Carries a dividend history forward."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from exdiv._values.fields import Floats
from exdiv.chain._model.arrays import Dates, Mask
from exdiv.chain._model.calendar import DAY, Calendar

_RHYTHMS = np.array([1, 2, 4, 12, 26, 52])


class History(NamedTuple):
    """One share's dividends, in order."""

    ex_date: Dates
    amount: Floats
    special: Mask
    projected: Mask
    irregular: Mask  # It leaves the strikes alone, as an ordinary one does, but will not recur.

    def regular(self) -> tuple[Dates, Floats]:
        """Without those marked as single, or over three times the usual size and not yearly."""
        recurs = ~(self.special | self.irregular)
        days, amounts = self.ex_date[recurs], self.amount[recurs]
        if len(days) < 4:
            return days, amounts
        usual = amounts <= 3 * np.median(amounts[-8:])
        for large in np.flatnonzero(~usual):
            usual[large] = _comes_yearly(days, amounts, large)
        return days[usual], amounts[usual]

    def looks_special(self, place: int, spot: float) -> bool:
        """Whether an unmarked dividend is far above those around it, or a lone large one."""
        if self.special[place] or self.projected[place]:
            return False
        known = np.flatnonzero(~self.special & ~self.projected)
        near = known[np.argsort(np.abs(self.ex_date[known] - self.ex_date[place]))[:9]]
        others = self.amount[near[near != place]]
        large = self.amount[place] > (3 * np.median(others) if len(others) else 0.05 * spot)
        yearly = _comes_yearly(
            self.ex_date[known], self.amount[known], np.searchsorted(known, place)
        )
        return bool(large and not yearly)

    def per_year(self) -> int | None:
        """The rhythm nearest to the median of the latest gaps between ex-dates."""
        gaps = np.diff(np.unique(self.regular()[0])[-9:]) / DAY
        gaps = gaps[gaps < 550]  # A longer one is a hole in the history.
        if len(gaps) == 0:
            return None
        if len(gaps) > 1 and abs(np.median(gaps[1:] + gaps[:-1]) - 365) < 45:
            return 2  # An interim and a final dividend are seldom six months apart.
        return int(_RHYTHMS[np.argmin(np.abs(np.log(_RHYTHMS * np.median(gaps) / 365)))])

    def carried_to(self, until: np.datetime64, per_year: int, exchange: Calendar) -> History:
        """Repeats the last year, on the share's habit or else on the same weekdays.

        Without a whole year it steps evenly.
        """
        days, amounts = self.regular()
        if len(days) == 0 or until <= days[-1]:
            return self
        period = 365.25 / per_year
        ahead = np.arange(int((until - days[-1]) / DAY / period) + per_year + 1)
        cycle, sizes = days[-per_year:], amounts[-per_year:]
        span = (cycle[-1] - cycle[0]) / DAY
        if len(cycle) == per_year and abs(365.25 - period - span) < 0.6 * period:
            starts, offsets = cycle[ahead % per_year], 365.25 * (ahead // per_year + 1)
            steps = np.diff(sizes)
            # Amounts that only rise, or only fall, are a trend; others are a seasonal pattern.
            trend = per_year > 2 and bool(np.all(steps >= 0) or np.all(steps <= 0))
        else:
            starts, offsets, trend = days[-1:], period * (ahead + 1), True
        new_days = starts + 7 * np.round(offsets / 7).astype(int) * DAY
        if per_year <= 12:
            recent = days[(days[-1] - days) / DAY < 7.5 * period]
            new_days = _on_habit(new_days, recent, exchange)
        new_amounts = np.full(len(ahead), sizes[-1]) if trend else sizes[ahead % per_year]
        kept = (new_days <= until) & (new_days > days[-1])
        no = np.zeros(len(ahead), bool)
        added = History(new_days, new_amounts, special=no, projected=~no, irregular=no)
        joined = [np.append(old, new[kept]) for old, new in zip(self, added, strict=True)]
        order = np.argsort(joined[0], kind="stable")
        return History(*(column[order] for column in joined))


def _comes_yearly(days: Dates, amounts: Floats, place: int | np.integer) -> bool:
    """A final dividend is large, but has its like a year away."""
    a_year_away = np.abs(np.abs(days - days[place]).astype(int) - 365) < 30
    return bool(np.any(amounts[a_year_away] > amounts[place] / 2))


def _on_habit(days: Dates, past: Dates, exchange: Calendar) -> Dates:
    """Each day moved to the nearest on a habit: one that the last and most of the `past` keep."""
    near = np.concatenate([past, days]).astype("datetime64[M]")[:, None] + np.array([-1, 0, 1])
    habits = np.array(list(_habits(near, past, exchange)))
    keeps = (habits[:, : len(past)] == past[:, None]).any(axis=2)
    kept = keeps.sum(axis=1) * keeps[:, -1]
    if kept.max() < max(3, 0.75 * len(past)):
        return days
    choices = habits[np.argmax(kept)][len(past) :]
    nearest: Dates = choices[np.arange(len(days)), np.abs(choices - days[:, None]).argmin(axis=1)]
    return nearest


def _habits(months: Dates, past: Dates, exchange: Calendar) -> Iterator[Dates]:
    """The day in each month under each habit, such as the third Friday or the 15th."""
    first, following = months.astype("datetime64[D]"), (months + 1).astype("datetime64[D]")
    into_month = np.unique(past - past.astype("datetime64[M]")).astype(int)
    for weekday in sorted({day.weekday() for day in past.tolist()}):
        mask = [day == weekday for day in range(7)]
        for week in np.unique(np.minimum(into_month // 7, 3)):
            yield exchange.trading_day(np.busday_offset(first, week, "forward", mask))
        yield exchange.trading_day(np.busday_offset(following, -1, "forward", mask))
    for day in (*(first + offset * DAY for offset in {0, *into_month}), following - DAY):
        yield exchange.trading_day(day)
        yield exchange.trading_day(day - DAY, 1)  # A closed day may put it off instead.
