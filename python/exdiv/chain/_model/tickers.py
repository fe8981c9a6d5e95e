"""Finds a snapshot's entry in a table by ticker, however the table spells it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from typing import TypeVar

from exdiv.chain._model.snapshot import Snapshot

_Own = TypeVar("_Own")


def find_ticker(by_ticker: Mapping[str, _Own], snapshot: Snapshot) -> _Own | None:
    """By any of the snapshot's tickers, or else by its `plain_ticker`."""
    names = [*sorted({ticker for ticker, _ in snapshot.listings}), snapshot.moment.underlying]
    for name in (*names, *map(plain_ticker, names)):
        if name in by_ticker:
            return by_ticker[name]
    tickers = {plain_ticker(ticker) for ticker in by_ticker} if "" in names else by_ticker
    if len(tickers) == 1 and "" in (*names, *tickers):
        return next(iter(by_ticker.values()))
    return None


def plain_ticker(ticker: str) -> str:
    """BRK.B is also BRK-B, and BRKB in a symbol. In lower case, so that it is no ticker itself."""
    return "".join(filter(str.isalnum, ticker)).lower()


def with_plain_tickers(by_ticker: dict[str, _Own]) -> dict[str, _Own]:
    """Each entry is also put under its `plain_ticker`, unless another ticker has the same."""
    counts = Counter(map(plain_ticker, by_ticker))
    plain = {plain_ticker(t): own for t, own in by_ticker.items() if counts[plain_ticker(t)] == 1}
    return by_ticker | plain
