"""Each formula as a function of plain arrays."""

from __future__ import annotations

from collections.abc import Iterable

from numpy.typing import ArrayLike

from exdiv._methods.closed_form import ClosedForm
from exdiv._questions.pricing import greeks, price
from exdiv._values.dividends import Cash, ScheduleLike
from exdiv._values.fields import Numbers
from exdiv._values.market import Market
from exdiv._values.option import Barrier, DoubleBarrier, Option
from exdiv._values.results import Greeks

_EXACT = ClosedForm()


def black_scholes(
    kind: ArrayLike,
    spot: ArrayLike,
    strike: ArrayLike,
    expiry: ArrayLike,
    rate: ArrayLike,
    vol: ArrayLike,
    *,
    dividend_yield: ArrayLike = 0.0,
) -> Numbers:
    """The price of a European "call" or "put" on a share with no discrete dividends."""
    market = Market(spot, rate, vol, dividend_yield=dividend_yield)
    return price(Option(kind, strike, expiry), market, _EXACT)


def black_scholes_greeks(
    kind: ArrayLike,
    spot: ArrayLike,
    strike: ArrayLike,
    expiry: ArrayLike,
    rate: ArrayLike,
    vol: ArrayLike,
    *,
    dividend_yield: ArrayLike = 0.0,
) -> Greeks:
    """`black_scholes` and its exact derivatives. `exdiv.Greeks` gives their units and signs."""
    market = Market(spot, rate, vol, dividend_yield=dividend_yield)
    return greeks(Option(kind, strike, expiry), market, _EXACT)


def escrowed(
    kind: ArrayLike,
    spot: ArrayLike,
    strike: ArrayLike,
    expiry: ArrayLike,
    rate: ArrayLike,
    vol: ArrayLike,
    *,
    dividends: ScheduleLike | Iterable[ScheduleLike],
    dividend_yield: ArrayLike = 0.0,
) -> Numbers:
    """The price of a European option with proportional and escrowed cash dividends.

    It is Black-Scholes on the spot less the present value of `dividends`, which are given as to
    `exdiv.Market`. If all are proportional, it is the price in every dividend model.
    """
    market = Market(
        spot,
        rate,
        vol,
        dividend_yield=dividend_yield,
        dividends=dividends,
        dividend_model="escrowed",
    )
    return price(Option(kind, strike, expiry), market, _EXACT)


def one_dividend(
    kind: ArrayLike,
    spot: ArrayLike,
    strike: ArrayLike,
    expiry: ArrayLike,
    rate: ArrayLike,
    vol: ArrayLike,
    *,
    time: ArrayLike,
    amount: ArrayLike,
    dividend_yield: ArrayLike = 0.0,
    exercise: ArrayLike = "european",
) -> Numbers:
    """The price in the spot model with a cash dividend of `amount` at `time`.

    It integrates Black-Scholes over the share price on the ex-date (Haug, Haug and Lewis). An
    "american" `exercise` needs a call, no yield and no negative rate.
    """
    market = Market(spot, rate, vol, dividend_yield=dividend_yield, dividends=Cash(time, amount))
    return price(Option(kind, strike, expiry, exercise=exercise), market, _EXACT)


def roll_geske_whaley(
    spot: ArrayLike,
    strike: ArrayLike,
    expiry: ArrayLike,
    rate: ArrayLike,
    vol: ArrayLike,
    *,
    time: ArrayLike,
    amount: ArrayLike,
) -> Numbers:
    """The price of an American call with an escrowed dividend of `amount` at `time`.

    The rate must not be negative, since the call could then be exercised at any time.
    """
    market = Market(spot, rate, vol, dividends=Cash(time, amount), dividend_model="escrowed")
    return price(Option("call", strike, expiry, exercise="american"), market, _EXACT)


def single_barrier(
    kind: ArrayLike,
    spot: ArrayLike,
    strike: ArrayLike,
    expiry: ArrayLike,
    rate: ArrayLike,
    vol: ArrayLike,
    *,
    barrier: ArrayLike,
    level: ArrayLike,
    rebate: ArrayLike = 0.0,
    dividend_yield: ArrayLike = 0.0,
) -> Numbers:
    """The price of a European option with a barrier at `level` that is watched continuously.

    `barrier` is "down_out", "down_in", "up_out" or "up_in". A knock-out pays `rebate` when it is
    hit, and a knock-in at expiry if it never was.
    """
    option = Option(kind, strike, expiry, barrier=Barrier(barrier, level, rebate=rebate))
    return price(option, Market(spot, rate, vol, dividend_yield=dividend_yield), _EXACT)


def double_barrier(
    kind: ArrayLike,
    spot: ArrayLike,
    strike: ArrayLike,
    expiry: ArrayLike,
    rate: ArrayLike,
    vol: ArrayLike,
    *,
    barrier: ArrayLike,
    lower: ArrayLike,
    upper: ArrayLike,
    rebate: ArrayLike = 0.0,
    dividend_yield: ArrayLike = 0.0,
) -> Numbers:
    """As `single_barrier`, with levels at `lower` and `upper`. `barrier` is "out" or "in"."""
    terms = DoubleBarrier(barrier, lower, upper, rebate=rebate)
    market = Market(spot, rate, vol, dividend_yield=dividend_yield)
    return price(Option(kind, strike, expiry, barrier=terms), market, _EXACT)


def parity(
    spot: ArrayLike,
    strike: ArrayLike,
    expiry: ArrayLike,
    rate: ArrayLike,
    *,
    dividend_yield: ArrayLike = 0.0,
    dividends: ScheduleLike | Iterable[ScheduleLike] = (),
) -> Numbers:
    """A European call less the put of the same strike: the discounted forward less strike.

    It takes every dividend to be paid in full. In the spot model the call less the put is higher
    by the value of what a share that has fallen below its dividend fails to pay.
    """
    call, put = (
        escrowed(
            kind,
            spot,
            strike,
            expiry,
            rate,
            0.0,
            dividends=dividends,
            dividend_yield=dividend_yield,
        )
        for kind in ("call", "put")
    )
    return call - put
