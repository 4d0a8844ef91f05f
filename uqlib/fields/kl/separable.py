"""For a product kernel on a box, the modes are products of one-dimensional modes."""

import math
from functools import partial

import numpy as np

from uqlib._inputs import Array, Indices
from uqlib.fields.kl.modes import MOST_MODES, Eigenproblem, Modes
from uqlib.fields.kl.orientation import eigenspace_labels


class Separable:
    """The product of one eigenproblem for each axis."""

    def __init__(self, axes: list[Eigenproblem]) -> None:
        self.axes = axes
        methods = dict.fromkeys(axis.method for axis in axes)
        self.method = f"{' and '.join(methods)}, axis by axis"
        self.trace = math.prod(axis.trace for axis in axes)
        self.size = min(math.prod(axis.size for axis in axes), MOST_MODES)

    def check_resolution(self) -> None:
        for axis in self.axes:
            axis.check_resolution()

    def solve(self, count: int) -> Modes:
        factors = [axis.solve(min(count, axis.size)) for axis in self.axes]
        values, indices = largest_products([factor.values.clip(0) for factor in factors], count)
        used = [factor.first(row.max() + 1) for factor, row in zip(factors, indices, strict=True)]
        return Modes(values, indices, partial(_evaluate, used))


def largest_products(factors: list[Array], count: int) -> tuple[Array, Indices]:
    """The largest products of one entry from each decreasing list, and their (d, count) indices."""
    values, indices = np.ones(1), np.empty((0, 1), dtype=np.intp)
    for factor in factors:
        # (i + 1)(j + 1) products are at least as large as product (i, j), so few pairs can win.
        partners = np.minimum(count // np.arange(1, len(values) + 1), len(factor))
        i = np.repeat(np.arange(len(values)), partners)
        j = np.arange(len(i)) - np.repeat(np.cumsum(partners) - partners, partners)
        products = values[i] * factor[j]
        order = np.argsort(-products)
        values = products[order]
        # Equal products go by their indices: if rounding ordered them, modes would swap at random.
        best = order[np.lexsort((order, eigenspace_labels(values)))][:count]
        values, indices = values[:count], np.vstack([indices[:, i[best]], j[best]])
    return values, indices


def _evaluate(factors: list[Modes], modes: Modes, points: Array) -> Array:
    functions = np.ones((len(points), len(modes.values)))
    for factor, indices, coordinates in zip(factors, modes.columns, points.T, strict=True):
        distinct, position = np.unique(coordinates, return_inverse=True)
        functions *= factor(distinct[:, None])[:, indices][position]
    return functions
