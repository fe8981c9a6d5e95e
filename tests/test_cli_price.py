"""`exdiv price`."""

import numpy as np
import pandas as pd
import pytest
from books import DATA, allowance, read_book
from fixtures import BOOK, exdiv

HULL = (
    "--kind",
    "call",
    "--spot",
    42,
    "--strike",
    40,
    "--expiry",
    0.5,
    "--rate",
    "10%",
    "--vol",
    0.2,
)


@pytest.fixture
def price_text(tmp_path):
    def run(text, *flags):
        (tmp_path / "book.csv").write_text(text)
        return exdiv("price", tmp_path / "book.csv", *flags)

    return run


@pytest.mark.parametrize("name", ["edge_cases", "published"])
def test_the_reference_books(name):
    book, priced = read_book(name), exdiv("price", DATA / f"{name}.csv").frame
    assert (abs(priced["price"] - book["price"]) <= allowance(book)).all()
    kept = priced.drop(columns=["price", "status", "problem"]).rename(
        columns={"input_price": "price"}
    )
    pd.testing.assert_frame_equal(kept, book)


def test_one_option_from_flags():
    for method in ("auto", "closed-form"):
        priced = exdiv("price", *HULL, "--greeks", "--method", method).frame
        assert priced["price"][0] == pytest.approx(4.76, abs=0.005)
        assert priced["delta"][0] == pytest.approx(0.7791, abs=5e-5)  # Hull's N(d1).


def test_a_methods_settings_come_after_a_colon_or_as_flags():
    after_colon = exdiv("price", BOOK, "--method", "binomial:500")
    assert "Binomial(steps=500" in after_colon.err
    assert exdiv("price", BOOK, "--method", "binomial", "--steps", 500) == after_colon
    assert after_colon.frame["price"][0] == pytest.approx(4.76, abs=0.005)


def test_a_flag_replaces_a_column():
    priced = exdiv("price", BOOK, "--kind", "put").frame
    np.testing.assert_allclose(priced["price"][:2], 0.81, atol=0.005)
    assert list(priced["input_kind"]) == ["call", "put", "put"]


def test_percentages_by_sign_or_by_heading(price_text):
    head = "kind,spot,strike,expiry,rate (%),vol\ncall,$42,40,0.5,"
    assert price_text(head + "10,20%").frame["price"][0] == pytest.approx(4.76, abs=0.005)
    assert "0.1 means 0.1%" in price_text(head + "0.1,0.2").err


def test_a_bad_row_gets_a_status_and_the_others_their_price(price_text):
    vols = ["0.2", "-0.2", "", "high", "0.2,surplus"]
    run = price_text(
        "kind,spot,strike,expiry,rate,vol\n" + "".join(f"c,42,40,0.5,0.1,{v}\n" for v in vols)
    )
    assert list(run.frame["status"]) == ["ok", "invalid", "missing", "invalid", "invalid"]
    assert list(run.frame["price"].notna()) == [True] + [False] * 4
    assert run.frame["problem"][3] == "line 5: vol 'high' is not a number"


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ((), "it needs --kind, --spot"),
        ((*HULL, "--method", "guess"), "there is no method 'guess'"),
        ((*HULL, "--method", "auto:steps=5"), "no setting steps"),
        ((*HULL, "--dividends", "soon"), "not a schedule"),
        ((*HULL, "--barrier", 30), "needs a barrier_kind"),
        ((*HULL, "--kind", "put", "--exercise", "american", "--method", "closed-form"), "Auto"),
    ],
)
def test_refusals(flags, cause):
    run = exdiv("price", *flags)
    assert (run.code, run.out, len(run.err.splitlines())) == (1, "", 1)
    assert cause in run.err
