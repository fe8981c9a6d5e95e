"""Terms that are written as a length of time, such as 3M, and not as a date."""

from __future__ import annotations

import re

import numpy as np

from exdiv._files.cells import key_of
from exdiv._values.fields import Floats
from exdiv.chain._model.arrays import Dates
from exdiv.chain._model.calendar import DAY

_TENOR = re.compile(
    r"([0-9]{1,10}(?:[.,][0-9]{1,10})?)[ _-]?"
    r"(d|days?|w|wks?|weeks?|m|mos?|mths?|months?|y|yrs?|years?)"
)
_OVERNIGHT = ("on", "o/n", "overnight")
YEARS_IN = {"d": 1 / 365, "w": 7 / 365, "m": 1 / 12, "y": 1.0}


def years_in(tenor: str) -> float | None:
    match = _TENOR.fullmatch("1d" if tenor.lower() in _OVERNIGHT else tenor.lower())
    return float(match[1].replace(",", ".")) * YEARS_IN[match[2][0]] if match else None


def unit_of_terms(name: str, terms: Floats) -> str | None:
    """Whether bare numbers are "days", "months" or "years": by their name, or else their sizes."""
    name = key_of(name)
    for unit in ("days", "months", "years"):
        if unit[:-1] in name:
            return unit
    if "week" not in name:
        if terms.max() <= 50 and ((terms % 1).any() or {5, 10} <= set(terms) - {12}):
            return "years"
        if (
            terms.max() > 600
            or {90, 91}.intersection(terms)
            or ({30, 60} <= set(terms) and 12 not in terms)
        ):
            return "days"
    return None


def days_after(days: Dates, years: Floats) -> Dates:
    """A whole number of months keeps the day of the month. Other terms go to the nearest day."""
    known = np.abs(years) < 100
    years = np.where(known, years, 0.0)
    months = np.round(12 * years).astype(int)
    start = days.astype("datetime64[M]")
    month_end = (start + months + 1).astype("datetime64[D]") - DAY
    same_day = np.minimum((start + months).astype("datetime64[D]") + (days - start), month_end)
    nearest = days + np.round(365 * years).astype(int) * DAY
    later = np.where(np.abs(12 * years - months) < 1e-9, same_day, nearest)
    return np.where(known, later, np.datetime64("NaT", "D"))
