"""Figures by year and age."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes

from yearclass.report.figures import marks
from yearclass.report.figures.plot import Panel, Plot, label_axis

_MOST_NAMED = 8  # ages, in a legend
_LEAST_SHOWN = 1e-6  # of the largest number
_PANELS = ("fit", "area", "sex")


def _line_for_each_age(ax: Axes, panel: Panel) -> None:
    by_age = panel.rows.pivot(index="year", columns="age", values="estimate")
    named = by_age.columns[:: -(-by_age.shape[1] // _MOST_NAMED)]
    colours = colormaps["viridis"](np.linspace(0.9, 0, by_age.shape[1]))
    for age, colour in zip(by_age, colours, strict=True):
        ax.plot(by_age[age], color=colour, linewidth=1.2, label=f"age {age}" if age in named else "")
    marks.years_axis(ax)


def _f_at_age(ax: Axes, panel: Panel) -> None:
    _line_for_each_age(ax, panel)
    marks.from_zero(ax, panel, "F")


def _numbers(ax: Axes, panel: Panel) -> None:
    _line_for_each_age(ax, panel._replace(rows=panel.rows[panel.rows["estimate"] > 0]))
    marks.on_log_scale(ax, panel, "Numbers")
    ax.set_ylim(bottom=max(ax.get_ylim()[0], _LEAST_SHOWN * ax.get_ylim()[1]))


def _residuals(ax: Axes, panel: Panel) -> None:
    rows = panel.rows
    marks.bubbles(ax, marks.mid_years(rows), rows["age"], rows["estimate"], "2 SDs more than expected", "2 SDs fewer")
    _axes(ax)


def _process_error(ax: Axes, panel: Panel) -> None:
    rows = panel.rows
    size = float(f"{2 * np.sqrt((rows['estimate'] ** 2).mean()):.1g}")
    marks.bubbles(ax, rows["year"], rows["age"], 2 * rows["estimate"] / size, f"+{size:g}", f"-{size:g}")
    _axes(ax)


def _axes(ax: Axes) -> None:
    marks.years_axis(ax)
    label_axis(ax.yaxis, "Age", "years", whole=True, ticks=7)


F_AT_AGE = Plot("F at age", "All that fishing kills. Darker lines are older fish.", _f_at_age, (*_PANELS, "unit"), ())
NUMBERS_AT_AGE = Plot(
    "Numbers at age",
    "As each year opens, on a log scale. A strong year class peaks a year later on each darker line.",
    _numbers,
    (*_PANELS, "unit"),
    (),
)
PROCESS_ERROR = Plot(
    "Process error",
    "Log numbers less log survivors. A patch of one sign suggests that M, migration or the recorded catch changed.",
    _process_error,
    _PANELS,
    (),
)
AT_AGE_RESIDUALS = Plot(
    "Residuals at age",
    "On the log scale. Process error and a changing F at age shrink them: see the one-step-ahead residuals.",
    _residuals,
    ("fit", "fleet", "data", "area", "sex"),
    (),
)
