"""Symmetric circulant matrices, in any number of dimensions.

Frequencies k and -k share an eigenvalue, so arrays over frequencies keep half of the last axis.
"""

from collections.abc import Sequence

import numpy as np
from scipy import fft
from scipy.special import expit

from uqlib._inputs import Array, Indices
from uqlib.linalg.long_fft import real_sum


def first_row(
    table: Array, reach: Sequence[int], shape: Sequence[int], period: Sequence[int], blend: bool
) -> Array:
    """The first row of the circulant matrix, from a table of the covariance at each lag.

    The table is wrapped round the period, and keeps all the lags that a grid of this shape has.
    Each axis of the table runs from -reach to reach, or from 0 if it is even along that axis. In
    the padding, lags k and k - period compete for one place. The shorter takes it, unless `blend`
    asks for a smooth change from one to the other.
    """
    for axis, (top, n, size) in enumerate(zip(reach, shape, period, strict=True)):
        table = np.moveaxis(table, axis, -1)
        forward = table[..., -top - 1 :]
        backward = table[..., :top] if table.shape[-1] > top + 1 else table[..., :0:-1]
        share = share_of(np.arange(top + 1), n, size, blend)
        table = np.zeros((*table.shape[:-1], size))
        np.multiply(forward, share, out=table[..., : top + 1])
        table[..., size - top :] += backward * share[:0:-1]
        table = np.moveaxis(table, -1, axis)
    return table


def share_of(lags: Array | Indices, n: int, size: int, blend: bool) -> Array:
    """One on the grid's own lags, a half in the middle of the padding, and zero beyond it."""
    s = ((2 * lags - size) / max(size - 2 * (n - 1), 1)).clip(-1, 1)
    if not blend:
        return (1 - np.sign(s)) / 2
    with np.errstate(divide="ignore"):
        return expit(-4 * s / (1 - s**2))  # every derivative vanishes at both ends


def eigenvalues(row: Array) -> Array:
    """The discrete Fourier transform of the first row."""
    return fft.rfftn(row).real.copy()


def amplitudes(values: Array, period: Sequence[int]) -> Array:
    """The size of each wave in a field whose covariance has these non-negative eigenvalues."""
    # irfft doubles the waves that stand for a pair, and their variance should only double.
    paired = 2 * np.arange(values.shape[-1]) % period[-1] != 0
    return np.sqrt(values / (np.prod(period) * (1 + paired)))


def add_waves(sizes: Array, xi: Array, period: Sequence[int], shape: Sequence[int]) -> Array:
    """For each row of xi, the real part of a sum of waves, on the grid only.

    The amplitudes are xi times `sizes`, which are the roots of the eigenvalues, suitably scaled.
    """
    waves = sizes * np.ascontiguousarray(xi).view(complex).reshape(-1, *sizes.shape)
    for axis, n in enumerate(shape[:-1], start=1):
        waves = fft.ifft(waves, axis=axis, norm="forward", overwrite_x=True)
        waves = waves[(slice(None),) * axis + (slice(n),)]  # later axes skip the padding
    return real_sum(waves, period[-1], shape[-1])  # irfft, cut to the grid
