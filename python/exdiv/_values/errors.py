"""The error that names its kind and its rows, so that no caller has to read its text."""

from __future__ import annotations

from collections.abc import Mapping


class InputError(ValueError):
    """Input that cannot be used.

    `code` names the kind of fault. If only some rows of a call are at fault, `reasons` says why
    for each of them.
    """

    def __init__(
        self, message: str, code: str = "refused", reasons: Mapping[int, str] | None = None
    ) -> None:
        super().__init__(message)
        self.code = code
        self.reasons = dict(reasons or {})


def refuse_rows(reasons: Mapping[int, str]) -> None:
    """Raise one error for every row that a method refused. The core calls this too."""
    first = min(reasons)
    raise InputError(f"{reasons[first]} (at index {first})", reasons=reasons)
