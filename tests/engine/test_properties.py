"""What must hold for any input, by every method, within that method's error."""

import exdiv as xd
import numpy as np
import pytest
from hypothesis import HealthCheck, assume, given, settings
from hypothesis import strategies as st
from methods import METHODS, case, simulated_greeks

seeded = settings(
    max_examples=25,
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
every_method = pytest.mark.parametrize("method", METHODS)


@st.composite
def terms(draw):
    expiry = draw(st.floats(0.02, 3))
    dividend = st.tuples(st.floats(0.01, 0.9), st.floats(0.1, 4), st.booleans())
    dividends = [
        xd.Cash(when * expiry, size) if cash else xd.Proportional(when * expiry, size / 100)
        for when, size, cash in draw(st.lists(dividend, max_size=3))
    ]
    return {
        "kind": draw(st.sampled_from(["call", "put"])),
        "strike": draw(st.floats(60, 150)),
        "expiry": expiry,
        "rate": draw(st.floats(-0.03, 0.12)),
        "dividend_yield": draw(st.just(0) | st.floats(-0.02, 0.08)),
        "vol": draw(st.floats(0.08, 0.7)),
        "dividends": dividends,
        "dividend_model": draw(st.sampled_from(["spot", "escrowed"])),
    }


def sized(method, given):
    if method == "MonteCarlo" and given.get("exercise", "european") != "european":
        return xd.MonteCarlo(4096, steps=10)
    return METHODS[method][0]


def ask(question, method, given, *quotes, **changes):
    """Skips what the method refuses, and the heat equation where exp(ax) is too steep for it."""
    steepness = abs(given["rate"] - given["dividend_yield"]) / given["vol"] ** 2
    assume(method != "HeatEquation" or steepness < 4)
    try:
        return question(*case(**(given | changes)), *quotes, sized(method, given | changes))
    except ValueError as error:
        refusal = str(error)
    assert "Auto" in refusal
    return assume(False)


def slack(method, given, *changes):
    """For a sum of the prices with each of the changes.

    Twice the method's error at the largest strike, and more for wide markets. A simulation gets
    four of each price's standard errors, and a tenth of a cent for paths too rare to be drawn.
    """
    if method != "MonteCarlo":
        return 150 * 4 * METHODS[method][1]
    return 1e-3 + 4 * sum(ask(xd.solve, method, given | c).standard_error for c in changes)


def moving_part(given):
    """The spot less any escrow."""
    if given["dividend_model"] == "spot":
        return 100
    shares = [d for d in given["dividends"] if isinstance(d, xd.Proportional)]
    return 100 * forward_today(given) / forward_today(given | {"dividends": shares})


def forward_today(given):
    share, time = 100, 0
    carry = given["rate"] - given["dividend_yield"]
    for dividend in sorted(given["dividends"], key=lambda d: (d.time, isinstance(d, xd.Cash))):
        share *= np.exp(carry * (dividend.time - time)) * (1 - getattr(dividend, "fraction", 0))
        share, time = share - getattr(dividend, "amount", 0), dividend.time
    return share * np.exp(carry * (given["expiry"] - time) - given["rate"] * given["expiry"])


@every_method
@seeded
@given(terms())
def test_parity_and_bounds(method, given):
    assume(
        given["vol"] ** 2 * given["expiry"] < 0.3 or given["dividend_model"] == "escrowed"
    )  # no ruin
    call, put = ask(xd.price, method, given, kind=["call", "put"])
    share, strike = forward_today(given), given["strike"] * np.exp(-given["rate"] * given["expiry"])
    margin = slack(method, given, {"kind": "call"}, {"kind": "put"})
    assert call - put == pytest.approx(share - strike, abs=margin)
    assert 0 <= call <= share + margin
    assert 0 <= put <= strike + margin


@pytest.mark.parametrize("method", [name for name in METHODS if name != "ClosedForm"])
@seeded
@given(terms())
def test_more_rights_are_worth_more(method, given):
    dates = xd.Bermudan(given["expiry"] * np.array([0.3, 0.6]))
    rights = [{"exercise": exercise} for exercise in ("european", dates, "american")]
    european, bermudan, american = (ask(xd.price, method, given | right) for right in rights)
    assert european <= bermudan + slack(method, given, *rights[:2])
    assert bermudan <= american + slack(method, given, *rights[1:])
    assert american >= xd.price(*case(**(given | {"expiry": 0}))) - 1e-12


@pytest.mark.filterwarnings("ignore:.*far off")  # A tree's misplaced barrier cancels in the sum.
@pytest.mark.parametrize("method", ["Auto", "ClosedForm", "Trinomial", "HighOrder", "MonteCarlo"])
@seeded
@given(terms(), st.sampled_from([("down", 80), ("up", 125)]), st.sampled_from([None, 6]))
def test_in_and_out_make_the_plain_option(method, given, side, monitoring):
    if method == "ClosedForm":
        given, monitoring = given | {"dividends": []}, None
    barriers = [
        {"barrier": xd.Barrier(f"{side[0]}_{knock}", side[1], monitoring=monitoring)}
        for knock in ("in", "out")
    ]
    both = sum(ask(xd.price, method, given | barrier) for barrier in barriers)
    margin = slack(method, given, {}, *barriers)
    assert both == pytest.approx(ask(xd.price, method, given), abs=margin)


@every_method
@seeded
@given(terms(), st.booleans())
def test_prices_are_monotone_and_convex_in_the_strike(method, given, american):
    given = given | {"exercise": "american" if american and method != "ClosedForm" else "european"}
    strikes = np.linspace(70, 140, 6)
    prices = ask(xd.price, method, given, strike=strikes)
    margin = slack(method, given, *({"strike": strike} for strike in strikes[1::2]))
    assert np.all(np.diff(prices) * (1 if given["kind"] == "put" else -1) >= -margin)
    assert np.all(np.diff(prices, 2) >= -margin)


@every_method
@seeded
@given(terms(), st.sampled_from([2.0**-12, 2.0**10]))
def test_prices_scale_with_money(method, given, factor):
    dividends = [
        xd.Cash(d.time, factor * d.amount) if isinstance(d, xd.Cash) else d
        for d in given["dividends"]
    ]
    scaled = ask(
        xd.price,
        method,
        given,
        spot=100 * factor,
        strike=given["strike"] * factor,
        dividends=dividends,
    )
    assert scaled / factor == pytest.approx(ask(xd.price, method, given), abs=1e-8)


@every_method
@seeded
@given(terms())
def test_greeks_agree_with_bumps_of_the_default_method(method, given):
    def slope(name, middle, bump):
        up, down = xd.price(
            *case(**(given | {name: [middle + bump, middle - bump]})), xd.Auto(1e-7)
        )
        return (up - down) / (2 * bump)

    root_time = np.sqrt(given["expiry"])
    if method == "MonteCarlo":
        paths = 4096
        noisy, allowed = simulated_greeks(case(**given), paths), 1e-4
        # Gamma estimates a second difference, over paths^(−1/7) deviations of what moves.
        step = moving_part(given) * min(given["vol"] * root_time, 1) * paths ** (-1 / 7)
        prices = xd.price(*case(**given, spot=[100 - step, 100, 100 + step]), xd.Auto(1e-7))
        gamma, noise = noisy["gamma"]
        assert gamma * step**2 == pytest.approx(np.diff(prices, 2)[0], abs=noise * step**2 + 4e-4)
    else:
        found, allowed = ask(xd.greeks, method, given), max(1e-3, 30 * METHODS[method][1])
        noisy = {greek: (getattr(found, greek), 0) for greek in ("delta", "vega", "rho")}
    for greek, true, size in [
        ("delta", slope("spot", 100, given["vol"] * root_time), 1),
        ("vega", slope("vol", given["vol"], 2e-3), 400 * root_time),
        ("rho", slope("rate", given["rate"], 1e-3), 100 * root_time),
    ]:
        value, noise = noisy[greek]
        assert value == pytest.approx(true, abs=noise + allowed * size), greek


@every_method
@seeded
@given(terms(), st.booleans())
def test_implied_vol_goes_there_and_back(method, given, american):
    given = given | {"exercise": "american" if american and method != "MonteCarlo" else "european"}
    assume(xd.greeks(*case(**given)).vega > 5)
    price = ask(xd.price, method, given)
    found = ask(xd.implied_vol, method, given, price)
    assert found.status == "ok"
    assert found.vol == pytest.approx(given["vol"], abs=1e-4)


@every_method
@seeded
@given(terms())
def test_no_jump_as_a_dividend_shrinks_to_nothing(method, given):
    tiny = [*given["dividends"], xd.Cash(0.5 * given["expiry"], 1e-9)]
    with_it = ask(xd.price, method, given, dividends=tiny)
    margin = slack(method, given, {}, {"dividends": tiny})
    assert with_it == pytest.approx(ask(xd.price, method, given), abs=margin)
