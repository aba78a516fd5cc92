"""Figures and tables in the form that the page's template takes."""

import base64
import io
import numbers
import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.backends.backend_svg import FigureCanvasSVG
from PIL import Image

from yearclass.report.checks.result import CheckResult
from yearclass.report.figures.plot import Panel, Plot, wrapped
from yearclass.report.text import number
from yearclass.style import Chart, narrow, styled

CONTROL = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f\ufffe\uffff]")  # neither XML nor HTML can hold these
_SMALL_PANELS = 4  # in one picture
_MANY_MARKS = 250  # beyond this, marks are smaller as pixels than as shapes
_LONG = 1600  # pixels
_TALL = 8.5  # inches
_PIXELS = 96  # to the inch, in CSS
_PATH = re.compile(r'<path d="[^"]*"')
_PIXELS_WITHIN = re.compile(r'(<image xlink:href="data:image/png;base64,)([^"]*)')
_NUMERIC = re.compile(r"((under |over )?-?\d[-+\d,.e%() tof]*|fixed)?")


class Picture(NamedTuple):
    title: str
    caption: str
    alt: str
    source: str  # a data: address
    width: int
    height: int
    wide: "Picture | None" = None  # the same, for a large screen or paper

    @property
    def is_long(self) -> bool:
        """Whether it would take a reader several screens to pass."""
        return (self.wide or self).height > _LONG


class TextTable(NamedTuple):
    """A table as text."""

    head: list[str]
    numeric: list[bool]
    rows: list[list[str]]
    hidden: int  # further rows


@styled
def picture(chart: Chart, title: str, caption: str, alt: str) -> Picture:
    for ax in chart.axes:
        for marks in ax.collections:
            if np.size(marks.get_offsets()) / 2 > _MANY_MARKS:
                marks.set_rasterized(True)
    text = io.StringIO()
    chart.set_dpi(190)
    # `savefig` would draw it twice.
    FigureCanvasSVG(chart).print_svg(text, metadata=dict.fromkeys(("Date", "Creator", "Format", "Type")))
    drawing = _PIXELS_WITHIN.sub(_fewer_colours, _PATH.sub(_shortened, text.getvalue()))
    encoded = base64.b64encode(CONTROL.sub(" ", drawing).encode()).decode()
    width, height = (round(_PIXELS * inches) for inches in chart.get_size_inches())
    return Picture(title, caption, alt, f"data:image/svg+xml;base64,{encoded}", width, height)


def pictures(plot: Plot, table: pd.DataFrame, fits: Sequence[str] = ()) -> Iterator[Picture]:
    """One for each panel, so that the page can arrange them to suit the screen."""
    every = [] if table.empty else plot.split(table, fits)
    step = _SMALL_PANELS if plot.small else 1
    for first in range(0, len(every), step):
        shown = every[first : first + step]
        with narrow():
            chart = plot.chart(shown)
        alt = " ".join([f"{plot.title}.", *filter(None, map(_described, shown)), plot.caption])
        yield picture(chart, plot.title, "" if first else plot.caption, alt)


def of_check(check: CheckResult, alt: str) -> Picture | None:
    """A check's panels are one figure. Where a single column of them would be too tall, a wide one is added."""
    with narrow():
        chart = check.figure()
    if chart is None:
        return None
    _rewrap(chart)
    wide = check.figure() if chart.get_figheight() > _TALL else None
    return picture(chart, "", "", alt)._replace(wide=picture(wide, "", "", alt) if wide else None)


def grid(table: pd.DataFrame, most: int | None = None) -> TextTable:
    count, table = len(table), table.iloc[:most]
    columns = [[_cell(cell, str(name)) for cell in cells] for name, cells in table.items()]
    numeric = [all(_NUMERIC.fullmatch(cell) for cell in cells) for cells in columns]
    rows = [list(row) for row in zip(*columns, strict=True)]
    return TextTable(list(map(str, table.columns)), numeric, rows, count - len(rows))


def _shortened(path: re.Match) -> str:
    """A hundredth of a point is exact enough, and halves the file."""
    return re.sub(r"(\.\d\d)\d+| \n", r"\1", path[0])


def _fewer_colours(image: re.Match) -> str:
    """A palette takes a quarter of the room."""
    smaller = io.BytesIO()
    Image.open(io.BytesIO(base64.b64decode(image[2]))).quantize(128, Image.Quantize.FASTOCTREE).save(smaller, "png")
    return image[1] + base64.b64encode(smaller.getvalue()).decode()


@styled
def _rewrap(chart: Chart) -> None:
    """A check's labels were written for a wider figure."""
    width = chart.get_figwidth()
    texts = [(text, width) for text in chart.texts]
    for ax in chart.axes:
        grid = ax.get_gridspec()
        room = width / (grid.ncols if grid else 1)
        texts += [(ax.title, room - 0.2), (ax.xaxis.label, min(room, 2.9))]
    for text, inches in texts:
        text.set_text(wrapped(text.get_text(), inches))
    for legend in list(chart.legends):
        if legend.get_window_extent().width > chart.bbox.width:
            labels = [wrapped(text.get_text(), width - 0.7) for text in legend.get_texts()]
            legend.remove()
            chart.legend(filter(None, legend.legend_handles), labels, loc="outside lower center")
            chart.set_figheight(chart.get_figheight() + 0.2 * len(labels))


def _cell(value: Any, column: str) -> str:
    if isinstance(value, list | tuple):
        return ", ".join(map(str, value))
    if pd.isna(value):
        return ""
    if pd.api.types.is_bool(value):
        return "yes" if value else "no"
    if isinstance(value, numbers.Real):
        return f"{value:g}" if column.endswith("year") else number(float(value))
    return str(value)


def _described(panel: Panel) -> str:
    """For those who cannot see it: the panel's name, and where a single history starts and ends."""
    rows, words = panel.rows, [f"{panel.title}."] if panel.title else []
    if {"year", "estimate"} <= set(rows) and rows["year"].notna().all() and rows["year"].is_unique:
        ends = [f"{number(row['estimate'])} in {row['year']}" for row in (rows.iloc[0], rows.iloc[-1])]
        words.append(f"The estimate goes from {ends[0]} to {ends[1]}.")
    return " ".join(words)
