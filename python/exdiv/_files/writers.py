"""Writes a stream of frames as CSV, Parquet or Excel, a chunk at a time."""

from __future__ import annotations

import contextlib
import csv
import gzip
import importlib
import io
import itertools
import math
import re
from collections.abc import Callable, Iterable
from datetime import datetime
from pathlib import Path
from typing import IO, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from exdiv._files.cells import distinct
from exdiv._files.output import printable, spreadsheet_text, whole_file
from exdiv._values.messages import require

_EXCEL_ROWS = 1_048_575
_EXCEL_CHARACTERS = 32_767
_PARQUET = (".parquet", ".pq")
_TYPED = (*_PARQUET, ".xlsx")
_PACKED = (".gz", ".bz2", ".xz")
# A name with one of these promises what is not written. Any other ending gets CSV.
_OTHER_FORMATS = re.compile(
    r"\.(?:xls[bm]?|ods|(?:nd)?jsonl?|xml|html?|ya?ml|feather|arrow|ipc|orc|avro|h5|hdf5?|nc|pkl"
    r"|pickle|np[yz]|mat|dta|sav|rds|rdata|(?:duck)?db|sqlite3?|pdf|png|svg|jpe?g|docx?"
    r"|zip|7z|rar|tar|tgz|gzip|bz|bzip2|zstd?|lz[4o]?|lzma|br|z|sz|snappy)"
)


def keeps_types(path: str | None) -> bool:
    return path is not None and Path(path).suffix.lower() in _TYPED


def checked_suffix(path: str) -> str:
    """The ending that names the format, under any that packs it, if that can be written."""
    name = Path(path.lower())
    packed = name.suffix in _PACKED
    suffix = Path(name.stem).suffix if packed else name.suffix
    if _OTHER_FORMATS.fullmatch(suffix) or (packed and suffix in (*_TYPED, *_PACKED)):
        raise ValueError(
            f"cannot write {path}: the name must end in .csv, .parquet or .xlsx, or in .tsv; "
            "text may add .gz, .bz2 or .xz"
        )
    if suffix in _PARQUET:
        require("pyarrow", "writing Parquet")
    if suffix == ".xlsx":
        require("openpyxl", "writing Excel")
    return suffix


def write_file(frames: Iterable[pd.DataFrame], path: str) -> None:
    """In the format that the name implies. There must be a frame, if only an empty one."""
    suffix = checked_suffix(path)
    with whole_file(path) as draft:
        if suffix in _PARQUET:
            _write_parquet(frames, draft)
        elif suffix == ".xlsx":
            _write_excel(frames, draft)
        else:
            with (
                draft.open("wb") as file,
                io.TextIOWrapper(_packing(file, Path(path)), "utf-8", newline="") as stream,
            ):
                write_csv(frames, stream, "\t" if suffix in (".tsv", ".tab") else ",")


def _packing(file: IO[bytes], name: Path) -> Any:
    ending = name.suffix.lower()
    if ending == ".gz":  # It stores a name, which must not be the draft's.
        return gzip.GzipFile(name.stem, "wb", fileobj=file)
    if ending in _PACKED:
        return importlib.import_module("lzma" if ending == ".xz" else "bz2").open(file, "wb")
    return file


def write_csv(frames: Iterable[pd.DataFrame], stream: IO[str], delimiter: str = ",") -> None:
    writer = csv.writer(stream, delimiter=delimiter, lineterminator="\n")
    for count, frame in enumerate(frames):
        if count == 0:
            writer.writerow(map(spreadsheet_text, frame.columns))
        columns = [_as_text(cells, _csv_cell) for _, cells in frame.items()]
        writer.writerows(zip(*columns, strict=True))


def _csv_cell(cell: object) -> str:
    if isinstance(cell, float):
        return repr(cell)
    if isinstance(cell, datetime):
        return str(cell).removesuffix(" 00:00:00")
    return spreadsheet_text(str(cell))


def _as_text(column: pd.Series[Any], change: Callable[[object], str]) -> NDArray[np.object_]:
    codes, cells = distinct(column)
    return np.array(["" if cell is None else change(cell) for cell in cells], dtype=object)[codes]


def _with_text(frame: pd.DataFrame) -> pd.DataFrame:
    """With every column of text or mixed cells as text."""
    frame = frame.copy(deep=False)
    for name in frame.columns:
        if frame[name].dtype.kind in "OUS":
            frame[name] = pd.Series(_as_text(frame[name], str), frame.index, object)
    return frame


def _write_parquet(frames: Iterable[pd.DataFrame], path: Path) -> None:
    import pyarrow
    import pyarrow.parquet

    def as_arrow(frame: pd.DataFrame) -> Any:
        columns = {
            name: pyarrow.array(cells, pyarrow.string() if cells.dtype == object else None)
            for name, cells in _with_text(frame).items()
        }
        return pyarrow.table(columns)

    tables = map(as_arrow, frames)
    first = next(tables)
    with pyarrow.parquet.ParquetWriter(path, first.schema) as writer:
        for table in itertools.chain([first], tables):
            writer.write_table(table.cast(first.schema))


def _write_excel(frames: Iterable[pd.DataFrame], path: Path) -> None:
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
            for row in _with_text(frame).itertuples(index=False, name=None):
                page.append([cell(value) for value in row])
    book.save(content := io.BytesIO())  # A zip that fails on a full disk complains again at exit.
    path.write_bytes(content.getbuffer())
