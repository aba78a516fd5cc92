"""The `profile` check, for a reader."""

import numpy as np

from yearclass.checks.profile import CONFLICT, Profile
from yearclass.errors import joined
from yearclass.inference.result import FitResult
from yearclass.model.posterior import NOT_DATA
from yearclass.modelfile.overrides import split_name
from yearclass.report.meanings import meaning
from yearclass.report.text import number, with_unit
from yearclass.style import COLOURS, GREY, Chart, panels


def message(finding: Profile, fit: FitResult) -> str:
    table, values = finding.table, finding.values
    if "shown" not in values:
        converged = table["converged"].sum()
        return f"Only {converged} of {len(table)} refits along {values['parameter']} converged, too few for a profile."
    text = _reading(finding)
    if failed := len(values["not_converged"]):
        text += f" {failed} of {len(table)} refits did not converge, and are left out."
    return text


def _reading(finding: Profile) -> str:
    values = finding.values
    name, best = values["shown"], number(values["best"])
    if finding.verdict is None:
        if informed := [part for part in finding.parts if part not in NOT_DATA]:
            return (
                f"Only {informed[0]} changes with {name}, so nothing can disagree. {_of_interval(*values['interval'])}"
            )
        return f"No source of data changes with {name}, so none can disagree on it. Profile another parameter."
    if finding.verdict == "fail":
        return f"At {name} = {best} the objective is {finding.gain:.2f} below the fit's. Fit again with more --starts."
    if finding.verdict == "pass":
        return f"No source pulls {name} far from {best}. {_of_interval(*values['interval'])}"
    strongest_first = sorted(values["sources"].items(), key=lambda item: -item[1]["gain"])
    pulls = [
        f"{part} {'up' if own['best'] > values['best'] else 'down'} to {number(own['best'])}"
        for part, own in strongest_first
        if own["gain"] > CONFLICT
    ]
    return (
        f"The sources disagree on {name}, pulling it from {best}: {joined(pulls)}. The estimate depends on their "
        "weights, so look for what the model has wrong."
    )


def _of_interval(low: float, high: float) -> str:
    if open_sides := [side for side, end in (("below", low), ("above", high)) if np.isnan(end)]:
        return f"Over the values tried, nothing limits it from {' or '.join(open_sides)}."
    return f"The profile's 95% interval is {number(low)} to {number(high)}."


def figure(finding: Profile, fit: FitResult) -> Chart | None:
    if "shown" not in finding.values:
        return None
    table, parts, shown, name = finding.table, finding.parts, finding.column, finding.values["shown"]
    label = with_unit(name, meaning(fit, split_name(name)[0]).unit)
    figure, (axis,) = panels(height=3.4)
    good, bad = table[table["converged"]], table[~table["converged"]]
    rise = good[["total", *parts]] - good[["total", *parts]].min()
    axis.plot(good[shown], rise["total"], "o-", color="black", ms=3, lw=2, label="total")
    for position, part in enumerate(parts):
        axis.plot(good[shown], rise[part], ("-", "--", ":")[position // 6 % 3], color=COLOURS[position % 6], label=part)
    if len(bad):
        axis.plot(bad[shown], np.zeros(len(bad)), "x", color=GREY, clip_on=False, label="not converged")
    axis.axhline(CONFLICT, color=GREY, ls=":", lw=0.8)
    top = max(10, 1.3 * rise.loc[rise["total"].idxmin()].max())
    axis.set(xlabel=label, ylabel="Rise in the objective (log density)")
    axis.set(ylim=(0, min(top, 1.05 * max(rise.max().max(), 2.5))))
    figure.legend(loc="outside right center")
    return figure
