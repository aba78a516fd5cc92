"""The `predictive` check, for a reader."""

import numpy as np
import pandas as pd

from yearclass.checks.finding import WARN_P
from yearclass.checks.predictive import Predictions
from yearclass.errors import joined
from yearclass.inference.result import FitResult
from yearclass.report.checks.common import approximate, summary_label, year_axis
from yearclass.style import COLOURS, GREY, Chart, panels

_MEANING = {
    "scatter": "The data of {} scatter more than the model allows. Raise their sigma, or lower their sample size.",
    "means": (
        "The means of {} vary more between years than the sample sizes imply. Lower those: the `weights` check "
        "suggests by how much."
    ),
    "drift": "The data of {} stay on one side of the fit for too long. Let q or selectivity change in time.",
    "shape": "The data of {} differ in overall shape from the fit. Try another selectivity, or check growth and M.",
    "prior_level": "The data of {} lie outside what the priors predict. Check the units and the priors.",
}


def message(finding: Predictions, fit: FitResult) -> str:
    table = finding.table
    reading = _reading(table, finding.adjusted_p < WARN_P, fit.kind)
    untested = "" if finding.tests_prior else " The model is too large for the data to be tested against the priors."
    return reading + untested + approximate(table["source"][table["approximate"]])


def _reading(table: pd.DataFrame, is_flagged: pd.DataFrame, kind: str) -> str:
    if not is_flagged.any(axis=None):
        covered = np.average(table["coverage"], weights=table["n"])
        return f"Data drawn from the {kind} look like the real data, {covered:.0%} of which lie in their 90% intervals."
    # A wrong shape or a drift also adds scatter, so name the cause before the symptom.
    test = next(test for test in ("prior_level", "shape", "drift", "scatter", "means") if is_flagged[test].any())
    text = _MEANING[test].format(joined(table["source"][is_flagged[test]]))
    others = table["source"][is_flagged.any(axis=1) & ~is_flagged[test]]
    return f"{text} The table shows misfit in {joined(others)} too." if len(others) else text


def figure(finding: Predictions, fit: FitResult) -> Chart | None:
    in_time = [bands for bands in finding.bands if bands.source.is_series_in_time]
    series = [(label, own, bands) for bands in in_time for label, own in bands.source.series().items()]
    if not series:
        return None
    figure, axes = panels(len(series), height=2.2)
    for axis, (label, own, bands) in zip(axes, series, strict=True):
        years, prior, fitted = bands.source.coverage.mid_years[own], bands.prior[:, own], bands.fitted[:, own]
        axis.vlines(years, fitted[0], fitted[2], color=COLOURS[0], alpha=0.5, lw=3, label=f"90% given the {fit.kind}")
        axis.plot(years, fitted[1], color=COLOURS[0], lw=1)
        axis.plot(years, bands.observed[own], "o", color="black", ms=3, label="observed")
        axis.margins(y=0.25)
        low, high = axis.get_ylim()  # the prior's band can be far wider than the data
        axis.fill_between(years, prior[0], prior[2], color=GREY, alpha=0.15, lw=0, label="90% given the prior")
        axis.set(title=label, ylabel=summary_label(bands.source), ylim=(max(low, 0), high))
        year_axis(axis)
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure
