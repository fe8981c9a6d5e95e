"""The functions that fit a chain."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from exdiv._files.sources import Source
from exdiv._methods.base import Method
from exdiv._values.market import Curve
from exdiv.chain._market.calendar import years_to_expiry
from exdiv.chain._market.snapshots import snapshot_numbers
from exdiv.chain._partitions import is_dask, map_days
from exdiv.chain._questions import set_up, standard_quotes
from exdiv.chain._quotes import is_complete
from exdiv.chain._reading.settings import Settings
from exdiv.chain._surface.earnings import checked_dates
from exdiv.chain._surface.fitting import DEFAULT_METHOD, Fitter
from exdiv.chain._surface.history import fair_rows
from exdiv.chain._surface.surface import Surface


def fit(
    quotes: Source,
    rate: float | Curve | Source,
    dividends: Source | None = None,
    *,
    earnings: object = (),
    borrow: float | str | pd.DataFrame = "implied",
    project_dividends: bool = False,
    dividends_per_year: int | None = None,
    dividend_model: str = "spot",
    method: Method | None = None,
    threads: int | None = None,
    settlement_days: int | str = "auto",
    **reading: Any,
) -> Surface:
    """One smooth surface through the quotes of one underlying at one moment, free of arbitrage.

    Parameters
    ----------
    earnings
        A date, or several, on which variance steps. Each may have a time of day.
    borrow
        "implied" finds one borrow curve, and the spot too if the quotes contradict the stated one.
        With a number or a frame, the spot stands.

    The others are those of `analyse`, but by default `settlement_days` is "auto" and `method` is
    `Auto(1e-5)`.

    Raises
    ------
    ValueError
        If there is too little to fit, or there are several tickers or moments: see `fair_values`.
    """
    settings, fitter = _set_up(**locals())
    if is_dask(quotes):
        raise ValueError("fit takes one moment's quotes; for a Dask frame use chain.fair_values")
    standard = standard_quotes(quotes, settings)
    live = is_complete(standard) & (years_to_expiry(standard) > 0)
    count = len(np.unique(snapshot_numbers(standard)[live]))
    if count > 1:
        raise ValueError(
            f"a surface is of one underlying at one moment, and these quotes have {count:,}; "
            "choose one, or use chain.fair_values to fit each"
        )
    return Surface._of(fitter(standard))


def fair_values(
    quotes: Source,
    rate: float | Curve | Source,
    dividends: Source | None = None,
    *,
    earnings: object = (),
    borrow: float | str | pd.DataFrame = "implied",
    project_dividends: bool = False,
    dividends_per_year: int | None = None,
    dividend_model: str = "spot",
    method: Method | None = None,
    threads: int | None = None,
    settlement_days: int | str = "auto",
    **reading: Any,
) -> Any:
    """`Surface.contracts` for a history, with a fit for each ticker and moment.

    The arguments are those of `fit`. A moment that cannot be fitted does not stop the others: its
    rows have the `status` "no_surface", and the reason in `problem`.

    Returns
    -------
    A pandas frame in the order of the quotes. For a Dask frame, a lazy one with the same rows and
    index, grouped by ticker and day; each partition then has one thread by default.
    """
    settings, fitter = _set_up(**locals())
    if is_dask(quotes):
        return map_days(quotes, settings, fair_rows, fitter)
    return fair_rows(standard_quotes(quotes, settings), fitter)


def _set_up(earnings: object, method: Method | None, **others: Any) -> tuple[Settings, Fitter]:
    """From all the arguments of `fit`, by name."""
    settings, survey = set_up(method=method or DEFAULT_METHOD, **others)
    return settings, Fitter(survey, checked_dates(earnings, settings.date_order))
