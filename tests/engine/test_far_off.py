"""The trees and `HighOrder` warn where an extreme input leaves them far off, and only there."""

import warnings

import exdiv as xd
import numpy as np
import pytest
from methods import case

WILD = {"vol": 3, "barrier": xd.Barrier("down_out", 60)}
FAR_OFF = [
    (case("call", rate=0.9, strike=245, vol=0.2), xd.Binomial(100)),
    (case(rate=-0.9, strike=41, vol=0.2), xd.Binomial(50)),
    (case("call", rate=0.9, expiry=3), xd.Trinomial(200)),
    (case(exercise="american", rate=0.9), xd.Binomial(50)),
    (case(dividends="0.5:99"), xd.Binomial(10)),
    (case("call", **WILD), xd.Trinomial(1000)),
    (case("call", **WILD), xd.HighOrder(20, 20)),
    (case("call", vol=1.5), xd.HighOrder(100, 100, s_max=150)),
]


@pytest.mark.parametrize(("contract", "method"), FAR_OFF)
@pytest.mark.parametrize("question", [xd.price, xd.greeks, xd.solve])
def test_the_warning_gives_the_size_of_the_error(question, contract, method):
    with pytest.warns(xd.AccuracyWarning, match="far off") as caught:
        found = question(*contract, method)
    error = abs(getattr(found, "price", found) - xd.price(*contract)) / max(100, contract[0].strike)
    estimate = float(str(caught[0].message).split("error of ")[1].split()[0])
    assert estimate == pytest.approx(error, rel=0.3)
    assert caught[0].filename == __file__


def test_an_implied_volatility_is_checked_too():
    contract, method = FAR_OFF[0]
    with pytest.warns(xd.AccuracyWarning, match="far off"):
        assert xd.implied_vol(*contract, xd.price(*contract), method).vol > 0.205


def test_a_book_gets_one_warning_that_names_its_worst_row():
    book = case("call", rate=[0.05, 0.6, 0.9, np.nan], expiry=3)
    with pytest.warns(xd.AccuracyWarning, match="2 option.*index 2") as caught:
        xd.price(*book, xd.Trinomial(200), threads=2)
    assert len(caught) == 1


def test_an_extreme_input_that_is_resolved_gives_no_warning():
    contract = case("call", **WILD)
    aligned = xd.Trinomial.aligned_steps(*contract, 20_000)[-1]
    for method in (xd.Trinomial(aligned), xd.HighOrder(200, 200)):
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            assert xd.price(*contract, method) == pytest.approx(xd.price(*contract), abs=0.05)


@pytest.mark.parametrize(
    "method", [xd.Binomial(3), xd.Trinomial(2), xd.HighOrder(8, 4, stretch=5)], ids=repr
)
def test_a_coarse_price_of_an_ordinary_contract_is_what_was_asked_for(method):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert abs(xd.price(*case(), method) - xd.price(*case())) > 0.103
