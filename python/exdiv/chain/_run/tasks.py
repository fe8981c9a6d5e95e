"""One task: a job on a few snapshots. A worker process imports this, and needs no pandas."""

from __future__ import annotations

from dataclasses import dataclass

from exdiv._values.accuracy import SHORTFALLS
from exdiv.chain._model.assumptions import Assumptions
from exdiv.chain._model.notes import Note
from exdiv.chain._model.snapshot import Snapshot
from exdiv.chain._run.pool import one_blas_thread
from exdiv.chain._valuation.outcome import ACCURACY, Job, Outcome


@dataclass(frozen=True)
class Work:
    job: Job
    assumptions: Assumptions

    def __call__(self, snapshots: list[Snapshot]) -> list[Outcome]:
        with one_blas_thread():
            return [self._outcome(snapshot) for snapshot in snapshots]

    def _outcome(self, snapshot: Snapshot) -> Outcome:
        """With the notes of the reader, and of the engine."""
        shortfalls: list[tuple[int, float]] = []
        token = SHORTFALLS.set(shortfalls)
        try:
            outcome = self.job(snapshot, self.assumptions)
        except Exception as error:
            error.__notes__ = [*getattr(error, "__notes__", ()), f"That was in {snapshot.moment}."]
            raise
        finally:
            SHORTFALLS.reset(token)
        notes = snapshot.notes + outcome.notes
        if shortfalls:
            worst = max(error for _, error in shortfalls)
            text = "some options may miss the tolerance; the worst has an estimated error of "
            notes += (Note(ACCURACY, text + f"{worst:.1e} × max(spot, strike)"),)
        return outcome._replace(notes=notes)
