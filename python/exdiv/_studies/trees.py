"""Studies of the trees: MTH 9821 homework 11 and 12, and the CS 476 notes."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import product

from exdiv._convergence import convergence, reference_price
from exdiv._display.plot import Plot, Series
from exdiv._display.table import Cell, Table
from exdiv._methods.lattices import Binomial, Trinomial
from exdiv._questions.pricing import solve
from exdiv._studies.contracts import (
    DIVIDEND_PUT,
    DOWN_AND_OUT_CALL,
    MIXED_DIVIDENDS,
    contract,
    greeks_of,
    terms,
)
from exdiv._studies.study import Exhibit, Parameter, Settings, Study, Track


def _dividend_trees(given: Settings, track: Track) -> Iterator[Exhibit]:
    dates = (2 / 12, 4 / 12, 6 / 12)
    schedules = {
        "proportional": ";".join(f"{date!r}:{100 * given.fraction!r}%" for date in dates),
        "cash": ";".join(f"{date!r}:{given.cash!r}" for date in dates),
        "mixed": given.dividends,
    }
    # The first step counts put every dividend on a step.
    cases = [(name, *life) for name in schedules for life in ((3, 6), (7, 7))]
    cases.remove(("mixed", 3, 6))
    last_rows = []
    for (name, months, first), exercise in track(
        list(product(cases, ("european", "american"))), "trees"
    ):
        option, market = contract(
            given,
            expiry=months / 12,
            exercise=exercise,
            dividends=schedules[name],
            dividend_model="escrowed",
        )
        last = solve(option, market, Binomial(first, tolerance=given.tolerance)).steps
        rows: list[dict[str, Cell]] = []
        for doublings in range((last // first).bit_length()):
            found = solve(option, market, Binomial(first << doublings))
            rows.append(
                {
                    "steps": found.steps,
                    **greeks_of(found),
                    "middle_node_theta": found.middle_node_theta,
                }
            )
        title = f"{exercise.title()} {option.kind}, {months} months, {name} dividends"
        yield Table(f"{name}-{months}m-{exercise}", title, tuple(rows))
        last_rows.append({"dividends": name, "months": months, "exercise": exercise, **rows[-1]})
    note = "Cash dividends are escrowed. Two prices that agree are no bound on the error."
    yield Table(
        "summary", f"Where two prices agree within {given.tolerance:g}", tuple(last_rows), note=note
    )


def _barrier_tree(given: Settings, track: Track) -> Iterator[Exhibit]:
    option, market = contract(given)
    exact, source = reference_price(option, market)
    note = f"The exact price is {exact:.7f} ({source})."
    aligned = Trinomial.aligned_steps(option, market, given.last_steps)
    if not aligned or given.first_steps > given.last_steps:
        raise ValueError("no tree in this range has a level on the barrier; raise --last-steps")
    # A smaller tree than the first aligned one has the barrier inside its first cell.
    counts = range(max(given.first_steps, aligned[0]), given.last_steps + 1)
    prices = {n: solve(option, market, Trinomial(n)).price for n in track(counts, "trees")}
    errors = {n: abs(value - exact) for n, value in prices.items()}
    rows = {n: {"steps": n, "price": prices[n], "error": errors[n]} for n in counts}
    yield Table("all", "Every step count", tuple(rows.values()), note=note)

    aligned = [n for n in aligned if n in counts]
    beside = (
        rows[n] | {"error_one_fewer": errors.get(n - 1), "error_one_more": errors.get(n + 1)}
        for n in aligned
    )
    yield Table("aligned", "Step counts that put a level on the barrier", tuple(beside), note=note)
    best = Series("a level on the barrier", aligned, [errors[n] for n in aligned], "o")
    every = Series("every step count", list(counts), list(errors.values()), "-")
    yield Plot("errors", "Error of the trinomial tree", "steps", "|error|", [every, best])
    title = "Error with a level on the barrier"
    yield Plot("aligned-errors", title, "steps", "|error|", [replace(best, style="o-")], True, True)


def _tree_convergence(given: Settings, track: Track) -> Iterator[Exhibit]:
    counts = [given.first_steps << k for k in range(given.doublings + 1)]
    cases = {
        "at-the-money": ("The strike on a node", given.spot, False),
        "off-node": ("The strike between nodes", given.strike, False),
        "smoothed": ("The strike between nodes, smoothed", given.strike, True),
    }
    lines = []
    for name in track(list(cases), "trees"):
        title, strike, smoothing = cases[name]
        methods = [Binomial(n, smoothing=smoothing) for n in counts]
        table = convergence(*contract(given, strike=strike), methods)
        yield replace(table, name=name, title=f"{title}: a ratio of 2 is first order")
        lines.append(Series(title, counts, abs(table["error"])))
    yield Plot("errors", "Error of the binomial tree", "steps", "|error|", lines, True, True)


STUDIES = (
    Study(
        "dividend-trees",
        "Binomial prices and Greeks with proportional, cash and mixed dividends",
        (
            *DIVIDEND_PUT,
            Parameter("fraction", 0.015, "the proportional dividend, paid every two months"),
            Parameter("cash", 0.95, "the cash dividend, paid every two months"),
            *terms(dividends=MIXED_DIVIDENDS),
            Parameter("tolerance", 1e-4, "the steps double until two prices are this close"),
        ),
        _dividend_trees,
    ),
    Study(
        "barrier-tree",
        "The trinomial tree's error at a barrier, and the step counts that avoid it",
        (
            *DOWN_AND_OUT_CALL,
            Parameter("first_steps", 10, "the smallest tree"),
            Parameter("last_steps", 1000, "the largest tree"),
        ),
        _barrier_tree,
    ),
    Study(
        "tree-convergence",
        "Convergence ratios of the binomial tree, with and without smoothing",
        (
            *terms(
                kind="put",
                exercise="european",
                spot=100.0,
                strike=105.0,
                expiry=1.0,
                rate=0.05,
                vol=0.25,
                dividends="",
            ),
            Parameter("first_steps", 20, "the smallest tree"),
            Parameter("doublings", 9, "how often the steps double"),
        ),
        _tree_convergence,
    ),
)
