"""Runs a chain through its analysis, and says what was read and found."""

from __future__ import annotations

import contextlib
import sys
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from exdiv._cli import display
from exdiv._files.cells import text_of
from exdiv._files.output import whole_file
from exdiv._files.writers import checked_suffix
from exdiv._values.messages import require, warn
from exdiv.chain._analysis.plots import first_snapshot, plot
from exdiv.chain._analysis.rows import Analysis
from exdiv.chain._analysis.survey import Survey
from exdiv.chain._market.carry import KEYS
from exdiv.chain._market.products import family_of
from exdiv.chain._market.rates import RateTable
from exdiv.chain._market.schedules import Schedules
from exdiv.chain._reading.reader import Reader
from exdiv.chain._spool import Spool

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PICTURES = (".png", ".svg", ".pdf", ".jpg", ".jpeg")
_LISTED = 6
_MOST_EXPIRIES = 64
_MOST_KEPT = 200_000
_HEADINGS = {
    "theta_per_day": "theta/d",
    "vega_per_point": "vega/pt",
    "rho_per_point": "rho/pt",
    "early_exercise_premium": "early",
}
_FORMATS = dict.fromkeys(("iv_bid", "iv", "iv_ask", "gamma", *_HEADINGS.values()), ".4f")
_FORMATS |= {"bid": ".2f", "ask": ".2f", "delta": ".3f", "early": ".3f"}
_FORMATS |= {"fair_vol": ".4f", "fair_value": ".3f"}
_SPARE = ("rho/pt", "early", "iv_bid", "iv_ask", "vega/pt", "theta/d", "fair_value", "gamma")


def check_picture(picture: str | None) -> None:
    if picture:
        require("matplotlib", "--plot")
        if Path(picture).suffix.lower() not in _PICTURES:
            raise ValueError(f"the plot's name must end in {', '.join(_PICTURES)}; got {picture}")


def draw(figure: Figure, picture: str) -> None:
    with whole_file(picture) as draft:
        figure.savefig(draft)
    print(f"Drew {picture}.", file=sys.stderr)


def present(
    reader: Reader,
    survey: Survey,
    output: str | None,
    picture: str | None,
    extend: Callable[[pd.DataFrame], pd.DataFrame] = lambda results: results,
) -> None:
    checked_suffix(output or "")  # Before the long work.
    check_picture(picture)
    tally, digest = display.Tally(), Digest()
    with contextlib.closing(Spool()) as spool:

        def share(rows: int) -> float:
            return rows / max(spool.rows, 1)

        spool.extend(display.with_progress(reader, "rows read", lambda _: reader.progress))
        findings = survey(display.with_progress(spool.days(), "rows checked", share))
        analysis = Analysis(survey, findings)
        frames = digest.watch(tally.watch(map(extend, map(analysis, spool)), share))
        if display.is_for_terminal(output):
            total = sum(map(len, frames))
            show(digest.snapshot, total)
        else:
            display.write(frames, output)
    told = reader.describe() | digest.describe_market() | describe_financing(survey)
    told |= _describe_implied(analysis)
    display.report(told | tally.describe() | digest.describe_findings())
    tally.require_a_valid_row()
    if picture:
        figure = plot(digest.snapshot)
        if digest.has_other_snapshots():
            warn("plot of one", "the chain has several tickers or dates; the plot is of the first")
        draw(figure, picture)


class Digest:
    """What the report and the plot need of the results, in memory that does not grow with them."""

    def __init__(self) -> None:
        self.snapshot = pd.DataFrame()  # The first ticker and date.
        self._tickers: set[str] = set()
        self._styles: set[str] = set()
        self._spots: list[float] = []
        self._moments: list[str] = []
        self._calendars: set[str] = set()
        self._ends: set[str] = set()
        self._to_exercise = self._suspects = 0

    def watch(self, frames: Iterable[pd.DataFrame]) -> Iterator[pd.DataFrame]:
        for frame in frames:
            if len(self.snapshot) < _MOST_KEPT:
                both = pd.concat([self.snapshot, frame]) if len(self.snapshot) else frame
                first = first_snapshot(both)
                self.snapshot = first if len(first) else both.head(display.MOST_ROWS)
            read = frame[frame["status"] != "invalid"]
            self._tickers |= set(read["underlying"].unique()) - {""}
            self._styles |= set(read["exercise"].unique())
            self._calendars |= set(read["calendar"].unique())
            self._ends |= {clock[:5] for clock in read["expiry_time"].unique()}
            self._suspects += int((frame["suspect"] != "").sum())
            self._spots = _ends([*self._spots, *read["spot"].dropna().unique()])
            times = read[["date", "quote_time"]].dropna().drop_duplicates().to_numpy(object)
            self._moments = _ends([*self._moments, *(f"{d:%Y-%m-%d} {t[:5]}" for d, t in times)])
            self._to_exercise += int(frame["exercise_before_ex_date"].sum())
            yield frame

    def has_other_snapshots(self) -> bool:
        return (
            len(set(map(family_of, self._tickers))) > 1
            or len({moment[:10] for moment in self._moments}) > 1
        )

    def describe_market(self) -> dict[str, str]:
        told = {
            "underlying": _some(sorted(self._tickers), ", "),
            "spot": " to ".join(f"{spot:.10g}" for spot in self._spots),
            "date": " to ".join(self._moments),
            "exercise": " and ".join(sorted(self._styles)),
            "calendar": " and ".join(sorted(self._calendars)),
            "expiry time": _some(sorted(self._ends), ", "),
        }
        return {topic: text for topic, text in told.items() if text}

    def describe_findings(self) -> dict[str, str]:
        counts = {
            "suspect": (self._suspects, "quotes can be arbitraged against their neighbours"),
            "to exercise": (
                self._to_exercise,
                "calls, on the eve of the next ex-date, at today's spot",
            ),
        }
        return {topic: f"{count:,} {text}" for topic, (count, text) in counts.items() if count}


def _ends(values: list[Any]) -> list[Any]:
    return sorted({min(values), max(values)}) if values else []


def _some(texts: list[str], separator: str, most: int = _LISTED) -> str:
    more = [f"and {len(texts) - most:,} more"] if len(texts) > most else []
    return separator.join(texts[:most] + more)


def describe_financing(survey: Survey) -> dict[str, str]:
    financing, borrow = survey.financing, survey.borrow
    rate = "implied" if financing.rate is None else financing.rate
    told = {
        "rate": rate.describe() if isinstance(rate, RateTable) else text_of(rate),
        "dividends": _describe_dividends(financing.schedules),
    }
    if financing.inferred:
        told["dividends"] += f"\ninferred {financing.inferred}, by content"
    if financing.lags_used:
        told["settlement"] = " or ".join(f"T+{lag}" for lag in sorted(financing.lags_used))
    if isinstance(borrow, float) and borrow:
        told["borrow"] = f"{borrow:g}"
    return told


def _describe_implied(analysis: Analysis) -> dict[str, str]:
    borrow, told = analysis.survey.borrow, {}
    carry = analysis.findings.carry.dropna(how="all", subset=["rate", "forward"])
    if borrow is None or len(carry):
        carry = carry.sort_values(["date", "expiry", "underlying", "moment"]).drop_duplicates(KEYS)
        lines = [_describe_carry(row) for row in carry.head(_MOST_EXPIRIES).to_dict("records")]
        lines += [f"and {len(carry) - len(lines):,} more"] * (len(carry) > len(lines))
        topic = "implied borrow" if borrow is None else "implied"
        told[topic] = "\n".join(lines) or "none could be found"
    return told


def _describe_carry(row: dict[Any, Any]) -> str:
    forms = {"borrow": "{:+8.2%}", "forward": "forward {:.2f}", "rate": "rate {:.2%}"}
    found = ", ".join(form.format(row[name]) for name, form in forms.items() if pd.notna(row[name]))
    return f"{row['underlying']} {row['expiry']:%Y-%m-%d} {found}".strip()


def _describe_dividends(schedules: Schedules) -> str:
    lines = []
    for ticker, used in sorted(schedules.used.items()):
        listed = [f"{day} {amount:g}{note and f' ({note})'}" for day, amount, note in sorted(used)]
        lines.append(f"{ticker and ticker + ': '}{_some(listed, ', ', 16) or 'none before expiry'}")
    absent = _some(sorted(filter(None, schedules.without_dividends)), ", ", 16)
    return "\n".join([_some(lines, "\n"), absent and f"none for {absent}"]).strip() or "none"


def show(snapshot: pd.DataFrame, total: int) -> None:
    """Of a long chain, the contracts nearest the money at each expiry."""
    shown = snapshot.reset_index(drop=True)
    if len(shown) > display.MOST_ROWS:
        distance = (shown["strike"] - shown["spot"]).abs()
        nearness = distance.groupby([shown["expiry"], shown["kind"]]).rank(method="first")
        each = max(display.MOST_ROWS // 4 // max(shown["expiry"].nunique(), 1), 1)
        shown = shown[nearness <= each].head(display.MOST_ROWS)
    names = ["expiry", "kind", "strike", "bid", "ask", "iv_bid", "iv", "iv_ask", "delta", "gamma"]
    fair = [name for name in ("fair_vol", "fair_value") if name in shown]
    table = shown[[*names, *_HEADINGS, "status", *fair]].rename(columns=_HEADINGS)
    display.show(table, _FORMATS, _SPARE, total)
