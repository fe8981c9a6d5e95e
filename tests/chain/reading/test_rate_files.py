"""Files of rates and of dividends, as they are published."""

import io
import math

import numpy as np
import pandas as pd
import pytest
from exdiv import chain
from exdiv._files.habits import Spelling
from exdiv.chain._reading.rate_files import read_rates
from fixtures import PLAIN, exdiv, rows

pytestmark = pytest.mark.filterwarnings("error::exdiv.chain.InputWarning")


def zero_rates(text, years, day="2026-03-16", **columns):
    rate, _ = read_rates(io.StringIO(text), Spelling(), columns).rate_on(np.datetime64(day))
    return rate.accrued(np.array(years, float)) / years


def test_par_yields_price_their_bonds_at_par():
    text = "Date,3 Mo,6 Mo,1 Yr,2 Yr,5 Yr,30 Yr\n03/12/2026,5.5,5.4,5,4,4.5,6\n"
    for years, coupon in {1: 5, 2: 4, 5: 4.5, 30: 6}.items():
        paid = np.arange(1, 2 * years + 1) / 2
        factors = np.exp(-zero_rates(text, paid) * paid)
        assert coupon / 2 * factors.sum() + 100 * factors[-1] == pytest.approx(100, abs=1e-10)


@pytest.mark.parametrize(
    ("series", "quote", "years", "growth"),
    [
        ("DGS5", 8, 5, 1.0816**5),  # The Treasury's own example: 8% is 8.16% a year.
        ("DGS1MO", 0.05, 1 / 12, 1.00025 ** (1 / 6)),
        ("DTB4WK", 3.6, 28 / 365, 100 / 99.72),
        ("SOFR", 3.6, 1 / 365, 1.0001),
    ],
)
def test_each_series_has_its_own_basis(series, quote, years, growth):
    text = f"DATE,{series}\n2026-03-13,{quote}\n2026-03-16,.\n2026-03-17,9\n"
    assert zero_rates(text, [years]) * years == pytest.approx(math.log(growth), rel=1e-10)


@pytest.mark.parametrize(
    "text",
    [
        "Laufzeit;Zins\n3M;3,0%\n1Y;5,0%\n",
        "3M,0.03\n1Y,0.05\n",
        "x,y\n0.25,0.03\n1,0.05\n",
        ",Tenor (months),Zero rate (%)\n0,3,3\n1,12,5\n",
        "3M,1Y\n0.03,0.05\n",
        '{"3M": 0.03, "1Y": 0.05}',
        f"T,P\n0,1\n0.25,{math.exp(-0.0075)}\n1,{math.exp(-0.05)}\n",
        "date,tenor,rate\n2026-03-16,3 months,0.03\n2026-03-16,1 year,0.05\n",
    ],
)
def test_terms_and_rates_under_any_names(text):
    np.testing.assert_allclose(zero_rates(text, [0.25, 1]), [0.03, 0.05])


def test_discount_factors_by_date():
    text = f"Date,DF\n2026-03-16,1\n2027-03-16,{math.exp(-0.05)}\n"
    assert zero_rates(text, [1]) == pytest.approx(0.05)


def test_bare_percentages_are_reported():
    with pytest.warns(chain.InputWarning, match="read as percentages"):
        assert zero_rates("tenor,rate\n1Y,4.5\n", [1]) == pytest.approx(0.045)


def test_an_old_curve_is_reported():
    with pytest.warns(chain.InputWarning, match="is of 2023-12-29"):
        chain.analyse(PLAIN, io.StringIO("DATE,DGS1\n2023-12-29,4.79\n"))


@pytest.mark.parametrize(
    ("text", "cause", "columns"),
    [
        ("tenor,bid,ask\n1Y,0.05,0.06\n", "'bid' or 'ask'.*--rate-column rate=", {"rate": "bid"}),
        ("n,r\n1,0.04\n3,0.04\n12,0.05\n", "no plain unit.*--rate-column years=n", {"months": "n"}),
        ("date,rate\n2026-03-12,0.04\n2026-03-13,0.05\n", "--rate-column date=", {"date": "date"}),
        ("observation_date,X\n2026-03-13,5\n", "no rate curve.*--rate-column rate=", {"rate": "X"}),
        ("term,rate\n30,0.04\n365,0.05\n", "--rate-column days=term", {"days": "term"}),
    ],
)
def test_what_is_not_plain_is_refused_with_advice_that_works(text, cause, columns):
    with pytest.raises(ValueError, match=f"{cause}.*Its columns are"):
        zero_rates(text, [1])
    assert zero_rates(text, [1], **columns) == pytest.approx(0.05)


@pytest.mark.parametrize(
    "text",
    [
        "Tag;Betrag\n20.03.2026;0,25\n19.06.2026;0,30\n",
        "2026-03-20,0.25\n2026-06-19,0.3\n",
        ",On,Paid,Per share,Yield\n0,2026-03-20,2026-04-01,0.25,1\n1,2026-06-19,2026-07-01,.3,1",
        '{"2026-03-20": 0.25, "2026-06-19": 0.3}',
        '{"Dividends": {"1773964800000": 0.25, "1781827200000": 0.3}}',
    ],
)
def test_the_only_date_and_amount_of_dividends(text):
    paid = chain.read_dividends(io.StringIO(text)).astype({"ex_date": str})
    assert rows(paid, ["ex_date", "amount"]) == [["2026-03-20", 0.25], ["2026-06-19", 0.3]]


@pytest.mark.parametrize("text", ["Payable,amount\n2026-03-20,1\n", "date,Close\n2026-03-20,50\n"])
def test_a_pay_date_or_a_price_is_not_taken(text):
    with pytest.raises(ValueError, match=r"has no (ex_date|amount)"):
        chain.read_dividends(io.StringIO(text))


def test_flags_name_the_columns_and_the_report_says_what_was_inferred(tmp_path):
    (tmp_path / "d.csv").write_text("Tag,Brutto,Netto\n2026-05-15,1.25,0.9\n")
    (tmp_path / "r.csv").write_text("Laufzeit,Geld,Brief\n1Y,0.04,0.05\n")
    command = ("chain", PLAIN, "--dividends", tmp_path / "d.csv", "--rate", tmp_path / "r.csv")
    command += ("--rate-column", "rate=Geld")
    assert "'Brutto' or 'Netto'; say which with --dividend-column amount=" in exdiv(*command).err
    run = exdiv(*command, "--dividend-column", "amount=Brutto")
    assert set(run.frame["rate"]) == {0.04}
    for told in ("2026-05-15 1.25", "inferred ex_date = Tag", "inferred years = Laufzeit"):
        assert told in run.err
    named = {"rate_columns": {"rate": "Geld"}, "dividend_columns": {"amount": "Brutto"}}
    results = chain.analyse(PLAIN, tmp_path / "r.csv", tmp_path / "d.csv", **named)
    pd.testing.assert_series_equal(results["iv"], run.frame["iv"])


@pytest.mark.parametrize("flag", ["--rate-column", "--dividend-column"])
def test_columns_of_no_file_are_refused(flag):
    assert "to name columns of" in exdiv("chain", PLAIN, "--rate", 0, flag, "date=x").err
