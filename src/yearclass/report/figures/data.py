"""Figures of the data through the years, beside what the model expects."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from yearclass.observations import KINDS
from yearclass.report.figures import marks
from yearclass.report.figures.plot import Panel, Plot, label_axis, wrapped
from yearclass.report.text import capitalised
from yearclass.style import COLOURS, GREY


def _series_of(rows: pd.DataFrame) -> pd.Series:
    """The name of each row's series."""
    area = rows["area"].map(lambda name: "" if name == "all" else f", area {name}")
    return (rows["fleet"] + " " + rows["data"] + area).map(lambda name: wrapped(name, 2.3))


def _colour_of(kind_in_words: str) -> str:
    kinds = [kind.replace("_", " ") for kind in dict.fromkeys(["catch", *KINDS])]
    return COLOURS[kinds.index(kind_in_words) % len(COLOURS)]


def _coverage_height(rows: pd.DataFrame) -> float:
    names = _series_of(rows).unique()
    return 0.8 + len(names) * (0.14 + 0.14 * max(name.count("\n") + 1 for name in names))


def _coverage(ax: Axes, panel: Panel) -> None:
    rows = panel.rows.drop_duplicates(["fleet", "data", "area", "year", "last_year"])
    groups = list(rows.groupby(_series_of(rows), sort=False))
    for height, (_, own) in enumerate(groups):
        spans = list(zip(own["year"] - 0.4, own["last_year"] - own["year"] + 0.8, strict=True))
        ax.broken_barh(spans, (height - 0.3, 0.6), color=_colour_of(own["data"].iloc[0]), linewidth=0)
    ax.set_yticks(range(len(groups)), [name for name, _ in groups], fontsize="small")
    ax.set_ylim(len(groups) - 0.4, -0.6)
    label_axis(ax.xaxis, "Year", whole=True, ticks=4)


def _fits(ax: Axes, panel: Panel, label: str) -> None:
    """Observations are black, unless the fits were given different ones."""
    shared = marks.same_data(panel)
    for number, line in enumerate(panel.lines):
        rows, years = line.rows, marks.mid_years(line.rows)
        marks.curve(ax, line, years, label="model", crowd=len(panel.lines))
        if "observed_lower" in rows:
            colour = GREY if len(panel.lines) == 1 else line.colour
            ax.vlines(years, rows["observed_lower"], rows["observed_upper"], color=colour, linewidth=0.7, alpha=0.7)
        if number == 0 or not shared:
            colour = "black" if shared else line.colour
            ax.plot(years, rows["observed"], "o", color=colour, markersize=3.5, zorder=3, label="observed")
            if "last_year" in rows and (rows["last_year"] > rows["year"]).any():
                ax.hlines(rows["observed"], rows["year"], rows["last_year"], color=colour, linewidth=0.7)
        if "removed" in rows and not np.allclose(rows["removed"], rows["estimate"]):
            ax.plot(years, rows["removed"], ":", color=line.colour, label="with unreported catch")
    marks.years_axis(ax)
    marks.from_zero(ax, panel, label)


def _residuals(ax: Axes, panel: Panel) -> None:
    marks.points(ax, panel)
    label_axis(ax.yaxis, "Residual", "SDs")


COVERAGE = Plot(
    "Data by year",
    "A block is a catch, an index value or a sample. A long block pools several years.",
    _coverage,
    ("fit",),
    (),
    _coverage_height,
)
CATCH = Plot(
    "Catch",
    "A catch that is taken as exact lies on the line, unless the stock could not supply it.",
    lambda ax, panel: _fits(ax, panel, "Catch"),
    ("fleet", "area", "unit"),
)
INDEX_FITS = Plot(
    "Index",
    "The bars show the error that the model allows each value, with any added variance.",
    lambda ax, panel: _fits(ax, panel, "Index"),
    ("fleet", "area", "unit"),
)
INDEX_RESIDUALS = Plot(
    "Index residuals",
    "The log of observed over expected, in SDs. Long runs on one side of zero are a sign of misfit.",
    _residuals,
    ("fleet", "area"),
)
SEX_RATIO_FITS = Plot(
    "Sex ratio",
    "The share of females, in numbers.",
    lambda ax, panel: _fits(ax, panel, "Female share"),
    ("fleet", "area"),
)
OTHER_FITS = Plot(
    "Other data",
    "Each observation, and the value expected.",
    lambda ax, panel: _fits(ax, panel, capitalised(panel.rows["data"].iloc[0])),
    ("fleet", "data", "area", "sex", "unit"),
)
