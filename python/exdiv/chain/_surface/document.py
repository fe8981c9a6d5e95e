"""A fit as plain data, and as a JSON file. docs/surface.md specifies format 1."""

from __future__ import annotations

import hashlib
import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from exdiv._files.output import whole_file
from exdiv._values import fields
from exdiv._values.fields import Floats
from exdiv._values.market import DIVIDEND_MODELS, Curve
from exdiv.chain._quotes import as_frame
from exdiv.chain._surface.fitting import Fit
from exdiv.chain._surface.forwards import Forwards
from exdiv.chain._surface.proof import is_free_of_arbitrage
from exdiv.chain._surface.variance import Variance

FORMAT = 1
_CONTENT = "exdiv surface"
_TABLES = ("contracts", "expiries", "earnings")
_TYPES = {"number": "f8", "integer": "i8", "flag": "?", "date": "M8[ns]", "text": "O"}
_KINDS = {np.dtype(dtype).kind: name for name, dtype in _TYPES.items()}


def document_of(fit: Fit) -> dict[str, Any]:
    forwards, variance = fit.forwards, fit.variance
    return {
        "content": _CONTENT,
        "format": FORMAT,
        "spot": forwards.spot,
        "future": forwards.future,
        "dividend_model": forwards.model,
        "rate": {"times": list(forwards.rate.times), "values": list(forwards.rate.values)},
        "borrow": {"times": list(forwards.borrow.times), "values": list(forwards.borrow.values)},
        "dividends": {"times": forwards.ex_times.tolist(), "amounts": forwards.amounts.tolist()},
        "variance": {name: np.asarray(value).tolist() for name, value in vars(variance).items()},
        **{name: _columns(getattr(fit, name)) for name in _TABLES},
    }


def fit_of(document: object, name: str) -> Fit:
    _check_format(document, name)
    assert isinstance(document, Mapping)
    try:
        tables = {table: _frame(document[table]) for table in _TABLES}
        return Fit(_forwards(document), _variance(document["variance"]), **tables)
    except KeyError as error:
        raise ValueError(f"{name} is damaged: it lacks {error}") from None
    except (ValueError, TypeError, IndexError, OverflowError) as error:
        raise ValueError(f"{name} is damaged: {error}") from None


def save(fit: Fit, path: str | os.PathLike[str]) -> None:
    document = document_of(fit)
    document["sha256"] = _digest(document)
    lines = (f'"{key}": {json.dumps(value, allow_nan=False)}' for key, value in document.items())
    with whole_file(path) as draft:
        draft.write_text("{\n" + ",\n".join(lines) + "\n}\n", "ascii")


def load(path: str | os.PathLike[str]) -> Fit:
    name = os.fspath(path)
    try:
        document = json.loads(Path(path).read_bytes())
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{name} is damaged, or is not a saved surface: {error}") from None
    _check_format(document, name)
    if document.pop("sha256", None) != _digest(document):
        raise ValueError(f"{name} is damaged, or was edited: its content does not match its sha256")
    return fit_of(document, name)


def _check_format(document: object, name: str) -> None:
    if not isinstance(document, Mapping) or document.get("content") != _CONTENT:
        raise ValueError(f'{name} is not a saved surface: it lacks "content": "{_CONTENT}"')
    stated = document.get("format")
    if isinstance(stated, int | float) and stated > FORMAT:
        raise ValueError(
            f"{name} has format {stated}, which is newer than this release's {FORMAT}; "
            "upgrade exdiv to open it"
        )
    if stated != FORMAT:
        raise ValueError(f"{name} is damaged: it does not state a known format")


def _digest(document: Mapping[str, Any]) -> str:
    """Of the content alone, whatever the spacing, the order of keys or the spelling of numbers."""
    plain = json.loads(json.dumps(document), parse_int=float, parse_float=lambda x: float(x) + 0.0)
    text = json.dumps(plain, sort_keys=True, separators=(",", ":"))
    return hashlib.sha256(text.encode()).hexdigest()


def _columns(frame: pd.DataFrame) -> list[dict[str, Any]]:
    columns = []
    for name, column in frame.items():
        kind = _KINDS[column.dtype.kind]
        cells = column.dt.strftime("%Y-%m-%dT%H:%M:%S") if kind == "date" else column
        known = np.isfinite(column) if kind == "number" else column.notna()
        values = np.where(known, cells.to_numpy(object), np.array(None)).tolist()
        columns.append({"name": name, "type": kind, "values": values})
    return columns


def _frame(columns: list[dict[str, Any]]) -> pd.DataFrame:
    return as_frame({c["name"]: np.array(c["values"], _TYPES[c["type"]]) for c in columns})


def _finite(given: object, dimensions: int) -> Floats:
    values = np.array(given, np.float64)
    if values.ndim != dimensions or not np.isfinite(values).all():
        raise ValueError("a number is missing, or is out of place")
    return values


def _forwards(document: Mapping[str, Any]) -> Forwards:
    rate, borrow = (Curve(document[n]["times"], document[n]["values"]) for n in ("rate", "borrow"))
    times, amounts = (_finite(document["dividends"][name], 1) for name in ("times", "amounts"))
    model = fields.choice("dividend_model", document["dividend_model"], DIVIDEND_MODELS)
    spot, future = float(_finite(document["spot"], 0)), fields.flag("future", document["future"])
    forwards = Forwards(spot, rate, borrow, times, amounts, model, future)
    if (times <= 0).any() or (amounts <= 0).any() or forwards.terms(np.zeros(1)).unit()[0] <= 0:
        raise ValueError("its dividends must be positive, and worth less than its spot")
    return forwards


def _variance(given: Mapping[str, Any]) -> Variance:
    knots, times = _finite(given["knots"], 1), _finite(given["times"], 1)
    coefficients, later = _finite(given["coefficients"], 2), float(_finite(given["later"], 0))
    steps = np.concatenate(
        [np.diff(knots), np.diff(times, prepend=0), [later, -knots[0], knots[-1]]]
    )
    if coefficients.shape != (len(times), len(knots) + 2) or (steps <= 0).any():
        raise ValueError("its knots, times and coefficients do not go together")
    if not is_free_of_arbitrage(knots, coefficients):
        raise ValueError("its variance is not free of arbitrage")
    return Variance(knots, times, coefficients, later)
