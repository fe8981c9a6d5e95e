"""`analyse` and `fit` of one chain, for each contract on one thread, beside QL100."""

from __future__ import annotations

import argparse
import warnings
from functools import partial

import exdiv as xd
import numpy as np
import pandas as pd
import peer
from exdiv import chain
from speed import load, theirs
from timing import timed


def worst_error(result: pd.DataFrame, finer: pd.DataFrame) -> float:
    """Of the three volatilities, as the price that it is worth over max(spot, strike)."""
    vols = ["iv_bid", "iv", "iv_ask"]
    gaps = (result[vols] - finer[vols]).abs().max(axis=1) * 100 * finer["vega_per_point"]
    return float((gaps / np.maximum(result["spot"], result["strike"])).max())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("quotes", help="a chain's file")
    parser.add_argument("dividends", nargs="?", help="its dividends' file")
    parser.add_argument("--rates", nargs="+", default=["5.3%"], help="numbers, or files of curves")
    parser.add_argument("--rounds", type=int, default=5)
    args = parser.parse_args()
    warnings.simplefilter("ignore", chain.InputWarning)
    quotes, book = chain.read(args.quotes), load(None)
    works = {
        f"`{work.__name__}`, {rate}": partial(work, quotes, rate, args.dividends, threads=1)
        for work in (chain.analyse, chain.fair_values)
        for rate in args.rates
    }
    times: dict[str, list[float]] = {name: [] for name in ("QL100", "read", *works)}
    for _ in range(args.rounds):
        times["QL100"].append(theirs(book, peer.finite_differences(100)).seconds)
        times["read"].append(timed(partial(chain.read, args.quotes), len(quotes), 1)[1])
        for name, work in works.items():
            times[name].append(timed(work, len(quotes), 1)[1])
    ql100, read = min(times["QL100"]), min(times["read"])
    print(f"{len(quotes):,} contracts. QL100 takes {ql100 * 1e6:.0f} µs.")
    print(f"`read` takes {read * 1e6:.0f} µs a contract, which is not counted below.\n")
    print("| work, and rate | µs a contract | worst error | ratio |\n|---|---|---|---|")
    for name, work in works.items():
        seconds, error = min(times[name]), worst_error(work(), work(method=xd.Auto(1e-7)))
        print(f"| {name} | {seconds * 1e6:.0f} | {error:.1e} | {ql100 / seconds:.2g}× |")


if __name__ == "__main__":
    main()
