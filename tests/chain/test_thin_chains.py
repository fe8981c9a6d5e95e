"""The fit on few, wide and stale quotes, and what it says of its own doubts."""

import numpy as np
import pandas as pd
import pytest
from exdiv import chain
from fixtures import black, exdiv, ladder
from markets import RATE, TODAY, make_market, total_variance
from surfaces import made_chain, ssvi

pytestmark = pytest.mark.filterwarnings("ignore::exdiv.chain.InputWarning")
STRIKES = np.arange(80, 121, 5.0)


def day(days):
    return TODAY + pd.Timedelta(days=days)


def european(smile, days, strikes, half_spread=0.02, *, rate=RATE, borrow=0.0):
    """Around Black and Scholes's values, on a share at 100. `smile` may be one number."""

    def expiry(days):
        years = days / 365

        def vol(strike):
            k = np.log(strike / 100) - (rate - borrow) * years
            return smile(k, years) if callable(smile) else smile

        def value(kind, strike):
            return black(kind, 100, strike, years, rate, vol(strike), borrow)

        quotes = ladder(value, strikes, half_spread, expiry=day(days))
        return quotes.assign(truth=quotes["strike"].map(vol))

    quotes = pd.concat(map(expiry, days), ignore_index=True)
    return quotes.assign(underlying="XYZ", date=TODAY, spot=100.0, exercise="european")


def with_quote(quotes, days, kind, strike, bid, ask):
    terms = {"expiry": day(days), "kind": kind, "strike": strike, "bid": bid, "ask": ask}
    return pd.concat([quotes, quotes.head(1).assign(**terms)], ignore_index=True)


def notes(surface):
    return dict(surface.notes.to_numpy())


# A whole market.


def test_a_dirty_market_is_mostly_right_and_its_errors_cover_the_truth():
    quotes, dividends, truth = make_market(200, seed=1, dirty=True)
    found = chain.overview(quotes, RATE, dividends, threads=1).set_index("underlying")
    vol_miss = (found["vol_30"] - truth["vol_30"]).abs()
    borrow_miss = (found["borrow_182"] - truth["borrow"]).abs()
    assert (vol_miss <= 0.1 * truth["vol_30"]).mean() >= 0.95
    assert (borrow_miss <= 0.05).mean() >= 0.96
    assert (vol_miss <= 2 * found["vol_30_error"]).mean() >= 0.9
    assert (borrow_miss <= 2 * found["borrow_182_error"]).mean() >= 0.9
    assert (found["vol_30_error"] / found["vol_30"]).median() < 0.06  # A huge one always covers.


def test_the_overview_of_a_clean_market_has_each_tickers_truth():
    quotes, dividends, truth = make_market(20, seed=2)
    found = chain.overview(quotes, RATE, dividends).set_index("underlying")
    assert set(found["status"]) == {"ok"}
    assert list(found["contracts"]) == list(quotes.groupby("underlying").size())
    assert list(found["spot"]) == list(found["fitted_spot"]) == list(truth["spot"])
    assert found["inside"].min() > 0.9
    for days in (91, 182, 365):
        ratio = found[f"vol_{days}"] / np.sqrt(total_variance(truth, days) * 365 / days)
        assert (ratio - 1).abs().median() < 0.02
    payers, own = truth[truth["payments"] > 0], found[truth["payments"] > 0]
    assert list(own["next_ex_date"]) == list(payers["next_ex_date"])
    assert list(own["next_dividend"]) == list(payers["dividend"])
    assert found["next_dividend"].count() == len(payers)
    cash = dividends[dividends["ex_date"] <= day(365)].groupby("ticker")["amount"].sum()
    np.testing.assert_allclose(found["dividend_yield"], (cash / truth["spot"]).fillna(0))


def test_the_overview_has_the_skew_and_the_variance_swap_of_a_known_smile():
    smile, years = ssvi(), 30 / 365
    quotes = european(smile, [14, 30, 35, 70], np.arange(60, 131.0), 0.005)
    shifted = {name: quotes[name] + pd.Timedelta(days=3) for name in ("date", "expiry")}
    row = chain.overview(quotes.assign(**shifted), RATE).iloc[0]  # Day 30 is now a trading day.
    k = np.linspace(-2, 1, 3001)
    vol = smile(k, years)
    d1 = -k / (vol * np.sqrt(years)) + vol * np.sqrt(years) / 2
    put, call = np.interp([-0.67449, 0.67449], -d1, vol)  # There N(d1) is 0.75 and 0.25.
    assert row["skew_30"] == pytest.approx(put - call, abs=0.002)
    # A variance swap is a strip of options out of the money, weighed by 2 / strike².
    kinds = np.where(k < 0, "put", "call")
    strip = [
        black(*terms, years, 0, v) for *terms, v in zip(kinds, k**0, np.exp(k), vol, strict=True)
    ]
    swap = np.sqrt(2 * (strip / np.exp(k)).sum() * (k[1] - k[0]) / years)
    assert row["variance_vol_30"] == pytest.approx(swap, abs=0.003)
    assert row["vol_30"] == pytest.approx(0.25, abs=0.001)


def test_the_overview_takes_an_announcement_out_of_the_volatility():
    def smile(_, years):
        return np.sqrt(0.3**2 + 0.06**2 * (years > 19 / 365) / years)

    quotes = european(smile, [7, 14, 28, 35, 70], STRIKES, 0.01)
    row = chain.overview(quotes, RATE, earnings=day(19)).iloc[0]
    # Day 30 is a Sunday, two thirds through a weekend that has 1.2 of its week's 5.2 days.
    quiet = 0.3 * np.sqrt((28 + 7 * 1.2 / 5.2 * 2 / 3) / 30)
    assert row["earnings_date"].date() == day(19).date()
    assert row["earnings_move"] == pytest.approx(0.06, abs=0.002)
    assert row["vol_30"] == pytest.approx(np.hypot(quiet, 0.06 / np.sqrt(30 / 365)), abs=0.002)
    assert row["vol_30_ex_earnings"] == pytest.approx(quiet, abs=0.003)


def test_the_command_writes_the_overview_and_shows_its_head(tmp_path):
    quotes = make_market(4).quotes.drop(columns="value")
    quotes.loc[quotes["underlying"] == "T0001", ["bid", "ask", "last"]] = np.nan
    quotes.to_csv(tmp_path / "quotes.csv", index=False)
    flags = "--rate", RATE, "--overview", tmp_path / "overview.csv"
    run = exdiv("surface", tmp_path / "quotes.csv", *flags, terminal=True)
    written, expected = pd.read_csv(tmp_path / "overview.csv"), chain.overview(quotes, RATE)
    assert list(written) == list(expected)
    assert list(written["status"] == "no_surface") == [False, True, False, False]
    np.testing.assert_allclose(written["vol_30"], expected["vol_30"], rtol=1e-12)
    shown = [line.split() for line in run.out.splitlines() if "T000" in line]
    assert [line[:3:2] for line in shown] == written[["underlying", "status"]].to_numpy().tolist()
    assert shown[0][3] == f"{written['vol_30'][0]:.1%}"
    assert "nan" not in run.out


# Tight quotes are followed.


def test_three_strikes_to_one_side_of_the_money_keep_their_skew():
    def smile(k, years):
        return 0.3 - 0.15 * k / np.sqrt(years)

    quotes = european(smile, [35, 70, 105, 126, 189, 245], [102.5, 105, 107.5], 0.04)
    fair = chain.fit(quotes, RATE).contracts
    np.testing.assert_allclose(fair["fair_vol"], quotes["truth"], atol=0.003)


@pytest.mark.parametrize("step", [0.5, 2.5])
def test_five_tight_strikes_keep_their_skew(step):
    strikes = 100 + step * np.arange(-2, 3)
    quotes = european(ssvi(), [7, 35, 70, 189], strikes, 0.01)
    fair = chain.fit(quotes, RATE).contracts.assign(truth=quotes["truth"])
    low, high = (fair[fair["strike"] == strike].set_index("expiry") for strike in strikes[[0, -1]])
    true_skew, skew = ((low[name].array - high[name].array) for name in ("truth", "fair_vol"))
    np.testing.assert_allclose(skew, true_skew, rtol=0.1)
    assert fair["inside"].all()


@pytest.mark.parametrize("columns", [["last"], ["bid", "ask"]])
def test_exact_prices_with_no_spread_are_followed(columns):
    quotes = european(ssvi(0.12), [105, 189, 371], [94, 97, 100, 103, 106], 0).query(
        "kind == 'call'"
    )
    prices = quotes.drop(columns=["bid", "ask"]).assign(**dict.fromkeys(columns, quotes["ask"]))
    surface = chain.fit(prices, RATE, borrow=0)
    np.testing.assert_allclose(surface.contracts["fair_vol"], quotes["truth"], atol=0.002)
    assert notes(surface) == {}


# One quote does not outvote the rest.


def test_an_expiry_with_one_very_wide_quote_does_not_lift_the_later_ones():
    near, far = european(0.33, [35, 70], STRIKES), european(0.33, [434, 490], STRIKES[::2], 0.6)
    quotes = with_quote(pd.concat([near, far]), 399, "put", 63, 0.5, 26)
    fair = chain.fit(quotes, RATE).contracts[:-1]
    np.testing.assert_allclose(fair["fair_vol"], 0.33, atol=0.03)
    assert fair["inside"].all()


@pytest.fixture(scope="module")
def liquid():
    paid = [(days, 0.8) for days in range(47, 800, 91)]
    quotes, dividends, _ = made_chain(ssvi(), strikes=np.arange(70, 131, 2.5), paid=paid)
    return quotes, dividends, chain.fit(quotes, RATE, dividends)


@pytest.mark.parametrize("days", [4, 7, 14, 70, 280, 371, 735])  # 7, 70 and 371 are listed.
@pytest.mark.parametrize(
    "absurd", [("put", 99, 60, 60.1), ("call", 101, 0.01, 0.02), ("call", 160, 30, 31)], ids=str
)
def test_one_absurd_quote_moves_no_fair_value_by_over_five_cents(liquid, days, absurd):
    quotes, dividends, before = liquid
    after = chain.fit(with_quote(quotes, days, *absurd), RATE, dividends).contracts
    assert (after["fair_value"][:-1] - before.contracts["fair_value"]).abs().max() <= 0.05
    assert after["suspect"].iloc[-1]


def test_a_cent_in_a_quote_with_a_bid_moves_no_volatility_by_over_half_its_error():
    quotes, dividends, _ = make_market(40, seed=4, dirty=True)
    quotes = quotes[quotes.groupby("underlying")["bid"].transform("size") < 60]
    chosen = quotes[quotes["bid"] > 0].groupby("underlying").sample(random_state=0).index
    nudged = quotes.copy()
    nudged.loc[chosen, ["bid", "ask"]] += 0.01
    before, after = (chain.fair_values(each, RATE, dividends) for each in (quotes, nudged))
    moves = (after["fair_vol"] - before["fair_vol"]).abs() / before["fair_vol_error"]
    assert moves.max() <= 0.5, before.loc[moves.idxmax(), "underlying"]


def test_quotes_from_before_a_split_are_suspect_though_they_agree_with_each_other():
    quotes = made_chain(ssvi(), [35, 70, 189], STRIKES)[0].assign(open_interest=50)
    old = quotes[quotes["strike"].between(95, 105)].copy()
    old[["strike", "bid", "ask"]] *= 2
    fair = chain.fit(pd.concat([quotes, old], ignore_index=True), RATE).contracts
    assert list(fair["suspect"] != "") == list(fair["strike"] > 150)
    assert fair["inside"][: len(quotes)].all()


# The carry.


@pytest.mark.parametrize("spot", [99.5, 100.5])
def test_one_expiry_is_enough_to_find_that_the_spot_is_stale(spot):
    quotes = made_chain(ssvi(), [35], np.arange(80, 121, 2.5))[0]
    surface = chain.fit(quotes.assign(spot=spot), RATE)
    assert surface.spot == pytest.approx(100, abs=0.1)
    assert surface.contracts["inside"].mean() > 0.95
    assert "implied_spot" in notes(surface)


@pytest.mark.parametrize("borrow", [0.3, 1.5])
def test_a_real_squeeze_is_found_in_a_thin_chain(borrow):
    quotes = made_chain(ssvi(0.9), [7, 35, 70, 189], [80, 100, 120], borrow=borrow, spread=0.04)[0]
    row = chain.overview(quotes, RATE).iloc[0]
    assert row["borrow_182"] == pytest.approx(borrow, abs=0.05)
    assert row["fitted_spot"] == 100


def test_noise_in_one_short_expiry_is_not_carried_to_the_later_ones():
    quotes = european(0.4, [105, 189], STRIKES, 0.3).query("kind == 'call'")
    quotes = with_quote(with_quote(quotes, 7, "call", 100, 3, 8), 7, "put", 100, 0.05, 1)
    assert chain.overview(quotes, RATE)["borrow_182"].item() == pytest.approx(0, abs=0.05)


@pytest.mark.parametrize("borrow", [-0.03, 0.06])
def test_quotes_only_out_of_the_money_give_the_forward_that_joins_them(borrow):
    quotes = european(0.15, [35], np.arange(92, 108.1, 0.5), 0.005, borrow=borrow)
    quotes = quotes[(quotes["strike"] > 100) == (quotes["kind"] == "call")]
    surface = chain.fit(quotes, RATE)
    assert surface.forward(day(35)) == pytest.approx(
        100 * np.exp((RATE - borrow) * 35 / 365), abs=0.03
    )
    np.testing.assert_allclose(surface.contracts["fair_vol"], 0.15, atol=0.003)
    slopes = np.sign(np.diff(surface.density(np.linspace(88, 112, 200), day(35))))
    assert np.count_nonzero(np.diff(slopes)) == 1  # One peak.


# Errors.


def test_errors_grow_with_the_spread():
    fits = [chain.fit(european(0.3, [70, 189], STRIKES, half), RATE) for half in (0.02, 0.3, 1)]
    for name in ("vol_error", "borrow_error"):
        assert (np.diff([fit.summary()[name] for fit in fits], axis=0) > 0).all()
    assert (np.diff([fit.contracts["fair_vol_error"] for fit in fits], axis=0) > 0).all()


def test_errors_grow_where_there_are_no_quotes():
    surface = chain.fit(european(0.3, [35, 371], [95, 100, 105]), RATE)
    at_expiry, between, last, later, far = surface.grid([35, 150, 371, 550, 1100], 0.5)["error"]
    assert between > max(at_expiry, last)
    assert last < later < far
    wing, shoulder, middle = surface.grid(35, [0.01, 0.1, 0.5])["error"]
    assert wing > shoulder > middle


# A poor fit is never silent.


def doubt(quotes, code, **settings):
    """The text of a note that is also a warning, and that makes the fit poor."""
    with pytest.warns(chain.InputWarning) as caught:
        text = notes(chain.fit(quotes, RATE, **settings))[code]
    assert any(text in str(warning.message) for warning in caught)
    row = chain.overview(quotes, RATE, **settings).iloc[0]
    assert row["status"] == "poor_fit"
    assert code in row["notes"].split()
    return text


def test_a_clean_chain_has_no_notes(liquid):
    assert notes(liquid[2]) == {}
    assert notes(chain.fit(european(ssvi(), [7, 70, 371], STRIKES), RATE)) == {}


def test_a_note_names_the_expiry_with_few_fair_values_inside():
    quotes = european(0.3, [35, 70, 189], np.arange(90, 111.0))
    own = quotes["expiry"] == day(70)
    quotes.loc[own, ["bid", "ask"]] += np.random.default_rng(0).normal(0, 0.25, (own.sum(), 1))
    text = doubt(quotes, "few_inside")
    assert [f"{day(days):%F}" in text for days in (35, 70, 189)] == [False, True, False]


def test_a_note_names_both_expiries_of_a_calendar_arbitrage():
    quotes = pd.concat([european(0.5, [70], STRIKES[::2]), european(0.3, [105], STRIKES[::2])])
    text = doubt(quotes, "calendar_arbitrage")
    assert "from 2026-05-22 to 2026-06-26" in text
    assert "arbitrage" in text


def test_a_note_gives_the_rate_that_european_quotes_imply():
    text = doubt(european(0.2, [189, 371], STRIKES, rate=0.07), "rate_contradicted")
    assert "7.0" in text
    assert "2026-09-18, 2027-03-19" in text


@pytest.mark.parametrize(("kind", "spot"), [("call", 112.0), ("put", 88.0)])
def test_a_note_says_when_most_deep_options_are_under_their_intrinsic_value(kind, spot):
    quotes = made_chain(ssvi(), [35], np.arange(70, 131, 5.0))[0].assign(spot=spot)
    text = doubt(quotes[quotes["kind"] == kind], "under_intrinsic", borrow=0)
    assert f"deep {kind}s" in text
    assert "2026-04-17" in text


def test_a_note_says_when_no_volatility_is_known():
    quotes = european(0.3, [35], [105, 110, 115])[::2].assign(bid=[0.05, 0, 0], ask=4.8)
    assert "2026-04-17" in doubt(quotes, "vague_vol")
