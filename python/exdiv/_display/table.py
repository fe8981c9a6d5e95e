"""A small table that shows itself in a terminal and a notebook, and saves as CSV and Markdown."""

from __future__ import annotations

import csv
import html
import io
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    import pandas as pd

Cell: TypeAlias = float | int | str | None
Destination: TypeAlias = str | os.PathLike[str] | None


def _is_blank(cell: Cell) -> bool:
    return cell is None or cell != cell


@dataclass(frozen=True, eq=False, repr=False)
class Table:
    """Named columns of one length. `table["name"]` is a column, as an array.

    Attributes
    ----------
    name
        The stem of the files that a study writes.
    title, note
        Shown above and below. A CSV file has neither.
    rows
        A mapping from column to cell for each row. A cell that is absent, None or NaN is blank.
    formats
        How a column's floats are shown, such as ".2e"; otherwise ".6f". CSV keeps every digit.
    """

    name: str
    title: str
    rows: tuple[Mapping[str, Cell], ...]
    formats: Mapping[str, str] = field(default_factory=dict)
    note: str = ""

    @property
    def columns(self) -> list[str]:
        return list(dict.fromkeys(column for row in self.rows for column in row))

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, column: str) -> NDArray[Any]:
        if column not in self.columns:
            raise KeyError(f"no column {column!r}; there are {', '.join(self.columns)}")
        cells = (row.get(column) for row in self.rows)
        return np.array([np.nan if cell is None else cell for cell in cells])

    def __repr__(self) -> str:
        header, *body = ("  ".join(line).rstrip() for line in self._aligned())
        return "\n".join(filter(None, [self.title, header, "-" * len(header), *body, self.note]))

    def _repr_html_(self) -> str:
        def line(cells: Iterable[str], tag: str) -> str:
            return "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in cells)

        header, *body = self.shown()
        rows = "".join(f"<tr>{line(cells, 'td')}</tr>" for cells in body)
        return (
            f"<table>{line([self.title], 'caption')}<thead><tr>{line(header, 'th')}</tr></thead>"
            f"<tbody>{rows}</tbody></table>{line(filter(None, [self.note]), 'p')}"
        )

    def shown(self) -> list[list[str]]:
        """The header and each row, as text."""
        columns = self.columns
        return [columns, *([self._text(row.get(c), c) for c in columns] for row in self.rows)]

    def to_frame(self) -> pd.DataFrame:
        """The table as a pandas frame."""
        import pandas as pd

        return pd.DataFrame({column: self[column] for column in self.columns})

    def to_csv(self, path: Destination = None) -> str:
        """The table as CSV, with every digit. It is also written to `path`, if one is given."""
        text, columns = io.StringIO(), self.columns
        cells = ([row.get(column) for column in columns] for row in self.rows)
        lines = (["" if _is_blank(cell) else str(cell) for cell in line] for line in cells)
        csv.writer(text, lineterminator="\n").writerows([columns, *lines])
        return _saved(text.getvalue(), path)

    def to_markdown(self, path: Destination = None) -> str:
        """The table as Markdown. It is also written to `path`, if one is given."""
        header, *body = ([cell.replace("|", r"\|") for cell in line] for line in self._aligned())
        rule = [
            "-" * max(len(cell) - 1, 1) + ("-" if self._is_text(column) else ":")
            for cell, column in zip(header, self.columns, strict=True)
        ]
        grid = "\n".join(f"| {' | '.join(line)} |" for line in (header, rule, *body))
        return _saved(
            "\n\n".join(filter(None, [f"**{self.title}**", grid, self.note])) + "\n", path
        )

    def _text(self, cell: Cell, column: str) -> str:
        if _is_blank(cell):
            return ""
        return (
            format(cell, self.formats.get(column, ".6f")) if isinstance(cell, float) else str(cell)
        )

    def _is_text(self, column: str) -> bool:
        return any(isinstance(row.get(column), str) for row in self.rows)

    def _aligned(self) -> list[list[str]]:
        padded = []
        for cells in zip(*self.shown(), strict=True):
            pad, width = str.ljust if self._is_text(cells[0]) else str.rjust, max(map(len, cells))
            padded.append([pad(cell, width) for cell in cells])
        return [list(line) for line in zip(*padded, strict=True)] or [[]]


def _saved(text: str, path: Destination) -> str:
    if path is not None:
        Path(path).write_text(text, encoding="utf-8")
    return text
