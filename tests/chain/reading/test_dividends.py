"""Reading dividend histories, and carrying them forward."""

import io

import pandas as pd
import pytest
from exdiv import chain
from fixtures import DIVIDENDS, FIXTURES, plain, rows

pytestmark = pytest.mark.filterwarnings("error::exdiv.chain.InputWarning")

PAID = [["2025-11-14", 1.2], ["2026-02-06", 1.25], ["2026-05-15", 1.25]]


def listed(dividends):
    return rows(dividends.astype({"ex_date": str}), ["ex_date", "amount"])


def projected(history, until, **settings):
    frame = pd.DataFrame(history, columns=["ex_date", "amount"])
    return listed(chain.project_dividends(frame, until, **settings).query("projected"))


@pytest.mark.parametrize("path", sorted((FIXTURES / "dividends").iterdir()), ids=lambda p: p.name)
def test_each_layout(path):
    assert listed(chain.read_dividends(path)) == (PAID[2:] if path.stem == "ibkr" else PAID)


def test_a_series_as_yfinance_gives_it():
    days, amounts = zip(*PAID, strict=True)
    index = pd.DatetimeIndex(days, tz="Asia/Tokyo", name="Date")
    assert listed(chain.read_dividends(pd.Series(amounts, index, name="Dividends"))) == PAID


def test_a_row_of_totals_is_not_a_dividend():
    text = (FIXTURES / "dividends" / "old_yahoo.csv").read_text() + "Total,3.7\n"
    assert listed(chain.read_dividends(io.StringIO(text))) == PAID


@pytest.mark.parametrize(("row", "cause"), [("2026-05-15,1.25", "repeats"), (",1", "no ex-date")])
def test_a_row_that_is_left_out_is_reported(row, cause):
    with pytest.warns(chain.InputWarning, match=cause):
        assert (
            listed(chain.read_dividends(io.StringIO(f"{DIVIDENDS.read_text()}XYZ,{row}"))) == PAID
        )


@pytest.mark.parametrize("row", ["2026-08-14,-1", "2026-08-14,some", "soon,1"])
def test_a_bad_row_is_refused(row):
    with pytest.raises(ValueError, match="line 5"):
        chain.read_dividends(io.StringIO(f"{DIVIDENDS.read_text()}XYZ,{row}"))


def test_a_rising_dividend_is_held_and_a_special_one_is_not_repeated():
    year = [["2025-02-10", 0.25], ["2025-05-12", 0.26], ["2025-08-11", 0.26], ["2025-11-10", 0.26]]
    expected = [["2026-02-09", 0.26], ["2026-05-11", 0.26], ["2026-08-10", 0.26]]
    assert projected(year, "2026-09-01") == expected
    assert projected([*year, ["2025-12-15", 5.0]], "2026-09-01") == expected


def test_an_interim_and_a_final_dividend_both_repeat():
    history = [["2024-05-16", 2], ["2024-09-05", 1], ["2025-05-15", 2], ["2025-09-04", 1]]
    assert projected(history, "2026-12-31") == [["2026-05-14", 2], ["2026-09-03", 1]]
    large_finals = [["2023-09-07", 1]] + [[day, amount**2] for day, amount in history]
    assert projected(large_finals, "2026-12-31") == [["2026-05-14", 4], ["2026-09-03", 1]]


def test_one_dividend_shows_no_rhythm():
    with pytest.warns(chain.InputWarning, match="four a year were assumed"):
        assert projected(PAID[2:], "2026-12-01") == [["2026-08-14", 1.25], ["2026-11-13", 1.25]]
    assert projected(PAID[2:], "2026-12-01", dividends_per_year=2) == [["2026-11-13", 1.25]]


def test_a_chain_uses_the_projection():
    quotes = plain().head(1).assign(expiry="2026-12-18")
    results = chain.analyse(quotes, 0, DIVIDENDS, project_dividends=True)
    assert results["forward"][0] == 100.25 - 3 * 1.25


@pytest.mark.parametrize(
    ("history", "until", "expected"),
    [
        (  # Third Fridays. That of June 2026 is a holiday.
            "2024-12-20 2025-03-21 2025-06-20 2025-09-19",
            "2027-01-01",
            "2025-12-19 2026-03-20 2026-06-18 2026-09-18 2026-12-18",
        ),
        (  # The first trading day of each month.
            "2025-08-01 2025-09-02 2025-10-01 2025-11-03 2025-12-01",
            "2026-04-15",
            "2026-01-02 2026-02-02 2026-03-02 2026-04-01",
        ),
        (  # First Thursdays, but the habit has been dropped.
            "2024-08-01 2024-11-07 2025-02-06 2025-05-01 2025-08-07 2025-11-10",
            "2026-12-31",
            "2026-02-05 2026-04-30 2026-08-06 2026-11-09",
        ),
        (  # The last trading day of each quarter.
            "2024-03-28 2024-06-28 2024-09-30 2024-12-31",
            "2025-12-31",
            "2025-03-31 2025-06-30 2025-09-30 2025-12-31",
        ),
    ],
)
def test_projected_dates_keep_a_habit(history, until, expected):
    found = projected([[day, 1] for day in history.split()], until)
    assert [day for day, _ in found] == expected.split()


def test_a_stale_history_is_projected_with_a_warning():
    folder = FIXTURES / "markets"
    history = folder / "dividends_stale_third_friday.csv"
    with pytest.warns(chain.InputWarning, match="stale: they stop at 2019-03-15"):
        results = chain.analyse(folder / "plain_long.csv", 0, history, project_dividends=True)
    assert results["next_ex_date"][0] == pd.Timestamp("2020-09-18")
    assert results["forward"][0] == pytest.approx(50 - (0.22 + 0.23 + 0.2 + 0.21 + 0.22 + 0.23))
