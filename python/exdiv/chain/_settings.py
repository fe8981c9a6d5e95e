"""What the user says about a chain, checked."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo

from exdiv._files.cells import text_of
from exdiv._files.dates import date_readings
from exdiv._files.messages import flag, quoted
from exdiv._values import fields
from exdiv._values.fields import LIMITS
from exdiv.chain._layouts import KINDS, STYLES


def given_fields(order: str | None, **given: Any) -> dict[str, Any]:
    """Those of spot, date, expiry, kind, exercise and underlying that have a value."""
    checks: dict[str, Callable[[Any], Any]] = {
        "spot": lambda spot: positive("spot", spot),
        "date": lambda date: date_argument("date", date, order),
        "expiry": lambda expiry: date_argument("expiry", expiry, order),
        "kind": lambda kind: _keyword("kind", kind, KINDS),
        "exercise": lambda exercise: _keyword("exercise", exercise, STYLES),
        "underlying": lambda ticker: text_of(ticker).upper(),
    }
    return {field: checks[field](value) for field, value in given.items() if value is not None}


def date_argument(name: str, given: object, order: str | None = None) -> datetime:
    readings = date_readings(text_of(given))
    if len(set(readings.values())) > 1 and order is None:
        raise ValueError(
            f"{name} {quoted(given)} can be read in two ways; write it as YYYY-MM-DD, or say "
            f"{flag('date_order', 'dmy or mdy')}"
        )
    if not readings:
        raise ValueError(f"{name} must be a date such as 2026-03-20; got {quoted(given)}")
    return readings.get(order or "") or next(iter(readings.values()))


def positive(name: str, given: object) -> float:
    return fields.setting(name, given, 0, LIMITS["money"], exclude=0)


def _keyword(name: str, given: str, words: Mapping[str, str]) -> str:
    return words[fields.choice(name, given, tuple(words))]


def time_zone(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError(f"timezone must be a name such as Europe/Berlin; got {name!r}") from None
