"""A table of raw cells under a header, which can be read again and again in chunks."""

from __future__ import annotations

import itertools
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

import pandas as pd

from exdiv._files.cells import key_of, text_of
from exdiv._files.numbers import number_readings

CHUNK_ROWS = 20_000
MOST_TITLE_ROWS = 100
MOST_COLUMNS = 16_384
_CHUNK_CELLS = 1_000_000
_CHUNK_CHARACTERS = 50_000_000

Row: TypeAlias = tuple[int, Sequence[Any]]  # The line's number and its cells.
Recognise: TypeAlias = Callable[[str], bool]  # Whether a key names a column of interest.

_TOTAL = re.compile(r"(?:grand |sub)?totals?:?|sum", re.I)
_UNIT = re.compile(r"[(\[]?(?:[-$€£%]|usd|eur|y|yrs?|years?|days?|date|text|decimal)?[)\]]?", re.I)


class Chunk(NamedTuple):
    cells: pd.DataFrame  # Columns by position, indexed by line.
    overfull: Sequence[int] = ()  # The lines with more cells than the header.
    skipped: Sequence[int] = ()  # The lines that hold notes, units or totals.
    progress: float | None = None  # The share of the table read so far.
    is_whole_table: bool = False


@dataclass
class Table:
    name: str
    form: str  # In words: "text with commas, utf-8".
    header: list[str]
    chunks: Callable[[], Iterator[Chunk]]  # There is always one, if only an empty one.
    titles: list[list[str]] = field(default_factory=list)
    unit: str = "row"  # What its rows are called; blank if they have no place to point to.
    delimiter: str = ""

    def describe_skipped(self, lines: Sequence[int]) -> str:
        listed = ", ".join(map(str, lines[:10])) + ", ..." * (len(lines) > 10)
        return listed and f"notes, units or totals on {self.unit} {listed}"


class Heading(NamedTuple):
    score: tuple[int, int]
    line: int
    header: list[str]
    titles: list[list[str]]


def find_heading(rows: Iterable[Row], recognise: Recognise) -> Heading:
    """The first row with the most known names, or if there are none the most cells."""
    best = Heading((0, 0), 0, [], [])
    above: list[list[str]] = []
    for line, cells in itertools.islice(rows, MOST_TITLE_ROWS + 1):
        if len(cells) > MOST_COLUMNS:
            raise ValueError(f"line {line} has over {MOST_COLUMNS:,} columns")
        texts = [text_of(cell) for cell in cells]
        known = len(set(filter(recognise, map(key_of, texts))))
        score = known, 0 if known else sum(map(bool, texts))
        if score > best.score:
            best = Heading(score, line, texts, above.copy())
        if any(texts):
            above.append(texts)
    return best


def chunk_rows(width: int) -> int:
    return min(CHUNK_ROWS, _CHUNK_CELLS // max(width, 1))


def chunks_of_rows(
    rows: Iterable[Row], heading: Heading, progress: Callable[[int], float | None]
) -> Iterator[Chunk]:
    """The rows under the header, cut or padded to its width."""
    width, most = len(heading.header), chunk_rows(len(heading.header))
    kept: dict[int, list[Any]] = {}
    overfull: list[int] = []
    skipped: list[int] = []
    previous: list[str] | None = None
    line = characters = 0
    is_first = True

    def chunk() -> Chunk:
        cells = pd.DataFrame(list(kept.values()), list(kept), range(width), dtype=object)
        return Chunk(cells, overfull, skipped, progress(line))

    for line, cells in rows:
        texts = (cell if isinstance(cell, str) else text_of(cell) for cell in cells)
        filled = [text for text in texts if text and not text.isspace()]
        if line <= heading.line or not filled:
            continue
        if _is_remark(filled, previous, cells, heading.header):
            skipped.append(line)
            continue
        if len(kept) >= most or characters > _CHUNK_CHARACTERS:
            yield chunk()
            kept, overfull, skipped, characters, is_first = {}, [], [], 0, False
        if any(map(text_of, cells[width:])):
            overfull.append(line)
        kept[line] = [*cells[:width], *[""] * (width - len(cells))]
        previous, characters = filled, characters + sum(map(len, filled))
    yield chunk()._replace(is_whole_table=is_first)


def _is_remark(
    filled: list[str], previous: list[str] | None, cells: Sequence[Any], header: list[str]
) -> bool:
    """A comment, a footer, a row of units or totals, or the header again."""
    first = filled[0].strip()
    if len(filled) == 1 and (first.startswith(("#", "```")) or len(first.split()) > 3):
        return True
    if previous is None:
        return all(_UNIT.fullmatch(text.strip()) for text in filled)
    if _TOTAL.fullmatch(first):  # SUM is a ticker too, but a contract has more than numbers.
        summed = all(number_readings(text.strip(), percent=True) for text in filled[1:])
        return summed and len(filled) < max(len(previous), 3)
    return filled[-1].strip() in header and [text_of(cell) for cell in cells] == header
