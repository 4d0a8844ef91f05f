"""One call that gives live sliders in a notebook and pre-rendered ones in the book."""

from base64 import b64encode
from collections.abc import Callable, Iterable
from typing import Any

from IPython import get_ipython
from matplotlib.figure import Figure

from uqlib._resources import is_static
from uqlib._warnings import warn
from uqlib.display.drawing import Drawing, encode
from uqlib.display.frames import frames_html, require_few_frames
from uqlib.display.live import live_widget, view_of
from uqlib.display.text import Output


def explore(draw: Callable[..., Figure], /, **choices: Iterable[Any]) -> Output:
    """Sliders for the figure that ``draw(**values)`` returns. Make it a cell's last expression.

    In a running kernel these are ipywidgets. In the book, and anywhere else without a kernel,
    every combination of values is drawn in advance, and more than 64 is an error.

    Parameters
    ----------
    draw : callable
        Takes one keyword for each slider and returns a matplotlib ``Figure``. Its default
        arguments are where the sliders start, and its docstring is the figure's alt text. It
        should use fixed noise or a fixed seed, so that only the parameter changes the picture; a
        warning tells you if it does not.
    **choices : sequence
        The values of each slider.

    Examples
    --------
    >>> def draw(length=0.1):
    ...     "One realisation of an exponential field."
    ...     fig, ax = plt.subplots()
    ...     ax.plot(uq.Cholesky(uq.Exponential(length), uq.Grid(50)).sample(1, rng=0)[0])
    ...     return fig
    >>> uq.display.explore(draw, length=[0.05, 0.1, 0.5])
    Sliders for length: One realisation of an exponential field.
    """
    drawing = Drawing(draw, choices)
    live = hasattr(get_ipython(), "kernel") and not is_static()
    if not live:
        require_few_frames(drawing)
    # Drawn here and not in a callback, so that an exception fails the cell.
    first = drawing.render(drawing.start)
    if first != drawing.render(drawing.start):
        warn(
            "draw gave two different pictures for the same values, which will hide the sliders' "
            "effect. Draw the noise once outside draw, or pass a fixed seed such as rng=0.",
            UserWarning,
        )
    # The PNG serves readers that run no scripts, such as LaTeX and notebook previews.
    first_image = encode(first, "png")
    rich: dict[str, Any] = {"image/png": b64encode(first_image).decode()}
    if live:
        rich |= view_of(live_widget(drawing, first_image))
    else:
        rich["text/html"] = frames_html(drawing)
    text = f"Sliders for {', '.join(choices)}: {drawing.description}"
    return Output(text, rich | {"text/plain": text})
