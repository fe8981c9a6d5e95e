"""The errors of `sensitivities` on fresh options: python benchmarks/sensitivities.py

The truth comes from the judge's prices alone, by central differences at two steps. An error is a
share of the larger of the true value and the field's unit, which is about the most that it can be
for a Black-Scholes option of that volatility and expiry.
"""

from __future__ import annotations

import argparse
import contextlib
import warnings
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Any

import exdiv as xd
import judge
import numpy as np
from families import FAMILIES, Batch
from judge import Floats

FIELDS = ("vanna", "volga", "charm", "yield_rho", "dividend_rho")
CLASSICAL = (
    xd.HighOrder(200, 200),
    xd.HeatEquation(1000, 0.4),
    xd.Binomial(1000),
    xd.Binomial(1000, smoothing=True),
    xd.MonteCarlo(100_000),
)
_STEP = 0.01  # of the scale on which the price bends
_SHARP = 0.01  # Where the two steps disagree by more, a kink is near, and there is no truth.


def singles(batches: Iterable[Batch]) -> Iterator[Batch]:
    def one(value: Any, row: int, **changes: Any) -> Any:
        arrays = {k: v for k, v in value._arguments().items() if isinstance(v, np.ndarray)}
        return replace(
            value, **{name: array[row].item() for name, array in arrays.items()}, **changes
        )

    for option, market in batches:
        for row in range(np.size(option.expiry)):
            barrier = option.barrier and one(option.barrier, row)
            paid = market.dividends[row] if market._table.shape else market.dividends
            yield one(option, row, barrier=barrier), one(market, row, dividends=paid)


def _dates(option: xd.Option) -> tuple[Floats, Floats]:
    """Of monitoring, and of Bermudan exercise."""
    watched: Any = option.barrier.monitoring if option.barrier else None
    if isinstance(watched, int):
        watched = option.expiry * np.arange(1, watched + 1) / watched
    exercise = option.exercise.times if isinstance(option.exercise, xd.Bermudan) else ()
    return np.array(() if watched is None else watched), np.array(exercise)


def bumped(
    option: xd.Option,
    market: xd.Market,
    spot: float = 0,
    vol: float = 0,
    time: float = 0,
    dividend_yield: float = 0,
    dividends: float = 0,
) -> Batch:
    """One option with these added: `time` to the calendar, and `dividends` to their factor of 1."""

    def term(given: Any, shift: float) -> Any:
        if isinstance(given, float):
            return given + shift
        return replace(
            given, times=np.subtract(given.times, time), values=np.add(given.values, shift)
        )

    def paid(one: Any) -> Any:
        size = one.amount if isinstance(one, xd.Cash) else one.fraction
        return type(one)(one.time - time, size * (1 + dividends))

    watched, exercise = _dates(option)
    changes: dict[str, Any] = {"expiry": option.expiry - time}
    if option.barrier and len(watched):
        changes["barrier"] = replace(option.barrier, monitoring=watched - time)
    if len(exercise):
        changes["exercise"] = xd.Bermudan(exercise - time)
    return replace(option, **changes), replace(
        market,
        spot=market.spot + spot,
        rate=term(market.rate, 0),
        vol=term(market.vol, vol),
        dividend_yield=term(market.dividend_yield, dividend_yield),
        dividends=[paid(one) for one in market.dividends],
    )


def _scales(option: Any, market: Any) -> tuple[dict[str, float], Floats]:
    """On which the price bends, for each argument of `bumped`; and the fields' units."""
    spot, expiry = market.spot, option.expiry
    vol = float(np.median(getattr(market.vol, "values", market.vol)))
    paid = [one for one in market.dividends if 0 < one.time <= expiry + 1e-10]
    total = sum(one.amount if isinstance(one, xd.Cash) else one.fraction * spot for one in paid)
    curves = [
        getattr(term, "times", ()) for term in (market.rate, market.vol, market.dividend_yield)
    ]
    first = min([expiry, *(one.time for one in paid), *np.concatenate([*_dates(option), *curves])])
    deviation = min(vol * expiry**0.5, 1)
    levels = option.barrier._terms()[1:] if option.barrier else ()
    room = min(
        [spot * deviation * (first / expiry) ** 0.25, *(30 * abs(spot - level) for level in levels)]
    )
    scales = {
        "spot": room,
        "vol": 2 * vol,
        "time": 4 * first,
        "dividend_yield": min(deviation / expiry, 0.05),
        "dividends": min(spot * deviation / (total or 1), 1) / 2,
    }
    units = [0.25 / vol, 0.25 * spot * expiry**0.5 / vol, 0.125 / expiry, spot * expiry, total or 1]
    return scales, np.array(units)


def truth(
    option: xd.Option, market: xd.Market, price: Callable[..., Any] = judge.prices
) -> tuple[Floats, Floats]:
    """Of one option: the five fields, NaN where they are not sharp; and their measures."""
    scales, units = _scales(option, market)

    def differences(step: float) -> Floats:
        def at(**steps: int) -> float:
            moves = {name: count * step * scales[name] for name, count in steps.items()}
            return float(np.squeeze(price(*bumped(option, market, **moves))))

        def slope(name: str, **others: int) -> float:
            rise = at(**{name: 1}, **others) - at(**{name: -1}, **others)
            return rise / (2 * step * scales[name])

        def of_delta(name: str) -> float:
            rise = slope("spot", **{name: 1}) - slope("spot", **{name: -1})
            return rise / (2 * step * scales[name])

        volga = (at(vol=1) - 2 * at() + at(vol=-1)) / (step * scales["vol"]) ** 2
        by_dividends = slope("dividends") if market.dividends else 0
        return np.array(
            [of_delta("vol"), volga, of_delta("time"), slope("dividend_yield"), by_dividends]
        )

    fine, coarse = differences(_STEP / 2), differences(_STEP)
    measures = np.maximum(abs(fine), units)
    return np.where(
        abs(fine - coarse) < _SHARP * measures, (4 * fine - coarse) / 3, np.nan
    ), measures


def fields(option: xd.Option, market: xd.Market, method: Any = None) -> Floats:
    found = xd.sensitivities(option, market, method)
    return np.array([getattr(found, name) for name in FIELDS])


def errors(options: list[Batch], truths: Any, method: Any) -> Floats:
    """Of the options that the method does not refuse."""
    rows = []
    for one, (right, measures) in zip(options, truths, strict=True):
        with contextlib.suppress(*([ValueError] if method else [])):
            rows.append(abs(fields(*one, method) - right) / measures)
    return np.array(rows)


def print_row(name: str, errors: Floats) -> None:
    cells = [", ".join(f"{e:.0e}" for e in np.nanquantile(one, [0.5, 0.95, 1])) for one in errors.T]
    print(
        f"| {' | '.join([name, str(len(errors)), *cells])} | {np.isnan(errors).mean():.1%} |",
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("families", nargs="*", default=list(FAMILIES), help=", ".join(FAMILIES))
    parser.add_argument("--count", type=int, default=100, help="options in each family")
    parser.add_argument("--classical", action="store_true", help="the other methods too")
    parser.add_argument("--european", action="store_true", help="with no early exercise")
    parser.add_argument("--seed", type=int, default=2026)
    args = parser.parse_args()
    warnings.simplefilter("ignore", xd.AccuracyWarning)
    print("The median error, the 95th percentile and the worst.\n")
    print(f"| options | count | {' | '.join(FIELDS)} | not sharp |\n{'|---' * 8}|")
    for name in args.families:
        options = list(singles(FAMILIES[name](args.count, args.seed)))
        if args.european:
            options = [(replace(option, exercise="european"), market) for option, market in options]
        truths = [truth(*one) for one in options]
        for method in (None, *CLASSICAL * args.classical):
            if len(found := errors(options, truths, method)):
                print_row(f"{name}, {method}" if method else name, found)


if __name__ == "__main__":
    main()
