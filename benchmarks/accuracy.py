"""How often `Auto` exceeds its tolerance on fresh options: python benchmarks/accuracy.py"""

from __future__ import annotations

import argparse
import warnings

import draws
import exdiv as xd
import numpy as np
import pandas as pd


def measure(name: str, book: pd.DataFrame) -> list[dict[str, object]]:
    reference = draws.reference_prices(book)
    book, reference = book[np.isfinite(reference)], reference[np.isfinite(reference)]
    option, market = draws.contracts(book)
    rows = []
    for tolerance in (1e-4, 1e-5, 1e-6, 1e-7):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            prices = xd.price(option, market, xd.Auto(tolerance))
        errors = abs(prices - reference) / np.maximum(book.spot, book.strike) / tolerance
        rows.append(
            {
                "book": name,
                "options": len(book),
                "tolerance": f"{tolerance:.0e}",
                "exceed it": int((~(errors <= 1)).sum()),
                "99th percentile": round(np.quantile(errors, 0.99), 2),
                "worst": round(errors.max(), 2),
                "warned": bool(caught),
            }
        )
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=10_000, help="options in each book")
    parser.add_argument("--seed", type=int, default=2026)
    args = parser.parse_args()
    rows = [
        row
        for draw in (draws.listed, draws.hard, draws.wide)
        for row in measure(draw.__name__, draw(args.count, args.seed))
    ]
    print("Errors are shares of the tolerance.")
    print(pd.DataFrame(rows).to_string(index=False))


if __name__ == "__main__":
    main()
