"""What each row of a table of positions holds: an option, shares, cash, or a total."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

from exdiv._files.cells import key_of
from exdiv._files.content import is_plain_date
from exdiv.chain._reading.symbols import Contract, parse_symbol
from exdiv.chain._reading.vendors import KINDS

_TOTAL = re.compile(r"(?:\w+ )?(?:sub-?)?totals?:?", re.I)
_TOTAL_OF = re.compile(r"\b(?:sub-?)?totals?\b", re.I)
_CASH = re.compile(r"cash\b.*|.* cash|pending activity|usd|eur|gbp|cad|[a-z]+\*\*", re.I)
_MONEY_MARKET = re.compile(r"money m(?:ar)?ke?t|sweep", re.I)
# By the first that a class of asset matches. "Equity and Index Options" are options.
_CLASSES = {
    "other": r"fut|^fop|bond|^bill|fixed ?inc|treasur|warrant|^war$|crypto|cfd|cmdty|commodit|swap",
    "cash": r"cash|money|forex|currency",
    "option": r"opt",
    "share": r"stock|^stk|share|equit|^et[fpn]|fund|^adr|reit|common|underlying|^s$|aktie",
}
# Letters, with any class or exchange after them; or an Asian exchange's number.
_TICKER = re.compile(
    r"((?:I:|[$^])?[A-Z][A-Z&]{0,9}[0-9]{0,2}(?:[-./ ][A-Z]{1,4})?|[0-9]{1,6}(?:\.[A-Z]{1,2})?)"
)
_BLOOMBERG_SHARE = re.compile(r"(\S+) [A-Z]{2} EQUITY")
_SHORT_STRIKE = re.compile(
    r"[A-Z]+[0-9]{6,7}[CP][1-9][0-9]{0,4}(?:\.[0-9]+)?|.*[CP]0\.[0-9]+", re.I
)
_OPTION_WORDS = re.compile(
    r"(?=.*\b(?:call|put|c|p)\b).*(?:[0-9]/[0-9]|\$[0-9]|[0-9] .* [0-9])", re.I
)


class Labels(NamedTuple):
    """A row's text that says what it holds."""

    name: str  # Its symbol, or failing that its ticker or its description.
    description: str
    kind: str  # From a column that may hold call and put, and words such as "Stock" or "Margin".
    asset_class: str
    others: Sequence[str]  # Every other cell.


def class_of(text: str) -> str:
    """One of "option", "share", "cash" and "other"; blank if the words are not known."""
    if key_of(text) in KINDS:
        return "option"
    return next((name for name, words in _CLASSES.items() if re.search(words, text, re.I)), "")


def contract_in(text: str) -> Contract | None:
    """Unlike a vendor of data, a broker always writes a short strike in whole units."""
    contract = parse_symbol(text)
    if contract and math.isnan(contract.strike) and _SHORT_STRIKE.fullmatch(text):
        return parse_symbol(f".{text}")
    return contract


def ticker_in(text: str) -> str:
    """Blank if the text is none."""
    match = _BLOOMBERG_SHARE.fullmatch(text.upper()) or _TICKER.fullmatch(text.upper())
    return match[1] if match else ""


def describes_an_option(text: str) -> bool:
    return bool(_OPTION_WORDS.match(text[:200]))


def why_left_out(row: Labels, has_quantity: bool, has_terms: bool) -> str:
    """One of "totals", "cash", "lots" and "notes"; blank for a position, even an unreadable one."""
    if _TOTAL_OF.search(row.name) and not (has_quantity and row.name == row.description):
        return "totals"
    if any(map(_TOTAL.fullmatch, row.others)) or (
        not row.name and _TOTAL_OF.search(row.description)
    ):
        return "totals"
    if has_terms:
        return ""
    asset_class = class_of(row.asset_class)
    # CASH and USD are tickers too. Fidelity's "Type" of Cash is that of the account.
    is_named_cash = _CASH.fullmatch(row.name) and "share" not in (asset_class, class_of(row.kind))
    is_company = (
        has_quantity and row.description and not re.search("cash|dollar", row.description, re.I)
    )
    if (
        asset_class == "cash"
        or _MONEY_MARKET.search(row.description)
        or (is_named_cash and not is_company)
    ):
        return "cash"
    if is_plain_date(row.name):  # E*TRADE lists the lots of a position under it, by their dates.
        return "lots"
    is_ticker = row.name.isupper() and ticker_in(row.name)
    return "" if has_quantity or is_ticker or describes_an_option(row.name) else "notes"
