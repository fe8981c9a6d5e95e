"""Studies of simulation: MTH 9821 homework 11 and 12."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from exdiv._convergence import reference_price
from exdiv._display.plot import Plot, Series
from exdiv._display.table import Cell, Table
from exdiv._methods.monte_carlo import MonteCarlo
from exdiv._questions.pricing import solve
from exdiv._studies.contracts import (
    DIVIDEND_PUT,
    DOWN_AND_OUT_CALL,
    MIXED_DIVIDENDS,
    contract,
    terms,
)
from exdiv._studies.study import Exhibit, Parameter, Settings, Study, Track

_STREAM = (
    Parameter("generator", "lcg", "lcg or philox"),
    Parameter("seed", 1, "of the generator"),
)


def _stream(given: Settings, control_variate: bool = False) -> dict[str, Any]:
    return {"generator": given.generator, "seed": given.seed, "control_variate": control_variate}


def _dividend_paths(given: Settings, track: Track) -> Iterator[Exhibit]:
    option, market = contract(given)
    exact, source = reference_price(option, market)
    note = f"The exact price in the spot model is {exact:.6f} ({source})."
    lines = []
    for name, controlled in (("plain", False), ("control-variate", True)):
        rows: list[dict[str, Cell]] = []
        counts = [given.paths << k for k in range(given.doublings + 1)]
        for paths in track(counts, name):
            found = solve(option, market, MonteCarlo(paths, **_stream(given, controlled)))
            shown = ["price", "standard_error", "delta", "delta_standard_error"]
            shown += ["coefficient", "delta_coefficient"] if controlled else []
            size = {"normals": paths * (len(found.times) - 1), "paths": paths}
            rows.append(
                size | {c: getattr(found, c) for c in shown} | {"error": abs(found.price - exact)}
            )
        words = "with the control variate" if controlled else "without variance reduction"
        table = Table(name, f"Price and delta {words}", tuple(rows), note=note)
        yield table
        colour = f"C{int(controlled)}"
        lines.append(Series(f"error {words}", counts, table["error"], f"{colour}o-"))
        lines.append(Series("its standard error", counts, table["standard_error"], f"{colour}:"))
    yield Plot("errors", "Error of the simulated price", "paths", "|error|", lines, True, True)


def _barrier_paths(given: Settings, track: Track) -> Iterator[Exhibit]:
    option, market = contract(given)
    exact, source = reference_price(option, market)
    budgets = [given.normals << k for k in range(given.doublings + 1)]
    stream = _stream(given)
    runs = {
        "fixed": (
            f"Watched at {given.steps} steps",
            [
                MonteCarlo(n // given.steps, steps=given.steps, bridge=False, **stream)
                for n in budgets
            ],
        ),
        "balanced": (
            "Watched at ceil(N^(1/3) T^(2/3)) steps",
            [MonteCarlo.from_budget(n, given.expiry, bridge=False, **stream) for n in budgets],
        ),
        "bridge": (
            "One step and the Brownian bridge",
            [MonteCarlo(n, steps=1, **stream) for n in budgets],
        ),
    }
    note = f"The exact price is {exact:.7f} ({source}). Only the bridge tends to it."
    lines = []
    for name, (title, methods) in runs.items():
        rows: list[dict[str, Cell]] = []
        for normals, method in zip(budgets, track(methods, name), strict=True):
            found = solve(option, market, method)
            size = {"normals": normals, "steps": method.steps, "paths": method.paths}
            rows.append(
                {
                    **size,
                    "price": found.price,
                    "standard_error": found.standard_error,
                    "error": abs(found.price - exact),
                }
            )
        table = Table(name, title, tuple(rows), note=note)
        yield table
        lines.append(Series(title, budgets, table["error"]))
    yield Plot(
        "errors", "Error of the simulated barrier price", "normals N", "|error|", lines, True, True
    )


STUDIES = (
    Study(
        "dividend-paths",
        "Simulated price and delta with mixed dividends, with and without a control variate",
        (
            *DIVIDEND_PUT,
            *terms(expiry=7 / 12, dividends=MIXED_DIVIDENDS),
            Parameter("paths", 10_000, "in the first run"),
            Parameter("doublings", 8, "how often the paths double"),
            *_STREAM,
        ),
        _dividend_paths,
    ),
    Study(
        "barrier-paths",
        "A simulated barrier: fixed steps, balanced steps and the Brownian bridge",
        (
            *DOWN_AND_OUT_CALL,
            Parameter("steps", 200, "of the fixed runs"),
            Parameter("normals", 10_000, "in the first run"),
            Parameter("doublings", 9, "how often the normals double"),
            *_STREAM,
        ),
        _barrier_paths,
    ),
)
