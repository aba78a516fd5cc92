"""The `osa` check, for a reader."""

import numpy as np
from scipy.special import ndtri

from yearclass.checks.finding import WARN_P
from yearclass.checks.osa import QuantileResiduals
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


def message(finding: QuantileResiduals, fit: FitResult) -> str:
    is_flagged = finding.adjusted_p < WARN_P
    residuals = finding.table["residual"]
    sources = is_flagged.index
    if test := next((test for test in _MEANING if is_flagged[test].any()), None):
        text = f"The residuals of {joined(sources[is_flagged[test]])} {_MEANING[test]}."
        if others := joined(sources[is_flagged.any(axis=1) & ~is_flagged[test]]):
            text += f" Those of {others} depart from standard normal too."
    else:
        text = (
            f"The composition residuals show no misfit: mean {residuals.mean():.2f} and SD {residuals.std():.2f}, "
            "where 0 and 1 are expected."
        )
    return text + approximate(label for label, row in finding.values["sources"].items() if row["approximate"])


def figure(finding: QuantileResiduals, fit: FitResult) -> Chart | None:
    table = finding.table
    if table.empty:
        return None
    bins = {one.label: with_unit(one.measured.capitalize(), one.unit) for one in fit.problem.compositions.values()}
    keys = ["source", *(key for key in ("area", "sex") if table[key].nunique() > 1)]
    groups = table.groupby(keys, sort=False)
    figure, axes = panels(2 * len(groups), height=2.2, width_ratios=[2.5, 1])
    for bubbles, quantiles, (labels, part) in zip(axes[::2], axes[1::2], groups, strict=True):
        z = part["residual"].to_numpy()
        area = min(25, 250 / part["bin"].nunique()) * np.abs(z)
        colours = np.where(z > 0, COLOURS[0], COLOURS[1])
        bubbles.scatter(mid_years(part), part["bin"], area, colours, alpha=0.7, lw=0)
        bubbles.set(title=", ".join(filter(None, labels)), ylabel=bins[labels[0]])
        year_axis(bubbles)
        quantiles.axline((0, 0), slope=1, color=GREY, lw=0.8)
        quantiles.plot(ndtri((np.arange(len(z)) + 0.5) / len(z)), np.sort(z), ".", color="black", ms=2)
        quantiles.set(title=f"SD {z.std():.2f}", xlabel="Normal quantile", ylabel="Residual (SDs)")
    axes[-2].set_xlabel("Year\nBlue: more fish than expected. Orange: fewer.")
    return figure
