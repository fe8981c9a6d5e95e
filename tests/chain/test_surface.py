"""`chain.fit` on quotes that were made from a known smile."""

import exdiv as xd
import numpy as np
import pandas as pd
import pytest
from exdiv import chain
from exdiv.chain._surface import proof, quadratic, splines
from scipy.integrate import simpson
from surfaces import DAYS, TODAY, arbitrage, dirty_chain, jumping, made_chain, ssvi

pytestmark = pytest.mark.filterwarnings("ignore::exdiv.chain.InputWarning")
PAID = ((18, 0.8), (109, 0.8), (200, 0.8), (291, 0.8))
YEARS = np.array(DAYS) / 365
GREEKS = ["delta", "gamma", "theta_per_day", "vega_per_point", "rho_per_point"]


def fit(quotes, dividends=None, rate=0.04, **settings):
    return chain.fit(quotes, rate, dividends, **{"settlement_days": 0, "threads": 1} | settings)


def ex_times(dividends, surface):
    """A second after the close before each ex-date."""
    if dividends is None:
        return []
    times = ((dividends["ex_date"] - TODAY).dt.days.to_numpy() - 1 + 1 / 86_400) / 365
    return times[times < surface.summary()["years"].max()]


def vol_error(surface, quotes, truth):
    """The largest, where the option is out of the money and worth five cents."""
    out = (quotes["strike"] > truth["forward"]) == (quotes["kind"] == "call")
    return (surface.contracts["fair_vol"] - truth["vol"])[out & (truth["value"] > 0.05)].abs().max()


@pytest.fixture(scope="module")
def known():
    quotes, dividends, truth = made_chain(ssvi(), borrow=0.03, paid=PAID)
    with pytest.warns(chain.InputWarning, match=r"a spot of (100\.0\d|99\.9\d), not 101.5"):
        return fit(quotes.assign(spot=101.5), dividends), quotes, dividends, truth


def test_the_smile_the_borrow_and_a_wrong_spot_come_back(known):
    surface, quotes, _, truth = known
    assert surface.spot == pytest.approx(100, abs=0.02)
    assert surface.summary()["borrow"][2:].to_numpy() == pytest.approx(0.03, abs=0.001)
    assert surface.forward(YEARS) == pytest.approx(truth["forward"].unique(), abs=0.02)
    assert surface.discount(YEARS) == pytest.approx(np.exp(-0.04 * YEARS), rel=1e-12)
    assert vol_error(surface, quotes, truth) < 0.004
    assert surface.contracts["inside"].all()


def test_vol_gives_the_price_in_the_spot_model(known):
    surface, _, dividends, _ = known
    years = np.append(YEARS, 2.0)
    borrow = xd.Curve.from_zero_rates(YEARS, surface.summary()["borrow"])
    borrow = xd.Curve(years, [*borrow.values, surface.summary()["borrow"].iloc[-1]])
    cash = [xd.Cash(time, 0.8) for time in ex_times(dividends, surface)]
    strikes, times = np.array([[70], [95], [100], [120]]), np.array([0.003, 0.05, 0.4, 1.7])
    vol = surface.vol(strikes, times)
    market = xd.Market(surface.spot, 0.04, vol, dividend_yield=borrow, dividends=cash)
    for kind in ("call", "put"):
        expected = xd.price(xd.Option(kind, strikes, times), market, xd.Auto(1e-7))
        assert surface.price(kind, strikes, times) == pytest.approx(expected, abs=1e-4)


def test_contracts_have_the_columns_of_analyse_and_greeks_at_the_fair_vol(known):
    surface, quotes, dividends, _ = known
    rows = surface.contracts
    analysed = chain.analyse(quotes.head(2), 0.04, dividends)
    released = list(analysed.loc[:, :"future"])
    assert list(rows)[: len(released) + 3] == [*released, "fair_vol", "fair_value", "inside"]
    assert set(analysed) < set(rows)
    assert rows[["kind", "strike"]].equals(quotes[["kind", "strike"]])
    cash = [xd.Cash(time, 0.8) for time in ex_times(dividends, surface)]
    market = xd.Market(
        surface.spot, 0.04, rows["fair_vol"], dividend_yield=rows["borrow"], dividends=cash
    )
    risk = xd.greeks(
        xd.Option(rows["kind"], rows["strike"], rows["years"], exercise="american"), market
    )
    assert rows["fair_value"].to_numpy() == pytest.approx(risk.price, abs=1e-3)
    assert rows["delta"].to_numpy() == pytest.approx(risk.delta, abs=1e-3)
    sign = rows.groupby(["expiry", "kind"])["delta"].diff().dropna()
    assert (sign < 1e-4).all()


def test_the_grid_has_its_deltas_and_the_summary_its_skew():
    surface = fit(made_chain(ssvi(), exercise="european")[0])
    grid = surface.grid()
    assert list(grid) == ["days", "delta", "strike", "vol", "error"]
    assert list(grid["days"].unique()) == [10, 30, 60, 91, 122, 152, 182, 273, 365, 547, 730]
    assert len(grid) == 11 * 34
    years = grid["days"].to_numpy() / 365
    option = xd.Option(np.where(grid["delta"] < 0, "put", "call"), grid["strike"], years)
    risk = xd.greeks(option, xd.Market(100, 0.04, grid["vol"]), xd.ClosedForm())
    assert risk.delta == pytest.approx(grid["delta"].to_numpy(), abs=1e-3)
    assert grid["vol"].to_numpy() == pytest.approx(surface.vol(grid["strike"], years))
    skew = (ssvi()(1e-4, YEARS) - ssvi()(-1e-4, YEARS)) / 2e-4
    assert surface.summary()["skew"][1:].to_numpy() == pytest.approx(skew[1:], rel=0.05)


def test_a_call_to_be_exercised_has_a_delta_of_one_even_without_a_quote():
    quotes, dividends, _ = made_chain(ssvi(), (7, 35), paid=[(4, 1.5)])
    quotes = quotes.assign(date=TODAY + pd.Timedelta(days=3))  # The eve of the ex-date.
    deep = (quotes["kind"] == "call") & (quotes["strike"] <= 75)
    quotes.loc[deep & (quotes["strike"] == 70), ["bid", "ask"]] = np.nan
    rows = fit(quotes, dividends, borrow=0.0).contracts
    assert rows["delta"][deep].to_numpy() == pytest.approx(1, abs=1e-6)
    assert rows["exercise_before_ex_date"][deep].all()
    assert rows["fair_value"][deep].to_numpy() == pytest.approx(100 - rows["strike"][deep])


@pytest.mark.parametrize("seed", [8, 17, 22, 65])
def test_dirty_quotes_leave_no_arbitrage(seed):
    quotes, dividends, truth = dirty_chain(seed)
    surface = fit(quotes, dividends)
    assert arbitrage(surface, ex_times(dividends, surface)) < 1e-10
    rows = surface.contracts
    assert np.isfinite(rows[["fair_vol", "fair_value", *GREEKS]].to_numpy()).all()
    quoted = rows.groupby("expiry")["ask"].transform("max") > 0
    near = (rows["fair_value"] - truth["value"]).abs() < 0.02 + 0.03 * truth["value"]
    assert near[quoted].mean() > 0.95


def test_each_density_has_a_mass_of_one_and_the_forward_as_its_mean(known):
    surface = known[0]
    strikes = 100 * np.exp(0.01 * np.sinh(np.linspace(-7, 7, 20_001)))
    for years in (0.001, 0.02, 0.3, 1.0, 2.0):
        density = surface.density(strikes, years)
        assert density.min() >= 0
        assert simpson(density, x=strikes) == pytest.approx(1, abs=1e-4)
        assert simpson(strikes * density, x=strikes) == pytest.approx(surface.forward(years), 1e-5)
    calls = surface.price("call", [94.99, 95, 95.01], 0.3) / surface.discount(0.3)
    assert surface.density(95, 0.3) == pytest.approx(np.diff(calls, 2)[0] / 1e-4, rel=1e-5)


@pytest.mark.parametrize(("days", "borrow", "vol"), [((28,), 3.0, 1.2), (DAYS, 0.2, 0.12)])
def test_a_share_that_is_hard_to_borrow_keeps_its_spot(days, borrow, vol):
    quotes, _, truth = made_chain(ssvi(vol), days, borrow=borrow, spread=0.001)
    surface = fit(quotes)
    assert surface.spot == 100
    assert surface.forward(np.array(days) / 365) == pytest.approx(truth["forward"].unique(), 2e-3)


def test_a_share_that_goes_ex_on_an_expiry_has_paid_by_then():
    quotes, dividends, _ = made_chain(ssvi(), (35, 70), paid=[(35, 2.0)], exercise="european")
    days = np.array([20, 33.5, 34.5, 35, 50])
    net = 100 - 2 * np.exp(-0.04 * 34 / 365) * (days > 34)
    forward = fit(quotes, dividends).forward(days / 365)
    assert forward == pytest.approx(net * np.exp(0.04 * days / 365), abs=0.02)


def test_stale_quotes_do_not_bend_the_fit():
    quotes, _, truth = made_chain(ssvi())
    quotes.loc[5::17, ["bid", "ask"]] *= 1.3
    assert vol_error(fit(quotes), quotes, truth) < 0.004


def test_earnings_give_two_peaks_a_step_and_the_move():
    strikes = np.arange(70, 135, 1.0)
    quotes, _, _ = made_chain(jumping(0.09, 3 / 365), (7, 14, 35), strikes)
    surface = fit(quotes, earnings=["2026-03-17", "2025-12-16"])
    assert surface.earnings["move"].tolist() == pytest.approx([np.nan, 0.09], 0.1, nan_ok=True)
    shares = np.arange(80, 120, 0.1)
    peaks = shares[1:-1][np.diff(np.sign(np.diff(surface.density(shares, 7 / 365)))) < 0]
    assert peaks == pytest.approx([91, 109], abs=1)
    days = np.array([3, 4, 5])
    variance = surface.vol(100, days / 365) ** 2 * days / 365
    assert variance[1] - variance[0] > 20 * (variance[2] - variance[1]) > 0
    assert arbitrage(surface) < 1e-10


@pytest.fixture(scope="module")
def twice_announced():
    """A flat 25%, and two lognormal jumps of 6% between the second expiry and the third."""

    def smile(k, years):
        return np.sqrt(0.25**2 + 2 * 0.06**2 * (years > 20 / 365) / years)

    quotes, _, _ = made_chain(smile, (7, 14, 35), np.arange(85, 116, 2.5), exercise="european")
    return fit(quotes, earnings=["2026-03-31", "2026-04-08"])


def test_announcements_in_one_interval_share_its_variance(twice_announced):
    assert twice_announced.earnings["move"].to_numpy() == pytest.approx(0.06, rel=0.05)


def test_announcements_do_not_recur_after_the_last_expiry(twice_announced):
    years = np.array([0.2, 0.3])
    variance = twice_announced.vol(twice_announced.forward(years), years) ** 2 * years
    assert np.sqrt(np.diff(variance) / 0.1) == pytest.approx(0.25, abs=0.005)


def test_a_bare_date_on_an_expiry_goes_where_the_variance_is():
    quotes, _, _ = made_chain(jumping(0.09, 8 / 365), (7, 14, 35), np.arange(70, 135, 1.0))
    surface = fit(quotes, earnings="2026-03-20")
    assert surface.earnings["move"][0] == pytest.approx(0.09, rel=0.1)


def test_last_prices_of_one_expiry_are_enough():
    quotes, _, truth = made_chain(ssvi(), (70,))
    last = quotes.drop(columns=["bid", "ask"]).assign(last=truth["value"].round(2))
    surface = fit(last)
    assert vol_error(surface, quotes, truth) < 0.01
    assert arbitrage(surface) < 1e-10


def test_an_index_needs_no_rate_and_a_future_has_no_drift():
    quotes, _, truth = made_chain(ssvi(), borrow=0.04, exercise="european")
    assert fit(quotes, rate="implied").discount(1.0) == pytest.approx(np.exp(-0.04), abs=1e-3)
    future = fit(quotes, future=True)
    assert future.forward([0.1, 0.7, 3]) == pytest.approx(100, abs=0.03)
    assert vol_error(future, quotes, truth) < 0.004


def test_european_fair_values_are_the_prices_with_a_curve_a_lag_and_a_special_dividend():
    quotes, dividends, _ = made_chain(ssvi(), paid=PAID[:2], exercise="european")
    rate = xd.Curve([0.1, 0.5], [0.035, 0.045])
    surface = fit(quotes, dividends.assign(special=[False, True]), rate, settlement_days="auto")
    rows = surface.contracts
    lowered = rows["strike"] - 0.8 * (rows["years"] > 109 / 365)
    prices = surface.price(rows["kind"], lowered, rows["years"])
    assert rows["fair_value"].to_numpy() == pytest.approx(prices, abs=3e-4)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda q: q.assign(bid=0.0, ask=0.0), "needs 3 quotes .* only 0 of .* have one"),
        (lambda q: q.assign(date="2027-01-04"), "each has expired"),
        (lambda q: q.head(0), "there are no rows"),
        (lambda q: pd.concat([q, q.assign(underlying="ABC")]), "have 2; .* chain.fair_values"),
    ],
)
def test_what_cannot_be_fitted_is_named(change, message):
    with pytest.raises(ValueError, match=message):
        fit(change(made_chain(ssvi(), (35,))[0]))


def test_bad_arguments_are_refused_and_nan_passes(known):
    surface = known[0]
    for ask in (lambda: surface.vol(-1, 1), lambda: surface.price("swap", 1, 1)):
        with pytest.raises(ValueError, match="must be"):
            ask()
    assert surface.price(["call", "put"], 90, 0).tolist() == pytest.approx([surface.spot - 90, 0])
    assert surface.price("call", 0, 1) == pytest.approx(surface.discount(1) * surface.forward(1))
    for ask in (surface.vol, surface.density, lambda *terms: surface.price("put", *terms)):
        assert np.isnan(ask([np.nan, 100], [1, np.nan])).all()


def test_a_solver_that_fails_is_reported_and_leaves_no_arbitrage(monkeypatch):
    monkeypatch.setattr(quadratic, "solve", lambda _, gradient, *__: (gradient, "AN_ERROR"))
    with pytest.warns(chain.InputWarning, match="the solver stopped with AN_ERROR"):
        surface = fit(dirty_chain(3)[0])
    assert arbitrage(surface) < 1e-10


def test_the_proof_refuses_a_negative_variance():
    """Durrleman's g is near 1 for an almost flat smile of either sign."""
    knots, smile = np.linspace(-1, 1, 9), 0.04 + np.array([[1e-4, *np.zeros(9), 1e-4]])
    assert proof.is_free_of_arbitrage(knots, smile)
    assert not proof.is_free_of_arbitrage(knots, -smile)


def test_the_proof_finds_what_a_dense_grid_finds():
    """Durrleman's condition is written out here, on random smiles either side of it."""
    random, knots = np.random.default_rng(5), np.linspace(-1, 1, 9)
    k, theta = np.sinh(np.linspace(-9, 9, 2001))[:, None], np.linspace(0, 1, 41)
    verdicts = []
    for _ in range(40):
        gains = 0.03 * np.exp(random.normal(0, 0.45, (2, 11)))
        gains[:, [0, -1]] = gains[:, [1, -2]] * random.uniform(1.01, 1.1)
        coefficients = np.cumsum(gains, axis=0)
        ends = [splines.evaluated(knots, coefficients.T, k[:, 0], order) for order in range(3)]
        w, slope, bend = (
            np.hstack([end[:, :1] * (1 - theta) + end[:, 1:] * theta, end[:, 1:] + 0 * theta])
            for end in ends
        )
        w[:, len(theta) :] += np.geomspace(1e-3, 1e3, len(theta))
        g = (1 - k * slope / 2 / w) ** 2 - slope**2 / 4 / w - slope**2 / 16 + bend / 2
        verdicts.append(proof.is_free_of_arbitrage(knots, coefficients))
        assert verdicts[-1] == (g.min() > 0)
    assert 5 < sum(verdicts) < 35
