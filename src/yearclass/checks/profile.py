"""Do the data sources agree? The objective by source as one parameter moves, with all the others refitted."""

import math
import numbers
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from yearclass.checks.case import Case
from yearclass.checks.finding import Finding, Verdict
from yearclass.checks.profile_interval import RISE, interval
from yearclass.checks.refits import best_objective
from yearclass.components.priors import Dirichlet
from yearclass.errors import InputError, suggest
from yearclass.inference.result import FitResult
from yearclass.inference.search import search
from yearclass.model.build import with_values
from yearclass.model.outputs import time_series
from yearclass.model.posterior import NOT_DATA
from yearclass.model.problem import Problem
from yearclass.model.variables import Variable
from yearclass.modelfile.overrides import resolve, split_name
from yearclass.progress import track

CONFLICT = RISE  # a source that would gain this much lies outside the others' interval
_STEPS, _REACH = 6, 4.0  # on each side of the estimate; in standard errors. Both double where the total stays low
_BETTER = 0.05  # in the objective
_FEWEST = 3
_OWN = ("value", "K", "depletion", "converged", "total")


class Target(NamedTuple):
    name: str  # of one number, such as `M` or `growth.l1[female]`
    axis: int | None  # in the free vector; None for a parameter that is fixed or concentrated
    estimate: float
    grid: np.ndarray  # rising


@dataclass(frozen=True, eq=False)
class Profile(Finding):
    parts: list[str]  # of the objective, that change along it
    column: str  # of the table, in which it is told
    gain: float  # of its best point over the fit


def check(case: Case) -> Profile:
    target = choose(case.refitter.base, case.profile)
    table, points = _trace(case, target)
    good = table[table["converged"]]
    if len(good) < _FEWEST:
        return Profile(None, {"parameter": target.name}, table, [], "value", 0.0)
    parts = [column for column in table if column not in _OWN and np.ptp(good[column]) > 1e-6]
    best = good.loc[good["total"].idxmin()]
    # R0 means little to a reader, so its profile is told in K, wherever it sets that.
    sets_k = target.name == "R0" and not case.problem.spec.reference_points.recruitment_years
    column, label = ("K", "K") if sets_k and case.profile == "K" else ("value", target.name)
    sources = {
        part: {"best": good[column][good[part].idxmin()], "gain": best[part] - good[part].min()} for part in parts
    }
    values = {
        "parameter": target.name,
        "shown": label,
        "best": best[column],
        "interval": interval(table, column, partial(_refit_between, case, target, points)),
        "sources": sources,
        "not_converged": table["value"][~table["converged"]].tolist(),
    }
    gain = 0.0 if target.axis is None else best_objective(case.refitter.base) - best["total"]
    verdict: Verdict = "pass" if len(parts) > 1 and set(parts) - set(NOT_DATA) else None  # data, and a second opinion
    if gain > _BETTER:
        verdict = "fail"
    elif any(source["gain"] > CONFLICT for source in sources.values()):
        verdict = "warn"
    return Profile(verdict, values, table, parts, column, gain)


def choose(fit: FitResult, asked: str | Mapping[str, Sequence[float]]) -> Target:
    """The parameter that a name means, and the values to hold it at. Raises `InputError` for a bad request."""
    problem, space = fit.problem, fit.problem.space
    text, given = _request(asked)
    whole, element = split_name(text)
    if whole == "K" and "K" not in problem.variables and given is None:
        whole = "R0"
    variable = _variable(problem, whole)
    name = variable.name + (f"[{element.replace(' ', '')}]" if element else "")
    if name not in variable.elements():
        raise InputError(f'profile: "{text}" is not one number of the model. {suggest(name, variable.elements()[:12])}')
    if variable.is_hyperparameter or isinstance(variable.prior, Dirichlet):
        reason = (
            "a mode cannot estimate the spread of deviations"
            if variable.is_hyperparameter
            else "its shares must sum to one"
        )
        raise InputError(f"profile: {name} cannot be profiled, since {reason}. Use its posterior.")
    position = variable.elements().index(name)
    axis = space.names.index(name) if name in space.names else None
    saved = fit.groups["mode"].get(variable.name)
    known = variable.values if saved is None else saved[0].to_numpy().ravel()
    if known.size != variable.values.size:
        raise InputError(f"profile: {name} is concentrated, with several values. Give it a prior, and name one.")
    estimate = float(known[position])
    limits = np.array([-np.inf, np.inf])
    error = np.nan
    if axis is not None:
        limits = np.array([space.lower[axis], space.upper[axis]])
        limits = np.exp(limits) if space.priors[variable.name].logged else limits
        if "mode_se" in fit.groups:
            error = float(fit.groups["mode_se"][variable.name].to_numpy().ravel()[position])
    if given is None:
        may_be_negative = axis is not None and limits[0] < 0
        return Target(name, axis, estimate, _grid(estimate, error, limits, in_logs=not may_be_negative))
    is_within = np.isclose(given, given.clip(*limits), rtol=1e-9, atol=0)
    is_on_zero_bound = (given == 0) & (limits[0] == 0)
    outside = given[~is_within | is_on_zero_bound]
    if outside.size:
        raise InputError(
            f"profile: {name} = {outside[0]:g} is outside its prior, {limits[0]:g} to {limits[1]:g}. Keep within that."
        )
    target = Target(name, axis, estimate, given)
    for end in given[[0, -1]]:
        _fixed_at(problem, target, end)  # refuses a value that the parameter cannot take
    return target


def _variable(problem: Problem, name: str) -> Variable:
    for variable in problem.extension.variables if problem.extension else ():
        if variable.name == name:
            return variable
    if problem.extension and name in problem.extension.reported:
        raise InputError(
            f"profile: {name} cannot be profiled, since it is worked out from other values, or tied to them. "
            "Use its posterior."
        )
    path = resolve(problem.spec, name, "profile")
    return problem.variables[next(p.parameter.name for p in problem.spec.places() if p.path == path)]


def _request(asked: Any) -> tuple[str, np.ndarray | None]:
    if isinstance(asked, str):
        return asked, None
    if isinstance(asked, Mapping) and len(asked) == 1:
        ((name, values),) = asked.items()
        values = list(values) if np.iterable(values) else []
        if all(isinstance(v, numbers.Real) and math.isfinite(v) for v in values) and len(set(values)) >= 3:
            return str(name), np.unique(np.array(values, dtype=float))
    raise InputError("profile: give the name of one parameter, alone or with three or more different numbers.")


def _grid(estimate: float, error: float, limits: np.ndarray, *, in_logs: bool) -> np.ndarray:
    """Even steps on each side of the estimate. With no SE, `_STEPS` cover about half of it."""
    steps = np.arange(-2 * _STEPS, 2 * _STEPS + 1) / _STEPS
    if in_logs and estimate > 0:
        grid = estimate * np.exp(steps * (np.clip(_REACH * error / estimate, 0.1, 1.6) if error > 0 else 0.5))
    else:
        grid = estimate + steps * (_REACH * error if error > 0 else abs(estimate) / 2 or 0.5)
    sides = [np.array([estimate])]
    for side, bound in zip((grid[steps < 0], grid[steps > 0]), limits, strict=True):
        if not np.isclose(bound, estimate, atol=0):
            inside = (side > limits[0]) & (side < limits[1])
            near = np.linspace(estimate, bound, _STEPS + 1)[1:] if inside.sum() < _STEPS else None
            sides.append(np.unique(side.clip(*limits)) if near is None else near)
    return np.sort(np.concatenate(sides))


def _trace(case: Case, target: Target) -> tuple[pd.DataFrame, dict[float, np.ndarray]]:
    """Outwards from the estimate, each refit starting from its neighbour. Also where each refit ended."""
    case.problem.log_posterior(case.fit.points("mode")[0])  # a missing extension must not pass for a failed search
    rows: list[dict[str, Any]] = []
    points, grid = {}, target.grid
    with track(f"Profiling {target.name}", len(grid), show=case.refitter.progress) as update:
        for side in (grid[grid >= target.estimate], grid[grid < target.estimate][::-1]):
            x = case.refitter.base.points()[0]
            for step, value in enumerate(side):
                usual_steps = _STEPS + 1 if value > target.estimate else _STEPS  # the upper side has the estimate too
                if isinstance(case.profile, str) and step >= usual_steps and _has_risen(rows):
                    break
                try:
                    row, x = _refit(case, target, value, x)
                except InputError:  # our own grid has passed what the parameter can be
                    break
                rows.append(row)
                points[value] = x
                update(len(rows))
    return pd.DataFrame(rows).sort_values("value", ignore_index=True), points


def _refit(case: Case, target: Target, value: float, first: np.ndarray) -> tuple[dict[str, Any], np.ndarray]:
    """A row of the table, and the point from which to go on."""
    problem, fixed = _fixed_at(case.refitter.problem.for_mode(), target, value)
    find = partial(search, problem, seed=case.refitter.seed, backend=case.refitter.backend, first=first, fixed=fixed)
    try:
        best = find(1).optima[0]
        best = best if best.stationary else find(3).optima[0]
        return {"value": value} | _parts(problem, best.x, best.stationary), best.x
    except InputError:  # the objective is not finite here
        return {"value": value, "converged": False}, first


def _refit_between(case: Case, target: Target, points: dict[float, np.ndarray], value: float) -> dict[str, Any]:
    nearest = min(points, key=lambda known: abs(known - value))
    try:
        return _refit(case, target, value, points[nearest])[0]
    except InputError:  # a value that the parameter cannot take
        return {"value": value, "converged": False}


def _has_risen(rows: list[dict[str, Any]]) -> bool:
    totals = [row.get("total", np.inf) for row in rows]
    return totals[-1] > min(totals) + RISE


def _fixed_at(problem: Problem, target: Target, value: float) -> tuple[Problem, dict[int, float]]:
    if target.axis is None:
        return with_values(problem, {target.name: float(value)}), {}
    space, axis = problem.space, target.axis
    stated = np.log(value) if space.priors[split_name(target.name)[0]].logged else value
    return problem, {axis: float(np.clip(stated, space.lower[axis], space.upper[axis]))}


def _parts(problem: Problem, x: np.ndarray, converged: bool) -> dict[str, Any]:
    evaluation = problem.at(x)
    objective = problem.objective(x, evaluation)
    outputs = time_series(evaluation.history, problem.last_year)
    row: dict[str, Any] = {name: float(outputs[name].values) for name in ("K", "depletion")}
    row |= {"converged": bool(converged), "total": float(objective["total"])}
    row |= {source.label: float(evaluation.misfit[name]) for name, source in problem.sources.items()}
    added = problem.added_terms(x, evaluation)
    row |= {name: -float(added[name].sum()) for name in problem.added_observations}
    return row | {part: float(objective[part]) for part in NOT_DATA}
