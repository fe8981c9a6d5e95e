"""`LocalVol` in `Auto`, and the market of a surface."""

import pickle
from dataclasses import astuple, replace

import exdiv as xd
import numpy as np
import pytest
from exdiv import chain
from exdiv._studies import studies
from families import sharp_table
from scipy.stats import ncx2
from surfaces import TODAY, jumping, made_chain, ssvi

pytestmark = pytest.mark.filterwarnings("ignore::exdiv.chain.InputWarning")
SHARES = np.geomspace(2, 5000, 300)
STRIKES = np.array([80.0, 100.0, 125.0])
SHIFT = 40
VOLS = xd.Curve([0.1, 0.102, 0.25, 0.4, 0.55, 1], [0.2, 0.9, 0.15, 0.25, 0.1, 0.2])
CARRY = xd.Curve([0.2, 0.45, 1], [0.06, -0.01, 0.04])


def shifted_markets(vols):
    """With no drift, S + SHIFT is lognormal in the first market, and is the share of the second."""
    terms = {"dividend_yield": CARRY, "dividends": "0.3:2"}
    table = xd.LocalVol(vols.times, SHARES, np.outer(vols.values, 1 + SHIFT / SHARES).clip(0, 10))
    return xd.Market(100, CARRY, table, **terms), xd.Market(100 + SHIFT, CARRY, vols, **terms)


BARRIERS = {
    "none": lambda shift: None,
    "down_out": lambda shift: xd.Barrier("down_out", 85 + shift, rebate=1),
    "up_in": lambda shift: xd.Barrier("up_in", 120 + shift, rebate=1),
    "dated": lambda shift: xd.Barrier("up_out", 130 + shift, monitoring=4),
    "double": lambda shift: xd.DoubleBarrier("out", 70 + shift, 140 + shift),
}


@pytest.mark.parametrize("vols", [xd.Curve([1], [0.2]), VOLS], ids=["steady", "changing"])
@pytest.mark.parametrize("exercise", ["european", "american", xd.Bermudan([0.2, 0.5])], ids=str)
@pytest.mark.parametrize("barrier", BARRIERS)
def test_a_shifted_lognormal_gives_the_shifted_prices(vols, exercise, barrier):
    def option(shift):
        terms = {"exercise": exercise, "barrier": BARRIERS[barrier](shift)}
        return xd.Option([["call"], ["put"]], STRIKES + shift, 0.7, **terms)

    local, lognormal = shifted_markets(vols)
    errors = xd.price(option(0), local) - xd.price(option(SHIFT), lognormal, xd.Auto(1e-7))
    assert np.abs(errors / np.maximum(STRIKES, 100)).max() < 2e-6


def constant_elasticity_call(strike, years, rate, dividend_yield, vol, beta):
    """Schroder's formula, for dS = (r − q) S dt + vol × 100 × (S / 100)^beta dW from 100."""
    drift, power = rate - dividend_yield, 2 * (1 - beta)
    variance = vol**2 * -np.expm1(-power * drift * years) / (power * drift) * (1 - beta) ** 2
    level = (strike / 100 * np.exp(-drift * years)) ** power / variance
    share = 100 * np.exp(-dividend_yield * years) * ncx2.sf(level, 2 / power + 2, 1 / variance)
    return share - strike * np.exp(-rate * years) * ncx2.cdf(1 / variance, 2 / power, level)


@pytest.mark.parametrize("beta", [0.9, 0.5, 0.0])
@pytest.mark.parametrize(
    ("years", "vol", "rate"), [(0.05, 0.2, 0.05), (2, 0.25, 0.05), (3, 0.02, 0.3)]
)
def test_constant_elasticity_matches_its_formula(beta, years, vol, rate):
    table = xd.LocalVol(1, SHARES, np.minimum(vol * (SHARES / 100) ** (beta - 1), 10))
    strikes = 100 * np.exp((rate - 0.01) * years + vol * np.sqrt(years) * np.array([-2, 0, 1]))
    prices = xd.price(
        xd.Option("call", strikes, years), xd.Market(100, rate, table, dividend_yield=0.01)
    )
    errors = prices - constant_elasticity_call(strikes, years, rate, 0.01, vol, beta)
    assert np.abs(errors / np.maximum(strikes, 100)).max() < 1e-6


def test_the_greeks_hold_the_table_fixed_and_vega_shifts_it():
    local, lognormal = shifted_markets(VOLS)
    put = xd.Option("put", STRIKES, 0.7, exercise="american")
    ours = xd.greeks(put, local)
    theirs = xd.greeks(replace(put, strike=STRIKES + SHIFT), lognormal)
    assert ours.delta == pytest.approx(theirs.delta, abs=2e-5)
    assert ours.gamma == pytest.approx(theirs.gamma, rel=1e-3)
    assert ours.theta == pytest.approx(theirs.theta, rel=1e-3)

    def moved(by):
        table = replace(local.vol, values=np.minimum(local.vol.values + by, 10))
        return xd.price(put, replace(local, vol=table), xd.Auto(1e-7))

    assert ours.vega == pytest.approx((moved(0.002) - moved(-0.002)) / 0.004, rel=1e-3)


def test_the_exercise_boundary_is_the_shifted_one():
    local, lognormal = (
        replace(market, rate=0.06, dividend_yield=0.06, dividends=())
        for market in shifted_markets(VOLS)
    )
    ours = xd.exercise_boundary(xd.Option("put", 100, 0.7, exercise="american"), local)
    theirs = xd.exercise_boundary(xd.Option("put", 140, 0.7, exercise="american"), lognormal)
    times = [0.05, 0.2, 0.35, 0.5, 0.65]
    expected = np.interp(times, theirs.times, theirs.prices) - SHIFT
    assert np.interp(times, ours.times, ours.prices) == pytest.approx(expected, abs=0.1)


@pytest.mark.parametrize("model", ["spot", "escrowed", "vol_corrected"])
def test_a_table_that_is_flat_in_the_share_is_a_curve_in_each_dividend_model(model):
    shares = np.outer(np.arange(1, 7), [20, 30])
    table = xd.LocalVol(VOLS.times, shares, np.outer(VOLS.values, [1, 1]))
    market = xd.Market(100, CARRY, VOLS, dividends="0.3:4;0.5:2%", dividend_model=model)
    option = xd.Option([["call"], ["put"]], STRIKES, 1.3, exercise="american")
    expected = xd.price(option, market, xd.Auto(1e-7))
    assert xd.price(option, replace(market, vol=table)) == pytest.approx(expected, abs=1e-4)


def test_a_step_in_the_table_is_not_overshot():
    """Above 101 the volatility is 0.1, and the share cannot get below that before it is out."""
    table = xd.LocalVol(1, [80, 90, 100, 101, 115, 130, 150], [0.9, 0.9, 0.9, 0.1, 0.1, 0.1, 0.1])
    option = xd.Option("call", 110, 1, barrier=xd.Barrier("down_out", 101))
    expected = xd.price(option, xd.Market(110, 0.03, 0.1), xd.ClosedForm())
    assert xd.price(option, xd.Market(110, 0.03, table)) == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("tolerance", [1e-4, 1e-6])
def test_a_narrow_dip_is_not_stepped_over(tolerance):
    """The value is from an independent solver, to four decimals."""
    table = xd.LocalVol([1], [105, 105.25, 105.5], [[0.25, 0.05, 0.25]])
    market = xd.Market(100, 0.05, table, dividend_yield=0.02)
    found = xd.price(xd.Option("put", 85, 1), market, xd.Auto(tolerance))
    assert found == pytest.approx(2.5988, abs=100 * tolerance + 1e-4)


@pytest.mark.parametrize("seed", range(8))
def test_steps_dips_and_spikes_agree_with_high_order(seed):
    rng = np.random.default_rng(seed)
    market = xd.Market(100, 0.05, sharp_table(rng, 0.005), dividends="0.2:1")
    call = xd.Option("call", rng.uniform(85, 115), rng.uniform(0.3, 1))
    expected = xd.price(call, market, xd.HighOrder(4000, 100))
    assert xd.price(call, market, xd.Auto(1e-5)) == pytest.approx(expected, abs=1e-3)


def test_a_spike_that_the_drift_carries_the_share_through():
    """With so little volatility the share is nearly normal, and its variance adds up on the way."""
    shares = np.linspace(110, 110.5, 41)
    vols = 0.001 + 0.004 * np.sin(np.linspace(0, np.pi, 41)) ** 2
    market = xd.Market(100, 0.2, xd.LocalVol([1], shares, [vols]))
    variance = 0.001**2 + np.sum((vols**2 - 0.001**2) * (shares[1] - shares[0]) / shares) / 0.2
    found = xd.price(xd.Option("call", 100 * np.exp(0.2), 1), market)
    assert found == pytest.approx(100 * np.sqrt(variance / (2 * np.pi)), rel=0.01)


@pytest.mark.parametrize("barrier", [None, "down_in", "down_out"])
@pytest.mark.parametrize("exercise", ["european", "american"])
def test_strikes_that_share_a_solve_get_the_bits_that_they_get_alone(exercise, barrier):
    """One expiry comes just after the ex-date, and a strike stands twice."""
    market = replace(shifted_markets(VOLS)[0], dividend_yield=-0.01)
    terms = {"exercise": exercise, "barrier": barrier and xd.Barrier(barrier, 85)}
    strikes, years = np.append(np.linspace(70, 130, 10), 70), np.array([[0.302], [0.5]])
    method = xd.Auto(1e-5)
    together = xd.sensitivities(xd.Option("put", strikes, years, **terms), market, method)
    for row, column in [(0, 0), (0, 6), (1, 3), (1, 9), (1, 10)]:
        put = xd.Option("put", strikes[column], years[row, 0], **terms)
        alone = astuple(xd.sensitivities(put, market, method, threads=1))
        assert alone == tuple(field[row, column] for field in astuple(together))


def test_a_share_can_drift_out_of_a_place_with_no_volatility():
    table = xd.LocalVol(1, [105, 106], [0, 0.3])
    call = xd.Option("call", 120, 1)
    assert xd.price(call, xd.Market(100, 0.04, table), xd.Auto(1e-4)) == pytest.approx(0, abs=0.01)
    assert xd.price(call, xd.Market(100, 0.15, table), xd.Auto(1e-4)) > 1


def test_it_is_a_value_and_implied_vol_does_not_read_it():
    market, _ = shifted_markets(VOLS)
    assert pickle.loads(pickle.dumps(market)) == market
    assert hash(market.vol) == hash(replace(market.vol))
    put = xd.Option("put", 100, 0.7)
    quote = xd.price(put, replace(market, vol=0.33))
    assert xd.implied_vol(put, market, quote).vol == pytest.approx(0.33, abs=1e-5)


@pytest.mark.parametrize(
    "method",
    [xd.ClosedForm(), xd.Binomial(50), xd.Trinomial(50), xd.HeatEquation(20, 0.4)],
    ids=repr,
)
def test_the_other_methods_refuse_it(method):
    market = xd.Market(100, 0.05, xd.LocalVol([0.5, 1], [90, 110], [[0.3, 0.2], [0.2, 0.1]]))
    with pytest.raises(ValueError, match="cannot price local volatility; use Auto"):
        xd.price(xd.Option("put", 100, 1), market, method)


@pytest.mark.parametrize(
    ("times", "shares", "values", "message"),
    [
        ([1, 1], [90], [[0.2], [0.2]], "times must be positive and increasing"),
        ([1], [110, 90], [[0.2, 0.2]], "shares must be increasing; got 90.0 at index 1"),
        ([1], [0, 90], [[0.2, 0.2]], "shares must be above 0"),
        ([1], [np.nan], [[0.2]], "shares must be increasing; got nan"),
        ([1, 2], [90, 100, 110], np.full((3, 2), 0.2), r"values of shape \(3, 2\)"),
        ([], [], [], "a row of values for each time"),
        ([1], [90, 110], [[25, 20]], r"decimals from 0 to 10; got 25.0 at index \(0, 0\)"),
        ([1], [90, 110], [[0.2, np.nan]], "decimals from 0 to 10; got nan"),
        ([1], [90, 110], [[0.2, -0.1]], "decimals from 0 to 10; got -0.1"),
    ],
)
def test_a_bad_table_is_refused(times, shares, values, message):
    with pytest.raises(ValueError, match=message):
        xd.LocalVol(times, shares, values)


def fitted(smile, paid=(), **settings):
    quotes, dividends, _ = made_chain(smile, borrow=0.02, paid=paid)
    return chain.fit(quotes, 0.04, dividends, threads=1, **settings)


@pytest.mark.parametrize(
    "made",
    [
        lambda: fitted(ssvi(), [(1, 1.5), (109, 3.0), (291, 1.5)]),
        lambda: fitted(ssvi(), [(109, 3.0)], dividend_model="escrowed"),
        lambda: fitted(jumping(0.09, 20 / 365), earnings=[TODAY + np.timedelta64(20, "D")]),
        lambda: chain.fit(made_chain(ssvi(0.5, eta=1.2), days=(7,))[0], 0.04, threads=1),
    ],
    ids=["dividends", "escrowed", "earnings", "one week alone"],
)
def test_a_surfaces_market_gives_back_its_european_values(made):
    surface = made()
    market = surface.market()
    assert 0 < market.vol.values.min() <= market.vol.values.max() < np.inf
    years = np.array([1 / 8760, 7 / 365, 0.07, 0.29, 0.31, 0.8, 1.1, 2.0])[:, None]
    strikes = surface.forward(years) * np.exp(
        0.25 * np.sqrt(years) * np.array([-2, -0.5, 0.3, 1.5])
    )
    prices = xd.price(xd.Option("put", strikes, years), market, xd.Auto(1e-5))
    assert prices == pytest.approx(surface.price("put", strikes, years), abs=3e-5 * surface.spot)


def test_the_study_agrees_at_every_volatility_only_without_skew():
    study = studies()["smile-barrier"]
    table, _ = study.run(skew=0.0, barriers=(80.0, 120.0))
    for column in ("at_strike_vol", "at_barrier_vol"):
        assert table[column] == pytest.approx(table["on_smile"], abs=2e-4)
    table, _ = study.run(barriers=(80.0,))
    assert table["barrier_vol"][0] > 0.23
    assert table["at_strike_vol"][0] > 1.3 * table["on_smile"][0]
