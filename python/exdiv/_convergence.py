"""How a price settles as a method is refined. Pickles name this module, so it cannot move."""

from __future__ import annotations

import math
import time
from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import TYPE_CHECKING, Any

import numpy as np

from exdiv._display.plot import Plot, Series
from exdiv._display.table import Cell, Table
from exdiv._methods.auto import Auto
from exdiv._methods.base import Method
from exdiv._methods.closed_form import ClosedForm
from exdiv._questions.pricing import price, single_row
from exdiv._values import fields
from exdiv._values.market import Market
from exdiv._values.option import Option

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SIZES = ("nodes", "paths", "steps", "tolerance")  # The first that varies measures refinement.
_FORMATS = {
    "size": "g",
    "change": ".2e",
    "ratio": ".3f",
    "order": ".2f",
    "error": ".2e",
    "time": ".1e",
}


class Convergence(Table):
    """The table that `convergence` returns."""

    def plot(self, axes: Axes | None = None) -> Axes:
        """Draw |error| against size on logarithmic axes; without a reference, |change|."""
        measure = "change" if np.isnan(self["error"]).all() else "error"
        sizes, gaps, methods = self["size"], np.abs(self[measure]), self["method"]
        sizes = np.where(np.isnan(sizes), 1, sizes)
        series = [
            Series(m, sizes[methods == m], gaps[methods == m]) for m in dict.fromkeys(methods)
        ]
        plot = Plot(self.name, self.title, "size", f"|{measure}|", series, log_x=True, log_y=True)
        return plot.draw(axes)


def convergence(
    option: Option,
    market: Market,
    methods: Iterable[Method],
    *,
    reference: Method | float | None = None,
    threads: int | None = None,
) -> Convergence:
    """Price one option by each method in turn, and tabulate how the value settles.

    Parameters
    ----------
    methods
        Coarse to fine, such as `[Binomial(n) for n in (100, 200, 400)]`. Neighbours that differ
        only in their sizes make a run, and each run is measured by itself.
    reference
        The true price, or a method that gives it. None means `ClosedForm` where there is a
        formula, and otherwise `Auto(1e-7)`.
    threads
        As for `price`.

    Returns
    -------
    A table with a row for each method, and with `.plot()`, `.to_csv()`, `.to_markdown()` and
    `.to_frame()`. `table["error"]` is one of its columns:

    method
        The name, with the settings that tell one run from another.
    size
        The first of nodes, paths, steps and 1/tolerance that varies in the run.
    value, change
        The price, and that less the one before.
    ratio
        The change before over this one: 2 at first order and 4 at second, if the size doubles.
    order
        The p for which an error of size^−p gives that ratio; NaN if no positive p does.
    error
        The value less the reference.
    time
        Seconds on the clock.
    """
    chosen = list(methods) if isinstance(methods, Iterable) else []
    if not chosen:
        raise ValueError(f"methods must be a sequence of at least one method; got {methods!r}")
    for method in chosen:
        if not isinstance(method, Method):
            raise TypeError(f"methods must be values such as Binomial(500); got {method!r}")
        single_row(option, market, method, "convergence")
    truth, source = reference_price(option, market, reference)
    rows: list[dict[str, Cell]] = []
    for _, members in groupby(chosen, lambda method: (type(method), _settings(method))):
        run = list(members)
        values, seconds = zip(*(_timed(option, market, m, threads) for m in run), strict=True)
        sizes, label = _sizes(run), _label(run[0], chosen)
        rows += [
            {"method": label, "size": size, **step, "error": value - truth, "time": taken}
            for size, value, taken, step in zip(
                sizes, values, seconds, settling(sizes, values), strict=True
            )
        ]
    note = "" if math.isnan(truth) else f"Errors are against {truth:.10g} ({source})."
    return Convergence("convergence", "Convergence of the price", tuple(rows), _FORMATS, note)


def reference_price(
    option: Option, market: Market, given: Method | float | None = None
) -> tuple[float, str]:
    """The best price there is for one option, and where it is from; NaN without a volatility."""
    if isinstance(given, Method):
        return _value(option, market, given), repr(given)
    if given is not None:
        return fields.setting("reference", given, -math.inf, math.inf), "as given"
    if market.vol is None:
        return math.nan, ""
    try:
        return reference_price(option, market, ClosedForm())
    except ValueError:
        return reference_price(option, market, Auto(1e-7))


def settling(sizes: Sequence[float], values: Sequence[float]) -> list[dict[str, float]]:
    """The value, change, ratio and order at each size."""
    rows: list[dict[str, float]] = []
    for i, value in enumerate(values):
        change = value - values[i - 1] if i else math.nan
        ratio = rows[-1]["change"] / change if i and change else math.nan
        order = _order(ratio, *sizes[i - 2 : i + 1]) if i >= 2 else math.nan
        rows.append({"value": value, "change": change, "ratio": ratio, "order": order})
    return rows


def _order(ratio: float, coarse: float, middle: float, fine: float) -> float:
    """Solves (coarse^−p − middle^−p) / (middle^−p − fine^−p) = ratio, by bisection."""
    if not coarse < middle < fine:
        return math.nan

    def ratio_at(p: float) -> float:
        return math.expm1(p * math.log(middle / coarse)) / -math.expm1(p * math.log(middle / fine))

    low, high = 1e-6, 32.0
    if not ratio_at(low) < ratio < ratio_at(high):
        return math.nan
    for _ in range(60):
        p = (low + high) / 2
        low, high = (p, high) if ratio_at(p) < ratio else (low, p)
    return low


def _value(option: Option, market: Market, method: Method, threads: int | None = None) -> float:
    return float(np.asarray(price(option, market, method, threads=threads)).item())


def _timed(
    option: Option, market: Market, method: Method, threads: int | None
) -> tuple[float, float]:
    start = time.perf_counter()
    return _value(option, market, method, threads), time.perf_counter() - start


def _settings(method: Method) -> dict[str, Any]:
    return {name: value for name, value in method._arguments().items() if name not in _SIZES}


def _label(method: Method, everyone: Sequence[Method]) -> str:
    peers = [_settings(other) for other in everyone if type(other) is type(method)]
    telling = [
        f"{name}={value!r}"
        for name, value in _settings(method).items()
        if any(peer[name] != value for peer in peers)
    ]
    return type(method).__name__ + (f"({', '.join(telling)})" if telling else "")


def _sizes(run: Sequence[Method]) -> list[float]:
    given = {name: [getattr(method, name, None) for method in run] for name in _SIZES}
    known: list[list[Any]] = [
        [round(1 / size) for size in sizes if size] if name == "tolerance" else sizes
        for name, sizes in given.items()
        if None not in sizes
    ]
    varying = [sizes for sizes in known if len(set(sizes)) > 1]
    return (varying or known or [[math.nan] * len(run)])[0]
