"""Greeks in the user's terms, what early exercise is worth, and when to take it."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from exdiv._values.fields import LIMITS, Floats
from exdiv._values.results import Greeks
from exdiv.chain._model.arrays import Dates, Mask
from exdiv.chain._model.carry import Carry
from exdiv.chain._model.clock import SECOND
from exdiv.chain._model.contracts import Contracts
from exdiv.chain._model.engine import Engine
from exdiv.chain._model.rates import StepRate
from exdiv.chain._model.snapshot import Listed
from exdiv.chain._surface.fit import Fit


def carry_columns(carry: Carry, listed: Listed, contracts: Contracts) -> dict[str, NDArray[Any]]:
    return {
        "forward": contracts.forward(),
        "rate": carry.interest.zero_rate(listed.years),
        "next_ex_date": _next_ex_dates(carry, listed),
    }


def _next_ex_dates(carry: Carry, listed: Listed) -> Dates:
    """Of an ordinary dividend, or of a special one for a contract that sees no other."""
    dates, paid = np.full(len(listed), "NaT", "datetime64[D]"), carry.dividends
    for kind in (paid.is_special, ~paid.is_special):
        for first in np.flatnonzero(kind)[:1]:
            dates[(paid.time[first] <= listed.term) & (listed.years > 0)] = paid.ex_date[first]
    return dates


def greek_columns(
    carry: Carry, listed: Listed, contracts: Contracts, greeks: Greeks
) -> dict[str, NDArray[Any]]:
    """By the chain rule: the engine's rate has the lag in it, and its spot no special dividends."""
    theta, rho, special = greeks.theta, greeks.rho, carry.dividends.is_special
    if special.any():
        times, amounts = carry.dividends_seen_by(listed)
        today = amounts * np.exp(-contracts.interest(times))
        theta = theta - greeks.delta * carry.interest.zero_rate(listed.years) * (today @ special)
        rho = rho + greeks.delta * ((today * times) @ special)
    span = listed.years if carry.interest.start else listed.term
    earning_share = carry.interest.duration(listed.term) / np.where(span > 0, span, 1.0)
    return {
        "delta": np.asarray(greeks.delta),
        "gamma": np.asarray(greeks.gamma),
        "theta_per_day": np.asarray(theta / 365),
        "vega_per_point": np.asarray(greeks.vega / 100),
        "rho_per_point": rho * earning_share / 100,
    }


def early_exercise_premium(
    contracts: Contracts, vol: Floats, value: Floats, engine: Engine
) -> Floats:
    """`value` less that of the European option at the same volatility."""
    american = contracts.is_american
    european = contracts.replace(is_american=np.zeros(len(vol), bool))
    plain = engine.price(european, np.where(american, vol, np.nan))
    return np.where(american, np.maximum(value - plain, 0.0), 0.0 * value)


def should_exercise(contracts: Contracts, vol: Floats, engine: Engine) -> Mask:
    """Whether, on the eve of the next ex-date and at today's spot, exercise beats holding on."""
    payoff = contracts.spot - contracts.strike
    may = contracts.is_call & contracts.is_american & (payoff > 0) & ~np.isnan(vol)
    may &= contracts.dividend_amounts[:, :1].any(axis=1)
    if may.any():
        may[may] = payoff[may] > engine.price(_after_next_dividend(contracts[may]), vol[may])
    return may


def decay(
    fit: Fit, listed: Listed, contracts: Contracts, vol: Floats, value: Floats, engine: Engine
) -> Floats:
    """The change in value by the next close, if the spot only drops by any dividend.

    Each contract loses the share of its variance that the surface gives to the time till then.
    """
    wait = fit.clock.years_to_next_close()
    passed = fit.variance(np.zeros(1), np.array([wait])) / fit.variance(0 * vol, listed.term)
    later = contracts.after(wait, listed.delay)
    left = np.maximum(1 - passed, 0.0) * contracts.years / np.maximum(later.years, SECOND)
    held = engine.price(later, np.minimum(vol * np.sqrt(left), LIMITS["vol"]))
    payoff = (contracts.spot - contracts.strike) * (contracts.is_call & contracts.is_american)
    change: Floats = np.maximum(held, payoff) - value  # A call may be exercised before the drop.
    return change


def _after_next_dividend(contracts: Contracts) -> Contracts:
    """The contracts as they will be then. A curve becomes its average over the time left."""
    times, amounts = contracts.dividend_times, contracts.dividend_amounts
    paid = times[:, 0]
    left = np.maximum(contracts.years - paid, 0.0)
    interest = contracts.interest(paid + left) - contracts.interest(paid)
    is_paid = times <= paid[:, None]  # Dividends of one date go together.
    return contracts.replace(
        spot=np.maximum(contracts.spot - (amounts * is_paid).sum(axis=1), 0.0),
        years=left,
        dividend_times=times - paid[:, None],
        dividend_amounts=amounts * ~is_paid,
        rate=StepRate.of(0.0),
        rate_shift=interest / np.where(left > 0, left, 1.0),
    )
