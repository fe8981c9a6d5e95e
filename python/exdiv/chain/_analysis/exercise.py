"""What early exercise is worth, and when to take it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from exdiv._methods.base import Method
from exdiv._questions.pricing import price
from exdiv._values.fields import Floats
from exdiv.chain._market.contracts import Contracts


def early_exercise_premium(
    contracts: Contracts, vol: Floats, value: Floats, method: Method | None, threads: int | None
) -> Floats:
    """`value` less that of the European option at the same volatility."""
    european = replace(contracts, exercise=np.full(len(vol), "european"))
    american = contracts.exercise == "american"
    plain = price(
        european.option(), european.market(np.where(american, vol, np.nan)), method, threads=threads
    )
    return np.where(american, np.maximum(value - plain, 0.0), 0.0 * value)


def should_exercise(
    contracts: Contracts, vol: Floats, method: Method | None, threads: int | None
) -> NDArray[np.bool_]:
    """Whether, on the eve of the next ex-date and at today's spot, exercise beats holding on."""
    payoff = contracts.spot - contracts.strike
    calls = (contracts.kind == "call") & (contracts.exercise == "american")
    candidates = calls & (contracts.amounts[:, 0] > 0) & (payoff > 0) & ~np.isnan(vol)
    answer = np.zeros(len(vol), bool)
    if candidates.any():
        held = _after_next_dividend(contracts[candidates])
        value = price(held.option(), held.market(vol[candidates]), method, threads=threads)
        answer[candidates] = payoff[candidates] > value
    return answer


def _after_next_dividend(contracts: Contracts) -> Contracts:
    """The contracts as they will be then. A curve becomes its average over the time left."""
    paid = contracts.times[:, 0]
    left = np.maximum(contracts.years - paid, 0.0)
    interest = contracts.accrued(paid + left) - contracts.accrued(paid)
    # Dividends of one date go together.
    now = contracts.times <= paid[:, None]
    dropped = np.cumsum(np.where(now, contracts.amounts, 0.0), axis=1)[:, -1]
    return replace(
        contracts,
        spot=np.maximum(contracts.spot - dropped, 0.0),
        years=left,
        times=contracts.times - paid[:, None],
        amounts=np.where(now, 0.0, contracts.amounts),
        rate=interest / np.where(left > 0, left, 1.0),
    )
