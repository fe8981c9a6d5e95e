"""The job of a run over many snapshots: a fit for each that allows one, and its tables."""

from __future__ import annotations

from exdiv.chain._model.assumptions import Assumptions
from exdiv.chain._model.notes import Note, SnapshotError
from exdiv.chain._model.snapshot import Snapshot
from exdiv.chain._surface.grid import grid_by_delta
from exdiv.chain._valuation.fitting import fit_snapshot
from exdiv.chain._valuation.outcome import NO_SURFACE, Outcome
from exdiv.chain._valuation.overview import overview_row


def try_to_fit(
    snapshot: Snapshot,
    assumptions: Assumptions,
    *,
    with_grid: bool = False,
    with_overview: bool = False,
) -> Outcome:
    """Only quotes or inputs that give no surface are survived: a fault of ours is raised."""
    try:
        outcome = fit_snapshot(snapshot, assumptions)
    except SnapshotError as error:
        note = Note(NO_SURFACE, f"{snapshot.moment} has the status {NO_SURFACE}, since {error}")
        outcome = Outcome(snapshot.moment, {}, (note,), failure=Note(error.code, str(error)))
    tables = dict(outcome.tables)
    if with_grid and outcome.fit:
        tables["grid"] = grid_by_delta(outcome.fit, threads=assumptions.engine.threads or None)
    if with_overview:
        tables["overview"] = overview_row(snapshot, assumptions, outcome)
    return outcome._replace(tables=tables)
