"""A Parquet file, or a folder of them, as a `Table`."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import pandas as pd

from exdiv._files.cells import text_of
from exdiv._files.stores import Store, damage_reported, store_of
from exdiv._files.table import Chunk, Table, chunk_rows
from exdiv._values.errors import InputError
from exdiv._values.messages import require, warn

MARK = b"PAR1"
_LOGS = {"_delta_log": "a Delta", "metadata/*.metadata.json": "an Iceberg", ".hoodie": "a Hudi"}
_NO_KEY = "__HIVE_DEFAULT_PARTITION__"


def folder_table(name: str, folder: Path) -> Table:
    """The files in the order of their names. A folder named `date=2026-03-13` adds a column."""
    _refuse_a_logged_table(name, folder)
    parts, others = [], []
    for path in sorted(folder.rglob("*"), key=_counting_order):
        steps = path.relative_to(folder).parts
        if not path.is_file() or any(step.startswith((".", "_")) for step in steps):
            continue
        if not (store := store_of(path)).start().startswith(MARK):
            others.append(path.name)
            continue
        keys = (unquote(step).replace(_NO_KEY, "").partition("=") for step in steps[:-1])
        parts.append((store, {key: value for key, equals, value in keys if equals}))
    if not parts:
        raise InputError(f"{name} is a folder with no Parquet files; name one file")
    if others:
        warn(f"files of {name}", f"{name} also holds {', '.join(others[:10])}, not read as Parquet")
    return parquet_table(name, parts)


def _refuse_a_logged_table(name: str, folder: Path) -> None:
    """Such a table keeps files that its log has removed. The folder may be one partition of it."""
    root = next(
        step for step in (folder.resolve(), *folder.resolve().parents) if "=" not in step.name
    )
    for log, form in _LOGS.items():
        if any(root.glob(log)) or any(folder.rglob(log)):
            raise InputError(
                f"{name} holds {form} table, whose files include rows that were removed; load it "
                "with that format's own library, and pass the frame or save it as Parquet"
            )


def _counting_order(path: Path) -> str:
    """part.2 comes before part.10."""
    return re.sub("[0-9]+", lambda digits: digits[0].zfill(20), str(path))


def parquet_table(name: str, parts: Sequence[tuple[Store, Mapping[str, str]]]) -> Table:
    """Each part is a file, and the values that hold for all its rows."""
    require("pyarrow", "reading Parquet")
    import pyarrow
    import pyarrow.parquet

    def names_in(store: Store, keys: Mapping[str, str]) -> list[str]:
        with store.opener() as stream, damage_reported(store.name, "Parquet"):
            own = pyarrow.parquet.read_schema(stream).empty_table().flatten().column_names
        return [*own, *(key for key in keys if key not in own)]

    layouts = [names_in(*part) for part in parts]
    header = layouts[0]
    for (store, _), names in zip(parts, layouts, strict=True):
        if sorted(names) != sorted(header):
            raise InputError(
                f"{store.name} has the columns {', '.join(names)}, but {parts[0][0].name} has "
                f"{', '.join(header)}; a folder's files must agree"
            )

    def cells(batch: Any, names: list[str], keys: Mapping[str, str]) -> pd.DataFrame:
        own = [c.to_pandas() for c in pyarrow.Table.from_batches([batch]).flatten().columns]
        columns = [*own, *(keys[key] for key in names[len(own) :])]
        if names != header:
            columns = [columns[names.index(wanted)] for wanted in header]
        return pd.DataFrame(dict(enumerate(columns)))

    def chunks() -> Iterator[Chunk]:
        done = 0
        for count, ((store, keys), names) in enumerate(zip(parts, layouts, strict=True)):
            with store.opener() as stream, damage_reported(store.name, "Parquet"):
                file = pyarrow.parquet.ParquetFile(stream, buffer_size=1 << 20, pre_buffer=False)
                before = done
                for batch in file.iter_batches(chunk_rows(len(header)), use_threads=False):
                    lines = range(done + 1, done + 1 + len(batch))
                    done += len(batch)
                    share = (count + (done - before) / file.metadata.num_rows) / len(parts)
                    yield Chunk(cells(batch, names, keys).set_axis(lines), progress=share)
        if not done:
            yield Chunk(pd.DataFrame(columns=range(len(header))))

    form = "Parquet" if len(parts) == 1 else f"{len(parts)} Parquet files"
    return Table(name, form, list(map(text_of, header)), chunks)
