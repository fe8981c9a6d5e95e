"""Time and memory of `exdiv chain`, Parquet to Parquet: python benchmarks/chain_scale.py [N...]"""

from __future__ import annotations

import argparse
import multiprocessing
import os
import sys
import tempfile
import time
from pathlib import Path

TICKERS = 50
RATE = 0.04


def write_history(folder: Path, contracts: int) -> None:
    """Daily American chains of 1,000 contracts each, on shares with quarterly dividends."""
    import exdiv as xd
    import numpy as np
    import pandas as pd
    import pyarrow
    import pyarrow.parquet

    days, strike, kind = (
        grid.ravel()
        for grid in np.meshgrid(
            [7, 14, 21, 28, 56, 91, 119, 182, 273, 364],
            np.arange(75.0, 125.0),
            ["call", "put"],
            indexing="ij",
        )
    )
    tickers = [f"T{number:02}" for number in range(TICKERS)]
    dates = pd.bdate_range("2020-01-06", periods=-(-contracts // (TICKERS * len(days))))
    ex_dates = pd.date_range("2020-02-14", dates[-1] + pd.Timedelta(days=500), freq="91D")
    paid = pd.MultiIndex.from_product([tickers, ex_dates], names=["ticker", "ex_date"])
    paid.to_frame(index=False).assign(amount=0.5).to_csv(folder / "dividends.csv", index=False)

    def quotes_on(date: pd.Timestamp) -> pyarrow.Table:
        dividends = [xd.Cash(((ex_date - date).days - 1) / 365, 0.5) for ex_date in ex_dates]
        market = xd.Market(100, RATE, 0.3 - 0.2 * np.log(strike / 100), dividends=dividends)
        option = xd.Option(kind, strike, days / 365, exercise="american")
        mid = xd.price(option, market, xd.Auto(1e-4))
        expiry = date + pd.to_timedelta(days, "D")
        one = pd.DataFrame({"date": date, "expiry": expiry, "kind": kind, "strike": strike})
        one = one.assign(spot=100.0, bid=(0.99 * mid).round(2), ask=(1.01 * mid + 0.01).round(2))
        every = pd.concat([one.assign(ticker=ticker) for ticker in tickers])
        return pyarrow.Table.from_pandas(every, preserve_index=False)

    with pyarrow.parquet.ParquetWriter(folder / "in.parquet", quotes_on(dates[0]).schema) as writer:
        for date in dates:
            table = quotes_on(date).slice(0, contracts)
            writer.write_table(table)
            contracts -= len(table)


def measure(folder: Path, flags: list[str]) -> tuple[float, float, float]:
    """Wall seconds, processor seconds and peak megabytes of the whole process."""
    command = [sys.executable, "-m", "exdiv", "chain", f"{folder}/in.parquet", "--rate", str(RATE)]
    command += ["--dividends", f"{folder}/dividends.csv", "-o", f"{folder}/out.parquet", *flags]
    start = time.perf_counter()
    _, status, usage = os.wait4(os.posix_spawn(sys.executable, command, os.environ), 0)
    if status:
        raise SystemExit("exdiv chain failed")
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
    return time.perf_counter() - start, usage.ru_utime + usage.ru_stime, peak


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, epilog="Other flags go to the command.")
    parser.add_argument("sizes", nargs="*", type=int, default=[100_000, 1_000_000], metavar="N")
    args, flags = parser.parse_known_args()
    for size in args.sizes:
        with tempfile.TemporaryDirectory() as folder:
            # In a process of its own, since a child's peak memory starts from its parent's.
            with multiprocessing.Pool(1) as pool:
                pool.apply(write_history, (Path(folder), size))
            wall, processor, peak = measure(Path(folder), flags)
        print(f"{size:,} contracts: {wall:.1f} s, {processor:.1f} s of CPU, {peak:.0f} MB")


if __name__ == "__main__":
    main()
