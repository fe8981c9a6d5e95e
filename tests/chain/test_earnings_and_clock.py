"""Announcements, the trading clock and `decay`, on European quotes from Black and Scholes."""

import exdiv as xd
import numpy as np
import pandas as pd
import pytest
from exdiv import chain
from fixtures import black, exdiv, ladder
from surfaces import TODAY, arbitrage, made_chain, ssvi

pytestmark = pytest.mark.filterwarnings("ignore::exdiv.chain.InputWarning")
RATE, VOL = 0.04, 0.3
WEEKLY = (7, 14, 20, 28, 35, 70, 126, 189)  # Day 21 is Good Friday.


def day(days, hours=0):
    return TODAY + pd.Timedelta(days=days, hours=hours)


def quoted(days, variance, ticker="XYZ", date=TODAY):
    """`variance` is the total to that many days from Friday's close."""

    def expiry(days):
        years = (day(days, 16) - max(date, day(0, 16))) / pd.Timedelta(days=365)
        vol = np.sqrt(variance(days) / years)

        def value(kind, strike):
            return black(kind, 100, strike, years, RATE, vol, 0.0)

        return ladder(value, np.arange(85, 116, 2.5), 0.01, expiry=day(days))

    quotes = pd.concat(map(expiry, days), ignore_index=True)
    return quotes.assign(underlying=ticker, date=date, spot=100.0, exercise="european")


def announcing(on, move=0.07):
    return lambda days: VOL**2 * days / 365 + move**2 * np.sum(np.less_equal(on, days))


def fit(quotes, **settings):
    return chain.fit(quotes, RATE, settlement_days=0, **settings)


def total_variance(surface, when):
    years = surface.years(when)
    return surface.vol(surface.forward(years), years) ** 2 * years


@pytest.mark.parametrize("on", [[10], [10, 101, 192]], ids=["once", "each quarter"])
def test_the_next_date_is_enough_whether_or_not_it_recurs(on):
    row = fit(quoted((35, 63, 126, 217), announcing(on)), earnings=day(10)).earnings.iloc[0]
    assert row["move"] == pytest.approx(0.07, abs=0.0005)
    assert 0 < row["error"] < 0.02
    assert row["earliest"] == row["latest"] == row["date"]


@pytest.mark.parametrize("days", [WEEKLY, [35]], ids=["no step", "one expiry"])
def test_a_move_that_cannot_be_measured_is_nan_with_a_note(days):
    surface = fit(quoted(days, announcing([10], 0.07 * (len(days) == 1))), earnings=day(10))
    assert np.isnan(surface.earnings["move"][0])
    assert "no_implied_move" in set(surface.notes["code"])


def test_an_announcement_is_found_in_its_week_and_none_is_invented():
    quotes = quoted(WEEKLY, announcing([18, 109]))
    surface = fit(quotes, earnings="implied")
    (row,) = surface.earnings.itertuples()
    assert (row.earliest, row.latest) == (day(17), day(20))
    assert row.move == pytest.approx(0.07, abs=0.001)
    assert arbitrage(surface) < 1e-10
    overview = chain.overview(quotes, RATE, earnings="implied", settlement_days=0).iloc[0]
    assert overview["earnings_date"] == row.date
    assert overview["vol_30_ex_earnings"] == pytest.approx(VOL, abs=0.01)
    for trend in (-0.2, 0.0, 0.2):
        smooth = quoted(WEEKLY, lambda days, p=1 + trend: VOL**2 * (days / 365) ** p)
        assert fit(smooth, earnings="implied").earnings.empty


@pytest.fixture(scope="module")
def two_shares():
    own = {"AAA": announcing([11], 0.05), "BRK.B": announcing([25], 0.09), "ETF": announcing([])}
    return pd.concat([quoted(WEEKLY[:6], variance, name) for name, variance in own.items()])


TABLE = "symbol,date,hour\nAAA,2025-12-22,amc\nAAA,2026-03-23,amc\nBRK-B,2026-04-07,bmo\n"


@pytest.mark.parametrize("form", ["file", "frame", "mapping", "flag"])
def test_each_ticker_has_its_own_dates(two_shares, form, tmp_path):
    (path := tmp_path / "earnings.csv").write_text(TABLE)
    if form == "flag":
        two_shares.to_csv(tmp_path / "q.csv", index=False)
        flags = "--rate", "4%", "--earnings", str(path), "--overview", str(tmp_path / "o.csv")
        assert exdiv("surface", str(tmp_path / "q.csv"), *flags).code == 0
        found = pd.read_csv(tmp_path / "o.csv").fillna({"notes": ""})
    else:
        mapping = {"aaa": "2026-03-23 21:00Z", "BRK-B": [day(25), day(-66)]}
        given = {"file": path, "frame": pd.read_csv(path), "mapping": mapping}[form]
        found = chain.overview(two_shares, RATE, earnings=given)
    np.testing.assert_allclose(found["earnings_move"], [0.05, 0.09, np.nan], atol=0.001)
    assert pd.Timestamp(found["earnings_date"][0]) == day(10, 17)
    assert ["no_earnings" in codes for codes in found["notes"]] == [False, False, True]


@pytest.mark.parametrize(
    ("text", "message"),
    [("symbol,eps\nAAA,1\n", "date"), ("symbol,date,time\nAAA,2026-03-23,soon\n", "'soon'")],
)
def test_a_bad_table_of_earnings_is_refused(two_shares, text, message, tmp_path):
    (tmp_path / "e.csv").write_text(text)
    with pytest.raises(ValueError, match=message):
        chain.overview(two_shares, RATE, earnings=tmp_path / "e.csv")


@pytest.fixture(scope="module")
def flat():
    return fit(quoted((7, 14, 28), announcing([])))


def test_variance_passes_by_sessions_nights_and_closed_days(flat):
    moments = [day(0, 16), day(3, 9.5), day(3, 16), day(4, 9.5), day(4, 16), day(7, 16)]
    gains = np.diff(total_variance(flat, moments)) / (VOL**2 * 7 / 365)
    np.testing.assert_allclose(5.2 * gains, [0.6, 0.6, 0.4, 0.6, 3], rtol=0.01)
    over_good_friday = np.diff(total_variance(flat, [day(19), day(20), day(24)]))
    assert over_good_friday[1] / over_good_friday[0] == pytest.approx(1.3, rel=0.01)


def test_the_clock_is_saved_and_the_local_volatility_keeps_to_it(flat, tmp_path):
    flat.save(tmp_path / "s.json")
    years = flat.years([day(2), day(3), day(10)])
    prices = flat.price("call", 100, years)
    assert list(chain.Surface.load(tmp_path / "s.json").price("call", 100, years)) == list(prices)
    on_market = xd.price(xd.Option("call", 100, years), flat.market())
    np.testing.assert_allclose(on_market, prices, atol=0.002)


def test_decay_over_a_weekend_is_a_little_over_a_days(flat):
    rows = flat.contracts[flat.contracts["expiry"] == day(7)]
    left = VOL * np.sqrt(4 / 5.2 * 7 / 4)  # Four of the week's 5.2 days, in four calendar days.
    terms = zip(rows["kind"], rows["strike"], strict=True)
    then = [black(kind, 100, strike, 4 / 365, RATE, left, 0.0) for kind, strike in terms]
    np.testing.assert_allclose(rows["fair_value"] + rows["decay"], then, atol=0.003)


def test_decay_in_the_last_minutes_is_the_time_value():
    date = day(3, 15 + 55 / 60)
    rows = fit(quoted((3, 7), lambda days: VOL**2 * (days - 2.99) / 365, date=date)).contracts
    last = rows[rows["expiry"] == day(3)]
    payoff = (np.where(last["kind"] == "call", 1, -1) * (100 - last["strike"])).clip(0)
    np.testing.assert_allclose(last["fair_value"] + last["decay"], payoff, atol=1e-9)
    assert last["theta_per_day"].min() < -1
    assert (rows["decay"] >= -rows["fair_value"]).all()


def test_decay_has_the_drop_on_an_ex_date_and_the_exercise_before_it():
    quotes, dividends, _ = made_chain(ssvi(), (7, 35), [70, 130], paid=[(3, 2.0)])
    more = made_chain(ssvi(), (7, 35), [95, 100, 105], paid=[(3, 2.0)])[0]
    rows = fit(pd.concat([quotes, more]), dividends=dividends, borrow=0.0).contracts
    decay = rows[rows["expiry"] == day(7)].set_index(["kind", "strike"])["decay"]
    assert decay["call", 70] == pytest.approx(
        0, abs=0.001
    )  # It is exercised, and keeps its payoff.
    assert decay["put", 130] == pytest.approx(0, abs=0.001)  # It already counts on the drop.
    assert decay["put", 100] < 0
