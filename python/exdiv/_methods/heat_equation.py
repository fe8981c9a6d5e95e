"""Second-order finite differences on the heat equation."""

from __future__ import annotations

import math
from dataclasses import KW_ONLY, dataclass
from typing import Any

from exdiv._core import heat_equation
from exdiv._methods.base import CoreMethod
from exdiv._values import fields
from exdiv._values.base import Value, public
from exdiv._values.fields import Floats
from exdiv._values.rows import Rows

# In the order of the core's codes.
_SCHEMES = ("forward_euler", "backward_euler", "crank_nicolson")
_SOLVERS = ("lu", "sor")


@public
@dataclass(frozen=True, eq=False, repr=False)
class HeatInterval(Value):
    """The grid from one dividend or exercise date back to the one before.

    Attributes
    ----------
    alpha
        δτ / δx², which is at most the method's.
    x, tau
        The nodes ln(S/K), edges included, and the levels σ²(T − t)/2. Escrowed dividends are not
        part of S.
    u
        A row for each level and a column for each node.
    """

    alpha: float
    x: Floats
    tau: Floats
    u: Floats


@public
@dataclass(frozen=True, eq=False, repr=False)
class HeatSolution(Value):
    """What `solve` gives for the heat equation.

    Attributes
    ----------
    price, delta, gamma, theta
        As in `Greeks`: central differences in the share price, and a forward one in time.
    u
        The heat equation's own value at the spot today.
    dx, spot_node
        The distance between nodes, and the index of the spot's.
    iterations
        The sweeps of SOR over all steps, or 0.
    intervals
        Each a `HeatInterval`, from expiry back to today.
    """

    price: float
    delta: float
    gamma: float
    theta: float
    u: float
    dx: float
    spot_node: int
    iterations: int
    intervals: tuple[HeatInterval, ...]


@public
@dataclass(frozen=True, eq=False, repr=False)
class HeatEquation(CoreMethod):
    """Finite differences on u_τ = u_xx, of order 1/steps. `solve` gives a `HeatSolution`.

    Parameters
    ----------
    steps
        From the last dividend or exercise date to expiry. Other intervals take steps no longer.
    alpha
        δτ / δx², which sets the nodes. Forward Euler needs at most 0.5.
    scheme
        "forward_euler", "backward_euler" or "crank_nicolson".
    solver
        "lu" or "sor". With American exercise they are Brennan-Schwartz and projected SOR.
    omega, sor_tolerance
        SOR's relaxation, and the Euclidean norm of a sweep's change in u at which it stops.
    width
        How far the domain reaches on each side, in units of σ√T. Widen it for a strike near its
        edge.
    """

    steps: int
    alpha: float
    _: KW_ONLY
    scheme: str = "crank_nicolson"
    solver: str = "lu"
    omega: float = 1.2
    sor_tolerance: float = 1e-6
    width: float = 3.0

    def __post_init__(self) -> None:
        numbers = ("alpha", "omega", "sor_tolerance", "width")  # The core knows their ranges.
        self._set(
            steps=fields.count("steps", self.steps, 1, heat_equation.MOST_STEPS),
            scheme=fields.choice("scheme", self.scheme, _SCHEMES),
            solver=fields.choice("solver", self.solver, _SOLVERS),
            **{
                name: fields.setting(name, getattr(self, name), -math.inf, math.inf)
                for name in numbers
            },
        )
        self._native()

    @classmethod
    def _features(cls) -> list[str]:
        return heat_equation.HeatEquation.features()

    def _native(self) -> heat_equation.HeatEquation:
        codes = _SCHEMES.index(self.scheme), _SOLVERS.index(self.solver)
        return heat_equation.HeatEquation(
            self.steps, self.alpha, *codes, self.omega, self.sor_tolerance, self.width
        )

    def _solve(self, rows: Rows) -> HeatSolution:
        today, grids = self._native().solve(rows.book())
        intervals = (
            HeatInterval(alpha, x, tau, u.reshape(-1, len(x))) for alpha, x, tau, u in grids
        )
        values: tuple[Any, ...] = (*today, tuple(intervals))
        return HeatSolution(*values)
