"""A quadratic programme over a row of unknowns for each smile, as PIQP takes it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import piqp
from scipy import sparse

from exdiv._values.fields import Floats
from exdiv.chain._model.arrays import Arrays, Indices, Mask


@dataclass(frozen=True)
class Constraints(Arrays):
    """Each is matrix · x ≤ bound, where x is the unknowns of its `smile` and then of the next."""

    smile: Indices
    matrix: Floats
    bound: Floats
    price: Floats  # Of each unit beyond the bound. If it is infinite, the bound must hold.

    def room(self, unknowns: Floats) -> Floats:
        both = np.hstack([unknowns, np.concatenate([unknowns[1:], 0 * unknowns[:1]])])
        room: Floats = self.bound - np.einsum("ij,ij->i", self.matrix, both[self.smile])
        return room


def solve(
    hessian: Floats, gradient: Floats, is_unknown: Mask, constraints: Constraints
) -> tuple[Floats, str]:
    """The x that minimises x H x + 2 gradient x plus the prices paid; and any failure.

    H has a block for each smile. Their rows are padded to one length, where `is_unknown` is false.
    """
    count, width = is_unknown.shape
    place = np.append(is_unknown.cumsum() - 1, np.zeros(width, np.intp))
    soft = np.flatnonzero(constraints.price < np.inf)
    size, slacks = int(is_unknown.sum()), np.arange(len(soft))
    smile, row, column = np.nonzero(hessian * (is_unknown[:, None] & np.tri(width, dtype=bool).T))
    cells = hessian[smile, row, column], place[smile * width + row], place[smile * width + column]
    quadratic = _sparse(*cells, (size + len(soft),) * 2)
    row, column = np.nonzero(constraints.matrix)
    matrix = _sparse(
        np.concatenate([constraints.matrix[row, column], -np.ones(len(soft))]),
        np.concatenate([row, soft]),
        np.concatenate([place[constraints.smile[row] * width + column], size + slacks]),
        (len(constraints), size + len(soft)),
    )
    solver = piqp.SparseSolver()
    solver.settings.preconditioner_scale_cost = True
    solver.settings.eps_abs = solver.settings.eps_rel = 1e-7
    solver.settings.eps_duality_gap_abs, solver.settings.eps_duality_gap_rel = 1e-2, 1e-5
    solver.setup(
        quadratic,
        np.concatenate([gradient[is_unknown], constraints.price[soft] / 2]),
        G=matrix,
        h_u=constraints.bound,
        x_l=np.concatenate([np.full(size, -np.inf), np.zeros(len(soft))]),
    )
    status, solution = solver.solve(), np.zeros((count, width))
    solution[is_unknown] = solver.result.x[:size]
    return solution, "" if status == piqp.PIQP_SOLVED else status.name


def _sparse(values: Floats, rows: Indices, columns: Indices, shape: tuple[int, ...]) -> Any:
    """The entries must be in order of their rows within each column."""
    order = columns.argsort(kind="stable")
    starts = columns[order].searchsorted(np.arange(shape[1] + 1))
    parts = values[order], rows[order].astype(np.int32), starts.astype(np.int32)
    return sparse.csc_matrix(parts, (shape[0], shape[1]))
