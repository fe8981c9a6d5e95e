"""What a user can see of whichever exdiv is installed, as plain data that JSON can hold."""

import argparse
import contextlib
import dataclasses
import importlib
import inspect
import io
import shlex
from pathlib import Path

import exdiv as xd
import numpy as np
import pandas as pd
from exdiv import _cli

MODULES = ("exdiv", "exdiv.chain", "exdiv.formulas", "exdiv.random")
PROTOCOLS = ("__len__", "__getitem__", "__iter__", "__call__", "_repr_html_")


def public_names():
    modules = map(importlib.import_module, MODULES)
    return {f"{m.__name__}.{name}": getattr(m, name) for m in modules for name in m.__all__}


def is_ours(kind):
    return kind.__module__.partition(".")[0] == "exdiv"


def signature(function):
    """Each parameter's name, kind and default."""
    parameters = inspect.signature(function).parameters.values()
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)] for p in parameters
    ]


def declaration(thing):
    if not inspect.isclass(thing):
        return {"signature": signature(thing)} if callable(thing) else {}
    bases = {base.__name__: True for base in thing.__mro__ if base.__module__ == "builtins"}
    if issubclass(thing, BaseException):
        return {"bases": bases}
    names = [name for name in dir(thing) if not name.startswith("_") or name in PROTOCOLS]
    members = {name: getattr(thing, name) for name in names}
    fields = dataclasses.fields(thing) if dataclasses.is_dataclass(thing) else ()
    return {
        "signature": signature(thing),
        "bases": bases,
        "order": [field.name for field in fields],  # `--method NAME:1,2` counts on it.
        "members": {n: declaration(m) if inspect.isroutine(m) else {} for n, m in members.items()},
    }


def command_line():
    """Every command, with its arguments and flags."""
    commands = {}
    for name in _cli._COMMANDS:
        commands |= _commands(_cli._parser([name]))[name]
    return commands | {"exdiv": _flags(_cli._parser([]))}


def _commands(parser):
    """For each subcommand, it and all those under it."""
    groups = [a for a in parser._actions if isinstance(a, argparse._SubParsersAction)]
    return {
        name: {inner.prog: _flags(inner)}
        | {prog: flags for under in _commands(inner).values() for prog, flags in under.items()}
        for group in groups
        for name, inner in group.choices.items()
    }


def _flags(parser):
    actions = sorted(parser._actions, key=lambda action: bool(action.option_strings))
    flags = {
        flag: {
            "takes": action.nargs,
            "repeats": isinstance(action, argparse._AppendAction),
            "default": {} if action.default is None else {"is": repr(action.default)},
            "choices": dict.fromkeys(map(str, action.choices or ()), True),
        }
        for place, action in enumerate(actions)
        for flag in action.option_strings or [f"argument {place + 1}"]
    }
    return {"flags": flags, "needs": sum(action.required for action in parser._actions)}


def plain(value):
    """Everything public in a value. Under "order" are names whose places are promised."""
    if isinstance(value, pd.DataFrame):
        columns = {name: _column(value[name]) for name in value}
        return {"order": list(columns), "index": plain(value.index.tolist()), "columns": columns}
    if isinstance(value, np.ndarray):
        return {"kind": value.dtype.kind, "cells": plain(value.tolist())}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, dict):
        return {name: plain(item) for name, item in value.items()}
    if isinstance(value, np.generic):
        return plain(value.item())
    if value is None or isinstance(value, int | float | str):
        return value
    names = [name for name in dir(value) if is_ours(type(value)) and not name.startswith("_")]
    members = {name: getattr(value, name) for name in names}
    data = {name: plain(member) for name, member in members.items() if not callable(member)}
    return {"class": type(value).__name__} | data


def _column(cells):
    if cells.name == "problem":  # Its wording is no promise.
        cells = cells.notna() & (cells != "")
    if cells.dtype.kind in "fib":
        return plain(cells.to_numpy())
    texts = [None if pd.isna(cell) else str(cell) for cell in cells]
    return {"kind": cells.dtype.kind, "cells": texts}


def tables_in(path):
    """The tables of a result file. Of a picture or a page there is only its being there."""
    if path.suffix == ".parquet":
        return [plain(pd.read_parquet(path))]
    if path.suffix == ".xlsx":
        return [plain(sheet) for sheet in pd.read_excel(path, sheet_name=None).values()]
    if path.suffix != ".csv":
        return path.stat().st_size > 0
    text = path.read_text("utf-8")  # A study prints each of its tables under "# title".
    parts = [part.partition("\n")[2] for part in text.split("\n# ")] if text[:1] == "#" else [text]
    return [plain(pd.read_csv(io.StringIO(part))) for part in parts]


def evaluate(code, values):
    names = {"xd": xd, "chain": xd.chain, "formulas": xd.formulas, "np": np, "pd": pd}
    return eval(code, names | values)


def run(command):
    """Runs a command that writes to the folder `out`, and returns its exit status."""
    Path("out").mkdir(exist_ok=True)
    command, _, target = command.partition(" > ")
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        try:
            status = _cli.main(shlex.split(command)[1:])
        except SystemExit as stop:
            status = stop.code
    if target:
        Path(target).write_text(printed.getvalue(), "utf-8")
    return status
