"""The functions that take a whole chain."""

from __future__ import annotations

import numbers
from collections.abc import Mapping
from typing import Any

import pandas as pd

from exdiv._files.sources import Source
from exdiv._methods.base import Method
from exdiv._questions.pricing import _chosen, _thread_count
from exdiv._values import fields
from exdiv._values.fields import LIMITS
from exdiv._values.market import Curve
from exdiv._values.messages import warn_if_percentage
from exdiv.chain._analysis.rows import Analysis
from exdiv.chain._analysis.survey import Survey
from exdiv.chain._market.carry import KEYS, given_carry
from exdiv.chain._market.financing import Financing, is_implied
from exdiv.chain._partitions import analyse_partitions, is_dask, survey_partitions
from exdiv.chain._quotes import fingerprints
from exdiv.chain._reading.reader import Reader, without_market
from exdiv.chain._reading.settings import Settings
from exdiv.chain._reading.standard import COLUMNS


def read(
    path: Source,
    *,
    spot: float | None = None,
    date: object = None,
    expiry: object = None,
    kind: str | None = None,
    underlying: str | None = None,
    exercise: str | None = None,
    columns: Mapping[str, str] | None = None,
    strike_scale: float | None = None,
    timezone: str = Settings.timezone,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    future: bool = False,
    expiry_time: object = None,
    calendar: str | None = None,
) -> pd.DataFrame:
    """The quotes of a chain, a row for each contract, in the file's order.

    Parameters
    ----------
    path
        A CSV, Excel, Parquet or JSON file, or a zip of one, by name or open; a folder of Parquet
        files; or a pandas or Polars frame.
    spot, date, expiry, kind, underlying, exercise
        Each replaces what the file says, for every row. `date` and `expiry` may have a time of
        day, which is used as it is. `exercise` is "american" or "european".
    columns
        The column for a field, as in `{"bid": "Geld"}`.
    strike_scale
        What to divide the strikes by. By default 1000 if they are about that many times the spot.
    timezone
        The exchange's, to which times in another zone are converted. Any but the default also
        picks the calendar.
    date_order, decimal
        "dmy" or "mdy", and "." or ",": for a file in which nothing settles 03/04/2026 or 1,234.
    encoding
        The code page of a text file that is neither UTF-8 nor marked.
    sheet
        The name of an Excel sheet, or of a file in a zip. By default the first sheet that looks
        most like a chain.
    future
        Whether the spot is a futures price. VIX needs no such word.
    expiry_time
        "open", "close" or a time of day, for every contract. By default its product's.
    calendar
        "NYSE", "NSE", or "weekdays" for an exchange with no known holidays. By default the
        product's, or else New York's.

    Returns
    -------
    `underlying`, `date`, `expiry`, `kind`, `strike`, `spot`, `bid`, `ask`; `mid`, the file's own
    price, used where the bid or ask is missing; `exercise`, `quote_time`, `symbol`, `adjusted`;
    `vendor_iv`, a decimal a year; `problem`, which says why a row could not be read; `root`, the
    trading class; `expiry_time`, `calendar` and `future`. Prices are for one share. A quote from a
    night or a weekend has the date and time of the last close. `.attrs["reading"]` says how the
    file was read.
    """
    arguments = dict(locals())
    quotes = _read(arguments.pop("path"), Settings(**arguments))
    quotes.attrs["seal"] = _seal(quotes)
    return quotes


def analyse(
    quotes: Source,
    rate: float | Curve | Source,
    dividends: Source | None = None,
    *,
    borrow: float | str | pd.DataFrame = 0.0,
    project_dividends: bool = False,
    dividends_per_year: int | None = None,
    dividend_model: str = "spot",
    method: Method | None = None,
    threads: int | None = None,
    settlement_days: int | str = 0,
    **reading: Any,
) -> Any:
    """The implied volatilities, Greeks and status of every contract of a chain.

    Parameters
    ----------
    quotes
        Whatever `read` takes or returns, or a Dask frame.
    rate
        A continuously compounded decimal a year (0.05, not 5); a `Curve` of forward rates; a
        file or frame of zero rates, par yields or discount factors, such as the Treasury's or
        FRED's; or, for European options, "implied", to take each expiry's from put-call parity.
    dividends
        Whatever `read_dividends` takes or returns.
    borrow
        A yield on top of the dividends, a decimal a year; "implied", to use `implied_borrow` for
        each expiry; or a frame such as it returns.
    project_dividends, dividends_per_year
        Whether to carry the dividends on to the last expiry, as the function of that name does.
    dividend_model, method, threads
        As for `Market` and `implied_vol`. On Dask each partition has one thread by default.
    settlement_days
        Interest runs between settlement dates, this many business days after the quotes and the
        expiry. "auto" takes the exchange's rule on the quote date.
    **reading
        The settings of `read`, such as `spot` and `date`; and `rate_columns` and
        `dividend_columns`, which are to those files what `columns` is to the quotes.

    Returns
    -------
    A pandas frame, or a lazy Dask frame for one, with the columns of `read` and:

    - `iv_bid`, `iv`, `iv_ask`: decimals a year. `iv` and all that follows are for the mid.
    - `status`: one of `ImpliedVol`'s; "crossed", if the bid is above the ask; or "invalid", for
      the reason in `problem`.
    - `delta`, `gamma`, `theta_per_day` (a calendar day), `vega_per_point`, `rho_per_point` (for
      a rise of 0.01), all for one share.
    - `early_exercise_premium`: the value less that of the European option.
    - `next_ex_date`, and `exercise_before_ex_date`: true for a call that is best exercised on the
      eve of that date, if the spot is then as it is now.
    - `borrow` and `forward`: the yield that was used, and the forward price at expiry.
    - `years`, the time to settlement that was used, and `rate`, the zero rate to then.
    - `suspect`: blank, or why the quote can be arbitraged against those at other strikes.

    It warns if calls and puts near the money contradict the spot, the dividends or the borrow.
    """
    settings, survey = set_up(**locals())
    if is_dask(quotes):
        return analyse_partitions(quotes, survey, settings)
    standard = standard_quotes(quotes, settings)
    return Analysis(survey, survey([standard]))(standard)


def implied_borrow(
    quotes: Source,
    rate: float | Curve | Source,
    dividends: Source | None = None,
    *,
    project_dividends: bool = False,
    dividends_per_year: int | None = None,
    dividend_model: str = "spot",
    method: Method | None = None,
    threads: int | None = None,
    settlement_days: int | str = 0,
    **reading: Any,
) -> pd.DataFrame:
    """For each expiry, the yield at which calls and puts near the money imply one volatility.

    It is the cost of borrowing the share, plus any error in the rate, the dividends or the spot.
    The options are priced with their early exercise. The arguments are those of `analyse`.

    Returns
    -------
    A row for each `underlying`, `date` and `expiry` with a call and a put bid at one strike; of a
    day with several moments, for the first. `borrow` is a continuously compounded decimal a year,
    positive when it lowers the forward, and NaN if none fits. Then come `forward`; `iv`, the
    volatility that they share; the number of `pairs`, up to five, weighed by their spreads; `rate`,
    if it was implied; and `spot`, where only that explains the forward, as for a future.
    """
    settings, survey = set_up(**locals(), borrow="implied")
    if is_dask(quotes):
        findings = survey_partitions(quotes, survey, settings).compute().content
    else:
        findings = survey([standard_quotes(quotes, settings)])
    table: pd.DataFrame = findings.carry.dropna(subset="pairs").astype({"pairs": int})
    table = table.sort_values([*KEYS, "moment"]).drop_duplicates(KEYS, ignore_index=True)
    return table.drop(columns="moment")


def set_up(
    quotes: Source,
    borrow: object,
    method: Method | None,
    threads: int | None,
    reading: Mapping[str, Any],
    **terms: Any,
) -> tuple[Settings, Survey]:
    """From all the arguments of `analyse`, by name. The `terms` are those of `Financing`."""
    settings = Settings(**reading)
    financing = Financing(**terms, spelling=settings.spelling())
    if is_dask(quotes):
        threads = threads or 1  # Its workers fill the cores.
    return settings, prepare(financing, borrow, method, threads)


def prepare(
    financing: Financing, borrow: object, method: Method | None, threads: int | None
) -> Survey:
    """Checks the settings."""
    method = _checked_method(method, threads)
    if isinstance(borrow, pd.DataFrame) and {*KEYS, "borrow"} <= set(borrow.columns):
        return Survey(financing, given_carry(borrow), method, threads)
    if is_implied(borrow):
        return Survey(financing, None, method, threads)
    if not isinstance(borrow, numbers.Real):
        raise ValueError("borrow must be a number, 'implied' or a frame from implied_borrow")
    level = fields.setting("borrow", borrow, -LIMITS["rate"], LIMITS["rate"])
    if abs(level) >= 1:  # A share that is hard to borrow can cost tens of percent.
        warn_if_percentage("borrow", abs(level))
    return Survey(financing, level, method, threads)


def _checked_method(method: Method | None, threads: int | None) -> Method:
    """Here a fault in them is the caller's; later it would look like a fault of every row."""
    _thread_count(threads)
    return _chosen(method)


def _read(source: Source, settings: Settings, *, to_analyse: bool = False) -> pd.DataFrame:
    reader = Reader(source, settings)
    if to_analyse:
        reader.require_market()
    quotes = pd.concat(list(reader), ignore_index=True)
    quotes.attrs["reading"] = reader.describe()
    return quotes


def _seal(quotes: pd.DataFrame) -> str:
    """It changes with any cell, and with any column's type."""
    types = quotes.dtypes.astype(str).reset_index()
    return f"{fingerprints(quotes).sum():x}-{fingerprints(types).sum():x}"


def standard_quotes(quotes: Source, settings: Settings) -> pd.DataFrame:
    """What `read` made is trusted until changed. A frame with a contract a row keeps its index."""
    is_frame = isinstance(quotes, pd.DataFrame)
    sealed = is_frame and settings == Settings() and tuple(quotes.columns) == COLUMNS
    standard: pd.DataFrame = quotes
    if not sealed or quotes.attrs.get("seal") != _seal(quotes):
        standard = _read(quotes, settings, to_analyse=True)
        if is_frame and len(quotes) == len(standard):
            standard.index = quotes.index
    absent = [name for name in ("spot", "date") if len(standard) and standard[name].isna().all()]
    if absent:
        raise without_market("the chain", absent)
    return standard
