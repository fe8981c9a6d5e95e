"""The closed forms by name, and the reasoning of one binomial period.

Arguments broadcast as in NumPy, and all scalars in gives a float out. Times are years from today;
rates, yields and volatilities are continuously compounded decimals a year; money is for one share,
in the currency of the spot. `exdiv.ClosedForm` chooses among the same formulas, and gives the
Greeks and the implied volatility of each.
"""

from exdiv.formulas._named import (
    black_scholes,
    black_scholes_greeks,
    double_barrier,
    escrowed,
    one_dividend,
    parity,
    roll_geske_whaley,
    single_barrier,
)
from exdiv.formulas._one_period import Arbitrage, OnePeriod, Replication

__all__ = [
    "Arbitrage",
    "OnePeriod",
    "Replication",
    "black_scholes",
    "black_scholes_greeks",
    "double_barrier",
    "escrowed",
    "one_dividend",
    "parity",
    "roll_geske_whaley",
    "single_barrier",
]
