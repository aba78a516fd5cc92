"""Is there more than one optimum, and would another change the advice?"""

from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from yearclass.checks.case import Case
from yearclass.checks.finding import Finding, Verdict
from yearclass.checks.refits import best_objective
from yearclass.inference.record import CLOSE, Code
from yearclass.inference.result import FitResult

STARTS = 20  # miss an optimum that draws one start in seven less than 5% of the time
MATTERS = 0.05  # a relative change in the advice
_BETTER = 0.01  # in the objective
_ADVICE = ["depletion", "ssb_last", "msy", "f_msy"]


class Rival(NamedTuple):
    """An optimum close to the best that changes the advice."""

    optimum: pd.Series  # its row of the table
    quantity: str  # that it changes most


@dataclass(frozen=True, eq=False)
class Optima(Finding):
    reason: Literal["better found", "one start", "rival", "seldom reached", "unvisited", "weighed", "harmless"]
    gain: float  # of the best optimum over the fit's
    rival: Rival | None
    depletion: pd.DataFrame  # by optimum and year


def check(case: Case) -> Optima:
    fit, refitter = case.fit, case.refitter
    searched, starts = fit, max(STARTS, case.problem.spec.fitting.starts)
    has_density = not fit.extension or fit.extension.user_graph
    if case.refit and has_density and fit.settings.starts < starts:
        searched = refitter.mode(case.problem, starts, fit.points("mode")[0], progress=refitter.progress)
    table, known = _optima(searched), _optima(fit)
    is_missed = [(table["objective"] - total).abs().min() > _BETTER for total in known["objective"]]
    table = pd.concat([table, known[is_missed]]).sort_values("objective", kind="stable", ignore_index=True)
    depletion = pd.DataFrame(table.pop("series").tolist(), columns=list(case.problem.axes.year))
    table.insert(0, "optimum", table.index + 1)
    table.insert(2, "above_best", table["objective"] - table["objective"][0])
    masses = fit.record.posterior.masses if fit.record.posterior else ()
    if masses:
        table["mass"] = np.nan
    for mass in masses:
        table.loc[(table["objective"] - fit.record.mode.totals[mass.optimum - 1]).abs().idxmin(), "mass"] = mass.share
    values = {
        "starts": searched.settings.starts,
        "unfinished_starts": searched.record.mode.unfinished_starts,
        "count": len(table),
        "optima": table.to_dict("records"),
    }
    gain, rival = best_objective(fit) - table["objective"][0], _rival(table)

    def finding(verdict: Verdict, reason: Any) -> Optima:
        return Optima(verdict, values, table, reason, gain, rival, depletion)

    if gain > _BETTER:
        return finding("fail", "better found")
    if searched.settings.starts == 1:
        return finding(None, "one start")
    if rival:
        return finding("warn", "rival")
    if table["starts"][0] <= 1:
        return finding("warn", "seldom reached")
    # The sampler's own warning stands, so the check cannot call that optimum harmless.
    if any(warning.code == Code.UNVISITED_OPTIMUM for warning in fit.coded_warnings):
        return finding("warn", "unvisited")
    return finding("pass", "weighed" if masses else "harmless")


def _optima(fit: FitResult) -> pd.DataFrame:
    mode, optima = fit.record.mode, fit.groups["mode"]
    columns: dict[str, Any] = {"objective": mode.totals, "starts": mode.starts}
    columns |= {name: optima[name].to_numpy() for name in ("K", *_ADVICE)}
    columns["series"] = list(optima["depletion_series"].to_numpy())
    return pd.DataFrame(columns)


def _rival(table: pd.DataFrame) -> Rival | None:
    """One that the posterior has weighed is in the advice already."""
    best, others = table.iloc[0], table[1:]
    if "mass" in table:
        others = others[others["mass"].isna()]
    for _, optimum in others[others["above_best"] < CLOSE].iterrows():
        changes = (optimum[_ADVICE] / best[_ADVICE] - 1).abs().fillna(0)
        if changes.max() > MATTERS:
            return Rival(optimum, str(changes.idxmax()))
    return None
