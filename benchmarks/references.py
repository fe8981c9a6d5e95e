"""`Auto` on each reference book: python benchmarks/references.py"""

from __future__ import annotations

import sys
from pathlib import Path

import exdiv as xd
import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from books import allowance, contract, read_book


def main() -> None:
    print("| book | rows | worst error / max(spot, strike) | worst error / allowance |")
    print("|---|---|---|---|")
    for name in ("listed_book", "hard_book", "edge_cases", "published"):
        book = read_book(name)
        errors = abs(book.price - [xd.price(*contract(row)) for _, row in book.iterrows()])
        relative, used = errors / np.maximum(book.spot, book.strike), errors / allowance(book)
        print(f"| {name} | {len(book)} | {relative.max():.1e} | {used.max():.2f} |")


if __name__ == "__main__":
    main()
