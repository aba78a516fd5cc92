"""Does the model predict next year's index better than "the same as last time"? The mean absolute scaled error."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from yearclass.checks.case import DRAWS, Case, fitted_at
from yearclass.checks.finding import CannotRun, Finding
from yearclass.checks.refits import Peel, estimable
from yearclass.inference.result import thinned
from yearclass.inference.search import search
from yearclass.model.problem import Problem
from yearclass.observations.index import IndexSource
from yearclass.progress import track

LEAST_NAIVE_ERROR = 0.1  # as in ss3diags: a close forecast of a flat index is no failure
FEWEST = 3


class HeldOut(NamedTuple):
    """An index value to predict."""

    series: str
    source: IndexSource
    position: int
    latest_earlier: int


def check(case: Case) -> Finding:
    indices = [source for name, source in case.problem.indices.items() if name in case.sources]
    if not indices:
        raise CannotRun("The model has no index to predict.")
    peels = case.peels
    rows: list[dict[str, Any]] = []
    with track("Predicting held-out index values", len(peels), show=case.refitter.progress) as update:
        for done, peel in enumerate(peels, 1):
            rows += _forecasts(case, peel, indices)
            update(done)
    if not rows:
        raise CannotRun(f"No index value after {peels[-1].year} has an earlier one to predict it from. Raise --peels.")
    table = pd.DataFrame(rows).sort_values(["series", "year"], ignore_index=True)
    used = table[table["converged"]]
    failed = sorted(set(table["year"][~table["converged"]]))
    by_series = {label: skill(own) for label, own in used.groupby("series")}
    values: dict[str, Any] = skill(used) | {
        "series": by_series,
        "not_converged": failed,
        "method": case.refitter.method,
    }
    if values["n"] < FEWEST:
        return Finding(None, values, table)
    return Finding("warn" if failed or values["mase_adjusted"] >= 1 else "pass", values, table)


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


def _forecasts(case: Case, peel: Peel, indices: list[IndexSource]) -> Iterator[dict[str, Any]]:
    """One row for each index value of the year after a peel."""
    year = peel.year + 1
    ahead, _ = estimable(case.problem.peeled(year).observed_to(peel.year))
    targets = [target for source in indices for target in _targets(ahead, source, year)]
    fitted, converged = {}, False
    if targets and peel.fit:
        x, converged = _points(case, peel, ahead)
        fitted = fitted_at(ahead, x, None)
    for series, source, position, latest_earlier in targets:
        yield {
            "series": series,
            "year": year,
            "observed": source.observed[position],
            "naive": source.observed[latest_earlier],
            "predicted": np.median(fitted[source.name].expected[:, position]) if fitted else np.nan,
            "converged": bool(converged),
        }


def _targets(ahead: Problem, source: IndexSource, year: int) -> Iterator[HeldOut]:
    """The first value of a new block of q cannot be predicted."""
    first_years = source.rows["year"].to_numpy()
    last_years = source.rows["last_year"].to_numpy()
    block_start = max([first for first in source.q.blocks if first <= year], default=-np.inf)
    is_known = (ahead.weights(source.name) > 0) & (first_years >= block_start)
    is_of_year = (first_years == year) & (last_years == year)
    for series, positions in source.series().items():
        if (known := positions[is_known[positions]]).size:
            yield from (HeldOut(series, source, position, known[-1]) for position in positions[is_of_year[positions]])


def _points(case: Case, peel: Peel, ahead: Problem) -> tuple[np.ndarray, bool]:
    """Parameters that have seen next year's catch and none of its other data, and whether they converged."""
    assert peel.fit is not None
    refitter = case.refitter
    if not any(source.sets_f for source in ahead.sources.values()):  # an exact catch adds no parameter
        return thinned(peel.fit.points(), DRAWS), peel.converged
    first = peel.fit.points("mode")[0]
    if refitter.method == "nuts":
        fit = refitter.finished(refitter.mode(ahead, 1, first))
        return thinned(fit.points(), DRAWS), fit.converged
    # One catch cannot split next year's F by sex, so the Hessian is the peel's to vouch for.
    best = search(ahead, 1, refitter.seed, refitter.backend, first=first).optima[0]
    return best.x[None], peel.converged and best.stationary
