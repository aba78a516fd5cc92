"""The `osa` check, for a reader."""

import numpy as np
from scipy.special import ndtri

from yearclass.checks.finding import WARN_P
from yearclass.checks.osa import QuantileResiduals, Reason
from yearclass.errors import joined
from yearclass.inference.result import FitResult
from yearclass.report.checks.common import approximate, year_axis
from yearclass.report.figures.marks import mid_years
from yearclass.report.text import with_unit
from yearclass.style import COLOURS, GREY, Chart, panels

_MEANING = {
    "bins": "keep one sign in some bins: try another form of selectivity, or check growth and M",
    "neighbours": "are alike in neighbouring bins: let selectivity change in time, or lower the sample sizes",
    "variance": "are too large: lower the sample sizes (see `weights`), or let selectivity change in time",
    "normality": "are not normal: look for outlying samples, or pool the rare bins",
}
_AT_AGE = {
    "bins": "keep one sign at some ages: give those a q or an F of their own, or check M",
    "neighbours": "are alike at neighbouring ages: give the errors a correlation",
    "variance": "are too large: estimate their sigma, in more groups of ages",
    "normality": "are not normal: look for outlying values, or ages that need a sigma of their own",
}
_NO_VERDICT = {
    Reason.STATES: "the numbers or the F of each year have been fitted to those samples",
    Reason.HELD: "a mode does not estimate the SDs and sigmas. Sample the posterior",
}


def message(finding: QuantileResiduals, fit: FitResult) -> str:
    is_flagged = finding.adjusted_p < WARN_P
    residuals = finding.table["residual"][~finding.table["source"].isin(finding.no_verdict)]
    at_age = [source.label for source in fit.problem.at_age.values()]
    sources = is_flagged.index
    if test := next((test for test in _MEANING if is_flagged[test].any()), None):
        flagged = sources[is_flagged[test]]
        text = f"The residuals of {joined(flagged)} {(_AT_AGE if flagged.isin(at_age).all() else _MEANING)[test]}."
        if others := joined(sources[is_flagged.any(axis=1) & ~is_flagged[test]]):
            text += f" Those of {others} depart from standard normal too."
    elif len(residuals) or not finding.no_verdict:
        text = (
            f"The {'' if at_age else 'composition '}residuals show no misfit: mean {residuals.mean():.2f} and SD "
            f"{residuals.std():.2f}, where 0 and 1 are expected."
        )
    else:
        text = ""
    for reason, why in _NO_VERDICT.items():
        if labels := [label for label, own in finding.no_verdict.items() if own == reason]:
            text += f" There is no verdict on {joined(labels)}, since {why}."
    return text.strip() + approximate(label for label, row in finding.values["sources"].items() if row["approximate"])


def figure(finding: QuantileResiduals, fit: FitResult) -> Chart | None:
    table = finding.table
    if table.empty:
        return None
    bins = {one.label: with_unit(one.measured.capitalize(), one.unit) for one in fit.problem.compositions.values()}
    bins |= {one.label: "Age (years)" for one in fit.problem.at_age.values()}
    keys = ["source", *(key for key in ("area", "sex") if table[key].nunique() > 1)]
    groups = table.groupby(keys, sort=False)
    figure, axes = panels(2 * len(groups), height=2.2, width_ratios=[2.5, 1])
    for bubbles, quantiles, (labels, part) in zip(axes[::2], axes[1::2], groups, strict=True):
        z = part["residual"].to_numpy()
        area = min(25, 250 / part["bin"].nunique(), 1000 / part["year"].nunique()) * np.abs(z)
        colours = np.where(z > 0, COLOURS[0], COLOURS[1])
        bubbles.scatter(mid_years(part), part["bin"], area, colours, alpha=0.7, lw=0)
        bubbles.set(title=", ".join(filter(None, labels)), ylabel=bins[labels[0]])
        year_axis(bubbles)
        quantiles.axline((0, 0), slope=1, color=GREY, lw=0.8)
        quantiles.plot(ndtri((np.arange(len(z)) + 0.5) / len(z)), np.sort(z), ".", color="black", ms=2)
        quantiles.set(title=f"SD {z.std():.2f}", xlabel="Normal quantile", ylabel="Residual (SDs)")
    axes[-2].set_xlabel("Year\nBlue: more fish than expected. Orange: fewer.")
    return figure
