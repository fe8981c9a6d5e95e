"""The flags that several commands share."""

from __future__ import annotations

import argparse
import sys
from typing import Any

from exdiv._files.numbers import number_argument


def number(text: str) -> float:
    return _number(text, percent=False)


def decimal(text: str) -> float:
    """0.05 or 5%."""
    return _number(text, percent=True)


def _number(text: str, *, percent: bool) -> float:
    try:
        return number_argument(text, percent=percent)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def _column(text: str) -> tuple[str, str]:
    field, equals, name = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"must read FIELD=NAME, as in bid=Geld; got {text!r}")
    return field.strip().lower(), name


def source(path: str) -> Any:
    return sys.stdin.buffer if path == "-" else path


def add_output(parser: argparse.ArgumentParser) -> None:
    text = "write a .csv, .parquet or .xlsx file (default: a table, or CSV when piped)"
    parser.add_argument("-o", "--output", metavar="OUT", help=text)
    parser.add_argument("--threads", type=int, metavar="N", help="default: every core")


def add_plot(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--plot", metavar="PNG", help="draw the smiles and the term structure")


def add_columns(group: argparse._ArgumentGroup, flag: str, dest: str, text: str) -> None:
    form = "FIELD=NAME"
    group.add_argument(
        flag, action="append", type=_column, default=[], dest=dest, metavar=form, help=text
    )


def add_reading(parser: argparse.ArgumentParser) -> argparse._ArgumentGroup:
    group = parser.add_argument_group("how to read the file, if it does not show that itself")
    add_columns(group, "--column", "column", "the column that holds a field; may be repeated")
    text = "the decimal mark, . or ,"
    group.add_argument("--decimal", choices=(".", ","), metavar="MARK", help=text)
    text = "whether 03/04/2026 starts with the day"
    group.add_argument("--date-order", choices=("dmy", "mdy"), help=text)
    group.add_argument("--encoding", metavar="NAME", help="a code page, such as cp1251")
    group.add_argument("--sheet", metavar="NAME", help="an Excel sheet, or a file in a zip")
    return group
