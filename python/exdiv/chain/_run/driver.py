"""The one driver: from frames of whole days to their snapshots, and to an outcome for each."""

from __future__ import annotations

import contextlib
from collections import deque
from collections.abc import Generator, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from exdiv._core import usable_cores
from exdiv.chain._model.snapshot import Snapshot
from exdiv.chain._reading.snapshots import Split, split_into_snapshots
from exdiv.chain._results.tables import contracts_frame, overview_frame
from exdiv.chain._run import pool
from exdiv.chain._run.tasks import Work
from exdiv.chain._valuation.outcome import Outcome

ROWS_FOR_A_PROCESS = 8_000  # They take about as long as a worker does to start.
TASK_ROWS = 1_000  # About a tenth of a second: long beside its transport, and short to wait for.
_SNAPSHOT_ROWS = 30  # What a snapshot costs whatever its size, in rows.


class Batch(NamedTuple):
    """Some whole days, and what came of each of their snapshots."""

    quotes: pd.DataFrame
    split: Split
    outcomes: list[Outcome]

    def contracts(self, names: Sequence[str]) -> pd.DataFrame:
        return contracts_frame(self.quotes, self.split, self.outcomes, names)

    def overview(self) -> pd.DataFrame:
        return overview_frame(self.split, self.outcomes)


@dataclass(frozen=True)
class Driver:
    work: Work

    def run(self, quotes: pd.DataFrame) -> Batch:
        """For a chain that is all in memory."""
        split = split_into_snapshots(quotes)
        (batch,) = self._batches([(quotes, split)], len(quotes), len(split.snapshots))
        return batch

    def stream(
        self, days: Iterable[pd.DataFrame], rows: int, count: int
    ) -> Generator[Batch, None, None]:
        """For frames that come to that many rows, and that `count` of days. Close it after use."""
        return self._batches(
            ((quotes, split_into_snapshots(quotes)) for quotes in days), rows, count
        )

    def _batches(
        self, splits: Iterable[tuple[pd.DataFrame, Split]], rows: int, count: int
    ) -> Generator[Batch, None, None]:
        begun: deque[Batch] = deque()

        def tasks() -> Iterator[list[Snapshot]]:
            for quotes, split in splits:
                begun.append(Batch(quotes, split, []))
                self._require_named_dividends(split, named)
                yield from _tasks_of(split.snapshots)

        named: set[str] = set()
        work, processes = self._share_out_cores(rows, count)
        with contextlib.closing(pool.map_in_order(work, tasks(), processes)) as results:
            for outcomes in results:
                begun[0].outcomes.extend(outcomes)
                if len(begun[0].outcomes) == len(begun[0].split.snapshots):
                    yield begun.popleft()

    def _share_out_cores(self, rows: int, count: int) -> tuple[Work, int]:
        """As many processes as there is work for, with the other cores as the engine's threads."""
        assumptions = self.work.assumptions
        cores = assumptions.engine.threads or usable_cores()
        processes = min(cores, usable_cores(), count, rows // ROWS_FOR_A_PROCESS)
        if processes < 2 or not pool.may_start_processes():
            return self.work, 1
        engine = replace(assumptions.engine, threads=cores // processes)
        return replace(self.work, assumptions=replace(assumptions, engine=engine)), processes

    def _require_named_dividends(self, split: Split, named: set[str]) -> None:
        """Dividends that name no ticker can serve one underlying only. `named` has those so far."""
        dividends = self.work.assumptions.dividends
        if dividends and set(dividends.by_ticker) == {""}:
            shares = (s for s in split.snapshots if len(s.quotes) and not s.is_future)
            named |= {snapshot.moment.underlying for snapshot in shares} - {""}
            if len(named) > 1:
                one, other, *_ = sorted(named)
                raise ValueError(
                    f"the dividends name no ticker, but the chain has both {one} and {other}; add "
                    "a column named ticker to the dividends"
                )


def _tasks_of(snapshots: list[Snapshot]) -> Iterator[list[Snapshot]]:
    """There is always one, if only an empty one."""
    costs = np.array([len(snapshot.quotes) + _SNAPSHOT_ROWS for snapshot in snapshots])
    starts = np.flatnonzero(np.diff((costs.cumsum() - costs) // TASK_ROWS)) + 1
    for start, stop in zip([0, *starts], [*starts, len(snapshots)], strict=True):
        yield snapshots[start:stop]
