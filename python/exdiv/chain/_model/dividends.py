"""The dividends that a snapshot's contracts will see, from the histories that the user gave."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from exdiv._values.fields import Floats
from exdiv._values.messages import flag
from exdiv.chain._model.arrays import Arrays, Dates, Mask, median
from exdiv.chain._model.clock import SECOND
from exdiv.chain._model.notes import Note
from exdiv.chain._model.projection import History
from exdiv.chain._model.snapshot import Snapshot
from exdiv.chain._model.tickers import find_ticker

# For a share. The Options Clearing Corporation leaves strikes alone for less.
_LEAST_SPECIAL = 0.125
_IMPLAUSIBLE = 0.25  # A dividend above this share of the spot is more likely in the wrong unit.
_USUAL_PER_YEAR = 4
_MARK_IT = "put true beside it in a column named special"


@dataclass(frozen=True)
class Dividends(Arrays):
    """Cash dividends after the quotes, in order. A contract sees those within its term."""

    time: Floats  # In years.
    amount: Floats
    ex_date: Dates
    is_special: Mask  # Whether the strikes fall by as much as the share does.
    is_projected: Mask
    error: Floats  # Of an implied amount; zero for a given one.
    earliest: Dates  # The days between which the ex-date lies.
    latest: Dates

    @classmethod
    def given(
        cls, time: Floats, amount: Floats, ex_date: Dates, special: Mask, projected: Mask
    ) -> Dividends:
        return cls(time, amount, ex_date, special, projected, 0 * amount, ex_date, ex_date)

    @classmethod
    def of_dates(cls, snapshot: Snapshot, ex_date: Dates) -> Dividends:
        """Ordinary ones, with no amounts yet."""
        # A contract that ends at 16:15 on the eve of an ex-date does not see that dividend.
        expiries, no = snapshot.expiries, np.zeros(len(ex_date), bool)
        ended = np.where(expiries.last_day < ex_date[:, None], expiries.years, 0.0).max(axis=1)
        time = np.maximum(snapshot.clock.years_to_dividend(ex_date), ended + SECOND)
        return cls.given(time, 0 * time, ex_date, no, no)

    @classmethod
    def on(cls, snapshot: Snapshot, history: History, until: np.datetime64) -> Dividends:
        """Those of a history that go ex after the day of the quotes, and by `until`."""
        clock = snapshot.clock
        due = (history.ex_date > clock.today) & (history.ex_date <= until)
        ex_date, amount = history.ex_date[due], history.amount[due]
        special = history.special[due] & (amount >= _LEAST_SPECIAL)
        if share := clock.exchange.large_dividend(clock.today):  # All of one day count together.
            total = (ex_date == ex_date[:, None]) @ amount
            special = total >= share * median(snapshot.quotes.spot)
        dated = cls.of_dates(snapshot, ex_date)
        return dated.replace(amount=amount, is_special=special, is_projected=history.projected[due])

    def table(self, ticker: str) -> dict[str, NDArray[Any]]:
        """As users get them."""
        names = ("ex_date", "amount", "error", "earliest", "latest")
        return {"ticker": np.full(len(self), ticker, object)} | {n: vars(self)[n] for n in names}


NO_DIVIDENDS = Dividends.given(
    *(np.empty(0, dtype) for dtype in (float, float, "M8[D]", bool, bool))
)


@dataclass(frozen=True)
class DividendHistories:
    """Each ticker's history. One under a blank ticker serves a chain of any name."""

    by_ticker: Mapping[str, History]
    project: bool = False
    per_year: int | None = None  # The rhythm to project on, if not the history's own.
    inferred: str = ""  # Which of the file's columns were found by their content.

    def due(self, snapshot: Snapshot, until: np.datetime64) -> tuple[Dividends, list[Note]]:
        ticker = snapshot.moment.underlying
        history = find_ticker(self.by_ticker, snapshot)
        if history is None:
            advice = "" if ticker else f"; name it with {flag('underlying', 'TICKER')}"
            whose = ticker or "a chain that names no ticker"
            text = f"the dividends have none for {whose}, so none were used{advice}"
            return NO_DIVIDENDS, [Note("no_dividends", text)]
        notes: list[Note] = []
        if self.project:
            history, notes = self._projected(history, snapshot, until)
        dividends = Dividends.on(snapshot, history, until)
        share = snapshot.clock.exchange.large_dividend(snapshot.clock.today)
        spot = median(snapshot.quotes.spot)
        notes += dict(_doubts_of_size(dividends, history, spot, share)).values()
        return dividends, notes + _missing_payments(history, snapshot)

    def _projected(
        self, history: History, snapshot: Snapshot, until: np.datetime64
    ) -> tuple[History, list[Note]]:
        per_year, notes = rhythm_of(history, self.per_year)
        last, today = history.ex_date[-1:], snapshot.clock.today
        if _is_overdue(last, today, per_year).any():
            text = (
                f"the dividends are stale: they stop at {last[0]}, long before the quotes, and "
                "were projected as if the share still paid the same"
            )
            notes.append(Note("stale_dividends", text))
        return history.carried_to(until, per_year, snapshot.clock.exchange), notes


def rhythm_of(history: History, per_year: int | None) -> tuple[int, list[Note]]:
    """The dividends in a year: as given, or else as the history shows."""
    if found := per_year or history.per_year():
        return found, []
    text = (
        "the dividends are too few to show a rhythm, so four a year were assumed; give the number "
        f"with {flag('dividends_per_year', 'N')}"
    )
    return _USUAL_PER_YEAR, [Note("unknown_rhythm", text)]


def _doubts_of_size(
    due: Dividends, history: History, spot: float, large_share: float | None
) -> Iterator[tuple[str, Note]]:
    """The latest dividend comes first, so that the earliest has the last word for each code."""
    plainly_usual = min(3 * history.amount.min(), 0.05 * spot)  # Too small for `looks_special`.
    for place in np.flatnonzero(due.is_special | (due.amount > plainly_usual))[::-1]:
        day, amount = due.ex_date[place], due.amount[place]
        in_history = int(np.argmax((history.ex_date == day) & (history.amount == amount)))
        if large_share and amount <= _IMPLAUSIBLE * spot:
            if not due.is_special[place]:
                continue
            code, text = (
                "special_dividend",
                f"the dividend of {amount:g} on {day} is taken to lower the strikes, as this "
                f"exchange's rules require from {large_share:.0%} of the share's price",
            )
        elif due.is_special[place] and not large_share:
            code, text = (
                "special_dividend",
                f"the special dividend of {amount:g} on {day} is taken to lower the strikes, as it "
                "normally does, so no call is exercised for it; if it will not, do not mark it",
            )
        elif amount > _IMPLAUSIBLE * spot:
            code, text = (
                "large_dividend",
                f"a dividend of {amount:g} is over a quarter of the spot, {spot:g}; check that "
                f"both are for one share, and that neither is in cents. If it is special, "
                + _MARK_IT,
            )
        elif amount >= _LEAST_SPECIAL and history.looks_special(in_history, spot):
            code, text = (
                "outsized_dividend",
                f"the dividend of {amount:g} on {day} is outsized, but was taken as ordinary. A "
                f"special one lowers the strikes, and no call should be exercised for it: "
                + _MARK_IT,
            )
        else:
            continue
        yield code, Note(code, text)


def _missing_payments(history: History, snapshot: Snapshot) -> list[Note]:
    """A note if a dividend that was due on the share's rhythm is well overdue at some expiry."""
    today, last_day = snapshot.clock.today, snapshot.expiries.last_day
    latest = history.ex_date.searchsorted(last_day, "right") - 1
    at_end = latest == len(history.ex_date) - 1
    # A gap within the history matters only where it overlaps the option's life.
    before = history.ex_date[latest]
    since = np.where(latest < 0, today, np.where(at_end, before, np.maximum(before, today)))
    overdue = _is_overdue(since, last_day, history.per_year() or _USUAL_PER_YEAR)
    if not overdue.any():
        return []
    first = overdue.argmax()
    fault = (
        f"stop at {since[first]}, well before the expiry {last_day[first]}; add the later ones, or "
        f"use {flag('project_dividends')}"
        if at_end[first]
        else f"have a gap, with none from {since[first]} to the expiry {last_day[first]}"
    )
    return [Note("dividends_stop_early", f"the dividends {fault}")]


def _is_overdue(since: Dates, until: Dates | np.datetime64, per_year: int) -> Mask:
    """Whether the time with no dividend is over 1.4 periods of the rhythm and a week."""
    return (until - since).astype(int) > 1.4 * 365 / per_year + 7
