"""From a frame in the standard layout to snapshots: the quotes of one underlying at one moment."""

from __future__ import annotations

import itertools
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from exdiv._values.fields import Floats
from exdiv._values.messages import quoted
from exdiv._values.years import YEAR
from exdiv.chain._model.arrays import Indices, Mask, Texts, medians_by, starts_a_run
from exdiv.chain._model.calendar import CALENDARS
from exdiv.chain._model.clock import Clock
from exdiv.chain._model.notes import Moment, Note
from exdiv.chain._model.snapshot import Expiries, Quotes, Snapshot
from exdiv.chain._reading import frames
from exdiv.chain._reading.frames import days_of, times_of

_SERIES = ("root", "expiry_time", "exercise", "adjusted")  # What divides one ticker's expiry date.
_HALF_CENT = 0.005  # A bid that equals its ask is a price that may have been rounded.
_OLD_TRADE = 0.05, 0.1  # How far a price with no bid and ask may be off: an amount, and a share.


class Split(NamedTuple):
    """A frame's snapshots, in the order in which they begin, and the way back to its rows."""

    snapshots: list[Snapshot]
    rows: list[Indices]  # For each snapshot, the row of each of its quotes.
    owner: Indices  # For each row its snapshot, even if the row names no contract.
    years: Floats  # For each row,
    problem: Texts  # as is this.


def split_into_snapshots(frame: pd.DataFrame) -> Split:
    """The frame must hold all the quotes of its underlyings and dates."""
    table = _Table(frame)
    owner = _numbered(table.day, _rounds(table))
    count = int(owner.max(initial=-1)) + 1
    rows, quotes = table.quotes(owner)
    bounds = _bounds(owner[rows], count)
    # The clock stands at the middle one of the quotes' times, and the name has the earliest.
    by_time = rows[np.lexsort((table.taken[rows], owner[rows]))]
    any_row = np.unique(owner, return_index=True)[1]
    of_expiry = rows[np.unique(quotes.expiry, return_index=True)[1]]
    of_listing = rows[starts_a_run(quotes.listing)]
    expiries = table.expiries(of_expiry, medians_by(quotes.expiry, quotes.years, len(of_expiry)))
    quotes = quotes.replace(term=expiries.years[quotes.expiry])
    listings = list(zip(table.ticker[of_listing], table.expiry[of_listing], strict=True))
    faulty = np.flatnonzero(table.problem != "")[::-1]
    first_problems = dict(zip(owner[faulty].tolist(), table.problem[faulty], strict=True))

    snapshots = []
    for number, (own, own_expiries, own_listings) in enumerate(
        zip(
            bounds, _bounds(owner[of_expiry], count), _bounds(owner[of_listing], count), strict=True
        )
    ):
        timed = by_time[own] if own.stop > own.start else any_row[number : number + 1]
        first, now = timed[0], table.taken[timed[(len(timed) - 1) // 2]]
        some = quotes[own]
        some = some.replace(
            delay=(table.taken[rows[own]] - now) / YEAR,
            expiry=some.expiry - own_expiries.start,
            listing=some.listing - own_listings.start,
            series=some.series - some.series[:1],
        )
        snapshot = Snapshot(
            Moment(table.family[first], table.date[first], table.quote_time[first]),
            Clock(now, table.calendar[first]),
            some,
            expiries[own_expiries],
            tuple(listings[own_listings]),
            bool(table.future[first] | table.lacks_future[first]),
            bool(table.lacks_future[first]),
            first_problems.get(number, ""),
            tuple(adjusted_note(frame, row) for row in np.sort(rows[own][some.is_adjusted])[:1]),
        )
        snapshots.append(snapshot)
    return Split(snapshots, [rows[own] for own in bounds], owner, table.years, table.problem)


def adjusted_note(frame: pd.DataFrame, row: int) -> Note:
    example = quoted(frame["symbol"].iloc[row] or frame["root"].iloc[row])
    text = (
        f"some contracts, such as {example}, are adjusted ones, marked in the column `adjusted`: "
        "they may not deliver 100 plain shares, and then their volatilities are wrong"
    )
    return Note("adjusted_contracts", text)


class _Table:
    """A frame's columns as arrays, with every date worked out once for all its snapshots."""

    def __init__(self, frame: pd.DataFrame) -> None:
        self.frame = frame
        self.ticker, self.calendar, self.quote_time = (
            frames.each(str, frame[name], object)
            for name in ("underlying", "calendar", "quote_time")
        )
        self.family = frames.families(frame["underlying"])
        self.date, self.expiry = days_of(frame["date"]), days_of(frame["expiry"])
        self.taken = self.date + times_of(frame["quote_time"])
        self.expiry_time, self.last_day = times_of(frame["expiry_time"]), self.expiry.copy()
        for exchange, rows in frames.by_calendar(frame["calendar"]):
            self.last_day[rows] = exchange.last_day(self.expiry[rows], self.expiry_time[rows])
        self.years: Floats = np.maximum((self.last_day + self.expiry_time - self.taken) / YEAR, 0.0)
        self.future = frame["future"].to_numpy(bool)
        on_future = frames.products_of(frame["root"], frame["underlying"])["on_future"]
        self.lacks_future = on_future & ~self.future
        self.problem = frames.problems(frame)
        numbers = self.years + frame["strike"].to_numpy() + frame["spot"].to_numpy()
        named = self.equals("kind", "call") | self.equals("kind", "put")
        self.complete = np.flatnonzero(named & (self.problem == "") & ~np.isnan(numbers))
        market = self.family, self.date, frame["calendar"], self.future, self.lacks_future
        self.day = pd.factorize(_numbered(np.zeros(len(frame), np.intp), *market))[0]

    def equals(self, name: str, word: str) -> Mask:
        return (self.frame[name] == word).to_numpy(bool)

    def numbers(self, name: str) -> Floats:
        return self.frame[name].to_numpy(np.float64)

    def quotes(self, owner: Indices) -> tuple[Indices, Quotes]:
        """The complete rows, in order. Expiries, listings and series are numbered throughout."""
        listing = _numbered(owner, self.expiry, self.frame["underlying"])
        series = _numbered(listing, *(self.frame[name] for name in _SERIES))
        bid, ask, spot, strike = map(self.numbers, ("bid", "ask", "spot", "strike"))
        is_modelled = frames.each(lambda name: CALENDARS[name].models_untraded, self.calendar, bool)
        is_modelled &= (self.numbers("volume") == 0) & np.isnan(bid) & np.isnan(ask)
        low, high = _price_ranges(bid, ask, np.where(is_modelled, np.nan, self.numbers("mid")))
        is_call = self.equals("kind", "call")
        keys = self.taken, spot, low, high, is_call, strike, series
        rows = self.complete[np.lexsort([key[self.complete] for key in keys])]
        quotes = Quotes(
            strike=strike,
            is_call=is_call,
            is_american=self.equals("exercise", "american"),
            spot=spot,
            years=self.years,
            term=self.years,
            delay=self.years,
            expiry=listing,
            listing=listing,
            series=series,
            is_adjusted=self.frame["adjusted"].to_numpy(bool),
            is_modelled=is_modelled,
            bid=bid,
            ask=ask,
            mid=frames.mid_prices(self.frame),
            low=low,
            high=high,
            vol=self.numbers("vendor_iv"),
            last=self.numbers("last"),
            open_interest=self.numbers("open_interest"),
        )[rows]
        return rows, quotes.replace(
            expiry=_numbered(owner[rows], self.expiry[rows], self.expiry_time[rows]),
            listing=starts_a_run(quotes.listing).cumsum() - 1,
            series=starts_a_run(quotes.series).cumsum() - 1,
        )

    def expiries(self, rows: Indices, years: Floats) -> Expiries:
        return Expiries(self.expiry[rows], self.expiry_time[rows], self.last_day[rows], years)


def _price_ranges(bid: Floats, ask: Floats, price: Floats) -> tuple[Floats, Floats]:
    """The lowest and the highest value that each quote allows."""
    is_lone = ~((bid >= 0) & (ask > 0)) & (price > 0)
    amount, share = _OLD_TRADE
    margin = np.where(is_lone, amount + share * price, np.where(bid == ask, _HALF_CENT, 0.0))
    low = np.where(is_lone, price, np.nan_to_num(bid)) - margin
    return np.maximum(low, 0.0), np.where(is_lone, price, np.where(ask > 0, ask, np.inf)) + margin


def _bounds(owners: Indices, count: int) -> list[slice]:
    """The part of a sorted array that each owner has."""
    edges = owners.searchsorted(np.arange(count + 1)).tolist()
    return [slice(*pair) for pair in itertools.pairwise(edges)]


def _numbered(number: Indices, *columns: Any) -> Indices:
    """Each row's rank among the distinct ones, by `number` and then by these columns."""
    for column in columns:
        codes, distinct = pd.factorize(column, sort=True)  # A blank has the code −1.
        number = pd.factorize(number * (len(distinct) + 1) + codes, sort=True)[0]
    return number


def _rounds(table: _Table) -> Indices:
    """Which snapshot of its day each row is in.

    Some vendors time each quote apart, so a new one begins only when a contract comes again.
    """
    rounds, rows = np.zeros(len(table.day), np.intp), table.complete
    day, frame = table.day[rows], table.frame
    step = _numbered(day, table.taken[rows])  # One number for each day and time, in order.
    days_of_steps = day[np.unique(step, return_index=True)[1]]
    if starts_a_run(days_of_steps).all():
        return rounds
    terms = ("underlying", "expiry", *_SERIES, "kind", "strike")
    contract = _numbered(day, *(frame[name].iloc[rows] for name in terms))
    order = np.lexsort((step, contract))
    earlier, later = order[:-1], order[1:]
    again = (contract[earlier] == contract[later]) & (step[earlier] < step[later])
    last_seen = np.full(len(days_of_steps), -1)  # The latest step that had one of its contracts.
    np.maximum.at(last_seen, step[later[again]], step[earlier[again]])
    of_step, start, count = np.zeros(len(last_seen), np.intp), 0, 0
    for at, is_new_day in enumerate(starts_a_run(days_of_steps).tolist()):
        if is_new_day or last_seen[at] >= start:
            start, count = at, 0 if is_new_day else count + 1
        of_step[at] = count
    rounds[rows] = of_step[step]
    return rounds
