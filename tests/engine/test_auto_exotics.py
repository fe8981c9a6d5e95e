"""The default method on barriers, Bermudan dates, curves and the other dividend models."""

import exdiv as xd
import numpy as np
import pytest
from books import allowance, contract, read_book
from scipy.special import ndtr

DIVIDENDS = "0.2:1.5;0.45:1%;0.7:1.5"


@pytest.mark.parametrize("tolerance", [1e-4, 1e-6, 1e-7])
@pytest.mark.parametrize("name", ["published", "edge_cases"])
def test_every_reference_row_is_right(name, tolerance):
    book = read_book(name)
    prices = np.array([xd.price(*contract(row), xd.Auto(tolerance)) for _, row in book.iterrows()])
    wrong = ~(abs(prices - book.price) <= allowance(book, tolerance))
    assert not wrong.any(), book.assign(ours=prices)[wrong].to_string()


@pytest.mark.parametrize("name", ["listed_book", "hard_book"])
def test_a_barrier_out_of_reach_changes_nothing(name):
    book = read_book(name).iloc[:150]
    barrier = xd.Barrier("up_out", 1e12)
    option = xd.Option(book.kind, book.strike, book.expiry, exercise=book.exercise, barrier=barrier)
    market = xd.Market(
        book.spot, book.rate, book.vol, dividend_yield=book.dividend_yield, dividends=book.dividends
    )
    assert np.all(abs(xd.price(option, market) - book.price) <= allowance(book))


@pytest.mark.parametrize("kind", ["down_out", "down_in", "up_out", "up_in"])
def test_barriers_match_the_formulas_from_tiny_to_huge_volatility(kind):
    draw = np.random.default_rng(4).uniform
    count = 120
    vol, expiry = 10 ** draw(-6, 0.5, count), 10 ** draw(-2, 1, count)
    rate, dividend_yield = draw(-0.03, 0.15, count), draw(0, 0.12, count)
    reach = np.minimum(vol * np.sqrt(expiry) + abs(rate - dividend_yield) * expiry, 2)
    level = 100 * np.exp((-1 if kind.startswith("down") else 1) * reach * draw(0.01, 1.5, count))
    strike = 100 * np.exp(reach * draw(-1, 1, count))
    barrier = xd.Barrier(kind, level, rebate=draw(0, 3, count))
    option = xd.Option(np.resize(["call", "put"], count), strike, expiry, barrier=barrier)
    market = xd.Market(100, rate, vol, dividend_yield=dividend_yield)
    error = xd.price(option, market) - xd.price(option, market, xd.ClosedForm())
    assert np.all(abs(error) <= 1e-6 * np.maximum(100, strike))


@pytest.mark.parametrize("vol", [1e-2, 1e-3, 1e-4])
def test_a_put_under_strong_drift_is_the_perpetual_put(vol):
    power = 2 * 0.05 / vol**2
    boundary = 100 * power / (power + 1)
    perpetual = (100 - boundary) * (boundary / 100) ** power
    greeks = xd.greeks(xd.Option("put", 100, 2, exercise="american"), xd.Market(100, 0.05, vol))
    assert greeks.price == pytest.approx(perpetual, rel=1e-3)
    assert greeks.delta == pytest.approx(-power * perpetual / 100, rel=1e-2)


@pytest.mark.parametrize(("kind", "side"), [("down_out", 1), ("down_in", 1), ("up_out", -1)])
def test_greeks_match_the_formulas_up_to_the_barrier(kind, side):
    level = 100 - 10 * side
    market = xd.Market(level + side * np.geomspace(0.02, 15, 25), 0.05, 0.25, dividend_yield=0.02)
    option = xd.Option("call", 100, 0.5, barrier=xd.Barrier(kind, level, rebate=1))
    ours, exact = xd.greeks(option, market), xd.greeks(option, market, xd.ClosedForm())
    margins = {"delta": 2e-5, "gamma": 2e-5, "theta": 5e-3, "vega": 2e-3, "rho": 2e-3}
    for name, margin in margins.items():
        np.testing.assert_allclose(getattr(ours, name), getattr(exact, name), 0, margin, True, name)


@pytest.mark.parametrize("exercise", ["european", "american"])
def test_greeks_with_dividends_are_smooth_up_to_the_barrier(exercise):
    spots = 115 - np.linspace(4, 1e-6, 21)
    option = xd.Option("put", 100, 1, exercise=exercise, barrier=xd.Barrier("up_out", 115))
    greeks = xd.greeks(option, xd.Market(spots, 0.05, 0.25, dividends=DIVIDENDS))
    step = spots[1] - spots[0]
    for value, slope in [(greeks.price, greeks.delta), (greeks.delta, greeks.gamma)]:
        np.testing.assert_allclose(np.diff(value) / step, (slope[1:] + slope[:-1]) / 2, atol=1e-4)
    for values, margin in [(greeks.gamma, 1e-6), (greeks.vega, 0.01), (greeks.rho, 0.02)]:
        cubic = np.polynomial.Polynomial.fit(spots, values, 3)
        assert abs(values - cubic(spots)).max() < margin
    assert abs(greeks.price[-1]) < 1e-5


def test_a_barrier_is_watched_after_both_dividends_of_one_date():
    """At expiry the share is 0.8 S − 10, so the call pays 0.8 S − 60 where S is above 87.5."""
    market = xd.Market(100, 0.05, 0.3, dividends="1:20%;1:10")
    option = xd.Option("call", 50, 1, barrier=xd.Barrier("down_out", 60, monitoring=1))
    d2 = (np.log(100 / 87.5) + 0.05) / 0.3 - 0.15
    exact = 80 * ndtr(d2 + 0.3) - 60 * np.exp(-0.05) * ndtr(d2)
    assert xd.price(option, market) == pytest.approx(exact, abs=1e-4)


def test_an_american_knock_in_is_not_the_plain_option_less_the_knock_out():
    """Below the exercise boundary, a down-and-in put is exercised as soon as it exists."""
    market = xd.Market(100, 0.08, 0.2)
    put = {"kind": "put", "strike": 100, "expiry": 1, "exercise": "american"}
    knock_in = xd.price(xd.Option(**put, barrier=xd.Barrier("down_in", 70)), market)
    touch = xd.Option("put", 1, 1, barrier=xd.Barrier("down_out", 70, rebate=30))
    assert knock_in == pytest.approx(xd.price(touch, market, xd.ClosedForm()), abs=1e-4)
    knock_out = xd.price(xd.Option(**put, barrier=xd.Barrier("down_out", 70)), market)
    assert knock_in + knock_out > xd.price(xd.Option(**put), market) + 0.5


def test_a_barrier_price_gives_back_its_volatility():
    vols = np.array([0.08, 0.3, 0.9])
    option = xd.Option("put", 100, 1, barrier=xd.Barrier("down_in", 90))
    prices = xd.price(option, xd.Market(100, 0.05, vols, dividends=DIVIDENDS))
    implied = xd.implied_vol(option, xd.Market(100, 0.05, dividends=DIVIDENDS), prices)
    assert set(implied.status) == {"ok"}
    np.testing.assert_allclose(implied.vol, vols, atol=1e-5)


def test_a_barrier_price_with_two_volatilities_is_not_identifiable():
    option = xd.Option("call", 105, 1, barrier=xd.Barrier("up_out", 125))
    low, peak, high = xd.price(option, xd.Market(100, 0.02, [0.02, 0.1, 0.5], dividends=DIVIDENDS))
    assert max(low, high) < peak / 2
    implied = xd.implied_vol(
        option, xd.Market(100, 0.02, dividends=DIVIDENDS), [peak / 2, 3 * peak]
    )
    assert list(implied.status) == ["not_identifiable", "above_upper_bound"]


def test_thousands_of_dates_stay_stable():
    """The limit is the continuous barrier moved by 0.5826 σ √Δt (Broadie, Glasserman and Kou)."""
    market, dates = xd.Market(100, 0.05, 0.3), 2100
    dated = xd.Option("call", 100, 1, barrier=xd.Barrier("down_out", 80, monitoring=dates))
    moved = xd.Barrier("down_out", 80 * np.exp(-0.5826 * 0.3 / np.sqrt(dates)))
    limit = xd.price(xd.Option("call", 100, 1, barrier=moved), market, xd.ClosedForm())
    assert xd.price(dated, market, xd.Auto(1e-4)) == pytest.approx(limit, abs=1e-3)


def test_too_many_dates_are_refused():
    option = xd.Option("call", 100, 1, barrier=xd.Barrier("down_out", 80, monitoring=20_001))
    market = xd.Market(100, 0.05, 0.3, dividends="0.5:1", dividend_model="vol_corrected")
    with pytest.raises(ValueError, match="at most 20000 dates"):
        xd.price(option, market)


def test_a_tolerance_out_of_reach_gives_a_warning():
    option = xd.Option("put", 100, 10, barrier=xd.Barrier("up_out", 1e6))
    with pytest.warns(xd.AccuracyWarning):
        xd.price(option, xd.Market(100, -2, 0.3, dividend_yield=-2))
