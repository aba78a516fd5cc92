"""The `prior_sensitivity` check, for a reader."""

import numpy as np
from matplotlib.ticker import EngFormatter

from yearclass.checks.prior_sensitivity import PriorSensitivity
from yearclass.errors import joined
from yearclass.inference.result import FitResult
from yearclass.report.meanings import IN_WORDS, meaning
from yearclass.report.text import with_unit
from yearclass.style import COLOURS, GREY, Chart, panels

_NEEDS_A_POSTERIOR = "Power-scaling, and the effect on depletion and MSY, need a posterior: run `yearclass sample`."


def message(finding: PriorSensitivity, fit: FitResult) -> str:
    table = finding.table.assign(name=finding.table["quantity"].map(IN_WORDS))[::-1]  # the advice first
    flagged = table[table["reading"] != ""]
    reasons = "; ".join(
        f"{joined(own['name'])} {'are' if len(own) > 1 else 'is'} {reading}"
        for reading, own in flagged.groupby("reading", sort=False)
    )
    if fit.kind == "mode" and reasons:
        text = f"At the mode, {reasons}, so the advice, MSY included, may depend on the priors. {_NEEDS_A_POSTERIOR}"
    elif fit.kind == "mode":
        text = f"At the mode, no estimate of h, M or K is left to its prior. {_NEEDS_A_POSTERIOR}"
    elif reasons:
        names = joined(flagged["name"])
        text = f"The answer for {names} depends on the priors: {reasons}. Justify them, and report runs with others."
    else:
        text = f"The data, more than the priors, set {joined(table['name'])}."
    if fixed := [IN_WORDS[name] for name in finding.values["fixed"]]:
        text += f" Fixed, and so not tested: {joined(fixed)}."
    return text


def figure(finding: PriorSensitivity, fit: FitResult) -> Chart:
    table, prior, posterior = finding.table, finding.prior, finding.posterior
    unit_of = {name: meaning(fit, name).unit for name in prior} | {"depletion": "SSB / K"}
    figure, axes = panels(len(table), columns=3, height=2.2)
    for axis, row in zip(axes, table.itertuples(), strict=True):
        shown = [prior[row.quantity].dropna(), *([] if posterior is None else [posterior[row.quantity]])]
        ends = np.array([draws.quantile([0.005, 0.995]) for draws in shown])
        low, high = min(ends.min(), row.estimate), max(ends.max(), row.estimate)
        if row.estimate > 0:  # a vague prior would squeeze all else into one bar
            high = min(high, max(row.q95, 2 if row.quantity == "depletion" else 100 * row.estimate))
        edges, colour = np.linspace(low, high, 41), COLOURS[bool(row.reading)]
        if row.quantity in ("K", "msy") and high > 10 * low and row.estimate > 0:
            edges = np.geomspace(max(low, row.estimate / 100), high, 41)
            axis.set_xscale("log")
            axis.xaxis.get_major_locator().set_params(subs=(1, 3) if edges[-1] < 80 * edges[0] else (1,))
            axis.xaxis.set_major_formatter(EngFormatter(sep=""))  # whole numbers would run into each other
            axis.xaxis.set_minor_formatter("")
        for draws, label, own in zip(shown, ("prior", "posterior"), (GREY, colour), strict=False):
            axis.stairs(np.histogram(draws, edges)[0] / len(draws), edges, fill=True, alpha=0.5, color=own, label=label)
        if posterior is None:
            axis.axvline(row.estimate, color=colour, label="mode")
            axis.axvspan(*np.clip([row.q05, row.q95], edges[0], edges[-1]), color=colour, alpha=0.15, lw=0)
        axis.set(title=IN_WORDS[row.quantity] + (": depends on priors" if row.reading else ""), yticks=[])
        axis.set(xlabel=with_unit(IN_WORDS[row.quantity], unit_of[row.quantity]), ylabel="Share of draws")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    return figure
