"""The parameters that studies share, and the option and market that they describe."""

from __future__ import annotations

from typing import Any

from exdiv._studies.study import Parameter, Settings
from exdiv._values.market import Market
from exdiv._values.option import Barrier, Option

_HELP = {
    "kind": "call or put",
    "exercise": "european or american",
    "spot": "the share price",
    "strike": "the strike",
    "expiry": "in years",
    "rate": "a decimal a year",
    "vol": "a decimal a year",
    "dividend_yield": "a decimal a year",
    "dividends": "a schedule such as 0.25:1.0;0.75:1%",
    "dividend": "the cash amount",
    "ex_date": "in years",
    "barrier_kind": "down_out, down_in, up_out or up_in",
    "barrier": "the barrier's level",
}


def terms(**defaults: Any) -> tuple[Parameter, ...]:
    return tuple(Parameter(name, default, _HELP[name]) for name, default in defaults.items())


def contract(given: Settings, **changes: Any) -> tuple[Option, Market]:
    """From whichever of the terms above a study has."""
    known = vars(given) | changes
    barrier = Barrier(known["barrier_kind"], known["barrier"]) if "barrier" in known else None
    exercise = known.get("exercise", "european")
    option = Option(
        known["kind"], known["strike"], known["expiry"], exercise=exercise, barrier=barrier
    )
    names = ("spot", "rate", "vol", "dividend_yield", "dividends", "dividend_model")
    return option, Market(**{name: known[name] for name in names if name in known})


def greeks_of(solution: Any) -> dict[str, float]:
    return {name: getattr(solution, name) for name in ("price", "delta", "gamma", "theta")}


# MTH 9821, Fall 2023, homework 11 and 12.
MIXED_DIVIDENDS = f"{2 / 12!r}:0.95;{4 / 12!r}:2%;{6 / 12!r}:0.45"
DIVIDEND_PUT = terms(kind="put", spot=50.0, strike=55.55, rate=0.04, vol=0.25)
DOWN_AND_OUT_CALL = terms(
    kind="call",
    spot=42.0,
    strike=40.0,
    expiry=7 / 12,
    rate=0.04,
    vol=0.28,
    dividend_yield=0.015,
    barrier_kind="down_out",
    barrier=36.0,
)
