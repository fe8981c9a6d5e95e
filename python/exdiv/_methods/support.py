"""Which method supports what, from the methods themselves.

`python -m exdiv._methods.support docs/methods/README.md` brings the table in that page up to date.
"""

from __future__ import annotations

import importlib
import pkgutil
import re
import sys
from pathlib import Path

from exdiv import _methods
from exdiv._methods.auto import Auto
from exdiv._methods.base import Method

_TABLE = re.compile(r"^\| supports \|.*\n(?:\|.*\n)*", re.M)


def method_classes() -> list[type[Method]]:
    """Every public method: `Auto`, then the others by name."""
    found = set()
    for module in pkgutil.iter_modules(_methods.__path__, f"{_methods.__name__}."):
        for value in vars(importlib.import_module(module.name)).values():
            if isinstance(value, type) and issubclass(value, Method):
                found.add(value)
    public = (method for method in found if method.__module__ == "exdiv")
    return sorted(public, key=lambda method: (method is not Auto, method.__name__))


def support_rows() -> list[list[str]]:
    """A header, then a row for each feature. `Auto` has them all."""
    features = {method.__name__: method._features() for method in method_classes()}
    rows = [
        [feature, *("yes" if feature in own else "-" for own in features.values())]
        for feature in features["Auto"]
    ]
    return [["supports", *features], *rows]


def support_text() -> str:
    rows = support_rows()
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(" ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def with_current_table(page: str) -> str:
    header, *rows = (f"| {' | '.join(row)} |\n" for row in support_rows())
    rule = "|---" * (header.count("|") - 1) + "|\n"
    updated, tables = _TABLE.subn("".join([header, rule, *rows]), page)
    if tables != 1:
        raise ValueError("the page must have one table whose first heading is 'supports'")
    return updated


if __name__ == "__main__":
    path = Path(sys.argv[1])
    path.write_text(with_current_table(path.read_text("utf-8")), "utf-8")
