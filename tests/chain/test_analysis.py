"""Volatilities, Greeks, statuses, borrow and early exercise."""

import io
import math

import exdiv as xd
import numpy as np
import pandas as pd
import pytest
from exdiv import chain
from fixtures import DIVIDENDS, FIXTURES, PLAIN, black, plain, rows

pytestmark = pytest.mark.filterwarnings("error::exdiv.chain.InputWarning")


def quote(mid, **changes):
    terms = {"date": "2026-03-16", "expiry": "2026-06-05", "kind": "call", "strike": 100}
    return pd.DataFrame([terms | {"spot": 100, "bid": mid, "ask": mid} | changes])


def paying(ex_date, amount):
    return pd.DataFrame({"ex_date": [ex_date], "amount": amount})


def test_the_volatilities_that_made_the_quotes_come_back():
    results = chain.analyse(PLAIN, 0.04, DIVIDENDS)
    half_a_cent = 0.005 / (100 * results["vega_per_point"])
    assert (abs(results["iv"] - plain()["vendor_iv"]) < half_a_cent).all()
    assert ((results["iv_bid"] < results["iv"]) & (results["iv"] < results["iv_ask"])).all()


def test_the_units_of_the_greeks_and_the_forward():
    def value(spot=100, days=81, rate=0.04, vol=0.3):
        return black("call", spot, 100, days / 365, rate, vol)

    h = 1e-3
    expected = {
        "iv": 0.3,
        "delta": (value(100 + h) - value(100 - h)) / (2 * h),
        "gamma": (value(100 + h) - 2 * value() + value(100 - h)) / h**2,
        "theta_per_day": (value(days=81 - h) - value(days=81 + h)) / (2 * h),
        "vega_per_point": (value(vol=0.3 + h) - value(vol=0.3 - h)) / (200 * h),
        "rho_per_point": (value(rate=0.04 + h) - value(rate=0.04 - h)) / (200 * h),
        "forward": 100 * math.exp(0.04 * 81 / 365),
    }
    result = chain.analyse(quote(value()), 0.04).iloc[0]
    assert result[list(expected)].to_dict() == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(
    ("date", "expiry", "days"),
    [
        ("2026-03-16", "2026-03-20", 4),
        ("2026-03-16", "2026-03-21", 4),  # A Saturday.
        ("2026-03-20 10:00", "2026-03-20", 0.25),
    ],
)
def test_from_dates_to_years(date, expiry, days):
    quotes = quote(black("call", 100, 100, days / 365, 0.04, 0.3), date=date, expiry=expiry)
    assert chain.analyse(quotes, 0.04)["iv"][0] == pytest.approx(0.3, abs=1e-9)


@pytest.mark.parametrize(
    ("date", "ex_date", "paid_after"),
    [
        ("2026-03-16", "2026-03-16", None),
        ("2026-03-16 16:31", "2026-03-17", 0),
        ("2026-03-16", "2026-03-23", 4),  # A Monday, so it falls on the Friday.
        ("2026-03-16", "2026-06-05", 80),
        ("2026-03-16", "2026-06-08", None),
    ],
)
def test_when_a_dividend_falls(date, ex_date, paid_after):
    years = (pd.Timestamp("2026-06-05 16:00") - pd.Timestamp(f"{date} 16:00"[:16])) / pd.Timedelta(
        days=365
    )
    due = 0 if paid_after is None else 2 * math.exp(-0.04 * paid_after / 365)
    result = chain.analyse(quote(5, date=date), 0.04, paying(ex_date, 2))
    assert result["forward"][0] == pytest.approx((100 - due) * math.exp(0.04 * years), rel=1e-9)


def test_every_row_stays_and_has_a_status():
    cases = [
        ("ok", quote(5)),
        ("below_lower_bound", quote(5, strike=80)),
        ("above_upper_bound", quote(101)),
        ("not_identifiable", quote(50, kind="put", strike=150)),
        ("expired", quote(5, expiry="2026-03-13")),
        ("missing", quote(0)),
        ("missing", quote(5, spot=math.nan)),
        ("crossed", quote(5, ask=4)),
        ("invalid", quote(5, kind="straddle")),
        ("invalid", quote(5, strike=-1)),
        ("invalid", quote(5, expiry="2199-01-04")),
    ]
    quotes = pd.concat(frame for _, frame in cases).set_axis(range(50, 50 + len(cases)))
    results = chain.analyse(quotes, 0.04)
    assert list(results["status"]) == [status for status, _ in cases]
    assert results.index.equals(quotes.index)
    assert results["iv"].notna().equals(results["status"] == "ok")
    assert (results["problem"] != "").equals(results["status"] == "invalid")


def test_each_ticker_and_date_gets_its_own_dividends():
    quotes = pd.concat(
        quote(5, ticker=ticker, date=date)
        for ticker in ("A", "BRKB")
        for date in ("2026-03-16", "2026-05-18")
    )
    paid = pd.DataFrame({"ticker": ["A", "BRK.B"], "ex_date": "2026-05-15", "amount": [1, 2]})
    assert list(chain.analyse(quotes, 0, paid)["forward"]) == [99, 100, 98, 100]
    with pytest.raises(ValueError, match="name no ticker"):
        chain.analyse(quotes, 0, paying("2026-05-15", 1))
    with pytest.warns(chain.InputWarning, match="none for BRKB"):
        chain.analyse(quotes, 0, paid.head(1))


def test_a_chain_gives_back_the_borrow_that_it_was_made_with():
    strikes, kinds = np.repeat(np.arange(96, 105, 2), 2), ["call", "put"] * 5
    borrows, parts = {32: 0.3, 81: -0.01, 140: 0.06}, []
    for days, borrow in borrows.items():
        dividends = [xd.Cash(59 / 365, 1.25)]
        market = xd.Market(
            100, 0.04, 0.4 - strikes / 1000, dividend_yield=borrow, dividends=dividends
        )
        mid = xd.price(xd.Option(kinds, strikes, days / 365, exercise="american"), market)
        expiry = pd.Timestamp("2026-03-16") + pd.Timedelta(days=days)
        parts.append(pd.DataFrame({"expiry": expiry, "kind": kinds, "strike": strikes, "mid": mid}))
    quotes = pd.concat(parts).assign(spot=100, date="2026-03-16")
    found = chain.implied_borrow(quotes, 0.04, DIVIDENDS)
    np.testing.assert_allclose(found["borrow"], list(borrows.values()), atol=1e-4)
    assert found["forward"][0] == pytest.approx(100 * math.exp(-0.26 * 32 / 365), abs=1e-3)
    assert list(found["pairs"]) == [5] * 3
    for borrow in ("implied", found):
        results = chain.analyse(quotes, 0.04, DIVIDENDS, borrow=borrow)
        np.testing.assert_allclose(results["iv"], 0.4 - results["strike"] / 1000, atol=1e-4)


def test_an_expiry_with_no_pair_has_no_borrow():
    calls = plain().query("kind == 'call'")
    assert chain.implied_borrow(calls, 0.04).empty
    with pytest.warns(chain.InputWarning, match="no borrow is known"):
        assert set(chain.analyse(calls, 0.04, borrow="implied")["borrow"]) == {0}


def test_the_premium_is_over_the_european_price():
    results = chain.analyse(plain().head(4), 0.04)
    european = [black(r.kind, 100.25, r.strike, 32 / 365, 0.04, r.iv) for r in results.itertuples()]
    np.testing.assert_allclose(
        results["early_exercise_premium"], results["mid"] - european, atol=1e-4
    )
    assert list(results["early_exercise_premium"] > 1e-3) == [False, True] * 2


def test_which_calls_to_exercise():
    """With no dividend after tomorrow's, a call that is held becomes a European one."""
    strikes = np.arange(80, 104, 2)
    held = np.array([black("call", 98, strike, 81 / 365, 0.04, 0.2) for strike in strikes])
    best = np.maximum(held, 100 - strikes)
    quotes = pd.concat(quote(mid, strike=k) for k, mid in zip(strikes, best, strict=True))
    results = chain.analyse(quotes, 0.04, paying("2026-03-17", 2))
    assert list(results["exercise_before_ex_date"]) == list(100 - strikes > held)
    assert 0 < results["exercise_before_ex_date"].sum() < len(strikes)
    assert set(results["next_ex_date"]) == {pd.Timestamp("2026-03-17")}


@pytest.mark.parametrize(
    "curve",
    [
        "days,rate\n32,0.03\n81,0.05\n",
        "Maturity;Rate (%)\n05.06.2026;5,0\n17.04.2026;3,0\n",
        "date,tenor,rate\n2026-03-13,32d,3%\n2026-03-13,81d,5%\n2026-03-17,81d,9%\n",
    ],
)
def test_a_file_of_zero_rates(curve):
    forwards = chain.analyse(PLAIN, io.StringIO(curve))["forward"]
    expected = 100.25 * np.exp(np.repeat([0.03 * 32, 0.05 * 81], 4) / 365)
    np.testing.assert_allclose(forwards, expected, rtol=1e-12)


def test_forward_rates_are_flat_between_the_points():
    interest = 0.0375 / 12 + (81 / 365 - 1 / 12) * (0.04 / 4 - 0.0375 / 12) * 6
    forward = chain.analyse(quote(5), FIXTURES / "rates.csv")["forward"][0]
    assert forward == pytest.approx(100 * math.exp(interest), rel=1e-12)


def test_warnings():
    with pytest.warns(chain.InputWarning, match="530% a year"):
        chain.analyse(quote(5), 5.3)
    with pytest.warns(chain.InputWarning, match="over a quarter of the spot"):
        chain.analyse(quote(5), 0.04, paying("2026-05-15", 47))
    with pytest.warns(chain.InputWarning, match="stop at 2026-05-15.*--project-dividends"):
        chain.analyse(quote(9, expiry="2027-03-19"), 0.04, DIVIDENDS)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"rate": 53}, "rate must be a decimal"),
        ({"rate": pd.DataFrame({"term": [30, 90], "rate": 0.04})}, "if they are days"),
        ({"rate": pd.DataFrame({"term": [1, 1], "rate": 0.04})}, "each term once"),
        ({"borrow": "cheap"}, "borrow must be"),
        ({"project_dividends": True}, "no history to project"),
        ({"threads": 0}, "threads"),
        ({"spot": -1}, "spot"),
        ({"date": "03/04/2026"}, "two ways"),
        ({"quotes": FIXTURES / "yfinance.csv"}, "no spot and no quote date"),
    ],
)
def test_refusals(settings, cause):
    with pytest.raises(ValueError, match=cause):
        chain.analyse(**{"quotes": PLAIN, "rate": 0.04} | settings)


def test_the_plot_shows_each_smile_and_the_term_structure():
    results = chain.analyse(PLAIN, 0.04, DIVIDENDS)
    first, _, term_structure = chain.plot(results).axes
    calls = rows(results.head(4).query("kind == 'call'").eval("iv = iv * 100"), ["strike", "iv"])
    assert first.lines[0].get_xydata().tolist() == calls
    assert [band.get_label() for band in first.collections] == ["call bid to ask", "put bid to ask"]
    assert list(term_structure.lines[0].get_xdata()) == [32, 81]
