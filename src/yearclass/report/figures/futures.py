"""Fan charts of a projection, and the trade-offs of a closed-loop evaluation."""

import textwrap
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.ticker import MaxNLocator, PercentFormatter

from yearclass.closed_loop.run import ClosedLoopResult
from yearclass.inference import summaries
from yearclass.inference.mixture import Assessed
from yearclass.projection.results import Quantiles
from yearclass.projection.run import ProjectionResult
from yearclass.report.meanings import reference, shared_units
from yearclass.style import COLOURS, GREY, Chart, panels, styled

_MOST_ROWS = 40


@styled
def fan_charts(projection: ProjectionResult, title: str) -> Chart:
    fit, criteria, interval = projection.fit, projection.options.criteria, projection.options.interval
    units, results = shared_units(fit), projection.policies[:_MOST_ROWS]
    titles = {"depletion": "SSB / K", "catch": f"Catch ({units['biomass']})"}
    titles |= {"f": f"F ({units['f']})"} if "f" in units else {"f_over_f_msy": "F / FMSY"}
    figure, axes = panels(3 * max(len(results), 1), 3, 1.45, sharex=True, sharey="col")
    figure.set_figheight(figure.get_figheight() + 0.7)
    past = {name: _past(fit, name, interval) for name in titles}
    f_msy = projection.reference_points["f_msy"]["median"] if "f" in units else 1
    for row, result in enumerate(results):
        for axis, (name, before) in zip(axes[3 * row :], past.items(), strict=False):
            if fit.kind != "mode":
                axis.fill_between(before["year"], before["lower"], before["upper"], color=GREY, alpha=0.2, linewidth=0)
            axis.plot(before["year"], before["estimate"], color=GREY, linewidth=1)
            _fan(axis, criteria.years[0], result.series[name], interval, COLOURS[0])
            axis.set_title("" if row else titles[name])
        axes[3 * row].set_ylabel(textwrap.fill(result.label, 18, max_lines=3), fontsize="small")
        if not criteria.limit.of_msy:
            axes[3 * row].axhline(criteria.limit.times, color=COLOURS[1], linewidth=0.8, linestyle="--")
        axes[3 * row + 2].axhline(f_msy, color=GREY, linewidth=0.8, linestyle=":")
    _from_zero(axes)
    key = [f"Median, with 50% and {100 * interval:g}% intervals."]
    if not criteria.limit.of_msy:
        key.append("Dashed: the limit.")
    key.append(f"Dotted: median {_name_of_f_msy(projection)}.")
    if len(projection.policies) > _MOST_ROWS:
        key.append(f"The first {_MOST_ROWS} policies.")
    _caption(figure, title, " ".join(key))
    return figure


@styled
def trade_offs(performance: ClosedLoopResult, title: str) -> Chart:
    criteria, interval = performance.options.criteria, performance.options.interval
    labels = list(performance.pooled)[:_MOST_ROWS]
    catch = f"Catch ({performance.biomass_unit})"
    ratios = {"height_ratios": [2.0] + [1.0] * len(labels)}
    figure, axes = panels(2 + 2 * len(labels), 2, 1.3, gridspec_kw=ratios)
    figure.set_figheight(figure.get_figheight() + 2.6)
    against = {"p_below_limit": f"Risk: ever under {criteria.limit}", "catch_variation": "Yearly change in catch"}
    for row, label in enumerate(labels):
        found = performance.measures(performance.pooled[label])
        series = performance.series(label)
        colour = COLOURS[row % len(COLOURS)]
        marker = "osD^v"[row % 5]
        name = textwrap.fill(label, 18, max_lines=3)
        for axis, measure in zip(axes, against, strict=False):
            x, y = found["mean_catch"], found[measure]
            axis.errorbar(x.value, y.value, 2 * y.mcse, 2 * x.mcse, marker, color=colour)[0].set_clip_on(False)
        left, right = axes[2 + 2 * row : 4 + 2 * row]
        for axis, quantity, first in ((left, "depletion", axes[2]), (right, "catch", axes[3])):
            _fan(axis, criteria.years[0], series[quantity], interval, colour)
            if row:
                axis.sharey(first)
                axis.autoscale()
        left.set_ylabel(name, fontsize="small")
        left.plot(0.04, 0.92, marker, color=colour, transform=left.transAxes)  # the key to the panels above
        if not criteria.limit.of_msy:
            left.axhline(criteria.limit.times, color=GREY, linewidth=0.8, linestyle="--")
    for axis, heading in zip(axes, [*against.values(), "SSB / K", catch], strict=False):
        axis.set_title(heading)
    for axis in axes[:2]:
        axis.set_xlabel(f"Mean {catch[0].lower()}{catch[1:]}")
        axis.yaxis.set_major_formatter(PercentFormatter(1))
        axis.set_ylim(top=max(1.1 * axis.get_ylim()[1], 0.05))
    _from_zero(axes)
    key = f"Bars: two Monte Carlo errors. Fans: median, with 50% and {100 * interval:g}% intervals."
    _caption(figure, title, key if criteria.limit.of_msy else f"{key} Dashed: the limit.")
    return figure


def _past(fit: Assessed, name: str, interval: float) -> pd.DataFrame:
    if name == "depletion":
        return summaries.series(fit, "depletion_series", interval)
    if name == "catch":
        recorded = fit.lead.recorded_catch
        return pd.DataFrame(dict.fromkeys(("estimate", "lower", "upper"), recorded)).reset_index(names="year")
    last_year = fit.lead.problem.last_year
    rows = summaries.series(fit, name, interval)
    return rows[rows["year"] <= last_year] if "year" in rows else rows.assign(year=last_year)


def _name_of_f_msy(projection: ProjectionResult) -> str:
    name = reference(projection.fit).replace("MSY", "FMSY")
    if projection.msy_capped > 0.5:
        name += " (capped)"
    return (
        name
        if len(projection.fit.lead.problem.axes.area) == 1
        else f"{name}, with the areas weighted as at equilibrium"
    )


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
    figure.suptitle(textwrap.fill(title, 85, max_lines=6), fontsize="medium")
    figure.supxlabel(textwrap.fill(key, 110), fontsize="small", color=GREY)
