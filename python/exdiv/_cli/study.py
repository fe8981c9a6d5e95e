"""`exdiv study`: lists the convergence studies, or runs one."""

from __future__ import annotations

import argparse
import importlib.util
import sys
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any, TypeVar

from exdiv._display.plot import Plot
from exdiv._display.table import Table
from exdiv._studies import studies
from exdiv._studies.study import Exhibit, Parameter, Study, silently

_Item = TypeVar("_Item")
_ALL = "all"
_PREFIX = "parameter_"  # Keeps a study's parameters apart from the command's own arguments.


def add_arguments(parser: argparse.ArgumentParser) -> None:
    _add_output(parser, None)
    names = parser.add_subparsers(dest="study", metavar="NAME", help="leave out to list them")
    everything = names.add_parser(_ALL, help="Every study, with its defaults")
    _add_output(everything, argparse.SUPPRESS)
    for study in studies().values():
        one = names.add_parser(study.name, help=_escaped(study.summary), description=study.summary)
        _add_output(one, argparse.SUPPRESS)
        for parameter in study.parameters:
            one.add_argument(
                "--" + parameter.name.replace("_", "-"),
                dest=_PREFIX + parameter.name,
                metavar="LIST" if isinstance(parameter.default, tuple) else "X",
                type=_reader(parameter),
                default=parameter.default,
                help=_escaped(f"{parameter.help} (default: {_written(parameter.default)})"),
            )


def _add_output(parser: argparse.ArgumentParser, default: str | None) -> None:
    text = "a folder for the tables (CSV and Markdown) and the plots (PNG)"
    parser.add_argument("-o", "--output", metavar="DIR", type=Path, default=default, help=text)


def _escaped(text: str) -> str:
    return text.replace("%", "%%")


def _written(value: object) -> str:
    if isinstance(value, tuple):
        return ",".join(map(_written, value))
    return f"{value:g}" if isinstance(value, float) else str(value) or "none"


def _reader(parameter: Parameter) -> Callable[[str], Any]:
    def read(text: str) -> Any:
        try:
            return parameter.parse(text)
        except ValueError as error:
            raise argparse.ArgumentTypeError(str(error)) from None

    return read


def run(args: argparse.Namespace) -> int:
    known = studies()
    if args.study is None:
        if args.output:
            raise ValueError(f"-o needs a study: {', '.join([*known, _ALL])}")
        rows = tuple({"study": study.name, "shows": study.summary} for study in known.values())
        note = "Run one with `exdiv study NAME`. `exdiv study NAME --help` lists its parameters."
        _show([Table("studies", "Studies", rows, note=note)])
        return 0
    changes = {
        name.removeprefix(_PREFIX): value
        for name, value in vars(args).items()
        if name.startswith(_PREFIX)
    }
    if args.output:
        args.output.mkdir(parents=True, exist_ok=True)
    chosen = known.values() if args.study == _ALL else [known[args.study]]
    track = _with_progress if sys.stderr.isatty() else silently
    results = [(study, study.run(track, **changes)) for study in chosen]
    if args.output:
        _save(results, args.output)
        return 0
    exhibits = [exhibit for _, some in results for exhibit in some]
    _show([exhibit for exhibit in exhibits if isinstance(exhibit, Table)])
    if any(isinstance(exhibit, Plot) for exhibit in exhibits):
        print("Add -o DIR to save the tables and draw the plots.", file=sys.stderr)
    return 0


def _with_progress(items: Sequence[_Item], label: str, /) -> Iterable[_Item]:
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True) as progress:
        yield from progress.track(items, description=label)


def _show(tables: Sequence[Table]) -> None:
    if sys.stdout.isatty():
        print("\n\n".join(map(str, tables)))
    elif len(tables) == 1:
        sys.stdout.write(tables[0].to_csv())
    else:
        sys.stdout.write("\n".join(f"# {table.title}\n{table.to_csv()}" for table in tables))


def _save(results: Sequence[tuple[Study, list[Exhibit]]], folder: Path) -> None:
    can_draw = importlib.util.find_spec("matplotlib") is not None
    written = skipped = 0
    for study, exhibits in results:
        for exhibit in exhibits:
            stem = folder / f"{study.name}-{exhibit.name}"
            if isinstance(exhibit, Table):
                exhibit.to_csv(f"{stem}.csv")
                exhibit.to_markdown(f"{stem}.md")
                written += 2
            elif can_draw:
                exhibit.figure().savefig(f"{stem}.png")
                written += 1
            else:
                skipped += 1
    print(f"Wrote {written} files to {folder}.", file=sys.stderr)
    if skipped:
        print("The plots need Matplotlib: pip install matplotlib", file=sys.stderr)
