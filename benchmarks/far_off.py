"""Whether the trees and `HighOrder` warn when they are far off: python benchmarks/far_off.py"""

from __future__ import annotations

import argparse
import warnings
from typing import Any

import exdiv as xd
import numpy as np

FAR_OFF = 1e-3  # of max(spot, strike); a good price is within half of it
METHODS = (xd.Binomial(100), xd.Trinomial(500), xd.HighOrder(60, 60))
FAMILIES = ("ordinary", "rates", "dividend", "volatility")
Contract = tuple[xd.Option, xd.Market]


def draw(rng: np.random.Generator, family: str) -> Contract:
    """An ordinary contract, half of them with a barrier, with one input made extreme."""
    expiry = float(np.exp(rng.uniform(np.log(0.05), np.log(1 if family == "ordinary" else 4))))
    date = expiry * rng.uniform(0.01, 1)
    market: dict[str, Any] = {
        "rate": rng.uniform(0, 0.07),
        "vol": rng.uniform(0.15, 0.55),
        "dividends": f"{date}:{rng.uniform(0, 3)}",
    }
    size = rng.choice([rng.uniform(0.3, 0.9), 0.9])
    changes: dict[str, dict[str, Any]] = {
        "rates": {"rate": rng.choice([-1, 1]) * size},
        "dividend": {"dividends": f"{date}:{110 * size}{rng.choice(['', '%'])}"},
        "volatility": {"vol": size / 0.3},
    }
    market |= changes.get(family, {})
    spread = min(market["vol"] * np.sqrt(expiry), 0.7)
    side, knock = rng.choice(["down", "up"]), rng.choice(["in", "out"])
    level = 100 * np.exp((1 if side == "up" else -1) * spread * rng.uniform(0.3, 1.5))
    barrier = xd.Barrier(f"{side}_{knock}", level, monitoring=12 if rng.random() < 0.25 else None)
    centre = market["rate"] * expiry * rng.choice([0, 1])  # the spot or about the forward
    option = xd.Option(
        rng.choice(["call", "put"]),
        100 * np.exp(centre + spread * rng.uniform(-1, 1)),
        expiry,
        exercise=rng.choice(["european", "american"]),
        barrier=barrier if rng.random() < 0.5 else None,
    )
    return option, xd.Market(100, **market)


def answer(contract: Contract, method: Any) -> tuple[float, bool]:
    """The price, NaN if it is refused, and whether it came with a warning."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", xd.AccuracyWarning)
        try:
            return float(xd.price(*contract, method)), bool(caught)
        except ValueError:
            return np.nan, False


def tally(contracts: list[Contract], method: Any) -> str:
    """Against `Auto`, leaving out what either refuses and what `Auto` is unsure of."""
    prices, warned = np.array([answer(contract, method) for contract in contracts]).T
    truths, unsure = np.array([answer(contract, xd.Auto(1e-5)) for contract in contracts]).T
    scales = np.maximum(100, [option.strike for option, _ in contracts])
    errors = np.where(unsure, np.nan, abs(prices - truths) / scales)
    far, good, silent = errors > FAR_OFF, errors < FAR_OFF / 2, warned == 0
    counts = [str(rows.sum()) for rows in (far, far & silent, good, good & ~silent)]
    return " | ".join([*counts, f"{np.nanmax(errors[silent]):.1e}"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=1000, help="options in each family")
    parser.add_argument("--seed", type=int, default=2026)
    args = parser.parse_args()
    rng = np.random.default_rng(args.seed)
    print("| family | method | far off | silent | good | warned | worst silent error |")
    print("|---" * 7 + "|")
    for family in FAMILIES:
        contracts = [draw(rng, family) for _ in range(args.count)]
        for method in METHODS:
            print(
                f"| {family} | {type(method).__name__} | {tally(contracts, method)} |", flush=True
            )


if __name__ == "__main__":
    main()
