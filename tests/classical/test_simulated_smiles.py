"""Monte Carlo under a local volatility."""

import exdiv as xd
import numpy as np
import pytest
from scipy import stats

SHARES = np.geomspace(2, 800, 200)
SOBOL = xd.MonteCarlo(8192, generator="sobol")


def assert_agrees(found, true, most, bias=0):
    assert found.price == pytest.approx(true, abs=4 * found.standard_error + bias * true)
    assert found.standard_error < most


def moved(shift, kind, exercise, barrier):
    """A contract on the share plus `shift`."""
    knock, level = barrier or (None, 0)
    terms = knock and xd.Barrier(knock, level + shift, rebate=1)
    return xd.Option(kind, 100 + shift, 1, exercise=exercise, barrier=terms)


@pytest.mark.parametrize(
    "terms",
    [
        ("put", "european", None),
        ("call", "european", ("down_out", 85)),
        ("put", "european", ("up_in", 115)),
        ("call", xd.Bermudan([0.4, 0.7]), None),
    ],
    ids=str,
)
def test_a_shifted_lognormal(terms):
    # With r = q and σ = σ₀ (S + a) / S, S + a is lognormal.
    carry = {"dividend_yield": 0.05, "dividends": "0.4:4"}
    smile = xd.LocalVol([1], SHARES, [0.07 * (SHARES + 200) / SHARES])
    local, flat = xd.Market(100, 0.05, smile, **carry), xd.Market(300, 0.05, 0.07, **carry)
    found, true = xd.solve(moved(0, *terms), local, SOBOL), xd.greeks(moved(200, *terms), flat)
    assert_agrees(found, true.price, 0.03)
    assert found.delta == pytest.approx(true.delta, abs=4 * found.delta_standard_error + 3e-4)
    assert found.gamma == pytest.approx(true.gamma, abs=4 * found.gamma_standard_error + 2e-4)


def test_each_path_follows_the_shifted_lognormal_on_its_own_normals():
    # Only the right term in Z² keeps a path this close.
    market = xd.Market(100, 0, xd.LocalVol([1], SHARES, [0.07 * (SHARES + 200) / SHARES]))
    found = xd.solve(xd.Option("put", 100, 1), market, xd.MonteCarlo(200, keep_paths=200))
    motion = xd.random.normals(200, len(found.times) - 1) @ np.sqrt(np.diff(found.times))
    exact = 300 * np.exp(0.07 * motion - 0.07**2 / 2) - 200
    assert np.sqrt(np.mean((found.paths[:, -1] - exact) ** 2)) < 0.025


@pytest.mark.parametrize("strike", [70, 100, 130])
def test_constant_elasticity(strike):
    # dS = r S dt + δ √S dW has Schroder's (1989) formula in noncentral χ².
    rate, delta = 0.06, 3.0
    k = 2 * rate / (delta**2 * np.expm1(rate))
    x, y = 2 * k * 100 * np.exp(rate), 2 * k * strike
    true = 100 * stats.ncx2.sf(y, 4, x) - strike * np.exp(-rate) * stats.ncx2.cdf(x, 2, y)
    market = xd.Market(100, rate, xd.LocalVol([1], SHARES, [delta / np.sqrt(SHARES)]))
    assert_agrees(xd.solve(xd.Option("call", strike, 1), market, SOBOL), true, 3e-3)


def rough_smile(announcement=1.0):
    """From 60% to 7% within a few deviations, with noise. Row 20 lasts five minutes."""
    times = np.sort(np.append(np.geomspace(1e-3, 0.5, 30), 1e-3 * 500 ** (19 / 29) + 1e-5))
    z = np.linspace(-8, 8, 81)
    values = (0.07 + 0.53 / (1 + np.exp(z + 1))) * np.random.default_rng(1).uniform(
        0.85, 1.15, (31, 81)
    )
    values[20] *= announcement
    return xd.LocalVol(times, 100 * np.exp(0.2 * np.sqrt(times)[:, None] * z), values)


@pytest.mark.parametrize(
    ("option", "announcement", "model"),
    [
        (xd.Option("put", 100, 0.5, barrier=xd.Barrier("down_out", 75)), 1, "spot"),
        (xd.Option("call", 95, 0.5, barrier=xd.DoubleBarrier("out", 85, 112)), 1, "escrowed"),
        (xd.Option("call", 100, 0.1, barrier=xd.Barrier("up_out", 110)), 150, "spot"),
        (xd.Option("put", 105, 0.5, exercise="american"), 1, "spot"),
    ],
)
def test_a_steep_and_rough_smile(option, announcement, model):
    market = xd.Market(
        100, 0.05, rough_smile(announcement), dividends="0.3:3", dividend_model=model
    )
    found = xd.solve(option, market, SOBOL)
    assert_agrees(found, xd.price(option, market, xd.Auto(1e-4)), 0.03, bias=1e-3)


def test_few_steps_are_cut_up_but_keep_their_meaning():
    market = xd.Market(100, 0.05, xd.LocalVol([1], [70, 130], [[0.5, 0.1]]))
    method, dates = xd.MonteCarlo(1000, steps=2, bridge=False), xd.Bermudan([0, 0.5])
    coarse = xd.Option("put", 100, 1, exercise="american", barrier=xd.Barrier("up_out", 110))
    dated = xd.Option(
        "put", 100, 1, exercise=dates, barrier=xd.Barrier("up_out", 110, monitoring=2)
    )
    found = xd.solve(coarse, market, method)
    assert len(found.times) == 129
    assert_agrees(found, xd.price(dated, market, xd.Auto(1e-4)), 0.15)


def test_greeks():
    market = xd.Market(100, 0.05, xd.LocalVol([0.5, 1], [70, 130], [[0.4, 0.15], [0.3, 0.2]]))
    put = xd.Option("put", 100, 1)
    found, true = xd.greeks(put, market, SOBOL), xd.greeks(put, market, xd.Auto(1e-5))
    for greek in ("delta", "gamma", "theta", "vega", "rho"):
        assert getattr(found, greek) == pytest.approx(getattr(true, greek), rel=0.03), greek


def test_bumped_spots_outlive_a_first_row_of_a_second():
    smile = xd.LocalVol([3e-8, 1], [70, 130], [[0.3, 0.15], [0.31, 0.15]])
    put = xd.Option("put", 100, 0.5, barrier=xd.Barrier("down_out", 75))
    market = xd.Market(100, 0.05, smile)
    found, true = xd.solve(put, market, SOBOL), xd.greeks(put, market)
    assert found.delta == pytest.approx(true.delta, abs=4 * found.delta_standard_error)
    assert found.gamma == pytest.approx(true.gamma, abs=4 * found.gamma_standard_error)
    assert found.gamma_standard_error < 5e-3  # A bumped spot that died would move gamma by 0.1.


def cosine_table(low, high, shape):
    shares = np.linspace(low, high, 61)
    return xd.LocalVol([1], shares, [shape(np.pi * (shares - low) / (high - low))])


@pytest.mark.parametrize(
    ("table", "true"),  # from an independent finite-difference solver
    [
        (cosine_table(104, 107, lambda angle: 0.25 - 0.2 * np.sin(angle) ** 2), 9.2851),
        (cosine_table(89, 91, lambda angle: 0.5 + 0.3 * np.cos(angle)), 10.1716),
    ],
    ids=["dip", "step"],
)
def test_detail_that_is_finer_than_a_step(table, true):
    market = xd.Market(100, 0.05, table, dividend_yield=0.02)
    found = xd.solve(xd.Option("call", 100, 1), market, xd.MonteCarlo(40_000))
    assert_agrees(found, true, 0.03)


def test_it_warns_where_the_steps_cannot_follow_the_table():
    market = xd.Market(100, 0.05, xd.LocalVol([1], [70, 70.1], [[0.9, 0.2]]))
    calls = xd.Option("call", 100, [1e-3, 1])
    with pytest.warns(xd.AccuracyWarning, match="1 option.* at index 1"):
        xd.price(calls, market, xd.MonteCarlo(16_384, generator="sobol"))
