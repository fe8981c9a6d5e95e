"""The columns of a frame of quotes, as arrays."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from exdiv._values.fields import LIMITS, Floats
from exdiv.chain._model.arrays import Dates, Indices, Texts, Times
from exdiv.chain._model.calendar import CALENDARS, Calendar
from exdiv.chain._model.products import PRODUCTS, SHARE, Product, family_of, root_of

_PRODUCT_PLACES = {root: place for place, root in enumerate(PRODUCTS, 1)}
_PRODUCT_COLUMNS = {
    field: np.array(values, bool if isinstance(values[0], bool) else object)
    for field, *values in zip(Product._fields, SHARE, *PRODUCTS.values(), strict=True)
}


def mid_prices(quotes: pd.DataFrame) -> Floats:
    """Halfway between bid and ask; without both, the file's own price. An ask of 0 is none."""
    bid, ask = quotes["bid"].to_numpy(), quotes["ask"].to_numpy()
    return np.where((bid >= 0) & (ask > 0), bid / 2 + ask / 2, quotes["mid"].to_numpy())


def problems(quotes: pd.DataFrame) -> Texts:
    """What the reader found wrong with each row, or else an impossible strike or spot."""
    found = each(str, quotes["problem"], object)
    for name in ("strike", "spot"):
        values = quotes[name].to_numpy()
        for row in np.flatnonzero(((values <= 0) | (values > LIMITS["money"])) & (found == "")):
            found[row] = f"the {name} {values[row]:g} is not a possible price"
    return found


def filled(values: NDArray[Any], others: Any) -> NDArray[Any]:
    """`values`, with `others` in place of the blanks."""
    return np.where(values == "" if values.dtype == object else pd.isna(values), others, values)


def each(function: Callable[[Any], Any], values: Any, dtype: Any) -> NDArray[Any]:
    """`function` of each of many values, of which few differ."""
    codes, distinct = pd.factorize(values)
    results: NDArray[Any] = np.array([function(value) for value in distinct], dtype)[codes]
    return results


def families(tickers: Any) -> Texts:
    return each(family_of, tickers, object)


def products_of(roots: Any, tickers: Any) -> dict[str, NDArray[Any]]:
    """Each field of `Product`, for each row: by its root, or else by its ticker."""
    by_root, by_ticker = (
        each(lambda name: _PRODUCT_PLACES.get(root_of(name), 0), names, int)
        for names in (roots, tickers)
    )
    found = np.where(by_root > 0, by_root, by_ticker)
    return {field: column[found] for field, column in _PRODUCT_COLUMNS.items()}


def by_calendar(names: Any) -> Iterator[tuple[Calendar, Indices]]:
    codes, distinct = pd.factorize(names)
    for code, name in enumerate(distinct):
        yield CALENDARS[name], np.flatnonzero(codes == code)


def days_of(column: pd.Series[Any]) -> Dates:
    days: Dates = column.to_numpy("datetime64[ns]").astype("datetime64[D]")
    return days


def times_of(texts: Any) -> Times:
    """From "16:00:00". A blank is NaT."""

    def time(text: str) -> np.timedelta64:
        if not text:
            return np.timedelta64("NaT", "s")
        return np.timedelta64(int(text[:2]) * 3600 + int(text[3:5]) * 60 + int(text[6:]), "s")

    return each(time, texts, "timedelta64[s]")


def time_texts(times: Times) -> Texts:
    def text(seconds: int) -> str:
        hours, minutes = seconds // 3600, seconds // 60 % 60
        return f"{hours:02}:{minutes:02}:{seconds % 60:02}" if seconds >= 0 else ""

    return each(text, times.astype(np.int64), object)


def fingerprints(quotes: pd.DataFrame) -> NDArray[np.uint64]:
    """A number for what each row holds, which is the same in any chunk and any process."""
    return np.asarray(pd.util.hash_pandas_object(quotes, index=False), np.uint64)


def day_keys(quotes: pd.DataFrame) -> NDArray[np.uint64]:
    """One number for all the quotes of an underlying on a date, whatever their roots."""
    days = {"family": families(quotes["underlying"]), "date": quotes["date"].to_numpy()}
    return fingerprints(pd.DataFrame(days))


def as_frame(columns: Mapping[str, Any], index: Any = None) -> pd.DataFrame:
    """Text and dates get the types that all our tables have, even when they are empty."""

    def typed(values: Any) -> Any:
        kind = values.dtype.kind if isinstance(values, np.ndarray) else ""
        if kind == "O":
            return pd.Series(values, index, dtype=str)
        return values.astype("datetime64[ns]") if kind == "M" else values

    return pd.DataFrame({name: typed(values) for name, values in columns.items()}, index)
