"""Early exercise in Monte Carlo, by regression."""

from dataclasses import replace

import exdiv as xd
import numpy as np
import pytest
from methods import CASES, CASH, CURVES, MIXED, case, simulated_greeks

QUICK = xd.MonteCarlo(16384, generator="sobol")
FIFTY = xd.Bermudan(np.arange(1, 51) / 50)


def assert_a_little_low(found, true, bias):
    noise = 4 * found.standard_error + 1e-4
    assert true * (1 - bias) - noise < found.price < true + noise
    assert noise < 0.012 * true


# The finite-difference column of Table 1 in Longstaff and Schwartz, "Valuing American Options by
# Simulation", Review of Financial Studies 14 (2001): 20% for 1 and 2 years, then 40%.
TABLE_1 = {
    36: (4.478, 4.840, 7.101, 8.508),
    38: (3.250, 3.745, 6.148, 7.670),
    40: (2.314, 2.885, 5.312, 6.920),
    42: (1.617, 2.212, 4.582, 6.248),
    44: (1.110, 1.690, 3.948, 5.647),
}


@pytest.mark.parametrize("spot", TABLE_1)
def test_the_table_of_longstaff_and_schwartz(spot):
    terms = [(0.2, 1), (0.2, 2), (0.4, 1), (0.4, 2)]
    for (vol, expiry), published in zip(terms, TABLE_1[spot], strict=True):
        market, dates = xd.Market(spot, 0.06, vol), 50 * expiry
        put = xd.Option("put", 40, expiry, exercise="american")
        price = xd.price(put, market, xd.MonteCarlo(8192, steps=dates, generator="sobol"))
        assert price == pytest.approx(published, abs=0.008)
        bermudan = xd.Option("put", 40, expiry, exercise=xd.Bermudan(np.arange(dates + 1) / 50))
        assert price == pytest.approx(xd.price(bermudan, market), rel=1e-3)


ON_DATES = {
    "cash": case(exercise=FIFTY, dividends=CASH),
    "escrowed": case(exercise=FIFTY, dividends=MIXED, dividend_model="escrowed"),
    "before an ex-date": CASES["Bermudan call, cash"],
    "before one at expiry": case("call", xd.Bermudan([0.5]), dividends="1:9"),
    "after an ex-date": case(exercise=xd.Bermudan([0.5]), dividends="0.5:9", rate=0.15),
    "ruin": case(exercise=xd.Bermudan([0.5, 0.7]), dividends="0.5:90"),
    "two boundaries": case(exercise=FIFTY, strike=140, rate=-0.03, dividend_yield=-0.1, vol=0.15),
    "curves": case(exercise=FIFTY, dividends=CASH, **CURVES),
    "a jump at the barrier": case(
        exercise=xd.Bermudan(np.arange(1, 51) / 360),
        barrier=xd.Barrier("down_out", 82.5),
        strike=119,
        expiry=50 / 360,
        rate=0.02,
        vol=0.22,
        dividend_yield=0.03,
        dividends="0.075:1.2",
    ),
    "watched on dates": case("put", FIFTY, xd.Barrier("down_out", 85, rebate=1, monitoring=7)),
    "a rebate worth waiting for": case("put", FIFTY, xd.Barrier("down_out", 85, rebate=25)),
    "both sides of a dividend": case(
        "call", xd.Bermudan([0.5]), xd.DoubleBarrier("out", 90, 200), 60, dividends="0.5:8"
    ),
    "knock-in": case("put", FIFTY, xd.Barrier("up_in", 108, rebate=2), rate=0.12, dividends=CASH),
}


@pytest.mark.parametrize("name", ON_DATES)
def test_on_the_same_dates_the_bias_is_under_a_thousandth(name):
    contract, method = ON_DATES[name], replace(QUICK, paths=65536 if name == "knock-in" else 16384)
    assert_a_little_low(xd.solve(*contract, method), xd.price(*contract, xd.Auto(1e-5)), 1e-3)


ANY_TIME = {
    "dividends": CASES["American, mixed"],
    "on the barrier": case("call", "american", xd.Barrier("up_out", 125, rebate=2)),
    "on either": case("call", "american", xd.DoubleBarrier("out", 98, 103), strike=95),
}


@pytest.mark.parametrize(
    ("name", "steps"),
    [("dividends", None), ("on the barrier", 32), ("on either", 32)],
)
def test_steps_stand_for_exercise_at_any_time(name, steps):
    contract = ANY_TIME[name]
    found = xd.solve(*contract, replace(QUICK, steps=steps))
    assert_a_little_low(found, xd.price(*contract, xd.Auto(1e-5)), 4e-3 if steps else 1e-3)
    assert len(found.times) == 1 + (steps or 256)


@pytest.mark.parametrize("upper", [103, 108])
def test_a_martingale_leaves_a_narrow_corridor_within_one_step(upper):
    barrier, chance = xd.DoubleBarrier("out", 98, upper, rebate=5.5), 2 / (upper - 98)
    contract = case("call", "american", barrier, strike=95, rate=0, dividend_yield=0)
    price = xd.price(*contract, replace(QUICK, steps=1))
    assert price == pytest.approx(5.5 + chance * (upper - 95 - 5.5), abs=1e-3)


def test_an_american_option_is_bermudan_on_the_steps():
    method = replace(QUICK, steps=4)
    american = xd.price(*case(exercise="american"), method)
    assert american == pytest.approx(xd.price(*CASES["Bermudan"], method), rel=1e-12)


def test_exercise_today():
    method = xd.MonteCarlo(1000, steps=20)
    assert xd.greeks(*case(exercise="american", strike=170), method) == xd.Greeks(
        70, -1, 0, 0, 0, 0
    )
    waiting = case("put", "american", xd.Barrier("up_in", 300), strike=170)
    assert xd.price(*waiting, method) < 0.01


@pytest.mark.parametrize("strike", [103, 128])
def test_greeks(strike):
    contract = case(exercise=xd.Bermudan(np.arange(11) / 10), strike=strike, dividends="0.85:2")
    true = xd.greeks(*contract)
    assert xd.greeks(*contract, QUICK).price == xd.price(*contract, QUICK)
    # Gamma's bump biases it by under 1%, and theta by ½ σ² S² times that.
    bias = {"gamma": 0.01 * true.gamma, "theta": 4.5 * true.gamma}
    for greek, (found, margin) in simulated_greeks(contract, 8192, generator="sobol").items():
        expected = getattr(true, greek)
        assert found == pytest.approx(expected, abs=margin + bias.get(greek, 0)), greek
        assert margin < 0.1 * abs(expected), greek


def test_implied_vol():
    contract = CASES["Bermudan call, cash"]
    assert xd.implied_vol(*contract, xd.price(*contract), QUICK).vol == pytest.approx(0.3, abs=3e-4)


def test_the_standard_error_is_the_spread_of_the_price():
    runs = [xd.solve(*CASES["Bermudan"], xd.MonteCarlo(500, seed=seed)) for seed in range(100)]
    true = xd.price(*CASES["Bermudan"])
    assert (
        0.75 < np.sqrt(np.mean([((r.price - true) / r.standard_error) ** 2 for r in runs])) < 1.25
    )


def test_noise_does_not_exercise_a_volatile_call():
    call = xd.Option("call", 112, 7, exercise=xd.Bermudan([0.8, 3, 3.4, 3.9, 5.4, 6.8]))
    market = xd.Market(100, 0.08, 0.97, dividends="1:0.5;2.4:2.8;4.6:2.3;5.1:2.2")
    assert_a_little_low(
        xd.solve(call, market, replace(QUICK, steps=1)), xd.price(call, market), 1e-3
    )


def test_years_between_exercise_dates_are_cut_into_steps():
    dates, barrier = xd.Bermudan([1, 1.7, 2.2, 2.7, 6.2]), xd.Barrier("down_out", 25)
    call = xd.Option("call", 122, 6.25, exercise=dates, barrier=barrier)
    market = xd.Market(100, 0.06, 0.85, dividend_yield=0.06)
    found = xd.solve(call, market, replace(QUICK, paths=65536))
    assert_a_little_low(found, xd.price(call, market), 1e-3)
