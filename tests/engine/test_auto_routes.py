"""The default method's routes against each other, on fresh draws and in awkward places."""

import draws
import exdiv as xd
import judge
import numpy as np
import pytest
from books import market_of, plain_contracts


def general_price(option, row):
    return judge.on_general_route(option, market_of(row), 8)


@pytest.mark.parametrize(
    "book",
    [draws.listed(120, 101), draws.hard(60, 102), draws.wide(120, 103)],
    ids=["listed", "hard", "wide"],
)
def test_the_fast_routes_agree_with_the_general_one(book):
    expected = general_price(plain_contracts(book)[0], book)
    for tolerance in (1e-4, 1e-6):
        prices = xd.price(*plain_contracts(book), xd.Auto(tolerance))
        assert np.all(abs(prices - expected) <= tolerance * np.maximum(book.spot, book.strike))


@pytest.mark.parametrize("tolerance", [1e-4, 1e-6])
@pytest.mark.parametrize("kind", ["call", "put"])
@pytest.mark.parametrize(
    ("rate", "dividend_yield", "vol", "dividends"),
    [
        (0.01, 0.04, 0.47, "0.05:0.4;0.99999:1.9%"),  # minutes before expiry
        (0.001, 0, 0.66, "0.1:2.4;0.9993:0.9;0.9996:2.5;0.9999:1.3"),  # a cluster before expiry
        (0.03, 0.01, 0.4, "0.00001:2;0.5:1"),  # minutes from now
        (0.0165, 0.01, 0.22, "0.96:20"),  # a call's kink beside its boundary
        (-0.01, -0.02, 0.754, "0.02:1;0.27:1;0.52:1;0.77:1"),  # two boundaries for a put
        (-0.01, -0.005, 0.2, "0.97:1"),  # and for a call
        (0.05, -0.03, 0.25, "0.3:1;0.8:1"),  # two for a put, from a negative yield alone
    ],
)
def test_awkward_schedules(tolerance, kind, rate, dividend_yield, vol, dividends):
    row = {
        "spot": 100,
        "rate": rate,
        "dividend_yield": dividend_yield,
        "vol": vol,
        "dividends": dividends,
    }
    strikes = np.array([65, 100, 170])
    for exercise in ("european", "american", xd.Bermudan([0.1, 0.3, 0.5, 0.96])):
        option = xd.Option(kind, strikes, 1, exercise=exercise)
        prices = xd.price(option, market_of(row), xd.Auto(tolerance))
        gaps = abs(prices - general_price(option, row))
        assert np.all(gaps <= tolerance * np.maximum(100, strikes)), exercise


@pytest.mark.parametrize("kind", ["call", "put"])
@pytest.mark.parametrize("dividends", ["", "0.2:1;0.45:1;0.7:1"])
def test_greeks_are_smooth_from_strike_to_strike(kind, dividends):
    option = xd.Option(kind, np.linspace(90, 115, 251), 0.8, exercise="american")
    greeks = xd.greeks(option, xd.Market(100, 0.05, 0.3, dividend_yield=0.01, dividends=dividends))
    # A smooth function's fourth difference over 0.1 is negligible, and noise of size e gives 8 e.
    for name, margin in {
        "delta": 1e-4,
        "gamma": 1e-5,
        "theta": 0.01,
        "vega": 0.01,
        "rho": 0.02,
    }.items():
        assert abs(np.diff(getattr(greeks, name), 4)).max() / 8 < margin, name


@pytest.mark.parametrize("kind", ["call", "put"])
@pytest.mark.parametrize("exercise", ["european", "american"])
def test_no_jump_as_a_dividend_vanishes_and_the_route_changes(kind, exercise):
    option = xd.Option(kind, [[80], [100], [125]], 1, exercise=exercise)
    amounts = np.array([0, 1e-12, 1e-8, 1e-5, 1e-3])
    market = xd.Market(100, 0.05, 0.3, dividend_yield=0.02, dividends=[xd.Cash(0.4, amounts)])
    prices = xd.price(option, market)
    assert np.all(abs(prices - prices[:, :1]) <= 1.1 * amounts + 1e-4)


def test_european_volatility_is_recovered_as_far_as_the_quote_allows():
    rng = np.random.default_rng(5)
    count = 20_000
    expiry, vol = np.exp(rng.uniform(-7, 3, count)), np.exp(rng.uniform(-5, 1, count))
    strike = 100 * np.exp(vol * np.sqrt(expiry) * rng.normal(0, 2, count))
    option = xd.Option(rng.choice(["call", "put"], count), strike, expiry)
    market = xd.Market(100, rng.uniform(-0.02, 0.1, count), vol, dividend_yield=0.01)
    exact = xd.greeks(option, market, xd.ClosedForm())
    implied = xd.implied_vol(option, market, exact.price)
    rounding = 1e-14 * np.maximum(100, strike)
    determined = exact.vega * vol > 1e4 * rounding
    assert determined.mean() > 0.7
    assert set(implied.status[determined]) == {"ok"}
    allowed = 1e-12 + rounding[determined] / exact.vega[determined]
    assert np.all(abs(implied.vol - vol)[determined] <= allowed)


@pytest.mark.parametrize("dividends", ["", "0.5:0.5%", "0.9:0.1"])
@pytest.mark.parametrize("exercise", ["european", "american"])
def test_every_quote_gets_its_status(exercise, dividends):
    market = xd.Market(100, 0.05, dividends=dividends)
    put = xd.Option("put", 130, 1, exercise=exercise)
    floor = xd.price(put, xd.Market(100, 0.05, 0, dividends=dividends))
    statuses = {
        -np.inf: "below_lower_bound",
        -1: "below_lower_bound",
        0: "below_lower_bound",
        floor - 0.01: "below_lower_bound",
        floor: "not_identifiable",
        35: "ok",
        130.01: "above_upper_bound",
        np.inf: "above_upper_bound",
        np.nan: "missing",
    }
    implied = xd.implied_vol(put, market, list(statuses))
    assert list(implied.status) == list(statuses.values())
    assert list(np.isnan(implied.vol)) == [status != "ok" for status in statuses.values()]
    assert (
        xd.implied_vol(xd.Option("put", 130, 0, exercise=exercise), market, 30).status == "expired"
    )
    assert xd.implied_vol(xd.Option("put", np.nan, 1), market, 30).status == "missing"
