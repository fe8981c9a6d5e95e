"""What a whole day's quotes show: borrow, rates, a wrong input and suspect quotes."""

import itertools
import math
import warnings

import exdiv as xd
import numpy as np
import pandas as pd
import pytest
from exdiv import chain
from exdiv._files import table
from exdiv.chain._run import spool
from fixtures import black, exdiv, ladder
from scipy.optimize import linprog

pytestmark = pytest.mark.filterwarnings("error::exdiv.chain.InputWarning")

TODAY = pd.Timestamp("2026-03-16")


def made(days, strikes=(96, 98, 100, 102, 104), *, half_spread=0.01, ticker="XYZ", **market):
    """Quotes to the cent, at a volatility of 0.3 unless told. XSP's are European."""
    market = xd.Market(**{"spot": 100, "rate": 0.04, "vol": 0.3} | market)
    style = "european" if ticker == "XSP" else "american"

    def expiry(days):
        def value(kind, strike):
            return round(xd.price(xd.Option(kind, strike, days / 365, exercise=style), market), 2)

        return ladder(value, strikes, half_spread, expiry=TODAY + pd.Timedelta(days=days))

    quotes = pd.concat(map(expiry, days), ignore_index=True)
    return quotes.assign(ticker=ticker, date=TODAY, spot=100)


@pytest.mark.parametrize("borrow", [-0.5, 3, 9.5])
def test_the_borrow_of_a_squeeze(borrow):
    quotes = made([11, 32], range(90, 116, 5), vol=1.5, dividend_yield=borrow)
    np.testing.assert_allclose(chain.implied_borrow(quotes, 0.04)["borrow"], borrow, atol=0.005)


def test_the_limit_of_the_search_is_no_answer():
    quotes = made([1], [94, 95, 96], ticker="XSP", spot=95)  # That is a borrow of 19.
    with pytest.warns(chain.InputWarning, match="no borrow within.*95.00"):
        found, results = (
            chain.implied_borrow(quotes, 0.04),
            chain.analyse(quotes, 0.04, borrow="implied"),
        )
    assert math.isnan(found["borrow"][0])
    assert found["spot"][0] == pytest.approx(95, abs=0.005)
    np.testing.assert_allclose(results["iv"], 0.3, atol=0.004)
    assert chain.analyse(quotes, 0.04, borrow=found)["iv"].equals(results["iv"])


def test_wide_and_stale_quotes_do_not_move_the_borrow():
    quotes = made([186], range(94, 108, 2), dividend_yield=0.03)
    near = quotes["strike"].between(98, 102) & (quotes["kind"] == "call")
    quotes.loc[near, "ask"] += 3
    quotes.loc[(quotes["strike"] == 104) & (quotes["kind"] == "put"), ["bid", "ask"]] += 0.4
    assert chain.implied_borrow(quotes, 0.04)["borrow"][0] == pytest.approx(0.03, abs=3e-4)


def test_each_snapshot_of_a_day_has_its_borrow_though_every_quote_has_its_own_time():
    parts = [made([32], dividend_yield=borrow) for borrow in (0.1, 0.3)]
    stamps = [f"2026-03-16 15:{minute}:{second:02}" for minute in (58, 59) for second in range(10)]
    results = chain.analyse(pd.concat(parts).assign(date=stamps), 0.04, borrow="implied")
    np.testing.assert_allclose(results["borrow"], np.repeat([0.1, 0.3], 10), atol=1e-3)
    own = results.head(1)[["underlying", "date", "expiry", "spot", "borrow"]]
    assert set(chain.analyse(parts[0], 0.04, borrow=own)["borrow"]) == set(own["borrow"])


def test_implied_rates():
    rates = {32: 0.03, 95: 0.038, 186: 0.045, 368: 0.042}
    terms = {"ticker": "XSP", "dividend_yield": 0.015}
    parts = [made([days], range(80, 121, 5), rate=rate, **terms) for days, rate in rates.items()]
    parts[1].loc[3, ["bid", "ask"]] += 0.15
    # Alone, tomorrow's cents and one far strike would give nonsense or nothing.
    parts += [
        made([1], [99, 100, 101], rate=0.03, **terms),
        made([400], [100], rate=0.042, **terms),
    ]
    results = chain.analyse(pd.concat(parts), "implied", borrow="implied")
    found = results.groupby("expiry")[["rate", "borrow"]].first()
    np.testing.assert_allclose(found["rate"][1:-1], list(rates.values()), atol=1.5e-3)
    np.testing.assert_allclose(found["rate"].iloc[[0, -1]], [0.03, 0.042], atol=5e-3)
    np.testing.assert_allclose(found["borrow"][1:], 0.015, atol=2e-3)
    np.testing.assert_allclose(results.query("strike == 100")["iv"], 0.3, atol=3e-3)


def test_too_few_quotes_for_a_rate():
    with pytest.warns(chain.InputWarning, match="no rate is implied"):
        assert set(chain.analyse(made([32], [100], ticker="XSP"), "implied")["status"]) == {
            "invalid"
        }
    with pytest.warns(chain.InputWarning, match="fix the rate only to within"):
        chain.analyse(made([1], [100, 101], ticker="XSP"), "implied")


QUARTERLY = [xd.Cash(days / 365, 1) for days in (44, 135, 226)]


@pytest.mark.parametrize(
    ("days", "truth", "cause"),
    [
        ([4], {"spot": 101}, r"a spot from another time: parity gives 101\.00"),
        ([4, 32, 186], {"spot": 98.5}, r"a spot from another time: parity gives 98\.50"),
        ([32, 95, 186], {"dividends": QUARTERLY}, "missing dividends: give --dividends"),
        ([95, 186, 277], {"dividends": QUARTERLY}, "missing dividends: give --dividends"),
        ([11, 32, 95], {"dividend_yield": 0.4}, "the cost of borrowing.*--borrow implied"),
        ([32, 186], {"dividend_yield": 0.015, "ticker": "XSP"}, r"the index's .* about 1\.5%"),
        ([32, 186], {"rate": 0.07}, "too low a rate"),
    ],
)
def test_the_quotes_contradict_an_input(days, truth, cause):
    with pytest.warns(chain.InputWarning, match=f"The likely cause is {cause}") as caught:
        chain.analyse(made(days, **truth), 0.04)
    assert len(caught) == 1


def test_a_weekends_interest_points_to_the_settlement_lag():
    """Thursday to Friday is one day, but their settlements are three days apart."""
    quotes = made([1], [4980, 5000, 5020], spot=5000, ticker="XSP", rate=0.12)
    quotes = quotes.assign(spot=5000, date="2026-03-19", expiry="2026-03-20")
    with pytest.warns(chain.InputWarning, match="likely cause is the settlement lag"):
        chain.analyse(quotes, 0.04)
    np.testing.assert_allclose(chain.analyse(quotes, 0.04, settlement_days=1)["iv"], 0.3, atol=1e-4)


def test_a_gap_within_the_spreads_is_no_contradiction():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        chain.analyse(made([32], half_spread=0.15, spot=100.25), 0.04)
    assert caught == []
    assert "warning" not in exdiv("demo").err


def suspects(prices, kind="call", half_spread=0.02, **columns):
    mid = np.array(list(prices.values()), float)
    quotes = pd.DataFrame(
        {"strike": list(prices), "bid": mid - half_spread, "ask": mid + half_spread}
    )
    terms = {"kind": kind, "date": TODAY, "expiry": "2026-04-17", "spot": 100} | columns
    results = chain.analyse(quotes.assign(**terms), 0.04, exercise="european")
    return dict(results.query("suspect != ''")[["strike", "suspect"]].to_numpy(object))


def smile(kind, strikes):
    return {strike: black(kind, 100, strike, 32 / 365, 0.04, 0.4) + 0.02 for strike in strikes}


BLUNDERS = {94: -0.4, 100: 0.4, 106: 9}


def test_a_quote_is_suspect_and_its_neighbours_are_not():
    assert suspects({100: 3.40, 105: 42.55, 110: 0.93}) == {
        105: "too dear beside the quotes at 100 and 110"
    }
    assert suspects({100: 3.40, 105: 2.4, 110: 0.93}, half_spread=0.15) == {}
    for kind, (strike, change) in itertools.product(("call", "put"), BLUNDERS.items()):
        prices = smile(kind, range(90, 111, 2))
        prices[strike] += change
        found = suspects(prices, kind)
        assert list(found) == [strike]
        assert ("dear" if change > 0 else "cheap") in found[strike]


def test_strikes_from_before_a_split_are_suspect_even_if_they_are_the_most():
    old = range(360, 460, 10)
    for kind in ("call", "put"):
        stale = {strike: black(kind, 400, strike, 0.3, 0.04, 0.4) for strike in old}
        live = smile(kind, range(70, 135, 5) if kind == "call" else range(90, 135, 5))
        assert list(suspects(live | stale, kind)) == list(old)


def test_quotes_of_another_root_or_moment_are_not_neighbours():
    prices = {100: 3.40, 105: 42.55, 110: 0.93}
    assert suspects(prices, root=["XYZ", "XYZW", "XYZ"]) == {}
    quotes = made([32], [95, 100, 105]).query("kind == 'call'")
    later = quotes.assign(date="2026-03-16 15:00", bid=quotes["bid"] + 1, ask=quotes["ask"] + 1)
    assert set(chain.analyse(pd.concat([quotes, later]), 0.04)["suspect"]) == {""}


def test_as_few_as_possible_are_suspect():
    """A linear programme says whether a rising, convex curve runs through some puts' spreads."""

    def fits(strikes, prices):
        slopes = np.diff(np.eye(len(strikes)), axis=0) / np.diff(strikes)[:, None]
        rules = np.vstack([-slopes[:1], slopes[-1:], -np.diff(slopes, axis=0)])
        limits = [0, 1] + [0] * (len(strikes) - 2)
        spreads = [(prices[strike] - 0.1, prices[strike] + 0.1) for strike in strikes]
        return linprog(np.zeros(len(strikes)), rules, limits, bounds=spreads).success

    random = np.random.default_rng(7)
    for _ in range(8):
        clean = smile("put", range(92, 108, 2))
        prices = {k: p * random.choice([1, 1, 0.7, 1.2, 2]) for k, p in clean.items()}
        kept = sorted(prices.keys() - suspects(prices, "put", 0.1).keys())
        assert fits(kept, prices)
        assert not any(fits(more, prices) for more in itertools.combinations(prices, len(kept) + 1))


@pytest.fixture(scope="module")
def shuffled():
    """Two tickers on two days, each with a bad quote and a stale spot, in no order."""
    quotes = made([32], spot=101)
    quotes.loc[4, ["bid", "ask"]] += 5
    days = itertools.product(["A", "B"], ["2026-03-16 15:00", "2026-03-17 10:00"])
    every = pd.concat(quotes.assign(ticker=ticker, date=date) for ticker, date in days)
    return every.sample(frac=1, random_state=1, ignore_index=True)


@pytest.mark.parametrize("borrow", ["0", "implied"])
def test_streaming_finds_the_same(shuffled, borrow, tmp_path, monkeypatch):
    shuffled.to_csv(tmp_path / "in.csv")
    command = ("chain", tmp_path / "in.csv", "--rate", 0.04, "--borrow", borrow)
    whole = exdiv(*command)
    monkeypatch.setattr(table, "CHUNK_ROWS", 14)
    monkeypatch.setattr(spool, "BATCH_ROWS", 15)
    parts = exdiv(*command)
    assert parts.out == whole.out
    assert list(parts.frame["suspect"].notna()) == list(
        shuffled.eval("strike == 100 & kind == 'call'")
    )
    assert parts.err.count("warning") == (borrow == "0")


def test_dask_finds_the_same_and_is_lazy(shuffled):
    dask = pytest.importorskip("dask")
    frame = pytest.importorskip("dask.dataframe").from_pandas(shuffled, npartitions=3)
    with dask.config.set(scheduler=lambda *_, **__: pytest.fail("it was computed")):
        lazy = chain.analyse(frame, 0.04, borrow="implied")
    expected = chain.analyse(shuffled, 0.04, borrow="implied")
    assert (expected["suspect"] != "").sum() == 4
    settings = {"check_exact": True, "check_dtype": False}
    pd.testing.assert_frame_equal(lazy.compute(scheduler="sync"), expected, **settings)
    found = chain.implied_borrow(frame, 0.04)
    pd.testing.assert_frame_equal(found, chain.implied_borrow(shuffled, 0.04), **settings)
