"""A sheet of an Excel workbook as a `Table`."""

from __future__ import annotations

import contextlib
import re
import warnings
from collections.abc import Iterator
from typing import Any

from exdiv._files.cells import Percentage
from exdiv._files.stores import Store, damage_reported
from exdiv._files.table import (
    Chunk,
    Heading,
    Recognise,
    Row,
    Table,
    chunks_of_rows,
    find_heading,
    kept_if_single,
)
from exdiv._values.errors import InputError
from exdiv._values.messages import flag, require, warn

_LITERAL = re.compile(r'"[^"]*"|[\\_*].')  # In a number's format, where % does not scale.


def excel_table(store: Store, recognise: Recognise, sheet: str | None, may_lack: bool) -> Table:
    require("openpyxl", "reading Excel")
    import openpyxl

    @contextlib.contextmanager
    def opened() -> Iterator[Any]:
        with store.opener() as stream, damage_reported(store.name, "an Excel workbook"):
            with warnings.catch_warnings():  # They are about styles that play no part.
                warnings.simplefilter("ignore")
                book = openpyxl.load_workbook(stream, read_only=True, data_only=True)
            with contextlib.closing(book):
                yield book

    with opened() as book:
        headings = {page.title: find_heading(_rows(page), recognise) for page in book.worksheets}
        from_1904 = book.epoch.year == 1904
    chosen = _chosen_sheet(
        store.name, headings, None if may_lack and sheet not in headings else sheet
    )
    heading = headings[chosen]

    def rows() -> Iterator[Row]:
        with opened() as book:
            yield from _rows(book[chosen])

    @kept_if_single
    def chunks() -> Iterator[Chunk]:
        return chunks_of_rows(store.name, rows(), heading, lambda _: None)

    form = f"Excel sheet {chosen!r}, header in row {heading.line}"
    return Table(
        store.name, form, heading.header, chunks, heading.titles, from_1904=from_1904, rows=rows
    )


def _rows(page: Any) -> Iterator[Row]:
    page.reset_dimensions()  # Some programs record a wrong size.
    return enumerate(([_value(cell) for cell in row] for row in page.iter_rows()), 1)


def _value(cell: Any) -> Any:
    if type(cell.value) in (int, float) and "%" in (form := cell.number_format or ""):
        return Percentage(cell.value) if "%" in _LITERAL.sub("", form) else cell.value
    return cell.value


def _chosen_sheet(name: str, headings: dict[str, Heading], given: str | None) -> str:
    if given is not None:
        if given not in headings:
            raise InputError(f"{name} has no sheet {given!r}; it has {', '.join(headings)}")
        return given
    if not any(heading.header for heading in headings.values()):
        raise InputError(f"{name} is empty")
    first = max(headings, key=lambda title: headings[title].score)
    alike = min(headings[first].score, (3, 0))
    if others := [t for t, heading in headings.items() if t != first and heading.score >= alike]:
        warn(
            f"sheets of {name}",
            f"only the sheet {first!r} of {name} was read, not {', '.join(map(repr, others))}; "
            f"choose another with {flag('sheet', 'NAME')}, or as {name}/NAME",
        )
    return first
