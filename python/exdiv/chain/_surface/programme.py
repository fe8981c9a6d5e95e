"""Rids the smiles of arbitrage, all at once, by a short series of quadratic programmes.

Each smile starts as its own quotes would have it. A constraint joins the programme once it has
come near to failing. Calendar order and the spreads are linear constraints. A positive density is
not, so it enters by its tangents. Tangents and spreads may be broken at a price, so every
programme is feasible. Only a solution that `proof` accepts is returned.
"""

from __future__ import annotations

import itertools

import numpy as np

from exdiv._values.fields import Floats
from exdiv.chain._model.arrays import Indices
from exdiv.chain._model.notes import Note, SnapshotError
from exdiv.chain._surface import proof, quadratic, splines
from exdiv.chain._surface.quadratic import Constraints
from exdiv.chain._surface.screen import Screen
from exdiv.chain._surface.smiles import Smile, Targets, fit_smile, trust
from exdiv.chain._surface.variance import Variance, convexity

_OUTSIDE = 100.0  # The price of a half spread outside the quotes; one from the mid costs 1.
_AIM = 0.1  # How far inside a bid or an ask, in half spreads, that price begins.
_NEAR = 0.5  # A bid or an ask joins the programme once the fit is this near, in half spreads,
_NEAR_BOUND = 0.2  # and any other constraint at this share of its smile's variance.
_LEAST_G, _WATCHED_G = 0.005, 0.03
_BUTTERFLY = 1e5  # The price of a unit of g.
_LEAST_RISE = 0.02  # Forward variance is at least this share of the lowest at the money.
_LEAST_WING = 1e-3  # The proof needs wings that rise, if only by this share.
_MOST_ROUNDS = 14
_DAMPING = 2.5
_NOTICEABLE = 0.01  # Flattening by more than this share gets a note.


def fit_variance(targets: Targets, screen: Screen) -> tuple[Variance, list[Note]]:
    """After the last expiry, variance grows at its average rate at the money."""
    times = screen.times
    levels = screen.variance(np.zeros(len(times)), np.arange(len(times)))[0]
    knots = splines.shared_knots(np.append(targets.k[targets.aim > 0], 0.0), np.sqrt(levels))
    rises = _LEAST_RISE * np.min(levels / times) * (times - np.append(0.0, times[:-1]))
    programme = _Programme(knots, targets, screen, levels, rises)
    x, failure = programme.start, ""
    for count in range(_MOST_ROUNDS + 1):
        coefficients = _in_order(programme.coefficients(x), rises)
        verdict = proof.examine(knots, coefficients, _WATCHED_G if count < 2 else _LEAST_G / 2)
        is_settled = programme.watch(x, verdict.weak) and verdict.is_positive and not failure
        if is_settled or count == _MOST_ROUNDS:
            break
        solution, failure = programme.improve(x, coefficients, count)
        x = x if failure else solution
    notes: list[Note] = []
    if not verdict.is_positive:
        coefficients, notes = _flatten_until_proved(knots, coefficients, rises)
    if failure:
        text = f"the solver stopped with {failure}, so the surface may miss its quotes"
        notes.append(Note("solver_failed", text))
    last = splines.evaluated(knots, coefficients[-1], np.zeros(1))[0]
    return Variance(knots, times, coefficients, float(last / times[-1])), notes


class _Programme:
    """Its unknowns are a row for each smile, padded with zeros to one length."""

    def __init__(
        self, knots: Floats, targets: Targets, screen: Screen, levels: Floats, rises: Floats
    ) -> None:
        edges = targets.expiry.searchsorted(np.arange(len(levels) + 1)).tolist()
        self._knots, self._targets = knots, targets
        self._rows = [slice(*pair) for pair in itertools.pairwise(edges)]
        shared = splines.Refinement(knots)
        smiles = [
            fit_smile(targets[rows], screen, expiry, levels[expiry], shared)
            for expiry, rows in enumerate(self._rows)
        ]
        sizes = np.array([len(smile.alone) for smile in smiles])
        self._is_unknown = np.arange(sizes.max()) < sizes[:, None]
        self._to_shared = self._padded(smiles, "to_shared").reshape(len(smiles), len(knots) + 2, -1)
        self._design = self._padded(smiles, "design")
        self.start, self._pull = self._padded(smiles, "alone"), self._padded(smiles, "pull")
        self._penalty = np.zeros(sizes.shape + 2 * (sizes.max(),))
        for block, smile, size in zip(self._penalty, smiles, sizes, strict=True):
            block[:size, :size] = smile.penalty
        least = np.concatenate([smile.least for smile in smiles])
        owners = np.arange(len(smiles)).repeat([len(smile.least) for smile in smiles])
        shapes = _on_one_smile(owners, -self._padded(smiles, "shape"), -least, np.inf + least)
        self._bounds = self._calendar(levels, rises).followed_by(shapes)
        self._is_near = np.zeros(len(self._bounds), bool)
        self._is_near_edge = np.zeros((2, len(targets)), bool)  # The bid's, and the ask's.
        self._weak = np.empty((3, 0))  # Places, as in `proof.Verdict`.

    def _padded(self, smiles: list[Smile], name: str) -> Floats:
        """Their rows of that name, one under another."""
        parts = [np.atleast_2d(getattr(smile, name)) for smile in smiles]
        rows, start = np.zeros((sum(map(len, parts)), self._is_unknown.shape[1])), 0
        for part in parts:
            rows[start : start + len(part), : part.shape[1]] = part
            start += len(part)
        return rows

    def _calendar(self, levels: Floats, rises: Floats) -> Constraints:
        """Each control exceeds that of the smile before. The first smile's are positive."""
        controls = splines.controls(self._to_shared.swapaxes(0, 1)).swapaxes(0, 1)
        count, size, width = controls.shape
        matrix = np.zeros((count, size, 2 * width))
        matrix[0, :, :width] = -controls[0]
        matrix[1:, :, :width], matrix[1:, :, width:] = controls[:-1], -controls[1:]
        least = rises[:, None] * np.concatenate([[0.0], np.ones(size - 2), [0.0]])
        # A smile's own size at each control keeps the rows near 1.
        k = self._knots.take(np.arange(size) - 2, mode="clip")
        scale = 1 / (levels[:, None] + np.abs(k) * np.sqrt(levels[:, None]))
        return Constraints(
            np.maximum(np.arange(count) - 1, 0).repeat(size),
            (matrix * scale[..., None]).reshape(-1, 2 * width),
            -(least * scale).ravel(),
            np.full(count * size, np.inf),
        )

    def coefficients(self, x: Floats) -> Floats:
        shared: Floats = (self._to_shared @ x[..., None])[..., 0]
        return shared

    def _fit(self, x: Floats) -> tuple[Floats, Floats]:
        """The variance at each quote, and the room to its bid and its ask; all in half spreads."""
        quotes = self._targets
        fit = np.einsum("ij,ij->i", self._design, x[quotes.expiry])
        return fit, np.array(
            [fit - quotes.low / quotes.half_spread, quotes.high / quotes.half_spread - fit]
        )

    def watch(self, x: Floats, weak: Floats) -> bool:
        """Adds the constraints that are near. It is true if none of the new ones is broken."""
        room, to_edges = self._bounds.room(x), self._fit(x)[1]
        is_broken = (~self._is_near & (room < 0)).any() or (
            ~self._is_near_edge & (to_edges < 0)
        ).any()
        self._is_near |= room < _NEAR_BOUND
        self._is_near_edge |= to_edges < _NEAR
        self._weak = np.hstack([self._weak, weak])
        return not is_broken

    def improve(self, x: Floats, ordered: Floats, count: int) -> tuple[Floats, str]:
        """The next solution, or why there is none. `ordered` is x's coefficients, `_in_order`."""
        quotes, design = self._targets, self._design
        fit, to_edges = self._fit(x)
        misses = quotes.misses(fit * quotes.half_spread)
        weights = quotes.fresh * trust(misses)
        pull = design.T * (weights * (quotes.aim > 0))
        hessian = self._penalty + [pull[:, rows] @ design[rows] for rows in self._rows]
        gradient = (self._penalty @ x[..., None])[..., 0] - self._pull
        gradient += [pull[:, rows] @ misses[rows] for rows in self._rows]
        # Tangents hold only nearby, so each step is held shorter than the last.
        damping = _DAMPING ** (count - 1) if count else 1e-8
        hessian += damping * np.eye(x.shape[1])

        side, near = np.nonzero(self._is_near_edge)
        price = _OUTSIDE * weights[near] ** 2
        outward = (2.0 * side - 1)[:, None] * design[near]
        spreads = _on_one_smile(quotes.expiry[near], outward, to_edges[side, near] - _AIM, price)
        bounds = self._bounds[self._is_near]
        constraints = bounds.replace(bound=bounds.room(x)).followed_by(
            spreads, self._tangents(x, ordered)
        )
        step, failure = quadratic.solve(hessian, gradient, self._is_unknown, constraints)
        return x + step, failure

    def _tangents(self, x: Floats, ordered: Floats) -> Constraints:
        """g + ∇g · step ≥ its least. They touch at `ordered`, where the variance is positive."""
        place, k, theta = np.unique(self._weak, axis=1)
        smile = place.astype(np.intp)
        later = np.minimum(smile + 1, len(x) - 1)
        late = (theta * (later > smile))[:, None]
        bases = [splines.basis(self._knots, k, order) for order in range(3)]
        mixed, own = (
            (1 - late) * c[smile] + late * c[later] for c in (ordered, self.coefficients(x))
        )
        w, slope, bend = ((basis * mixed).sum(axis=1) for basis in bases)
        stretch = 1 / np.maximum(1 - (theta - late[:, 0]), 1e-9)  # After the last smile, w / v.
        w = w * stretch
        a = 1 - k * slope / (2 * w)
        by_w = stretch * (a * k * slope + slope**2 / 4) / w**2
        by_slope = -(a * k + slope / 2) / w - slope / 8
        gradient = by_w[:, None] * bases[0] + by_slope[:, None] * bases[1] + bases[2] / 2
        on_early, on_late = ((gradient[:, None] @ self._to_shared[s])[:, 0] for s in (smile, later))
        matrix = -np.hstack([(1 - late) * on_early, late * on_late])
        room = convexity(k, w, slope, bend) + (gradient * (own - mixed)).sum(axis=1) - _LEAST_G
        return Constraints(smile, matrix, room, np.full(len(k), _BUTTERFLY))


def _on_one_smile(smile: Indices, matrix: Floats, bound: Floats, price: Floats) -> Constraints:
    return Constraints(smile, np.hstack([matrix, 0 * matrix]), bound, price)


def _in_order(coefficients: Floats, rises: Floats) -> Floats:
    """The solver meets the calendar constraints to a tolerance, and this does so exactly."""
    gains = coefficients.copy()
    gains[1:] -= coefficients[:-1]
    gains = np.maximum(gains, rises[:, None] / 2)
    gains[:, [0, -1]] = np.maximum(gains[:, [0, -1]], gains[:, [1, -2]] * (1 + _LEAST_WING))
    return gains.cumsum(axis=0)


def _flatten_until_proved(
    knots: Floats, coefficients: Floats, rises: Floats
) -> tuple[Floats, list[Note]]:
    """Mixes in the least of a flat smile that will do. All of it has g = 1."""
    flat = splines.evaluated(knots, coefficients.T, np.zeros(1)).T
    for share in 2.0 ** np.arange(-12, 1):
        mixture = _in_order((1 - share) * coefficients + share * flat, rises)
        if proof.is_free_of_arbitrage(knots, mixture):
            text = f"to be rid of arbitrage, every smile was flattened by {share:.0%}; look for "
            text += "stale quotes, or a wrong spot or dividend"
            return mixture, [Note("flattened", text)] if share > _NOTICEABLE else []
    raise SnapshotError("the quotes give no variance that is finite and positive", "no_variance")
