"""Dividends from the quotes alone. The truth is what the quotes were priced with."""

import dask.dataframe as dd
import exdiv as xd
import numpy as np
import pandas as pd
import pytest
from exdiv import chain
from fixtures import exdiv
from markets import RATE, make_market
from surfaces import TODAY, made_chain, ssvi

pytestmark = pytest.mark.filterwarnings("ignore::exdiv.chain.InputWarning")
DAYS, STRIKES = (7, 35, 70, 126, 189, 280, 371), np.arange(70, 121, 2.5)
COLUMNS = ["ticker", "ex_date", "amount", "error", "earliest", "latest"]


def day(days):
    return TODAY + pd.Timedelta(days=days)


def paying(first=47, amounts=(0.8,) * 4, every=91, **terms):
    paid = [(first + every * n, amount) for n, amount in enumerate(amounts) if amount]
    return made_chain(ssvi(), DAYS, STRIKES, paid=paid, **terms)[:2]


def implied(quotes, **settings):
    return chain.implied_dividends(quotes, RATE, settlement_days=0, **settings)


def fit(quotes, dividends="implied"):
    return chain.fit(quotes, RATE, dividends, settlement_days=0)


def notes(surface):
    return dict(surface.notes.to_numpy())


@pytest.mark.parametrize(
    ("first", "amounts", "every"),
    [(47, [0.8] * 4, 91), (4, [0.8] * 5, 91), (35, [1.2] * 4, 91), (109, [2.0] * 2, 182)],
    ids=["quarterly", "within days", "on an expiry", "twice a year"],
)
def test_the_rhythm_the_dates_and_the_amounts_are_found(first, amounts, every):
    quotes, truth = paying(first, amounts, every)
    found = implied(quotes)
    assert list(found) == COLUMNS
    assert len(found) == len(truth)
    assert truth["ex_date"].between(found["earliest"], found["latest"]).all()
    assert (found["ex_date"] - truth["ex_date"]).abs().max().days <= 7
    assert (found["ex_date"].dt.day_of_week < 5).all()
    np.testing.assert_allclose(found["amount"], truth["amount"], rtol=0.05)
    assert ((found["amount"] - truth["amount"]).abs() < 2 * found["error"]).all()


def test_a_stale_spot_does_not_hide_them():
    quotes, _ = paying()
    assert implied(quotes.assign(spot=100.7))["amount"][0] == pytest.approx(0.8, rel=0.07)


@pytest.mark.parametrize("borrow", [0.0, 0.03, 0.2])
def test_a_borrow_is_not_taken_for_a_dividend(borrow):
    quotes, _ = paying(amounts=[], borrow=borrow)
    found = implied(quotes)
    assert list(found) == COLUMNS
    assert found.empty
    assert fit(quotes, found).summary()["borrow"].iloc[-1] == pytest.approx(borrow, abs=0.002)


def test_quotes_that_cannot_tell_the_two_apart_get_a_note_and_no_dividend():
    quotes = made_chain(ssvi(), [371], [95, 100, 105], paid=[(47, 3.0)], exercise="european")[0]
    surface = fit(quotes)
    assert surface.dividends.empty
    assert "passes as borrow" in notes(surface)["dividend_or_borrow"]


def test_earnings_before_the_ex_date_are_not_taken_for_carry():
    """Each contract is priced on one curve of volatility: a loud week in a quiet year."""
    terms = pd.MultiIndex.from_product([(7, 14, 21, *DAYS[1:]), STRIKES, ["call", "put"]])
    days, strike, kind = (terms.get_level_values(level).to_numpy() for level in range(3))
    curve = xd.Curve(np.array([7, 14, 400]) / 365, [0.25, 0.9, 0.25])
    cash = [xd.Cash((30 + 91 * n) / 365 + 1e-7, 0.9) for n in range(4)]
    option = xd.Option(kind, strike, days / 365, exercise="american")
    value = xd.price(option, xd.Market(100, RATE, curve, dividends=cash))
    quotes = pd.DataFrame({"expiry": [*map(day, days)], "kind": kind, "strike": strike})
    found = implied(quotes.assign(bid=value - 0.02, ask=value + 0.02), spot=100, date=TODAY)
    assert len(found) == 4
    assert found["earliest"][0] <= day(31) <= found["latest"][0]
    assert found["amount"][0] == pytest.approx(0.9, rel=0.03)


@pytest.mark.parametrize("form", ["list", "mapping", "history", "the past alone"])
def test_with_known_dates_a_cut_shows(form):
    quotes, truth = paying(amounts=[1.0, 1.0, 0.4, 0.4])
    past = pd.DataFrame({"ex_date": [day(47 - 91 * n) for n in range(1, 6)], "amount": 1.0})
    ex_dates = {
        "list": [f"{date:%Y-%m-%d}" for date in truth["ex_date"]],
        "mapping": {"XYZ": list(truth["ex_date"])},
        "history": pd.concat([past, truth.assign(amount=1.0)]),
        "the past alone": past,
    }[form]
    found = implied(quotes, ex_dates=ex_dates)
    for column in ("ex_date", "earliest", "latest"):
        assert (found[column] - truth["ex_date"]).abs().max().days <= 7 * (ex_dates is past)
    np.testing.assert_allclose(found["amount"], truth["amount"], atol=0.07)


def test_the_next_date_alone_is_not_given_the_later_dividends():
    assert list(implied(paying()[0], ex_dates=[day(47)])["amount"]) == [pytest.approx(0.8, 0.05)]


def test_a_fit_uses_them_and_a_saved_one_keeps_their_errors(tmp_path):
    quotes, truth = paying()
    surface, given = fit(quotes), fit(quotes, truth)
    pd.testing.assert_frame_equal(surface.dividends[COLUMNS], implied(quotes))
    assert surface.contracts["inside"].mean() > 0.99
    assert surface.summary()["borrow"].abs().max() < 0.004
    assert not given.dividends["error"].any()
    assert given.dividends["latest"].equals(given.dividends["ex_date"].rename("latest"))
    surface.save(tmp_path / "s.json")
    pd.testing.assert_frame_equal(
        chain.Surface.load(tmp_path / "s.json").dividends, surface.dividends
    )
    again = fit(quotes, implied(quotes)).contracts["fair_value"]
    np.testing.assert_allclose(again, surface.contracts["fair_value"], atol=0.005)


def test_advice_is_that_of_the_true_dividends_and_an_uncertain_date_is_noted():
    quotes, truth = paying(spread=0.02)
    true = chain.analyse(quotes, RATE, truth)["exercise_before_ex_date"]
    with pytest.warns(chain.InputWarning, match="that date is implied, and may be from"):
        found = chain.analyse(quotes, RATE, "implied")["exercise_before_ex_date"]
    assert true.sum() > 10
    assert found[true].mean() > 0.9


@pytest.mark.parametrize("scale", [None, 0.3])
def test_a_plain_dividend_that_was_not_given_draws_a_note(scale):
    quotes, truth = paying(amounts=[1.5] * 4)
    wrong = scale and truth.assign(amount=scale * 1.5)
    text = notes(fit(quotes, wrong))["unstated_dividend"]
    assert float(text.split("about ")[1].split()[0]) == pytest.approx(1.5, rel=0.25)
    assert "--dividends implied" in text
    with pytest.warns(chain.InputWarning, match="the quotes show a dividend"):
        chain.analyse(quotes, RATE, wrong)
    assert "unstated_dividend" not in notes(fit(quotes, truth))


def test_a_market_has_few_invented_and_its_errors_cover_the_truth():
    quotes, dividends, _ = make_market(80, seed=3)
    true = dividends.groupby("ticker").first()
    found = implied(quotes, threads=1).groupby("ticker").first()
    assert found.index.isin(true.index).all()
    assert len(found) >= len(true) / 3
    miss = (found["amount"] - true["amount"]).dropna().abs()
    assert (miss <= 2 * found["error"]).mean() >= 0.9


def test_the_overview_the_command_and_dask_give_them_too(tmp_path):
    quotes, _ = paying()
    first = implied(quotes).iloc[0]
    row = chain.overview(quotes, RATE, "implied", settlement_days=0).iloc[0]
    assert (row["next_ex_date"], row["next_dividend"]) == (first["ex_date"], first["amount"])
    assert row["dividend_yield"] == pytest.approx(0.032, rel=0.05)
    assert implied(dd.from_pandas(quotes, npartitions=2))["amount"][0] == first["amount"]
    quotes.to_csv(tmp_path / "q.csv", index=False)
    flags = "--rate", "4%", "--settlement-days", "0", "--dividends", "implied"
    run = exdiv("surface", str(tmp_path / "q.csv"), *flags)
    assert f"implied {first['amount']:.2f} ± " in run.err


def test_what_cannot_be_implied_is_said():
    quotes, _ = paying()
    with pytest.raises(ValueError, match="XYZ at several moments"):
        implied(pd.concat([quotes, quotes.assign(date=day(-1))]))
    with pytest.raises(ValueError, match="need no projecting"):
        chain.fit(quotes, RATE, "implied", project_dividends=True)
    for some in (quotes[quotes["kind"] == "call"], quotes.assign(underlying="SPX")):
        with pytest.warns(chain.InputWarning, match="no_implied_dividends"):
            assert implied(some).empty
