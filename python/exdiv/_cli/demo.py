"""`exdiv demo`: `exdiv chain` on a small synthetic chain, and its surface."""

from __future__ import annotations

import argparse
import sys

from exdiv._cli import arguments
from exdiv._files.output import check_outputs


def add_arguments(parser: argparse.ArgumentParser) -> None:
    arguments.add_output(parser)
    arguments.add_plot(parser)
    parser.add_argument("--plot-surface", metavar="PNG", help="draw the fitted surface")


def run(args: argparse.Namespace) -> int:
    from exdiv._cli import display
    from exdiv._cli.chain_report import check_picture, draw, present
    from exdiv._cli.surface_report import describe_surface
    from exdiv.chain import _synthetic
    from exdiv.chain._questions import prepare
    from exdiv.chain._reading.reader import Reader
    from exdiv.chain._reading.settings import Settings
    from exdiv.chain._surface.fitting import Fitter
    from exdiv.chain._surface.surface import Surface

    check_outputs([args.output, args.plot, args.plot_surface], [])
    check_picture(args.plot_surface)
    print(
        "A synthetic chain: American options on a made-up share that goes ex tomorrow.",
        file=sys.stderr,
    )
    reader = Reader(_synthetic.chain(), Settings())
    reader.table.name = "the synthetic chain"
    survey = prepare(_synthetic.financing(), 0.0, None, args.threads)
    (quotes,) = reader
    surface = Surface._of(Fitter(survey, ())(quotes))
    fair = surface.contracts[["fair_vol", "fair_value", "inside"]]
    present(reader, survey, args.output, args.plot, lambda results: results.join(fair))
    display.report(describe_surface(surface))
    if args.plot_surface:
        draw(surface.plot(), args.plot_surface)
    print("For your own: exdiv chain FILE --rate 0.04 --dividends FILE", file=sys.stderr)
    print("          or: exdiv surface, with the same flags", file=sys.stderr)
    return 0
