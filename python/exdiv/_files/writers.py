"""Writes a stream of frames as CSV, Parquet or Excel, a chunk at a time."""

from __future__ import annotations

import contextlib
import gzip
import itertools
import math
from collections.abc import Callable, Iterable
from datetime import datetime
from pathlib import Path
from typing import IO, Any

import numpy as np
import pandas as pd

from exdiv._files.cells import distinct
from exdiv._files.messages import require
from exdiv._output import printable, spreadsheet_text, whole_file

_EXCEL_ROWS = 1_048_575
_EXCEL_CHARACTERS = 32_767
_PARQUET = (".parquet", ".pq")


def keeps_types(path: str | None) -> bool:
    return path is not None and Path(path).suffix.lower() in (*_PARQUET, ".xlsx")


def write_file(frames: Iterable[pd.DataFrame], path: str) -> None:
    """In the format that the name implies. There must be a frame, if only an empty one."""
    suffix = Path(path).suffix.lower()
    if suffix in (".xls", ".json", ".feather", ".zip"):
        raise ValueError(f"cannot write {path}: the name must end in .csv, .parquet or .xlsx")
    with whole_file(path) as draft:
        if suffix in _PARQUET:
            _write_parquet(frames, draft)
        elif suffix == ".xlsx":
            _write_excel(frames, draft)
        else:
            opener: Callable[..., IO[str]] = gzip.open if suffix == ".gz" else open  # type: ignore[assignment]
            with opener(draft, "wt", encoding="utf-8", newline="") as stream:
                write_csv(frames, stream, "\t" if suffix == ".tsv" else ",")


def write_csv(frames: Iterable[pd.DataFrame], stream: IO[str], delimiter: str = ",") -> None:
    for count, frame in enumerate(frames):
        guarded = _with_text(frame, spreadsheet_text)
        header = count == 0 and [spreadsheet_text(name) for name in frame.columns]
        guarded.to_csv(stream, sep=delimiter, header=header, index=False, lineterminator="\n")


def _with_text(frame: pd.DataFrame, change: Callable[[str], str]) -> pd.DataFrame:
    """With every column of text or mixed cells as changed text."""
    frame = frame.copy(deep=False)
    for name in frame.columns:
        if frame[name].dtype.kind in "OUS":
            codes, cells = distinct(frame[name])
            texts = ["" if cell is None else change(str(cell)) for cell in cells]
            frame[name] = pd.Series(np.array(texts, dtype=object)[codes], frame.index, object)
    return frame


def _write_parquet(frames: Iterable[pd.DataFrame], path: Path) -> None:
    require("pyarrow", "parquet", "writing Parquet")
    import pyarrow
    import pyarrow.parquet

    def as_arrow(frame: pd.DataFrame) -> Any:
        columns = {
            name: pyarrow.array(cells, pyarrow.string() if cells.dtype == object else None)
            for name, cells in _with_text(frame, str).items()
        }
        return pyarrow.table(columns)

    tables = map(as_arrow, frames)
    first = next(tables)
    with pyarrow.parquet.ParquetWriter(path, first.schema) as writer:
        for table in itertools.chain([first], tables):
            writer.write_table(table.cast(first.schema))


def _write_excel(frames: Iterable[pd.DataFrame], path: Path) -> None:
    require("openpyxl", "excel", "writing Excel")
    import openpyxl
    from openpyxl.cell import WriteOnlyCell

    book = openpyxl.Workbook(write_only=True)
    page = book.create_sheet("exdiv")

    def cell(value: Any) -> Any:
        if isinstance(value, str):
            text = WriteOnlyCell(page, printable(value)[:_EXCEL_CHARACTERS] or None)
            text.data_type = "s" if value else "n"  # Never a formula.
            return text
        if pd.isna(value) or (isinstance(value, float) and math.isinf(value)):
            return None
        if isinstance(value, datetime):
            timed = value.time() != datetime.min.time()
            return value.replace(tzinfo=None) if timed else value.date()
        return value

    rows = 0
    with contextlib.closing(page):
        for count, frame in enumerate(frames):
            rows += len(frame)
            if rows > _EXCEL_ROWS:
                raise ValueError(f"a sheet holds {_EXCEL_ROWS:,} rows; write .parquet or .csv")
            if count == 0:
                page.append([cell(name) for name in frame.columns])
            for row in _with_text(frame, str).itertuples(index=False, name=None):
                page.append([cell(value) for value in row])
    book.save(path)
