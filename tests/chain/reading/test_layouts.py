"""Every vendor's layout gives the same quotes."""

import argparse
import dataclasses
import inspect
import io

import numpy as np
import pandas as pd
import pytest
from exdiv import chain
from exdiv._cli.chain import add_arguments
from exdiv._files import table
from exdiv.chain._reading.settings import Settings
from fixtures import FIXTURES, PLAIN, TERMS, plain, rows

pytestmark = pytest.mark.filterwarnings("error::exdiv.chain.InputWarning")

SPOT, DATE = {"spot": 100.25}, {"date": "2026-03-16"}
# Each file, and the settings for what it does not say.
LAYOUTS = {
    "plain.csv": {},
    "cboe.csv": {},
    "cboe_2020.dat": {},
    "cboe_renamed.csv": SPOT | DATE,
    "yfinance.csv": SPOT | DATE,
    "yahoo_web.csv": SPOT | DATE,
    "optionmetrics.csv": SPOT,
    "orats.csv": {},
    "ivolatility.csv": {},
    "barchart.csv": SPOT,
    "nasdaq.csv": SPOT | DATE | {"underlying": "xyz"},
    "polygon.json": {},
    "ibkr.csv": SPOT | DATE,
    "option-chain-ED-XYZ-17-Apr-2026.csv": SPOT | DATE,
    "historicaloptiondata.csv": {},
    "datashop.csv": {},
    "european.csv": {},
}


def read_text(text, **settings):
    return chain.read(io.StringIO(text), **settings)


@pytest.mark.parametrize("name", LAYOUTS)
def test_each_layout_gives_the_plain_chain(name):
    quotes = chain.read(FIXTURES / name, **LAYOUTS[name])
    expected = plain().head(4 if name.startswith("option-chain") else 8)
    assert rows(quotes) == rows(expected)
    clock, style = (
        ("15:30", "european") if name.startswith("option-chain") else ("16:00", "american")
    )
    assert set(quotes["quote_time"]) == {"15:45:00" if name == "datashop.csv" else f"{clock}:00"}
    assert rows(quotes, ["exercise", "adjusted", "problem"]) == [[style, False, ""]] * len(quotes)
    if "iv" in (FIXTURES / name).read_text().lower().replace("active", ""):
        np.testing.assert_allclose(quotes["vendor_iv"], expected["vendor_iv"])


@pytest.mark.parametrize("name", ["cboe.csv", "nasdaq.csv", "optionmetrics.csv", "orats.csv"])
def test_the_size_of_a_chunk_plays_no_part(name, monkeypatch):
    monkeypatch.setattr(table, "CHUNK_ROWS", 2)
    assert rows(chain.read(FIXTURES / name, **LAYOUTS[name])) == rows(plain())


def test_a_file_of_trades_gives_its_last_price():
    quotes = chain.read(FIXTURES / "polygon_flat.csv", **SPOT)
    assert rows(quotes, TERMS[:6]) == rows(plain(), TERMS[:6])
    np.testing.assert_allclose(quotes["mid"], (plain()["bid"] + plain()["ask"]) / 2)


def test_parquet_excel_and_frames(tmp_path):
    plain().to_parquet(tmp_path / "a.parquet")
    plain().to_excel(tmp_path / "a.xlsx", startrow=2, startcol=1)
    plain().to_csv(tmp_path / "a.csv.gz")
    frames = plain(), plain().set_index(["expiry", "strike"]), plain().astype(str)
    for source in (*tmp_path.iterdir(), *frames, plain().convert_dtypes(), chain.read(PLAIN)):
        assert rows(chain.read(source)) == rows(plain())


def test_polars():
    polars = pytest.importorskip("polars")
    frame = polars.read_csv(PLAIN, try_parse_dates=True)
    assert rows(chain.read(frame)) == rows(chain.read(frame.lazy())) == rows(plain())


def test_a_frame_in_which_pandas_has_renamed_the_repeated_columns():
    frame = pd.read_csv(FIXTURES / "cboe.csv", skiprows=3)
    assert rows(chain.read(frame, **SPOT, **DATE)) == rows(plain())


def test_puts_may_come_first():
    quotes = read_text("PUTS,,,CALLS\nbid,ask,strike,bid,ask\n1,2,100,3,4\n", expiry="2026-04-17")
    assert rows(quotes, ["kind", "bid", "ask"]) == [["call", 3, 4], ["put", 1, 2]]


def test_settings_override_the_file():
    settings = {"spot": 99, "date": "2026-03-17 10:30", "expiry": "2026-12-18", "kind": "P"}
    quotes = chain.read(plain().iloc[[0, 2]], **settings, exercise="european", underlying="abc")
    names = ["underlying", "date", "quote_time", "expiry", "kind", "spot", "exercise"]
    date, expiry = pd.Timestamp("2026-03-17"), pd.Timestamp("2026-12-18")
    assert rows(quotes, names) == [["ABC", date, "10:30:00", expiry, "put", 99, "european"]] * 2


def test_an_unknown_name_is_refused_until_it_is_given():
    frame = plain().rename(columns={"bid": "Geld", "ask": "Brief"})
    with pytest.raises(ValueError, match=r"--column bid=NAME.*'Geld'"):
        chain.read(frame)
    assert rows(chain.read(frame, columns={"bid": "Geld", "ask": "Brief"})) == rows(plain())
    with pytest.raises(ValueError, match="no column 'Gold'"):
        chain.read(frame, columns={"bid": "Gold"})


def test_the_scale_of_the_strikes_is_checked_against_the_spot():
    frame = plain().rename(columns={"strike": "strike_price"})
    assert rows(chain.read(frame)) == rows(plain())
    in_cents = plain().eval("strike = strike * 100")
    with pytest.warns(chain.InputWarning, match="times the spot"):
        chain.read(in_cents)
    assert rows(chain.read(in_cents, strike_scale=100)) == rows(plain())


@pytest.mark.parametrize(
    ("symbol", "terms"),
    [
        ("AAPL  140808C00055000", ["AAPL", "2014-08-08", "call", 55, "american"]),
        ("O:F230616P00012500", ["F", "2023-06-16", "put", 12.5, "american"]),
        ("SPXW260417C06500000", ["SPXW", "2026-04-17", "call", 6500, "european"]),
        ("SPY|20210115|25.50P", ["SPY", "2021-01-15", "put", 25.5, "american"]),
    ],
)
def test_terms_come_from_a_symbol(symbol, terms):
    quotes = read_text(f"symbol,bid,ask\n{symbol},1,2\n").astype({"expiry": str})
    assert rows(quotes, ["underlying", "expiry", "kind", "strike", "exercise"]) == [terms]


def test_an_adjusted_contract_is_marked():
    text = "symbol,bid,ask\nSOYB1261120C00005000,1,2\nSOYB261120C00005000,1,2\n"
    with pytest.warns(chain.InputWarning, match="SOYB1261120C00005000.*adjusted"):
        quotes = read_text(text)
    assert rows(quotes, ["underlying", "adjusted"]) == [["SOYB", True], ["SOYB", False]]


def test_a_symbol_that_contradicts_its_row_is_reported():
    with pytest.warns(chain.InputWarning, match="disagrees"):
        read_text("symbol,strike,bid,ask\nXYZ260417C00095000,96,1,2\n")


def test_one_spot_for_several_tickers_is_reported():
    with pytest.warns(chain.InputWarning, match="several tickers"):
        chain.read(plain().assign(underlying=["A", "B"] * 4), spot=100)


def test_a_quote_time_is_taken_to_the_exchange():
    frame = plain().assign(date="2026-03-16T14:30:00Z")
    assert set(chain.read(frame)["quote_time"]) == {"10:30:00"}
    assert set(chain.read(frame, timezone="Europe/Berlin")["quote_time"]) == {"15:30:00"}


def test_the_ticker_sum_is_not_a_row_of_totals():
    text = PLAIN.read_text().replace("XYZ", "SUM").replace(",1.04,", ",,")
    assert len(read_text(text)) == 8


def test_read_and_the_command_offer_each_setting_with_its_default():
    defaults = dataclasses.asdict(Settings())
    _, *parameters = inspect.signature(chain.read).parameters.values()
    other_files = {"rate_columns": None, "dividend_columns": None}
    assert {p.name: p.default for p in parameters} | other_files == defaults
    add_arguments(parser := argparse.ArgumentParser())
    flags = vars(parser.parse_args(["quotes.csv", "--rate", "0"]))
    flags["columns"] = flags["column"]
    assert {name: None if flags[name] == [] else flags[name] for name in defaults} == defaults


def test_datashops_time_goes_with_its_prices_of_that_time():
    quotes = plain().rename(columns={"bid": "bid_1545"}).assign(bid_eod=0.01)
    assert set(chain.read(quotes)["quote_time"]) == {"15:45:00"}
    assert set(chain.read(quotes, columns={"bid": "bid_eod"})["quote_time"]) == {"16:00:00"}
