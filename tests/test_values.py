"""Contracts and markets: what they accept, what they refuse, and how they broadcast."""

import copy
import dataclasses
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import exdiv as xd

MARKET = xd.Market(100, 0.05, 0.25, dividends="0.25:1.0;0.75:1%")
PUT = xd.Option("put", 100, 1, exercise="american")
VALUES = [
    xd.Cash(0.25, 1),
    xd.Proportional(0.5, 0.01),
    xd.Bermudan([0.5, 0.25]),
    xd.Curve([0.5, 1], [0.01, 0.02]),
    xd.Barrier("down_out", [80, 90], rebate=1, monitoring=12),
    xd.DoubleBarrier("in", 80, 120, monitoring=[0.5, 1]),
    xd.Option(["c", "P"], [95, 105], 1, exercise=["american", "european"]),
    xd.Market([99, 100], xd.Curve([1], [0.03]), dividends=["0.1:1", ""], dividend_model="escrowed"),
    MARKET,
    xd.Auto(1e-5),
    xd.ClosedForm(),
    xd.Binomial(100),
    xd.Trinomial(100),
    xd.MonteCarlo(1000),
    xd.HeatEquation(16, 4),
    xd.HighOrder(40, 40),
]


@pytest.mark.parametrize("value", VALUES, ids=lambda value: type(value).__name__)
def test_values_are_frozen_picklable_and_readable(value):
    for twin in (
        pickle.loads(pickle.dumps(value)),
        copy.deepcopy(value),
        dataclasses.replace(value),
    ):
        assert twin == value
        assert hash(twin) == hash(value)
    assert eval(repr(value), {name: getattr(xd, name) for name in xd.__all__}) == value
    assert b"exdiv._" not in pickle.dumps(value)
    with pytest.raises(dataclasses.FrozenInstanceError):
        value.anything = 1


def test_a_value_keeps_its_own_copy_of_an_array():
    strikes = np.array([90.0, 110.0])
    option = xd.Option("call", strikes, 1)
    strikes[0] = -1
    assert list(option.strike) == [90, 110]
    with pytest.raises(ValueError, match="read-only"):
        option.strike[0] = -1


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: xd.Option("straddle", 100, 1), "kind .*'straddle'"),
        (lambda: xd.Option(["c", None], 100, 1), "kind .*'None' at index 1"),
        (lambda: xd.Option("c", [100, -5], 1), r"strike must be above 0; got -5.0 at index 1"),
        (lambda: xd.Option("c", [[1, 2], [0, 4]], 1), r"strike .* at index \(1, 0\)"),
        (lambda: xd.Option("c", np.inf, 1), "strike must be at most"),
        (lambda: xd.Option("c", "100", 1), "strike must be a number"),
        (lambda: xd.Option("c", 1 + 2j, 1), "strike must be a number"),
        (lambda: xd.Option("c", [[1], [1, 2]], 1), "strike must be a number"),
        (lambda: xd.Option("c", 100, -0.1), "expiry must be at least 0; got -0.1"),
        (lambda: xd.Option("c", 100, 365), "expiry must be at most 100"),
        (lambda: xd.Option("c", 100, np.timedelta64(30, "D")), "expiry must be a number"),
        (lambda: xd.Option("c", 100, 1, exercise="asian"), "exercise .*'asian'"),
        (lambda: xd.Option("c", [1, 2], [1, 2, 3]), r"strike \(2,\), expiry \(3,\)"),
        (lambda: xd.Option("c", 100, 1, barrier=90), "barrier must be"),
        (lambda: xd.Market(-1, 0.05), "spot must be at least 0"),
        (lambda: xd.Market(100, None), "rate must be a number"),
        (lambda: xd.Market(100, -np.inf), "rate must be at least"),
        (lambda: xd.Market(100, 0.05, 25), "vol must be at most 10; got 25"),
        (lambda: xd.Market(100, 0.05, xd.Curve([1], [-0.2])), "vol must be at least 0"),
        (lambda: xd.Market(100, 0.05, dividend_model="forward"), "dividend_model"),
        (lambda: xd.Market(100, 0.05, dividends="0.25=1"), "dividends must read like"),
        (lambda: xd.Market(100, 0.05, dividends=["", "1:-1"]), "amount .* at index 1"),
        (lambda: xd.Market(100, 0.05, dividends=[(0.25, 1.0)]), "Cash or Proportional"),
        (lambda: xd.Market(100, 0.05, dividends=[xd.Cash(1, 1), "1:1"]), "must not mix"),
        (lambda: xd.Market(100, 0.05, dividends=1.5), "dividends must be"),
        (lambda: xd.Market(100, 0.05, dividends="1:1;" * 10_001), "at most 10000"),
        (lambda: xd.Cash(np.inf, 1), "time must be finite"),
        (lambda: xd.Proportional(0.5, 1), "fraction must be below 1"),
        (lambda: xd.Curve([1, 1], [0.1, 0.2]), "increasing; got 1.0 at index 1"),
        (lambda: xd.Curve([1, 2], [0.1]), "one of its values for each"),
        (lambda: xd.Bermudan([0.5, np.nan]), "times .* at index 1"),
        (lambda: xd.Bermudan(np.linspace(0, 1, 100_001)), "at most 100000"),
        (lambda: xd.Barrier("down_out", 90, monitoring=0.5), "whole number"),
        (lambda: xd.Barrier("down_out", 90, monitoring=10**9), "monitoring"),
        (lambda: xd.DoubleBarrier("out", 110, 90), "upper must be above lower"),
        (lambda: xd.Auto(1e-9), "tolerance"),
        (lambda: xd.price(PUT, xd.Market(100, 0.05)), "no vol"),
        (lambda: xd.price(PUT, MARKET, threads=0), "threads"),
        (lambda: xd.price(xd.Option("c", 1, 100), xd.Market(1, 5, 0.2)), r"\|rate\| × expiry"),
        (lambda: xd.implied_vol(xd.Option("c", [1, 2], 1), MARKET, [1, 2, 3]), r"price \(3,\)"),
        (lambda: xd.solve(xd.Option("c", [1, 2], 1), MARKET, xd.Auto()), "one option"),
        (
            lambda: xd.price(
                PUT, xd.Market([9, 1], 0, 1, dividends="0.5:2", dividend_model="escrowed")
            ),
            "escrowed dividends are worth 2.* at index 1|escrowed dividends are worth 2.*at index 1",
        ),
    ],
)
def test_an_impossible_value_is_named(make, message):
    with pytest.raises(ValueError, match=message):
        make()


def test_scalars_give_floats_and_arrays_broadcast():
    assert type(xd.price(PUT, MARKET)) is float
    assert type(xd.greeks(PUT, MARKET).rho) is float
    assert type(xd.implied_vol(PUT, MARKET, 9).status) is str
    kinds, strikes, vols = ["call", "put"], [90, 100, 110], [0.2, 0.4]
    option = xd.Option(
        np.reshape(kinds, (2, 1, 1)), np.reshape(strikes, (3, 1)), 1, exercise="american"
    )
    prices = xd.price(option, dataclasses.replace(MARKET, vol=vols))
    assert prices.shape == (2, 3, 2)
    for (i, j, k), price in np.ndenumerate(prices):
        one = xd.Option(kinds[i], strikes[j], 1, exercise="american")
        assert price == xd.price(one, dataclasses.replace(MARKET, vol=vols[k]))


@pytest.mark.parametrize(
    "strikes",
    [
        (90, 100, 110),
        range(90, 111, 10),
        np.array([90, 100, 110], np.int16),
        np.array([90, 100, 110], np.float32),
        np.array([90, 100, 110], ">f8"),
        np.array([110.0, 0, 100, 0, 90])[::-2],
        np.broadcast_to([90.0, 100, 110], (3,)),
        pd.Series([90, 100, 110], index=[7, 3, 5], dtype="Int64"),
    ],
)
def test_any_array_of_numbers_will_do(strikes):
    expected = [xd.price(xd.Option("p", strike, 1), MARKET) for strike in (90, 100, 110)]
    assert list(xd.price(xd.Option("p", strikes, 1), MARKET)) == expected


def test_every_spelling_of_a_schedule_gives_one_price():
    cash, proportional = xd.Cash(0.25, 1), xd.Proportional(0.75, 0.01)
    spellings = [" 0.75 : 1 % ; .25:1; ", [proportional, cash], iter([cash, proportional])]
    for dividends in spellings:
        assert xd.price(PUT, dataclasses.replace(MARKET, dividends=dividends)) == xd.price(
            PUT, MARKET
        )
    each = dataclasses.replace(MARKET, dividends=[spellings[0], [], spellings[1], None, np.nan])
    with_them, without = xd.price(PUT, MARKET), xd.price(PUT, xd.Market(100, 0.05, 0.25))
    assert list(xd.price(PUT, each)) == [with_them, without, with_them, without, without]


def test_masked_and_missing_entries_are_nan():
    for strikes in (np.ma.array([100, 1], mask=[0, 1]), pd.array([100, None]), [100, None]):
        assert list(np.isnan(xd.price(xd.Option("c", strikes, 1), MARKET))) == [False, True]


def test_importing_loads_numpy_alone():
    script = (
        "import sys, exdiv as xd\n"
        "xd.price(xd.Option('put', 100, 1, exercise='american'), xd.Market(100, 0.05, 0.2))\n"
        "assert not {'scipy', 'pandas', 'rich', 'matplotlib'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
