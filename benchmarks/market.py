"""A whole market: `fair_values` beside QL100 and on two cores; the command's time and memory."""

from __future__ import annotations

import argparse
import contextlib
import subprocess
import sys
import tempfile
import time
import warnings
from functools import partial
from pathlib import Path

import pandas as pd
import peer
import psutil
from exdiv import chain
from speed import load, theirs
from timing import timed

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from markets import RATE, make_market

_POLL = 0.05  # Seconds between looks at the memory.


def share_inside(rows: pd.DataFrame) -> float:
    """Of the two-sided quotes. One that got no fair value counts as outside."""
    return float(rows["inside"][(rows["bid"] > 0) & (rows["ask"] >= rows["bid"])].mean())


def median_miss(rows: pd.DataFrame, values: pd.Series | None) -> str:
    """Of the fair values from the true ones, over the spot."""
    if values is None:
        return ""
    return f"{((rows['fair_value'] - values.to_numpy()).abs() / rows['spot']).median():.1e}"


def show_speed(args: argparse.Namespace) -> None:
    quotes, dividends, _ = make_market(args.tickers, dirty=True)
    markets = {"synthetic": (chain.read(quotes), RATE, dividends, quotes["value"])}
    if args.quotes:
        markets[Path(args.quotes).name] = (chain.read(args.quotes), args.rate, args.dividends, None)
    book = load(None)
    print(
        "| market | contracts | µs a contract | inside | median miss | QL100, µs | ratio ", end=""
    )
    print("| two cores over one |\n" + "|---" * 8 + "|")
    for name, (quotes, rate, dividends, values) in markets.items():
        fit = partial(chain.fair_values, quotes, rate, dividends)
        rounds = []
        for _ in range(args.rounds):
            ql100 = theirs(book, peer.finite_differences(100)).seconds
            rows, one = timed(partial(fit, threads=1), len(quotes), 1)
            rounds.append((ql100, one, timed(partial(fit, threads=2), len(quotes), 1)[1]))
        ql100, one, two = map(min, zip(*rounds, strict=True))
        print(
            f"| {name} | {len(quotes):,} | {one * 1e6:.0f} | {share_inside(rows):.1%} "
            f"| {median_miss(rows, values)} | {ql100 * 1e6:.0f} | {ql100 / one:.2g}× "
            f"| {one / two:.2f}× |",
            flush=True,
        )


def run_command(arguments: list[str]) -> tuple[float, float, list[float]]:
    """Seconds on the wall and of the processors, and each process's peak megabytes."""
    start, peaks, busy = time.perf_counter(), {}, {}
    command = psutil.Popen([sys.executable, "-m", "exdiv", *arguments], stderr=subprocess.DEVNULL)
    while command.poll() is None:
        with contextlib.suppress(psutil.NoSuchProcess):
            for process in (command, *command.children(recursive=True)):
                peaks[process.pid] = max(peaks.get(process.pid, 0), process.memory_info().rss / 1e6)
                busy[process.pid] = sum(process.cpu_times()[:2])
        time.sleep(_POLL)
    if command.returncode:
        raise SystemExit(f"this failed: exdiv {' '.join(arguments)}")
    return time.perf_counter() - start, sum(busy.values()), list(peaks.values())


def show_scale(command: str, sizes: list[int], flags: list[str]) -> None:
    print("| tickers | contracts | seconds | of the processors | peak MB of each process |")
    print("|---" * 5 + "|")
    for size in sizes:
        quotes, dividends, _ = make_market(size, dirty=True)
        with tempfile.TemporaryDirectory() as folder:
            source, paid, output = (f"{folder}/{name}.parquet" for name in ("in", "paid", "out"))
            quotes.drop(columns="value").to_parquet(source)
            dividends.to_parquet(paid)
            wall, busy, peaks = run_command(
                [command, source, "--rate", str(RATE), "--dividends", paid, "-o", output, *flags]
            )
        memory = ", ".join(f"{peak:.0f}" for peak in peaks)
        print(f"| {size:,} | {len(quotes):,} | {wall:.1f} | {busy:.1f} | {memory} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parts = parser.add_subparsers(dest="part", required=True)
    speed = parts.add_parser("speed", help="`fair_values` in memory, on one core and on two")
    speed.add_argument("quotes", nargs="?", help="a real market's file, besides the synthetic one")
    speed.add_argument("dividends", nargs="?", help="its dividends' file")
    speed.add_argument("--rate", default=RATE, help="for that file")
    speed.add_argument("--tickers", type=int, default=1000, help="of the synthetic market")
    speed.add_argument("--rounds", type=int, default=3)
    text = "the command, from Parquet to Parquet; other flags go to it"
    scale = parts.add_parser("scale", help=text, description=text)
    scale.add_argument("sizes", nargs="*", type=int, default=[500, 5000], metavar="TICKERS")
    scale.add_argument("--command", choices=("surface", "chain"), default="surface")
    args, flags = parser.parse_known_args()
    warnings.simplefilter("ignore", chain.InputWarning)
    if args.part == "scale":
        show_scale(args.command, args.sizes, flags)
    else:
        show_speed(parser.parse_args())


if __name__ == "__main__":
    main()
