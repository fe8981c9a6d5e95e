"""Futures, curves from averages, years from dates, and pandas' indexes."""

import datetime
import functools
import math
import pickle

import exdiv as xd
import numpy as np
import pandas as pd
import pytest
from fixtures import black

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.mark.parametrize("method", [xd.Auto(), xd.ClosedForm()], ids=repr)
def test_a_european_option_on_a_future(method):
    """Haug, The Complete Guide to Option Pricing Formulas, gives 1.7011 for Black's model."""
    put, market = xd.Option("put", 19, 0.75), xd.Market(19, 0.1, 0.28, future=True)
    for risk in (xd.greeks(put, market, method), xd.solve(put, market, method)):
        assert risk.price == pytest.approx(1.7011, abs=5e-5)
        assert risk.rho == pytest.approx(-0.75 * 1.7011, abs=5e-5)
    assert xd.implied_vol(put, market, 1.7011, method).vol == pytest.approx(0.28, abs=2e-5)


@pytest.mark.parametrize("rate", [0.06, xd.Curve([0.5, 1], [0.06, 0.06])], ids=repr)
def test_the_rho_of_an_american_option_holds_the_future_fixed(rate):
    def on_a_tree(rate, steps=1000):
        up = math.exp(0.3 / math.sqrt(steps))
        value = np.zeros(steps + 2)
        for step in range(steps, -1, -1):
            held = math.exp(-rate / steps) * (value[1:] + up * value[:-1]) / (1 + up)
            value = np.maximum(held, 100 * up ** np.arange(-step, step + 1, 2) - 90)
        return value[0]

    call = xd.Option("call", 90, 1, exercise="american")
    risk = xd.greeks(call, xd.Market(100, rate, 0.3, future=True))
    assert risk.price == pytest.approx(on_a_tree(0.06), abs=3e-3)
    assert risk.rho == pytest.approx((on_a_tree(0.061) - on_a_tree(0.059)) / 0.002, rel=2e-3)


def test_a_market_pickled_without_the_field_future_opens():
    class Older:
        def __reduce__(self):
            return functools.partial(xd.Market, spot=100, rate=0.05, vol=0.2), ()

    assert pickle.loads(pickle.dumps(Older())) == xd.Market(100, 0.05, 0.2, future=False)
    assert pickle.loads(pickle.dumps(xd.Market(100, 0.05, future=True))).future


def test_curves_from_averages():
    times, rates, vols = [0.25, 1, 2], [0.03, 0.04, 0.035], [0.3, 0.25, 0.2]
    curves = xd.Curve.from_zero_rates(times, rates), xd.Curve.from_implied_vols(times, vols)
    expected = [black("call", 100, 105, *terms) for terms in zip(times, rates, vols, strict=True)]
    prices = xd.price(xd.Option("call", 105, times), xd.Market(100, *curves))
    np.testing.assert_allclose(prices, expected, rtol=1e-10)
    assert xd.Curve.from_implied_vols([1, 4], [0.2, 0.1]).values == pytest.approx(
        (0.2, 0), abs=1e-8
    )


@pytest.mark.parametrize(
    ("start", "end", "days"),
    [
        ("2024-01-01", "2025-01-01", 366),
        (datetime.date(2026, 3, 16), datetime.datetime(2026, 3, 17, 12), 1.5),
        (np.datetime64("2026-03-16"), pd.Timestamp("2026-03-13"), -3),
        ("2026-03-16T14:00Z", pd.Timestamp("2026-03-16 16:00", tz="America/New_York"), 0.25),
        ("2026-03-16", ["2026-03-17", None, pd.NaT], [1, np.nan, np.nan]),
        ("2026-03-16", pd.Series(pd.to_datetime(["2026-03-18", None])), [2, np.nan]),
        (
            [["2026-03-16"], ["2026-03-17"]],
            pd.date_range("2026-03-18", periods=2),
            [[2, 3], [1, 2]],
        ),
    ],
)
def test_years(start, end, days):
    found = xd.years(start, end)
    assert type(found) is (np.ndarray if np.ndim(days) else float)
    np.testing.assert_allclose(found, np.divide(days, 365), rtol=1e-15)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: xd.Market(100, 0.05, future=True, dividends="0.5:1"), "a future has no"),
        (lambda: xd.Market(100, 0.05, future=True, dividend_yield=[0, 0.01]), "a future has no"),
        (lambda: xd.Curve.from_implied_vols([1, 2], [0.3, 0.2]), "never falls; got 0.2 at index 1"),
        (lambda: xd.Curve.from_implied_vols([1], [-0.3]), "vols must be at least 0"),
        (lambda: xd.Curve.from_zero_rates([1, 1], [0.1, 0.1]), "increasing"),
        (lambda: xd.years("03/04/2026", "2026-05-01"), "start must be a date"),
        (lambda: xd.years("2026-03-04", 0.5), "end must be a date"),
        (lambda: xd.years("2026-03-04", "2026-05-01T10:00Z"), "time zone"),
        (lambda: xd.Option("put", 100, "2026-06-19"), "exdiv.years"),
        (lambda: xd.Option("put", 100, datetime.date(2026, 6, 19)), "exdiv.years"),
        (lambda: xd.Option("put", 100, pd.to_datetime(["2026-06-19"])), "exdiv.years"),
        (lambda: xd.Cash(pd.Timestamp("2026-06-19"), 1), "exdiv.years"),
    ],
)
def test_refusals(make, message):
    with pytest.raises(ValueError, match=message):
        make()


A, B = pd.Series([1.0, 2.0], ["a", "b"]), pd.Series([1.0, 2.0], ["b", "a"])


@pytest.mark.parametrize(
    "ask",
    [
        lambda other: xd.Option("put", A, other),
        lambda other: xd.Option("put", A, 1, barrier=xd.Barrier("up_out", other)),
        lambda other: xd.Market(A, 0.05, other),
        lambda other: xd.Market(A, 0.05, dividends=[xd.Cash(0.5, other)]),
        lambda other: xd.price(xd.Option("put", A, 1), xd.Market(other, 0.05, 0.2)),
        lambda other: xd.implied_vol(xd.Option("put", A, 1), xd.Market(1, 0.05), other),
    ],
)
def test_series_whose_indexes_differ(ask):
    ask(A.copy())
    ask(B.to_numpy())
    with pytest.warns(UserWarning, match="matched by position") as caught:
        ask(B)
    assert [warning.filename for warning in caught] == [__file__]
