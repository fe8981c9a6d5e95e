"""Runs a file through a job, a few days at a time, writes its rows, and says what was found."""

from __future__ import annotations

import contextlib
import sys
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import pandas as pd

from exdiv._cli import display
from exdiv._cli.chain_digest import Digest
from exdiv._files.output import whole_file
from exdiv._files.writers import checked_suffix, write_file
from exdiv._values.messages import require
from exdiv.chain._reading.reader import Reader
from exdiv.chain._results.note_summary import NoteSummary
from exdiv.chain._results.tables import notes_frame
from exdiv.chain._run.driver import Batch, Driver
from exdiv.chain._run.spool import Shelf, Spool
from exdiv.chain._run.tasks import Work

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PICTURES = (".png", ".svg", ".pdf", ".jpg", ".jpeg")


class SideTable(NamedTuple):
    """A table besides the contracts. It is written only if it has a path."""

    path: str | None
    of: Callable[[Batch], pd.DataFrame]


def notes_table(path: str | None) -> SideTable:
    return SideTable(path, lambda batch: notes_frame(batch.outcomes))


def run_file(
    reader: Reader,
    work: Work,
    rows_of: Callable[[Batch], pd.DataFrame],
    output: str | None,
    side_tables: Sequence[SideTable] = (),
) -> Digest:
    """The rows come out in the file's order."""
    wanted = [table for table in side_tables if table.path]
    for path in (output, *(table.path for table in wanted)):  # Before the long work.
        checked_suffix(path or "")
    digest, notes = Digest(reader, work.assumptions), NoteSummary()
    with contextlib.ExitStack() as stack:
        spool = stack.enter_context(contextlib.closing(Spool()))
        shelf = stack.enter_context(contextlib.closing(Shelf()))
        spool.fill(display.with_progress(reader, "rows read", lambda _: reader.progress))
        batches = Driver(work).stream(spool.whole_days(), spool.rows, spool.count_days())
        stack.enter_context(contextlib.closing(batches))

        def results() -> Iterator[pd.DataFrame]:
            for batch in batches:
                notes.add(batch.outcomes)
                digest.add_outcomes(batch.outcomes)
                for pile, table in enumerate(wanted):
                    shelf.put(table.of(batch), pile)
                yield rows_of(batch)

        frames = digest.watch(spool.in_order(results()), lambda rows: rows / max(spool.rows, 1))
        if display.is_for_terminal(output):
            deque(frames, 0)  # The digest keeps what a terminal shows.
        else:
            display.write(frames, output)
        for pile, table in enumerate(wanted):
            write_file(shelf.take(pile), str(table.path))
    notes.warn()
    return digest


def check_picture(picture: str | None) -> None:
    if picture:
        require("matplotlib", "--plot")
        if Path(picture).suffix.lower() not in _PICTURES:
            raise ValueError(f"the plot's name must end in {', '.join(_PICTURES)}; got {picture}")


def draw(figure: Figure, picture: str) -> None:
    with whole_file(picture) as draft:
        figure.savefig(draft)
    print(f"Drew {picture}.", file=sys.stderr)
