"""Marks that several figures share."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator

from yearclass.report.figures.plot import Line, Panel, label_axis
from yearclass.style import COLOURS, GREY

LARGEST_BUBBLE = 4  # in SDs: it grows no further


def curves(ax: Axes, panel: Panel, x: str, *, label: str = "") -> None:
    """Each line with its band. `label` names a line that has no name of its own."""
    foremost = ensembles(panel) or panel.lines
    for line in panel.lines:
        if any(line is one for one in foremost):
            curve(ax, line, line.rows[x], label=label, crowd=len(foremost))
        else:
            ax.plot(line.rows[x], line.rows["estimate"], **look(line), linewidth=0.9, zorder=1.5, label=line.label)


def ensembles(panel: Panel) -> list[Line]:
    """Where there is one, it alone has a band and a reference level, and other fits are thin lines."""
    return [line for line in panel.lines if line.is_ensemble]


def curve(ax: Axes, line: Line, x: pd.Series, *, label: str = "", crowd: int = 1) -> None:
    marker = "_" if len(x) == 1 else ""
    ax.plot(x, line.rows["estimate"], marker=marker, ms=14, **look(line), label=line.label or label)
    shade(
        ax,
        x,
        line.rows["lower"],
        line.rows["upper"],
        line.colour,
        (0.14 if line.is_ensemble else 0.25) / np.sqrt(crowd),
    )


def shade(ax: Axes, x: Any, lower: pd.Series, upper: pd.Series, colour: str, alpha: float, label: str = "") -> None:
    if lower.notna().any():
        ax.fill_between(x, lower, upper, color=colour, alpha=alpha, linewidth=0, label=label)


def points(ax: Axes, panel: Panel) -> None:
    """Yearly estimates about zero, with bars. Several fits stand side by side."""
    ax.axhline(0, color=GREY, linewidth=0.8)
    for number, line in enumerate(panel.lines):
        x = mid_years(line.rows) + 0.6 * ((number + 0.5) / len(panel.lines) - 0.5)
        ax.vlines(x, line.rows["lower"], line.rows["upper"], color=line.colour, linewidth=1, alpha=0.6)
        ax.plot(x, line.rows["estimate"], "o", color=line.colour, markersize=3.5, label=line.label)
    years_axis(ax)


def bubbles(ax: Axes, years: pd.Series, bins: pd.Series, sds: pd.Series, above: str, below: str) -> None:
    """`above` and `below` name those of 2 SDs."""
    # In points: the largest bubble is a little wider than the room for one.
    steps = [np.ptp(x) / np.diff(np.unique(x)).min() + 1 if x.nunique() > 1 else 1 for x in (years, bins)]
    area = np.clip(1.7 * min(230 / steps[0], 190 / steps[1]), 6, 18) ** 2 / LARGEST_BUBBLE
    for side, fill, edge, label in ((sds >= 0, COLOURS[0], COLOURS[0], above), (sds < 0, "none", COLOURS[1], below)):
        sizes = area * sds[side].abs().clip(upper=LARGEST_BUBBLE)
        ax.scatter(years[side], bins[side], sizes, facecolors=fill, edgecolors=edge, linewidths=0.6, alpha=0.8)
        ax.plot([], [], "o", markerfacecolor=fill, color=edge, markersize=np.sqrt(2 * area), label=label)


def reference(ax: Axes, panel: Panel, column: str, label: str, *, upright: bool = False, dashes: str = "--") -> None:
    """A level for each fit, in its colour, with one entry in the legend."""
    draw = ax.axvline if upright else ax.axhline
    for line in ensembles(panel) or panel.lines:
        colour, levels = line.colour if len(panel.lines) > 1 else GREY, line.rows[column]
        if levels.nunique() > 1:
            ax.plot(line.rows["year"], levels, color=colour, linestyle=dashes, linewidth=1)
        else:
            draw(levels.iloc[0], color=colour, linestyle=dashes, linewidth=1)
    ax.plot([], [], color=GREY, linestyle=dashes, linewidth=1, label=at_msy(panel, label))


def same_data(panel: Panel) -> bool:
    """Whether every fit in the panel was given the same observations."""
    columns = [column for column in ("year", "bin", "observed") if column in panel.rows]
    first = panel.lines[0].rows[columns].to_numpy()
    return all(np.array_equal(line.rows[columns].to_numpy(), first) for line in panel.lines)


def at_msy(panel: Panel, text: str) -> str:
    """The text, naming any proxy that stands in for MSY, or the cap if most draws rest on that."""
    if "MSY" in text and (panel.rows["at_cap"] > 0.5).any():
        text += " (capped)"
    names = dict.fromkeys(" or ".join(panel.rows["reference"].unique()).split(" or "))
    if "MSY" not in names:
        text = text.replace("F at MSY", "MSY")
    return text.replace("MSY", " or ".join(names))


def look(line: Line) -> dict[str, Any]:
    return {"color": line.colour, "linestyle": line.dashes}


def mid_years(rows: pd.DataFrame) -> pd.Series:
    """A sample that pools several years stands at their middle, and one of a season at its `time`."""
    middle = (rows["year"] + rows.get("last_year", rows["year"])) / 2
    return rows["time"].fillna(middle) if "time" in rows else middle


def years_axis(ax: Axes) -> None:
    label_axis(ax.xaxis, "Year", whole=True, ticks=6)


def from_zero(ax: Axes, panel: Panel, text: str) -> None:
    """The y axis, with the table's unit. A band that runs far beyond the estimates is cut, so that they can be seen."""
    label_axis(ax.yaxis, text, unit_of(panel, "unit"))
    shown = [column for column in ("estimate", "observed", "ssb_msy", "f_msy", "removed") if column in panel.rows]
    highest = panel.rows[shown].max().max()
    ax.set_ylim(0, np.clip(ax.get_ylim()[1], 1.05 * highest, 8 * highest) if highest > 0 else 1)


def on_log_scale(ax: Axes, panel: Panel, text: str) -> None:
    """The y axis, with the table's unit."""
    label_axis(ax.yaxis, text, unit_of(panel, "unit"))
    ax.autoscale(axis="y")
    ax.set_yscale("log")
    ax.yaxis.set_major_locator(LogLocator(subs=(1,) if np.ptp(np.log10(ax.get_ylim())) > 2 else (1, 2, 5)))
    ax.yaxis.set_major_formatter(lambda x, _: f"{x:,.10g}")
    ax.minorticks_off()


def unit_of(panel: Panel, column: str) -> str:
    return panel.rows[column].iloc[0] if column in panel.rows else ""
