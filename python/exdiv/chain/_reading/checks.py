"""What keeps a chain from being misread in silence, and the advice that comes with a refusal."""

from __future__ import annotations

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from exdiv._files.cells import distinct, is_missing, key_of, text_of
from exdiv._files.content import Sample, is_number, is_plain_date
from exdiv._files.dates import date_readings
from exdiv._files.names import lacking, naming, undecided
from exdiv._files.table import Chunk
from exdiv._values.errors import InputError
from exdiv._values.fields import Floats
from exdiv._values.messages import flag, quoted, warn
from exdiv.chain._model.products import family_of
from exdiv.chain._reading.frames import mid_prices
from exdiv.chain._reading.inference import candidates
from exdiv.chain._reading.layout import Layout
from exdiv.chain._reading.outline import kind_by_prices, outline, repeats
from exdiv.chain._reading.symbols import parse_symbol
from exdiv.chain._reading.titles import expiry_of_section, is_section
from exdiv.chain._reading.vendors import KINDS, PRICES

_EXAMPLES = {"spot": "PRICE", "date": "YYYY-MM-DD", "expiry": "YYYY-MM-DD", "kind": "call or put"}
_MOST_JUDGED = 2_000


def without_prices(layout: Layout) -> ValueError:
    if fault := _not_a_table(layout.sample):
        return InputError(f"{layout.sample.table.name} {fault}")
    fields = ["bid", "ask", "last"]
    if _has_both_sides(layout):
        fields[:2] = "call_bid", "call_ask", "put_bid", "put_ask"
        fields[-1] = "call_last"
    *quotes, last = (f"--column {field}=NAME" for field in fields)
    last += " --column put_last=NAME" * (len(fields) > 3)
    advice = f"name them with {' '.join(quotes)}, or {last} (columns= in Python)"
    for place in sorted(layout.sample.named("^(?:iv|vol|sigma)$|volat|imp.*vol"))[:1]:
        alone = naming("columns", "vendor_iv", layout.sample.table.header[place])
        advice += f"; or read volatilities alone with {alone}"
    return lacking(layout.sample.table, "bid, ask or price", advice)


def _not_a_table(sample: Sample) -> str:
    """Why the columns have no names to choose by; blank if they have."""
    names = [name for name in sample.table.header if name]
    if len(names) <= 2 and sample.table.delimiter:
        lines = [*sample.texts(0), *(note[0] for note in sample.chunk.skipped.values() if note)]
        aligned = [line for line in lines if "  " in line or len(line) == len(lines[0]) > 40]
        if len(aligned) > max(1, len(lines) / 2):
            return (
                "has columns of fixed widths, with no commas or tabs between them; split it, as "
                "pandas.read_fwf does, and name the columns"
            )
    values = [
        name for name in names if is_number(name) or is_plain_date(name) or parse_symbol(name)
    ]
    if len(values) > max(1, len(names) / 3):
        return (
            "has no header: its first row holds values. Add a row that names the columns, such "
            "as expiry, kind, strike, bid and ask"
        )
    return ""


def stated_values(layout: Layout, chunk: Chunk, field: str) -> set[str]:
    """Each expiry or kind that a chunk states: in its column, its symbols or its sections."""
    if field == "kind" and "" not in layout.sides:
        return set()

    def texts(*fields: str) -> list[str]:
        cells = (cell for p in layout.places(*fields) for cell in distinct(chunk.cells[p])[1])
        return [text for text in map(text_of, cells) if not is_missing(text)]

    def day(text: str) -> str:
        readings = date_readings(text).values()
        return str(min(at.date() for at in readings)) if readings else text

    if field == "kind":
        stated = {KINDS.get(key_of(text), "") for text in texts("kind")}
    else:
        # A section's heading may give only a month, or be a bare date among the strikes.
        notes = [
            note for note in (*layout.sample.table.titles[-1:], *chunk.skipped.values()) if note
        ]
        headings = [expiry_of_section(note) or note[0] for note in notes if is_section(note)]
        headings += filter(is_plain_date, texts("strike"))
        stated = set(map(day, texts("expiry", "expiry_group") or headings))
    coded = {str(getattr(c, field)) for c in map(parse_symbol, texts("symbol")) if c}
    return coded or stated - {""}


def without(layout: Layout, fields: list[str], what: str) -> ValueError:
    """One value for all the rows is advised only where the rows could share it."""
    table = layout.sample.table
    for field in (*fields, "symbol"):
        if field in layout.rivals and (field != "symbol" or fields[0] not in ("spot", "date")):
            return undecided(table, "columns", field, layout.rivals[field])
    rows = outline(layout.sample, layout.first())
    if fields[0] == "kind" and _has_both_sides(layout):
        named = " ".join(f"--column {s}_{p}=NAME" for s in ("call", "put") for p in PRICES[:2])
        return lacking(table, what, f"for calls beside puts, give {named} (columns= in Python)")
    shared = [field for field in fields if field in _EXAMPLES and _may_share(layout, rows, field)]
    flags = " and ".join(flag(field, _EXAMPLES[field]) for field in shared)
    if len(shared) == len(fields):
        return lacking(table, what, f"give {flags}, or {naming('columns', fields[0])}")
    field = next(field for field in fields if field not in shared)
    advice = f"name its column with {naming('columns', field)}"
    if field in _EXAMPLES:
        advice = f"its rows seem to differ in {field}, so add a column for it, or {advice}"
    return lacking(table, what, advice + f", and give {flags}" * bool(flags))


def refuse_unknown_kinds(layout: Layout) -> None:
    """Of a column that is named as the kind, but has no call or put."""
    table, place = layout.sample.table, layout.first()["kind"]
    if words := layout.sample.texts(place):
        raise table.refusal(
            f"the column {quoted(table.header[place])} of {table.name} holds "
            f"{' and '.join(map(quoted, words[:2]))}, and no word that is known for a call or a "
            f"put; write call and put there, or choose another with {naming('columns', 'kind')}"
        )


def _has_both_sides(layout: Layout) -> bool:
    return all(
        layout.sample.named(word) - layout.sample.named("callput|putcall")
        for word in ("call", "put")
    )


def _may_share(layout: Layout, rows: pd.DataFrame, field: str) -> bool:
    if field == "spot":
        days = layout.sample.days(layout.first()["date"]) if layout.has("date") else np.zeros(1)
        tickers = set(map(family_of, rows["underlying"])) - {""}
        return len(tickers) < 2 and pd.Series(days).nunique() < 2
    if field == "expiry":
        terms = layout.sample.named("^(?:dte|days|years|tenor|term)|matur|exp")
        has_several = len(stated_values(layout, layout.sample.chunk, field)) > 1
        if has_several or any(len(layout.sample.texts(place)) > 1 for place in terms):
            return False
    if field == "date" and layout.has("tenor"):
        return True
    return not repeats(rows) and (field != "kind" or kind_by_prices(rows) != "both")


def counts_days(layout: Layout) -> bool:
    """Whether the days to expiry are calendar days, and so give the date of the quotes."""
    rows = outline(layout.sample, layout.first())
    rows = rows.assign(left=layout.sample.numbers(layout.first()["days_left"]))
    rows = rows.dropna(subset=["left", "expiry"])
    rows = rows[rows["underlying"].isin(rows["underlying"].head(1))]
    is_history = rows.groupby("expiry")["left"].nunique().max() > 1 or repeats(rows)
    if (
        is_history
        or rows["expiry"].nunique() < 2
        or rows["spot"].max() > 1.001 * rows["spot"].min()
    ):
        return not (rows["left"].max() < 5 and (rows["left"] % 1).any())
    days = rows["expiry"] - np.trunc(rows["left"])  # One market has one date.
    return bool(days.max() - days.min() <= 1 and rows["left"].max() - rows["left"].min() > 0.5)


def gives_expiries(layout: Layout, field: str) -> bool:
    """Whether a column of terms holds whole days. A quarter of a year names no day."""
    if not layout.has(field):
        return False
    terms = pd.Series(layout.sample.numbers(layout.first()[field])).dropna()
    days = terms * 365 if field == "years_left" else terms
    plain = field == "days_left" or (terms.max() < 10 and (terms % 1).any())
    return bool(plain and ((days - days.round()).abs() < 0.025).all())


def warn_of_unread_contracts(layout: Layout, is_side_chosen: bool) -> None:
    """In columns that are not read, and in a table above the one that is."""
    sample, table = layout.sample, layout.sample.table
    wide = [row for row in table.titles if sum(map(is_number, row)) >= 3]
    if above := max(count_symbols(table.titles), len(wide) * (len(wide) > 2)):
        message = f"{table.name} seems to hold {above:,} more contracts above its header"
        warn("unread contracts", message + ", which were not read; give each table its own file")
    if len(layout.sides) == 2 or is_side_chosen:
        return
    prices = (key_of(table.header[place]) for place in layout.places(*PRICES))
    twins = {re.sub("call|put", lambda m: "put" if m[0] == "call" else "call", k) for k in prices}
    used = set(layout.first().values())
    others = [p for p, name in enumerate(table.header) if p not in used and key_of(name) in twins]
    if not others and layout.has_symbols() and sample.holding(parse_symbol, used):
        rivals = candidates(sample, "symbol", {}, ())
        others = [place for place in rivals if place not in used] if len(rivals) > 1 else []
    if others:
        warn(
            "unread contracts",
            f"each row of {table.name} seems to hold two contracts, but one was read, and not "
            f"that of {quoted(table.header[others[0]])}; name the columns of both, as with "
            f"{naming('columns', 'put_bid')}",
        )


def count_symbols(notes: Iterable[list[str]]) -> int:
    return len({cell for row in notes for cell in row if len(row) > 1 and parse_symbol(cell)})


def check_currency(layout: Layout, quotes: pd.DataFrame, scale: float | None) -> None:
    """Refuses prices in coins, in cents or for a contract. `scale` has divided the strikes."""
    quotes = quotes.head(_MOST_JUDGED)
    rows = quotes.assign(price=mid_prices(quotes))
    rows = rows[(rows["price"] > 0) & (rows["strike"] > 0) & (rows["spot"] > 0)]
    if rows.empty or not 0.03 < (rows["strike"] / rows["spot"]).median() < 30:
        return  # The strikes' scale has its own warning.
    rows = rows.assign(
        series=rows.groupby(["underlying", "date", "root", "expiry"], dropna=False).ngroup()
    )
    if _are_coins(rows) or _are_too_flat(rows):
        unit, remedy = "coins, or in units of the underlying", "multiply them by its price"
    elif _are_too_steep(rows):
        unit, remedy = "cents, or for a whole contract", "divide them to get those for one share"
        if scale not in (None, 1):
            remedy += f", or say {flag('strike_scale', '1')} and give the spot in the strikes' unit"
    else:
        return
    table = layout.sample.table
    raise table.refusal(
        f"the prices in {table.name} are not in the strikes' currency: they seem to be in {unit}; "
        + remedy
    )


def _slopes(series: Floats, strike: Floats, value: Floats) -> Floats:
    """Between neighbouring strikes of each series."""
    order = np.lexsort((strike, series))
    rise, run = np.diff(value[order]), np.diff(strike[order])
    steps = (np.diff(series[order]) == 0) & (run > 1e-9)
    return np.asarray(rise[steps] / run[steps])


def _are_too_flat(rows: pd.DataFrame) -> bool:
    """By parity, a put less a call rises as fast as the strike does, whatever the market."""
    keys = ["series", "strike"]
    calls, puts = (
        rows.loc[rows["kind"] == kind, [*keys, "price"]].drop_duplicates(keys)
        for kind in ("call", "put")
    )
    series, strike, call, put = calls.merge(puts, on=keys).to_numpy(float).T
    slopes = _slopes(series, strike, put - call)
    return len(slopes) > 2 and bool(np.mean((slopes > 1e-9) & (slopes < 0.05)) > 0.9)


def _are_too_steep(rows: pd.DataFrame) -> bool:
    """No price moves faster than the strike. Stale ones seem to, but in both directions."""
    series, strike, price = rows[["series", "strike", "price"]].to_numpy(float).T
    is_put = (rows["kind"] == "put").to_numpy()
    slopes = _slopes(2 * series + is_put, strike, np.where(is_put, price, -price))
    steep, contrary = int(np.sum(slopes > 3)), int(np.sum(slopes < -3))
    return steep > max(2, 0.3 * len(slopes), 10 * contrary)


def _are_coins(rows: pd.DataFrame) -> bool:
    """All are below 1 and finer than a cent, though some must be worth far more."""
    price, spot = rows["price"], rows["spot"]
    if len(rows) < 2 or price.max() > 1 or np.allclose(price * 200, (price * 200).round()):
        return False
    gain = (spot - rows["strike"]) * np.where(rows["kind"] == "call", 1, -1) / spot
    weeks_off = (rows["expiry"] - rows["date"]).dt.days.fillna(7) >= 7
    is_dear = (gain > 0.02) | ((gain > -0.1) & weeks_off & (price > 1e-3))
    ceiling = np.maximum(1e-4 * (spot > 500), 0.02 * gain) * spot
    return bool(is_dear.any() and (price < ceiling)[is_dear].all() and spot.min() > 50)
