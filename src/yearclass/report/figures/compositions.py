"""Figures of length and age samples."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from yearclass.report.figures import marks
from yearclass.report.figures.plot import Panel, Plot, label_axis

_SERIES = ("fleet", "data", "area", "sex", "bin_unit", "bin_labels")
_OBSERVED = "#BBBBBB"


def _samples(rows: pd.DataFrame) -> Any:
    return rows.groupby(["year", "last_year", marks.mid_years(rows), "season", "replicate"])


def _by_year(ax: Axes, panel: Panel) -> None:
    """The samples are stacked on one pair of axes, the first at the top, all on one scale."""
    pitch = float(f"{1.1 * max(panel.rows[['observed', 'estimate']].max().max(), 0.001):.2g}")
    floors = {span: -number * pitch for number, (span, _) in enumerate(_samples(panel.rows))}
    for own, look in _observations(panel):
        for span, rows in _samples(own):
            _bars(ax, rows, floors[span], look)
    for line in panel.lines:
        for span, rows in _samples(line.rows):
            ax.plot(
                rows["bin"], floors[span] + rows["estimate"], **marks.look(line), lw=1.2, label=line.label or "model"
            )
    ax.set_yticks(list(floors.values()), [_sample_name(first, last, season) for first, last, _, season, _ in floors])
    ax.set_ylim(min(floors.values()), pitch)
    ax.set_ylabel(f"Proportion (rows are {pitch:g} apart)")
    _bins_axis(ax.xaxis, panel)


def _sample_name(first: int, last: int, season: str) -> str:
    years = str(first) if first == last else f"{first}–{last}"
    return years if season == "all" else f"{years} s{season}"


def _average(ax: Axes, panel: Panel) -> None:
    for rows, look in _observations(panel):
        _bars(ax, rows, 0.0, look)
    marks.curves(ax, panel, "bin", label="model")
    _bins_axis(ax.xaxis, panel)
    marks.from_zero(ax, panel, "Mean proportion")


def _bubbles(ax: Axes, panel: Panel) -> None:
    rows = panel.rows
    marks.bubbles(ax, marks.mid_years(rows), rows["bin"], rows["estimate"], "2 SDs more than expected", "2 SDs fewer")
    label_axis(ax.xaxis, "Year (approximate residuals)" if rows["approximate"].any() else "Year", whole=True)
    _bins_axis(ax.yaxis, panel)


def _observations(panel: Panel) -> list[tuple[pd.DataFrame, dict[str, Any]]]:
    """Grey, unless the fits were given different ones."""
    if marks.same_data(panel):
        return [(panel.lines[0].rows, {"color": _OBSERVED})]
    return [(line.rows, {"color": line.colour, "alpha": 0.25}) for line in panel.lines]


def _bars(ax: Axes, rows: pd.DataFrame, floor: float, look: dict[str, Any]) -> None:
    bins = rows["bin"].to_numpy()
    middles = (bins[:-1] + bins[1:]) / 2
    ends = (2 * bins[0] - middles[0], 2 * bins[-1] - middles[-1]) if len(middles) else (bins[0] - 0.5, bins[0] + 0.5)
    edges = [ends[0], *middles, ends[1]]
    heights = floor + np.append(rows["observed"], 0)
    ax.fill_between(edges, floor, heights, step="post", linewidth=0.4, label="observed", **look)


def _bins_axis(axis: Any, panel: Panel) -> None:
    measure = panel.rows["measure"].iloc[0]
    end = {"lower": ", lower end", "upper": ", upper end"}.get(panel.rows["bin_labels"].iloc[0], "")
    label_axis(axis, f"{measure.capitalize()}{end}", marks.unit_of(panel, "bin_unit"), whole=measure == "age", ticks=7)


AVERAGE_COMPOSITIONS = Plot(
    "Composition, averaged over years",
    "Samples are weighted by their size where the likelihood has one. The end bins hold all that lies beyond them.",
    _average,
    _SERIES,
)
COMPOSITION_FITS = Plot(
    "Composition by year",
    "One row a sample. Any season follows its year, as in 1998 s2.",
    _by_year,
    _SERIES,
    height=lambda rows: max(2.6, 0.7 + 0.3 * _samples(rows).ngroups),
    most_years=16,
)
COMPOSITION_RESIDUALS = Plot(
    "Composition residuals",
    f"Pearson residuals, in proportion to the bubbles' areas up to {marks.LARGEST_BUBBLE} SDs. They are marked "
    "approximate where a multinomial stands in for the likelihood.",
    _bubbles,
    ("fit", *_SERIES),
    (),
    lambda rows: 3.3,
)
