"""Barrier options with cash dividends, beside QuantLib: python benchmarks/barrier.py"""

from __future__ import annotations

import time

import exdiv as xd
import numpy as np
import pandas as pd
import peer
import QuantLib as ql

SPOT, STRIKE, EXPIRY, RATE, VOL = 100.0, 100.0, 1.0, 0.05, 0.3
DIVIDENDS = f"{60 / 365}:2;{240 / 365}:2"
CONTRACTS = (("call", "down_out", 88.0), ("put", "up_out", 118.0), ("call", "up_out", 140.0))
GRIDS = (100, 200, 400, 800, 1600, 3200, 6400)  # as many steps as nodes
BARRIER_TYPES = {"down_out": ql.Barrier.DownOut, "up_out": ql.Barrier.UpOut}

Result = tuple[list[float], list[float]]  # for each contract, the price and the processor seconds


def exdiv_prices(tolerance: float, copies: int = 100) -> Result:
    market = xd.Market(SPOT, RATE, VOL, dividends=DIVIDENDS)
    prices, seconds = [], []
    for kind, knock, level in CONTRACTS:
        option = xd.Option(kind, np.full(copies, STRIKE), EXPIRY, barrier=xd.Barrier(knock, level))
        start = time.process_time()
        prices.append(np.ravel(xd.price(option, market, xd.Auto(tolerance), threads=1))[0])
        seconds.append((time.process_time() - start) / copies)
    return prices, seconds


def quantlib_prices(size: int) -> Result:
    dynamics, dividends = peer.process(SPOT, RATE, 0.0, VOL), peer.cash_dividends(DIVIDENDS)
    prices, seconds = [], []
    for kind, knock, level in CONTRACTS:
        payoff = ql.PlainVanillaPayoff(ql.Option.Call if kind == "call" else ql.Option.Put, STRIKE)
        exercise = ql.EuropeanExercise(peer.date_of(EXPIRY))
        option = ql.BarrierOption(BARRIER_TYPES[knock], level, 0.0, payoff, exercise)
        option.setPricingEngine(ql.FdBlackScholesBarrierEngine(dynamics, dividends, size, size))
        start = time.process_time()
        prices.append(option.NPV())
        seconds.append(time.process_time() - start)
    return prices, seconds


def measure() -> pd.DataFrame:
    """The milliseconds and the error of each pricer on each contract."""
    runs = {f"exdiv {tolerance:.0e}": exdiv_prices(tolerance) for tolerance in (1e-4, 1e-6)}
    runs |= {f"QuantLib {size} x {size}": quantlib_prices(size) for size in GRIDS}
    reference, _ = exdiv_prices(1e-7, copies=1)
    rows = [
        (f"{knock} {kind}", pricer, 1e3 * seconds[i], abs(prices[i] - reference[i]))
        for i, (kind, knock, _) in enumerate(CONTRACTS)
        for pricer, (prices, seconds) in runs.items()
    ]
    return pd.DataFrame(rows, columns=["contract", "pricer", "ms", "error"])


def verdict(rows: pd.DataFrame) -> str:
    """The default tolerance against QuantLib's smallest grid that is as accurate."""
    ours, theirs = rows.iloc[1], rows.iloc[2:]
    enough = theirs[theirs.error <= ours.error]
    rival = enough.iloc[0] if len(enough) else theirs.iloc[-1]
    accuracy = "the first as accurate" if len(enough) else "which is still less accurate"
    return (
        f"{ours.pricer} is {rival.ms / ours.ms:,.0f} times faster than {rival.pricer}, {accuracy}"
    )


def main() -> None:
    print("One thread. Errors are in money, against exdiv at a tolerance of 1e-7.")
    formats = {"ms": "{:.3f}".format, "error": "{:.1e}".format}
    for contract, rows in measure().groupby("contract", sort=False):
        print(f"\n{contract}")
        print(rows.drop(columns="contract").to_string(index=False, formatters=formats))
        print(verdict(rows))


if __name__ == "__main__":
    main()
