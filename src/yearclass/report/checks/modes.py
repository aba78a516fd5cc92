"""The `modes` check, for a reader."""

from yearclass.checks.modes import MATTERS, Optima
from yearclass.inference.record import CLOSE, Code
from yearclass.inference.result import FitResult
from yearclass.report.checks.common import year_axis
from yearclass.report.meanings import IN_WORDS
from yearclass.report.text import number, plural
from yearclass.report.warnings import sentence
from yearclass.style import Chart, panels

_ADVICE = "Report both, or give a prior that tells them apart."


def message(finding: Optima, fit: FitResult) -> str:
    table, starts = finding.table, finding.values["starts"]
    best = table.iloc[0]
    count = f"{starts} starts found {len(table)} distinct optima"
    if finding.reason == "better found":
        return (
            f"{starts} starts found an optimum {finding.gain:.2f} better than the fit's, with depletion "
            f"{best['depletion']:.3f}. Fit again with --starts {2 * starts}."
        )
    if finding.reason == "one start":
        return "The fit had one start, which cannot show a second optimum. `yearclass diagnose` tries more."
    if finding.rival:
        rival, name = finding.rival
        return (
            f"{count}. One that is only {rival['above_best']:.2f} worse in the objective puts {IN_WORDS[name]} at "
            f"{number(rival[name])} against {number(best[name])}: report both, or give a prior that tells them apart."
        )
    if finding.reason == "seldom reached":
        return f"At most one of {starts} starts reached the best optimum, so a better may exist. Raise --starts."
    if finding.reason == "unvisited":
        unvisited = [sentence(warning) for warning in fit.coded_warnings if warning.code == Code.UNVISITED_OPTIMUM]
        return " ".join([*unvisited, _ADVICE])
    if finding.reason == "weighed":
        return f"{count}. The posterior weighs by its mass each close one that would change the advice."
    if len(table) == 1:
        return f"{best['starts']:.0f} of {starts} starts reached one optimum, and none found another."
    if table["above_best"][1] < CLOSE:
        return f"{count}, but none within {CLOSE:g} of the best changes the advice by {MATTERS:.0%}."
    return f"{count}, but the second is {table['above_best'][1]:,.1f} worse, too far to matter."


def brief(finding: Optima, fit: FitResult) -> str:
    """Without what the fit's warnings say."""
    return f"The chains missed a close optimum. {_ADVICE}" if finding.reason == "unvisited" else message(finding, fit)


def figure(finding: Optima, fit: FitResult) -> Chart:
    figure, (axis,) = panels()
    for row in finding.table.head(6).itertuples():
        gap = f"{row.above_best:,.2f} worse" if row.Index else "best"
        label = f"{gap}, {row.starts} {plural('start', row.starts)}"
        axis.plot(finding.depletion.iloc[row.Index], "-" if row.above_best < CLOSE else ":", label=label)
    axis.set(ylabel="Depletion (SSB / K)", ylim=(0, None), title="Each distinct optimum")
    year_axis(axis)
    axis.legend()
    return figure
