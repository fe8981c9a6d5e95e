"""Critical share prices."""

import exdiv as xd
import numpy as np
import pytest
from scipy.optimize import brentq


def american(kind, expiry=1.0, **terms):
    return xd.Option(kind, 100, expiry, exercise="american", **terms)


def european_value(kind, expiry, spot):
    return xd.price(xd.Option(kind, 100, expiry), xd.Market(spot, 0.05, 0.3), xd.ClosedForm())


@pytest.mark.parametrize(("kind", "root"), [("put", min), ("call", max)])
def test_a_long_option_has_the_perpetual_boundary(kind, root):
    rate, dividend_yield, vol = 0.12, 0.1, 0.3
    power = root(np.roots([vol**2 / 2, rate - dividend_yield - vol**2 / 2, -rate]))
    market = xd.Market(100, rate, vol, dividend_yield=dividend_yield)
    boundary = xd.exercise_boundary(american(kind, 80), market)
    assert boundary.prices[0] == pytest.approx(100 * power / (power - 1), rel=2e-4)
    assert boundary.prices[-1] == pytest.approx(root(100, 100 * rate / dividend_yield))
    assert np.isnan(boundary.far_prices).all()


def test_a_puts_boundary_rises_to_the_strike():
    boundary = xd.exercise_boundary(american("put"), xd.Market(100, 0.05, 0.3))
    assert (boundary.times[0], boundary.times[-1], boundary.prices[-1]) == (0, 1, 100)
    assert np.all(np.diff(boundary.times) > 0)
    assert np.all(np.diff(boundary.prices) > 0)


def test_a_puts_boundary_vanishes_before_a_dividend_and_returns():
    boundary = xd.exercise_boundary(american("put"), xd.Market(100, 0.08, 0.4, dividends="0.6:2"))
    times, prices = boundary.times, boundary.prices
    wait = np.log(1.02) / 0.08  # Interest on the strike for this long is worth the dividend.
    assert np.all(prices[times < 0.59 - wait] > 30)
    assert np.isnan(prices[(times > 0.63 - wait) & (times < 0.6)]).all()
    rest = xd.exercise_boundary(american("put", 0.4), xd.Market(100, 0.08, 0.4))
    assert prices[times == 0.6] == pytest.approx(rest.prices[0], rel=2e-4)


def test_a_call_is_exercised_only_just_before_a_dividend():
    boundary = xd.exercise_boundary(american("call"), xd.Market(100, 0.05, 0.3, dividends="0.7:3"))
    critical = brentq(lambda spot: european_value("call", 0.3, spot - 3) - (spot - 100), 100, 300)
    known = np.isfinite(boundary.prices)
    assert list(boundary.times[known]) == [0.7]
    assert boundary.prices[known] == pytest.approx(critical, rel=1e-6)


def test_a_call_on_a_share_that_pays_nothing_has_none():
    boundary = xd.exercise_boundary(american("call"), xd.Market(100, 0.05, 0.3))
    assert boundary.times.size > 2
    assert np.isnan(boundary.prices).all()


def test_negative_rates_give_two_boundaries():
    terms = {"rate": -0.012, "vol": 0.1, "dividend_yield": -0.03}
    boundary = xd.exercise_boundary(american("put", 5), xd.Market(100, **terms))
    assert boundary.far_prices[-1] == pytest.approx(100 * 0.012 / 0.03)
    far, near = boundary.far_prices[0], boundary.prices[0]
    spots = np.array([0.98 * far, 1.02 * far, 0.99 * near, 1.01 * near])
    premium = xd.price(american("put", 5), xd.Market(spots, **terms), xd.Auto(1e-7)) - (100 - spots)
    assert list(premium > 2e-5) == [True, False, False, True]


def test_a_bermudan_has_a_price_for_each_date():
    option = xd.Option("put", 100, 1, exercise=xd.Bermudan([0, 0.5]))
    boundary = xd.exercise_boundary(option, xd.Market(100, 0.05, 0.3))
    critical = brentq(lambda spot: european_value("put", 0.5, spot) - (100 - spot), 50, 100)
    assert list(boundary.times) == [0, 0.5, 1]
    assert boundary.prices[0] < boundary.prices[1] == pytest.approx(critical, rel=1e-6)


def test_a_knock_out_barrier_closes_the_region():
    option = american("put", barrier=xd.Barrier("down_out", 60))
    boundary = xd.exercise_boundary(option, xd.Market(100, 0.05, 0.3))
    plain = xd.exercise_boundary(american("put"), xd.Market(100, 0.05, 0.3))
    np.testing.assert_allclose(boundary.far_prices, 60)
    assert boundary.prices[0] == pytest.approx(plain.prices[0], rel=2e-4)


def test_what_has_no_boundary_is_refused():
    market = xd.Market(100, 0.05, 0.3)
    with pytest.raises(ValueError, match="European"):
        xd.exercise_boundary(xd.Option("put", 100, 1), market)
    with pytest.raises(ValueError, match="one option"):
        xd.exercise_boundary(american("put", [1, 2]), market)


def test_the_plot_draws_an_instant_as_a_dot():
    figure = pytest.importorskip("matplotlib.figure").Figure()
    market = xd.Market(100, 0.05, 0.3, dividends="0.7:3")
    for kind, marker in [("put", "None"), ("call", "o")]:
        boundary = xd.exercise_boundary(american(kind), market)
        (line,) = boundary.plot(figure.add_subplot()).lines
        assert line.get_marker() == marker
        np.testing.assert_array_equal(line.get_ydata(), boundary.prices)
