"""`HighOrder` with a local volatility."""

import exdiv as xd
import numpy as np
import pytest
from methods import CASH, DATES, MIXED, case
from scipy.stats import ncx2

METHOD = xd.HighOrder(200, 200)
SHARES = np.geomspace(0.01, 1e4, 1500)
LOCAL = ("price", "delta", "gamma", "theta")


@pytest.mark.parametrize("shift", [40, -30])
@pytest.mark.parametrize("exercise", ["european", "american", DATES], ids=str)
@pytest.mark.parametrize(
    ("kind", "barrier"),
    [
        ("put", lambda a: None),
        ("call", lambda a: xd.Barrier("down_out", 85 + a, rebate=1)),
        ("put", lambda a: xd.Barrier("down_in", 80 + a)),
        ("call", lambda a: xd.Barrier("up_in", 120 + a, monitoring=4)),
        ("put", lambda a: xd.DoubleBarrier("out", 70 + a, 130 + a)),
    ],
)
def test_a_shifted_lognormal_share_has_the_shifted_prices(kind, barrier, exercise, shift):
    times, levels = [0.4, 1], np.array([0.25, 0.15])
    rate = xd.Curve([0.6, 1], [0.03, 0.05])
    terms = {"rate": rate, "dividend_yield": rate, "dividends": CASH}
    table = xd.LocalVol(times, SHARES, np.outer(levels, 1 + shift / SHARES).clip(0, 10))
    found = xd.greeks(*case(kind, exercise, barrier(0), vol=table, **terms), METHOD)
    terms |= {"strike": 103 + shift, "spot": 100 + shift, "vol": xd.Curve(times, levels)}
    true = xd.greeks(*case(kind, exercise, barrier(shift), **terms))
    allowed = 1e-3 if exercise == "american" else 1e-4
    for name in LOCAL:
        margin = allowed * (10 if name == "theta" else 1)
        assert getattr(found, name) == pytest.approx(getattr(true, name), abs=margin), name


def constant_elasticity_call(spot, strike, power, vol):
    """Of a year, where dS = vol 100 (S / 100)^power dW (Schroder, 1989)."""
    variance = (vol * (1 - power)) ** 2
    x, y = ((level / 100) ** (2 - 2 * power) / variance for level in (spot, strike))
    degrees = 1 / (1 - power)
    return spot * ncx2.sf(y, degrees + 2, x) - strike * ncx2.cdf(x, degrees, y)


@pytest.mark.parametrize("power", [0.75, 0.5, 0])
@pytest.mark.parametrize("strike", [60, 100, 140])
def test_constant_elasticity_on_the_whole_grid(power, strike):
    table = xd.LocalVol([1], SHARES, (0.25 * (SHARES / 100) ** (power - 1)).clip(0, 10))
    contract = case("call", strike=strike, vol=table, rate=0, dividend_yield=0)
    found = xd.solve(*contract, METHOD)
    assert found.price == pytest.approx(
        constant_elasticity_call(100, strike, power, 0.25), abs=1e-5
    )
    inner = found.shares > 50
    exact = constant_elasticity_call(found.shares[inner], strike, power, 0.25)
    assert found.values[inner] == pytest.approx(exact, abs=1e-4)


def test_the_grid_reaches_as_far_as_a_wing_carries_the_share():
    table = xd.LocalVol([1], [60, 100, 130], [1.5, 0.1, 1.5])
    for kind in ("call", "put"):
        contract = case(kind, barrier=xd.Barrier("up_in", 120), vol=table, expiry=2)
        assert xd.price(*contract, METHOD) == pytest.approx(xd.price(*contract), abs=1e-3)


def fitted(added=0.0):
    """A hundred rough rows, from 7% to 60% within a few deviations, and an announcement."""
    rng = np.random.default_rng(4)
    times = np.sort([*np.geomspace(2e-4, 1, 100), 0.1, 0.1 + 1e-5])
    z = 6 * np.sinh(np.linspace(-1.5, 1.5, 100))
    values = (0.07 + 0.53 / (1 + np.exp(z + 1.8))) * rng.uniform(0.9, 1.1, (len(times), 100))
    values[np.searchsorted(times, 0.1) + 1] = 20
    return xd.LocalVol(times, 100 * np.exp(0.15 * np.outer(np.sqrt(times), z)), values + added)


@pytest.mark.parametrize(
    ("kind", "exercise", "barrier", "model"),
    [
        ("put", "european", xd.Barrier("down_out", 80), "spot"),
        ("call", "european", xd.Barrier("up_in", 110), "escrowed"),
        ("put", "american", xd.Barrier("up_out", 108), "vol_corrected"),
    ],
)
def test_a_rough_steep_table_agrees_with_auto(kind, exercise, barrier, model):
    terms = {"expiry": 0.8, "vol": fitted(), "dividends": MIXED, "dividend_model": model}
    contract = case(kind, exercise, barrier, **terms)
    found = xd.price(*contract, xd.HighOrder(400, 400))
    assert found == pytest.approx(xd.price(*contract, xd.Auto(1e-5)), abs=3e-3)


def test_vega_is_for_a_parallel_shift_of_the_table():
    up, down = (xd.price(*case(vol=fitted(added), expiry=0.2), METHOD) for added in (1e-3, -1e-3))
    vega = xd.greeks(*case(vol=fitted(), expiry=0.2), METHOD).vega
    assert vega == pytest.approx((up - down) / 2e-3, rel=5e-3)


def test_a_step_of_no_size_costs_no_accuracy():
    times = np.linspace(0.01, 1, 100)
    table = xd.LocalVol(times, [100], 0.3 + 1e-12 * np.arange(100)[:, None])
    barrier = xd.Barrier("up_out", 130)
    exact = xd.price(*case("call", barrier=barrier), xd.ClosedForm())
    found = xd.price(*case("call", barrier=barrier, vol=table), METHOD)
    assert found == pytest.approx(exact, abs=1e-5)
