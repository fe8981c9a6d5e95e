"""From outcomes to the frames that users get."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from exdiv.chain._model.arrays import Indices
from exdiv.chain._model.notes import Moment
from exdiv.chain._reading.frames import as_frame, filled, mid_prices
from exdiv.chain._reading.snapshots import Split
from exdiv.chain._valuation.outcome import NO_SURFACE, Columns, Outcome

# Programs rely on the places of these columns, so a new one goes at the very end of its table.
_OF_QUOTES = (
    *("underlying", "date", "expiry", "kind", "strike", "spot", "bid", "ask"),
    *("iv_bid", "iv", "iv_ask", "status"),
    *("delta", "gamma", "theta_per_day", "vega_per_point", "rho_per_point"),
    *("mid", "early_exercise_premium", "next_ex_date", "exercise_before_ex_date"),
    *("borrow", "forward", "exercise", "quote_time", "symbol", "adjusted", "vendor_iv", "problem"),
    *("root", "years", "suspect", "rate", "expiry_time", "calendar", "future"),
)
_ACTIVITY = ("volume", "open_interest", "last")
ANALYSIS = (*_OF_QUOTES, *_ACTIVITY)
FAIR_VALUES = (
    *_OF_QUOTES,
    "fair_vol",
    "fair_value",
    "inside",
    *_ACTIVITY,
    "fair_vol_error",
    "decay",
)

# What a column holds where there is no result, if that is not NaN.
_BLANKS: dict[str, Any] = {
    "status": np.array("missing", object),
    "suspect": np.array("", object),
    "next_ex_date": np.datetime64("NaT", "D"),
    "exercise_before_ex_date": False,
    "inside": False,
}
_MOMENT_TYPES: dict[str, Any] = {
    "underlying": object,
    "date": "datetime64[D]",
    "quote_time": object,
}
_TYPES: dict[str, dict[str, Any]] = {
    "implied": {"underlying": object, "expiry": "datetime64[D]"}
    | dict.fromkeys(("borrow", "forward", "iv", "pairs", "rate", "spot"), float)
    | {"date": "datetime64[D]", "quote_time": object},
    "dividends": {"ticker": object, "ex_date": "datetime64[D]", "amount": float, "error": float}
    | dict.fromkeys(("earliest", "latest"), "datetime64[D]")
    | {"date": "datetime64[D]", "quote_time": object},
    "grid": {"days": int}
    | dict.fromkeys(("delta", "strike", "vol"), float)
    | _MOMENT_TYPES
    | {"error": float},
    "overview": _MOMENT_TYPES
    | {"spot": float, "fitted_spot": float, "status": object, "notes": object}
    | {"contracts": int, "quotes": int, "inside": float}
    | dict.fromkeys(("vol_30", "vol_30_error", "vol_91", "vol_182", "vol_365"), float)
    | dict.fromkeys(("skew_30", "variance_vol_30", "borrow_182", "borrow_182_error"), float)
    | {"next_ex_date": "datetime64[D]", "next_dividend": float, "dividend_yield": float}
    | {"earnings_date": "datetime64[s]", "earnings_move": float, "vol_30_ex_earnings": float},
}


def contracts_frame(
    quotes: pd.DataFrame, split: Split, outcomes: Sequence[Outcome], names: Sequence[str]
) -> pd.DataFrame:
    """A row for each of the `quotes`, with the columns `names`."""
    results: dict[str, NDArray[Any]] = {
        name: np.full(len(quotes), _BLANKS.get(name, np.nan))
        for name in names
        if name not in quotes
    }
    results |= {"mid": mid_prices(quotes), "problem": split.problem.copy(), "years": split.years}
    for rows, outcome in zip(split.rows, outcomes, strict=True):
        for name, values in outcome.columns.items():
            results[name][rows] = values
    if np.isnan(borrow := results["borrow"]).any():  # A row that names no contract has one too.
        by_expiry = pd.Series(borrow).groupby([split.owner, quotes["expiry"].array], dropna=False)
        others = np.array([outcome.borrow for outcome in outcomes])[split.owner]
        results["borrow"] = filled(borrow, filled(by_expiry.transform("first").to_numpy(), others))
    status, problem = results["status"], results["problem"]
    status[problem != ""] = "invalid"
    reasons = np.array([o.failure.text if o.failure else "" for o in outcomes], object)[split.owner]
    is_unfitted = (reasons != "") & (problem == "")
    status[is_unfitted], problem[is_unfitted] = NO_SURFACE, reasons[is_unfitted]
    columns = {name: results[name] if name in results else quotes[name].array for name in names}
    return as_frame(columns, quotes.index)


def rows_of_each(split: Split) -> list[Indices]:
    """For each snapshot all its rows, in the frame's order."""
    order = split.owner.argsort(kind="stable")
    return np.split(order, np.bincount(split.owner).cumsum()[:-1]) if len(order) else []


def notes_frame(outcomes: Iterable[Outcome]) -> pd.DataFrame:
    notes = [(outcome.moment, note) for outcome in outcomes for note in outcome.notes]
    columns = _moment_columns([moment for moment, _ in notes], 1)
    for place, name in enumerate(("code", "text")):
        columns[name] = np.array([note[place] for _, note in notes], object)
    return as_frame(columns)


def table_frame(outcomes: Iterable[Outcome], table: str) -> pd.DataFrame:
    """One of the outcomes' `tables`, with each row's moment."""
    having = [outcome for outcome in outcomes if table in outcome.tables]
    return _frame([outcome.moment for outcome in having], [o.tables[table] for o in having], table)


def overview_frame(split: Split, outcomes: Sequence[Outcome]) -> pd.DataFrame:
    counts = np.bincount(split.owner, minlength=len(outcomes))
    rows = [
        {
            **outcome.tables["overview"],
            "contracts": counts[place : place + 1],
            "notes": _codes(outcome),
        }
        for place, outcome in enumerate(outcomes)
    ]
    return _frame([outcome.moment for outcome in outcomes], rows, "overview")


def _codes(outcome: Outcome) -> NDArray[Any]:
    return np.array([" ".join(dict.fromkeys(code for code, _ in outcome.notes))], object)


def _frame(moments: list[Moment], parts: Sequence[Columns], table: str) -> pd.DataFrame:
    """A column that a part lacks is that of its moment, or else is blank."""
    sizes = np.array([len(next(iter(part.values()))) for part in parts], np.intp)
    columns, ends = _moment_columns(moments, sizes), sizes.cumsum()
    for name, dtype in _TYPES[table].items():
        blank = 0 if dtype is int else None
        column = columns.setdefault(name, np.full(sizes.sum(), blank, dtype))
        for part, start, end in zip(parts, ends - sizes, ends, strict=True):
            if name in part:
                column[start:end] = part[name]
    return as_frame({name: columns[name] for name in _TYPES[table]})


def _moment_columns(moments: list[Moment], repeats: int | Indices) -> dict[str, NDArray[Any]]:
    return {
        name: np.array([getattr(moment, name) for moment in moments], dtype).repeat(repeats)
        for name, dtype in _MOMENT_TYPES.items()
    }
