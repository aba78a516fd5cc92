"""The posterior mode: its optima, standard errors, and whatever should make a user doubt it."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from yearclass.errors import joined
from yearclass.inference.backends import chosen_backend
from yearclass.inference.cautions import cautions
from yearclass.inference.curvature import Curvature, curvature
from yearclass.inference.datasets import as_dataset
from yearclass.inference.fit import Fit
from yearclass.inference.search import Search, search
from yearclass.model.problem import Problem
from yearclass.model.quantities import Derived, derive

DEFAULT_SEED = 1
CLOSE = 6.0  # in the objective: an optimum further than this above the best carries no weight
_ADVICE = ("depletion", "ssb_last", "msy")
_NUDGE = 0.01  # of an SD, for the derivatives of derived quantities


def find_mode(
    problem: Problem,
    *,
    starts: int | None = None,
    seed: int = DEFAULT_SEED,
    backend: str | None = None,
    first: np.ndarray | None = None,
    errors: bool = True,
    progress: bool = False,
) -> Fit:
    """`first` is a point to start from in place of the model's own. `errors=False` skips the standard errors."""
    starts = starts or problem.spec.fitting.starts
    found = search(problem, starts, seed, backend, first=first, progress=progress)
    best, names = found.optima[0], np.array(problem.space.names, dtype=object)
    points = np.array([optimum.x for optimum in found.optima])
    derived, objective, local = derive(problem, points), problem.objective(points), curvature(found.surface, best)
    groups = {"mode": as_dataset(derived, {"optimum": len(points)})}
    loadings = np.abs(local.flat / found.surface.scale[:, None])
    undetermined = list(names[(loadings > 0.1).any(axis=1)])
    advice_moves = _moves_advice(problem, found, local, derived)
    on_bound = found.surface.on_bound(best.x) & ~problem.pinned
    if errors:
        groups |= _errors(problem, found, local, [*undetermined, *names[on_bound]])
    count = int((~problem.pinned).sum())
    record: dict[str, Any] = {
        "converged": bool(best.stationary and local.is_minimum and not advice_moves),
        "objectives": [{part: float(values[n]) for part, values in objective.items()} for n in range(len(points))],
        "starts": found.counts,
        "unfinished_starts": found.unfinished,
        "parameters": count,
        "aic": 2 * float(objective["total"][0]) + 2 * count,
        "at_bound": list(names[on_bound]),
        "on_kink": list(names[local.kinks]),
        "undetermined": undetermined,
        "stationary": bool(best.stationary),
        "is_minimum": local.is_minimum,
        "largest_gradient": float(local.largest_gradient),
    }
    record["warnings"] = [*_warnings(problem, found, record, groups["mode"], advice_moves)]
    record["cautions"] = cautions(problem, {name: flag[:1] for name, flag in derived.flags.items()})
    settings = {"seed": seed, "starts": starts, "backend": chosen_backend(backend)}
    return Fit.of(problem, groups, {"mode": record, "settings": settings})


def _slopes(problem: Problem, found: Search, directions: np.ndarray) -> Derived:
    """The change in every derived quantity for a whole step along each direction, from small steps both ways."""
    x, surface = found.optima[0].x, found.surface
    room = np.minimum(x - surface.lower, surface.upper - x)[:, None]
    with np.errstate(divide="ignore", invalid="ignore"):
        limit = np.minimum(room, _NUDGE * surface.scale[:, None]) / np.abs(directions)
    sizes = np.minimum(_NUDGE, np.where(directions != 0, limit, np.inf).min(axis=0, initial=np.inf))
    steps = (directions * sizes).T
    moved = derive(problem, np.concatenate([x + steps, x - steps]))
    named = {}
    for name, (dims, values) in moved.named.items():
        up, down = np.split(values, 2)
        named[name] = (dims, ((up - down).T / (2 * sizes)).T)
    return moved._replace(named=named)


def _moves_advice(problem: Problem, found: Search, local: Curvature, derived: Derived) -> bool:
    """Whether the advice changes by over 1% along a direction in which the objective does not."""
    if not local.flat.size:
        return False
    slopes = _slopes(problem, found, local.flat).named
    return any((np.abs(slopes[name][1]) > 0.01 * derived.named[name][1][0]).any() for name in _ADVICE)


def _errors(problem: Problem, found: Search, local: Curvature, unknown: list[str]) -> dict[str, xr.Dataset]:
    """By the delta method. A parameter on a bound, or one that the data leave open, has none."""
    slopes = _slopes(problem, found, local.spread if local.spread.size else np.zeros((problem.space.size, 1)))
    named = {
        name: (dims, np.sqrt((values**2).sum(axis=0, keepdims=True))) for name, (dims, values) in slopes.named.items()
    }
    for variable in problem.space.free:
        named[variable.name][1].reshape(-1)[np.isin(variable.elements(), unknown)] = np.nan
    if not local.is_minimum:
        named = {name: (dims, values * np.nan) for name, (dims, values) in named.items()}
    names = problem.space.names
    covariance = xr.DataArray(local.spread @ local.spread.T, {"row": names, "column": names}, ("row", "column"))
    errors = as_dataset(slopes._replace(named=named), {"optimum": 1}).isel(optimum=0, drop=True)
    return {"mode_se": errors, "mode_covariance": covariance.to_dataset(name="covariance")}


def _warnings(
    problem: Problem, found: Search, record: dict[str, Any], modes: xr.Dataset, advice_moves: bool
) -> Iterator[str]:
    if not record["stationary"]:
        yield "The mode has not converged: the objective was still falling. Try more --starts, or narrower priors."
    elif not record["is_minimum"]:
        yield "The mode has not converged: the Hessian is not positive definite. Fix a parameter, or give it a prior."
    if record["undetermined"]:
        effect = (
            "The mode has not converged, since the advice depends on this"
            if advice_moves
            else "The advice does not depend on this"
        )
        yield (
            f"The data do not determine {joined(record['undetermined'])}. {effect}. "
            f"Fix one, or give it an informative prior."
        )
    if record["at_bound"]:
        yield (
            f"At the mode, {joined(record['at_bound'])} ended on a bound. "
            f"The bound sets the estimate, and standard errors treat it as known."
        )
    if held := [variable.name for variable in problem.space.free if variable.held]:
        yield (
            f"For the mode, {joined(held)} stayed at its start, since a joint mode cannot estimate it. "
            f"Sampling frees it."
        )
    gaps = [objective["total"] - record["objectives"][0]["total"] for objective in record["objectives"]]
    if len(gaps) > 1 and gaps[1] < CLOSE:
        first, second = modes["depletion"].to_numpy()[:2]
        yield (
            f"There are {len(gaps)} distinct optima. The second is {gaps[1]:.2f} worse in the objective, with "
            f"depletion "
            f"{second:.3f} against {first:.3f}."
        )
    if sum(found.counts) + found.unfinished > 3 and found.counts[0] == 1:
        yield "Only one start reached the best optimum, so there may be a better one. Try more --starts."
