"""Numbers as people write them."""

from __future__ import annotations

import re

LARGEST = 1e100  # No price is larger, and sums of such numbers cannot overflow.
_LONGEST = 100
_CURRENCY = re.compile(
    r"(?:US|[ACR]|HK)?\$|[€£¥₹₩]|\b(?:USD|EUR|GBP|CHF|JPY|CAD|AUD|INR|Rs\.?)(?![a-z])", re.I
)
_UNMISTAKABLE = re.compile(r"[0-9]+\.(?:[0-9]{1,2}|[0-9]{4,})")  # Most cells, and quick to read.


def _pattern(mark: str, separator: str) -> re.Pattern[str]:
    group = f"[{separator} '’]"
    # In threes, or the Indian way: 2,54,729.
    grouped = rf"[1-9]\d{{0,2}}(?:{group}\d{{3}})+|[1-9]\d?(?:,\d\d)+,\d{{3}}"
    return re.compile(
        rf"(?=[{mark}]?\d)({grouped}|\d*)(?:[{mark}](\d*))?(?:[eE]([+-]?\d{{1,3}}))?", re.ASCII
    )


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def number_readings(text: str, *, percent: bool = False) -> dict[str, float]:
    """The value under each decimal mark that fits: "1,234" has two, "1,5" one and "abc" none.

    With `percent`, "5%" is 0.05; without, it is not a number.
    """
    if len(text) > _LONGEST:
        return {}
    if _UNMISTAKABLE.fullmatch(text):
        return {".": float(text)}
    text = _CURRENCY.sub("", text.replace("−", "-").replace("–", "-"), count=1).strip()
    shift = 0
    if percent and text.endswith("%"):
        text, shift = text[:-1].rstrip(), -2
    sign, text = _split_sign(text)
    readings = {}
    for mark, pattern in _PATTERNS.items():
        if (match := pattern.fullmatch(text)) and not (mark == "," and "," in match[1]):
            whole = "".join(filter(str.isdigit, match[1]))
            value = float(f"{sign}0{whole}.{match[2] or ''}e{int(match[3] or 0) + shift}")
            if abs(value) <= LARGEST:
                readings[mark] = value
    return readings


def _split_sign(text: str) -> tuple[str, str]:
    if text.startswith("(") and text.endswith(")"):
        return "-", text[1:-1].strip()
    if text.startswith(("+", "-")):
        return text[0], text[1:].lstrip()
    return ("-", text[:-1]) if text.endswith("-") else ("", text)


def number_argument(given: str, *, percent: bool = False) -> float:
    """A number typed as a flag, where a point is always the decimal mark."""
    readings = number_readings(given.strip(), percent=percent)
    if not readings or (len(set(readings.values())) > 1 and "," in given):
        raise ValueError(f"must be a number such as 1234.5; got {given!r}")
    return next(iter(readings.values()))
