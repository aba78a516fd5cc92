"""The `hindcast` check, for a reader."""

from typing import Any

from yearclass.checks.finding import Finding
from yearclass.checks.hindcast import FEWEST, lacks_skill
from yearclass.errors import joined
from yearclass.inference.result import FitResult
from yearclass.report.checks.common import summary_label, year_axis
from yearclass.style import COLOURS, GREY, Chart, panels

_CONVERGED = ("D", COLOURS[0], "predicted a year before")
_NOT_CONVERGED = ("x", COLOURS[1], "not converged")


def message(finding: Finding, fit: FitResult) -> str:
    text = _of_skill(finding.values)
    if failed := finding.values["not_converged"]:
        text += f" It leaves out {joined(failed)}, for which the refit did not converge."
    if unknown := finding.values["not_determined"]:
        text += f" It leaves out forecasts for {joined(unknown)} that rest on a parameter with no earlier data."
    return text


def _of_skill(values: dict[str, Any]) -> str:
    count, mase = values["n"], values["mase"]
    if count < FEWEST:
        return f"Only {count} index values could be predicted, and a verdict needs {FEWEST}. Raise --peels."
    text = f"MASE is {mase:.2f} over {count} held-out index values"
    if lacks_skill(values):
        return (
            f"{text}: the model predicts them no better than the last value does. Short-term forecasts deserve "
            "little trust; look for a change in q, or for data that outweigh the index."
        )
    if values["mase_adjusted"] >= 1:
        return (
            f"{text}: the model predicts them no better than the last value does. But it misses by no more than the "
            "index's errors allow, so that may be chance. Raise --peels to tell."
        )
    if not mase < 1:
        return f"{text}, but the index barely moved and the forecasts miss by only {values['mae']:.0%}."
    text += ": the model predicts them better than the last value does"
    poor = [label for label, own in values["series"].items() if own["mase_adjusted"] >= 1]
    return f"{text}, though not for {joined(poor)}." if poor else f"{text}."


def figure(finding: Finding, fit: FitResult) -> Chart:
    table, skills = finding.table, finding.values["series"]
    indices = fit.problem.signs_of_abundance.values()
    series = {label: (source, own) for source in indices for label, own in source.series().items()}
    figure, axes = panels(table["series"].nunique(), height=2.6)
    for axis, (label, part) in zip(axes, table.groupby("series"), strict=True):
        source, positions = series[label]
        years, observed = source.coverage.mid_years[positions], source.observed[positions]
        recent = (years >= part["year"].min() - 8) & source.coverage.is_fitted[positions]
        axis.plot(years[recent], observed[recent], "o-", color=GREY, ms=4, lw=0.8, label="observed")
        part = part.assign(year=part["time"].fillna(part["year"])) if "time" in part else part
        axis.vlines(part["year"], part["observed"], part["predicted"], color=COLOURS[0], lw=0.8)
        for converged, own in part[part["determined"]].groupby("converged"):
            marker, colour, name = _CONVERGED if converged else _NOT_CONVERGED
            axis.plot(own["year"], own["predicted"], marker, color=colour, ms=5, label=name)
        axis.set(title=label + (f" (MASE {skills[label]['mase']:.2f})" if label in skills else ""), ylim=(0, None))
        axis.set_ylabel(summary_label(source))
        year_axis(axis)
    axes[0].legend()
    return figure
