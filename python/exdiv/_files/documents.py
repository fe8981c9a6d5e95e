"""JSON of any usual shape as a `Table`.

The objects of a document are sorted into groups by their path. The group that holds most of what
the reader looks for gives the rows, and the values and keys around each record are added to it.
"""

from __future__ import annotations

import json
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import IO, Any, TypeAlias

import pandas as pd

from exdiv._files.cells import key_of, text_of
from exdiv._files.dates import date_readings
from exdiv._files.stores import damage_reported
from exdiv._files.table import MOST_COLUMNS, Recognise, Table, table_of_cells
from exdiv._values.errors import InputError
from exdiv._values.messages import warn

LARGEST_JSON = 200_000_000
DEEPEST_JSON = 32
# The columns for keys that are data, as in {"2026-04-17": {"50.0": ...}}.
SIDE_KEY, DATE_KEY, NUMBER_KEY, NAME_KEY = "side key", "date key", "number key", "name key"

_Record: TypeAlias = dict[str, Any]
_Path: TypeAlias = tuple[str, ...]

_START = re.compile(r'(?:\[*\{"|\[\[["0-9-]|\[\]$|\{\}$)')
_SPACE = re.compile(r"(?:[\s\x1e]+|(?:```|//|#).*)*")  # With comments and Markdown's fences.
_SIDE = re.compile(r"(?i:(c|p)e?|(call|put)s?)|(call|put)s?(?:[_ ]?[A-Z]|_)\w*")
_NUMBER = re.compile(r"[0-9]{1,7}(?:\.[0-9]+)?")
_NAME = re.compile(r"[$^.]?[A-Z][A-Z.]{0,5}|.*[A-Z].*[0-9]{2}.*[CP].*")
_COUNTS = ("numberofcontracts", "count", "resultscount", "totalrecord")


@dataclass
class _Group:
    """The records at one path, each with what stands around it."""

    records: list[_Record] = field(default_factory=list)
    around: list[tuple[_Record, ...]] = field(default_factory=list)

    def keys(self) -> set[str]:
        names = set[str]().union(*self.records)
        return {key_of(part) for name in names for part in (name, name.rpartition(".")[2])}


def is_json(start: str) -> bool:
    return bool(_START.match("".join(_SPACE.sub("", start, count=1).split())))


def json_table(name: str, stream: IO[bytes], encoding: str, recognise: Recognise) -> Table:
    content = stream.read(LARGEST_JSON + 1)
    if len(content) > LARGEST_JSON:
        raise InputError(f"{name} has over {LARGEST_JSON:,} bytes of JSON; use CSV or Parquet")
    walk = _Walk(name, recognise)
    with damage_reported(name, "JSON"):
        try:
            walk.visit(list(_documents(name, content.decode(encoding))), (), (), 0)
        except RecursionError:
            raise InputError(walk.too_deep) from None
    path, group = _chosen(name, walk.groups, recognise)
    around = [{k: v for level in levels for k, v in level.items()} for levels in group.around]
    own, outer = (list(dict.fromkeys(k for r in rs for k in r)) for rs in (group.records, around))
    if len(own) + len(outer) > MOST_COLUMNS:
        raise InputError(f"{name} has over {MOST_COLUMNS:,} columns")
    _check_count(name, around, len(group.records))
    cells = pd.concat(
        [pd.DataFrame(group.records, columns=own), pd.DataFrame(around, columns=outer)], axis=1
    )
    header = [text_of(key) for key in own]
    header += [text_of(f"outer.{key}" if key in own else key) for key in outer]
    table = table_of_cells(
        name, "JSON" + f", records at {_shown(path)}" * bool(path), header, cells
    )
    return replace(table, outer=len(outer))


def _documents(name: str, text: str) -> Iterator[Any]:
    """One document, or one after another, as in JSON Lines."""

    def checked(pairs: list[tuple[str, Any]]) -> _Record:
        if len(record := dict(pairs)) < len(pairs):
            key = Counter(key for key, _ in pairs).most_common(1)[0][0]
            warn(f"keys of {name}", f"{name} repeats the key {key!r}; only its last value was read")
        return record

    decoder, end = json.JSONDecoder(object_pairs_hook=checked), 0
    while (space := _SPACE.match(text, end)) and space.end() < len(text):
        document, end = decoder.raw_decode(text, space.end())
        yield document


class _Walk:
    def __init__(self, name: str, recognise: Recognise) -> None:
        self._name, self._recognise = name, recognise
        self._labels: dict[str, tuple[str, str] | None] = {}
        self._known: dict[str, bool] = {}
        self.groups: dict[_Path, _Group] = {}
        self.too_deep = f"{name} cannot be read as JSON: it is over {DEEPEST_JSON} levels deep"

    def visit(self, value: Any, path: _Path, around: tuple[_Record, ...], depth: int) -> None:
        if depth > DEEPEST_JSON:
            raise InputError(self.too_deep)
        if isinstance(value, list):
            for entry in _under_names(value[:1], value[1:]) or value:
                self.visit(entry, path, around, depth + 1)
        elif isinstance(value, dict):
            record: _Record = {}
            branches = list(self._split(value, "", record, depth))
            if record:
                group = self.groups.setdefault(path, _Group())
                group.records.append(record)
                group.around.append(around)
            for step, label, branch, level in branches:
                if any(column in outer for column in label for outer in around):
                    label = {f"{column}.{depth}": text for column, text in label.items()}
                self.visit(branch, (*path, step), (*around, record, label), level)

    def _split(
        self, value: _Record, prefix: str, record: _Record, depth: int
    ) -> Iterator[tuple[str, _Record, Any, int]]:
        """Puts the plain values into `record`, and yields the branches with their labels."""
        if depth > DEEPEST_JSON:
            raise InputError(self.too_deep)
        nested = {key: entry for key, entry in value.items() if isinstance(entry, dict | list)}
        if rows := self._transposed(nested) if nested else self._by_date(value):
            yield prefix + "*", {}, rows[0], depth
            value = {key: entry for key, entry in value.items() if key not in rows[1]}
        for key, entry in value.items():
            if key not in nested:
                record[prefix + key] = entry
            elif label := self._label(key):
                yield prefix + "*", {label[0]: label[1]}, entry, depth + 1
            elif isinstance(entry, dict):
                yield from self._split(entry, f"{prefix}{key}.", record, depth + 1)
            else:
                yield prefix + key, {}, entry, depth + 1

    def _label(self, key: str) -> tuple[str, str] | None:
        """The column and the cell for a key that is data."""
        if key not in self._labels:
            day = re.sub(r"(?<=[0-9]{4}-[0-9]{2}-[0-9]{2}):-?[0-9]+$", "", key)  # Days left.
            label = None
            if (side := _SIDE.fullmatch(key)) and (not side[3] or not self._is_known(key)):
                label = SIDE_KEY, "call" if key[0] in "cC" else "put"
            elif _NUMBER.fullmatch(key):
                label = NUMBER_KEY, key
            elif date_readings(day):
                label = DATE_KEY, day
            elif _NAME.fullmatch(key[:60]) and not self._is_known(key):
                label = NAME_KEY, key
            self._labels[key] = label
        return self._labels[key]

    def _is_known(self, name: str) -> bool:
        if name not in self._known:
            self._known[name] = self._recognise(key_of(name))
        return self._known[name]

    def _by_date(self, value: _Record) -> tuple[list[_Record], set[str]] | None:
        if value and all((self._label(key) or "?")[0] == DATE_KEY for key in value):
            return [{DATE_KEY: key, "value": cell} for key, cell in value.items()], set(value)
        return None

    def _transposed(self, nested: _Record) -> tuple[list[_Record], set[str]] | None:
        """The records that arrays or mappings hold by column, and the keys that hold them."""
        for key, rows in nested.items():
            if isinstance(rows, list) and rows and isinstance(rows[0], list):
                beside = (e.values() if isinstance(e, dict) else [e] for e in nested.values())
                if records := _under_names([names for e in beside for names in e], rows):
                    return records, {key}
        columns = {key: cells for key, cells in nested.items() if self._is_column(key, cells)}
        known = [cells for key, cells in columns.items() if self._is_known(key)]
        if not known and (len(columns) < 2 or len(set(map(len, columns.values()))) > 1):
            return None
        model = max(known or columns.values(), key=len)
        if isinstance(model, list):
            if len(sizes := sorted(set(map(len, known)))) > 1:
                raise InputError(f"{self._name} has columns of {sizes[0]} and {sizes[-1]} values")
            columns = {k: dict(enumerate(c)) for k, c in columns.items() if len(c) == len(model)}
        by_row: dict[Any, _Record] = {}
        for key, cells in columns.items():
            for row, cell in cells.items() if isinstance(cells, dict) else ():
                label = self._label(row) if isinstance(row, str) else None
                by_row.setdefault(row, dict([label] if label else []))[key] = cell
        return list(by_row.values()), set(columns)

    def _is_column(self, key: str, cells: Any) -> bool:
        if isinstance(cells, dict):
            if not all(map(self._label, cells)) or self._label(key):
                return False
            cells = cells.values()
        return bool(cells) and not any(isinstance(cell, dict | list) for cell in cells)


def _under_names(candidates: list[Any], rows: list[Any]) -> list[_Record]:
    """Rows that are arrays, under the first candidate that is a list of as many names."""
    for names in candidates if rows and isinstance(rows[0], list) else ():
        if isinstance(names, list) and names:
            names = [name.get("name") if isinstance(name, dict) else name for name in names]
            fits = all(isinstance(row, list) and len(row) == len(names) for row in rows)
            if fits and all(isinstance(name, str) for name in names):
                # A repeated name is numbered, as pandas does it.
                names = [n + f".{i}" * (names.index(n) < i) for i, n in enumerate(names)]
                return [dict(zip(names, row, strict=True)) for row in rows]
    return []


def _chosen(name: str, groups: dict[_Path, _Group], recognise: Recognise) -> tuple[_Path, _Group]:
    """The best group, with those like it. Any other that seems to hold rows gets a warning."""
    known = {path: set(filter(recognise, group.keys())) for path, group in groups.items()}
    weight = {path: recognise.weight(keys) for path, keys in known.items()}

    # A contract's trades are a detail of it, and an underlying's quote is a wrapper of contracts.
    details, wrappers = set(), set()
    for path in groups:
        above = [path[:end] for end in range(len(path)) if path[:end] in groups]
        if any(len(groups[p].records) > 1 and weight[p] > weight[path] for p in above):
            details.add(path)
        elif weight[path]:
            wrappers.update(above)

    def rank(path: _Path) -> tuple[bool, bool, float]:
        cells = len(groups[path].records) * (len(known[path]) + 0.1)
        return path not in details and path not in wrappers, weight[path] > 0, cells

    if not groups:
        raise InputError(f"{name} has no records")
    best, chosen = max(groups, key=rank), _Group()
    for path, group in groups.items():
        is_kin = path[: len(best)] == best[: len(path)]
        if path == best or (known[path] and known[path] == known[best] and not is_kin):
            is_extract = path != best and set(map(repr, group.records)) <= set(
                map(repr, groups[best].records)
            )
            if not is_extract:  # NSE adds a second list, with one expiry of the first.
                chosen.records += group.records
                chosen.around += group.around
        elif not is_kin and weight[path] >= max(weight[best] - 1, 2):
            message = f"{name} has {len(group.records):,} more records at {_shown(path)}"
            warn(f"records of {name}", message + ", with other fields; they were not read")
    return best, chosen


def _check_count(name: str, around: list[_Record], read: int) -> None:
    for key in around[0]:
        stated = around[0][key]
        is_count = key_of(key.rpartition(".")[2]) in _COUNTS and type(stated) is int
        if is_count and stated > read and all(outer.get(key) == stated for outer in around):
            warn(f"count of {name}", f"{name} gives {key} as {stated:,}, but holds {read:,}")


def _shown(path: _Path) -> str:
    return ".".join(path)
