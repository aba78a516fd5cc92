"""The public `CheckResult`: what a check found, with its sentence and its figure."""

import html
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import pandas as pd

from yearclass.checks.finding import Finding, Verdict
from yearclass.inference.result import FitResult
from yearclass.json_values import plain
from yearclass.report.checks import (
    convergence,
    hindcast,
    loo,
    modes,
    osa,
    predictive,
    prior_sensitivity,
    profile,
    retrospective,
    runs,
    weights,
)
from yearclass.report.text import for_notebook
from yearclass.style import GREY, Chart, styled


@dataclass(frozen=True, eq=False)
class CheckResult:
    """`verdict` is None where the check only informs, does not apply, or could not run: `message` says which."""

    name: str
    verdict: Verdict
    message: str
    values: dict[str, Any] = field(default_factory=dict, repr=False)  # ready for JSON
    table: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
    _draw: Callable[[], Chart | None] | None = field(default=None, repr=False)
    _caption: str = field(default="", repr=False)
    _brief: str = field(default="", repr=False)  # the message, without what the fit's own warnings say

    def figure(self) -> Chart | None:
        """A new Matplotlib figure, or None if there is nothing to show."""
        chart = styled(self._draw)() if self._draw else None
        if chart and self._caption:
            styled(chart.suptitle)(self._caption, x=0.99, ha="right", fontsize="small", color=GREY)
        return chart

    def _repr_html_(self) -> str:
        text = f"<b>{html.escape(self.name)}: {self.verdict or 'no verdict'}.</b> {html.escape(self.message)}"
        table = "" if self.table.empty else self.table.to_html(border=0, index=False, max_rows=30, na_rep="")
        return for_notebook(f"<p>{text}</p>", table)


Checks = Mapping[str, CheckResult]


class _Presenter(NamedTuple):
    """Each function takes the check's own kind of finding."""

    title: str
    message: Callable[[Any, FitResult], str]
    figure: Callable[[Any, FitResult], Chart | None]
    table: Callable[[Any], pd.DataFrame] = lambda finding: finding.table
    brief: Callable[[Any, FitResult], str] | None = None


_PRESENTERS = {
    "convergence": _Presenter("Convergence", convergence.message, convergence.figure, brief=convergence.brief),
    "modes": _Presenter("Modes", modes.message, modes.figure, brief=modes.brief),
    "predictive": _Presenter("Predictive", predictive.message, predictive.figure),
    "loo": _Presenter("Leave-one-out", loo.message, loo.figure),
    "prior_sensitivity": _Presenter("Prior sensitivity", prior_sensitivity.message, prior_sensitivity.figure),
    "runs": _Presenter("Runs test", runs.message, runs.figure),
    "osa": _Presenter("One-step-ahead residuals", osa.message, osa.figure),
    "weights": _Presenter("Data weights", weights.message, weights.figure),
    "retrospective": _Presenter("Retrospective", retrospective.message, retrospective.figure, retrospective.table),
    "hindcast": _Presenter("Hindcast", hindcast.message, hindcast.figure),
    "profile": _Presenter("Profile", profile.message, profile.figure),
}


def presented(name: str, finding: Finding, fit: FitResult) -> CheckResult:
    presenter = _PRESENTERS[name]
    message = presenter.message(finding, fit)
    brief = presenter.brief(finding, fit) if presenter.brief else message
    captions = ["Simulated data."] if fit.description.simulated else []
    if not fit.converged:
        captions.append("The fit has not converged.")
        if name != "convergence":
            message += " The fit has not converged, so this may mislead."
    draw = partial(presenter.figure, finding, fit)
    values, table = plain(finding.values), presenter.table(finding)
    return CheckResult(name, finding.verdict, message, values, table, draw, " ".join(captions), brief)


def own_message(result: CheckResult) -> str:
    """For an output that has the fit's warnings too."""
    return result._brief or result.message


def check_title(name: str) -> str:
    """A user may hand the report a result of their own, under any name."""
    return _PRESENTERS[name].title if name in _PRESENTERS else name.replace("_", " ").capitalize()


def verdict_table(results: Checks) -> pd.DataFrame:
    """One row a check."""
    rows = [(name, result.verdict or "none", result.message) for name, result in results.items()]
    return pd.DataFrame(rows, columns=["check", "verdict", "message"])
