"""The tables and figures of Oosterlee, Leentvaar and Almendral Vázquez (ECCOMAS 2004)."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import product

import numpy as np

from exdiv._convergence import reference_price
from exdiv._display.plot import Plot, Series
from exdiv._display.table import Cell, Table
from exdiv._methods.closed_form import ClosedForm
from exdiv._methods.high_order import HighOrder
from exdiv._questions.boundary import exercise_boundary
from exdiv._questions.pricing import greeks, solve
from exdiv._studies.contracts import contract, terms
from exdiv._studies.study import Exhibit, Parameter, Settings, Study, Track
from exdiv._values.dividends import Cash, Proportional

_NORMS = ("value", "delta", "gamma")
_STRETCH = Parameter("stretch", 0.15, "μ, in one over money")
_FINE = Parameter("nodes", 400, "and as many steps")


def _accuracy(given: Settings, track: Track) -> Iterator[Exhibit]:
    option, market = contract(given, spot=given.strike)
    s_max = given.reach * given.strike
    formats = dict.fromkeys(_NORMS, ".1e") | {f"{name}_ratio": ".1f" for name in _NORMS}
    lines = []
    for stretch in given.stretches:
        rows: list[dict[str, Cell]] = []
        for smoothing in (False, True):
            last = dict.fromkeys(_NORMS, math.nan)
            for nodes in track(given.nodes, f"μ = {stretch:g}"):
                method = HighOrder(nodes, nodes, stretch=stretch, s_max=s_max, smoothing=smoothing)
                found = solve(option, market, method)
                exact = greeks(*contract(given, spot=found.shares), ClosedForm())
                gaps = (
                    found.values - exact.price,
                    found.deltas - exact.delta,
                    found.gammas - exact.gamma,
                )
                rows.append({"smoothing": "yes" if smoothing else "no", "nodes": nodes})
                for name, gap in zip(_NORMS, gaps, strict=True):
                    error = float(np.max(abs(gap[1:-1])))
                    rows[-1] |= {name: error, f"{name}_ratio": last[name] / error}
                    last[name] = error
            errors = [row["value"] for row in rows[-len(given.nodes) :]]
            label = f"μ = {stretch:g}" + (", smoothed" if smoothing else "")
            lines.append(Series(label, given.nodes, np.array(errors), "o-" if smoothing else "s--"))
        title = f"The largest error at an inner node, with μ = {stretch:g}"
        yield Table(
            f"stretch-{stretch:g}", title, tuple(rows), formats, "A ratio of 16 is fourth order."
        )
    yield Plot(
        "errors", "Largest error of the value", "nodes and steps", "|error|", lines, True, True
    )
    yield from _profiles(given, s_max)


def _profiles(given: Settings, s_max: float) -> Iterator[Exhibit]:
    nodes, shares = given.nodes[min(1, len(given.nodes) - 1)], np.linspace(0, s_max, 400)
    exact = greeks(*contract(given, spot=shares), ClosedForm())
    methods = [HighOrder(nodes, nodes, stretch=stretch, s_max=s_max) for stretch in given.stretches]
    solutions = [solve(*contract(given, spot=given.strike), method) for method in methods]
    for name, curve in zip(_NORMS, (exact.price, exact.delta, exact.gamma), strict=True):
        lines = [Series("Black-Scholes", shares, curve, "k-")]
        for method, found in zip(methods, solutions, strict=True):
            lines.append(
                Series(f"μ = {method.stretch:g}", found.shares, getattr(found, f"{name}s"), "o")
            )
        yield Plot(name, f"The {name} on {nodes} points", "share price", name, lines)


def _several_dividends(given: Settings, track: Track) -> Iterator[Exhibit]:
    rows = []
    for years in track(range(1, given.years + 1), "expiries"):
        dividends = [Cash(year + 0.5, given.dividend) for year in range(years)]
        option, market = contract(given, expiry=years, dividends=dividends)
        row: dict[str, Cell] = {"expiry": years}
        for nodes in given.nodes:
            method = HighOrder(nodes, nodes * years, stretch=given.stretch)
            row[f"{nodes} nodes"] = solve(option, market, method).price
        rows.append(row | {"exact": reference_price(option, market)[0]})
    note = "A dividend falls in the middle of each year. There are as many steps a year as nodes."
    yield Table("prices", "Several cash dividends", tuple(rows), note=note)


def _zero_rate(given: Settings, track: Track) -> Iterator[Exhibit]:
    rows = []
    for model in track(("spot", "vol_corrected"), "models"):
        row: dict[str, Cell] = {"model": model}
        for months in given.months:
            # A dividend at time 0 is already paid, so the first falls an instant later.
            dividends = [Cash(max(months / 12, 1e-9), given.dividend)]
            option, market = contract(given, dividends=dividends, dividend_model=model)
            row[f"{months:g} months"] = solve(
                option, market, HighOrder(given.nodes, given.nodes)
            ).price
        rows.append(row)
    note = "At a zero rate the date should not matter, and with the correction it does not."
    yield Table("prices", "The price by the dividend's date", tuple(rows), note=note)


def _american_put(given: Settings, track: Track) -> Iterator[Exhibit]:
    cash = [Cash(given.ex_date, given.dividend)]
    rows = []
    for nodes in track(given.nodes, "grids"):
        method = HighOrder(nodes, nodes, stretch=given.stretch, s_max=given.reach * given.strike)
        row: dict[str, Cell] = {"nodes": nodes}
        for spot in given.spots:
            option, market = contract(given, spot=spot, exercise="american", dividends=cash)
            row[f"spot {spot:g}"] = solve(option, market, method).price
        rows.append(row)
    yield Table("prices", "An American option with one cash dividend", tuple(rows))
    fraction = given.dividend / given.strike
    schedules: dict[str, list[Cash] | list[Proportional]] = {
        "no dividend": [],
        f"cash of {given.dividend:g}": cash,
        f"{fraction:.0%} of the share": [Proportional(given.ex_date, fraction)],
    }
    lines = []
    for (label, dividends), style in zip(schedules.items(), ("k-", "b-", "r--"), strict=True):
        edge = exercise_boundary(
            *contract(given, spot=given.strike, exercise="american", dividends=dividends)
        )
        lines.append(Series(label, edge.times, edge.prices, style))
    yield Plot("boundaries", "Exercise boundaries", "years from today", "share price", lines)


def _american_call(given: Settings, track: Track) -> Iterator[Exhibit]:
    method = HighOrder(given.nodes, given.nodes)
    paid = Cash(given.ex_week / 52, given.dividend)
    rows: dict[float, dict[str, Cell]] = {weeks: {"weeks": weeks} for weeks in given.weeks}
    for weeks, model in track(
        list(product(given.weeks, ("spot", "escrowed", "vol_corrected"))), "models"
    ):
        option, market = contract(
            given, expiry=weeks / 52, exercise="american", dividends=[paid], dividend_model=model
        )
        rows[weeks][model] = solve(option, market, method).price
    # Before the ex-date, S − C has the drift rS = r (S − C) + rC. A dividend at expiry with
    # the same value today gives that process, and a strike lower by as much undoes its payment.
    for weeks in (weeks for weeks in given.weeks if weeks < given.ex_week):
        early = Cash(weeks / 52, given.dividend * math.exp(given.rate * (weeks / 52 - paid.time)))
        option, market = contract(
            given,
            strike=given.strike - early.amount,
            expiry=early.time,
            dividends=[early],
            dividend_model="vol_corrected",
        )
        rows[weeks]["european_corrected"] = solve(option, market, method).price
    note = "The last column corrects the volatility although the dividend falls after expiry."
    yield Table(
        "prices",
        "An American call that expires around an ex-date",
        tuple(rows.values()),
        {"weeks": "g"},
        note,
    )


STUDIES = (
    Study(
        "grid-accuracy",
        "Fourth order on a stretched grid: the errors of value, delta and gamma",
        (
            *terms(kind="call", strike=15.0, expiry=0.5, rate=0.05, vol=0.3, dividend_yield=0.03),
            Parameter("stretches", (1.0, 12.0), "μ, in one over money"),
            Parameter("nodes", (10, 20, 40, 80), "and as many steps"),
            Parameter("reach", 3.0, "the top of the grid over the strike"),
        ),
        _accuracy,
    ),
    Study(
        "several-dividends",
        "A European call with a dividend a year, on 20 and 40 points",
        (
            *terms(kind="call", spot=100.0, strike=100.0, rate=0.06, vol=0.25, dividend=4.0),
            Parameter("years", 6, "the longest expiry"),
            Parameter("nodes", (20, 40), "of each grid"),
            _STRETCH,
        ),
        _several_dividends,
    ),
    Study(
        "zero-rate",
        "Whether a dividend's date matters at a zero rate, with and without the correction",
        (
            *terms(
                kind="call", spot=100.0, strike=100.0, expiry=1.0, rate=0.0, vol=0.3, dividend=7.0
            ),
            Parameter("months", (0.0, 3.0, 6.0, 9.0, 12.0), "the dividend's dates"),
            _FINE,
        ),
        _zero_rate,
    ),
    Study(
        "american-put",
        "An American put with one dividend, and three exercise boundaries",
        (
            *terms(
                kind="put", strike=100.0, expiry=0.5, rate=0.08, vol=0.4, dividend=2.0, ex_date=0.3
            ),
            Parameter("spots", (80.0, 100.0, 120.0), "the share prices"),
            Parameter("nodes", (20, 40, 160, 640), "and as many steps"),
            _STRETCH,
            Parameter("reach", 3.0, "the top of the grid over the strike"),
        ),
        _american_put,
    ),
    Study(
        "american-call",
        "An American call that expires around an ex-date, in each dividend model",
        (
            *terms(kind="call", spot=100.0, strike=100.0, rate=0.05, vol=0.3, dividend=4.0),
            Parameter("ex_week", 51.0, "the dividend's date, in weeks"),
            Parameter("weeks", (50.0, 52.0), "the expiries"),
            _FINE,
        ),
        _american_call,
    ),
)
