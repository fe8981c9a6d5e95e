"""One warning for each kind of note, however many snapshots have it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable

from exdiv._values.accuracy import AccuracyWarning
from exdiv._values.messages import InputWarning, warn
from exdiv.chain._model.notes import Moment
from exdiv.chain._valuation.outcome import ACCURACY, Outcome

_NAMED = 5  # Tickers in a warning.


class NoteSummary:
    """Its memory does not grow with the run."""

    def __init__(self) -> None:
        self._counts: Counter[str] = Counter()
        self._first: dict[str, tuple[Moment, str]] = {}
        self._tickers: dict[str, dict[str, None]] = {}
        self._times: set[str] = set()  # Of day. Two are enough to know that they differ.

    def add(self, outcomes: Iterable[Outcome]) -> NoteSummary:
        for outcome in outcomes:
            if len(self._times) < 2 and outcome.moment.quote_time:
                self._times.add(outcome.moment.quote_time)
            self._counts.update({note.code for note in outcome.notes})
            for code, text in outcome.notes:
                self._first.setdefault(code, (outcome.moment, text))
                if len(tickers := self._tickers.setdefault(code, {})) <= _NAMED:
                    tickers[outcome.moment.underlying[:40]] = None
        return self

    def warn(self) -> None:
        for code, (moment, text) in self._first.items():
            message = text if text.startswith(str(moment)) else f"{moment}: {text}"
            if len(self._times) > 1 and moment.quote_time:
                message += f". Those quotes are of {moment.quote_time}"
            if self._counts[code] > 1:
                tickers = [name for name in self._tickers[code] if name]
                names = ", ".join(tickers[:_NAMED]) + " and others" * (len(tickers) > _NAMED)
                whose = names and f", of {names}"
                message = f"{self._counts[code]:,} chains have the note {code}{whose}. {message}"
            else:
                message += f" (note {code})"
            warn(code, message, AccuracyWarning if code == ACCURACY else InputWarning)
