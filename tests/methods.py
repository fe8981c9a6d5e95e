"""Every method at a modest size, and contracts that between them use every feature."""

from typing import NamedTuple

import exdiv as xd
import numpy as np

# With the error that each may have on these contracts, as a share of max(spot, strike).
# A simulation is judged by its standard errors instead.
METHODS = {
    "Auto": (xd.Auto(), 1e-6),
    "ClosedForm": (xd.ClosedForm(), 1e-7),
    "Binomial": (xd.Binomial(800, smoothing=True), 1e-4),
    "Trinomial": (xd.Trinomial(800, smoothing=True), 1e-4),
    "HeatEquation": (xd.HeatEquation(200, 4, width=5), 1e-4),
    "HighOrder": (xd.HighOrder(120, 120), 1e-5),
    "MonteCarlo": (xd.MonteCarlo(50_000), None),
}
CASH = "0.25:2;0.75:2"
MIXED = "0.25:2;0.5:1.5%;0.75:1"
DATES = xd.Bermudan([0.25, 0.5, 0.75])
CURVES = {
    "rate": xd.Curve([0.5, 1], [0.02, 0.06]),
    "vol": xd.Curve([0.25, 1], [0.4, 0.25]),
    "dividend_yield": xd.Curve([0.75, 1], [0.03, 0]),
}


class Case(NamedTuple):
    option: xd.Option
    market: xd.Market


def case(kind="put", exercise="european", barrier=None, strike=103, expiry=1, **market):
    usual = {"spot": 100, "rate": 0.05, "vol": 0.3, "dividend_yield": 0.01}
    option = xd.Option(kind, strike, expiry, exercise=exercise, barrier=barrier)
    return Case(option, xd.Market(**(usual | market)))


CASES = {
    "call": case("call"),
    "put, negative rate": case(rate=-0.02),
    "proportional": case("call", dividends="0.25:2%;0.75:3%"),
    "one cash": case("call", dividends="0.5:4"),
    "mixed": case(dividends=MIXED),
    "mixed, escrowed": case(dividends=MIXED, dividend_model="escrowed"),
    "corrected": case("call", dividends=CASH, dividend_model="vol_corrected"),
    "curves": case("call", **CURVES),
    "American": case(exercise="american"),
    "American call, yield": case("call", "american", dividend_yield=0.08),
    "American, two boundaries": case(exercise="american", rate=-0.005, dividend_yield=-0.03),
    "American call, cash": case("call", "american", dividends="0.75:5", dividend_yield=0),
    "American, mixed": case(exercise="american", dividends=MIXED),
    "American call, escrowed": case("call", "american", dividends=CASH, dividend_model="escrowed"),
    "American, proportional": case(exercise="american", dividends="0.5:3%"),
    "Bermudan": case(exercise=DATES),
    "Bermudan call, cash": case("call", DATES, dividends="0.25:2;0.75:5"),
    "down and out": case("call", barrier=xd.Barrier("down_out", 85, rebate=2)),
    "up and out": case(barrier=xd.Barrier("up_out", 120)),
    "up and in": case("call", barrier=xd.Barrier("up_in", 125, rebate=1)),
    "double out": case(barrier=xd.DoubleBarrier("out", 70, 100 / 0.7, rebate=1)),
    "double in": case("call", barrier=xd.DoubleBarrier("in", 80, 125)),
    "on dates": case("call", barrier=xd.Barrier("down_out", 90, rebate=1, monitoring=4)),
    "barrier, cash": case("call", barrier=xd.Barrier("down_out", 85), dividends=CASH),
    "American up and out": case(exercise="american", barrier=xd.Barrier("up_out", 120)),
    "American down and in": case(exercise="american", barrier=xd.Barrier("down_in", 80)),
}


def simulated_greeks(contract, paths=4096, seeds=12, **settings):
    """Each Greek's mean over independent runs, and five standard errors of that mean."""
    runs = [
        xd.greeks(*contract, xd.MonteCarlo(paths, seed=seed, **settings)) for seed in range(seeds)
    ]
    names = ("price", "delta", "gamma", "theta", "vega", "rho")
    samples = {name: [getattr(run, name) for run in runs] for name in names}
    return {n: (np.mean(s), 5 * np.std(s, ddof=1) / np.sqrt(seeds)) for n, s in samples.items()}


def supports(method, contract):
    """A refusal must name a method that can price the contract."""
    try:
        xd.price(*contract, xd.MonteCarlo(8, steps=1) if type(method) is xd.MonteCarlo else method)
    except ValueError as error:
        refusal = str(error)
    else:
        return True
    assert "Auto" in refusal
    return False
