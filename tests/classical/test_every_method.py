"""One suite over every method and every contract that it supports."""

import functools
import itertools
import pickle
from pathlib import Path

import exdiv as xd
import numpy as np
import pytest
from exdiv._methods import support
from methods import CASES, METHODS, case, simulated_greeks, supports

MIXED_PUT = {
    "kind": "put",
    "strike": 55.55,
    "expiry": 7 / 12,
    "spot": 50,
    "rate": 0.04,
    "vol": 0.25,
}
SUPPORTED = [
    (method, name)
    for method, name in itertools.product(METHODS, CASES)
    if supports(METHODS[method][0], CASES[name])
]


def cases_of(method):
    return [name for owner, name in SUPPORTED if owner == method]


# Early exercise has a bias, and tests of its own.
SIMULATED_EXACTLY = [n for n in cases_of("MonteCarlo") if CASES[n].option.exercise == "european"]


@functools.cache
def truth(name):
    return xd.greeks(*CASES[name], xd.Auto(1e-7))


def observed_order(name, ladder):
    """The slope of log |error| against log size, fitted over a ladder of (size, method)."""
    sizes, methods = zip(*ladder, strict=True)
    errors = [abs(xd.price(*CASES[name], method) - truth(name).price) for method in methods]
    return -np.polyfit(np.log(sizes), np.log(errors), 1)[0], errors[-1]


def sized(method, name):
    """A trinomial tree needs a level on the barrier."""
    option, market = CASES[name]
    if method == "Trinomial" and option.barrier:
        steps = xd.Trinomial.aligned_steps(option, market, 3000)[-1]
        return xd.Trinomial(steps, smoothing=True), 1e-3 if option.barrier.monitoring else 1e-4
    return METHODS[method]


def test_each_method_supports_what_it_should():
    counts = {method: len(cases_of(method)) for method in METHODS}
    everything = len(CASES)
    assert counts == {
        "Auto": everything,
        "HighOrder": everything,
        "Trinomial": everything - 2,
        "Binomial": 15,
        "HeatEquation": 13,
        "MonteCarlo": everything - 1,
        "ClosedForm": 12,
    }


def test_the_docs_hold_the_current_support_table():
    page = (Path(__file__).parents[2] / "docs" / "methods" / "README.md").read_text("utf-8")
    assert support.with_current_table(page) == page


@pytest.mark.parametrize("name", SIMULATED_EXACTLY)
def test_simulated_prices_and_greeks_agree_with_auto(name):
    chosen = xd.MonteCarlo(1000)
    prices = (question(*CASES[name], chosen).price for question in (xd.greeks, xd.solve))
    assert set(prices) == {xd.price(*CASES[name], chosen)}
    for greek, (found, margin) in simulated_greeks(CASES[name], 8192).items():
        true = getattr(truth(name), greek)
        # Gamma's bump is a quarter of a deviation, which biases it and theta by under 1%.
        bias = {"gamma": 0.01 * abs(true), "theta": 0.01 * 450 * abs(truth(name).gamma)}
        assert found == pytest.approx(true, abs=margin + bias.get(greek, 1e-5 * abs(true))), greek


@pytest.mark.parametrize(("method", "name"), [row for row in SUPPORTED if row[0] != "MonteCarlo"])
def test_prices_and_greeks_agree_with_auto(method, name):
    chosen, allowed = sized(method, name)
    found, true = xd.greeks(*CASES[name], chosen), truth(name)
    assert found.price == xd.price(*CASES[name], chosen) == xd.solve(*CASES[name], chosen).price
    assert found.price == pytest.approx(true.price, abs=103 * allowed + 1e-5)
    slack = max(20 * allowed, 1e-3)  # of each Greek's usual size
    for greek, size in {"delta": 0.5, "gamma": 0.05, "theta": 20, "vega": 40, "rho": 50}.items():
        assert getattr(found, greek) == pytest.approx(getattr(true, greek), abs=3 * slack * size), (
            greek
        )


@pytest.mark.parametrize("method", ["HighOrder", "MonteCarlo"])
def test_vega_where_a_volatility_is_too_low_to_bump_down(method):
    # The mean variance is that of a flat 30%, and a parallel shift moves its root by ∫σ / 0.3.
    found = xd.greeks(*case(vol=xd.Curve([0.25, 1], [0.6, 0])), METHODS[method][0])
    flat = xd.greeks(*case(), xd.ClosedForm())
    assert found.vega == pytest.approx(flat.vega * 0.15 / 0.3, rel=1e-3)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", ["proportional", "mixed, escrowed"])
def test_implied_vol_inverts_the_same_method(method, name):
    chosen, _ = METHODS[method]
    found = xd.implied_vol(*CASES[name], xd.price(*CASES[name], chosen), chosen)
    assert found.status == "ok"
    assert found.vol == pytest.approx(0.3, abs=1e-6)


@pytest.mark.parametrize("name", cases_of("Binomial"))
@pytest.mark.parametrize("tree", [xd.Binomial, xd.Trinomial])
def test_trees_are_of_first_order(tree, name):
    # An exercise point's place in its cell makes the error ripple, so its bound is what is checked.
    for steps in (40, 160, 640, 2560, 10240):
        price = xd.price(*CASES[name], tree(steps, smoothing=True))
        assert abs(price - truth(name).price) < 4 / steps


@pytest.mark.parametrize("name", [name for name in CASES if CASES[name].option.barrier])
def test_a_trinomial_barrier_converges_on_aligned_steps(name):
    option, market = CASES[name]
    counts = [xd.Trinomial.aligned_steps(option, market, most)[-1] for most in (100, 800, 6400)]
    order, error = observed_order(name, [(n, xd.Trinomial(n, smoothing=True)) for n in counts])
    # On a date, the level on the barrier counts as wholly beyond it, which is off by half a cell.
    assert order > (0.4 if option.barrier.monitoring else 0.7)
    assert error < (0.05 if option.barrier.monitoring else 5e-3)


@pytest.mark.parametrize("name", cases_of("HeatEquation"))
@pytest.mark.parametrize("scheme", ["forward_euler", "backward_euler", "crank_nicolson"])
def test_the_heat_equation_is_of_second_order_in_space(scheme, name):
    # The strike's place in its cell makes the error ripple, so its bound is what is checked.
    for steps in (16, 64, 256, 1024):
        method = xd.HeatEquation(steps, 0.4, scheme=scheme, width=5)
        assert abs(xd.price(*CASES[name], method) - truth(name).price) < 6 / steps


@pytest.mark.parametrize("name", CASES)
def test_the_stretched_grid_has_its_order(name):
    sizes = np.array([80, 160, 320])
    prices = np.array([xd.price(*CASES[name], xd.HighOrder(n, n)) for n in sizes])
    assert np.all(abs(prices - truth(name).price) < 3 / sizes**2 + 1e-5)
    # A free boundary, or a payoff that jumps at a continuous barrier, leaves second order.
    if not name.startswith("American") and name not in ("up and in", "double in"):
        coarse, fine = abs(np.diff(prices))
        assert np.log2(coarse / fine) > 3.5


@pytest.mark.parametrize("name", SIMULATED_EXACTLY)
@pytest.mark.parametrize("settings", [{"control_variate": False}, {"antithetic": True}], ids=str)
def test_intervals_cover_the_truth_95_percent_of_the_time(name, settings):
    runs = [
        xd.solve(*CASES[name], xd.MonteCarlo(504, seed=seed, **settings)) for seed in range(200)
    ]
    misses = sum(
        abs(run.price - truth(name).price) > 1.96 * run.standard_error + 1e-5 for run in runs
    )
    exact = max(run.standard_error for run in runs) < 1e-6  # The control is the option itself.
    assert misses == 0 if exact else 2 <= misses <= 21  # 10 are expected, give or take 3.1.


@pytest.mark.parametrize(("model", "limit"), [("escrowed", 8.058694), ("spot", 8.098608)])
def test_the_mixed_dividend_put_has_one_limit_in_each_model(model, limit):
    dividends = [xd.Cash(2 / 12, 0.95), xd.Proportional(4 / 12, 0.02), xd.Cash(6 / 12, 0.45)]
    contract = case(**MIXED_PUT, dividend_yield=0, dividends=dividends, dividend_model=model)
    fine = {
        xd.Auto(1e-7): 6e-6,
        xd.HighOrder(200, 200): 2e-6,
        xd.Binomial(28_000): 5e-5,
        xd.Trinomial(28_000): 5e-5,
        xd.MonteCarlo(4_000_000): 1.3e-3,  # three standard errors
    }
    if model == "escrowed":
        fine |= {xd.ClosedForm(): 1e-6, xd.HeatEquation(1000, 4): 2e-5}
    for method, allowed in fine.items():
        assert xd.price(*contract, method) == pytest.approx(limit, abs=allowed), method


@pytest.mark.parametrize("method", METHODS)
def test_rows_are_independent_and_awkward_ones_have_their_limits(method):
    chosen, _ = METHODS[method]
    spot, expiry, vol = (
        [100, np.nan, 90, 90, 0, 110],
        [1, 1, 0, 1, 1, 0.5],
        [0.3, 0.3, 0.3, 0, 0.3, 0.2],
    )
    prices = xd.price(*case(spot=spot, expiry=expiry, vol=vol), chosen, threads=2)
    strike_today = 103 * np.exp(-0.05)
    limits = [np.nan, 13, strike_today - 90 * np.exp(-0.01), strike_today]
    assert prices[1:5] == pytest.approx(limits, nan_ok=True)
    assert prices[5] == xd.price(*case(spot=110, expiry=0.5, vol=0.2), chosen, threads=1)
    assert xd.price(*case(strike=[]), chosen).shape == (0,)


@pytest.mark.parametrize("method", ["Binomial", "Trinomial", "MonteCarlo"])
def test_greeks_that_rounding_would_swamp_are_refused(method):
    with pytest.raises(ValueError, match="rounding swamps"):
        xd.greeks(*case(vol=1e-9, rate=0.01), METHODS[method][0])


@pytest.mark.parametrize("method", METHODS)
def test_methods_and_solutions_pickle(method):
    chosen, _ = METHODS[method]
    for value in (chosen, xd.solve(*CASES["proportional"], chosen)):
        assert pickle.loads(pickle.dumps(value)) == value
        assert repr(value).startswith(type(value).__name__)
