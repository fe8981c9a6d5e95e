"""Files that have volatilities and no prices, as lists and as grids."""

import io

import numpy as np
import pandas as pd
import pytest
from exdiv import chain
from fixtures import exdiv, rows

pytestmark = pytest.mark.filterwarnings("error::exdiv.chain.InputWarning")

MARKET = {"spot": 2000, "date": "2026-03-10"}
POINTS = [
    ["2026-06-10", "put", 1800, 0.25],
    ["2026-06-10", "call", 2200, 0.18],
    ["2027-03-10", "put", 1800, 0.23],
    ["2027-03-10", "call", 2200, 0.19],
]


def read(text, **settings):
    return chain.read(io.StringIO(text.replace(" | ", "\n")), **(MARKET | settings))


def points(quotes):
    quotes = quotes.sort_values(["expiry", "strike"]).astype({"expiry": str})
    assert quotes[["bid", "ask", "mid"]].isna().all(axis=None)
    assert set(quotes["problem"]) == {""}
    return rows(quotes[["expiry", "kind", "strike", "vendor_iv"]].round(9), slice(None))


@pytest.mark.parametrize(
    "text",
    [
        "Maturity,1800,2200 | 3M,25,18 | 1Y,23,19",
        ",1800,2200 | 2026-06-10,0.25,0.18 | 2027-03-10,0.23,0.19",
        "Strike,46183,46456 | 1800,25,23 | 2200,18,19",
        "Strike,3M,1Y | 1800,25%,23% | 2200,18%,19%",
        "K;10.06.2026;10.03.2027 | 1800;25,0;23,0 | 2200;18,0;19,0",
        "Tenor,90%,110% | 3 months,25,18 | 12m,23,19",
        "Moneyness,3M,1Y | 0.9,25,23 | 1.1,18,19",
        "Strike (%),3M,1Y | 90,25,23 | 110,18,19",
        "T,1800,2200 | 0.25,25,18 | 1,23,19",
        "Strike\\Days,92,365 | 1800,25,23 | 2200,18,19",
        "Months,1800,2000,2200 | 3,25,,18 | 12,23,n/a,19",
        "Spot,2000 | ,1800,2200 | 3M,25,18 | 1Y,23,19",
        "Tenor,Exp Date,Fwd,90%,110% | 3M,2026-06-10,2010,25,18 | 1Y,2027-03-10,2050,23,19",
        "strike,expiry,vol | 1800,3M,25 | 2200,3M,18 | 1800,1Y,23 | 2200,1Y,19",
        "K,T,sigma | 1800,.25,.25 | 2200,.25,.18 | 1800,1,.23 | 2200,1,.19",
        "days,moneyness,volatility | 92,90,25 | 92,110,18 | 365,90,23 | 365,110,19",
        "strike,expiry,iv,delta | 1800,2026-06-10,.25,-.2 | 2200,2026-06-10,.18,.2 | "
        "1800,2027-03-10,.23,-.3 | 2200,2027-03-10,.19,.4",
    ],
)
def test_each_layout_gives_the_same_points(text):
    assert points(read(text)) == POINTS


def test_a_frame_may_be_a_grid():
    grid = pd.DataFrame([[0.25, 0.18], [0.23, 0.19]], ["3M", "1Y"], [1800, 2200])
    assert points(chain.read(grid, **MARKET)) == points(chain.read(grid.T, **MARKET)) == POINTS


def test_a_bad_cell_spoils_only_its_own_points():
    quotes = read("Tenor,#REF!,1800,,2200 | 3M,22,25,21,x | soon,22,24,21,19 | 1Y,21,23,20,19")
    assert len(quotes) == 12
    assert list(quotes.loc[quotes["problem"] == "", "vendor_iv"]) == [0.25, 0.23, 0.19]


def test_a_stated_kind_stands():
    assert list(read("strike,tenor,type,vol | 1800,3M,C,25")["kind"]) == ["call"]
    both = read("strike,tenor,call_iv,put_iv | 1800,3M,25,26")
    assert rows(both, ["kind", "vendor_iv"]) == [["call", 0.25], ["put", 0.26]]


def test_a_tenor_ends_on_a_day_of_trading():
    quotes = read("Tenor,2000 | 1D,20 | 1M,20 | 2M,20", date="2026-01-30")
    assert list(quotes["expiry"].astype(str)) == ["2026-02-02", "2026-03-02", "2026-03-30"]


def test_a_guess_is_told():
    text = "Tenor,90,110 | 3M,25,18 | 1Y,23,19"
    with pytest.warns(chain.InputWarning, match="100 was taken to stand for the spot"):
        assert points(read(text)) == POINTS
    with pytest.warns(chain.InputWarning, match="were read as prices"):
        assert set(read(text, spot=105)["strike"]) == {90, 110}
    with pytest.warns(chain.InputWarning, match="first column .* hold the terms"):
        assert points(read(",1800,2200 | 0.25,25,18 | 1,23,19")) == POINTS


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Tenor,25DP,ATM,25DC | 3M,25,21,18", "by delta"),
        ("Tenor,10D,25D,50D | 3M,25,21,18", "by delta"),
        ("Delta,3M,1Y | 25,25,21 | 50,22,20", "by delta"),
        ("days,delta,impl_volatility | 30,25,0.2", "by delta"),
        ("Expiry,1900,2000,2100 | 1M,115,45,11 | 6M,180,120,75", "seems to hold prices"),
        ("Date,1 Mo,1 Yr | 03/12/2026,4.1,4.2 | 03/13/2026,4.2,4.3", "no bid, ask"),
        ("Maturity,1800,2200 | 1,25,18 | 2,23,19", "no plain unit"),
        (",80,120 | 60,25,18 | 90,23,19", "which side has the strikes"),
        ("tenor,moneyness,vol | 3M,-0.1,25 | 3M,0.1,18", "not its logarithm"),
        ("strike,expiry,Geld,Vol | 1800,2026-06-10,9,25 | 2200,2026-06-10,7,18", "no bid, ask"),
    ],
)
def test_what_cannot_be_read_is_refused_with_its_cause(text, cause):
    with pytest.raises(ValueError, match=cause):
        read(text)


def test_relative_terms_and_strikes_need_the_market():
    with pytest.raises(ValueError, match=r"no spot and no quote date; give --spot .* and --date"):
        read("Tenor,90%,110% | 3M,25,18 | 1Y,23,19", spot=None, date=None)


def test_beside_prices_vol_is_not_a_volatility():
    quotes = read("strike,expiry,kind,bid,ask,vol | 2000,2026-06-10,c,80,81,25")
    assert quotes["vendor_iv"].isna().all()


def test_a_grid_gives_a_surface(tmp_path):
    grid = tmp_path / "grid.csv"
    grid.write_text("Maturity,1935,2042,2150,2258\n1M,21,21,21,21\n3M,21,21,21,21\n1Y,21,21,21,21")
    flags = "--rate", "0.04", "--exercise", "european", "--spot", "2150", "--date", "2026-03-10"
    fitted = exdiv("surface", str(grid), *flags).frame
    assert len(fitted) == 12
    np.testing.assert_allclose(fitted["fair_vol"], 0.21, atol=0.001)
