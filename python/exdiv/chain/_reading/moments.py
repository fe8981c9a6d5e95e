"""Dates and times that a user gives to a surface, on its exchange's clock."""

from __future__ import annotations

from datetime import date

import numpy as np
import pandas as pd

from exdiv._values.years import read_moments
from exdiv.chain._model.arrays import Dates
from exdiv.chain._model.clock import Clock


def are_dates(given: object) -> bool:
    """As opposed to numbers of years."""
    array = np.asarray(given)
    if array.dtype.kind != "O":
        return array.dtype.kind in "MU"
    return any(isinstance(entry, date | np.datetime64 | str) for entry in array.flat)


def moments_at(field: str, given: object, clock: Clock) -> Dates:
    """To the second, and in the exchange's time zone if they have another."""
    moments, is_zoned = read_moments(field, given)
    if True in is_zoned:
        if False in is_zoned:
            raise ValueError(f"{field} must all have a time zone, or none of them")
        if not clock.exchange.zone:
            raise ValueError(f"the surface has no time zone, so give {field} without one")
        there = pd.DatetimeIndex(moments.ravel(), tz="UTC").tz_convert(clock.exchange.zone)
        moments = there.tz_localize(None).to_numpy().reshape(moments.shape)
    return moments.astype("datetime64[s]")
