"""From a book's cells to options and markets."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from exdiv._files.cells import key_of, text_of
from exdiv._files.columns import Columns
from exdiv._files.habits import Habits
from exdiv._values.market import DIVIDEND_MODELS, Market
from exdiv._values.messages import warn_if_percentage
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
    "dividends": "dividends dividend_schedule dividend divs",
    "dividend_model": "dividend_model",
    "barrier_kind": "barrier_kind barrier_type",
    "barrier": "barrier barrier_level barrier_lower",
    "barrier_upper": "barrier_upper",
    "rebate": "rebate",
    "monitoring": "monitoring",
    "future": "future is_future",
}
REQUIRED = ("kind", "spot", "strike", "expiry", "rate", "vol")
REQUIRED_ON_SURFACE = ("kind", "strike", "expiry")
DECIMALS = ("rate", "dividend_yield", "vol")  # These may be written as percentages.
NUMBERS = ("spot", "strike", "expiry", *DECIMALS, "barrier", "barrier_upper", "rebate")

_KINDS = {"c": "call", "call": "call", "calls": "call", "p": "put", "put": "put", "puts": "put"}
_STYLES = {"e": "european", "european": "european", "a": "american", "american": "american"}
_ANSWERS = dict.fromkeys(("true", "yes", "t", "y", "1", "1.0"), True)
_ANSWERS |= dict.fromkeys(("false", "no", "f", "n", "0", "0.0"), False)
_MODELS = {key_of(model): model for model in DIVIDEND_MODELS}
_BARRIERS = {
    f"{side}{joint}{knock}": f"{side}_{knock}"
    for side in ("down", "up", "double")
    for joint in ("", "and", "knock")
    for knock in ("out", "in")
}
PLAIN = re.compile(r"[+-]?[0-9]*\.?[0-9]+(?:[eE][+-]?[0-9]+)?")
# Rows that differ in any of these cannot share one Option and Market.
SHARED = ["times", "dividend_model", "barriers", "monitoring", "future"]


class TermReader:
    """`places` holds the position of each field's column."""

    def __init__(self, habits: Habits, places: Mapping[str, int]) -> None:
        self._habits, self._places = habits, places

    def __call__(self, columns: Columns, numbers: Mapping[str, Any]) -> pd.DataFrame:
        at = self._places.get
        terms = pd.DataFrame(numbers).fillna({"dividend_yield": 0.0})
        for field in ("rate", "dividend_yield"):
            warn_if_percentage(field, terms[field].abs().max())
        terms["kind"] = columns.keywords(at("kind"), _KINDS)
        what = "a schedule such as 0.25:1.0;0.75:1%"
        terms["dividends"] = columns.parsed(at("dividends"), self._schedule, "", object, what)
        terms["dividend_model"] = columns.keywords(at("dividend_model"), _MODELS)
        terms["future"] = columns.parsed(at("future"), yes_or_no, False, bool, "true or false")
        terms = self.with_exercise_and_barrier(columns, terms)
        return terms if "exercise" in self._places else terms.assign(exercise="european")

    def with_exercise_and_barrier(self, columns: Columns, terms: pd.DataFrame) -> pd.DataFrame:
        """`terms` has the barrier's numbers. The exercise is blank where it is not given."""
        at, what = self._places.get, "european, american or bermudan:TIME;TIME"
        terms["exercise"] = columns.parsed(at("exercise"), self._exercise, "", object, what)
        terms["times"] = [style.partition(":")[2] for style in terms["exercise"]]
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
            if not PLAIN.fullmatch(digits):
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


def yes_or_no(text: str) -> bool | None:
    return _ANSWERS.get(text.lower())


def option_of(terms: pd.DataFrame) -> Option:
    times = terms["times"].iloc[0]
    exercise = Bermudan(_times(times)) if times else terms["exercise"]
    return Option(
        terms["kind"], terms["strike"], terms["expiry"], exercise=exercise, barrier=_barrier(terms)
    )


def market_of(terms: pd.DataFrame) -> Market:
    return Market(
        terms["spot"],
        terms["rate"],
        terms["vol"],
        dividend_yield=terms["dividend_yield"],
        dividends=terms["dividends"].tolist(),
        dividend_model=terms["dividend_model"].iloc[0] or "spot",
        future=bool(terms["future"].iloc[0]),
    )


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
