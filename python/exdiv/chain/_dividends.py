"""Dividend histories: reading them, and carrying them forward."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from exdiv._files.cells import key_of
from exdiv._files.columns import Columns, Habits, Spelling
from exdiv._files.messages import flag, warn
from exdiv._files.names import Vocabulary, lacking
from exdiv._files.sources import Source, open_table
from exdiv._files.table import Chunk, Table
from exdiv._values import fields
from exdiv._values.fields import Floats
from exdiv.chain._calendar import DAY, Dates, days_of
from exdiv.chain._reader import as_frame, date_argument

_NAMES = {
    "underlying": "underlying ticker symbol act_symbol stock",
    "ex_date": "ex_date ex_dividend_date ex_div_date ex/eff_date ex_or_eff_date ex_dividend date",
    "amount": "amount cash_amount dividend dividends dividend_per_share dividend_amount cash div",
    "type": "dividend_type type",
    "special": "special",
    "projected": "projected",
    # Not used, but they can show whether the day or the month comes first.
    "pay_date": "pay_date payment_date",
    "record_date": "record_date",
    "declaration_date": "declaration_date",
}
_SPECIAL = re.compile(r"sc|lt|st|.*(?:special|extra).*|true|1")
_NOT_CASH = re.compile(r".*(?:stock|split).*")
_RHYTHMS = np.array([1, 2, 4, 12, 26, 52])


def read_dividends(
    source: Source,
    *,
    columns: Mapping[str, str] | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> pd.DataFrame:
    """Cash dividends, from a file or a frame in any of the usual layouts.

    Parameters
    ----------
    source
        A path, an open file, a pandas or Polars frame, or a pandas series indexed by date.
    columns
        The name of the column for "ex_date", "amount" or "underlying", if it is an unusual one.
    date_order, decimal, encoding, sheet
        As for `read`.

    Returns
    -------
    `underlying` (blank if the file names none), `ex_date`, `amount` (for one share, in the
    currency of the spot), `special` and `projected`, sorted by ticker and date.
    """
    vocabulary = Vocabulary(_NAMES, columns)
    table = _with_header(open_table(source, vocabulary, encoding=encoding, sheet=sheet))
    places = vocabulary.find_single(table)
    for field in ("ex_date", "amount"):
        if field not in places:
            raise lacking(table, field, f"name a column {field}")
    dates = [place for field, place in places.items() if field.endswith("date")]
    habits = Habits(table, Spelling(encoding, decimal, date_order), [places["amount"]], dates)
    parts = [_rows(table, Columns(habits, chunk), places) for chunk in table.chunks()]
    dividends = pd.concat(parts).sort_values(["underlying", "ex_date", "amount"], kind="stable")
    if dividends.duplicated().any():
        day = dividends["ex_date"][dividends.duplicated()].iloc[0]
        warn("repeated dividends", f"{table.name} repeats {day:%Y-%m-%d}; it was counted once")
    return dividends.drop_duplicates().reset_index(drop=True)


def _with_header(table: Table) -> Table:
    """Interactive Brokers' line has none: the past year, the next year, the next date and amount."""
    line = table.header
    if len(line) != 4 or not re.fullmatch(r"[0-9]{8}", line[2]):
        return table
    cells = pd.DataFrame([line], [1], dtype=object)
    header = ["past_year", "next_year", "ex_date", "amount"]
    return Table(table.name, table.form, header, lambda: iter([Chunk(cells)]))


def _rows(table: Table, columns: Columns, places: Mapping[str, int]) -> pd.DataFrame:
    def matches(field: str, pattern: re.Pattern[str]) -> np.typing.NDArray[np.bool_]:
        def test(text: str) -> bool:
            return bool(pattern.fullmatch(key_of(text)))

        return columns.parsed(places.get(field), test, False, bool, "")

    ex_date, amount = columns.days(places["ex_date"]), columns.numbers(places["amount"])
    for row in np.flatnonzero(amount < 0):
        columns.blame(row, f"the amount {amount[row]:g} is negative")
    columns.raise_first_problem()
    incomplete = np.isnat(ex_date) != np.isnan(amount)
    unusable = incomplete | matches("type", _NOT_CASH)
    if unusable.any():
        message = f"{table.name} has rows with no ex-date or no cash amount, which were left out"
        warn("incomplete dividends", message)
    dividends = {
        "underlying": columns.texts(places.get("underlying"), str.upper),
        "ex_date": ex_date.astype("datetime64[ns]"),
        "amount": amount,
        "special": matches("type", _SPECIAL) | matches("special", _SPECIAL),
        "projected": matches("projected", re.compile("true|1")),
    }
    kept: pd.DataFrame = as_frame(dividends)[~unusable & (amount > 0)]
    return kept


class History(NamedTuple):
    """One share's dividends, in order."""

    ex_date: Dates
    amount: Floats
    special: np.typing.NDArray[np.bool_]
    projected: np.typing.NDArray[np.bool_]

    @classmethod
    def of(cls, dividends: pd.DataFrame) -> History:
        others = (dividends[name].to_numpy() for name in cls._fields[1:])
        return cls(days_of(dividends["ex_date"]), *others)

    def regular(self) -> tuple[Dates, Floats]:
        """Without those marked as special, or over three times the size of their neighbours."""
        days, amounts = self.ex_date[~self.special], self.amount[~self.special]
        if len(days) < 4:
            return days, amounts
        usual = amounts <= 3 * np.median(amounts[-8:])
        return days[usual], amounts[usual]

    def per_year(self) -> int | None:
        """The rhythm nearest to the median of the latest gaps between ex-dates."""
        gaps = np.diff(np.unique(self.regular()[0])[-9:]) / DAY
        gaps = gaps[gaps < 550]  # A longer one is a hole in the history.
        if len(gaps) == 0:
            return None
        return int(_RHYTHMS[np.argmin(np.abs(np.log(_RHYTHMS * np.median(gaps) / 365)))])

    def carried_to(self, until: np.datetime64, per_year: int) -> History:
        """Repeats the last year, on the same weekdays. Without a whole year, steps evenly."""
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
            trend = per_year > 2 and (np.all(steps >= 0) or np.all(steps <= 0))
        else:
            starts, offsets, trend = days[-1:], period * (ahead + 1), True
        new_days = starts + 7 * np.round(offsets / 7).astype(int) * DAY
        new_amounts = np.full(len(ahead), sizes[-1]) if trend else sizes[ahead % per_year]
        kept = (new_days <= until) & (new_days > days[-1])
        added = new_days, new_amounts, np.zeros(len(ahead), bool), np.ones(len(ahead), bool)
        joined = [np.append(old, new[kept]) for old, new in zip(self, added, strict=True)]
        order = np.argsort(joined[0], kind="stable")
        return History(*(column[order] for column in joined))


def projected(ticker: str, history: History, until: np.datetime64, per_year: int | None) -> History:
    rhythm = per_year or history.per_year()
    if rhythm is None and len(history.ex_date):
        warn(
            "unknown rhythm",
            f"the dividends{ticker and ' of ' + ticker} are too few to show a rhythm, so four a "
            f"year were assumed; give the number with {flag('dividends_per_year', 'N')}",
        )
    return history.carried_to(until, rhythm or 4)


def checked_per_year(per_year: int | None) -> int | None:
    return None if per_year is None else fields.count("dividends_per_year", per_year, 1, 52)


def project_dividends(
    dividends: Source, until: object, *, dividends_per_year: int | None = None
) -> pd.DataFrame:
    """Each share's history, carried forward on its own rhythm.

    The last year's ex-dates repeat on the same weekdays. The last amount is held, with no growth,
    unless the last year's amounts went both up and down or were fewer than three: then they
    repeat too. Special dividends never do.

    Parameters
    ----------
    dividends
        Whatever `read_dividends` takes or returns.
    until
        The last date to project to.
    dividends_per_year
        By default, from the gaps between the latest ex-dates.

    Returns
    -------
    The layout of `read_dividends`, with `projected` true in the new rows.
    """
    known = read_dividends(dividends)
    last = np.datetime64(date_argument("until", until).date(), "D")
    parts = [known.iloc[:0]]
    for ticker, rows in known.groupby("underlying"):
        history = projected(
            str(ticker), History.of(rows), last, checked_per_year(dividends_per_year)
        )
        part = as_frame({"underlying": ticker, **history._asdict()})
        parts.append(part.astype({"ex_date": "datetime64[ns]"}))
    return pd.concat(parts, ignore_index=True)
