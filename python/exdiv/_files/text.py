"""Delimited text: its encoding, its lines and their limits."""

from __future__ import annotations

import codecs
import csv
import io
import re
from collections.abc import Iterator
from typing import IO

from exdiv._values.errors import InputError
from exdiv._values.messages import flag, warn

LONGEST_LINE = 1_000_000
LONGEST_FIELD = 131_072  # The default of the csv module, whose setting is global.
DELIMITERS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars"}

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_STRAY_BYTES = re.compile("[\udc80-\udcff]+")


def encoding_of(start: bytes, given: str | None) -> str:
    """What the file's first bytes say, or else the user, or else UTF-8."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    if given:
        try:
            "".encode(given)
        except LookupError:
            raise InputError(f"unknown encoding {given!r}; try cp1252, cp1251 or gbk") from None
        return given
    for offset, encoding in enumerate(("utf-16-be", "utf-16-le")):
        if 4 * start[offset::2].count(0) > len(start) > 4 * start[1 - offset :: 2].count(0):
            return encoding
    return "utf-8"


class Records:
    """Each record's first line number and its cells."""

    def __init__(self, name: str, stream: IO[bytes], encoding: str, delimiter: str) -> None:
        errors = "surrogateescape" if encoding.startswith("utf-8") else "replace"
        self._text = io.TextIOWrapper(stream, encoding, errors)
        self._name = name
        self._delimiter = delimiter
        self._room = LONGEST_LINE  # A record may span lines; they share the limit.
        self._ended = False

    def __iter__(self) -> Iterator[tuple[int, list[str]]]:
        reader = csv.reader(self._lines(), delimiter=self._delimiter, skipinitialspace=True)
        line = 1
        try:
            for cells in reader:
                if self._ended or (reader.line_num > line and self._swallowed_rows(cells)):
                    raise csv.Error("a quotation mark is never closed")
                yield line, cells
                line, self._room = reader.line_num + 1, LONGEST_LINE
        except csv.Error as error:
            cause = str(error)
            if cause.startswith("field larger"):
                cause = f"a field has over {LONGEST_FIELD:,} characters, or lacks its closing quote"
            raise InputError(f"{self._name}, line {line}: {cause}") from None

    def _swallowed_rows(self, cells: list[str]) -> bool:
        """Whether a quoted cell holds a line with as many fields as the record that it is in."""
        lines = (line for cell in cells if "\n" in cell for line in cell.split("\n"))
        return any(line.count(self._delimiter) >= max(len(cells) - 1, 2) for line in lines)

    def _lines(self) -> Iterator[str]:
        while line := self._text.readline(self._room + 2):
            self._room -= len(line)
            if self._room < -1:
                raise csv.Error(f"the line has over {LONGEST_LINE:,} characters")
            line = line.replace("\0", "")
            yield line if line.isascii() else _STRAY_BYTES.sub(self._as_windows_1252, line)
        self._ended = True

    def _as_windows_1252(self, stray: re.Match[str]) -> str:
        warn(
            f"encoding of {self._name}",
            f"{self._name} is not UTF-8, so its text was read as Windows-1252; if names look "
            f"wrong, give the code page with {flag('encoding', 'cp1251')}",
        )
        return stray[0].encode(errors="surrogateescape").decode("cp1252", errors="replace")
