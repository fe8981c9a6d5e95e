"""What a job returns for one snapshot."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, TypeAlias

from numpy.typing import NDArray

from exdiv.chain._model.assumptions import Assumptions
from exdiv.chain._model.dividends import Dividends
from exdiv.chain._model.notes import Moment, Note
from exdiv.chain._model.snapshot import Snapshot
from exdiv.chain._surface.fit import Fit

Columns: TypeAlias = Mapping[str, NDArray[Any]]

NO_SURFACE = "no_surface"  # A status, and the code of its note.
ACCURACY = "accuracy"  # The code of the note that the engine missed its tolerance.


class Outcome(NamedTuple):
    """It is small and plain, since it may come from another process."""

    moment: Moment
    columns: Columns  # An entry for each of the snapshot's quotes.
    notes: tuple[Note, ...]
    dividends: Dividends | None = None  # Those that were used,
    lag: int | None = None  # and the days to settle.
    borrow: float = math.nan  # For a row whose expiry has no quotes to give it one.
    tables: Mapping[str, Columns] = {}  # Other results, by name.
    fit: Fit | None = None
    failure: Note | None = None  # Why there is no fit.


Job: TypeAlias = Callable[[Snapshot, Assumptions], Outcome]
