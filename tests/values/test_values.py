"""What users may pass, what is refused, and what stays public."""

import dataclasses
import inspect
import pickle
import subprocess
import sys

import exdiv as xd
import numpy as np
import pandas as pd
import pytest

PUT, MARKET = xd.Option("put", 100, 1), xd.Market(100, 0.05, 0.25)
VALUES = [
    xd.Option(["c", "P"], [[95], [105]], 1, exercise=["american", "European"]),
    xd.Option(
        "call", 100, 1, exercise=xd.Bermudan([0.5]), barrier=xd.Barrier("up_in", 120, monitoring=4)
    ),
    xd.DoubleBarrier("out", 80, [120, 130], rebate=1, monitoring=[0.2, 0.4]),
    xd.Market(100, xd.Curve([1, 2], [0.01, 0.02]), dividends="0.25:1.0;0.75:1%"),
    xd.Market([99, 101], 0.05, 0.2, dividends=["0.5:1", []], dividend_model="escrowed"),
]


@pytest.mark.parametrize("value", VALUES, ids=lambda value: type(value).__name__)
def test_values_are_frozen_hashable_and_picklable(value):
    stored = pickle.dumps(value)
    assert b"exdiv._" not in stored
    assert {pickle.loads(stored), value} == {value}
    with pytest.raises(dataclasses.FrozenInstanceError):
        setattr(value, dataclasses.fields(value)[0].name, 1)


def test_a_value_keeps_its_own_copy_of_an_array():
    strikes = np.array([90.0, 110.0])
    option = xd.Option("put", strikes, 1)
    strikes[0] = 1
    assert option.strike.tolist() == [90, 110]
    assert not option.strike.flags.writeable


@pytest.mark.parametrize(
    "strikes",
    [
        (96, 104),
        np.array([96, 104], dtype=np.uint8),
        np.array([96, 104], dtype=np.float32),
        np.array([96, 104], dtype=">f8"),
        np.array([104.0, 0, 96])[::-2],
        np.frombuffer(np.array([96.0, 104.0]).tobytes()),
        np.array([96, 104], dtype=object),
        pd.Series([96, 104], index=[5, 3], dtype="Int64"),
    ],
    ids=lambda strikes: repr(strikes)[:40],
)
def test_any_kind_of_array_gives_the_same_bits(strikes):
    expected = [xd.price(xd.Option("put", strike, 1), MARKET) for strike in (96.0, 104.0)]
    assert xd.price(xd.Option("put", strikes, 1), MARKET).tolist() == expected


@pytest.mark.parametrize(
    "strikes",
    [[100, np.nan], [100, None], pd.array([100, pd.NA]), np.ma.array([100, 7], mask=[0, 1])],
)
def test_a_missing_entry_spoils_only_its_row(strikes):
    option = xd.Option("put", strikes, 1, exercise="american")
    assert np.isnan(xd.greeks(option, MARKET).vega).tolist() == [False, True]
    assert xd.implied_vol(option, MARKET, 8).status.tolist() == ["ok", "missing"]


def test_shapes():
    assert type(xd.price(PUT, MARKET)) is float
    assert type(xd.implied_vol(PUT, MARKET, 8).status) is str
    assert xd.greeks(xd.Option("put", np.ones((0, 3)), 1), MARKET).rho.shape == (0, 3)
    quotes = np.array([7, 8, 9]).reshape(3, 1, 1)
    assert xd.implied_vol(xd.Option(["c", "p"], [[99], [101]], 1), MARKET, quotes).vol.shape == (
        3,
        2,
        2,
    )


def test_a_schedule_has_no_order_and_a_text_form():
    values = [xd.Proportional(0.75, 0.01), xd.Cash(0.25, 1), xd.Cash(2, 9), xd.Cash(0, 9)]
    prices = {
        xd.price(PUT, xd.Market(100, 0.05, 0.25, dividends=d)) for d in (values, "0.25:1.0;0.75:1%")
    }
    assert len(prices) == 1


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: xd.Option("putt", 100, 1), "kind .*putt"),
        (lambda: xd.Option("put", [100, -5], 1), "strike .*-5.* at index 1"),
        (lambda: xd.Option("put", np.inf, 1), "strike .*inf"),
        (lambda: xd.Option("put", "100", 1), "strike must be a number"),
        (lambda: xd.Option("put", 100, 101), "expiry .*100"),
        (lambda: xd.Option("put", [1, 2], [1, 2, 3]), r"strike \(2,\), expiry \(3,\)"),
        (lambda: xd.Option("put", 100, 1, exercise="asian"), "exercise"),
        (lambda: xd.Bermudan(np.linspace(0, 1, 100_001)), "at most 100000"),
        (lambda: xd.Barrier("down_out", 90, monitoring=10**9), "monitoring"),
        (lambda: xd.DoubleBarrier("out", 120, 80), "upper|lower"),
        (lambda: xd.Market(100, 0.05, 25), "vol .*25"),
        (lambda: xd.Market(100, -np.inf, 0.2), "rate"),
        (lambda: xd.Market(100, 0.05, 0.2, dividends="0.5=1"), "dividends must read like"),
        (lambda: xd.Market(100, 0.05, 0.2, dividends="0.5:1;" * 10_001), "at most 10000"),
        (lambda: xd.Market(100, 0.05, 0.2, dividend_model="forward"), "dividend_model"),
        (lambda: xd.Proportional(0.5, 1), "fraction"),
        (lambda: xd.Curve([2, 1], [0.1, 0.2]), "increasing"),
        (lambda: xd.Auto(1e-9), "tolerance"),
        (lambda: xd.Binomial(10**7), "steps"),
        (lambda: xd.Binomial(2.5), "whole number"),
        (lambda: xd.Binomial(5, up=1.1), "both up and down"),
        (lambda: xd.Binomial(5, up=0.9, down=1.1), "down must be"),
        (lambda: xd.MonteCarlo(10**12), "paths"),
        (lambda: xd.MonteCarlo(101, antithetic=True), "even"),
        (lambda: xd.MonteCarlo(100, generator="lcg", seed=0), "seed"),
        (lambda: xd.HeatEquation(4, 0.6, scheme="forward_euler"), "alpha must be at most 0.5"),
        (lambda: xd.HeatEquation(4, 4, omega=1.5), 'for the solver "sor"'),
        (lambda: xd.HeatEquation(4, 4, solver="sor", omega=2), "omega"),
        (lambda: xd.HighOrder(10**6, 10), "nodes"),
        (lambda: xd.random.normals(10**6, 10**6), "steps"),
        (lambda: xd.price(PUT, xd.Market(100, 0.05)), "no vol"),
        (lambda: xd.price(PUT, MARKET, threads=0), "threads"),
        (lambda: xd.price(xd.Option("put", [1, 2], 1), xd.Market([1, 2, 3], 0, 0.2)), "broadcast"),
        (lambda: xd.solve(xd.Option("put", [1, 2], 1), MARKET, xd.Binomial(5)), "one option"),
    ],
)
def test_bad_input_names_its_cause(make, message):
    with pytest.raises(ValueError, match=message):
        make()


@pytest.mark.parametrize("module", [xd, xd.random, xd.formulas, xd.chain], ids=lambda m: m.__name__)
def test_public_names_are_listed_and_documented(module):
    visible = {
        name
        for name, value in inspect.getmembers(module)
        if inspect.isclass(value) or inspect.isfunction(value)
    }
    assert {name for name in visible if not name.startswith("_")} == set(module.__all__)
    for name in module.__all__:
        assert not getattr(module, name).__doc__.startswith(f"{name}(")  # a dataclass's own


def test_importing_loads_numpy_alone():
    code = "import exdiv, sys; print(*{'scipy', 'pandas', 'rich', 'matplotlib'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code]).strip() == b""
