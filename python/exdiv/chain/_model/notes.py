"""What a stage has to say about a snapshot. docs/notes.md lists the codes."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from exdiv._values.errors import InputError


class Note(NamedTuple):
    """The code is stable, and the text is not."""

    code: str
    text: str


class Moment(NamedTuple):
    """Names a snapshot. If its quotes were timed one by one, the time is the earliest."""

    underlying: str
    date: np.datetime64
    quote_time: str

    def __str__(self) -> str:
        day = "" if np.isnat(self.date) else self.date
        return f"{self.underlying[:40]} {day}".strip() or "the chain"


class SnapshotError(InputError):
    """A snapshot's quotes or inputs give no answer, though those of another might.

    It is the only error that a run over many snapshots survives.
    """
