"""Binomial and trinomial trees."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass

from exdiv._core import lattice
from exdiv._methods.base import CoreMethod
from exdiv._values import fields
from exdiv._values.base import Value, public
from exdiv._values.fields import Floats
from exdiv._values.market import Market
from exdiv._values.option import Option
from exdiv._values.rows import Rows


@public
@dataclass(frozen=True, eq=False, repr=False)
class LatticeSolution(Value):
    """What `solve` gives for a tree. The Greeks come from its first nodes.

    Attributes
    ----------
    price, delta, gamma, theta
        As in `Greeks`.
    middle_node_theta
        The change a year from the root to the middle node. Escrowed dividends move that node away
        from the spot, so it tends to theta + delta × rate × escrow.
    steps
        After any doubling.
    """

    price: float
    delta: float
    gamma: float
    theta: float
    middle_node_theta: float
    steps: int


@dataclass(frozen=True, eq=False, repr=False)
class _Lattice(CoreMethod):
    steps: int
    _: KW_ONLY
    smoothing: bool = False
    tolerance: float | None = None

    def __post_init__(self) -> None:
        self._set(
            steps=fields.count("steps", self.steps, 1, lattice.MOST_STEPS),
            smoothing=fields.flag("smoothing", self.smoothing),
            tolerance=fields.positive_or_none("tolerance", self.tolerance),
        )
        self._native()

    def _bump(self) -> float:
        return 0.1 if self.smoothing else 0.2

    def _solve(self, rows: Rows) -> LatticeSolution:
        return LatticeSolution(*self._native().solve(rows.book()))


@public
@dataclass(frozen=True, eq=False, repr=False)
class Binomial(_Lattice):
    """Cox, Ross and Rubinstein's tree, of first order. `solve` gives a `LatticeSolution`.

    Parameters
    ----------
    steps
        Up to a million. Dividends and exercise dates move to the nearest step.
    smoothing
        Averages the payoff over the strike's cell, so that the error stops oscillating.
    tolerance
        If given, the steps double until two prices in a row differ by less than this sum of money.
        That is no bound on the error.
    up, down
        The factors of one step, in place of exp(±σ√δt). The market then has no `vol`, and vega is
        NaN.
    """

    _: KW_ONLY
    up: float | None = None
    down: float | None = None

    def __post_init__(self) -> None:
        if (self.up is None) != (self.down is None):
            raise ValueError("give both up and down, or neither")
        self._set(
            up=fields.positive_or_none("up", self.up),
            down=fields.positive_or_none("down", self.down),
        )
        super().__post_init__()

    @classmethod
    def _features(cls) -> list[str]:
        return lattice.Binomial.features()

    def _needs_vol(self) -> bool:
        return self.up is None

    def _native(self) -> lattice.Binomial:
        moves = None if self.up is None or self.down is None else (self.up, self.down)
        return lattice.Binomial(self.steps, self.smoothing, self.tolerance, moves)


@public
@dataclass(frozen=True, eq=False, repr=False)
class Trinomial(_Lattice):
    """The tree with u = exp(σ√(3 δt)), of first order. `solve` gives a `LatticeSolution`.

    It has the `steps`, `smoothing` and `tolerance` of `Binomial`, and takes barriers too. A barrier
    acts at the first level at or beyond it, so choose the steps from `aligned_steps`.
    """

    @staticmethod
    def aligned_steps(option: Option, market: Market, most: int = 1000) -> list[int]:
        """The step counts up to `most` that put a level on the barrier, or just beyond it.

        They are ⌊3σ²Tk² / ln²(S/B)⌋ for k = 1, 2, …, where B is the barrier nearer to the spot.
        """
        rows = Rows(option, market)
        rows.require_one("aligned_steps")
        return lattice.aligned_steps(rows.book(), fields.count("most", most, 1, lattice.MOST_STEPS))

    @classmethod
    def _features(cls) -> list[str]:
        return lattice.Trinomial.features()

    def _sensitivities(self, rows: Rows, threads: int) -> Floats:
        if rows.option.barrier is not None:
            raise ValueError(
                "Trinomial has no sensitivities with a barrier, as its price jumps when a bump "
                "carries a level across it; use Auto or HighOrder"
            )
        return super()._sensitivities(rows, threads)

    def _native(self) -> lattice.Trinomial:
        return lattice.Trinomial(self.steps, self.smoothing, self.tolerance)
