"""Bounds on the errors of repeated runs, which are fixed before any run is seen."""

import numpy as np
from scipy.stats import chi2, norm

FALSE_ALARM = 1e-3  # the chance that normal errors of just the promised size break one bound


def root_mean_square(errors):
    """Of the worst component, given a row for each run.

    Half of the runs pick that component and the other half measure it, both ways round. The largest
    of many noisy values would overstate it.
    """
    squares = np.reshape(errors, (len(errors), -1)) ** 2
    even, odd = squares[::2], squares[1::2]
    measured = [a[:, b.mean(axis=0).argmax()] for a, b in ((even, odd), (odd, even))]
    return np.sqrt(np.concatenate(measured).mean())


def assert_calibrated(errors):
    """The errors, in units of the promised RMSE, are no larger than standard normal ones."""
    runs = len(errors)
    assert root_mean_square(errors) < np.sqrt(chi2.isf(FALSE_ALARM, runs) / runs)
    assert np.abs(errors).max() < norm.isf(FALSE_ALARM / 2 / np.size(errors))
