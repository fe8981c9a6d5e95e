"""Prices a table with an option in each row, and keeps the table's own columns."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from exdiv._files.cells import is_missing, key_of, text_of
from exdiv._files.columns import Columns, Habits, Spelling, distinct
from exdiv._files.messages import warn_if_percentage
from exdiv._files.names import Vocabulary, describe_columns, lacking
from exdiv._files.table import Chunk, Table
from exdiv._methods.base import Method
from exdiv._questions import greeks, price
from exdiv._refusals import answer_rows
from exdiv._values.market import DIVIDEND_MODELS, Market
from exdiv._values.option import Barrier, Bermudan, DoubleBarrier, Option

BOOK_NAMES = {
    "kind": "kind option_type call/put put/call cp_flag right type",
    "exercise": "exercise exercise_style style",
    "spot": "spot spot_price underlying_price s",
    "strike": "strike strike_price k",
    "expiry": "expiry years time_to_expiry maturity t",
    "rate": "rate interest_rate risk_free_rate r",
    "dividend_yield": "dividend_yield div_yield yield q",
    "vol": "vol volatility sigma",
    "dividends": "dividends",
    "dividend_model": "dividend_model",
    "barrier_kind": "barrier_kind barrier_type",
    "barrier": "barrier barrier_level barrier_lower",
    "barrier_upper": "barrier_upper",
    "rebate": "rebate",
    "monitoring": "monitoring",
}
REQUIRED = ("kind", "spot", "strike", "expiry", "rate", "vol")
DECIMALS = ("rate", "dividend_yield", "vol")  # These may be written as percentages.
NUMBERS = ("spot", "strike", "expiry", *DECIMALS, "barrier", "barrier_upper", "rebate")
GREEKS = ("delta", "gamma", "theta", "vega", "rho")

_KINDS = {"c": "call", "call": "call", "calls": "call", "p": "put", "put": "put", "puts": "put"}
_STYLES = {"e": "european", "european": "european", "a": "american", "american": "american"}
_MODELS = {key_of(model): model for model in DIVIDEND_MODELS}
_BARRIERS = {
    f"{side}{joint}{knock}": f"{side}_{knock}"
    for side in ("down", "up", "double")
    for joint in ("", "and", "knock")
    for knock in ("out", "in")
}
_PLAIN = re.compile(r"[+-]?[0-9]*\.?[0-9]+(?:[eE][+-]?[0-9]+)?")
# Rows that differ in any of these cannot share one Option and Market.
_SHARED = ["times", "dividend_model", "barriers", "monitoring"]


class Book:
    """Yields the priced rows, a chunk at a time.

    `given` holds values for every row. With `typed`, the columns of numbers come back as numbers
    rather than as they were written.
    """

    def __init__(
        self,
        table: Table,
        vocabulary: Vocabulary,
        given: Mapping[str, object],
        spelling: Spelling,
        *,
        method: Method,
        with_greeks: bool,
        threads: int | None,
        typed: bool,
    ) -> None:
        self._own = vocabulary.find_single(table)
        self._places = self._own | {field: len(table.header) + i for i, field in enumerate(given)}
        for field in REQUIRED:
            if field not in self._places:
                advice = f"give --{field}, or name its column with --column {field}=NAME"
                raise lacking(table, field, advice)
        self._table, self._given = table, given
        self._method, self._threads, self._typed = method, threads, typed
        self._results = ["price", *(GREEKS if with_greeks else ())]
        self._names = _names_beside(table.header, [*given, *self._results, "status", "problem"])
        numbers = [place for field, place in self._own.items() if field in NUMBERS]
        self._habits = Habits(replace(table, header=[*table.header, *given]), spelling, numbers)
        self._empty = _empty_columns(table)
        self._skipped: list[int] = []
        self.progress: float | None = None

    def __iter__(self) -> Iterator[pd.DataFrame]:
        for chunk in self._table.chunks():
            self._skipped += chunk.skipped
            self.progress = chunk.progress
            cells = chunk.cells.copy()
            for field, value in self._given.items():
                cells[self._places[field]] = value  # type: ignore[call-overload]
            yield self._priced(chunk._replace(cells=cells))

    def describe(self) -> dict[str, str]:
        used = {field: [place] for field, place in self._own.items() if field not in self._given}
        header = enumerate(self._table.header)
        others = [name for place, name in header if name and [place] not in used.values()]
        told = {
            "file": f"{self._table.name}: {self._habits.describe()}",
            "columns": describe_columns(self._table, used),
            "not used": ", ".join(others),
            "skipped": self._table.describe_skipped(self._skipped),
        }
        return {topic: text for topic, text in told.items() if text}

    def _priced(self, chunk: Chunk) -> pd.DataFrame:
        columns = Columns(self._habits, chunk)
        numbers = {
            field: columns.numbers(self._places.get(field), percent=field in DECIMALS)
            for field in NUMBERS
        }
        terms = self._terms(columns, numbers)
        results = np.full((len(self._results), len(terms)), np.nan)

        def answer(rows: NDArray[np.intp]) -> None:
            results[:, rows] = self._answers(*_contracts(terms.iloc[rows]))

        named = (terms["kind"] != "") & (terms["exercise"] != "")
        sound = np.flatnonzero(named & (columns.problems == ""))
        for members in terms.iloc[sound].groupby(_SHARED).indices.values():
            for row, reason in answer_rows(sound[members], answer).items():
                columns.blame(row, reason)
        status = np.select(
            [columns.problems != "", np.isnan(results[0])], ["invalid", "missing"], "ok"
        )
        output = self._kept_columns(chunk.cells, numbers) | dict(
            zip(self._results, results, strict=True)
        )
        return pd.DataFrame(output | {"status": status.astype(object), "problem": columns.problems})

    def _answers(self, option: Option, market: Market) -> list[Any]:
        if len(self._results) == 1:
            return [price(option, market, self._method, threads=self._threads)]
        risk = greeks(option, market, self._method, threads=self._threads)
        return [getattr(risk, name) for name in self._results]

    def _terms(self, columns: Columns, numbers: Mapping[str, Any]) -> pd.DataFrame:
        at = self._places.get
        terms = pd.DataFrame(numbers).fillna({"dividend_yield": 0.0})
        for field in ("rate", "dividend_yield"):
            warn_if_percentage(field, terms[field].abs().max())
        terms["kind"] = columns.keywords(at("kind"), _KINDS)
        what = "european, american or bermudan:TIME;TIME"
        exercise = columns.parsed(at("exercise"), self._exercise, "", object, what)
        terms["exercise"] = exercise if "exercise" in self._places else "european"
        terms["times"] = [style.partition(":")[2] for style in terms["exercise"]]
        what = "a schedule such as 0.25:1.0;0.75:1%"
        terms["dividends"] = columns.parsed(at("dividends"), self._schedule, "", object, what)
        terms["dividend_model"] = columns.keywords(at("dividend_model"), _MODELS)
        terms["barrier_kind"] = kinds = columns.keywords(at("barrier_kind"), _BARRIERS)
        terms["barriers"] = [2 if "double" in kind else int(kind != "") for kind in kinds]
        what = "a count of dates, or TIME;TIME"
        terms["monitoring"] = columns.parsed(at("monitoring"), self._monitoring, "", object, what)
        stray = (terms["barrier"] > 0) | (terms["rebate"] > 0) | (terms["monitoring"] != "")
        for row in np.flatnonzero(stray & (terms["barriers"] == 0)):
            columns.blame(row, "a barrier, rebate or monitoring needs a barrier_kind")
        for row in np.flatnonzero((terms["barrier_upper"] > 0) & (terms["barriers"] < 2)):
            columns.blame(row, "barrier_upper needs the barrier_kind double_out or double_in")
        return terms.fillna({"rebate": 0.0})

    def _plain_list(self, field: str, text: str) -> str | None:
        """Numbers between colons and semicolons, in the form that the library reads."""
        parts = re.split(r"([:;])", text.strip("; "))
        for place in range(0, len(parts), 2):
            part = parts[place].strip()
            digits = part.removesuffix("%").strip()
            if not _PLAIN.fullmatch(digits):
                number = self._habits.number(self._places[field], digits)
                if number is None:
                    return None
                digits = text_of(number)
            parts[place] = digits + "%" * part.endswith("%")
        return "".join(parts)

    def _schedule(self, text: str) -> str | None:
        return "" if text in ("0", "0.0") else self._plain_list("dividends", text)

    def _exercise(self, text: str) -> str | None:
        style, _, times = text.partition(":")
        if key_of(style) != "bermudan":
            return None if times else _STYLES.get(key_of(style))
        plain = self._plain_list("exercise", times)
        return f"bermudan:{plain}" if plain and not set(plain) & {":", "%"} else None

    def _monitoring(self, text: str) -> str | None:
        if key_of(text) == "continuous":
            return ""
        plain = self._plain_list("monitoring", text)
        return plain + ";" * text.endswith(";") if plain and not set(plain) & {":", "%"} else None

    def _kept_columns(self, cells: pd.DataFrame, numbers: Mapping[str, Any]) -> dict[str, Any]:
        fields = {place: field for field, place in self._places.items() if field in NUMBERS}
        kept = {}
        for place, name in enumerate([*self._names, *self._given]):
            column = cells[place].reset_index(drop=True)
            if place in fields:
                values = numbers[fields[place]]
                kept[name] = values if self._typed else _plainly_written(column, values)
            elif place not in self._empty:
                kept[name] = column
        return kept


def _plainly_written(column: pd.Series[Any], values: NDArray[np.float64]) -> NDArray[Any]:
    """Each number with a decimal point and no ornament; what is not a number, as it was."""
    codes, cells = distinct(column)
    texts = np.array([text_of(cell) for cell in cells], object)
    meant = np.full(len(texts), np.nan)
    meant[codes] = values
    for place, (text, value) in enumerate(zip(texts, meant.tolist(), strict=True)):
        if value != value:
            texts[place] = "" if is_missing(text) else text
        elif not _PLAIN.fullmatch(text) or float(text) != value:
            texts[place] = text_of(value)
    return texts[codes]


def _empty_columns(table: Table) -> set[int]:
    """Those with no name and no cells, as a delimiter at the end of each line leaves."""
    empty = {place for place, name in enumerate(table.header) if not name}
    for chunk in table.chunks() if empty else ():
        empty = {place for place in empty if not any(map(text_of, distinct(chunk.cells[place])[1]))}
    return empty


def _names_beside(header: list[str], results: list[str]) -> list[str]:
    """The input's names, clear of the results' and of each other."""
    taken, names = set(results), []
    for place, name in enumerate(header, 1):
        name = name or f"column_{place}"
        while name.lower() in taken:
            name = f"input_{name}"
        taken.add(name.lower())
        names.append(name)
    return names


def _contracts(terms: pd.DataFrame) -> tuple[Option, Market]:
    first = terms.iloc[0]
    exercise = Bermudan(_times(first["times"])) if first["times"] else terms["exercise"]
    option = Option(
        terms["kind"], terms["strike"], terms["expiry"], exercise=exercise, barrier=_barrier(terms)
    )
    market = Market(
        terms["spot"],
        terms["rate"],
        terms["vol"],
        dividend_yield=terms["dividend_yield"],
        dividends=terms["dividends"].tolist(),
        dividend_model=first["dividend_model"] or "spot",
    )
    return option, market


def _barrier(terms: pd.DataFrame) -> Barrier | DoubleBarrier | None:
    count, dates = terms["barriers"].iloc[0], terms["monitoring"].iloc[0]
    monitoring = _times(dates) if ";" in dates else float(dates) if dates else None
    kind, rebate = terms["barrier_kind"], terms["rebate"]
    if count == 2:
        levels = terms["barrier"], terms["barrier_upper"]
        knock = kind.str.removeprefix("double_")
        return DoubleBarrier(knock, *levels, rebate=rebate, monitoring=monitoring)
    return Barrier(kind, terms["barrier"], rebate=rebate, monitoring=monitoring) if count else None


def _times(text: str) -> list[float]:
    return [float(time) for time in text.split(";") if time]
