"""exdiv beside its peers, with errors beside times: python benchmarks/speed.py [--plot PNG]"""

from __future__ import annotations

import argparse
import importlib
import os
import subprocess
import sys
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import classical
import draws
import exdiv as xd
import judge
import numpy as np
import pandas as pd
import peer
from exdiv import _core
from timing import Run, timed

LISTED_BOOK = Path(__file__).parents[1] / "tests" / "data" / "listed_book.csv"


def worst_error(book: pd.DataFrame, prices: Any) -> float:
    return float(np.max(abs(prices - book.price) / np.maximum(book.spot, book.strike)))


def ours(book: pd.DataFrame, tolerance: float = 1e-6, threads: int = 1) -> Run:
    option, market = draws.contracts(book)
    method = xd.Auto(tolerance)
    work = partial(xd.price, option, market, method, threads=threads)
    prices, seconds = timed(
        work, len(book), clock=time.thread_time if threads == 1 else time.perf_counter
    )
    return Run(seconds, worst_error(book, prices))


def real_markets(book: pd.DataFrame) -> dict[str, tuple[xd.Option, xd.Market]]:
    """The book with other terms."""
    days = np.arange(1, 3 * 365 + 1) / 365
    six_steps = xd.Curve([1 / 12, 0.25, 0.5, 1, 2, 3], [0.054, 0.055, 0.053, 0.049, 0.043, 0.04])
    daily = xd.Curve(days, 0.04 + 0.015 * np.exp(-days))
    earnings = xd.Curve([20 / 365, 21 / 365, 3], [0.3, 1.3, 0.3])
    european, level = book.assign(exercise="european"), 0.8 * book.spot
    return {
        "a rate curve of six steps": draws.contracts(book, rate=six_steps),
        "a rate curve with a step each day": draws.contracts(book, rate=daily),
        "a volatility curve with an earnings day": draws.contracts(book, vol=earnings),
        "escrowed dividends": draws.contracts(book, dividend_model="escrowed"),
        "a yield of −0.5%": draws.contracts(book, dividend_yield=-0.005),
        "European, out at 80%": draws.contracts(european, xd.Barrier("down_out", level)),
        "European, out at 80% on 50 dates": draws.contracts(
            european, xd.Barrier("down_out", level, monitoring=50)
        ),
        "American, out at 80%": draws.contracts(book, xd.Barrier("down_out", level)),
    }


def ours_on(option: xd.Option, market: xd.Market, right: Any) -> Run:
    prices, seconds = timed(lambda: xd.price(option, market, threads=1), len(right))
    return Run(seconds, float(np.max(abs(prices - right) / np.maximum(market.spot, option.strike))))


def theirs(book: pd.DataFrame, engine: peer.Engine, repeats: int = 1) -> Run:
    prices, seconds = min((peer.price(book, engine) for _ in range(repeats)), key=lambda r: r[1])
    return Run(seconds, worst_error(book, prices))


def our_greeks(book: pd.DataFrame, question: Any = xd.greeks) -> Run:
    option, market = draws.contracts(book)
    greeks, seconds = timed(lambda: question(option, market, threads=1), len(book))
    return Run(seconds, worst_error(book, greeks.price))


def our_implied_vols(book: pd.DataFrame) -> Run:
    """The error is that of the volatility, where vega is above 0.5."""
    option, market = draws.contracts(book)
    implied, seconds = timed(
        lambda: xd.implied_vol(option, market, book.price, threads=1), len(book)
    )
    sensitive = xd.greeks(option, market).vega > 0.5
    return Run(seconds, float(np.max(abs(implied.vol - book.vol.to_numpy())[sensitive])))


def one_at_a_time(book: pd.DataFrame) -> Run:
    """Making the option and the market is part of each call."""
    rows = list(book.itertuples())
    prices, seconds = timed(lambda: [xd.price(*draws.contracts(row)) for row in rows], len(book))
    return Run(seconds, worst_error(book, np.array(prices)))


def european_implied_vols(count: int = 200_000) -> tuple[Run, Run]:
    os.environ["RAYON_NUM_THREADS"] = "1"  # read when pyvolr first runs
    black_scholes = importlib.import_module("pyvolr").bs
    rng = np.random.default_rng(1)
    expiry, vol = rng.uniform(3 / 365, 2, count), rng.uniform(0.12, 0.8, count)
    strike = 100 * np.exp(vol * np.sqrt(expiry) * rng.uniform(-2, 2, count))
    kind, rate = rng.choice(["c", "p"], count), rng.uniform(0.005, 0.06, count)
    option, market = xd.Option(kind, strike, expiry), xd.Market(100, rate, vol)
    prices = xd.price(option, market, xd.ClosedForm())
    runs = [
        timed(lambda: xd.implied_vol(option, market, prices, threads=1).vol, count),
        timed(lambda: black_scholes.implied_vol(prices, kind, 100.0, strike, expiry, rate), count),
    ]
    first, second = (Run(seconds, float(np.max(abs(vols - vol)))) for vols, seconds in runs)
    return first, second


def comparisons(book: pd.DataFrame, markets: dict[str, Any]) -> Iterator[tuple[str, str, Run, Run]]:
    """The work, the peer, and the two runs."""
    ql100 = theirs(book, peer.finite_differences(100), repeats=3)
    yield "price, tolerance 1e-6", "QL100", ours(book), ql100
    yield "price, tolerance 1e-4", "QL100", ours(book, 1e-4), ql100
    yield "greeks, all five", "QL100 price", our_greeks(book), ql100
    european = book.assign(exercise="european")
    european["price"] = judge.prices(*draws.contracts(european))
    for name, rows in (("", book), (", European", european)):
        yield f"sensitivities{name}", "greeks", our_greeks(rows, xd.sensitivities), our_greeks(rows)
    yield "implied_vol", "QL100 price", our_implied_vols(book), ql100
    for name, terms in markets.items():
        yield f"price, {name}", "QL100, flat", ours_on(*terms), ql100
    yield "price, one option a call", "QL100", one_at_a_time(book), ql100
    no_cash = book[book.dividends == ""]
    yield (
        "price, no cash dividend",
        "QdFp fast",
        ours(no_cash),
        theirs(no_cash, peer.fixed_point, 3),
    )
    large = book.sample(12_000, replace=True, random_state=0)
    yield "two threads, 12,000 rows", "one thread", ours(large, threads=2), ours(large)
    yield "Binomial(4096)", "QuantLib CRR", *classical.binomial()
    yield "MonteCarlo, a step of a 200-date barrier", "NumPy blocks", *classical.monte_carlo()
    yield "MonteCarlo, an American put", "QuantLib MCAmerican", *classical.regression()
    yield "European implied_vol", "pyvolr", *european_implied_vols()


def print_comparisons(book: pd.DataFrame, rounds: int) -> None:
    """A shared machine's speed drifts, so each side keeps its least time of all the rounds."""
    markets = {name: (*terms, judge.prices(*terms)) for name, terms in real_markets(book).items()}
    print("| work | µs | worst error | peer | its µs | its error | ratio |")
    print("|---|---|---|---|---|---|---|")
    for repeats in zip(*[list(comparisons(book, markets)) for _ in range(rounds)], strict=True):
        work, name, *_ = repeats[0]
        sides = zip(*(repeat[2:] for repeat in repeats), strict=True)
        own, other = (min(runs, key=lambda run: run.seconds) for runs in sides)
        print(
            f"| {work} | {own.seconds * 1e6:.4g} | {own.error:.1e}"
            f" | {name} | {other.seconds * 1e6:.4g} | {other.error:.1e}"
            f" | {other.seconds / own.seconds:.3g}× |",
            flush=True,
        )


def print_instruction_sets(arguments: list[str]) -> None:
    print("\n| instruction set | µs at 1e-6 | µs at 1e-4 |\n|---|---|---|", flush=True)
    names = ["avx512", "avx2", "baseline"]
    for name in names[names.index(_core.instruction_set()) :]:
        command = [sys.executable, __file__, *arguments, "--this-instruction-set"]
        subprocess.run(command, env=os.environ | {"EXDIV_ISA": name}, check=True)


def print_scaling(book: pd.DataFrame) -> None:
    print("\n| size | µs an option |\n|---|---|")
    for copies in (10, 100):
        many = pd.concat([book] * copies)
        print(f"| {len(many):,} options | {ours(many).seconds * 1e6:.1f} |")
    puts = xd.Option("put", np.linspace(70, 130, 50), 2, exercise="american")
    for count in (8, 80):
        dividends = [xd.Cash((i + 0.5) * 2 / count, 4 / count) for i in range(count)]
        market = xd.Market(100, 0.04, 0.3, dividends=dividends)
        _, seconds = timed(lambda market=market: xd.price(puts, market, threads=1), 50)
        print(f"| two-year puts, {count} dividends | {seconds * 1e6:.0f} |")


def plot(book: pd.DataFrame, path: Path) -> None:
    from matplotlib.figure import Figure

    sample = book.iloc[:: max(len(book) // 100, 1)]  # QuantLib's finest grid takes a second a row.
    curves = {
        "exdiv, by tolerance": {f"{t:.0e}": ours(sample, t) for t in (1e-4, 1e-5, 1e-6, 1e-7)},
        "QuantLib finite differences, by grid": {
            f"{size}²": theirs(sample, peer.finite_differences(size))
            for size in (50, 100, 200, 400, 800, 1600, 3200)
        },
    }
    figure = Figure(figsize=(7.5, 4.4), layout="constrained")
    axes = figure.add_subplot(xscale="log", yscale="log")
    print(f"\n| {len(sample)} rows | µs | worst error |\n|---|---|---|")
    for label, runs in curves.items():
        points = [(run.seconds * 1e6, run.error) for run in runs.values()]
        axes.margins(x=0.08)
        axes.plot(*zip(*points, strict=True), "o-", label=label)
        for name, point in zip(runs, points, strict=True):
            axes.annotate(name, point, xytext=(6, 4), textcoords="offset points", fontsize=8)
            print(f"| {label.split()[0].strip(',')} {name} | {point[0]:,.0f} | {point[1]:.1e} |")
    axes.axhline(1e-6, color="grey", linestyle=":", label="a hundredth of a cent on $100")
    axes.set(xlabel="microseconds an option, one thread", ylabel="worst error / max(spot, strike)")
    axes.set_title(f"{len(sample)} listed American options")
    axes.grid(alpha=0.3)
    axes.legend(loc="upper right")
    figure.savefig(path, dpi=110)


def load(seed: int | None) -> pd.DataFrame:
    if seed is None:
        return pd.read_csv(LISTED_BOOK).fillna({"dividends": ""})
    book = draws.listed(600, seed)
    return book.assign(price=judge.prices(*draws.contracts(book)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, help="draw a fresh book in place of the reference one")
    parser.add_argument(
        "--plot", type=Path, default="error-against-time.png", help="the plot's file"
    )
    parser.add_argument("--rounds", type=int, default=5, help="of the whole table")
    parser.add_argument("--no-plot", action="store_true", help="it takes about two minutes")
    parser.add_argument("--this-instruction-set", action="store_true", help=argparse.SUPPRESS)
    args = parser.parse_args()
    book = load(args.seed)
    if args.this_instruction_set:
        times = " | ".join(f"{ours(book, t).seconds * 1e6:.1f}" for t in (1e-6, 1e-4))
        print(f"| {_core.instruction_set()} | {times} |")
        return
    print_comparisons(book, args.rounds)
    print_instruction_sets(sys.argv[1:])
    print_scaling(book)
    if not args.no_plot:
        plot(book, args.plot)


if __name__ == "__main__":
    main()
