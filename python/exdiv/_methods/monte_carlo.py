"""Simulation."""

from __future__ import annotations

import math
from dataclasses import KW_ONLY, dataclass
from typing import Any

from exdiv._core import monte_carlo, random
from exdiv._methods.base import CoreMethod
from exdiv._values import fields
from exdiv._values.base import Value, public
from exdiv._values.fields import Floats
from exdiv._values.rows import Rows

_GENERATORS = ("philox", "lcg", "sobol")  # In the order of the core's codes.


@public
@dataclass(frozen=True, eq=False, repr=False)
class MonteCarloSolution(Value):
    """What `solve` gives for a simulation.

    Attributes
    ----------
    price, delta, gamma
        As in `Greeks`.
    standard_error, delta_standard_error, gamma_standard_error
        Of those three. An estimate is within 1.96 of them of its mean 95% of the time. With
        early exercise, that mean is a little below the value. Nor do they count the bias of a
        `LocalVol`'s steps, or of the bumps that give delta and gamma. Where few paths touch a
        barrier they are wider than the sample's own, which would miss the touches to come.
    coefficient, delta_coefficient
        The regression's b, for the price and for delta. It is 0 without the control variate.
    times
        In years: today, and the end of each step.
    paths
        A row of ex-dividend share prices at those times for each of the first `keep_paths` paths.
    """

    price: float
    standard_error: float
    coefficient: float
    delta: float
    delta_standard_error: float
    delta_coefficient: float
    gamma: float
    gamma_standard_error: float
    times: Floats
    paths: Floats


@public
@dataclass(frozen=True, eq=False, repr=False)
class MonteCarlo(CoreMethod):
    """Simulates the share. `solve` gives a `MonteCarloSolution`.

    Early exercise follows a rule that is fitted by Longstaff and Schwartz's regression, on other
    paths than those that are priced. So its price is a little low.

    Parameters
    ----------
    paths
        Memory is bounded, however many they are. Every option of a call sees the same normals.
    steps
        Shared among the intervals between dividends and other dates, each of which gets at least
        one. None means just that one, or 128 where the time of a barrier's hit matters. An
        American holder may exercise only today and at the end of each step, and None then means
        256; for a Bermudan one it means 32. A `LocalVol` cuts the steps into as many parts as it
        needs, and an `AccuracyWarning` says where their bias may still pass the standard error.
    generator, seed
        "philox", which is fast and runs on all cores; "lcg" (see `exdiv.random`); or "sobol",
        whose quasi-random paths have a smaller error, most of all for a power of two of them.
    control_variate
        Regresses on the European option with no discrete dividends, barrier or smile. For that
        option itself, it gives the Black-Scholes price exactly.
    antithetic
        Half of the paths mirror the other half.
    bridge
        Counts crossings of a continuous barrier between steps. Without it the barrier is watched
        only at the steps.
    keep_paths
        How many of the first paths `solve` returns.
    """

    paths: int
    _: KW_ONLY
    steps: int | None = None
    generator: str = "philox"
    seed: int = 1
    control_variate: bool = True
    antithetic: bool = False
    bridge: bool = True
    keep_paths: int = 0

    def __post_init__(self) -> None:
        generator = fields.choice("generator", self.generator, _GENERATORS)
        seeds = (1, random.LCG_MODULUS - 1) if generator == "lcg" else (0, 2**64 - 1)
        paths = fields.count("paths", self.paths, 2, monte_carlo.MOST_PATHS)
        if self.steps is not None:
            self._set(steps=fields.count("steps", self.steps, 1, monte_carlo.MOST_STEPS))
        self._set(
            paths=paths,
            generator=generator,
            seed=fields.count("seed", self.seed, *seeds),
            control_variate=fields.flag("control_variate", self.control_variate),
            antithetic=fields.flag("antithetic", self.antithetic),
            bridge=fields.flag("bridge", self.bridge),
            keep_paths=fields.count("keep_paths", self.keep_paths, 0, paths),
        )
        self._native()

    @classmethod
    def from_budget(cls, normals: int, expiry: float, **settings: Any) -> MonteCarlo:
        """Spends N normals on m = ⌈N^⅓ T^⅔⌉ steps and ⌊N/m⌋ paths, for an expiry of T years.

        That balances the noise against a bias of order 1/m. A barrier watched only at the steps has
        a bias of order 1/√m, so the bridge does far better. `settings` are the other fields.
        """
        normals = fields.count("normals", normals, 2, monte_carlo.MOST_PATHS)
        expiry = fields.setting("expiry", expiry, 0, fields.LIMITS["expiry"], exclude=0)
        steps = math.ceil((normals * expiry**2) ** (1 / 3) * (1 - 1e-14))
        return cls(normals // steps, steps=steps, **settings)

    @classmethod
    def _features(cls) -> list[str]:
        return monte_carlo.MonteCarlo.features()

    def _native(self) -> monte_carlo.MonteCarlo:
        return monte_carlo.MonteCarlo(
            self.paths,
            self.steps,
            _GENERATORS.index(self.generator),
            self.seed,
            self.control_variate,
            self.antithetic,
            self.bridge,
            self.keep_paths,
        )

    def _solve(self, rows: Rows) -> MonteCarloSolution:
        (price, delta, gamma), times, paths = self._native().solve(rows.book())
        values = (*price, *delta, *gamma[:2], times, paths.reshape(-1, len(times)))
        return MonteCarloSolution(*values)
