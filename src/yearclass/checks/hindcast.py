"""Does the model predict next year's index better than "the same as last time"? The mean absolute scaled error."""

import itertools
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from yearclass.checks.case import DRAWS, Case, fitted_at
from yearclass.checks.finding import WARN_P, CannotRun, Finding
from yearclass.checks.refits import Peel, estimable
from yearclass.inference.curvature import curvature
from yearclass.inference.optimise import Optimum
from yearclass.inference.result import thinned
from yearclass.inference.search import Search, search
from yearclass.model.problem import Problem
from yearclass.observations.at_age import IndexAtAgeSource
from yearclass.observations.index import IndexSource
from yearclass.observations.source import Fitted
from yearclass.progress import track

LEAST_NAIVE_ERROR = 0.1  # as in ss3diags: a close forecast of a flat index is no failure
FEWEST = 3
_MOVED = 0.01  # the change in a log forecast that counts
_NUDGE = 1e-3
Index = IndexSource | IndexAtAgeSource


class HeldOut(NamedTuple):
    """An index value to predict."""

    series: str
    source: Index
    position: int
    latest_earlier: int


def check(case: Case) -> Finding:
    counted = case.problem.counted_sources
    indices = [source for name, source in case.problem.signs_of_abundance.items() if name in counted]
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
    used = table[table["converged"] & table["determined"]]
    failed = sorted(set(table["year"][~table["converged"]]))
    by_series = {label: skill(own) for label, own in used.groupby("series")}
    values: dict[str, Any] = skill(used) | {
        "p_errors": _p_of_errors(used["residual"]),
        "series": by_series,
        "not_converged": failed,
        "not_determined": sorted(set(table["year"][~table["determined"]])),
        "method": case.refitter.method,
    }
    if values["n"] < FEWEST:
        return Finding(None, values, table)
    return Finding("warn" if failed or lacks_skill(values) else "pass", values, table)


def lacks_skill(values: dict[str, Any]) -> bool:
    """Over a few values, a right model often has a MASE above one. So the misses must be too large for chance too."""
    return bool(values["mase_adjusted"] >= 1 and not values["p_errors"] >= WARN_P)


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


def _p_of_errors(residuals: pd.Series) -> float:
    """The chance of misses as large, from the index's own errors."""
    from scipy.special import chdtrc

    return float(chdtrc(len(residuals), (residuals**2).sum(skipna=False)))


def _forecasts(case: Case, peel: Peel, indices: list[Index]) -> Iterator[dict[str, Any]]:
    """One row for each index value of the year after a peel."""
    year = peel.year + 1
    ahead, _ = estimable(case.refitter.problem.for_mode().peeled(year).observed_to(peel.year))
    targets = [target for source in indices for target in _targets(ahead, source, year)]
    fitted, converged, is_open = {}, False, {}
    if targets and peel.fit:
        refitter = case.refitter
        found = search(ahead, 1, refitter.seed, refitter.backend, first=peel.fit.points("mode")[0])
        x, converged = _points(case, peel, ahead, found.optima[0])
        fitted = fitted_at(ahead if refitter.method == "mode" else ahead.for_posterior(), x, None)
        is_open = _left_open(ahead, found)
    for series, source, position, latest_earlier in targets:
        is_determined = not (is_open and is_open[source.name][position])
        has_forecast = bool(fitted) and is_determined
        yield {
            "series": series,
            "year": year,
            **({"time": source.coverage.mid_years[position]} if source.coverage.within_year.any() else {}),
            "observed": source.observed[position],
            "naive": source.observed[latest_earlier],
            "predicted": np.median(fitted[source.name].expected[:, position]) if has_forecast else np.nan,
            "residual": _residual(source, fitted[source.name], position) if has_forecast else np.nan,
            "converged": bool(converged),
            "determined": is_determined,
        }


def _residual(source: Index, fitted: Fitted, position: int) -> float:
    """In SDs of the index's error, and of the forecast where there are draws of it."""
    source, fitted = source.with_weight_in_errors(fitted)
    by_draw = source.residuals(source.observed, fitted)[:, position]
    return float(by_draw.mean() / np.sqrt(1 + by_draw.var()))


def _targets(ahead: Problem, source: Index, year: int) -> Iterator[HeldOut]:
    """The first value of a new block of q cannot be predicted."""
    first_years = source.rows["year"].to_numpy()
    q_changes = (*source.q.blocks, *map(int, source.q.periods))
    block_start = max((first for first in q_changes if first <= year), default=-np.inf)
    is_known = (ahead.weights(source.name) > 0) & (first_years >= block_start)
    is_of_year = (first_years == year) & (source.last_years == year) & source.coverage.is_fitted
    for series, positions in source.series().items():
        known = positions[is_known[positions]]
        for position in positions[is_of_year[positions]] if known.size else ():
            # The naive forecast would be too easy to beat if it missed a pattern of the seasons.
            of_its_season = known[source.coverage.seasons[known] == source.coverage.seasons[position]]
            yield HeldOut(series, source, position, (of_its_season if of_its_season.size else known)[-1])


def _points(case: Case, peel: Peel, ahead: Problem, mode: Optimum) -> tuple[np.ndarray, bool]:
    """Parameters that have seen next year's catch and none of its other data, and whether they converged."""
    assert peel.fit is not None
    refitter = case.refitter
    if refitter.method == "mode":
        # Next year's parameters may be left open, so the Hessian is the peel's to vouch for.
        return mode.x[None], peel.converged and mode.stationary
    fit = peel.fit  # whose draws serve, unless next year's catch has an F to inform, or they have seen its survey
    if ahead.axes.has_survey_year or any(fleet.f_follows_catch for fleet in ahead.spec.fleets.values()):
        fit = refitter.finished(refitter.mode(ahead, 1, mode.x))
    return thinned(fit.points(), DRAWS), fit.converged


def _left_open(ahead: Problem, found: Search) -> dict[str, np.ndarray]:
    """By index, the expected values that move where the objective does not, as with a block that has no data yet.

    The search leaves those where it started, so they are no forecasts.
    """
    surface, mode = found.surface, found.optima[0]
    nudged = [surface.clip(mode.x + _NUDGE * way) for way in curvature(surface, mode).flat_directions.T]
    moves = [(x, _NUDGE * _MOVED) for x in nudged] + [(x, _MOVED) for x in _as_good_far_away(ahead, found)]
    at_mode = ahead.at(mode.x).fitted
    is_open = {name: np.zeros(len(source.rows), dtype=bool) for name, source in ahead.signs_of_abundance.items()}
    for x, least_change in moves:
        moved = ahead.at(x).fitted
        for name in is_open:
            is_open[name] |= np.abs(np.log(moved[name].expected / at_mode[name].expected)) > least_change
    return is_open


def _as_good_far_away(ahead: Problem, found: Search) -> Iterator[np.ndarray]:
    """The mode with one parameter moved, if that costs nothing. A Hessian misses one that starts on a bound."""
    surface, mode = found.surface, found.optima[0]
    is_tried = ahead.space.belongs_to(lambda variable: not variable.is_deviation) & (surface.lower < surface.upper)
    for axis, reach in itertools.product(np.flatnonzero(is_tried), (-3, -1, 1, 3)):
        x = mode.x.copy()
        x[axis] += reach * surface.scale[axis]
        x = surface.clip(x)
        if x[axis] != mode.x[axis] and abs(surface(x)[0] - mode.value) < 1e-6:
            yield x
