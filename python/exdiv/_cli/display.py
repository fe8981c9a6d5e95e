"""Where results go: a file, a pipe or a terminal. Everything else goes to standard error."""

from __future__ import annotations

import io
import sys
import textwrap
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from exdiv._files.output import printable
from exdiv._files.writers import write_csv, write_file

MOST_ROWS = 60
_WIDEST_CELL = 28


def is_for_terminal(output: str | None) -> bool:
    return output is None and sys.stdout.isatty()


def write(frames: Iterable[pd.DataFrame], output: str | None) -> None:
    if output not in (None, "-"):
        write_file(frames, str(output))
        return
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")
    write_csv(frames, sys.stdout)


class Tally:
    """Counts the statuses of the frames that pass through it, and shows progress."""

    def __init__(self) -> None:
        self.statuses: Counter[str] = Counter()
        self.first_problem = ""

    def watch(
        self, frames: Iterable[pd.DataFrame], share_done: Callable[[int], float | None]
    ) -> Iterator[pd.DataFrame]:
        for frame in with_progress(frames, "rows", share_done):
            self.statuses.update(frame["status"].tolist())
            self.first_problem = self.first_problem or next(filter(None, frame["problem"]), "")
            yield frame

    def describe(self) -> dict[str, str]:
        counts = ", ".join(f"{count:,} {status}" for status, count in self.statuses.most_common())
        told = {"rows": f"{self.statuses.total():,}{counts and ': ' + counts}"}
        return told | ({"first problem": self.first_problem} if self.first_problem else {})

    def require_a_valid_row(self) -> None:
        if set(self.statuses) == {"invalid"}:
            many = self.statuses.total() > 1
            raise ValueError("no row can be used; " * many + self.first_problem)


def with_progress(
    frames: Iterable[pd.DataFrame], what: str, share_done: Callable[[int], float | None]
) -> Iterator[pd.DataFrame]:
    """Shows on a terminal how many rows have passed. `share_done` is told that number."""
    if not sys.stderr.isatty():
        yield from frames
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task, rows = bar.add_task("working", total=None), 0
        for frame in frames:
            rows += len(frame)
            share = share_done(rows)
            bar.update(task, description=f"{rows:,} {what}", total=share and 1, completed=share)
            yield frame


def report(told: Mapping[str, str]) -> None:
    """A line for each topic."""
    margin = max(map(len, told), default=0) + 2
    for topic, text in told.items():
        lines = printable(text).splitlines()
        if sys.stderr.isatty():
            width = max(_console().width - margin, 20)
            lines = [
                part
                for line in lines
                for part in textwrap.wrap(line, width, break_on_hyphens=False)
            ]
        print(f"{topic:{margin}}" + f"\n{'':{margin}}".join(lines), file=sys.stderr)


def _console() -> Any:
    from rich.console import Console

    return Console(markup=False, emoji=False, highlight=False)


def show(
    frame: pd.DataFrame,
    formats: Mapping[str, str],
    spare: Sequence[str],
    total: int,
    for_more: str = "add -o FILE or pipe the output",
) -> None:
    """Prints a table. The `spare` columns go, in that order, until the rest fit the terminal."""
    from rich import box
    from rich.table import Table
    from rich.text import Text

    console = _console()
    names = map(str, frame.columns)
    cells = {name: [_cell(v, formats.get(name, ".6g")) for v in frame[name]] for name in names}
    widths = {name: max(map(len, [_cell(name, ""), *column])) + 1 for name, column in cells.items()}
    for name in spare:
        if sum(widths.values()) > console.width:
            widths.pop(name, None)
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, padding=0)
    for name in widths:
        is_number = frame[name].dtype.kind in "fi"
        table.add_column(Text(_cell(name, "")), justify="right" if is_number else "left")
    for row in zip(*(cells[name] for name in widths), strict=True):
        table.add_row(*map(Text, row))
    console.print(table)
    if len(frame) < total:
        print(f"{len(frame)} of {total:,} rows. ", end="", file=sys.stderr)
    if len(frame) < total or len(widths) < len(cells):
        print(f"For every row and column, {for_more}.", file=sys.stderr)


def _cell(value: Any, form: str) -> str:
    if not isinstance(value, list | dict) and pd.isna(value) is True:
        return ""
    if isinstance(value, pd.Timestamp):
        return f"{value:%Y-%m-%d}"
    text = (
        format(value, form) if isinstance(value, float) else " ".join(printable(str(value)).split())
    )
    return text if len(text) <= _WIDEST_CELL else text[: _WIDEST_CELL - 3] + "..."
