"""Nyström's method for a stationary kernel at many scattered points, without its matrix."""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy.optimize import brentq

from uqlib._inputs import Array, Indices
from uqlib._resources import require_memory, row_blocks
from uqlib.fields.kl.modes import Modes
from uqlib.fields.kl.nystrom import IF_UNRESOLVED, Nystrom, weighted_modes
from uqlib.fields.kl.quadrature import Rule, warn_if_unresolved
from uqlib.kernels.base import Kernel
from uqlib.kernels.lags import at_lags, tabulate
from uqlib.linalg.grid_interpolation import product_through_grid, spline_degree

LARGEST_DENSE = 4000  # points; below this the matrix is about as fast, and exact
_ACCURACY = 5e-3  # of each mode's residual, relative to its eigenvalue
_CELLS_PER_HALF_WAVE = 5
_PROBED_ROWS = 64
_FFT_COST = 30  # of one entry of an FFT product, in entries of a dense product
_LARGEST_FFT = 1e7


class OffGridNystrom:
    """Products go through a grid, which is refined until the modes solve the true equation.

    If that grid would cost more than the matrix, the matrix takes over.
    """

    def __init__(self, kernel: Kernel, rule: Rule) -> None:
        self.kernel, self.rule, self.size = kernel, rule, len(rule.weights)
        self.trace, self.method = rule.trace(kernel), "nystrom with interpolated FFT products"
        extent = np.ptp(rule.nodes, axis=0)
        self.extent = np.where(extent, extent, 1e-9 * extent.max())
        self.refinement = 1.0
        self.dense: Nystrom | None = None

    def check_resolution(self) -> None:
        warn_if_unresolved(self.kernel, self.rule, None, IF_UNRESOLVED)

    def solve(self, count: int) -> Modes:
        waves = self._half_waves(count)
        while not self.dense and 20 * count < self.size:
            cells = np.ceil(_CELLS_PER_HALF_WAVE * self.refinement * waves)
            if np.prod(2 * (cells + 3)) > min(self.size**2 / _FFT_COST, _LARGEST_FFT):
                break
            modes = self._through_grid(cells.astype(int), count)
            residuals = self._residuals(modes)
            shortfall = np.max(residuals / modes.values.clip(1e-16 * self.trace)) / _ACCURACY
            if shortfall <= 1:
                return replace(modes, residuals=2 * residuals)  # doubled, as they are estimates
            # The residuals fall like the cube of the spacing, or faster for a smooth kernel.
            self.refinement *= 1.2 * shortfall ** (1 / 3)
        self.dense = self.dense or Nystrom(self.kernel, self.rule, None)
        self.method = self.dense.method
        return self.dense.solve(count)

    def _half_waves(self, count: int) -> Array:
        """About how many the last mode has along each axis: more where the kernel falls sooner."""
        shares = np.geomspace(1e-6, 1e6, 200)
        widths = []
        for axis in np.eye(len(self.extent)):
            values = at_lags(self.kernel, self.extent, np.outer(np.r_[0, shares], axis))
            widths.append(1 / shares[np.r_[values[1:-1] < values[0] / 2, True].argmax()])
        relative = np.array(widths) / max(widths)

        def surplus(most: float) -> float:
            return float(np.prod(np.maximum(most * relative, 1)) - count)

        return relative * brentq(surplus, 1, count + 1)

    def _through_grid(self, cells: Indices, count: int) -> Modes:
        require_memory(
            3 * self.size * (spline_degree(len(cells)) + 1) ** len(cells),
            f"Interpolating to {self.size:,} points",
            "Use a coarser mesh, and evaluate kl.eigenfunctions at the fine points.",
        )
        x, spacing = self.rule.nodes, self.extent / cells
        table = partial(tabulate, partial(at_lags, self.kernel, spacing))
        product = product_through_grid(table, (x - x.min(axis=0)) / spacing, cells)
        return weighted_modes(self.kernel, self.rule, product, count).first(count)

    def _residuals(self, modes: Modes) -> Array:
        """The norm of C φ - λ φ for each mode, estimated from some rows of the true matrix."""
        x, q, phi = self.rule.nodes, self.rule.weights, modes.columns
        # Look where the modes are large too, in case one lives on a few points.
        chances = (q / q.sum() + q * np.einsum("ij,ij->i", phi, phi) / phi.shape[1]) / 2
        probed = np.random.default_rng(0).choice(self.size, _PROBED_ROWS, p=chances / chances.sum())
        misses = -phi[probed] * modes.values
        for k in row_blocks(self.size, _PROBED_ROWS, "Checking the modes"):
            misses += (self.kernel.matrix(x[probed], x[k]) * q[k]) @ phi[k]
        return np.sqrt((q / chances)[probed] @ misses**2 / _PROBED_ROWS)
