"""Seeded random options on real markets, and in the places where a stopping rule can be fooled.

A market has one curve and one dividend model for all its rows, so a family comes in batches.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import draws
import exdiv as xd
import numpy as np
import pandas as pd

Batch = tuple[xd.Option, xd.Market]
Draw = Callable[[np.random.Generator, pd.DataFrame], Batch]

_ROWS = 10  # in a batch
_TENORS = np.array([1 / 12, 0.25, 0.5, 1, 2, 3])


def six_step_rates(rng: np.random.Generator) -> xd.Curve:
    return xd.Curve(_TENORS, rng.uniform(0.01, 0.06) + np.cumsum(rng.normal(0, 0.004, 6)))


def daily_rates(rng: np.random.Generator) -> xd.Curve:
    times = np.arange(1, 3 * 365 + 1) / 365
    near, far = rng.uniform(0.005, 0.06, 2)
    return xd.Curve(times, far + (near - far) * np.exp(-times / rng.uniform(0.3, 2)))


def earnings_vols(rng: np.random.Generator, days: int = 1) -> xd.Curve:
    """A quiet volatility, and each quarter a day on which the share moves by 3% to 12%."""
    quiet, move = np.exp(rng.uniform(np.log(0.12), np.log(0.6))), rng.uniform(0.03, 0.12)
    eves = int(rng.integers(1, 60)) + 91 * np.arange(days)
    times = np.append(np.column_stack([eves, eves + 1]) / 365, 10)
    return xd.Curve(times, [quiet, np.hypot(quiet, move * np.sqrt(365))] * days + [quiet])


def _steps(rng: np.random.Generator, low: float, high: float) -> xd.Curve:
    count = int(rng.integers(2, 9))
    times = np.sort(np.exp(rng.uniform(np.log(0.003), np.log(2), count)))
    return xd.Curve(times, rng.uniform(low, high, count))


def _pick(rng: np.random.Generator, *choices: Any) -> Any:
    return choices[rng.integers(len(choices))]


def _styles(rng: np.random.Generator, book: pd.DataFrame, european: float) -> pd.DataFrame:
    return book.assign(exercise=np.where(rng.random(len(book)) < european, "european", "american"))


def curves(rng: np.random.Generator, book: pd.DataFrame) -> Batch:
    """As a desk has them, or with steps of several points and either sign."""
    return draws.contracts(
        _styles(rng, book, 0.1),
        rate=_pick(rng, six_step_rates(rng), daily_rates(rng), _steps(rng, -0.02, 0.1)),
        dividend_yield=_pick(rng, 0, _steps(rng, -0.01, 0.01), _steps(rng, 0, 0.15)),
        vol=_pick(rng, book.vol, _steps(rng, 0.12, 0.6)),
    )


def earnings(rng: np.random.Generator, book: pd.DataFrame) -> Batch:
    vol = earnings_vols(rng, _pick(rng, 1, 8))
    return draws.contracts(book, vol=vol, rate=_pick(rng, book.rate, six_step_rates(rng)))


def _in_model(name: str) -> Draw:
    def draw(rng: np.random.Generator, book: pd.DataFrame) -> Batch:
        large = [f"{t * rng.uniform(0.05, 1)}:{rng.uniform(2, 20)};{t / 2}:1%" for t in book.expiry]
        return draws.contracts(
            _styles(rng, book, 0.1),
            dividend_model=name,
            dividends=_pick(rng, book.dividends, book.dividends, large),
            rate=_pick(rng, book.rate, book.rate, six_step_rates(rng)),
            dividend_yield=_pick(rng, book.dividend_yield, rng.uniform(-0.01, 0.08, len(book))),
        )

    return draw


def _with_barrier(
    rng: np.random.Generator, book: pd.DataFrame, gaps: Any, monitoring: int | None
) -> Batch:
    """`gaps` are the logarithms of the barriers' distances."""
    knock, side = _pick(rng, "out", "out", "out", "in"), _pick(rng, "down", "up", "down", "double")
    terms = {"rebate": _pick(rng, 0, 0, rng.uniform(0, 5, len(book))), "monitoring": monitoring}
    barrier: Any
    if side == "double":
        far = np.exp(book.vol * np.sqrt(book.expiry) * rng.uniform(0.5, 2.5, len(book)))
        levels = _pick(rng, (100 / np.exp(gaps), 100 * far), (100 / far, 100 * np.exp(gaps)))
        barrier = xd.DoubleBarrier(knock, *levels, **terms)
    else:
        level = 100 * np.exp(gaps if side == "up" else -gaps)
        barrier = xd.Barrier(f"{side}_{knock}", level, **terms)
    return draws.contracts(
        _styles(rng, book, 0.5),
        barrier,
        rate=_pick(rng, book.rate, book.rate, book.rate, six_step_rates(rng)),
        dividend_yield=_pick(rng, book.dividend_yield, rng.uniform(-0.01, 0.08, len(book))),
    )


def _barrier_gaps(rng: np.random.Generator, book: pd.DataFrame) -> Any:
    return book.vol * np.sqrt(book.expiry) * rng.uniform(0.1, 2.5, len(book))


def barriers(rng: np.random.Generator, book: pd.DataFrame) -> Batch:
    return _with_barrier(rng, book, _barrier_gaps(rng, book), None)


def dated_barriers(rng: np.random.Generator, book: pd.DataFrame) -> Batch:
    return _with_barrier(rng, book, _barrier_gaps(rng, book), _pick(rng, 1, 4, 12, 50))


def near_barrier(rng: np.random.Generator, book: pd.DataFrame) -> Batch:
    gaps = rng.uniform(0.0005, 0.02, len(book))
    return _with_barrier(rng, book, gaps, _pick(rng, None, None, None, 4, 12))


def unchecked(rng: np.random.Generator, book: pd.DataFrame) -> Batch:
    """All of the ranges in which the uniform grid trusts a single solve: small dividends on any
    dates, carry of either sign, and strikes out to four deviations."""
    size, expiry = len(book), np.exp(rng.uniform(np.log(1 / 365), np.log(3), len(book)))
    vol = np.exp(rng.uniform(np.log(0.06), np.log(np.minimum(1.2 / np.sqrt(expiry), 1.5))))

    def schedule(years: float) -> str:
        near_an_end = np.exp(rng.uniform(np.log(1e-4), 0, 2))
        dates = [*rng.uniform(0, 1, _pick(rng, 1, 1, 2, 4, 9)), near_an_end[0], 1 - near_an_end[1]]
        amount, unit = np.exp(rng.uniform(np.log(0.02), np.log(2.5))), _pick(rng, "", "", "", "%")
        return ";".join(
            f"{years * t}:{amount}{unit}" for t in dates[: len(dates) - rng.integers(3)]
        )

    book = _styles(rng, book, 0.15).assign(
        expiry=expiry,
        vol=vol,
        strike=100 * np.exp(vol * np.sqrt(expiry) * rng.normal(0, 1.3, size).clip(-4, 4)),
        dividends=[schedule(years) for years in expiry],
    )
    rates = [rng.uniform(-0.01, 0.12, size), book.rate, six_step_rates(rng), daily_rates(rng)]
    return draws.contracts(
        book,
        rate=_pick(rng, *rates),
        dividend_yield=_pick(rng, 0, rng.uniform(-0.01, 0.01, size), rng.uniform(0, 0.12, size)),
        dividend_model=_pick(rng, "spot", "spot", "escrowed"),
    )


def high_yields(rng: np.random.Generator, book: pd.DataFrame) -> Batch:
    return draws.contracts(_styles(rng, book, 0.1), dividend_yield=rng.uniform(0, 3, len(book)))


def near_boundary(rng: np.random.Generator, book: pd.DataFrame) -> Batch:
    """Spots within 2% of today's exercise boundary, with any of the other families' terms."""
    book = book.assign(strike=100.0, kind=_pick(rng, "put", "put", "call"))
    call = book.kind.iloc[0] == "call"
    terms = _pick(
        rng,
        {},
        {"rate": book.rate},
        {"dividends": ""},
        {"rate": six_step_rates(rng)},
        {"vol": earnings_vols(rng)},
        {"dividend_model": "spot" if call else _pick(rng, "escrowed", "vol_corrected")},
    )
    if call:
        terms["dividend_yield"] = np.exp(rng.uniform(np.log(0.03), np.log(3), len(book)))
    sign, rough = (1 if call else -1), xd.Auto(1e-4)
    held, exercised = np.zeros(len(book)), np.full(len(book), 1.5)  # in ln(spot / strike) × sign
    for _ in range(9):
        middle = (held + exercised) / 2
        spot = 100 * np.exp(sign * middle)
        early = xd.price(*draws.contracts(book, spot=spot, **terms), rough) <= sign * (spot - 100)
        held, exercised = np.where(early, held, middle), np.where(early, middle, exercised)
    spot = 100 * np.exp(sign * held + rng.uniform(-0.02, 0.02, len(book)))
    level = spot * np.exp(sign * rng.uniform(0.002, 0.08, len(book)))
    barrier = _pick(rng, None, None, xd.Barrier("up_out" if call else "down_out", level))
    if not call and not terms:  # A dividend that is about to be paid takes the spot there.
        soon = np.exp(rng.uniform(np.log(1e-7), np.log(2 / 365), len(book)))
        book = book.assign(
            dividends=[f"{t}:1;{d}" for t, d in zip(soon, book.dividends, strict=True)]
        )
        spot = spot + 1
    return draws.contracts(book, barrier, spot=spot, **terms)


def sharp_table(rng: np.random.Generator, narrowest: float = 0.001) -> xd.LocalVol:
    """A step, a dip or a spike within 20% of the spot, from `narrowest` to 10% wide. It is given
    by three shares or by a bell of 41, and may hold for only part of the time."""
    base, level = rng.uniform(0.15, 0.5), 100 * np.exp(rng.uniform(-0.2, 0.2))
    width = np.exp(rng.uniform(np.log(narrowest), np.log(0.1)))
    other = base * _pick(rng, rng.uniform(0.15, 0.7), rng.uniform(1.5, 4))
    x = np.linspace(0, 1, _pick(rng, 3, 41))
    shape = np.sin(_pick(rng, 0.5, 1, 1) * np.pi * x) ** 2
    shares, sharp = level * np.exp(width * x), base + (other - base) * shape
    if rng.random() < 0.7:
        return xd.LocalVol([1], shares, [sharp])
    plain = np.full(len(x), base)
    times = np.cumsum(rng.uniform(0.02, 0.4, 3))
    return xd.LocalVol(times, shares, _pick(rng, [sharp, plain, sharp], [plain, sharp, plain]))


@functools.cache
def fitted_market(strikes: int) -> xd.Market:
    """Of a surface that is fitted to a synthetic chain, with so many noisy quotes an expiry."""
    import surface  # It needs QuantLib, which the other families do not.
    from exdiv import chain

    quotes = surface.synthetic(strikes)
    return chain.fit(quotes, surface.RATE, surface.DIVIDENDS, settlement_days=0).market()


def local_vols(rng: np.random.Generator, book: pd.DataFrame) -> Batch:
    """Fitted smiles, steps, and narrow dips and spikes; a quarter of them with a barrier."""
    barrier, book = None, _styles(rng, book, 0.5)
    if rng.random() < 0.25:
        side = _pick(rng, "down", "up")
        gaps = np.sqrt(book.expiry) * rng.uniform(0.05, 0.6, len(book))
        level = 100 * np.exp(gaps if side == "up" else -gaps)
        knock, dates = _pick(rng, "out", "out", "in"), _pick(rng, None, None, 4)
        barrier = xd.Barrier(f"{side}_{knock}", level, monitoring=dates)
    if rng.random() < 0.7:
        return draws.contracts(book, barrier, vol=sharp_table(rng))
    fitted = fitted_market(_pick(rng, 12, 25, 60, 120))
    table = replace(fitted.vol, shares=fitted.vol.shares * 100 / fitted.spot)
    return draws.contracts(book, barrier, vol=table)


def _batched(draw: Draw) -> Callable[[int, int], Iterator[Batch]]:
    def family(count: int, seed: int) -> Iterator[Batch]:
        rng, book = np.random.default_rng([seed, 1]), draws.listed(count, seed)
        return (draw(rng, book.iloc[first : first + _ROWS]) for first in range(0, count, _ROWS))

    return family


def _flat(books: Callable[[int, int], pd.DataFrame]) -> Callable[[int, int], Iterator[Batch]]:
    def family(count: int, seed: int) -> Iterator[Batch]:
        book = books(count, seed)
        return (draws.contracts(book.iloc[at : at + _ROWS]) for at in range(0, count, _ROWS))

    return family


FAMILIES = {
    "listed": _flat(draws.listed),
    "corners": _flat(draws.hard),
    "wide": _flat(draws.wide),
    "unchecked": _batched(unchecked),
    "curves": _batched(curves),
    "earnings": _batched(earnings),
    "escrowed": _batched(_in_model("escrowed")),
    "vol_corrected": _batched(_in_model("vol_corrected")),
    "barriers": _batched(barriers),
    "dated_barriers": _batched(dated_barriers),
    "high_yields": _batched(high_yields),
    "near_boundary": _batched(near_boundary),
    "near_barrier": _batched(near_barrier),
    "local_vols": _batched(local_vols),
}
