"""Which formula values each row, and the refusal of rows that have none."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from exdiv._analytic import barriers, differences, lognormal, one_dividend
from exdiv._analytic.terms import Mask, Terms, blocks
from exdiv._values.errors import InputError
from exdiv._values.fields import Floats
from exdiv._values.rows import Rows

_MOST_GROWTH = 100  # of |rate| × expiry


class _Route(NamedTuple):
    price: Callable[[Terms], Floats]
    sensitivities: Callable[[Terms], tuple[Floats, Floats, Floats, Floats]]


def _differenced(formula: differences.Formula, scale: differences.Formula) -> _Route:
    return _Route(formula, functools.partial(differences.sensitivities, formula, scale))


def _rebate(terms: Terms) -> Floats:
    return terms.rebate * terms.life().discount


def _rebate_sensitivities(terms: Terms) -> tuple[Floats, Floats, Floats, Floats]:
    zero = np.zeros(len(terms))
    return zero, zero, zero, zero - terms.expiry * _rebate(terms)


def _routes(terms: Terms) -> Iterator[tuple[_Route, Mask]]:
    """For rows that `admitted` has passed."""
    barrier, certain = terms.has_barrier, is_settled(terms)
    early = (terms.style == 1) & (terms.sign > 0) & terms.pays.any(axis=0)
    conditions = [barrier & certain, barrier, terms.has_cash & (terms.model == "spot") & ~certain]
    chosen = np.select([*conditions, early & ~certain], range(4), 4)
    routes = (
        _Route(_rebate, _rebate_sensitivities),
        _differenced(barriers.price, barriers.smooth_scale),
        _differenced(one_dividend.integral, one_dividend.smooth_scale),
        _differenced(one_dividend.roll_geske_whaley, one_dividend.smooth_scale),
        _Route(lognormal.price, lognormal.sensitivities),
    )
    for number in np.unique(chosen):
        yield routes[number], chosen == number


def is_settled(terms: Terms) -> Mask:
    """Worth the same at every volatility."""
    return np.asarray((terms.expiry == 0) | (terms.spot == 0))


def price(terms: Terms) -> Floats:
    values = np.empty(len(terms))
    for route, rows in _routes(terms):
        values[rows] = route.price(terms[rows])
    return values


def greeks(terms: Terms) -> Floats:
    """Shape (rows, 6). Theta comes from the pricing equation."""
    table = np.empty((4, len(terms)))
    for route, rows in _routes(terms):
        table[:, rows] = route.sensitivities(terms[rows])
    value, (delta, gamma, vega, rho) = price(terms), table
    # With no volatility the value is linear in the spot, but for a rebate's date of payment.
    gamma[(terms.life().deviation == 0) & (terms.rebate == 0)] = 0
    rate, diffusion = terms.rate.today, terms.vol.today * (terms.spot - terms.escrow())
    drift = (rate - terms.dividend_yield.today) * terms.spot
    theta = np.where(terms.expiry > 0, rate * value - drift * delta - 0.5 * diffusion**2 * gamma, 0)
    return np.column_stack([value, delta, gamma, theta, vega, rho])


def admitted(rows: Rows) -> Iterator[Terms]:
    """Blocks of the rows that hold no NaN, checked, with barriers that are settled resolved."""
    monitoring = rows.option.barrier.monitoring if rows.option.barrier else None
    for given in blocks(rows):
        _raise_first(_impossible(given), given, rows)
        terms = _resolve_barriers(given, monitoring)
        unsupported = (
            (wrong & (terms.expiry > 0), f"ClosedForm cannot price {what}; use Auto")
            for wrong, what in _without_formula(terms, monitoring is not None)
        )
        _raise_first(unsupported, terms, rows)
        yield terms


def _raise_first(faults: Iterator[tuple[Mask, str]], terms: Terms, rows: Rows) -> None:
    for wrong, message in faults:
        if wrong.any():
            place = f" (at index {terms.row[wrong][0]})" if rows.size > 1 else ""
            reasons = dict.fromkeys(terms.row[wrong].tolist(), message)
            raise InputError(message + place, reasons=reasons)


def _impossible(terms: Terms) -> Iterator[tuple[Mask, str]]:
    for name, term in (("rate", terms.rate), ("dividend_yield", terms.dividend_yield)):
        growth = np.abs(term.range_before(terms.expiry)).max(axis=0) * terms.expiry
        if (wrong := growth > _MOST_GROWTH).any():
            got = growth[wrong][0]
            yield wrong, f"|{name}| × expiry must be at most {_MOST_GROWTH}; got {got:.10g}"
    escrow = terms.escrow()
    if terms.model == "escrowed" and (wrong := terms.has_cash & (escrow >= terms.spot)).any():
        yield (
            wrong,
            f"the escrowed dividends are worth {escrow[wrong][0]:.10g}, no less than the spot of "
            f'{terms.spot[wrong][0]:.10g}; lower them or use the dividend model "spot"',
        )


def _resolve_barriers(terms: Terms, monitoring: int | tuple[float, ...] | None) -> Terms:
    """Drop each barrier that leaves the plain option. A knock-out that is touched expires now."""
    if isinstance(monitoring, int):
        watched = terms.expiry == 0
    else:
        watched = np.full(len(terms), monitoring is None or monitoring[0] == 0)
    below = (terms.lower > 0) & (terms.spot <= terms.lower)
    touched, knock_in = watched & (below | (terms.spot >= terms.upper)), terms.knock_in == 1
    stuck = (terms.expiry == 0) | ((terms.spot == 0) & ~below)
    plain = np.where(knock_in, touched, stuck & ~touched)
    return terms.replace(
        lower=np.where(plain, 0.0, terms.lower),
        upper=np.where(plain, np.inf, terms.upper),
        expiry=np.where(touched & ~knock_in, 0.0, terms.expiry),
    )


def _several_dates(terms: Terms, which: Mask) -> Mask:
    later = terms.ex_times > one_dividend.ex_date(terms, which)
    return np.asarray((which & later).any(axis=0))


def _without_formula(terms: Terms, dated: bool) -> Iterator[tuple[Mask, str]]:
    barrier, american, call = terms.has_barrier, terms.style == 1, terms.sign > 0
    pays = terms.pays.any(axis=0)
    curves = (terms.rate, terms.dividend_yield, terms.vol)
    ranges = [curve.range_before(terms.expiry) for curve in curves]
    (least_rate, most_rate), (least_yield, most_yield), _ = ranges
    yield terms.style == 2, "Bermudan exercise"
    yield terms.has_cash & (terms.model == "vol_corrected"), "cash dividends (vol_corrected)"
    yield barrier & dated, "barriers on dates"
    yield barrier & american, "a barrier with American exercise"
    yield barrier & pays, "a barrier with discrete dividends"
    yield barrier & np.any([low < high for low, high in ranges], axis=0), "a barrier with curves"
    if terms.model == "spot":
        several = _several_dates(terms, terms.cash > 0)
        yield several, "cash dividends on several dates in the spot model"
    # Between dividends, waiting never costs the holder anything under these conditions.
    patient_put = most_rate <= np.minimum(least_yield, 0)
    patient_call = most_yield <= np.minimum(least_rate, 0)
    yield american & ~call & ~patient_put, "an American put that may be exercised early"
    yield (
        american & call & (~patient_call | (pays & (least_yield < 0))),
        "an American call with a yield or a negative rate",
    )
    yield (
        american & call & _several_dates(terms, terms.pays),
        "an American call with several ex-dates",
    )
