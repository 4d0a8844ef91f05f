"""An exact stationary field on a grid and at a few points off it, by circulant embedding.

Each extra point is a linear function of the embedding's noise, chosen to give it the right
covariance with the whole periodic grid, plus noise of its own for the variance that remains. The
embedding is that of Dietrich and Newsam (1997).
"""

import math
from functools import partial

import numpy as np
from scipy import fft

from uqlib._inputs import Array
from uqlib._resources import Unsuitable, require_memory, row_blocks
from uqlib.fields.field import GaussianField
from uqlib.generators.padding import lengthened
from uqlib.geometry.grid import Grid
from uqlib.kernels.base import Kernel
from uqlib.kernels.lags import at_lags, tabulate
from uqlib.linalg.circulant import add_waves, amplitudes, eigenvalues, share_of

_ROUNDING = 1e-13  # relative to the largest eigenvalue: a smaller one is taken as zero
_EXACT = 1e-9  # of the variance, for any covariance


class OffGrid(GaussianField):
    """Its points are the grid's and then `extra`, and its mean is zero."""

    _best_batch = 4

    def __init__(self, kernel: Kernel, grid: Grid, extra: Array, limit: int) -> None:
        super().__init__(kernel, np.vstack([grid.points, extra]))
        if not kernel.stationary or not all(grid.steps):
            raise Unsuitable("Embedding needs a stationary kernel and a grid that spans its space.")
        # The places in steps of the grid, and how many points a box has that holds them too.
        places = (extra - np.array(grid.bounds)[:, 0]) / grid.steps
        last = np.maximum(places.max(axis=0), np.array(grid.shape) - 1)
        spans = last - places.min(axis=0, initial=0)
        if np.prod(2 * spans) > limit:
            raise Unsuitable("Some points lie too far from the grid for one embedding to hold all.")
        self._grid, self._box = grid, np.ceil(spans).astype(int) + 1
        self.period = tuple(fft.next_fast_len(2 * n - 1, real=True) for n in self._box)
        covariance = kernel(extra, extra)
        while not any(self._embed(places, covariance, blend) for blend in (True, False)):
            self.period = tuple(map(lengthened, self.period))
            if math.prod(self.period) > limit:
                raise Unsuitable("The correlation lasts too far for an embedding of this grid.")

    def _embed(self, places: Array, covariance: Array, blend: bool) -> bool:
        """Whether this period gives the grid and the extra points their exact joint law."""
        size, variance = math.prod(self.period), covariance[0, 0]
        require_memory((len(places) + 6) * size, "Embedding the observations", "Use fewer.")
        values = eigenvalues(self._covariances(np.zeros(len(self.period)), blend))
        if values.min() < -_ROUNDING * values.max():
            return False
        kept = values > _ROUNDING * values.max()
        self._amplitudes = amplitudes(values * kept, self.period)
        inverses = kept / np.where(kept, self._amplitudes, 1)
        self._weights = np.empty((len(places), 2 * values.size))
        for rows in row_blocks(len(places), size, "Observations"):
            for k in range(rows.start, rows.stop):
                waves = fft.rfftn(self._covariances(places[k], blend), norm="forward")
                self._weights[k] = weights = (waves * inverses).view(float).ravel()
                # The waves that were left out must not matter, nor the others explain too much.
                missed, excess = 2 * np.abs(waves[~kept]).sum(), weights @ weights - variance
                if max(missed, excess) > _EXACT * variance:
                    return False
        left, vectors = np.linalg.eigh(covariance - self._weights @ self._weights.T)
        self._own = (vectors * np.sqrt(left.clip(0))) @ vectors.T
        self.noise_size = self._weights.shape[1] + len(places)
        return bool(left[0] > -_EXACT * variance)

    def _covariances(self, place: Array, blend: bool) -> Array:
        """Between a point, given in steps of the grid, and every point of the periodic grid."""
        nodes, shares = [], []
        for x, n, size in zip(place, self._box, self.period, strict=True):
            near = np.arange(math.ceil(x - size), math.floor(x + size) + 1)
            share = share_of(np.abs(near - x), n, size, blend)
            nodes.append(near[share > 0])
            shares.append(share[share > 0])
        lags = [near - x for near, x in zip(nodes, place, strict=True)]
        table = tabulate(partial(at_lags, self.kernel, self._grid.steps), lags)
        for axis, (near, share, size) in enumerate(zip(nodes, shares, self.period, strict=True)):
            table = np.moveaxis(table, axis, 0) * share.reshape(-1, *[1] * (table.ndim - 1))
            wrapped = np.zeros((size, *table.shape[1:]))
            for turn in slice(size), slice(size, None):
                wrapped[near[turn] % size] += table[turn]
            table = np.moveaxis(wrapped, 0, axis)
        return table

    def _fluctuation(self, xi: Array) -> Array:
        shared, own = np.hsplit(xi, [self._weights.shape[1]])
        on_grid = add_waves(self._amplitudes, shared, self.period, self._grid.shape)
        return np.hstack([on_grid.reshape(len(xi), -1), shared @ self._weights.T + own @ self._own])
