"""The one look of every figure: colour-blind-safe, and with users' text shown as it is."""

import functools
import io
import warnings
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

import matplotlib as mpl
from cycler import cycler
from matplotlib.figure import Figure

P, R = ParamSpec("P"), TypeVar("R")

# Okabe and Ito's palette, without the yellow, which is faint on white.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
GREY = "#666666"
WIDTH = 7.0  # inches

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
}


class Chart(Figure):
    """A figure that needs no pyplot, keeps its style when it is drawn, and shows itself in Jupyter."""

    def draw(self, renderer: Any) -> None:
        with mpl.rc_context(_SETTINGS), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")
            super().draw(renderer)

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=90, metadata={"Software": None})
        return image.getvalue()


def styled(function: Callable[P, R]) -> Callable[P, R]:
    """For any function that makes a figure."""

    @functools.wraps(function)
    def within_style(*args: P.args, **kwargs: P.kwargs) -> R:
        with mpl.rc_context(_SETTINGS):
            return function(*args, **kwargs)

    return within_style


def panels(count: int = 1, columns: int = 2, height: float = 3.0, **shared: Any) -> tuple[Chart, list[Any]]:
    """A figure with `count` axes in rows, each `height` inches tall."""
    columns = max(1, min(columns, count))
    rows = -(-count // columns)
    figure = Chart(figsize=(WIDTH, height * rows + 0.3), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, **shared).ravel())
    for spare in range(count, len(axes)):
        axes[spare].remove()
        axes[spare - columns].tick_params(labelbottom=True)
    return figure, axes[:count]
