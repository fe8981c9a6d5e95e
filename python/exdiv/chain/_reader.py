"""One reader for every layout of chain."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Mapping
from datetime import datetime, time
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from exdiv._files.cells import key_of, text_of
from exdiv._files.columns import Columns, Habits, Spelling
from exdiv._files.dates import date_readings
from exdiv._files.messages import flag, quoted, warn
from exdiv._files.names import describe_columns, lacking
from exdiv._files.sources import Source, open_table
from exdiv._files.table import Chunk
from exdiv._values import fields
from exdiv._values.fields import LIMITS, Floats
from exdiv.chain._calendar import CLOSE, DAY, Dates, last_trading_day
from exdiv.chain._layouts import EUROPEAN_ROOTS, KINDS, STYLES, chain_vocabulary, find_layout
from exdiv.chain._symbols import parse_symbol
from exdiv.chain._titles import stated_outside

_NUMBERS = ("strike", "spot", "spot_bid", "spot_ask", "bid", "ask", "mid", "last", "vendor_iv")
_DATES = ("date", "expiry", "other_date")
_TIME_OF_DAY = re.compile(r"[0-9]{1,2}:[0-9]{2}")
_ORDINARY_SIZE = re.compile(r"regular|100(?:[.,]0+)?|-.*", re.I)  # A negative one is unknown.
_SET = re.compile(r"true|yes|y|1(?:[.,]0+)?", re.I)


class Reader:
    """Yields the quotes in the standard layout, a chunk at a time. The settings are `read`'s."""

    def __init__(
        self,
        source: Source,
        *,
        spot: float | None = None,
        date: object = None,
        expiry: object = None,
        kind: str | None = None,
        underlying: str | None = None,
        exercise: str | None = None,
        columns: Mapping[str, str] | None = None,
        strike_scale: float | None = None,
        timezone: str = "America/New_York",
        date_order: str | None = None,
        decimal: str | None = None,
        encoding: str | None = None,
        sheet: str | None = None,
    ) -> None:
        spelling = Spelling(encoding, decimal, date_order)
        self._zone = _zone(timezone)
        self._scale = None if strike_scale is None else _positive("strike_scale", strike_scale)
        self._given: dict[str, Any] = {
            "spot": None if spot is None else _positive("spot", spot),
            "date": None if date is None else date_argument("date", date, date_order),
            "expiry": None if expiry is None else date_argument("expiry", expiry, date_order),
            "kind": None if kind is None else _keyword("kind", kind, KINDS),
            "exercise": None if exercise is None else _keyword("exercise", exercise, STYLES),
            "underlying": None if underlying is None else text_of(underlying).upper(),
        }
        self._given = {field: value for field, value in self._given.items() if value is not None}
        vocabulary = chain_vocabulary(columns)
        self.table = open_table(source, vocabulary, encoding=encoding, sheet=sheet)
        self._layout = layout = find_layout(self.table, vocabulary)
        self._outside = stated_outside(self.table, date_order, decimal)
        numbers, dates = layout.places(*_NUMBERS), layout.places(*_DATES)
        self._habits = Habits(self.table, spelling, numbers, dates, self._order_from_symbols)
        self._skipped: list[int] = []
        self._tickers: set[str] = set()
        self._days: set[Any] = set()
        self._group = np.datetime64("NaT", "D")
        self._iv_unit: float | None = None
        self.progress: float | None = None
        self._require_contracts()

    def __iter__(self) -> Iterator[pd.DataFrame]:
        self._skipped = []
        for chunk in self.table.chunks():
            self._skipped += chunk.skipped
            self.progress = chunk.progress
            quotes = self._quotes(chunk)
            self._check(quotes)
            yield quotes

    def require_market(self) -> None:
        """A chain can be read without a spot and a date, but not analysed."""
        wanted = {"spot": ("spot", "spot_bid"), "date": ("date", "days_left")}
        absent = [field for field in wanted if not self._supplies(field, *wanted[field])]
        if absent:
            raise without_market(self.table.name, absent)

    def has_group_rows(self) -> bool:
        return self._layout.has("expiry_group")

    def describe(self) -> dict[str, str]:
        """How the file was read."""
        names = dict.fromkeys(field for side in self._layout.sides.values() for field in side)
        unused = {*self._given, "other_date", "problem"}
        if self._supplies("date", "date"):
            unused.add("days_left")
        used = {field: self._layout.places(field) for field in names if field not in unused}
        told = {
            "file": f"{self.table.name}: {self._habits.describe()}",
            "columns": describe_columns(self.table, used),
        }
        if "" not in self._layout.sides:
            told["columns"] += f"; each row holds a {' and a '.join(self._layout.sides)}"
        for field in ("underlying", "spot", "date", "expiry", "kind", "exercise"):
            if field in self._given:
                told[f"{field} from"] = "your setting"
            elif field in self._outside and field not in used:
                told[f"{field} from"] = self._outside[field][1]
        if self._scale not in (None, 1):
            told["strikes"] = f"divided by {self._scale:g}"
        if self._skipped:
            told["skipped"] = self.table.describe_skipped(self._skipped)
        return told

    def _supplies(self, field: str, *columns: str) -> bool:
        return field in self._given or field in self._outside or self._layout.has(*columns)

    def _require_contracts(self) -> None:
        def naming(field: str) -> str:
            return f"name its column with --column {field}=NAME (columns= in Python)"

        if not self._layout.has("bid", "ask", "mid", "last"):
            raise lacking(self.table, "bid, ask or price", naming("bid"))
        absent = [
            field
            for field in ("strike", "expiry", "kind")
            if not self._supplies(field, field, f"{field}_group")
            and (field != "kind" or "" in self._layout.sides)
        ]
        if absent and not self._has_symbols():
            advice = naming(absent[0])
            if absent[0] != "strike":
                advice = f"give it with {flag(absent[0])}, or {advice}"
            raise lacking(self.table, f"{absent[0]} and no contract symbols", advice)

    def _has_symbols(self) -> bool:
        cells = next(self.table.chunks()).cells[self._layout.places("symbol")].to_numpy(object)
        return self._layout.has("symbol") and (
            cells.size == 0 or any(parse_symbol(text_of(cell)) for cell in cells.flat)
        )

    def _order_from_symbols(self) -> str | None:
        """The one order of day and month under which an expiry agrees with its symbol."""
        side = next(iter(self._layout.sides.values()))
        for chunk in self.table.chunks() if {"symbol", "expiry"} <= side.keys() else ():
            pairs = chunk.cells[[side["symbol"], side["expiry"]]].drop_duplicates(side["expiry"])
            for symbol, expiry in pairs.to_numpy(object):
                if contract := parse_symbol(text_of(symbol)):
                    readings = date_readings(text_of(expiry)).items()
                    fits = [
                        way for way, at in readings if abs(at.date() - contract.expiry).days < 2
                    ]
                    if len(fits) == 1:
                        return fits[0]
        return None

    def _quotes(self, chunk: Chunk) -> pd.DataFrame:
        chunk, groups = self._without_group_rows(chunk)
        sides = [
            self._side(Columns(self._habits, chunk), kind, places, groups)
            for kind, places in self._layout.sides.items()
        ]
        # The call and the put of a row stay together.
        merged = {name: np.stack([side[name] for side in sides], 1).ravel() for name in sides[0]}
        for name in ("date", "expiry"):
            merged[name] = merged[name].astype("datetime64[ns]")
        return as_frame(merged)

    def _without_group_rows(self, chunk: Chunk) -> tuple[Chunk, Dates | None]:
        """Nasdaq gives each expiry once, in a row of its own above its contracts."""
        places = self._layout.places("expiry_group")
        if not places:
            return chunk, None
        columns = Columns(self._habits, chunk)
        stated = np.append(self._group, columns.days(places[0]))
        latest = np.maximum.accumulate(np.where(np.isnat(stated), 0, np.arange(len(stated))))
        self._group = stated[latest[-1]]
        strikes = columns.texts(next(iter(self._layout.places("strike")), None))
        contracts = np.isnat(stated[1:]) | (strikes != "")
        return chunk._replace(cells=chunk.cells[contracts]), stated[latest[1:]][contracts]

    def _side(
        self, columns: Columns, side: str, places: Mapping[str, int], groups: Dates | None
    ) -> dict[str, NDArray[Any]]:
        # A column that the user overrides is not read, so its faults do not count.
        at = {field: place for field, place in places.items() if field not in self._given}.get
        symbols = columns.texts(at("symbol"))
        coded = _terms_of(symbols)
        underlying = columns.texts(at("underlying"), _ticker)
        if at("symbol") == places.get("underlying"):
            symbols = np.where(coded["kind"] == "", "", symbols)
        underlying = self._completed("underlying", underlying, coded["underlying"])
        kind = np.full(len(columns), side, object) if side else columns.keywords(at("kind"), KINDS)
        expiry = columns.days(at("expiry")) if groups is None else groups
        expiry = self._completed("expiry", expiry, coded["expiry"])
        kind = kind if side else self._completed("kind", kind, coded["kind"])
        spot = columns.numbers(at("spot"))
        if "spot" not in self._given:
            spot = _filled(
                spot, (columns.numbers(at("spot_bid")) + columns.numbers(at("spot_ask"))) / 2
            )
        spot = self._completed("spot", spot)
        strike = _filled(self._scaled(columns.numbers(at("strike")), spot, coded), coded["strike"])
        _warn_of_disagreement(symbols, coded, kind, strike, expiry)
        date, clock = self._quote_times(columns, at, expiry)
        usual = np.where(pd.Series(underlying).str.lstrip("^$_").isin(EUROPEAN_ROOTS), 1, 0)
        exercise = self._completed("exercise", columns.keywords(at("exercise"), STYLES))
        bid, ask = _quoted_prices(columns.numbers(at("bid")), columns.numbers(at("ask")))
        mid = columns.numbers(at("mid", at("last")))
        return {
            "underlying": underlying,
            "date": date,
            "expiry": expiry,
            "kind": kind,
            "strike": strike,
            "spot": spot,
            "bid": bid,
            "ask": ask,
            "mid": np.where(mid > 0, mid, np.nan),
            "exercise": _filled(exercise, np.array(["american", "european"], object)[usual]),
            "quote_time": clock,
            "symbol": symbols,
            "adjusted": coded["adjusted"] | _marked_adjusted(columns, at),
            "vendor_iv": self._vendor_iv(columns, at("vendor_iv")),
            "problem": _filled(columns.texts(at("problem")), columns.problems),
        }

    def _completed(self, field: str, values: NDArray[Any], coded: Any = None) -> NDArray[Any]:
        """The user's value; or else the column's, the symbol's, the title's or the file name's."""
        if field in self._given:
            return np.full(len(values), self._plain(field, self._given[field]), values.dtype)
        if coded is not None:
            values = _filled(values, coded)
        if field in self._outside:
            values = _filled(values, self._plain(field, self._outside[field][0]))
        return values

    def _plain(self, field: str, value: Any) -> Any:
        if field == "date":
            return np.datetime64(self._at_exchange(value), "s")
        return np.datetime64(value.date(), "D") if field == "expiry" else value

    def _at_exchange(self, moment: datetime) -> datetime:
        """Midnight stands for a date with no time of day, in any zone."""
        if moment.tzinfo is not None and moment.time() != time():
            moment = moment.astimezone(self._zone)
        return moment.replace(tzinfo=None)

    def _quote_times(self, columns: Columns, at: Any, expiry: Dates) -> tuple[Dates, NDArray[Any]]:
        moment = self._completed("date", columns.moments(at("date"), self._at_exchange))
        if not self._supplies("date", "date"):
            left = columns.numbers(at("days_left"))
            known = np.abs(left) < 36_500
            counted = expiry - np.where(known, left, 0).astype(int) * DAY
            moment = np.where(known, counted, moment)
        date = moment.astype("datetime64[D]")
        seconds = np.where(np.isnat(moment), 0, (moment - date).astype(np.int64))
        codes, distinct = pd.factorize(seconds)
        clocks = [f"{s // 3600:02}:{s // 60 % 60:02}:{s % 60:02}" if s else "" for s in distinct]
        clock = np.array(clocks, object)[codes]
        if "date" not in self._given:
            stated = columns.parsed(at("quote_time"), self._clock, "", object, "a time of day")
            clock = _filled(stated, clock)
        snapshot = any(
            key_of(self.table.header[p]) == "bid1545" for p in self._layout.places("bid")
        )
        return date, _filled(clock, "15:45:00" if snapshot else CLOSE)

    def _clock(self, text: str) -> str | None:
        if _TIME_OF_DAY.match(text):  # With no date, only the exchange's own time makes sense.
            readings = [at for at in date_readings(f"2000-01-03 {text}").values() if not at.tzinfo]
        else:
            readings = [self._at_exchange(at) for at in date_readings(text).values()]
        return f"{readings[0]:%H:%M:%S}" if readings else None

    def _scaled(self, strike: Floats, spot: Floats, coded: dict[str, NDArray[Any]]) -> Floats:
        """OptionMetrics keeps strikes in thousandths, though some extracts of it do not."""
        with np.errstate(all="ignore"):
            ratios = strike / _filled(spot, coded["strike"])
        ratios = ratios[(ratios > 0) & (ratios < math.inf)]
        if self._scale is None and len(ratios):
            ratio = float(np.median(ratios))
            self._scale = 1000 if 150 < ratio < 20_000 else 1
            if not 0.03 < ratio / self._scale < 30:
                warn(
                    "strike scale",
                    f"the strikes are about {ratio / self._scale:.3g} times the spot; check the "
                    f"spot, or divide the strikes with {flag('strike_scale', 'N')}",
                )
        return strike / (self._scale or 1)

    def _vendor_iv(self, columns: Columns, place: int | None) -> Floats:
        """Zero, 1e-5 and -999 stand for none. NSE gives percentages without the sign."""
        vols = columns.numbers(place, percent=True, needed=False)
        vols = np.where(vols > 1e-4, vols, np.nan)
        if self._iv_unit is None and not np.isnan(vols).all():
            self._iv_unit = 100 if np.nanmin(vols) > 4 else 1
        return vols / (self._iv_unit or 1)

    def _check(self, quotes: pd.DataFrame) -> None:
        if quotes["adjusted"].any():
            first = quotes[quotes["adjusted"]].iloc[0]
            warn(
                "adjusted contracts",
                f"some contracts, such as {quoted(first['symbol'] or first['underlying'])}, are "
                "adjusted ones, marked in the column `adjusted`: they may not deliver 100 plain "
                "shares, and then their volatilities are wrong",
            )
        if "spot" in self._given:
            sound = quotes[quotes["problem"] == ""]
            self._tickers |= set(sound["underlying"].unique()) - {""}
            self._days |= set(sound["date"].dropna().unique())
            for what, seen in (("tickers", self._tickers), ("dates", self._days)):
                if len(seen) > 1:
                    message = f"{self.table.name} has several {what}, but all were given one spot"
                    warn(f"one spot, many {what}", message + "; add a column named spot instead")


def as_frame(columns: Mapping[str, Any], index: Any = None) -> pd.DataFrame:
    """Text columns get pandas' usual type, even when they are empty."""
    frame = pd.DataFrame(columns, index)
    return frame.astype({name: str for name in frame.columns if frame[name].dtype == object})


def without_market(name: str, absent: list[str]) -> ValueError:
    examples = {"spot": "PRICE", "date": "YYYY-MM-DD"}
    flags = " and ".join(flag(field, examples[field]) for field in absent)
    what = " and no ".join({"date": "quote date"}.get(field, field) for field in absent)
    return ValueError(f"{name} has no {what}; give {flags}, or --column {absent[0]}=NAME")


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


def _positive(name: str, given: object) -> float:
    return fields.setting(name, given, 0, LIMITS["money"], exclude=0)


def _keyword(name: str, given: str, words: Mapping[str, str]) -> str:
    return words[fields.choice(name, given, tuple(words))]


def _zone(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError(f"timezone must be a name such as Europe/Berlin; got {name!r}") from None


def _ticker(text: str) -> str:
    contract = parse_symbol(text)
    return contract.underlying if contract else text.upper()


def _terms_of(symbols: NDArray[Any]) -> dict[str, NDArray[Any]]:
    codes, distinct = pd.factorize(symbols)
    contracts = [parse_symbol(symbol) or ("", None, "", math.nan, False) for symbol in distinct]
    types = {"underlying": object, "expiry": "datetime64[D]", "kind": object}
    types |= {"strike": float, "adjusted": bool}
    return {
        name: np.array([contract[place] for contract in contracts], dtype)[codes]  # type: ignore[call-overload]
        for place, (name, dtype) in enumerate(types.items())
    }


def _filled(values: NDArray[Any], others: Any) -> NDArray[Any]:
    return np.where(values == "" if values.dtype == object else pd.isna(values), others, values)


def _quoted_prices(bid: Floats, ask: Floats) -> tuple[Floats, Floats]:
    """Brokers write -1 for no quote. A bid of zero is a real one, and so stays."""
    return np.where(bid >= 0, bid, np.nan), np.where(ask >= 0, ask, np.nan)


def _marked_adjusted(columns: Columns, at: Any) -> NDArray[np.bool_]:
    def odd_size(text: str) -> bool:
        return not _ORDINARY_SIZE.fullmatch(text)

    def is_set(text: str) -> bool:
        return bool(_SET.fullmatch(text))

    odd = columns.parsed(at("contract_size"), odd_size, False, bool, "")
    marked: NDArray[np.bool_] = odd | columns.parsed(at("adjusted"), is_set, False, bool, "")
    return marked


def _warn_of_disagreement(
    symbols: NDArray[Any], coded: Mapping[str, Any], kind: Any, strike: Floats, expiry: Dates
) -> None:
    differs = (coded["kind"] != "") & (coded["kind"] != kind)
    differs |= np.abs(strike - coded["strike"]) > 0.011
    differs |= np.abs(last_trading_day(expiry) - last_trading_day(coded["expiry"])) > DAY
    if differs.any():
        warn(
            "symbols disagree",
            f"the symbol {quoted(symbols[differs][0])} disagrees with the kind, strike or expiry "
            "given for it, which were used",
        )
