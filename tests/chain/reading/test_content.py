"""A chain is read by what it holds, and nothing is lost or invented in silence."""

import io
import math
import shlex
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from exdiv import chain
from exdiv.chain._reading.symbols import parse_symbol
from fixtures import FIXTURES, PLAIN, TERMS, black, exdiv, ladder, plain, rows

pytestmark = pytest.mark.filterwarnings("error::exdiv.chain.InputWarning")

LAYOUTS = FIXTURES / "layouts"
CASES = pd.read_csv(LAYOUTS / "cases.csv").fillna({"says": ""})
MARKET = {"spot": 100.25, "date": "2026-03-16"}


def read_text(text, **settings):
    return chain.read(io.StringIO(text), **settings)


def symbols(frame, root="XYZ"):
    terms = rows(frame, ["expiry", "kind", "strike"])
    return [f"{root}{e:%y%m%d}{k[0].upper()}{round(s * 1000):08}" for e, k, s in terms]


def merged(first="call", second="put"):
    frame = plain().assign(contractSymbol=symbols(plain()))
    frame = frame[["contractSymbol", "expiry", "kind", "strike", "bid", "ask"]]
    halves = (frame[frame["kind"] == kind].drop(columns="kind") for kind in (first, second))
    return pd.merge(*halves, on=["expiry", "strike"])


@pytest.mark.parametrize("case", list(CASES.itertuples()), ids=list(CASES["file"]))
def test_each_case(case, monkeypatch):
    monkeypatch.chdir(LAYOUTS)
    run = exdiv("chain", case.file, *shlex.split(case.flags))
    assert case.says in run.err
    if case.contracts == 0:
        assert run.code == 1
        assert "Its columns are" in run.err
        return
    assert len(run.frame) == case.contracts
    if not math.isnan(case.vol):
        np.testing.assert_allclose(run.frame["iv"], case.vol, atol=case.within)
        assert "warning" not in run.err


@pytest.mark.parametrize(
    "symbol",
    [
        *("XYZ   260417P00052500", "US.XYZ260417P52500", ".XYZ260417P52.5", "-XYZ260417P52.5"),
        *("XYZ_041726P52.5", "26 Apr 52.50 (XYZ2617P52.5)", "26 Apr 52.50 (XYZ2617P52.5-E)"),
        *("XYZ US 04/17/26 P52.5 Equity", "XYZ 4/17/26 P52.5 Index", "XYZ 04/17/2026 52.50 P"),
        *("XYZ 17APR26 52.5 P", "XYZ-17APR26-52.5-P", "XYZ Apr 17 2026 52.5 Put"),
        *("XYZ Apr 17 '26 $52.50 Put", "XYZ 4/17/2026 Put $52.50", "$XYZ260417P00052500"),
        *("PUT XYZ $52.5 EXP 04/17/26", "PUT XYZ 04/17/26 52.50", "XYZ  17APR26  52.5 P"),
        *("XYZ Apr17'26 52.5 PUT", "XYZ 260417 P 52.50", "XYZ $52.50 Put 4/17/26"),
        *("XYZ 100 17 APR 26 52.5 PUT", "XYZ 100 (Weeklys) 17 APR 26 52.5 PUT"),
    ],
)
def test_each_form_of_symbol(symbol):
    quotes = chain.read(
        pd.DataFrame({"Kennung": [symbol], "bid": 1, "ask": 2}), exercise="american"
    )
    terms = rows(quotes.astype({"expiry": str}), ["underlying", "expiry", "kind", "strike"])
    assert terms == [["XYZ", "2026-04-17", "put", 52.5]]
    assert quotes.attrs["reading"]["inferred"] == "symbol = Kennung, by content"


@pytest.mark.parametrize(
    "text",
    ["XYZ US Equity", "XYZ26APR49CE", "XYZ 13/17/26 C5", "US0378331005", "100 17 APR 26 50 CALL"],
)
def test_what_is_not_a_symbol(text):
    assert parse_symbol(text) is None


def test_a_symbol_whose_strike_has_no_plain_unit_needs_a_column():
    with pytest.raises(ValueError, match="no strike"):
        read_text("symbol,bid,ask\nXYZ 260417C95000,1,2\n")


def test_symbols_are_sought_where_they_add_a_root():
    frame = plain().assign(underlying="SPX", code=symbols(plain(), "SPXW"))
    assert set(chain.read(frame)["root"]) == {"SPXW"}


def test_kinds_expiries_and_the_spot_by_content():
    names = {"kind": "Art", "expiry": "Expires On", "spot": "Px of the Share"}
    quotes = chain.read(plain().rename(columns=names).assign(Type="option", venue="P"))
    assert rows(quotes) == rows(plain())
    assert all(name in quotes.attrs["reading"]["inferred"] for name in names.values())


def test_a_price_that_the_strikes_share_is_the_spot():
    frame = plain().drop(columns=["bid", "ask"]).rename(columns={"spot": "Price"})
    quotes = chain.read(frame.assign(Last=plain()["ask"]))
    assert rows(quotes, ["spot", "mid"]) == rows(plain(), ["spot", "ask"])
    varying = plain().drop(columns="spot").assign(Price=lambda f: f["strike"] + f["ask"])
    assert chain.read(varying)["spot"].isna().all()


@pytest.mark.parametrize(
    ("field", "one", "other"),
    [
        ("kind", plain()["kind"], plain()["kind"][::-1].to_numpy()),
        ("symbol", symbols(plain()), symbols(plain())[::-1]),
        ("spot", 100.25, 101.0),
    ],
)
def test_two_candidates_are_named_and_the_flag_settles_it(field, one, other):
    frame = plain().drop(columns=field.replace("symbol", "kind")).assign(px_a=one, px_b=other)
    with pytest.raises(ValueError, match=f"'px_a' or 'px_b'.*--column {field}=NAME.*'strike'"):
        chain.analyse(frame, 0.04)
    assert rows(chain.read(frame, columns={field: "px_a"})) == rows(plain())


@pytest.mark.parametrize("order", [("call", "put"), ("put", "call")])
def test_calls_merged_with_puts(order):
    assert rows(chain.read(merged(*order), **MARKET)) == rows(plain())


def test_calls_merged_with_calls_are_refused():
    with pytest.raises(ValueError, match="not a call's and a put's"):
        chain.read(merged("call", "call"))


def test_unlabelled_sides_are_told_by_their_prices():
    lines = [f"{k - 90},{k - 89},{k},{110 - k},{111 - k}" for k in (96, 98, 100, 102)]
    quotes = read_text("\n".join(["bid,ask,strike,bid,ask", *lines]), expiry="2026-04-17")
    assert rows(quotes.head(2), ["kind", "bid"]) == [["call", 14], ["put", 6]]


@pytest.mark.parametrize("term", [{"dte": 1}, {"T": 1 / 365}, {"Maturity": 1 / 365}])
def test_a_term_in_whole_days_gives_the_expiry(term):
    days = (plain()["expiry"] - plain()["date"]).dt.days
    frame = (
        plain().drop(columns="expiry").assign(**{k: (days * v).round(6) for k, v in term.items()})
    )
    assert rows(chain.read(frame)) == rows(plain())


@pytest.mark.parametrize("days", [[32 / 365] * 4 + [81 / 365] * 4, [23] * 4 + [57] * 4])
def test_days_to_expiry_must_be_calendar_days(days):
    frame = plain().drop(columns="date").assign(dte=days)
    with pytest.raises(ValueError, match=r"'dte' is not in calendar days; give --date"):
        chain.read(frame)
    assert rows(chain.read(frame, date="2026-03-16")) == rows(plain())


@pytest.mark.parametrize("field", ["expiry", "kind"])
def test_one_value_is_advised_only_where_the_rows_can_share_it(field):
    with pytest.raises(ValueError, match=f"differ in {field}") as refusal:
        chain.read(plain().drop(columns=field))
    assert f"--{field}" not in str(refusal.value)
    alike = plain()[plain()[field] == plain()[field][0]]
    with pytest.raises(ValueError, match=f"give --{field}"):
        chain.read(alike.drop(columns=field))
    with pytest.warns(chain.InputWarning, match=f"all given one {field}"):
        chain.read(plain().drop(columns=field), **{field: plain()[field][0]})


def test_one_spot_is_not_advised_for_several_tickers():
    frame = plain().drop(columns="spot").assign(underlying=["A", "B"] * 4)
    with pytest.raises(ValueError, match="differ in spot"):
        chain.analyse(frame, 0.04)


def test_the_advice_for_unknown_sides_loses_neither():
    text = "Call G,Call B,strike,Put G,Put B\n6,7,95,1,2\n"
    with pytest.raises(ValueError, match=r"call_bid=NAME.*put_ask=NAME"):
        read_text(text)
    calls = {"call_bid": "Call G", "call_ask": "Call B"}
    with pytest.warns(chain.InputWarning, match="two contracts.*'Put G'"):
        read_text(text, expiry="2026-04-17", columns=calls)
    both = calls | {"put_bid": "Put G", "put_ask": "Put B"}
    assert list(read_text(text, expiry="2026-04-17", columns=both)["bid"]) == [6, 1]


def test_a_second_column_of_symbols_is_reported():
    frame = merged().set_axis(["symbol", "expiry", "strike", "bid", "ask", "b", "c", "d"], axis=1)
    with pytest.warns(chain.InputWarning, match="two contracts.*'b'"):
        chain.read(frame)


def test_a_table_above_the_header_is_reported():
    above = plain()[["strike", "bid", "ask"]].to_csv(index=False)
    with pytest.warns(chain.InputWarning, match="8 more contracts above"):
        read_text(above + PLAIN.read_text())


def test_a_second_table_in_another_order_is_refused():
    swapped = plain().rename(columns={"bid": "ask", "ask": "bid"}).to_csv(index=False)
    with pytest.raises(ValueError, match="second header on line 10"):
        read_text(PLAIN.read_text() + swapped)


def test_a_second_section_is_refused():
    section = "Expiry: {}\nkind,strike,bid,ask\ncall,95,1,2\n".format
    with pytest.raises(ValueError, match="second expiry on line 4"):
        read_text(section("2026-04-17") + section("2026-06-05"))


def test_a_section_of_odd_contracts_is_reported():
    text = (LAYOUTS / "2026-03-13-StockAndOptionQuoteForZQX.csv").read_text("utf-8")
    assert len(read_text(text.replace("(35)  100", "(35)  100 (Weeklys)"))) == 8
    with pytest.warns(chain.InputWarning, match="not for 100 plain shares"):
        read_text(text.replace("(35)  100", "(35)  5/100"))


@pytest.mark.parametrize("kinds", [["call", "put"], ["call"]])
@pytest.mark.parametrize(("unit", "cause"), [(1 / 2000, "coins"), (100, "cents")])
def test_prices_in_another_currency(unit, cause, kinds):
    terms = {"spot": 2000, "date": "2026-03-16", "expiry": "2026-06-05"}
    quotes = ladder(lambda k, s: black(k, 2000, s, 0.22, 0, 0.6), range(1800, 2300, 100), **terms)
    quotes = quotes[quotes["kind"].isin(kinds)]
    assert len(chain.read(quotes)) == len(quotes)
    with pytest.raises(ValueError, match=f"not in the strikes' currency.*{cause}"):
        chain.read(quotes.assign(bid=quotes["bid"] * unit, ask=quotes["ask"] * unit))


@pytest.mark.parametrize(
    ("name", "before", "after"),
    [
        ("a.csv", "Option chain for XYZ as of 3/16/2026 10:30 AM\nUnderlying price,100.25\n", ""),
        ("a.csv", "Symbol,Last,Change\nXYZ,100.25,0.4\n", "Downloaded on 2026-03-16 10:30\n"),
        ("a.csv", "", "Ticker: XYZ\nSpot:,100.25\nAs of: 16 mars 2026 à 15:30 UTC+1\n"),
        ("XYZ_options_20260316_1030_spot100.25.csv", "", ""),
    ],
)
def test_what_stands_around_a_table(name, before, after, tmp_path):
    table = plain().drop(columns=["underlying", "date", "spot"]).to_csv(index=False)
    (tmp_path / name).write_text(before + table + after, "utf-8")
    quotes = chain.read(tmp_path / name)
    assert rows(quotes) == rows(plain())
    assert set(quotes["quote_time"]) == {"10:30:00"}


@pytest.mark.parametrize("name", ["XYZ_2026-04-17.csv", "2026-03-02_2026-03-16.csv"])
def test_an_expiry_or_a_span_in_a_name_is_no_quote_date(name, tmp_path):
    plain().head(4).drop(columns="date").to_csv(tmp_path / name)
    assert chain.read(tmp_path / name)["date"].isna().all()


@pytest.mark.parametrize("ticker", ["NAT", "NA", "NAN"])
def test_tickers_that_look_missing(ticker):
    assert set(read_text(PLAIN.read_text().replace("XYZ", ticker))["underlying"]) == {ticker}
    paid = chain.read_dividends(io.StringIO(f"ticker,date,amount\n{ticker},2026-03-20,1\n"))
    assert list(paid["underlying"]) == [ticker]


def test_a_symbol_shows_that_na_is_missing():
    frame = plain().assign(underlying="NA", option_symbol=symbols(plain()))
    assert rows(chain.read(frame), TERMS) == rows(plain())


def test_a_volatility_with_a_percent_sign_is_divided_once():
    assert set(chain.read(plain().assign(vendor_iv="650%"))["vendor_iv"]) == {6.5}


def test_stored_decimals_have_no_decimal_mark(tmp_path):
    frame = plain().assign(strike=[Decimal(f"{strike:.3f}") for strike in plain()["strike"]])
    frame.to_parquet(tmp_path / "a.parquet")
    for source in (frame, tmp_path / "a.parquet"):
        assert rows(chain.read(source, decimal=",", strike_scale=1)) == rows(plain())


def test_an_index_level_from_polygon_and_a_time_from_interactive_brokers():
    frame = plain().rename(columns={"spot": "underlying_asset.value"})
    quotes = chain.read(frame.assign(expiry="20260417 15:00:00 US/Central"))
    expected = [100.25, pd.Timestamp("2026-04-17"), "16:00:00"]
    assert rows(quotes, ["spot", "expiry", "expiry_time"]) == [expected] * 8


def test_a_column_of_clock_times_does_not_hide_the_titles_date():
    table = plain().drop(columns="date").assign(Updated="15:59").to_csv(index=False)
    assert rows(read_text("Date: 2026-03-16\n" + table)) == rows(plain())


def test_k_is_the_strike_only_where_no_symbol_gives_it():
    assert rows(chain.read(plain().rename(columns={"strike": "K"}))) == rows(plain())
    frame = plain().drop(columns="strike").assign(symbol=symbols(plain()), k=0.95)
    assert rows(chain.read(frame)) == rows(plain())


def test_strikes_and_prices_that_are_both_in_cents():
    terms = {"spot": 2000, "date": "2026-03-16", "expiry": "2026-06-05"}
    quotes = ladder(
        lambda k, s: black(k, 2e5, s, 0.22, 0, 0.2), range(190_000, 220_000, 5000), **terms
    )
    with pytest.raises(ValueError, match=r"--strike-scale 1 .* spot in the strikes' unit"):
        chain.read(quotes[quotes["kind"] == "call"], strike_scale=100)


def test_a_vendors_own_names_come_first():
    frame = plain().rename(columns={"date": "ask_date"}).assign(trade_date="2026-03-02")
    assert rows(chain.read(frame)) == rows(plain())
