"""A chain too long for memory, kept on disk so that it is parsed only once."""

from __future__ import annotations

import pickle
import tempfile
import zlib
from collections import defaultdict
from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from exdiv.chain._model.arrays import Indices
from exdiv.chain._reading.frames import day_keys

BATCH_ROWS = 20_000
_IN_MEMORY = 4_000_000  # Bytes. Beyond them the file is a real one, which only we can open.


class Shelf:
    """Frames on disk, in numbered piles. Close it after use."""

    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(_IN_MEMORY)  # noqa: SIM115
        self._piles: dict[int, list[tuple[int, int]]] = defaultdict(list)

    def close(self) -> None:
        self._file.close()

    def put(self, frame: pd.DataFrame, pile: int = 0) -> None:
        packed = zlib.compress(pickle.dumps(frame), 1)
        self._piles[pile].append((self._file.seek(0, 2), len(packed)))
        self._file.write(packed)

    def take(self, pile: int = 0) -> Iterator[pd.DataFrame]:
        for start, size in self._piles.pop(pile, []):
            self._file.seek(start)
            yield pickle.loads(zlib.decompress(self._file.read(size)))


class Spool:
    """Regroups a file's chunks into whole days, and their results back into the file's order.

    Rows are indexed by their places in the file. Close it after use.
    """

    def __init__(self) -> None:
        self._chunks, self._days, self._results = Shelf(), Shelf(), Shelf()
        self._last = pd.DataFrame()  # It stays in memory, and is all of most chains.
        self._counts: list[tuple[NDArray[np.uint64], Indices]] = []  # Each chunk's days and rows.
        self.rows = 0

    def close(self) -> None:
        for shelf in (self._chunks, self._days, self._results):
            shelf.close()

    def fill(self, chunks: Iterable[pd.DataFrame]) -> None:
        for quotes in chunks:
            if self._counts and len(self._last):
                self._chunks.put(self._last)
            self._last = quotes.set_axis(range(self.rows, self.rows + len(quotes)))
            codes, keys = pd.factorize(day_keys(quotes))
            self._counts.append((keys, np.bincount(codes, minlength=len(keys))))
            self.rows += len(quotes)

    def count_days(self) -> int:
        return len(np.unique(np.concatenate([keys for keys, _ in self._counts])))

    def whole_days(self) -> Iterator[pd.DataFrame]:
        """Frames that each hold all the quotes of some underlyings and dates, as those begin."""
        if not self.rows:
            return iter([self._last])
        keys, counts = map(np.concatenate, zip(*self._counts, strict=True))
        day, distinct = pd.factorize(keys)
        rows = np.bincount(day, counts)
        batch_of_day = pd.factorize((rows.cumsum() - rows) // BATCH_ROWS)[0]
        days = pd.Index(distinct)

        def pieces() -> Iterator[tuple[pd.DataFrame, Indices]]:
            for chunks in (self._chunks.take(), [self._last]):
                for quotes in chunks:
                    yield quotes, batch_of_day[days.get_indexer(pd.Index(day_keys(quotes)))]

        return _regroup(pieces(), np.bincount(batch_of_day, rows), self._days)

    def in_order(self, results: Iterable[pd.DataFrame]) -> Iterator[pd.DataFrame]:
        if not self.rows:
            return iter(results)
        sizes = np.diff([*range(0, self.rows, BATCH_ROWS), self.rows])
        pieces = ((frame, frame.index.to_numpy() // BATCH_ROWS) for frame in results)
        return (frame.sort_index() for frame in _regroup(pieces, sizes, self._results))


def _regroup(
    pieces: Iterable[tuple[pd.DataFrame, Indices]], sizes: NDArray[np.generic], shelf: Shelf
) -> Iterator[pd.DataFrame]:
    """From frames with each row's group to whole groups, in order, each as soon as it is complete.

    Only the next three groups wait in memory, so a sorted file never meets the disk.
    """
    lacking, due = sizes.astype(np.intp), 0
    waiting: dict[int, list[pd.DataFrame]] = defaultdict(list)
    for frame, groups in pieces:
        lacking -= np.bincount(groups, minlength=len(sizes))
        for group in np.unique(groups).tolist():
            if group <= due + 2:
                waiting[group].append(frame[groups == group])
            else:
                shelf.put(frame[groups == group], group)
        while due < len(sizes) and lacking[due] == 0:
            yield pd.concat([*shelf.take(due), *waiting.pop(due, [])])
            due += 1
