"""A chain that is a Dask frame. A shuffle brings each day's quotes together."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from exdiv._values.messages import once_for_each_topic
from exdiv.chain._reading import underlyings
from exdiv.chain._reading.frames import day_keys
from exdiv.chain._reading.reader import Reader
from exdiv.chain._reading.settings import Settings
from exdiv.chain._results.note_summary import NoteSummary
from exdiv.chain._run.driver import Batch, Driver

_PARTITION_ROWS = (
    2**40
)  # More than any has. A row's place is its partition's times this, and so on.


def is_dask(quotes: object) -> bool:
    return type(quotes).__module__.startswith("dask")


@dataclass(frozen=True)
class Partitions:
    """All its frames are lazy. `table` makes the results of a batch of whole days."""

    settings: Settings
    driver: Driver
    table: Callable[[Batch], pd.DataFrame]

    def by_day(self, quotes: Any, *, keep_places: bool = False) -> Any:
        """The table's rows, grouped by ticker and day."""
        empty = self._read(quotes._meta)
        days = quotes.map_partitions(self._read, meta=empty, clear_divisions=True)
        checks = []
        if self.settings.only:  # A frame of one partition is handed whole to every other.
            names = pd.Series(dtype=object)
            tickers = quotes.map_partitions(self._tickers, meta=names, clear_divisions=True)
            checks.append(
                tickers.repartition(npartitions=1).map_partitions(self._require_all, meta=names)
            )
        meta = self._answer(empty, keep_places)
        return days.shuffle("_day").map_partitions(self._answer, keep_places, *checks, meta=meta)

    def in_order(self, quotes: Any) -> Any:
        """A table with a row for each contract, in the partitions and the order of the quotes."""
        import dask.dataframe

        divisions = [_PARTITION_ROWS * number for number in range(quotes.npartitions + 1)]
        placed = self.by_day(quotes, keep_places=True).set_index("_place", divisions=divisions)

        def restored(rows: pd.DataFrame) -> pd.DataFrame:
            return rows.set_index("_index").rename_axis(name)

        name = quotes._meta.index.name
        meta = restored(placed._meta)
        parts = placed.map_partitions(restored, meta=meta, clear_divisions=True).to_delayed()
        known = quotes.divisions if quotes.known_divisions else None
        return dask.dataframe.from_delayed(parts, meta, divisions=known, verify_meta=False)

    def _reader(self, quotes: pd.DataFrame) -> Reader:
        reader = Reader(quotes, self.settings)
        reader.require_market()
        if reader.has_group_rows():
            raise ValueError("a chain with expiries in rows of their own cannot be partitioned")
        return reader

    def _read(self, quotes: pd.DataFrame, partition_info: Any = None) -> pd.DataFrame:
        """The index stays, repeated where a row holds a call and a put."""
        reader = self._reader(quotes)
        with once_for_each_topic():
            standard = pd.concat(list(reader.chunks()))
        kept = standard.index.to_numpy(np.int64)
        standard.index = quotes.index.repeat(reader.rows_read // max(len(quotes), 1))[kept]
        first = _PARTITION_ROWS * (partition_info["number"] if partition_info else 0)
        return standard.assign(_day=day_keys(standard), _place=first + kept)

    def _tickers(self, quotes: pd.DataFrame) -> pd.Series[Any]:
        reader = self._reader(quotes)
        for _ in reader.chunks():
            pass
        return pd.Series(sorted(reader.tickers), dtype=object)

    def _require_all(self, tickers: pd.Series[Any]) -> pd.Series[Any]:
        underlyings.require_all(self.settings.wanted(), set(tickers), "the Dask frame")
        return tickers.head(0)

    def _answer(self, days: pd.DataFrame, keep_places: bool, *_checks: object) -> pd.DataFrame:
        days = days.sort_values("_place")
        batch = self.driver.run(days)
        NoteSummary().add(batch.outcomes).warn()
        rows = self.table(batch)
        if not keep_places:
            return rows
        return rows.assign(_place=days["_place"].array, _index=days.index.array)
