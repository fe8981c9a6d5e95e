"""The default method on curves, dividend models and barriers, and beside exercise boundaries."""

import draws
import exdiv as xd
import judge
import numpy as np
import pytest
from books import GREEK_MARGINS
from exdiv._core import auto
from exdiv._values.results import STATUSES
from exdiv._values.rows import Rows
from families import FAMILIES

ON_GRID = ["curves", "earnings", "escrowed", "barriers", "near_barrier", "near_boundary"]


def scale(option, market):
    return np.maximum(market.spot, option.strike)


@pytest.mark.parametrize("name", [*ON_GRID, "high_yields"])
def test_real_markets_agree_with_a_fine_solve_on_the_general_route(name):
    for option, market in FAMILIES[name](30, 11):
        expected = judge.on_general_route(option, market, 7)
        for tolerance in (1e-4, 1e-6):
            gaps = abs(xd.price(option, market, xd.Auto(tolerance)) - expected)
            assert np.all(gaps <= tolerance * scale(option, market)), (option, market)


@pytest.mark.parametrize("name", [*ON_GRID, "dated_barriers"])
def test_a_row_gives_the_same_bits_alone_and_on_other_threads(name):
    for option, market in FAMILIES[name](20, 12):
        together = xd.price(option, market, threads=1)
        np.testing.assert_array_equal(xd.price(option, market, threads=3), together)
        last = np.arange(len(together)) == len(together) - 1
        assert xd.price(option, judge.only(last, market))[-1] == together[-1]


def test_the_grid_takes_curves_escrows_and_barriers():
    book, curve = draws.listed(50, 13), xd.Curve([0.1, 1], [0.03, 0.05])
    for option, market in [
        draws.contracts(book, rate=curve, dividend_yield=-0.005),
        draws.contracts(book, vol=xd.Curve([0.02, 0.023, 1], [0.3, 1.2, 0.3])),
        draws.contracts(book, dividend_model="escrowed"),
        draws.contracts(book, xd.Barrier("down_out", 80), rate=curve),
        draws.contracts(book, xd.Barrier("up_out", 120, rebate=1, monitoring=12)),
    ]:
        assert np.isfinite(auto.prices_on_grid(Rows(option, market).book(), 1e-4)).all()


def test_holding_on_is_found_just_outside_the_exercise_region():
    barrier = xd.Barrier("down_out", 42.5)
    put = xd.Option("put", 100, 1.71, exercise="american", barrier=barrier)
    greeks = xd.greeks(put, xd.Market(44.2, 0.059, 0.53))
    assert greeks.price == pytest.approx(55.805963, abs=1e-4)
    assert (greeks.gamma, greeks.vega) == pytest.approx((0.0217, 1.36), rel=0.01)
    call = xd.Option("call", 100, 1.66, exercise="american")
    greeks = xd.greeks(call, xd.Market(104.23, 0.04, 0.44, dividend_yield=2.26))
    assert (greeks.price, greeks.delta) == pytest.approx((4.231760, 0.9724), abs=1e-4)


@pytest.mark.parametrize("tolerance", [1e-4, 1e-6])
@pytest.mark.parametrize(("rate", "vol"), [(0.3, 0.3), (0.5, 0.25), (2, 0.4)])
def test_a_long_put_is_the_perpetual_one_on_both_sides_of_its_boundary(rate, vol, tolerance):
    power = 2 * rate / vol**2
    boundary = 100 * power / (power + 1)
    spot = boundary * np.exp(np.linspace(-0.003, 0.012, 8))
    perpetual = np.where(
        spot > boundary, (100 - boundary) * (spot / boundary) ** -power, 100 - spot
    )
    put = xd.Option("put", 100, 30 * vol**2 / rate**2, exercise="american")
    prices = xd.price(put, xd.Market(spot, rate, vol), xd.Auto(tolerance))
    assert np.all(abs(prices - perpetual) <= 100 * tolerance)


def test_a_put_struck_below_its_knock_out_is_worthless():
    put = xd.Option("put", [58, 79], 0.5, exercise="american", barrier=xd.Barrier("down_out", 80))
    assert np.all(xd.price(put, xd.Market(100, 0.04, 0.5, dividends="0.2:1")) < 1e-6)


def test_a_curve_with_a_step_each_day_agrees_with_a_second_method():
    days = np.arange(1, 731) / 365
    rates = 0.02 + 0.04 * np.exp(-days)
    put = xd.Option("put", [80, 100, 125], 2, exercise="american")
    market = xd.Market(100, xd.Curve(days, rates), 0.25, dividends="0.4:0.5;1.4:0.5")
    gaps = abs(xd.price(put, market) - xd.price(put, market, xd.HighOrder(500, 1500)))
    assert np.all(gaps <= 1e-6 * scale(put, market))


@pytest.mark.parametrize("model", ["spot", "escrowed"])
def test_formula_greeks_on_curves_are_those_of_bumps(model):
    def value(vol=0.0, rate=0.0, question=xd.price):
        rates, vols = np.array([0.02, 0.06]) + rate, np.array([0.4, 0.2]) + vol
        dividends = "0.2:3;0.5:2%;0.9:2" if model == "escrowed" else "0.5:2%"
        market = xd.Market(
            100,
            xd.Curve([0.3, 1], rates),
            xd.Curve([0.6, 1], vols),
            dividend_yield=0.01,
            dividends=dividends,
            dividend_model=model,
        )
        return question(xd.Option(["call", "put"], 95, 1), market)

    greeks = value(question=xd.greeks)
    assert greeks.vega == pytest.approx((value(vol=1e-5) - value(vol=-1e-5)) / 2e-5, abs=1e-6)
    assert greeks.rho == pytest.approx((value(rate=1e-5) - value(rate=-1e-5)) / 2e-5, abs=1e-6)


def test_rho_survives_a_bump_that_starts_or_stops_early_exercise():
    call = xd.Option("call", 83.8, 45 / 365, exercise="american")
    rates = np.linspace(0.0045, 0.006, 151)
    market = xd.Market(100, rates, 0.263, dividend_yield=0.003, dividends=f"{42 / 365}:0.75")
    assert np.ptp(xd.greeks(call, market).rho) < 0.05


def test_a_put_that_cheapens_as_volatility_rises_is_not_below_its_lower_bound():
    dividends = [xd.Cash(0.2 + 0.25 * i, 2) for i in range(8)]
    put = xd.Option("put", 100, 2)
    market = xd.Market(100, 0.04, 0.8, dividend_yield=1.0, dividends=dividends)
    price = xd.price(put, market)
    assert price == pytest.approx(85.2749, abs=1e-4)
    assert xd.implied_vol(put, market, price).status == "not_identifiable"  # 0.8, or about 0.9


def test_no_price_of_the_engine_is_out_of_bounds_whatever_the_cash_is_to_the_forward():
    rng = np.random.default_rng(14)
    count = 150
    option = xd.Option(
        "put",
        100 * np.exp(rng.uniform(-0.5, 1.8, count)),
        2,
        exercise=rng.choice(["european", "american"], count),
    )
    cash = np.exp(rng.uniform(np.log(0.1), np.log(3), count))
    market = xd.Market(
        100,
        rng.uniform(0, 0.05, count),
        rng.uniform(0.2, 1.2, count),
        dividend_yield=rng.uniform(0, 1, count),
        dividends=[xd.Cash(0.2 + 0.5 * i, cash) for i in range(4)],
    )
    statuses = xd.implied_vol(option, market, xd.price(option, market)).status
    assert set(statuses) == {"ok", "not_identifiable"}


def test_a_dividend_that_is_about_to_take_the_spot_to_the_boundary_is_resolved():
    spots = np.linspace(66.5, 68, 16)
    put = xd.Option("put", 100, 45 / 365, exercise="american")
    terms = {"dividend_yield": 0.01}
    prices = xd.price(put, xd.Market(spots, 0.049, 0.377, dividends="1e-9:1", **terms))
    paid = xd.price(put, xd.Market(spots - 1, 0.049, 0.377, **terms), xd.Auto(1e-7))
    assert np.all(abs(prices - paid) <= 1e-4)


@pytest.mark.parametrize("terms", [{}, {"rate": xd.Curve([0.1, 1], [0.03, 0.05])}])
def test_one_piece_of_work_gives_what_the_separate_questions_do(terms):
    book = draws.listed(300, 15)
    option, market = draws.contracts(book, **terms)
    mid = xd.price(option, market)
    half_spread = np.resize([0.005, 0.05, 0.5, np.nan], len(book))
    prices = np.stack([mid - half_spread, mid, mid + half_spread])
    (vols, codes), table = (
        xd.Auto()._native().appraise(Rows(option, market).book(), prices, True, 0)
    )
    implied = xd.ImpliedVol(vols.reshape(3, -1), STATUSES[codes].reshape(3, -1))
    greeks = xd.Greeks(*table.reshape(-1, 6).T)
    separate = xd.implied_vol(option, market, prices)
    np.testing.assert_array_equal(implied.status, separate.status)
    np.testing.assert_array_equal(implied.vol[1], separate.vol[1])
    repriced = xd.price(*draws.contracts(book, vol=implied.vol, **terms), xd.Auto(1e-7))
    assert np.nanmax(abs(repriced - prices) / scale(option, market)) <= 1e-6
    expected = xd.greeks(*draws.contracts(book, vol=implied.vol[1], **terms))
    for name, (relative, absolute) in GREEK_MARGINS.items():
        np.testing.assert_allclose(
            getattr(greeks, name), getattr(expected, name), relative, absolute
        )


@pytest.mark.filterwarnings("ignore::exdiv.AccuracyWarning")
def test_a_put_at_the_money_is_worth_nothing_as_its_volatility_vanishes():
    market = xd.Market(100, 0.05, np.geomspace(1e-7, 1e-12, 11))
    prices = xd.price(xd.Option("put", 100, 1, exercise="american"), market)
    assert prices == pytest.approx(np.zeros(11), abs=1e-9)
