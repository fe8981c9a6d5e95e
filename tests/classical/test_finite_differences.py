"""What is particular to `HeatEquation` and `HighOrder`."""

import exdiv as xd
import numpy as np
import pytest
from methods import CASES, case


@pytest.mark.parametrize("name", ["American", "American call, yield", "American, two boundaries"])
@pytest.mark.parametrize("scheme", ["backward_euler", "crank_nicolson"])
def test_projected_sor_and_brennan_schwartz_solve_one_problem(name, scheme):
    direct = xd.solve(*CASES[name], xd.HeatEquation(64, 2, scheme=scheme))
    iterated = xd.solve(
        *CASES[name], xd.HeatEquation(64, 2, scheme=scheme, solver="sor", sor_tolerance=1e-11)
    )
    assert iterated.intervals[0].u == pytest.approx(direct.intervals[0].u, abs=1e-8)
    assert iterated.iterations > direct.iterations == 0


def test_a_whole_ratio_of_steps_is_not_rounded_up():
    contract = case(dividends=[xd.Proportional(5 / 12, 0.01)])
    for steps in (7, 14, 28):
        assert (
            len(xd.solve(*contract, xd.HeatEquation(steps, 0.4)).intervals[1].tau) - 1
            == steps * 5 // 7
        )


@pytest.mark.parametrize(
    "changes", [{"rate": 0.4, "vol": 0.1}, {"dividends": "0.5:60%"}, {"vol": 2}], ids=str
)
@pytest.mark.parametrize("kind", ["call", "put"])
def test_the_domain_keeps_the_spot_when_the_mean_is_far_from_it(kind, changes):
    contract = case(kind, **changes)
    exact = xd.price(*contract, xd.ClosedForm())
    assert xd.price(*contract, xd.HeatEquation(3000, 4)) == pytest.approx(exact, abs=0.02)


@pytest.mark.parametrize("far_boundary", ["asymptote", "linear"])
@pytest.mark.parametrize("name", ["call", "one cash", "American call, cash", "up and in"])
def test_the_whole_grid_is_right_with_either_far_boundary(name, far_boundary):
    option, market = CASES[name]
    found = xd.solve(option, market, xd.HighOrder(200, 200, s_max=600, far_boundary=far_boundary))
    inner = slice(1, -1) if option.barrier else found.shares > 10  # Below, a dividend can ruin.
    exact = xd.greeks(
        option, xd.Market(**(market._arguments() | {"spot": found.shares[inner]})), xd.ClosedForm()
    )
    assert found.values[inner] == pytest.approx(exact.price, abs=5e-5)
    assert found.deltas[inner] == pytest.approx(exact.delta, abs=1e-5)
    assert found.gammas[inner] == pytest.approx(exact.gamma, abs=1e-5)


def test_the_nodes_crowd_around_the_strike_and_the_barrier():
    contract = case(barrier=xd.Barrier("up_out", 160, monitoring=12))
    shares = xd.solve(*contract, xd.HighOrder(200, 50, stretch=1)).shares
    gaps = np.diff(shares)
    narrowest = shares[1:-2][(gaps[1:-1] < gaps[:-2]) & (gaps[1:-1] < gaps[2:])]
    assert narrowest == pytest.approx([103, 160], abs=0.2)


@pytest.mark.parametrize("model", ["spot", "escrowed"])
def test_the_default_grid_follows_a_dividend_that_takes_most_of_the_share(model):
    contract = case(expiry=0.2, vol=0.1, dividends="0.1:99", dividend_model=model)
    exact = xd.price(*contract, xd.ClosedForm())
    assert xd.price(*contract, xd.HighOrder(200, 200)) == pytest.approx(exact, abs=1e-3)


def test_the_default_grid_is_of_fourth_order_on_random_european_options():
    draw = np.random.default_rng(5).uniform
    expiry, vol = 10 ** draw(-1.5, 0.7, 40), draw(0.08, 0.9, 40)
    strike = 100 * np.exp(vol * np.sqrt(expiry) * draw(-1, 1, 40))
    contract = case(
        ["call", "put"] * 20, strike=strike, expiry=expiry, vol=vol, rate=draw(-0.01, 0.08, 40)
    )
    exact = xd.price(*contract, xd.ClosedForm())
    coarse, fine = (abs(xd.price(*contract, xd.HighOrder(n, n)) - exact) for n in (80, 320))
    assert np.all(np.log2(coarse / fine) / 2 > 3.5)


def soon(kind, barrier, amount, days=1, **terms):
    terms = {"strike": 100, "expiry": 0.86, "vol": 0.46, "rate": 0.04, "dividend_yield": 0} | terms
    return case(kind, barrier=barrier, dividends=[xd.Cash(days / 365, amount)], **terms)


@pytest.mark.parametrize(
    "contract",
    [
        soon("call", xd.Barrier("down_out", 99.5), 0.33),
        soon("call", xd.Barrier("down_out", 99.5), 0.33, days=1 / 24),
        soon("call", xd.Barrier("down_in", 97), 2),
        soon("put", xd.Barrier("up_out", 100.5), 0.33),
        soon("call", xd.Barrier("down_out", 99, monitoring=[1 / 365, 0.5]), 0),
        soon("call", None, 4, exercise="american", strike=80, vol=0.25),
    ],
)
def test_the_grid_resolves_a_kink_that_is_near_the_spot_and_soon(contract):
    found, true = xd.solve(*contract, xd.HighOrder(200, 200)), xd.greeks(*contract, xd.Auto(1e-7))
    assert (found.price, found.delta) == pytest.approx((true.price, true.delta), abs=3e-5)
    assert found.gamma == pytest.approx(true.gamma, rel=1e-3)


@pytest.mark.parametrize("eve", [0.02, 0.49])
@pytest.mark.parametrize("barrier", [xd.Barrier("up_in", 115), xd.Barrier("down_in", 90)])
def test_a_knock_in_keeps_its_accuracy_through_an_earnings_day(barrier, eve):
    # With no drift, only the total variance matters.
    terms = {"barrier": barrier, "expiry": 0.5, "rate": 0, "dividend_yield": 0}
    earnings = xd.Curve([eve, eve + 1 / 365, 1], [0.25, 2, 0.25])
    flat = np.sqrt(0.25**2 + (2**2 - 0.25**2) / 365 / 0.5)
    found = xd.price(*case(vol=earnings, **terms), xd.HighOrder(100, 100))
    assert found == pytest.approx(xd.price(*case(vol=flat, **terms), xd.ClosedForm()), abs=1e-5)


@pytest.mark.parametrize(
    ("contract", "method", "message"),
    [
        (
            case(barrier=xd.Barrier("down_out", 95)),
            xd.HeatEquation(4, 0.4),
            "one cell; raise steps to 43",
        ),
        (case(), xd.HeatEquation(4, 1e4, solver="sor", omega=0.01), "SOR did not converge"),
        (case(vol=0.01), xd.HeatEquation(100, 0.4), "too coarse"),
        (case(vol=0.0001), xd.HeatEquation(100, 0.4), "overflows"),
        (case(dividends="0.9999999:1%"), xd.HeatEquation(100, 0.4), "over the limits"),
        (case(dividends=f"{1 - 1 / 8760}:1%"), xd.HeatEquation(200, 0.4), "steps to 35,"),
        (case(), xd.HeatEquation(10**5, 0.4), "keeps every value"),
        (case(), xd.HighOrder(40, 40, s_max=101), "s_max must be above"),
        (case(vol=0.001), xd.HighOrder(40, 40), "raise nodes"),
    ],
)
def test_refusals(contract, method, message):
    with pytest.raises(ValueError, match=message):
        xd.solve(*contract, method)
