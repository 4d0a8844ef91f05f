"""Modes from realisations: the proper orthogonal decomposition."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.interpolate import RegularGridInterpolator
from scipy.spatial import KDTree

from uqlib._inputs import Array
from uqlib.fields.kl.modes import Modes
from uqlib.fields.kl.orientation import orient
from uqlib.fields.kl.quadrature import trapezoid_rule
from uqlib.fields.kl.spaces import FiniteElements
from uqlib.geometry.domain import Where, points_of, simplex_mesh
from uqlib.geometry.grid import Grid


@dataclass(frozen=True, eq=False)
class Interpolation:
    """Linear interpolation of columns that have a value at each point of a domain."""

    where: Where

    def __call__(self, columns: Array, x: Array) -> Array:
        where = self.where
        points = points_of(where)
        if np.array_equal(x, points):
            return columns.copy()
        if isinstance(where, Grid):
            table = columns.reshape(*where.shape, -1)
            low, high = np.sort(where.bounds).T
            inside = np.all(np.abs(x - x.clip(low, high)) <= 1e-9 * (high - low), axis=1)
            values = RegularGridInterpolator(where.axes, table)(x.clip(low, high))
        else:
            mesh = simplex_mesh(where)
            at_vertices = columns[KDTree(points).query(mesh.p.T)[1]]
            values, inside = FiniteElements(mesh).evaluate(at_vertices, x)
        if not inside.all():
            raise ValueError(
                f"The point {x[~inside][0]} is outside the domain of the samples, which say "
                "nothing of the field there."
            )
        return values

    def of_modes(self, modes: Modes, x: Array) -> Array:
        return self(modes.columns, x)


class Snapshots:
    """The eigenproblem of the samples' covariance, solved without forming that matrix."""

    method = "samples"

    def __init__(self, where: Where, rows: Array) -> None:
        rule = trapezoid_rule(where)
        points = points_of(where)
        nodes = np.arange(len(points))
        if not np.array_equal(points, rule.nodes):
            nodes = KDTree(points).query(rule.nodes)[1]
        interpolation = Interpolation(where if hasattr(where, "dim") else points)
        self.mean = partial(interpolation, rows.mean(axis=0)[:, None])

        # With these columns A, the covariance is A A^T. The singular vectors of Q^(1/2) A, where Q
        # holds the weights, solve Nyström's equations for it.
        A = (rows - rows.mean(axis=0)).T / np.sqrt(len(rows) - 1)
        root = np.sqrt(rule.weights)[:, None]
        vectors, sizes, mixtures = np.linalg.svd(root * A[nodes], full_matrices=False)
        rounding = 1e-14 * max(sizes[0], np.linalg.norm(root * rows[0, nodes, None]))
        self.size = int(np.sum(sizes > rounding))
        if self.size == 0:
            raise ValueError("The samples are all equal, so there is nothing to expand.")
        kept = slice(self.size)
        # A point that is no node, such as a repeated one, takes the same mixture of the samples.
        columns = A @ (mixtures[kept].T / sizes[kept])
        columns[nodes] = vectors[:, kept] / root
        values = sizes[kept] ** 2
        self.trace = float(values.sum())
        self._modes = Modes(
            values, orient(values, columns, columns, points), interpolation.of_modes
        )

    def solve(self, count: int) -> Modes:
        return self._modes

    def check_resolution(self) -> None:
        """The samples are all that is known of the field."""
