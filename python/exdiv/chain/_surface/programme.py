"""Fits all the smiles at once, by a short series of quadratic programmes.

Calendar order is a linear constraint. A positive density is not, so it enters by its tangents,
wherever it has come near to failing. Tangents and spreads may be broken at a price, so every
programme is feasible. Only a solution that `proof` accepts is returned.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import piqp
from scipy import sparse

from exdiv._values.fields import Floats
from exdiv.chain._model.notes import Note, SnapshotError
from exdiv.chain._surface import proof, splines
from exdiv.chain._surface.smiles import Smile, Targets, smile_of, trust
from exdiv.chain._surface.variance import Variance, convexity

_OUTSIDE = 30.0  # The price of a half spread outside the quotes; one from the mid costs 1.
_AIM = 0.1  # How far inside a bid or an ask, in half spreads, that price begins.
_NEAR = 0.5  # A bid or an ask joins the programme once the fit is this near.
_LEAST_G, _WATCHED_G = 0.005, 0.03
_BUTTERFLY = 1e5  # The price of a unit of g.
_LEAST_RISE = 0.02  # Forward variance is at least this share of the lowest at the money.
_LEAST_WING = 1e-3  # The proof needs wings that rise, if only by this share.
_KINSHIP = 0.1  # The weight on the change of shape from one expiry to the next.
_LEAST_ROUNDS, _MOST_ROUNDS = 2, 14
_DAMPING = 2.5
_NOTICEABLE = 0.01


class Rows(NamedTuple):
    """matrix @ x ≤ bound. Each unit beyond costs `price`."""

    matrix: Any
    bound: Floats
    price: Floats


def fit_variance(times: Floats, targets: Sequence[Targets]) -> tuple[Variance, list[Note]]:
    """After the last expiry, variance grows at its average rate at the money."""
    levels = np.array([quotes.level() for quotes in targets])
    quoted = np.concatenate([quotes.k[~np.isnan(quotes.mid)] for quotes in targets])
    knots = splines.shared_knots(quoted, np.sqrt(levels))
    rises = _LEAST_RISE * np.min(levels / times) * np.diff(times, prepend=0.0)
    programme = _Programme(knots, [smile_of(quotes, knots) for quotes in targets], times, rises)
    x, failure = programme.start, ""
    for count in range(1, _MOST_ROUNDS + 1):
        solution, failure = programme.improved(x, count)
        x = x if failure else solution
        coefficients = _in_order(programme.coefficients(x), rises)
        verdict = proof.examined(knots, coefficients, _WATCHED_G if count == 1 else _LEAST_G / 2)
        if count >= _LEAST_ROUNDS and verdict.is_positive and not failure:
            break
        programme.watched = np.unique(np.hstack([programme.watched, verdict.weak]), axis=1)
    coefficients, notes = _proved(knots, coefficients, rises)
    if failure:
        text = f"the solver stopped with {failure}, so the surface may miss its quotes"
        notes.append(Note("solver_failed", text))
    last = splines.evaluated(knots, coefficients[-1], np.zeros(1))[0]
    return Variance(knots, times, coefficients, float(last / times[-1])), notes


class _Programme:
    def __init__(self, knots: Floats, smiles: list[Smile], times: Floats, rises: Floats) -> None:
        def stacked(name: str) -> Any:
            return sparse.block_diag([sparse.csr_matrix(getattr(s, name)) for s in smiles], "csr")

        self._knots, self._count = knots, len(smiles)
        self._quotes = Targets(*map(np.concatenate, zip(*(s.targets for s in smiles), strict=True)))
        self._to_shared = stacked("to_shared")
        self._design = sparse.diags(1 / self._quotes.half_spread) @ stacked("design")
        self.start = np.concatenate([smile.alone for smile in smiles])
        self._near = np.zeros((2, len(self._quotes.k)), bool)
        self.watched = np.empty((3, 0))  # Places, as in `proof.Verdict`.

        levels = np.array([smile.level for smile in smiles])
        size = len(knots) + 2
        steps = sparse.eye(self._count) - sparse.eye(self._count, k=-1)
        # A smile's own size at each control keeps the rows near 1.
        reach = np.abs(np.pad(knots, 2, "edge")) / np.sqrt(levels[:, None])
        scale = (1 / (levels[:, None] * (1 + reach))).ravel()
        order = sparse.kron(steps, splines.controls(np.eye(size)), "csr") @ self._to_shared
        least = np.outer(rises, np.pad(np.ones(size), 1)).ravel()
        self._hard = Rows(
            -sparse.vstack([sparse.diags(scale) @ order, stacked("shape")], "csr"),
            -np.concatenate([scale * least, *(smile.least for smile in smiles)]),
            np.empty(0),
        )
        self._roughness = stacked("roughness") + self._kinship(steps, times, levels)

    def _kinship(self, steps: Any, times: Floats, levels: Floats) -> Any:
        """The squared slope of the variance gained between expiries, over the time between them.

        Where an expiry has no quotes, that interpolates its slope between its neighbours'.
        """
        middles, widths = (self._knots[1:] + self._knots[:-1]) / 2, np.diff(self._knots)
        slopes = sparse.kron(steps, splines.basis(self._knots, middles, 1), "csr") @ self._to_shared
        lengths = np.diff(times, prepend=-np.inf) / times
        measure = widths / np.sqrt(levels[:, None] + middles**2) / (levels * lengths)[:, None]
        return slopes.T @ sparse.diags(_KINSHIP * measure.ravel()) @ slopes

    def coefficients(self, x: Floats) -> Floats:
        shared: Floats = self._to_shared @ x
        return shared.reshape(self._count, -1)

    def improved(self, x: Floats, count: int) -> tuple[Floats, str]:
        """The next solution, or why there is none."""
        quotes, design = self._quotes, self._design
        fit = design @ x
        misses = quotes.misses(fit * quotes.half_spread)
        weights = trust(misses)
        pull = design.T @ sparse.diags(weights * ~np.isnan(quotes.mid))
        hessian = pull @ design + self._roughness
        gradient = pull @ np.nan_to_num(misses) + self._roughness @ x
        # Tangents hold only nearby, so each step is held shorter than the last.
        damping = _DAMPING ** (count - 2) if count > 1 else 1e-8
        hessian += sparse.diags(damping / (1 + x**2))

        soft = []
        for near, sign, edge in zip(self._near, (-1, 1), (quotes.low, quotes.high), strict=True):
            room = sign * (edge / quotes.half_spread - fit)
            near |= room < _NEAR
            soft.append(Rows(sign * design[near], room[near] - _AIM, _OUTSIDE * weights[near] ** 2))
        soft.append(self._tangents(x))
        hard = self._hard._replace(bound=self._hard.bound - self._hard.matrix @ x)
        step, failure = solved(hessian, gradient, hard, soft)
        return x + step, failure

    def _tangents(self, x: Floats) -> Rows:
        """g + ∇g · step ≥ its least."""
        smile, k, theta = self.watched
        later = np.minimum(smile + 1, self._count - 1)
        late = theta * (later > smile)
        early = 1 - late
        bases = [splines.basis(self._knots, k, order) for order in range(3)]
        coefficients = self.coefficients(x)
        mixed = early[:, None] * coefficients[smile.astype(int)]
        mixed += late[:, None] * coefficients[later.astype(int)]
        w, slope, bend = ((basis * mixed).sum(axis=1) for basis in bases)
        stretch = 1 / np.maximum(1 - (theta - late), 1e-9)  # After the last smile, w / v.
        w = np.maximum(w, 1e-12) * stretch
        a = 1 - k * slope / (2 * w)
        by_w = stretch * (a * k * slope + slope**2 / 4) / w**2
        by_slope = -(a * k + slope / 2) / w - slope / 8
        gradient = sparse.coo_matrix(
            by_w[:, None] * bases[0] + by_slope[:, None] * bases[1] + bases[2] / 2
        )
        row, size = gradient.row, gradient.shape[1]
        on_early, on_late = (
            sparse.csr_matrix(
                (gradient.data * share[row], (row, gradient.col + size * which[row].astype(int))),
                (len(k), size * self._count),
            )
            for share, which in ((early, smile), (late, later))
        )
        room = convexity(k, w, slope, bend) - _LEAST_G
        return Rows(-(on_early + on_late) @ self._to_shared, room, np.full(len(k), _BUTTERFLY))


def solved(hessian: Any, gradient: Floats, hard: Rows, soft: list[Rows]) -> tuple[Floats, str]:
    """The x that minimises x H x + 2 gradient x plus the prices paid; and any failure."""
    prices = np.concatenate([rows.price for rows in soft])
    size, slacks = len(gradient), len(prices)
    matrix = sparse.bmat(
        [[hard.matrix, None], [sparse.vstack([r.matrix for r in soft]), -sparse.eye(slacks)]], "csc"
    )
    quadratic = sparse.block_diag([hessian, sparse.csc_matrix((slacks, slacks))], "csc")
    solver = piqp.SparseSolver()
    solver.settings.eps_abs = solver.settings.eps_rel = 1e-7
    solver.settings.eps_duality_gap_abs, solver.settings.eps_duality_gap_rel = 1e-2, 1e-5
    solver.setup(
        quadratic,
        np.append(gradient, prices / 2),
        G=matrix,
        h_u=np.concatenate([rows.bound for rows in (hard, *soft)]),
        x_l=np.append(np.full(size, -np.inf), np.zeros(slacks)),
    )
    status = solver.solve()
    return solver.result.x[:size].copy(), "" if status == piqp.PIQP_SOLVED else status.name


def _in_order(coefficients: Floats, rises: Floats) -> Floats:
    """The solver meets the calendar constraints to a tolerance, and this does so exactly."""
    gains = np.maximum(np.diff(coefficients, axis=0, prepend=0.0), rises[:, None] / 2)
    gains[:, [0, -1]] = np.maximum(gains[:, [0, -1]], gains[:, [1, -2]] * (1 + _LEAST_WING))
    return np.cumsum(gains, axis=0)


def _proved(knots: Floats, coefficients: Floats, rises: Floats) -> tuple[Floats, list[Note]]:
    """If need be, mixed with the least of a flat smile that will do. All of it has g = 1."""
    flat = splines.evaluated(knots, coefficients.T, np.zeros(1)).T
    for share in (0.0, *2.0 ** np.arange(-12, 1)):
        mixture = _in_order((1 - share) * coefficients + share * flat, rises)
        if proof.is_free_of_arbitrage(knots, mixture):
            text = f"to be rid of arbitrage, every smile was flattened by {share:.0%}; look for "
            text += "stale quotes, or a wrong spot or dividend"
            return mixture, [Note("flattened", text)] if share > _NOTICEABLE else []
    raise SnapshotError("the quotes give no variance that is finite and positive", "no_variance")
