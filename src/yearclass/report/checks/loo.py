"""The `loo` check, for a reader."""

from scipy.special import ndtri

from yearclass.checks.loo import Calibration
from yearclass.errors import joined
from yearclass.inference.result import FitResult
from yearclass.report.checks.common import approximate, year_axis
from yearclass.style import GREY, Chart, panels


def message(finding: Calibration, fit: FitResult) -> str:
    values = finding.values
    elpd = f"The expected log predictive density is {values['elpd']:,.1f} (SE {values['se']:.1f})."
    if values["unsettled"]:
        elpd += (
            f" That is too hopeful for {values['unsettled']} of {values['n']} observations, which each sway the fit "
            "too far to be left out without a refit."
        )
    counted = [source for source in fit.problem.sources.values() if source.label in values["sources"]]
    return f"{_of_calibration(finding)} {elpd}" + approximate(one.label for one in counted if not one.is_density)


def figure(finding: Calibration, fit: FitResult) -> Chart:
    figure, (errors, sway) = panels(2)
    for number, (label, part) in enumerate(finding.table.groupby("source", sort=False)):
        years, marker = part["year"].fillna(fit.problem.last_year), "os^vD"[number % 5]  # an added one may have none
        errors.plot(years, ndtri(part["pit"]), marker, ms=4, label=label)
        sway.plot(years, part["final_k"].clip(upper=2), marker, ms=4)
    for level in ndtri([0.05, 0.95]):
        errors.axhline(level, color=GREY, ls=":")
    sway.axhline(finding.values["k_limit"], color=GREY, ls=":")
    errors.set(ylabel="SDs from the prediction", title="Each observation, left out (dotted: 90%)")
    sway.set(ylabel="Pareto k", title="Above the line, unreliable")
    year_axis(errors)
    year_axis(sway)
    figure.legend(loc="outside lower center", ncols=2)
    return figure


def _of_calibration(finding: Calibration) -> str:
    if finding.reason == "outliers":
        names = joined(finding.outliers["source"] + " " + finding.outliers["observation"], 3)
        return f"The other data predict {names} badly, beyond chance. Check for a mistake, or widen the errors."
    if finding.reason == "too wide":
        return (
            f"Left out in turn, the values of {joined(finding.too_wide)} miss their predictions by more than their "
            "errors allow. Widen those errors, or look for what the model lacks."
        )
    if finding.reason == "unsettled":
        return (
            "There is no verdict, since too many observations are all that informs their part of the stock. That is "
            "usual with process error. See the one-step-ahead residuals."
        )
    if finding.reason == "untested":
        return "There is no verdict, since new values of added observations are not drawn."
    return f"Left out in turn, {finding.values['coverage']:.0%} of the observations lie in their 90% intervals."
