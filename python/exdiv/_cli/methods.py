"""`--method` and its settings, built from the fields of the methods' dataclasses."""

from __future__ import annotations

import argparse
import contextlib
import dataclasses
import re
from collections.abc import Collection
from typing import Any

from exdiv._methods.base import Method
from exdiv._methods.support import method_classes

# For the fields that have no default in Python.
_DEFAULTS: dict[str, dict[str, object]] = {
    "Binomial": {"steps": 1000},
    "Trinomial": {"steps": 1000},
    "MonteCarlo": {"paths": 100_000},
    "HeatEquation": {"steps": 1000, "alpha": 0.4},
    "HighOrder": {"nodes": 200, "steps": 200},
}
_WORDS = {"true": True, "yes": True, "false": False, "no": False, "none": None}
_PREFIX = "setting_"


def _name(method: type[Method]) -> str:
    return re.sub(r"(?<=.)(?=[A-Z])", "-", method.__name__).lower()


def _letters(name: str) -> str:
    return re.sub(r"[-_ ]", "", name.lower())


def _defaults(method: type[Method]) -> dict[str, object]:
    """Every field, in order."""
    own = _DEFAULTS.get(method.__name__, {})
    return {field.name: own.get(field.name, field.default) for field in dataclasses.fields(method)}


def describe_methods() -> str:
    """Each method's name, with its settings and their defaults."""
    lines = []
    for method in method_classes():
        settings = " ".join(f"{name}={value}".lower() for name, value in _defaults(method).items())
        lines.append(f"  {_name(method):14}{settings}".rstrip())
    return "\n".join(lines)


def add_method(parser: argparse.ArgumentParser, taken: Collection[str]) -> None:
    """A field whose name is `taken` gets no flag, but can still be set after the colon."""
    group = parser.add_argument_group("the method")
    text = "a name below, with any settings: binomial:500 or monte-carlo:65536,generator=sobol"
    group.add_argument("--method", default="auto", metavar="M", help=text)
    owners: dict[str, list[type[Method]]] = {}
    for method in method_classes():
        for field in _defaults(method):
            owners.setdefault(field, []).append(method)
    for field, methods in owners.items():
        is_switch = all(isinstance(_defaults(method)[field], bool) for method in methods)
        kind: dict[str, Any] = {"action": argparse.BooleanOptionalAction} if is_switch else {}
        if field not in taken:
            group.add_argument(
                f"--{field.replace('_', '-')}",
                dest=_PREFIX + field,
                default=argparse.SUPPRESS,
                help="for " + ", ".join(map(_name, methods)),
                **(kind or {"metavar": "X"}),
            )


def chosen_method(args: argparse.Namespace) -> Method:
    name, _, written = args.method.partition(":")
    known = {_letters(_name(method)): method for method in method_classes()}
    if _letters(name) not in known:
        names = ", ".join(map(_name, known.values()))
        raise ValueError(f"there is no method {name!r}; there are {names}")
    method = known[_letters(name)]
    defaults = _defaults(method)
    flags = [(k.removeprefix(_PREFIX), v) for k, v in vars(args).items() if k.startswith(_PREFIX)]
    settings: dict[str, object] = {}
    for field, value in [*_after_colon(written, list(defaults)), *flags]:
        if field not in defaults:
            others = ", ".join(defaults) or "none"
            raise ValueError(f"{_name(method)} has no setting {field}; it has {others}")
        if field in settings:
            raise ValueError(f"the setting {field} is given twice")
        settings[field] = _value(value) if isinstance(value, str) else value
    return method(**(_DEFAULTS.get(method.__name__, {}) | settings))


def _after_colon(text: str, fields: list[str]) -> list[tuple[str, object]]:
    """Values in the order of the fields, or as field=value."""
    settings: list[tuple[str, object]] = []
    for place, part in enumerate(filter(None, text.split(","))):
        field, _, value = part.rpartition("=")
        by_place = fields[place] if place < len(fields) else f"for {value!r}"
        settings.append((field.strip().replace("-", "_") or by_place, value.strip()))
    return settings


def _value(text: str) -> object:
    for number in (int, float):
        with contextlib.suppress(ValueError):
            return number(text)
    return _WORDS.get(text.lower(), text.replace("-", "_"))
