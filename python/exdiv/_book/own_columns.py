"""A book's own columns, as they go back out beside the results."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from exdiv._book.terms import yes_or_no
from exdiv._files.cells import distinct, is_missing, text_of
from exdiv._files.exotics import PLAIN
from exdiv._files.table import Table


def plainly_written(column: pd.Series[Any], values: NDArray[np.float64]) -> NDArray[Any]:
    """Each number with a decimal point and no ornament; what is not a number, as it was."""
    codes, cells = distinct(column)
    texts = np.array([text_of(cell) for cell in cells], object)
    meant = np.full(len(texts), np.nan)
    meant[codes] = values
    for place, (text, value) in enumerate(zip(texts, meant.tolist(), strict=True)):
        if value != value:
            texts[place] = "" if is_missing(text) else text
        elif not PLAIN.fullmatch(text) or float(text) != value:
            texts[place] = text_of(value)
    return texts[codes]


def empty_columns(table: Table) -> set[int]:
    """Those with no name and no cells, as a delimiter at the end of each line leaves."""
    empty = {place for place, name in enumerate(table.header) if not name}
    for chunk in table.chunks() if empty else ():
        empty = {place for place in empty if not any(map(text_of, distinct(chunk.cells[place])[1]))}
    return empty


def answers_yes_or_no(table: Table, place: int) -> bool:
    """Whether any cell does. Otherwise the column is the book's own, such as a future's name."""
    cells = (cell for chunk in table.chunks() for cell in distinct(chunk.cells[place])[1])
    return any(yes_or_no(text_of(cell)) is not None for cell in cells)


def names_beside(header: list[str], results: list[str]) -> list[str]:
    """The input's names, clear of the results' and of each other."""
    taken, names = set(results), []
    for place, name in enumerate(header, 1):
        name = name or f"column_{place}"
        while name.lower() in taken:
            name = f"input_{name}"
        taken.add(name.lower())
        names.append(name)
    return names
