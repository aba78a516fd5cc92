"""Fan charts of a projection, and the trade-offs of a closed-loop evaluation."""

import textwrap
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from yearclass.advice.decision import Projection, Quantiles
from yearclass.inference import summaries
from yearclass.style import COLOURS, GREY, Chart, panels, styled

_PAST = {"depletion": "depletion_series", "catch": "catch", "f": "f"}
_MOST_ROWS = 40


@styled
def fan_charts(projection: Projection) -> Chart:
    fit, criteria, interval = projection.fit, projection.criteria, projection.settings["interval"]
    spec, results = fit.description.spec, projection.results[:_MOST_ROWS]
    figure, axes = panels(3 * max(len(results), 1), 3, 1.45, sharex=True, sharey="col")
    figure.set_figheight(figure.get_figheight() + 0.7)
    titles = {"depletion": "SSB / K", "catch": f"Catch ({spec.units.biomass})", "f": f"F ({spec.equation.unit})"}
    past = {name: summaries.series(fit, variable, interval) for name, variable in _PAST.items()}
    recorded = fit.problem.data["catch"].sum(axis=(1, 2, 3, 4))
    past["catch"] = past["catch"].assign(estimate=recorded, lower=recorded, upper=recorded)
    for row, result in enumerate(results):
        for axis, (name, before) in zip(axes[3 * row :], past.items(), strict=False):
            if fit.kind == "posterior":
                axis.fill_between(before["year"], before["lower"], before["upper"], color=GREY, alpha=0.2, linewidth=0)
            axis.plot(before["year"], before["estimate"], color=GREY, linewidth=1)
            _fan(axis, criteria.years[0], result.series[name], interval, COLOURS[0])
            axis.set_title("" if row else titles[name])
        axes[3 * row].set_ylabel(textwrap.fill(result.label, 18, max_lines=3), fontsize="small")
        if not criteria.limit.of_msy:
            axes[3 * row].axhline(criteria.limit.times, color=COLOURS[1], linewidth=0.8, linestyle="--")
        axes[3 * row + 2].axhline(projection.references["f_msy"]["median"], color=GREY, linewidth=0.8, linestyle=":")
    _from_zero(axes)
    lines = "Dashed: the limit. " * (not criteria.limit.of_msy) + "Dotted: median FMSY."
    shown = f" The first {_MOST_ROWS} policies." * (len(projection.results) > _MOST_ROWS)
    _caption(figure, projection.title, f"Median, with 50% and {100 * interval:g}% intervals. {lines}{shown}")
    return figure


def _fan(axis: Any, first: int, found: Quantiles, interval: float, colour: str) -> None:
    years = first + np.arange(len(found["median"]))
    for width in (interval, 0.5):
        low, high = (found[key] for key in summaries.tails(width))
        if len(years) > 1:
            axis.fill_between(years, low, high, color=colour, alpha=0.22, linewidth=0)
        else:
            axis.vlines(years, low, high, color=colour, alpha=0.3, linewidth=3)
    axis.plot(years, found["median"], color=colour, linewidth=1.4, marker="." if len(years) == 1 else "")
    axis.xaxis.set_major_locator(MaxNLocator(4, integer=True, steps=[1, 2, 5, 10]))


def _from_zero(axes: list[Any]) -> None:
    for axis in axes:
        axis.set_ylim(bottom=0)
        axis.tick_params(labelsize="small")


def _caption(figure: Chart, title: str, key: str) -> None:
    figure.suptitle(textwrap.fill(title, 85, max_lines=3), fontsize="medium")
    figure.supxlabel(textwrap.fill(key, 110), fontsize="small", color=GREY)
