"""The binomial tree beside QuantLib's, and the simulation beside NumPy and QuantLib."""

from __future__ import annotations

from typing import Any

import exdiv as xd
import numpy as np
import peer
import QuantLib as ql
from timing import Run, timed


def _american_put(strike: float) -> Any:
    exercise = ql.AmericanExercise(peer.TODAY, peer.date_of(1))
    return ql.VanillaOption(ql.PlainVanillaPayoff(ql.Option.Put, strike), exercise)


def binomial(steps: int = 4096) -> tuple[Run, Run]:
    """An at-the-money American put."""
    put, market = xd.Option("put", 100, 1, exercise="american"), xd.Market(100, 0.05, 0.25)
    exact = xd.price(put, market, xd.Auto(1e-7))

    def quantlib() -> float:
        option = _american_put(100)
        option.setPricingEngine(
            ql.BinomialCRRVanillaEngine(peer.process(100, 0.05, 0, 0.25), steps)
        )
        return float(option.NPV())

    runs = (
        timed(lambda: xd.price(put, market, xd.Binomial(steps), threads=1), 1, 20),
        timed(quantlib, 1),
    )
    ours, theirs = (Run(seconds, abs(price - exact) / 100) for price, seconds in runs)
    return ours, theirs


def regression(paths: int = 100_000, dates: int = 50) -> tuple[Run, Run]:
    """The first put of Longstaff and Schwartz. Errors are against the same exercise dates.

    QuantLib fits its rule on its default of 2,048 paths, and exdiv on 12,496.
    """
    put, market = xd.Option("put", 40, 1, exercise="american"), xd.Market(36, 0.06, 0.2)
    on_dates = xd.Option("put", 40, 1, exercise=xd.Bermudan(np.linspace(0, 1, dates + 1)))
    exact, method = xd.price(on_dates, market), xd.MonteCarlo(paths, steps=dates)

    def quantlib() -> float:
        option = _american_put(40)
        dynamics = peer.process(36, 0.06, 0, 0.2)
        option.setPricingEngine(
            ql.MCAmericanEngine(dynamics, "pr", timeSteps=dates, requiredSamples=paths, seed=1)
        )
        return float(option.NPV())

    runs = timed(lambda: xd.price(put, market, method, threads=1), 1), timed(quantlib, 1, 2)
    ours, theirs = (Run(seconds, abs(price - exact) / 40) for price, seconds in runs)
    return ours, theirs


def monte_carlo(paths: int = 102_400, dates: int = 200, block: int = 256) -> tuple[Run, Run]:
    """A down-and-out call. Times are for one step of one path, and errors are standard errors."""
    spot, strike, level, expiry, rate, dividend_yield, vol = 42, 40, 36, 7 / 12, 0.04, 0.015, 0.28
    option = xd.Option(
        "call", strike, expiry, barrier=xd.Barrier("down_out", level, monitoring=dates)
    )
    market = xd.Market(spot, rate, vol, dividend_yield=dividend_yield)
    method = xd.MonteCarlo(paths, control_variate=False)

    def in_numpy() -> float:
        rng, dt = np.random.default_rng(1), expiry / dates
        logs, payoffs = np.empty((block, dates)), []
        for _ in range(paths // block):
            rng.standard_normal(out=logs)
            logs *= vol * np.sqrt(dt)
            logs += (rate - dividend_yield - 0.5 * vol**2) * dt
            np.cumsum(logs, axis=1, out=logs)
            alive = logs.min(axis=1) > np.log(level / spot)
            payoffs.append(alive * np.maximum(spot * np.exp(logs[:, -1]) - strike, 0))
        return float(np.exp(-rate * expiry) * np.std(payoffs, ddof=1) / np.sqrt(paths))

    _, seconds = timed(lambda: xd.price(option, market, method, threads=1), paths * dates)
    error, their_seconds = timed(in_numpy, paths * dates)
    return Run(seconds, xd.solve(option, market, method).standard_error / spot), Run(
        their_seconds, error / spot
    )
