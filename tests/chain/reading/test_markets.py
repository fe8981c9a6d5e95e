"""The rules of exchanges and products. Dates and hours are from the exchanges' own calendars."""

import io
import math
import shlex

import exdiv as xd
import numpy as np
import pandas as pd
import pytest
from exdiv import chain
from fixtures import FIXTURES, PLAIN, black, exdiv, ladder, rows

pytestmark = pytest.mark.filterwarnings("error::exdiv.chain.InputWarning")

MARKETS = FIXTURES / "markets"
CASES = pd.read_csv(MARKETS / "cases.csv").fillna({"says": ""})


def one(**columns):
    terms = {"ticker": "XYZ", "date": "2026-03-16", "expiry": "2026-06-05", "kind": "call"}
    return pd.DataFrame([terms | {"strike": 100, "spot": 100, "bid": 1, "ask": 1.1} | columns])


@pytest.mark.parametrize("case", list(CASES.itertuples()), ids=list(CASES["file"]))
def test_each_case(case, monkeypatch):
    monkeypatch.chdir(MARKETS)
    run = exdiv("chain", case.file, *shlex.split(case.flags))
    results = run.frame
    assert len(results) == case.contracts
    spread = results["ask"] - results["bid"]
    tight = results[~results["adjusted"] & (spread <= 3 * spread.median())]
    if not math.isnan(case.vol):
        np.testing.assert_allclose(tight["iv"], case.vol, atol=case.within)
    warnings = "".join(line for line in run.err.splitlines() if line.startswith("warning"))
    if case.says.isalpha():
        assert case.says in warnings
    elif case.says[:1].isdigit():
        assert case.says in run.err
    else:
        assert warnings == ""


@pytest.mark.parametrize(
    ("columns", "settings", "hours"),
    [
        ({"date": "2024-07-03 10:00", "expiry": "2024-07-03"}, {}, 3),
        ({"date": "2024-12-23", "expiry": "2024-12-24"}, {}, 21),
        ({"date": "2024-12-24", "expiry": "2024-12-27"}, {}, 75),
        ({"date": "2012-11-21", "expiry": "2012-11-24"}, {}, 45),  # The Saturday after a half day.
        ({"date": "2026-06-17", "expiry": "2026-06-19"}, {}, 24),
        ({"date": "2031-04-09", "expiry": "2031-04-11"}, {}, 24),  # Good Friday.
        ({"date": "2000-04-19", "expiry": "2000-04-22"}, {}, 24),
        ({"date": "2025-01-07", "expiry": "2025-01-09"}, {}, 24),  # A day of mourning.
        ({"date": "2026-06-17", "expiry": "2026-06-19"}, {"calendar": "weekdays"}, 48),
        ({"date": "2026-06-17", "expiry": "2026-06-19"}, {"timezone": "Europe/Berlin"}, 48),
        ({"ticker": "^NDX", "date": "2026-05-14", "expiry": "2026-05-15"}, {}, 17.5),
        ({"ticker": "RUT", "date": "2026-06-17", "expiry": "2026-06-18"}, {}, 17.5),
        ({"ticker": "RUT", "date": "2026-05-07", "expiry": "2026-05-08"}, {}, 24),  # A weekly.
        ({"ticker": "RUT", "root": "RUTW", "date": "2026-05-14", "expiry": "2026-05-15"}, {}, 24),
        ({"ticker": "OEX", "date": "2026-05-14", "expiry": "2026-05-15"}, {}, 24),
        ({"ticker": "SPX", "date": "2013-05-16", "expiry": "2013-05-18"}, {}, 17.5),
        ({"ticker": "SPX", "expiry": "2026-03-20", "am_settlement": 0}, {}, 96),
        ({"expiry": "2026-03-20", "am_settlement": 1}, {}, 89.5),
        ({"ticker": "SPX", "expiry": "2026-03-20"}, {"expiry_time": "close"}, 96),
        ({"expiry": "2026-03-17"}, {"expiry_time": "16:15"}, 24.25),
        ({"expiry": "2026-03-17 11:00"}, {}, 19),
        ({"expiry": "2026-03-17T15:00:00Z"}, {}, 19),
        ({"expiry": "2026-03-17T00:00:00Z"}, {}, 24),
        ({"expiry": "2026-03-17 23:59:59"}, {}, 24),
        ({"expiry": "2026-03-17 23:59"}, {}, 24),
        ({"expiry": "2026-03-17T23:59:59Z"}, {}, 24),
        ({"expiry": "2026-03-18T04:59:59Z"}, {}, 24),  # The day's end in Chicago.
        ({"expiry": "2026-03-17 16:15"}, {}, 24.25),
        ({"ticker": "XSP", "expiry": "2026-03-17 16:15"}, {}, 24),
        ({"ticker": "SPX", "expiry": "2026-03-20 16:15"}, {}, 89.5),
        ({"ticker": "SPX", "expiry": "2026-03-20 16:00"}, {}, 96),
        ({"ticker": "SPX", "expiry": "2026-03-20 16:00", "settlement-type": "AM"}, {}, 89.5),
        ({"ticker": "SPX", "root": "SPX", "expiry": "2026-03-20 16:00"}, {}, 89.5),
        ({"ticker": "SPX", "root": "SPX", "expiry": "2026-03-17"}, {}, 24),
        ({"date": "2024-12-23", "expiry": "2024-12-24 16:00"}, {}, 21),
        ({"ticker": "NIFTY", "date": "2026-08-04 14:35", "expiry": "2026-08-04 15:30"}, {}, 1),
        ({"expiry": "2026-03-21 04:00"}, {}, 108),  # Not on this exchange's days.
        ({"expiry": "2026-03-17 11:00"}, {"expiry": "2026-03-18"}, 48),
        ({"ticker": "BANKNIFTY", "date": "2024-08-14 10:30", "expiry": "2024-08-15"}, {}, 5),
        ({"ticker": "NIFTY", "date": "2026-03-17T04:00Z", "expiry": "2026-03-17"}, {}, 6),
        ({"date": "2026-03-17 14:00", "expiry": "2026-03-17"}, {"calendar": "nse"}, 1.5),
        ({"date": "2026-03-17 14:00", "expiry": "2026-03-17"}, {"timezone": "Asia/Calcutta"}, 1.5),
    ],
)
def test_when_a_contract_ends(columns, settings, hours):
    results = chain.analyse(one(**columns), 0.04, **settings)
    assert results["years"][0] == pytest.approx(hours / 24 / 365, rel=1e-12)
    again = chain.read(io.StringIO(results.to_csv(index=False)))
    names = ["date", "quote_time", "expiry", "expiry_time", "root", "calendar", "exercise"]
    assert rows(again, names) == rows(results, names)


@pytest.mark.parametrize(
    ("ticker", "stamp", "taken"),
    [
        ("XYZ", "2026-03-14 11:00", "2026-03-13 16:00"),
        ("XYZ", "2026-03-15", "2026-03-13 16:00"),
        ("XYZ", "2026-03-16 07:00", "2026-03-13 16:00"),
        ("XYZ", "2026-03-16 22:00", "2026-03-16 16:00"),
        ("XYZ", "2026-03-16 16:31", "2026-03-16 16:31"),
        ("XYZ", "2026-01-19 12:00", "2026-01-16 16:00"),
        ("XYZ", "2025-11-28 15:45", "2025-11-28 13:00"),
        ("XYZ", "2025-11-30 15:45", "2025-11-28 13:00"),
        ("SPXW", "2026-03-16 04:00", "2026-03-16 04:00"),
        ("VIX", "2026-03-16 22:00", "2026-03-16 22:00"),
        ("SPXW", "2026-03-13 22:00", "2026-03-13 16:00"),
        ("SPXW", "2026-03-15 22:00", "2026-03-13 16:00"),
        ("RUTW", "2026-02-06 08:00", "2026-02-05 16:00"),
        ("RUTW", "2026-02-09 08:00", "2026-02-09 08:00"),
        ("NIFTY", "2026-02-01 11:00", "2026-02-01 11:00"),
        ("NIFTY", "2026-02-02 08:00", "2026-02-01 15:30"),
        ("NIFTY", "2026-01-26 12:00", "2026-01-23 15:30"),
    ],
)
def test_when_the_quotes_were_taken(ticker, stamp, taken):
    quotes = chain.read(one(ticker=ticker, date=stamp))
    assert f"{quotes['date'][0]:%Y-%m-%d} {quotes['quote_time'][0][:5]}" == taken
    assert (taken in quotes.attrs["reading"].get("quote time", "")) == (taken != stamp)


def test_the_users_own_time_stands():
    quotes = chain.read(PLAIN, date="2026-03-16 22:00")
    for part in (quotes, quotes.head(2)):
        assert set(chain.analyse(part, 0.04)["quote_time"]) == {"22:00:00"}


def test_a_frame_that_was_changed_is_read_again():
    quotes = chain.read(PLAIN)
    quotes.loc[0, "kind"] = "P"
    assert chain.analyse(quotes, 0.04)["kind"][0] == "put"


@pytest.mark.parametrize(
    ("date", "ex_date", "hours"),
    [("2026-04-01", "2026-04-06", 24), ("2025-11-26", "2025-12-01", 45)],
)
def test_the_last_chance_to_exercise_for_a_dividend(date, ex_date, hours):
    results = chain.analyse(
        one(date=date, expiry=pd.Timestamp(ex_date) + pd.Timedelta(days=7)),
        0.2,
        pd.DataFrame({"ex_date": [ex_date], "amount": 2}),
    )
    paid = 100 - results["forward"][0] * math.exp(-0.2 * results["years"][0])
    assert paid == pytest.approx(2 * math.exp(-0.2 * hours / 24 / 365), rel=1e-7)


@pytest.mark.parametrize(
    ("date", "expiry", "lag", "days"),
    [
        ("2023-09-14", "2023-09-18", "auto", 2),  # Monday the 18th to Wednesday the 20th.
        ("2023-09-14", "2023-09-21", "auto", 7),
        ("2023-09-14", "2023-09-18", 1, 4),
        ("2017-08-29", "2017-08-30", "auto", 4),  # Three days, and Labor Day.
        ("2017-09-05", "2017-09-06", "auto", 1),  # The first day of T+2,
        ("2024-05-28", "2024-05-30", "auto", 2),  # and of T+1.
        ("2024-06-06", "2024-06-07", "auto", 3),
        ("2025-10-09", "2025-10-10", "auto", 4),  # Banks shut for Columbus Day.
    ],
)
@pytest.mark.parametrize("rate", [0.05, xd.Curve([1, 2], [0.05, 0.06])])
def test_interest_runs_between_settlement_dates(date, expiry, lag, days, rate):
    years = xd.years(date, expiry)

    def value(rate):
        return black("call", 100, 100, years, rate * days / 365 / years, 0.3)

    quotes = one(date=date, expiry=expiry, bid=value(0.05), ask=value(0.05))
    result = chain.analyse(quotes, rate, settlement_days=lag, exercise="european").iloc[0]
    expected = {"iv": 0.3, "forward": 100 * math.exp(0.05 * days / 365), "rate": 0.05}
    expected |= {"years": years, "rho_per_point": (value(0.051) - value(0.049)) * 5}
    assert result[list(expected)].to_dict() == pytest.approx(expected, rel=1e-5)


def test_a_special_dividend_lowers_the_strikes():
    """With no other dividend a call is never exercised early, and is one on the net share."""

    def value(rate=0.04, days=0.0):
        net = 100 - 12 * math.exp(-rate * (30 - days) / 365)
        return black("call", net, 90 - 12, (81 - days) / 365, rate, 0.3)

    paid = pd.DataFrame({"ex_date": ["2026-04-16"], "amount": 12, "dividend_type": "SC"})
    with pytest.warns(chain.InputWarning, match="special dividend of 12"):
        result = chain.analyse(one(strike=90, bid=value(), ask=value()), 0.04, paid).iloc[0]
    expected = {"iv": 0.3, "strike": 90, "rho_per_point": (value(0.041) - value(0.039)) * 5}
    expected["theta_per_day"] = (value(days=0.01) - value(days=-0.01)) * 50
    assert result[list(expected)].to_dict() == pytest.approx(expected, rel=1e-4)
    assert not result["exercise_before_ex_date"]


def test_a_small_special_dividend_is_an_ordinary_one():
    quotes = one(strike=50, bid=49.9, ask=50.1, expiry="2026-03-20")
    paid = pd.DataFrame({"ex_date": ["2026-03-17"], "amount": 0.12, "special": True})
    assert chain.analyse(quotes, 0.04, paid)["exercise_before_ex_date"][0]


def test_an_outsized_dividend_that_is_not_marked():
    days = ["2025-08-15", "2025-11-14", "2026-02-13", "2026-04-10", "2026-05-15"]
    for paid in (
        {"ex_date": days, "amount": [0.3, 0.3, 0.3, 2, 0.3]},
        {"ex_date": days[3:4], "amount": 8},
    ):
        with pytest.warns(chain.InputWarning, match="on 2026-04-10 is outsized"):
            chain.analyse(one(), 0.04, pd.DataFrame(paid))
    finals = {"ex_date": ["2025-04-11", "2025-09-05", "2026-04-10"], "amount": [6, 0.5, 7]}
    assert chain.analyse(one(), 0, pd.DataFrame(finals))["forward"][0] == 93


def on_future(price, years, vol=0.8):
    return lambda kind, strike: black(kind, price, strike, years, 0.04, vol, 0.04)


def test_options_on_a_future():
    years = 81 / 365
    quotes = ladder(on_future(70, years), [65, 70, 75], date="2026-03-16", expiry="2026-06-05")
    quotes = quotes.assign(ticker="CL", tradingClass="LO1", multiplier=1000, style="E", spot=70)
    results = chain.analyse(quotes, 0.04, future=True)
    np.testing.assert_allclose(results["iv"], 0.8, atol=1e-8)
    np.testing.assert_allclose(results["rho_per_point"], -years * results["mid"] / 100, rtol=1e-8)
    assert set(results["forward"]) == {70}
    assert not results["adjusted"].any()
    implied = chain.analyse(quotes.assign(spot=72, secType="FOP"), 0.04, borrow="implied")
    np.testing.assert_allclose(implied["forward"], 70, atol=1e-4)
    with pytest.warns(chain.InputWarning, match="a future has no dividends or borrow"):
        assert chain.analyse(quotes, 0.04, future=True, borrow=0.1)["iv"].equals(results["iv"])


def test_vix_is_on_the_future_of_each_expiry_and_moment():
    futures = {
        ("10:00", "2026-04-15"): 21,
        ("10:00", "2026-05-19"): 23,
        ("15:00", "2026-04-15"): 25,
    }
    parts = []
    for (clock, expiry), future in futures.items():
        years = xd.years(f"2026-03-16 {clock}", f"{expiry} 09:30")
        terms = {"date": f"2026-03-16 {clock}", "expiry": expiry, "ticker": "^VIX", "spot": 17}
        parts.append(ladder(on_future(future, years), [20, 22, 24], **terms))
    results = chain.analyse(pd.concat(parts), 0.04)
    np.testing.assert_allclose(results["forward"], np.repeat(list(futures.values()), 6), atol=1e-4)
    np.testing.assert_allclose(results["iv"], 0.8, atol=1e-4)
    years, call = results["years"].iloc[0], results.iloc[0]
    slope = (on_future(21.001, years)("call", 20) - on_future(20.999, years)("call", 20)) / 0.002
    assert (call["delta"], call["spot"]) == pytest.approx((slope, 17), abs=1e-4)

    calls = parts[0].query("kind == 'call'")
    with pytest.warns(chain.InputWarning, match="--future"):
        assert set(chain.analyse(calls, 0.04)["status"]) == {"invalid"}
    np.testing.assert_allclose(chain.analyse(calls, 0.04, spot=21, future=True)["iv"], 0.8)


def test_roots():
    terms = {"symbol": ["XYZ", "XYZ", "SPX", "NANOS"], "multiplier": [100, 100, 100, 1]}
    quotes = pd.concat([one()] * 4).drop(columns="ticker").assign(**terms)
    with pytest.warns(chain.InputWarning, match="XYZ2.*adjusted"):
        quotes = chain.read(quotes.assign(tradingClass=["XYZ", "XYZ2", "SPXW", ""]))
    assert rows(quotes, ["underlying", "root", "adjusted", "exercise"]) == [
        ["XYZ", "XYZ", False, "american"],
        ["XYZ", "XYZ2", True, "american"],
        ["SPX", "SPXW", False, "european"],
        ["NANOS", "NANOS", False, "european"],
    ]
    with pytest.warns(chain.InputWarning, match="adjusted"):
        assert chain.read(one(ticker="XYZ1", contract="XYZ1260605C00100000"))["adjusted"][0]
    assert not chain.read(chain.read(one(ticker="DB1")))["adjusted"][0]


def test_the_roots_of_an_index_share_its_dividends():
    quotes = pd.concat([one(ticker="SPX", expiry="2026-05-15"), one(ticker="SPXW")])
    paid = pd.DataFrame({"ex_date": ["2026-04-15"], "amount": 1})
    for dividends in (paid, paid.assign(ticker="SPX")):
        assert list(chain.analyse(quotes, 0, dividends)["forward"]) == [99, 99]


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"settlement_days": -1}, "settlement_days"),
        ({"settlement_days": "soon"}, "whole number or 'auto'"),
        ({"calendar": "moon"}, "calendar must be one of"),
        ({"calendar": "NYSE", "timezone": "Asia/Tokyo"}, "not in the timezone"),
        ({"expiry_time": "25:00"}, "expiry_time must be"),
        ({"future": "yes"}, "future must be True or False"),
        ({"rate": "implied"}, "only from European options"),
    ],
)
def test_refusals(settings, cause):
    with pytest.raises(ValueError, match=cause):
        chain.analyse(**{"quotes": PLAIN, "rate": 0.04} | settings)


def test_the_report_names_the_last_close_and_the_lag():
    run = exdiv("chain", MARKETS / "cboe_weekend.csv", "--rate", 0.04, "--settlement-days", "auto")
    assert "shut at 2026-03-15 22:35, so the quotes are those of the last close" in run.err
    assert "T+1" in run.err


def test_a_plot_has_every_root_and_no_adjusted_contract():
    settings = {"borrow": 0.015, "spot": 5000, "date": "2026-03-13"}
    results = chain.analyse(MARKETS / "cboe_spx_spxw_untitled.csv", 0.04, **settings)
    titles = ["SPX 2026-03-20, 7 d", "SPXW 2026-03-20, 7 d", "SPXW 2026-03-25, 12 d"]
    for table in (results, results.loc[:, :"problem"]):  # The second is as older releases wrote it.
        assert [axes.get_title() for axes in chain.plot(table).axes[:-1]] == titles
    with pytest.warns(chain.InputWarning, match="adjusted"):
        results = chain.analyse(MARKETS / "cboe_adjusted.csv", 0.04)
    smile, _ = chain.plot(results).axes
    np.testing.assert_allclose(smile.lines[0].get_ydata(), [30] * 4, atol=0.1)


def test_a_noisy_first_expiry_does_not_set_the_scale_of_the_term_structure():
    parts = [
        ladder(
            lambda kind, strike, days=days, vol=vol: black(kind, 100, strike, days / 365, 0, vol),
            [99, 101],
            expiry=pd.Timestamp("2026-03-16") + pd.Timedelta(days=days),
        )
        for days, vol in {1: 1.5, 32: 0.2, 81: 0.22, 186: 0.25}.items()
    ]
    results = chain.analyse(pd.concat(parts), 0, spot=100, date="2026-03-16")
    axes = chain.plot(results).axes[-1]
    low, high = axes.get_ylim()
    assert 15 < low < 20
    assert 25 < high < 30
    assert "150.0" in axes.texts[0].get_text()
