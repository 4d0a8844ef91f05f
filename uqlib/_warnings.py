"""The warning that a result may be wrong, and the one way in which the library warns."""

import sys
import warnings

# Frames of these packages lie between the user's call and ours.
_INNER_PACKAGES = ("uqlib", "functools", "contextlib")


class AccuracyWarning(UserWarning):
    """The result may be wrong, or less accurate than was asked for. The message says why.

    Advice that does not affect a result, such as a warning about speed, is a plain ``UserWarning``.

    Examples
    --------
    A script can refuse to go on with a doubtful result:

    >>> import warnings
    >>> with warnings.catch_warnings(action="error", category=uq.AccuracyWarning):
    ...     uq.karhunen_loeve(uq.Matern(1.5, length=0.01), uq.Grid(5), modes=2)
    Traceback (most recent call last):
    uqlib._warnings.AccuracyWarning: The points do not resolve the kernel...
    """


def warn(message: str, category: type[UserWarning] = AccuracyWarning) -> None:
    """Warn at the line of the user's code that called the library."""
    frame = sys._getframe()
    depth = 1
    while frame.f_back and frame.f_globals.get("__name__", "").split(".")[0] in _INNER_PACKAGES:
        frame = frame.f_back
        depth += 1
    warnings.warn(message, category, stacklevel=depth)
