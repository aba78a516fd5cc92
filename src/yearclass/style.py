"""The one look of every figure: colour-blind-safe, and with users' text shown as it is."""

import functools
import io
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, ParamSpec, TypeVar

import matplotlib as mpl
from cycler import cycler
from matplotlib.figure import Figure

P = ParamSpec("P")
R = TypeVar("R")

# Okabe and Ito's palette, without the yellow, which is faint on white.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
GREY = "#666666"
WIDTH = 7.0  # inches
NARROW = 4.4  # at this width, the text can be read on a phone

_is_narrow = ContextVar("is_narrow", default=False)

_SETTINGS: Any = {
    "text.parse_math": False,  # a $ in a name is a dollar sign
    "text.usetex": False,
    "axes.formatter.use_mathtext": False,
    "axes.formatter.useoffset": False,
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": "medium",
    "font.size": 10,
    "legend.frameon": False,
    "legend.fontsize": "small",
    "svg.fonttype": "none",  # text stays text, and a browser finds the glyphs that our font lacks
    "svg.hashsalt": "yearclass",  # the same figure gives the same file
}


@contextmanager
def _style() -> Iterator[None]:
    with mpl.rc_context(_SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


class Chart(Figure):
    """A figure that needs no pyplot, keeps its style when it is drawn, and shows itself in Jupyter."""

    def draw(self, renderer: Any) -> None:
        with _style():
            super().draw(renderer)

    def savefig(self, *args: Any, **kwargs: Any) -> None:
        with _style():
            super().savefig(*args, **kwargs)

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=90, metadata={"Software": None})
        return image.getvalue()


def styled(function: Callable[P, R]) -> Callable[P, R]:
    """For any function that makes a figure."""

    @functools.wraps(function)
    def within_style(*args: P.args, **kwargs: P.kwargs) -> R:
        with _style():
            return function(*args, **kwargs)

    return within_style


@contextmanager
def narrow() -> Iterator[None]:
    """In this block, `panels` makes figures for a phone or half a page, with half as many columns.

    Panels that share axes by row or column are a matrix, and keep their places.
    """
    token = _is_narrow.set(True)
    try:
        yield
    finally:
        _is_narrow.reset(token)


def panels(count: int = 1, columns: int = 2, height: float = 3.0, **shared: Any) -> tuple[Chart, list[Any]]:
    """A figure with `count` axes in rows, each `height` inches tall."""
    is_matrix = any(how in ("row", "col") for how in (shared.get("sharex"), shared.get("sharey")))
    width = WIDTH
    if _is_narrow.get() and not is_matrix:
        width, columns = NARROW, -(-columns // 2)
        shared.pop("width_ratios", None)
    columns = max(1, min(columns, count))
    rows = -(-count // columns)
    figure = Chart(figsize=(width, height * rows + 0.3), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, **shared).ravel())
    for spare in range(count, len(axes)):
        axes[spare].remove()
        axes[spare - columns].tick_params(labelbottom=True)
    return figure, axes[:count]
