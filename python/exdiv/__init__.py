"""Prices, Greeks and implied volatilities of options on shares that pay discrete dividends."""

import importlib
from typing import Any

from exdiv._accuracy import AccuracyWarning
from exdiv._methods.auto import Auto
from exdiv._questions import greeks, implied_vol, price, solve
from exdiv._results import Greeks, ImpliedVol
from exdiv._values.dividends import Cash, Proportional
from exdiv._values.market import Curve, Market
from exdiv._values.option import Barrier, Bermudan, DoubleBarrier, Option

__version__ = "0.1.0"

__all__ = [
    "AccuracyWarning",
    "Auto",
    "Barrier",
    "Bermudan",
    "Cash",
    "Curve",
    "DoubleBarrier",
    "Greeks",
    "ImpliedVol",
    "Market",
    "Option",
    "Proportional",
    "greeks",
    "implied_vol",
    "price",
    "solve",
]

# Loaded on first use, so that `import exdiv` needs NumPy alone.
_SUBMODULES = ("chain", "formulas", "random")
_HOMES = {
    "ClosedForm": "_methods.closed_form",
    "Binomial": "_methods.lattices",
    "Trinomial": "_methods.lattices",
    "MonteCarlo": "_methods.monte_carlo",
    "HeatEquation": "_methods.heat_equation",
    "HighOrder": "_methods.high_order",
    "convergence": "_convergence",
    "exercise_boundary": "_boundary",
}


def __getattr__(name: str) -> Any:
    if name in _SUBMODULES:
        return importlib.import_module(f"exdiv.{name}")
    if name in _HOMES:
        return getattr(importlib.import_module(f"exdiv.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'exdiv' has no attribute {name!r}")
