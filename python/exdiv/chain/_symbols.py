"""Contract symbols."""

from __future__ import annotations

import math
import re
from datetime import date
from typing import NamedTuple

_ROOT = r"([A-Z][A-Z0-9./]{0,9}?)"
# OCC: root, yymmdd, C or P, and the strike in thousandths. OptionMetrics leaves out the strike's
# leading zeros; others write it in whole units, so a short one is not trusted.
_OCC = re.compile(rf"(?:O:|[.-])?{_ROOT} *([0-9]{{6}})([CP])(?:([0-9]{{8}})|[0-9.]{{1,7}})")
_BARCHART = re.compile(rf"[$^]?{_ROOT}\|([0-9]{{8}})\|([0-9]{{1,9}}(?:\.[0-9]{{1,4}})?)W?([CP])")


class Contract(NamedTuple):
    underlying: str
    expiry: date
    kind: str
    strike: float
    adjusted: bool  # A digit after the root marks a contract changed by a split or a merger.


def parse_symbol(text: str) -> Contract | None:
    """The terms in "AAPL  140808C00055000", "O:AAPL230616C00150000" or "SPY|20210115|25.00C"."""
    text = text.upper()
    if match := _OCC.fullmatch(text):
        root, day, kind = match[1], "20" + match[2], match[3]
        strike = int(match[4]) / 1000 if match[4] else math.nan
    elif match := _BARCHART.fullmatch(text):
        root, day, strike, kind = match[1], match[2], float(match[3]), match[4]
    else:
        return None
    try:
        expiry = date(int(day[:4]), int(day[4:6]), int(day[6:]))
    except ValueError:
        return None
    if not 1900 <= expiry.year <= 2200:
        return None
    adjusted = root[-1].isdigit() and not root[-2].isdigit()
    underlying = root[:-1] if adjusted else root
    return Contract(underlying, expiry, "call" if kind == "C" else "put", strike, adjusted)
