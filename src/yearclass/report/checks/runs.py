"""The `runs` check, for a reader."""

import numpy as np

from yearclass.checks.finding import WARN_P
from yearclass.checks.runs import SHORTEST, Runs
from yearclass.errors import joined
from yearclass.inference.result import FitResult
from yearclass.report.checks.common import year_axis
from yearclass.style import COLOURS, GREY, Chart, panels

LOOSE_RMSE = 0.3
_ADVICE = {
    "index": "let q change in time, or look for conflict with `profile`",
    "composition": "try another selectivity shape, or let selectivity change in time",
    "recruitment": "look for a change in productivity, or an error in the catch or M",
}
_OTHER_ADVICE = "look for a change in time that the model lacks"


def message(finding: Runs, fit: FitResult) -> str:
    table = finding.table
    patterned = table[table["adjusted_p"] < WARN_P].sort_values("p")
    untested = table["series"][table["adjusted_p"].isna()]
    if table["p"].isna().all():
        text = f"No series has the {SHORTEST} values that a test needs."
    elif finding.verdict is None:
        text = (
            f"There is no verdict: among {len(table)} series, no order of the residuals' signs in {joined(untested)} "
            "would be rare enough to warn. Judge them by eye."
        )
    elif patterned.empty:
        text = f"No pattern in time stands out in {table['adjusted_p'].count()} series."
        if len(untested):
            text += f" There are too few residuals of each sign to test {joined(untested)}."
    else:
        advice = _ADVICE.get(patterned["kind"].iloc[0], _OTHER_ADVICE)
        least_p = patterned["adjusted_p"].min()
        text = f"There is a pattern in time in {joined(patterned['series'])} (adjusted p = {least_p:.2g}): {advice}."
    loose = table[(table["kind"] == "index") & (table["rmse"] > LOOSE_RMSE)]
    return f"{text} The RMSE is over {LOOSE_RMSE:.0%} for {joined(loose['series'])}." if len(loose) else text


def figure(finding: Runs, fit: FitResult) -> Chart:
    table = finding.table
    figure, axes = panels(len(table), height=2.2)
    for axis, row in zip(axes, table.itertuples(), strict=True):
        years, values, source = finding.residuals[row.series]
        colour = COLOURS[int(row.adjusted_p < WARN_P)]
        axis.axhline(0, color=GREY, lw=0.8)
        axis.vlines(years, 0, values, color=colour, lw=1)
        axis.plot(years, values, "o", color=colour, ms=3)
        if row.kind == "recruitment":
            axis.plot(years, values.mean() + row.slope * (years - years.mean()), color=GREY, ls="--")
        axis.set_title(row.series + (f" (p = {row.p:.2g})" if np.isfinite(row.p) else ""))
        axis.set_ylabel(f"{source.summary_name.capitalize()} residual\n(log scale)" if source else "Deviation (SDs)")
        year_axis(axis)
    return figure
