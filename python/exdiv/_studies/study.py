"""What a study is: named parameters, and a function from them to tables and plots."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any, Protocol, TypeAlias, TypeVar

from exdiv._display.plot import Plot
from exdiv._display.table import Table

_Item = TypeVar("_Item")

Settings: TypeAlias = SimpleNamespace
Exhibit: TypeAlias = Table | Plot


class Track(Protocol):
    """Wraps a long loop, to show its progress: `for n in track(sizes, "trees")`."""

    def __call__(self, items: Sequence[_Item], label: str, /) -> Iterable[_Item]: ...


def silently(items: Sequence[_Item], label: str, /) -> Iterable[_Item]:
    return items


@dataclass(frozen=True)
class Parameter:
    """A setting, whose flag reads the type of `default`: a float, int, str or tuple of one."""

    name: str
    default: float | int | str | tuple[float, ...] | tuple[str, ...]
    help: str

    def parse(self, text: str) -> Any:
        """A float may be a fraction such as 7/12. Commas separate a tuple's entries."""
        if isinstance(self.default, tuple):
            return tuple(_parse(entry.strip(), self.default[0]) for entry in text.split(","))
        return _parse(text, self.default)


def _parse(text: str, like: float | str) -> float | str:
    if isinstance(like, str):
        return text
    top, slash, bottom = text.partition("/")
    try:
        number = float(top) / float(bottom if slash else 1)
    except (ValueError, ZeroDivisionError):
        number = math.nan
    if not math.isfinite(number) or (isinstance(like, int) and not number.is_integer()):
        wanted = "a whole number" if isinstance(like, int) else "a number such as 0.25 or 7/12"
        raise ValueError(f"expected {wanted}; got {text!r}")
    return int(number) if isinstance(like, int) else number


@dataclass(frozen=True)
class Study:
    """`produce` gets the parameters as attributes, and yields exhibits with distinct names."""

    name: str
    summary: str
    parameters: Sequence[Parameter]
    produce: Callable[[Settings, Track], Iterable[Exhibit]]

    def run(self, track: Track = silently, /, **changes: Any) -> list[Exhibit]:
        defaults = {parameter.name: parameter.default for parameter in self.parameters}
        if unknown := sorted(changes.keys() - defaults.keys()):
            raise ValueError(f"{self.name} has no {unknown[0]!r}; it has {', '.join(defaults)}")
        return list(self.produce(Settings(**(defaults | changes)), track))
