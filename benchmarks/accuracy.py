"""How often `Auto` exceeds its tolerance on fresh options: python benchmarks/accuracy.py"""

from __future__ import annotations

import argparse
import warnings
from collections.abc import Iterable

import exdiv as xd
import judge
import numpy as np
from families import FAMILIES, Batch

SECOND_METHOD = xd.HighOrder(1000, 1000)


def warns(option: xd.Option, market: xd.Market, method: xd.Auto) -> bool:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        xd.price(option, market, method)
    return any(issubclass(warning.category, xd.AccuracyWarning) for warning in caught)


def errors(batch: Batch, tolerances: list[float]) -> tuple[judge.Floats, int]:
    """A row for each tolerance, in shares of it, with 0 where a warning was given; and the number
    of those. A price that the judge puts over half a tolerance out goes to two more
    judges, a finer one and the graded grid, and their median counts."""
    option, market = batch
    allowed = np.outer(tolerances, np.maximum(market.spot, option.strike))
    prices = np.array([xd.price(option, market, xd.Auto(t)) for t in tolerances])
    right = judge.prices(option, market)
    disputed = ~(abs(prices - right) <= allowed / 2).all(axis=0)
    if disputed.any():
        few = judge.only(disputed, market)
        panel = [right, judge.prices(option, few, 1), judge.on_general_route(option, few, 10)]
        right = np.where(disputed, np.median(panel, axis=0), right)
    shares, warned = np.nan_to_num(abs(prices - right) / allowed, nan=np.inf), 0
    for level, row in np.argwhere(shares > 1):
        alone = judge.only(np.arange(len(right)) == row, market)
        if warns(option, alone, xd.Auto(tolerances[level])):
            shares[level, row], warned = 0, warned + 1
    return shares, warned


def gaps_to_second_method(batches: Iterable[Batch]) -> judge.Floats:
    gaps = [
        abs(xd.price(option, market) - xd.price(option, market, SECOND_METHOD))
        / np.maximum(market.spot, option.strike)
        for option, market in batches
    ]
    return np.concatenate(gaps)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("families", nargs="*", default=list(FAMILIES), help=", ".join(FAMILIES))
    parser.add_argument("--count", type=int, default=5000, help="options in each family")
    parser.add_argument("--sample", type=int, default=100, help="of them, also for HighOrder")
    parser.add_argument("--tolerances", type=float, nargs="+", default=[1e-4, 1e-5, 1e-6, 1e-7])
    parser.add_argument("--seed", type=int, default=2026)
    args = parser.parse_args()
    warnings.simplefilter("ignore", xd.AccuracyWarning)
    print("Silent misses, and the worst silent error as a share of the tolerance.\n")
    heads = ["family", *(f"{t:.0e}" for t in args.tolerances), "warned", "HighOrder: median, worst"]
    print(f"| {' | '.join(heads)} |\n{'|---' * len(heads)}|")
    for name in args.families:
        batches = list(FAMILIES[name](args.count, args.seed))
        parts, warned = zip(*(errors(batch, args.tolerances) for batch in batches), strict=True)
        cells = [f"{(row > 1).sum()} ({row.max():.2f})" for row in np.hstack(parts)]
        gaps = gaps_to_second_method(batches[: max(len(batches) * args.sample // args.count, 1)])
        sample = f"{np.median(gaps):.0e}, {gaps.max():.0e}"
        print(f"| {' | '.join([name, *cells, str(sum(warned)), sample])} |", flush=True)


if __name__ == "__main__":
    main()
