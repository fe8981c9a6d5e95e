"""The dates of earnings that the user gave."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from exdiv.chain._model.arrays import Dates
from exdiv.chain._model.notes import Note
from exdiv.chain._model.snapshot import Snapshot
from exdiv.chain._model.tickers import find_ticker


@dataclass(frozen=True)
class Announcements:
    """Times on the exchange's clock, in order. Midnight stands for a date with no time."""

    for_all: Dates
    by_ticker: Mapping[str, Dates] | None = None  # From a table, which may reach into the past.

    def of(self, snapshot: Snapshot) -> tuple[Dates, list[Note]]:
        if self.by_ticker is None or snapshot.is_future:
            return self.for_all, []
        dates = find_ticker(self.by_ticker, snapshot)
        if dates is None or not len(dates := dates[dates >= snapshot.clock.today]):
            whose = snapshot.moment.underlying or "a chain that names no ticker"
            return self.for_all, [
                Note("no_earnings", f"the earnings have none to come for {whose}")
            ]
        return dates, []
