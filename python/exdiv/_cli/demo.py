"""`exdiv demo`: `exdiv chain` on a small synthetic chain, and its surface."""

from __future__ import annotations

import argparse
import sys
from dataclasses import replace

from exdiv._cli import arguments
from exdiv._files.output import check_outputs


def add_arguments(parser: argparse.ArgumentParser) -> None:
    arguments.add_output(parser)
    arguments.add_plot(parser)
    parser.add_argument("--plot-surface", metavar="PNG", help="draw the fitted surface")


def run(args: argparse.Namespace) -> int:
    from exdiv._cli import chain, display
    from exdiv._cli.chain_digest import describe_implied
    from exdiv._cli.chain_run import check_picture, draw
    from exdiv._cli.surface_report import describe_surface
    from exdiv.chain import _synthetic
    from exdiv.chain._reading.reader import Reader
    from exdiv.chain._reading.settings import Settings
    from exdiv.chain._results import tables
    from exdiv.chain._results.document import Contents
    from exdiv.chain._results.surface_plot import plot_surface
    from exdiv.chain._run.driver import Driver
    from exdiv.chain._run.tasks import Work
    from exdiv.chain._valuation.fitting import fit_snapshot

    check_outputs([args.output, args.plot, args.plot_surface], [])
    check_picture(args.plot_surface)
    print(
        "A synthetic chain: American options on a made-up share that goes ex tomorrow.",
        file=sys.stderr,
    )
    reader = Reader(_synthetic.chain(), Settings())
    reader.table.name = "the synthetic chain"
    assumptions = _synthetic.assumptions(args.threads)
    fitted = Driver(Work(fit_snapshot, assumptions)).run(*reader)
    (outcome,), fair = fitted.outcomes, fitted.contracts(tables.FAIR_VALUES)
    assert outcome.fit is not None
    # The columns of the analysis, and those that only the surface has.
    chain.present(reader, assumptions, lambda b: fair.assign(**b.contracts(tables.ANALYSIS)), args)
    surface = Contents(outcome.fit, fair, outcome.notes)
    unknown = replace(assumptions, dividends=None, implies_dividends=True)
    (guessed,) = Driver(Work(fit_snapshot, unknown)).run(fitted.quotes).outcomes
    assert guessed.dividends is not None
    truth = outcome.fit.carry.dividends
    found = f"{describe_implied(guessed.dividends)}\nthe truth is {truth.amount[0]:.2f} on "
    found += f"{truth.ex_date[0]}, and {truth.amount[1]:.2f} on {truth.ex_date[1]}"
    display.report(describe_surface(surface) | {"with no file": found})
    if args.plot_surface:
        draw(plot_surface(surface), args.plot_surface)
    print("For your own: exdiv surface FILE --rate 4% --dividends implied", file=sys.stderr)
    print("          or: exdiv chain, for each quote's own volatility", file=sys.stderr)
    return 0
