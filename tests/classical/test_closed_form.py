"""The formulas against published values, quadrature in high precision, and their own limits."""

import json
import pickle
import subprocess
import sys

import exdiv as xd
import mpmath
import numpy as np
import pandas as pd
import pytest
from books import DATA, contract, read_book
from exdiv import formulas
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, stats

EXACT = xd.ClosedForm()
COURSE = json.loads((DATA / "course_tables.json").read_text())
GREEKS = ("price", "delta", "gamma", "theta", "vega", "rho")


def test_reference_rows_are_right_or_refused():
    book = pd.concat([read_book("published"), read_book("edge_cases")])
    priced = 0
    for _, row in book.iterrows():
        try:
            value = xd.price(*contract(row), EXACT)
        except ValueError as refusal:
            if "use Auto" in str(refusal):
                continue
            raise
        assert abs(value - row.price) <= row.price_uncertainty + 1e-9, row.to_dict()
        priced += 1
    assert priced >= 110


def assert_greeks(option, market, expected):
    found = xd.greeks(option, market, EXACT)
    assert found.price == pytest.approx(expected["price"], abs=1e-12)
    for name in ("delta", "gamma", "theta"):
        assert getattr(found, name) == pytest.approx(expected[name], abs=1e-6), name


@pytest.mark.parametrize("case", COURSE["discrete_dividends"]["binomial"].values())
def test_limits_of_the_course_trees(case):
    dividends = [xd.Cash(t, d) if d else xd.Proportional(t, q) for t, d, q in case["dividends"]]
    market = xd.Market(50, 0.04, 0.25, dividends=dividends, dividend_model="escrowed")
    assert_greeks(xd.Option("put", 55.55, case["T"]), market, case["european_limit"])


def test_limits_of_the_course_grids():
    market = xd.Market(53, 0.04, 0.25, dividends=[xd.Proportional(5 / 12, 0.01)])
    assert_greeks(xd.Option("call", 50, 1), market, COURSE["discrete_dividends"]["fd_exact"])
    option = xd.Option("call", 40, 7 / 12, barrier=xd.Barrier("down_out", 36))
    market = xd.Market(42, 0.04, 0.28, dividend_yield=0.015)
    assert_greeks(option, market, COURSE["barrier"]["closed_form"])


def textbook(sign, spot, strike, expiry, rate, vol):
    if spot <= 0 or expiry == 0:
        return max(sign * (max(spot, 0) - strike * mpmath.exp(-rate * expiry)), 0)
    s = vol * mpmath.sqrt(expiry)
    d1 = (mpmath.log(spot / strike) + rate * expiry) / s + s / 2
    paid = strike * mpmath.exp(-rate * expiry)
    return sign * (spot * mpmath.ncdf(sign * d1) - paid * mpmath.ncdf(sign * (d1 - s)))


@pytest.mark.parametrize(
    ("kind", "exercise", "model", "vol", "time", "amount"),
    [
        ("put", "european", "spot", 0.3, 0.5, 7),
        ("call", "european", "spot", 3.0, 0.1, 60),
        ("put", "european", "spot", 1.5, 0.999, 30),
        ("call", "american", "spot", 0.3, 0.9, 7),
        ("call", "american", "spot", 0.4, 1.0, 3),
        ("call", "american", "escrowed", 0.3, 0.9, 7),
        ("call", "american", "escrowed", 0.3, 0.2, 1),
        ("call", "american", "escrowed", 0.3, 1.0, 7),
    ],
)
def test_one_dividend_against_adaptive_quadrature(kind, exercise, model, vol, time, amount):
    rate, strike, sign = 0.05, 95, 1 if kind == "call" else -1
    escrow = amount if model == "escrowed" else 0
    mean, s = 100 * np.exp(rate * time) - escrow, vol * np.sqrt(time)

    def integrand(z):
        share = mean * np.exp(s * z - s * s / 2) + escrow
        held = float(textbook(sign, share - amount, strike, 1 - time, rate, vol))
        return max(held, share - strike if exercise == "american" else 0) * np.exp(-z * z / 2)

    kinks = (
        np.log((np.array([strike, strike + amount, amount + escrow]) - escrow) / mean) / s + s / 2
    )
    area = integrate.quad(
        integrand, -12, 12, points=kinks.clip(-9, 9), epsabs=1e-11, epsrel=1e-12, limit=200
    )[0]
    market = xd.Market(100, rate, vol, dividends=xd.Cash(time, amount), dividend_model=model)
    value = xd.price(xd.Option(kind, strike, 1, exercise=exercise), market, EXACT)
    assert value == pytest.approx(area * np.exp(-rate * time) / np.sqrt(2 * np.pi), abs=1e-9)


@pytest.mark.parametrize(("rate", "dividend_yield"), [(0.05, 0.01), (-0.03, -0.04), (-0.02, 0.3)])
@pytest.mark.parametrize("level", [80, 115])
def test_rebate_against_the_density_of_the_first_passage(rate, dividend_yield, level):
    distance, drift, vol = np.log(level / 100), rate - dividend_yield - 0.02, 0.2

    def paid(t):
        density = stats.norm.pdf(distance, drift * t, vol * np.sqrt(t)) * abs(distance) / t
        return np.exp(-rate * t) * density

    terms = {"barrier": "down_out" if level < 100 else "up_out", "level": level}
    values = formulas.single_barrier(
        "put", 100, 100, 2, rate, vol, rebate=[0, 1], dividend_yield=dividend_yield, **terms
    )
    assert values[1] - values[0] == pytest.approx(integrate.quad(paid, 0, 2)[0], abs=1e-10)


@pytest.mark.parametrize("rate", [0.06, -0.03])
@pytest.mark.parametrize("vol", [0.1, 0.3, 2.0])
def test_double_barrier_rebates_against_the_sine_series(rate, vol):
    x, width, expiry = np.log(100 / 85), np.log(120 / 85), 1.5
    a, k = 0.01 / vol**2 - 0.5, np.arange(1, 200) * np.pi / width
    decay = rate + vol**2 * (a**2 + k**2) / 2
    ends = 1 - np.cos(k * width) * np.exp(a * width)
    modes = 2 / width * np.exp(-a * x) * np.sin(k * x) * k * ends * np.exp(-decay * expiry)
    root = np.sqrt(a**2 + 2 * rate / vol**2 + 0j)
    for_ever = np.sinh(root * (width - x)) + np.exp(a * width) * np.sinh(root * x)
    for_ever = (np.exp(-a * x) * for_ever / np.sinh(root * width)).real
    expected = [for_ever - np.sum(modes * vol**2 / (2 * decay)), np.sum(modes / (a**2 + k**2))]
    terms = {"barrier": ["out", "in"], "lower": 85, "upper": 120, "rebate": [[0], [1]]}
    values = formulas.double_barrier(
        "call", 100, 100, expiry, rate, vol, dividend_yield=rate - 0.01, **terms
    )
    assert_allclose(values[1] - values[0], expected, rtol=0, atol=1e-12)


CONTRACTS = {
    "yield": ({}, {"dividend_yield": 0.02}),
    "escrowed": ({}, {"dividends": "0.2:2;0.4:1%;0.6:2", "dividend_model": "escrowed"}),
    "spot": ({}, {"dividends": "0.2:1%;0.4:3;0.6:1%", "dividend_yield": 0.01}),
    "american spot": ({"exercise": "american"}, {"dividends": "0.7:3;0.7:1%"}),
    "american escrowed": (
        {"exercise": "american"},
        {"dividends": "0.7:4", "dividend_model": "escrowed"},
    ),
    "down and out": ({"barrier": xd.Barrier("down_out", 85, rebate=2)}, {}),
    "up and in": ({"barrier": xd.Barrier("up_in", 120, rebate=2)}, {}),
    "double": ({"barrier": xd.DoubleBarrier("out", 70, 140, rebate=1)}, {}),
}


def build(name, spot=100.0, rate=0.04, vol=0.25, strike=98.0, kind="call"):
    option, market = CONTRACTS[name]
    return xd.Option(kind, strike, 1, **option), xd.Market(spot, rate, vol, **market)


@pytest.mark.parametrize("name", CONTRACTS)
def test_greeks_agree_with_bumps(name):
    found, bumps = xd.greeks(*build(name), EXACT), np.array([-1, 0, 1])
    for field, base, step, greek in [
        ("vol", 0.25, 1e-5, found.vega),
        ("rate", 0.04, 1e-5, found.rho),
        ("spot", 100, 1e-2, found.delta),
    ]:
        low, middle, high = xd.price(*build(name, **{field: base + step * bumps}), EXACT)
        assert greek == pytest.approx((high - low) / (2 * step), abs=1e-6), field
    assert found.gamma == pytest.approx((high - 2 * middle + low) / step**2, abs=1e-7)


@pytest.mark.parametrize("model", ["spot", "escrowed"])
def test_theta_is_the_passing_of_time_with_curves_too(model):
    def at(now):
        rate = xd.Curve([0.3 - now, 2], [0.02, 0.05])
        vol = xd.Curve([0.6 - now, 2], [0.35, 0.2])
        market = xd.Market(100, rate, vol, dividends=xd.Cash(0.5 - now, 4), dividend_model=model)
        return xd.greeks(xd.Option("call", 95, 1 - now, exercise="american"), market, EXACT)

    assert at(0).theta == pytest.approx((at(1e-5).price - at(-1e-5).price) / 2e-5, abs=1e-6)


def test_curves_act_through_their_averages():
    market = xd.Market(100, xd.Curve([0.5, 1], [0.02, 0.06]), xd.Curve([0.5, 1], [0.1, 0.7]))
    found = xd.greeks(xd.Option("put", 105, 1), market, EXACT)
    flat = formulas.black_scholes_greeks("put", 100, 105, 1, 0.04, 0.5)
    assert found.price == pytest.approx(float(textbook(-1, 100, 105, 1, 0.04, 0.5)), abs=1e-12)
    assert found.vega == pytest.approx(flat.vega * 0.4 / 0.5, rel=1e-12)


def test_greeks_stay_smooth_up_to_the_barrier():
    found = xd.greeks(*build("down and out", spot=85 + np.array([1e-9, 1e-3, 2e-3])), EXACT)
    assert found.delta[0] == pytest.approx((found.price[2] - 2) / 2e-3, abs=1e-4)
    assert_allclose(found.gamma, (found.delta[2] - found.delta[0]) / 2e-3, atol=1e-5)


@pytest.mark.parametrize("name", CONTRACTS)
def test_small_volatility_tends_to_none_and_extremes_stay_finite(name):
    rates = [0.0, 0.04, 0.5] + ([] if "american" in name else [-0.03, -0.5])
    vols = np.array([0, 1e-300, 1e-12, 1e-7, 1e-3, 10])[:, None, None]
    strikes = np.array([1e-3, 90, 110, 1e5])[:, None]
    found = xd.greeks(*build(name, rate=rates, vol=vols, strike=strikes), EXACT)
    assert all(np.isfinite(getattr(found, greek)).all() for greek in GREEKS)
    assert_allclose(
        found.price[1:4], np.broadcast_to(found.price[0], (3, 4, len(rates))), atol=1e-8
    )


@pytest.mark.parametrize("name", CONTRACTS)
def test_certain_outcomes_are_those_of_the_core(name):
    spots = [60, 90, 100, 119, 150] + ([] if "escrowed" in name else [0])
    contract = build(
        name, spot=spots, vol=0.0, kind="call" if "american" in name else [["c"], ["p"]]
    )
    found, expected = xd.greeks(*contract, EXACT), xd.greeks(*contract)
    for greek in GREEKS:
        assert_allclose(getattr(found, greek), getattr(expected, greek), atol=1e-5, err_msg=greek)


@pytest.mark.parametrize("name", CONTRACTS)
def test_a_row_does_not_depend_on_its_batch(name):
    spots = np.array([80, np.nan, 99, 104, 118])
    together = xd.greeks(*build(name, spot=spots), EXACT)
    alone = [xd.greeks(*build(name, spot=spot), EXACT) for spot in spots]
    for greek in GREEKS:
        assert_array_equal(getattr(together, greek), [getattr(row, greek) for row in alone])
        assert_array_equal(np.isnan(getattr(together, greek)), np.isnan(spots))


def test_each_row_has_its_own_schedule_across_blocks():
    schedules = ["", "0.5:2;0.5:1%", "0.5:1%;0.5:1;0.5:1;2:9;0:9"] * 4000
    market = xd.Market(100, 0.0, 0.3, dividends=schedules, dividend_model="escrowed")
    expected = [float(textbook(1, spot, 100, 1, 0, 0.3)) for spot in (100, 97, 97)] * 4000
    assert_allclose(xd.price(xd.Option("call", 100, 1), market, EXACT), expected, rtol=1e-13)
    assert xd.greeks(xd.Option("call", [], 1), xd.Market(1, 0, 1), EXACT).vega.shape == (0,)


@pytest.mark.parametrize("name", [name for name in CONTRACTS if name != "double"])
def test_implied_vol_goes_there_and_back(name):
    vols = np.array([0.12, 0.2])
    option, market = build(name, vol=vols)
    found = xd.implied_vol(option, market, xd.price(option, market, EXACT), EXACT)
    assert_allclose(found.vol, vols, atol=1e-11)


def test_implied_vol_says_why_there_is_none():
    option = xd.Option("call", 90, [1, 1, 1, 1, 0, 1, 1])
    found = xd.implied_vol(option, xd.Market(100, 0), [12, 9, 10, 100, 10, np.nan, np.inf], EXACT)
    assert found.status.tolist() == [
        *("ok", "below_lower_bound", "not_identifiable", "above_upper_bound"),
        *("expired", "missing", "above_upper_bound"),
    ]
    assert np.isnan(found.vol[1:]).all()


def test_a_barrier_price_with_two_volatilities_is_not_identifiable():
    option = xd.Option("call", 105, 1, barrier=xd.Barrier("up_out", 130))
    peak = xd.price(option, xd.Market(100, 0, np.linspace(0.05, 0.3, 2000)), EXACT).max()
    found = xd.implied_vol(option, xd.Market(100, 0), [peak / 2, peak - 1e-7, peak + 1e-4], EXACT)
    assert found.status.tolist() == ["not_identifiable", "not_identifiable", "above_upper_bound"]


@pytest.mark.parametrize(
    ("option", "market", "message"),
    [
        ({"exercise": "american"}, {"dividend_yield": 0.01}, "with a yield.*use Auto"),
        ({"exercise": "american"}, {"dividends": "0.2:1%;0.4:1%"}, "several ex-dates"),
        ({}, {"dividends": ["0.2:1", "0.2:1;0.4:1"]}, r"several dates.*\(at index 1\)"),
        ({}, {"dividends": "0.5:200", "dividend_model": "escrowed"}, "no less than the spot"),
        ({"barrier": xd.Barrier("up_in", 120)}, {"dividends": "0.2:1%"}, "barrier with discrete"),
        (
            {"barrier": xd.Barrier("up_in", 120)},
            {"dividend_yield": xd.Curve([0.5, 1], [0, 0.1])},
            "barrier with curves",
        ),
    ],
)
def test_refusals(option, market, message):
    with pytest.raises(ValueError, match=message):
        xd.price(xd.Option("call", 100, 1, **option), xd.Market(100, 0.03, 0.2, **market), EXACT)


def test_named_formulas_give_published_values():
    # Haug, Haug and Lewis (2003); Oosterlee, Leentvaar and Almendral Vázquez (2004).
    terms = {"time": 0.5, "amount": 7, "exercise": "american"}
    assert formulas.one_dividend("call", 100, 130, 1, 0.06, 0.3, **terms) == pytest.approx(
        3.4595, abs=1e-4
    )
    assert formulas.escrowed("call", 100, 100, 1, 0, 0.3, dividends="0.9:7") == pytest.approx(
        8.3385482, abs=1e-7
    )
    # Haug, The Complete Guide to Option Pricing Formulas.
    assert formulas.roll_geske_whaley(
        80, 82, 1 / 3, 0.06, 0.3, time=0.25, amount=4
    ) == pytest.approx(4.3860, abs=1e-4)
    assert formulas.black_scholes("call", 60, 65, 0.25, 0.08, 0.3) == pytest.approx(
        2.1334, abs=1e-4
    )
    expected = 100 - 2 * np.exp(-0.025) - np.array([90, 110]) * np.exp(-0.05)
    assert_allclose(formulas.parity(100, [90, 110], 1, 0.05, dividends="0.5:2"), expected)


def test_one_period_example_of_the_notes():
    market = formulas.OnePeriod(20, 1.1, 0.9)
    call = market.replicate(1, 0)
    assert (call.price, call.shares, call.bonds) == pytest.approx((0.5, 0.25, -4.5))
    assert (market.probability, *market.state_prices) == pytest.approx((0.5, 0.5, 0.5))
    trade = call.arbitrage([0.95, 0.10, 0.5])
    assert_allclose(trade.options, [-1, 1, 0])
    assert_allclose(trade.shares, [0.25, -0.25, 0])
    assert_allclose(trade.profit, [0.45, 0.40, 0])
    assert pickle.loads(pickle.dumps(market)) == market


def test_one_period_trade_is_riskless_with_interest():
    call = formulas.OnePeriod(20, 1.1, 0.9, rate=0.05).replicate(1, 0)
    assert call.price == pytest.approx(0.719468, abs=1e-6)
    trade = call.arbitrage(1.0)
    at_end = trade.options * np.array([1, 0]) + trade.shares * np.array([22, 18])
    assert_allclose(at_end + trade.cash * np.exp(0.05), 0, atol=1e-14)
    assert trade.profit == pytest.approx(-(trade.options + 20 * trade.shares + trade.cash))


def test_one_period_refuses_a_market_with_an_arbitrage():
    market = formulas.OnePeriod(20, 1.1, [0.9, 1.0])
    assert market.is_arbitrage_free.tolist() == [True, False]
    with pytest.raises(ValueError, match=r"borrowing to buy the share.*at index 1"):
        market.replicate(1, 0)
    with pytest.raises(ValueError, match="up must be above down"):
        formulas.OnePeriod(20, 0.9, 1.1)


def test_scipy_waits_for_the_first_formula():
    code = "import sys, exdiv; exdiv.ClosedForm(); exdiv.formulas; sys.exit('scipy' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)
