"""What the questions return."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from exdiv._values.base import Value, public
from exdiv._values.fields import Names, Numbers

# In the order of the core's codes.
STATUSES = np.array(
    ["ok", "below_lower_bound", "above_upper_bound", "not_identifiable", "expired", "missing"]
)


@public
@dataclass(frozen=True, eq=False, repr=False)
class Greeks(Value):
    """A price and its derivatives: floats, or arrays of the broadcast shape.

    Attributes
    ----------
    price
        For one share, in the currency of the spot.
    delta, gamma
        The first and second derivatives by the quoted spot, in every dividend model.
    theta
        ∂V/∂t a year, as calendar time moves forward at a fixed spot; mostly negative.
    vega, rho
        For a rise of 1.00 (not one point) in the volatility and in the rate; of a `Curve` or a
        `LocalVol`, for a parallel shift.
    """

    price: Numbers
    delta: Numbers
    gamma: Numbers
    theta: Numbers
    vega: Numbers
    rho: Numbers


@public
@dataclass(frozen=True, eq=False, repr=False)
class Sensitivities(Greeks):
    """The `Greeks`, and five more derivatives. Each is for a change of 1.00 at a fixed spot.

    Attributes
    ----------
    vanna, volga
        ∂delta/∂σ and ∂vega/∂σ, under vega's parallel shift.
    charm
        ∂delta/∂t a year, as calendar time moves forward.
    yield_rho
        ∂V/∂q, for a parallel shift of the dividend yield. It is 0 for a future, which has none.
    dividend_rho
        ∂V/∂λ at λ = 1, with every cash and proportional dividend multiplied by λ.
    """

    vanna: Numbers
    volga: Numbers
    charm: Numbers
    yield_rho: Numbers
    dividend_rho: Numbers


@public
@dataclass(frozen=True, eq=False, repr=False)
class ImpliedVol(Value):
    """Implied volatilities, and for each why there is one or none.

    Attributes
    ----------
    vol
        A decimal a year; NaN unless the status is "ok".
    status
        "ok"; "below_lower_bound" or "above_upper_bound", if no volatility from 0 to 10 gives the
        price; "not_identifiable", if more than one does within the method's accuracy; "expired";
        or "missing", if the price or another input is NaN.
    """

    vol: Numbers
    status: Names
