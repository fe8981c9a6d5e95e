"""From dates to the years that options and markets take."""

from __future__ import annotations

from datetime import date, datetime, timezone

import numpy as np
from numpy.typing import NDArray

from exdiv._values import fields
from exdiv._values.fields import Numbers
from exdiv._values.labels import shared_labels

YEAR = np.timedelta64(365 * 86_400, "s")
_UNIT = "datetime64[us]"


def years(start: object, end: object) -> Numbers:
    """The time from `start` to `end`, in years of 365 days (Actual/365).

    Parameters
    ----------
    start, end
        Dates or times, or arrays of them, which broadcast: Python's, NumPy's, pandas', or text
        such as "2026-03-20" or "2026-03-20 16:00". A date alone is its midnight. Either both
        have a time zone or neither has.

    Returns
    -------
    A float or an array: negative if `end` is the earlier, and NaN where either is missing.
    """
    shared_labels(start=start, end=end)
    (first, zoned), (last, also_zoned) = read_moments("start", start), read_moments("end", end)
    if len(zoned | also_zoned) > 1:
        raise ValueError("start and end must all have a time zone, or none of them")
    fields.common_shape(fields.array_shapes(start=first, end=last))
    span = (last - first) / YEAR
    return span if np.ndim(span) else float(span)


def read_moments(field: str, given: object) -> tuple[NDArray[np.datetime64], set[bool]]:
    """The moments, in UTC if they have a zone; and whether they have."""
    array = np.asarray(given)
    if array.dtype.kind == "M":
        return array.astype(_UNIT), {False}
    moments, zoned = [], set()
    for entry in array.ravel().tolist():
        moment = None if fields.is_missing(entry) or entry != entry else _moment(field, entry)
        if moment is not None:
            zoned.add(moment.tzinfo is not None)
            moment = moment.astimezone(timezone.utc) if moment.tzinfo else moment
        moments.append(moment and moment.replace(tzinfo=None))
    return np.array(moments, _UNIT).reshape(array.shape), zoned


def _moment(field: str, entry: object) -> datetime:
    if isinstance(entry, np.datetime64):
        entry = entry.astype(_UNIT).item()
    if isinstance(entry, datetime):
        return entry
    if isinstance(entry, date | str):
        try:
            return datetime.fromisoformat(str(entry).strip().replace("Z", "+00:00"))
        except ValueError:
            pass
    raise ValueError(f"{field} must be a date or a time, such as '2026-03-20 16:00'; got {entry!r}")
