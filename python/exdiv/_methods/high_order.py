"""Fourth-order finite differences on a stretched grid."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass

from exdiv._core import high_order
from exdiv._methods.base import CoreMethod
from exdiv._values import fields
from exdiv._values.base import Value, public
from exdiv._values.fields import Floats
from exdiv._values.rows import Rows

_FAR_BOUNDARIES = ("asymptote", "linear")  # In the order of the core's codes.


@public
@dataclass(frozen=True, eq=False, repr=False)
class HighOrderSolution(Value):
    """What `solve` gives for the stretched grid.

    Attributes
    ----------
    price, delta, gamma, theta
        As in `Greeks`, at the spot.
    shares, values, deltas, gammas
        The grid's share prices, and today's value, delta and gamma at each.
    steps
        How many were taken in all.
    """

    price: float
    delta: float
    gamma: float
    theta: float
    shares: Floats
    values: Floats
    deltas: Floats
    gammas: Floats
    steps: int


@public
@dataclass(frozen=True, eq=False, repr=False)
class HighOrder(CoreMethod):
    """Five-point differences and BDF4, for every contract. `solve` gives a `HighOrderSolution`.

    Parameters
    ----------
    nodes
        N, for the grid s₀, …, s_N. From 8 to 100,000.
    steps
        Shared among the intervals between events, each of which gets at least four. A brief
        interval with much variance, or before a kink near the spot, gets more.
    stretch
        μ, in one over money: the nodes are even in Σ asinh(μ (s − c)), over the strike and the
        barriers c. None chooses it from the option.
    s_max
        The top of the grid, unless a continuous barrier is. None chooses it from the option.
    far_boundary
        At the top, "asymptote" gives the value of a deep option, and "linear" sets gamma to zero.
    smoothing
        Smooths kinks and jumps, and refines the first steps after them, which keeps fourth order.
        False is the scheme of Oosterlee, Leentvaar and Almendral Vázquez to the letter.
    """

    nodes: int
    steps: int
    _: KW_ONLY
    stretch: float | None = None
    s_max: float | None = None
    far_boundary: str = "asymptote"
    smoothing: bool = True

    def __post_init__(self) -> None:
        self._set(
            nodes=fields.count("nodes", self.nodes, high_order.LEAST_NODES, high_order.MOST_NODES),
            steps=fields.count("steps", self.steps, 1, high_order.MOST_STEPS),
            stretch=fields.positive_or_none("stretch", self.stretch),
            s_max=fields.positive_or_none("s_max", self.s_max),
            far_boundary=fields.choice("far_boundary", self.far_boundary, _FAR_BOUNDARIES),
            smoothing=fields.flag("smoothing", self.smoothing),
        )
        self._native()

    @classmethod
    def _features(cls) -> list[str]:
        return high_order.HighOrder.features()

    def _native(self) -> high_order.HighOrder:
        far = _FAR_BOUNDARIES.index(self.far_boundary)
        return high_order.HighOrder(
            self.nodes, self.steps, self.stretch, self.s_max, far, self.smoothing
        )

    def _bump(self) -> float:
        return 0.05

    def _solve(self, rows: Rows) -> HighOrderSolution:
        return HighOrderSolution(*self._native().solve(rows.book()))
