"""Does the model predict next year's index better than "the same as last time"? The mean absolute scaled error."""

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from yearclass.advice.fits import thinned
from yearclass.checks import series
from yearclass.checks.case import DRAWS, Case, fitted_at
from yearclass.checks.refits import Peel, estimable
from yearclass.checks.result import CannotRun, CheckResult, Verdict
from yearclass.errors import joined
from yearclass.inference.search import search
from yearclass.model.problem import Problem
from yearclass.model.sources.series import IndexSource
from yearclass.progress import track

if TYPE_CHECKING:
    from yearclass.style import Chart

LEAST_NAIVE_ERROR = 0.1  # as in ss3diags: a close forecast of a flat index is no failure
FEWEST = 3


def check(case: Case) -> CheckResult:
    indices = {name: source for name, source in case.sources.items() if isinstance(source, IndexSource)}
    if not indices:
        raise CannotRun("The model has no index to predict.")
    rows, peels = [], case.peels
    with track("Predicting held-out index values", len(peels), show=case.refitter.progress) as update:
        for done, peel in enumerate(peels, 1):
            ahead = estimable(case.problem.peeled(peel.year + 1).observed_to(peel.year))[0]
            targets = [target for source in indices.values() for target in _targets(ahead, source, peel.year + 1)]
            if targets and peel.fit:
                x, converged = _points(case, peel, ahead)
                fitted = fitted_at(ahead, x, None)
            for label, source, at, before in targets:
                row = {"series": label, "year": peel.year + 1, "observed": source.observed[at]}
                predicted = np.median(fitted[source.name].expected[:, at]) if peel.fit else np.nan
                outcome = {"predicted": predicted, "converged": bool(peel.fit and converged)}
                rows.append(row | {"naive": source.observed[before]} | outcome)
            update(done)
    if not rows:
        raise CannotRun(f"No index value after {peels[-1].year} has an earlier one to predict it from. Raise --peels.")
    table = pd.DataFrame(rows).sort_values(["series", "year"], ignore_index=True)
    used, failed = table[table["converged"]], sorted(set(table["year"][~table["converged"]]))
    each = {label: skill(part) for label, part in used.groupby("series")}
    values = skill(used) | {"series": each, "not_converged": failed, "method": case.refitter.method}
    verdict, message = _judged(values)
    if failed:
        verdict = verdict and "warn"
        message += f" It leaves out {joined(failed)}, for which the refit did not converge."
    history = {
        label: (series.years_of(source)[at], source.observed[at], series.axis_label(case.problem, source))
        for source in indices.values()
        for label, at in series.split(source).items()
    }
    return CheckResult("hindcast", verdict, message, values, table, partial(_figure, table, history, each))


def skill(forecasts: pd.DataFrame) -> dict[str, Any]:
    """Errors are on the log scale."""
    model, naive = (np.log(forecasts["observed"] / forecasts[key]).abs().mean() for key in ("predicted", "naive"))
    return {
        "mase": np.divide(model, naive),
        "mase_adjusted": model / np.maximum(naive, LEAST_NAIVE_ERROR),
        "mae": model,
        "mae_naive": naive,
        "n": len(forecasts),
    }


def _targets(ahead: Problem, source: IndexSource, year: int) -> Iterator[tuple[str, IndexSource, int, int]]:
    """Each value of `year`, with the latest earlier one. The first of a new block of q cannot be predicted."""
    rows, kept = source.rows, ahead.weights(source.name) > 0
    since = max([first for first in source.q.blocks if first <= year], default=-np.inf)
    for label, at in series.split(source).items():
        earlier = at[kept[at] & (rows["year"].to_numpy()[at] >= since)]
        for target in at[(rows["year"].to_numpy()[at] == year) & (rows["last_year"].to_numpy()[at] == year)]:
            if earlier.size:
                yield label, source, target, earlier[-1]


def _points(case: Case, peel: Peel, ahead: Problem) -> tuple[np.ndarray, bool]:
    """Parameters that have seen next year's catch and none of its other data, and whether they converged."""
    assert peel.fit is not None
    refitter = case.refitter
    if not any(source.part == "catch" for source in ahead.sources.values()):  # an exact catch adds no parameter
        return thinned(peel.fit.points(), DRAWS), peel.converged
    first = peel.fit.points("mode")[0]
    if refitter.method == "nuts":
        fit = refitter.finished(refitter.mode(ahead, 1, first))
        return thinned(fit.points(), DRAWS), fit.converged
    # One catch cannot split next year's F by sex, so the Hessian is the peel's to vouch for.
    best = search(ahead, 1, refitter.seed, refitter.backend, first=first).optima[0]
    return best.x[None], peel.converged and best.stationary


def _judged(values: dict[str, Any]) -> tuple[Verdict, str]:
    count, mase = values["n"], values["mase"]
    if count < FEWEST:
        return None, f"Only {count} index values could be predicted, and a verdict needs {FEWEST}. Raise --peels."
    found = f"MASE is {mase:.2f} over {count} held-out index values"
    if values["mase_adjusted"] >= 1:
        return "warn", (
            f"{found}: the model predicts them no better than the last value does. Short-term forecasts deserve "
            "little trust; look for a change in q, or for data that outweigh the index."
        )
    if not mase < 1:
        return "pass", f"{found}, but the index barely moved and the forecasts miss by only {values['mae']:.0%}."
    poor = [label for label, own in values["series"].items() if own["mase_adjusted"] >= 1]
    but = f", though not for {joined(poor)}" if poor else ""
    return "pass", f"{found}: the model predicts them better than the last value does{but}."


def _figure(table: pd.DataFrame, history: dict[str, Any], each: dict[str, Any]) -> "Chart":
    from yearclass.style import COLOURS, GREY, panels

    figure, axes = panels(table["series"].nunique(), height=2.6)
    for axis, (label, part) in zip(axes, table.groupby("series"), strict=True):
        years, observed, quantity = history[label]
        recent = years >= part["year"].min() - 8
        axis.plot(years[recent], observed[recent], "o-", color=GREY, ms=4, lw=0.8, label="observed")
        axis.vlines(part["year"], part["observed"], part["predicted"], color=COLOURS[0], lw=0.8)
        for converged, own in part.groupby("converged"):
            marker, name = ("D", "predicted a year before") if converged else ("x", "not converged")
            axis.plot(own["year"], own["predicted"], marker, color=COLOURS[not converged], ms=5, label=name)
        axis.set(title=label + (f" (MASE {each[label]['mase']:.2f})" if label in each else ""), ylim=(0, None))
        axis.set_ylabel(quantity)
        series.year_axis(axis)
    axes[0].legend()
    return figure
