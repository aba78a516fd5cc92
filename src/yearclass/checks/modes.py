"""Is there more than one optimum, and would another change the advice?"""

from functools import partial
from typing import TYPE_CHECKING

import pandas as pd

from yearclass.checks.case import Case
from yearclass.checks.refits import best_objective
from yearclass.checks.result import CheckResult, Verdict
from yearclass.checks.series import year_axis
from yearclass.inference.fit import Fit
from yearclass.inference.mode import CLOSE
from yearclass.inference.summaries import number

if TYPE_CHECKING:
    from yearclass.style import Chart

STARTS = 20  # miss an optimum that draws one start in seven less than 5% of the time
MATTERS = 0.05  # a relative change in the advice
_BETTER = 0.01  # in the objective
_UNVISITED = "No chain visited"  # how that warning of a posterior opens
_ADVICE = {"depletion": "depletion", "ssb_last": "the last SSB", "msy": "MSY", "f_msy": "FMSY"}


def check(case: Case) -> CheckResult:
    found, starts = case.fit, max(STARTS, case.problem.spec.fitting.starts)
    if case.refit and found.settings["starts"] < starts:
        found = case.refitter.mode(case.problem, starts, found.points("mode")[0], progress=case.refitter.progress)
    table, known = _optima(found), _optima(case.fit)
    missed = [(table["objective"] - total).abs().min() > _BETTER for total in known["objective"]]
    table = pd.concat([table, known[missed]]).sort_values("objective", kind="stable", ignore_index=True)
    depletion = pd.DataFrame(table.pop("series").tolist(), columns=list(case.problem.axes.year))
    table.insert(0, "optimum", table.index + 1)
    table.insert(2, "above_best", table["objective"] - table["objective"][0])
    values = {
        "starts": found.settings["starts"],
        "unfinished_starts": found.record["mode"]["unfinished_starts"],
        "count": len(table),
        "optima": table.to_dict("records"),
    }
    verdict, message = _judged(table, found.settings["starts"], best_objective(case.fit) - table["objective"][0])
    # The sampler's own warning stands, so the check cannot call that optimum harmless.
    if verdict == "pass" and (unvisited := [text for text in case.fit.warnings if text.startswith(_UNVISITED)]):
        verdict, message = "warn", " ".join([*unvisited, "Report both, or give a prior that tells them apart."])
    return CheckResult("modes", verdict, message, values, table, partial(_figure, table, depletion))


def _optima(fit: Fit) -> pd.DataFrame:
    record, optima = fit.record["mode"], fit.groups["mode"]
    return pd.DataFrame(
        {"objective": [objective["total"] for objective in record["objectives"]], "starts": record["starts"]}
        | {name: optima[name].to_numpy() for name in ("K", *_ADVICE)}
        | {"series": list(optima["depletion_series"].to_numpy())}
    )


def _judged(table: pd.DataFrame, starts: int, gain: float) -> tuple[Verdict, str]:
    best = table.iloc[0]
    if gain > _BETTER:
        return "fail", (
            f"{starts} starts found an optimum {gain:.2f} better than the fit's, with depletion "
            f"{best['depletion']:.3f}. Fit again with --starts {2 * starts}."
        )
    if starts == 1:
        return None, "The fit had one start, which cannot show a second optimum. `yearclass diagnose` tries more."
    rivals = table[1:][table["above_best"][1:] < CLOSE]
    changes = (rivals[list(_ADVICE)] / best[list(_ADVICE)] - 1).abs().fillna(0)
    count = f"{starts} starts found {len(table)} distinct optima"
    if (changes > MATTERS).any(axis=None):
        rival = rivals[(changes > MATTERS).any(axis=1)].iloc[0]
        name = changes.loc[rival.name].idxmax()
        return "warn", (
            f"{count}. One that is only {rival['above_best']:.2f} worse in the objective puts {_ADVICE[name]} at "
            f"{number(rival[name])} against {number(best[name])}: report both, or give a prior that tells them apart."
        )
    if best["starts"] <= 1:
        return (
            "warn",
            f"At most one of {starts} starts reached the best optimum, so a better may exist. Raise --starts.",
        )
    if len(table) == 1:
        return "pass", f"{best['starts']:.0f} of {starts} starts reached one optimum, and none found another."
    if len(rivals):
        return "pass", f"{count}, but none within {CLOSE:g} of the best changes the advice by {MATTERS:.0%}."
    return "pass", f"{count}, but the second is {table['above_best'][1]:,.1f} worse, too far to matter."


def _figure(table: pd.DataFrame, depletion: pd.DataFrame) -> "Chart":
    from yearclass.style import panels

    figure, (axis,) = panels()
    for row in table.head(6).itertuples():
        gap = f"{row.above_best:,.2f} worse" if row.Index else "best"
        label = f"{gap}, {row.starts} start{'s' * (row.starts != 1)}"
        axis.plot(depletion.iloc[row.Index], "-" if row.above_best < CLOSE else ":", label=label)
    axis.set(ylabel="Depletion (SSB / K)", ylim=(0, None), title="Each distinct optimum")
    year_axis(axis)
    axis.legend()
    return figure
