"""Figures of the data through the years, beside what the model expects."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from yearclass.observations import KINDS, kind_of
from yearclass.report.figures import marks
from yearclass.report.figures.plot import Panel, Plot, label_axis, wrapped
from yearclass.report.text import capitalised
from yearclass.style import COLOURS, GREY


def _series_of(rows: pd.DataFrame) -> pd.Series:
    """The name of each row's series."""
    area = rows["area"].map(lambda name: "" if name == "all" else f", area {name}")
    return (rows["fleet"] + " " + rows["data"] + area).map(lambda name: wrapped(name, 2.3))


def _colour_of(kind_in_words: str) -> str:
    kinds = list(dict.fromkeys(["catch", *KINDS]))
    return COLOURS[kinds.index(kind_of(kind_in_words.replace(" ", "_")).kind) % len(COLOURS)]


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


def _total_catch(ax: Axes, panel: Panel) -> None:
    catch = panel.rows.pivot(index="year", columns="fishery", values="catch")
    largest = catch.sum().nlargest(len(COLOURS) - 1).index
    bands = [(name, catch[name], colour) for name, colour in zip(largest, COLOURS, strict=False)]
    if others := len(catch.columns) - len(largest):
        bands.append((f"{others} more", catch.drop(columns=largest).sum(axis=1), GREY))
    edges, below = np.append(catch.index, catch.index[-1] + 1) - 0.5, np.zeros(len(catch))
    for name, own, colour in bands:
        ax.stairs(below + own.to_numpy(), edges, baseline=below, fill=True, color=colour, label=name)
        below = below + own.to_numpy()
    marks.years_axis(ax)
    label_axis(ax.yaxis, "Catch", marks.unit_of(panel, "unit"))


def _fits(ax: Axes, panel: Panel, label: str) -> None:
    for line in panel.lines:
        line = line._replace(rows=line.rows.iloc[np.argsort(marks.mid_years(line.rows), kind="stable")])
        years = marks.mid_years(line.rows)
        marks.curve(ax, line, years, label="model", crowd=len(panel.lines))
        if "removed" in line.rows and not np.allclose(line.rows["removed"], line.rows["estimate"]):
            ax.plot(years, line.rows["removed"], ":", color=line.colour, label="with unreported catch")
    _observations(ax, panel, marks.mid_years)
    marks.years_axis(ax)
    marks.from_zero(ax, panel, label)


def _observations(ax: Axes, panel: Panel, x_of: Callable[[pd.DataFrame], pd.Series]) -> None:
    """They are black, unless the fits were given different ones. Those that are not fitted are hollow."""
    shared = marks.same_data(panel)
    label = "observed" if shared or panel.rows["season"].nunique() == 1 else ""
    for number, line in enumerate(panel.lines):
        is_fitted = line.rows.get("fitted", pd.Series(True, line.rows.index))
        rows, others = line.rows[is_fitted], line.rows[~is_fitted]
        if "observed_lower" in rows:
            colour = GREY if len(panel.lines) == 1 else line.colour
            ax.vlines(x_of(rows), rows["observed_lower"], rows["observed_upper"], color=colour, lw=0.7, alpha=0.7)
        if number and shared:
            continue
        colour = "black" if shared else line.colour
        if len(rows):
            ax.plot(x_of(rows), rows["observed"], "o", color=colour, markersize=3.5, zorder=3, label=label)
        if len(others):
            ax.plot(x_of(others), others["observed"], "o", color=colour, mfc="none", ms=3.5, label="not fitted")
        if "last_year" in rows and (rows["last_year"] > rows["year"]).any():
            ax.hlines(rows["observed"], rows["year"], rows["last_year"], color=colour, linewidth=0.7)


def _age_at_length(ax: Axes, panel: Panel) -> None:
    marks.curves(ax, panel, "length", label="model")
    _observations(ax, panel, lambda rows: rows["length"])
    label_axis(ax.xaxis, "Length", marks.unit_of(panel, "length_unit"))
    marks.from_zero(ax, panel, "Mean age")


def _size_at_age(ax: Axes, panel: Panel) -> None:
    for line in panel.lines:
        by_age = line.rows.groupby("age", as_index=False)[["estimate", "lower", "upper"]].mean()
        marks.curve(ax, line._replace(rows=by_age), by_age["age"], label="model", crowd=len(panel.lines))
    _observations(ax, panel, lambda rows: rows["age"])
    label_axis(ax.xaxis, "Age as read", "years", whole=True)
    marks.from_zero(ax, panel, f"Mean {panel.rows['measure'].iloc[0]}")


def _at_age(ax: Axes, panel: Panel) -> None:
    _fits(ax, panel, "Numbers")
    marks.on_log_scale(ax, panel, "Numbers")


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
TOTAL_CATCH = Plot(
    "Total catch",
    "As recorded, by weight, with the largest fishery at the bottom.",
    _total_catch,
    ("fit", "unit"),
    (),
)
CATCH = Plot(
    "Catch",
    "A catch that is taken as exact lies on the line, unless the stock could not supply it.",
    lambda ax, panel: _fits(ax, panel, "Catch"),
    ("fleet", "area", "unit"),
    ("fit", "season"),
)
INDEX_FITS = Plot(
    "Index",
    "The bars show the error that the model allows each value, with any added variance.",
    lambda ax, panel: _fits(ax, panel, "Index"),
    ("fleet", "area", "unit"),
)
INDEX_RESIDUALS = Plot(
    "Index residuals",
    "Observed less expected, in SDs of the error. Long runs on one side of zero are a sign of misfit.",
    _residuals,
    ("fleet", "area"),
)
SEX_RATIO_FITS = Plot(
    "Sex ratio",
    "The share of females, in numbers.",
    lambda ax, panel: _fits(ax, panel, "Female share"),
    ("fleet", "area"),
)
DISCARD_FITS = Plot(
    "Discards",
    "What was thrown back, alive or dead. The bars show the error that the model allows each value.",
    lambda ax, panel: _fits(ax, panel, "Discards"),
    ("fleet", "data", "area", "sex", "unit"),
)
SIZE_AT_AGE_FITS = Plot(
    "Size at age",
    "A point is one year's mean. The line is the mean of what the model expects in those years.",
    _size_at_age,
    ("fleet", "data", "area", "sex", "unit"),
)
AGE_AT_LENGTH_FITS = Plot(
    "Age at length",
    "The mean age as read of the fish of each length, over all years. The bars show the error of the sample sizes.",
    _age_at_length,
    ("fleet", "data", "area", "sex", "length_unit"),
)
AGE_AT_LENGTH_BY_YEAR = Plot(
    "Age at length by year",
    "The mean age of each year's samples, and the mean expected of fish of their lengths.",
    lambda ax, panel: _fits(ax, panel, "Mean age"),
    ("fleet", "data", "area", "sex"),
)
AT_AGE_FITS = Plot(
    "Catch and indices at age",
    "Each number observed, and the one expected, on a log scale.",
    _at_age,
    ("fleet", "data", "area", "sex", "age", "unit"),
    height=lambda rows: 2.2,
)
OTHER_FITS = Plot(
    "Other data",
    "Each observation, and the value expected.",
    lambda ax, panel: _fits(ax, panel, capitalised(panel.rows["measure"].iloc[0])),
    ("fleet", "data", "area", "sex", "unit"),
)
