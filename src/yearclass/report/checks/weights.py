"""The `weights` check, for a reader."""

from yearclass.checks.finding import WARN_P, Finding
from yearclass.errors import joined
from yearclass.inference.result import FitResult
from yearclass.report.checks.common import approximate
from yearclass.style import COLOURS, GREY, Chart, panels


def message(finding: Finding, fit: FitResult) -> str:
    table = finding.table
    heavy = table[table["adjusted_p"] < WARN_P]
    text = "No source has more weight than its scatter supports."
    if len(heavy):
        changes = joined(f"{row.source} by {row.multiplier:.2g}" for row in heavy.itertuples())
        text = (
            "Some data have more weight than their scatter supports. Once any misfit in `runs` or `osa` is mended, "
            f"try multiplying the weight of {changes}."
        )
    return text + approximate(table["source"][table["approximate"]])


def figure(finding: Finding, fit: FitResult) -> Chart:
    table = finding.table
    figure, (axis,) = panels(height=1.2 + 0.3 * len(table))
    colours = [COLOURS[int(p < WARN_P)] for p in table["adjusted_p"]]
    axis.hlines(table["source"], table["q05"], table["q95"], colors=colours)
    axis.scatter(table["multiplier"], table["source"], c=colours)
    axis.axvline(1, color=GREY, ls=":")
    axis.set(xlabel="Suggested multiplier of the weight, with its 90% interval", ylim=(len(table) - 0.5, -0.5))
    axis.set_xscale("log", base=2)
    axis.xaxis.set_major_formatter("{x:.3g}")
    return figure
