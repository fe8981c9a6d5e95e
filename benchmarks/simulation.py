"""MonteCarlo: the bias of its regression and of its steps, and the coverage of its intervals."""

from __future__ import annotations

import warnings

import exdiv as xd
import numpy as np
from families import sharp_table


def regression_bias(count: int = 100) -> None:
    """Seeded Bermudan options with dividends, of which half fall on exercise dates."""
    rng, gaps = np.random.default_rng(1), []
    for seed in range(count):
        expiry, size = rng.uniform(0.1, 3), rng.choice([4, 12, 50])
        dates = np.arange(1, size + 1) * expiry / size
        ex_dates = rng.choice(dates, rng.integers(1, 5)) * rng.choice([1, 0.97])
        kind, strike = rng.choice(["call", "put"]), rng.uniform(80, 120)
        option = xd.Option(kind, strike, expiry, exercise=xd.Bermudan(dates))
        market = xd.Market(
            100,
            rng.uniform(-0.01, 0.1),
            rng.uniform(0.1, 0.6),
            dividends=[xd.Cash(time, rng.uniform(0.2, 4)) for time in ex_dates],
            dividend_model=rng.choice(["spot", "escrowed"]),
        )
        found = xd.price(option, market, xd.MonteCarlo(65_536, generator="sobol", seed=seed))
        true = xd.price(option, market)
        if true > 0.1:
            gaps.append(found / true - 1)
    print(f"{len(gaps)} options above 0.1, against Auto on the same dates:", end=" ")
    print(f"mean {np.mean(gaps):.4%}, from {min(gaps):.3%} to {max(gaps):.3%}")


def coverage(seeds: int = 1000) -> None:
    mixed = [xd.Cash(2 / 12, 0.95), xd.Proportional(4 / 12, 0.02), xd.Cash(6 / 12, 0.45)]
    put = xd.Option("put", 55.55, 7 / 12), xd.Market(50, 0.04, 0.25, dividends=mixed)
    barrier = xd.Barrier("down_out", 90, monitoring=50)
    call = xd.Option("call", 100, 1, barrier=barrier), xd.Market(100, 0.05, 0.3)
    for name, contract, paths in [("put", put, 65_536), ("put", put, 60_000), ("call", call, 4096)]:
        true = xd.price(*contract, xd.HighOrder(600, 600))
        for generator in ("philox", "sobol"):
            methods = (xd.MonteCarlo(paths, generator=generator, seed=s) for s in range(seeds))
            runs = [xd.solve(*contract, method) for method in methods]
            errors = np.array([run.price - true for run in runs])
            covered = np.mean(abs(errors) < [1.96 * run.standard_error for run in runs])
            rms = np.sqrt(np.mean(errors**2))
            print(f"{name}, {paths} {generator} paths: error {rms:.1e}, covered {covered:.1%}")


def sharp_tables(count: int = 40) -> None:
    """Steps, dips and spikes in a local volatility. The errors are in standard errors."""
    rng, scores, warned = np.random.default_rng(2), [], 0
    for seed in range(count):
        option = xd.Option(rng.choice(["call", "put"]), rng.uniform(85, 115), rng.uniform(0.2, 1.5))
        market = xd.Market(100, 0.05, sharp_table(rng), dividend_yield=0.02)
        with warnings.catch_warnings(record=True) as said:
            warnings.simplefilter("always")
            found = xd.solve(option, market, xd.MonteCarlo(100_000, seed=seed))
        warned += bool(said)
        if not said:
            scores.append((found.price - xd.price(option, market)) / (found.standard_error + 1e-4))
    print(f"{count} sharp tables: {warned} warned. The rest have a root mean square of", end=" ")
    print(f"{np.sqrt(np.mean(np.square(scores))):.2f}, and at worst {np.abs(scores).max():.1f}")


if __name__ == "__main__":
    regression_bias()
    coverage()
    sharp_tables()
