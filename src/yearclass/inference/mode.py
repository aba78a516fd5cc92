"""The posterior mode: its optima, standard errors, and whatever should make a user doubt it."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import xarray as xr

from yearclass import arrays as ar
from yearclass.compiler.choice import chosen_backend
from yearclass.inference.backends import backend_used
from yearclass.inference.cautions import capped_shares, cautions
from yearclass.inference.curvature import Curvature, curvature
from yearclass.inference.datasets import as_dataset
from yearclass.inference.record import CLOSE, Code, FitWarning, ModeRecord, Record, Settings
from yearclass.inference.result import FitResult
from yearclass.inference.search import Search, search
from yearclass.model.outputs import Quantity
from yearclass.model.problem import Problem
from yearclass.model.quantities import Derived, derive

DEFAULT_SEED = 1
_ADVICE = ("depletion", "ssb_last", "msy")
_NUDGE = 0.01  # of an SD, for the derivatives of derived quantities
_COLLAPSED = 1e-3  # a concentrated sigma under this fits better than any real data allow
_ROUNDING = 1e-7  # and under this, its logarithm in the objective is mostly rounding


def find_mode(
    problem: Problem,
    *,
    starts: int | None = None,
    seed: int = DEFAULT_SEED,
    backend: str | None = None,
    first: np.ndarray | None = None,
    errors: bool = True,
    progress: bool = False,
) -> FitResult:
    """`first` is a point to start from in place of the model's own. `errors=False` skips the standard errors."""
    problem, starts = problem.for_mode(), starts or problem.spec.fitting.starts
    found = search(problem, starts, seed, backend, first=first, progress=progress)
    points = np.array([optimum.x for optimum in found.optima])
    derived = derive(problem, points)
    local = curvature(found.surface, found.optima[0])
    advice_moves = _moves_advice(problem, found, local, derived)
    mode = _record(problem, found, local, problem.objective(points), advice_moves)
    collapsed = _collapsed_sigmas(problem, derived)
    flags = ar.each(lambda by_optimum: by_optimum[:1], derived.flags)
    mode = replace(
        mode,
        converged=mode.converged and not any(sigma < _ROUNDING for sigma in collapsed.values()),
        warnings=tuple(_warnings(problem, mode, derived, advice_moves, collapsed)),
        cautions=cautions(problem.spec, flags),
        capped=capped_shares(flags),
    )
    groups = {"mode": as_dataset(derived, {"optimum": len(points)})}
    if errors:
        groups |= _errors(problem, found, local, mode, progress)
    settings = Settings(seed, starts, backend_used(problem, backend))
    return FitResult(problem, groups, Record(settings, mode, data_warnings=problem.warnings))


def evaluated(problem: Problem) -> FitResult:
    """The model's starting values, in the form of a mode that has not converged. Nothing is compiled."""
    x = problem.space.start[None]
    derived, objective = derive(problem, x), problem.objective(x[0])
    parameters = _parameter_count(problem)
    mode = ModeRecord(
        converged=False,
        objectives=[{part: float(value) for part, value in objective.items()}],
        starts=[1],
        unfinished_starts=0,
        parameters=parameters,
        aic=2 * float(objective["total"]) + 2 * parameters,
        at_bound=[],
        on_kink=[],
        undetermined=[],
        stationary=False,
        is_minimum=False,
        largest_gradient=np.nan,
        warnings=(FitWarning(Code.NOT_SEARCHED),),
        cautions=cautions(problem.spec, derived.flags),
        capped=capped_shares(derived.flags),
    )
    record = Record(Settings(DEFAULT_SEED, 1, chosen_backend(None)), mode, data_warnings=problem.warnings)
    return FitResult(problem, {"mode": as_dataset(derived, {"optimum": 1})}, record)


def _parameter_count(problem: Problem) -> int:
    """Of those that a mode estimates."""
    deviations = problem.spec.recruitment.deviations
    return int((~problem.fixed_for_mode).sum()) - bool(deviations and deviations.sum_to_zero)


def _record(
    problem: Problem, found: Search, local: Curvature, objective: dict[str, np.ndarray], advice_moves: bool
) -> ModeRecord:
    best, names = found.optima[0], np.array(problem.space.names, dtype=object)
    is_estimated = ~problem.fixed_for_mode
    parameters = _parameter_count(problem)
    at_bound, undetermined = local.bounded_and_undetermined(found.surface, problem.space, best.x)
    return ModeRecord(
        converged=bool(best.stationary and local.is_minimum and not advice_moves),
        objectives=[{part: float(each[n]) for part, each in objective.items()} for n in range(len(found.optima))],
        starts=found.counts,
        unfinished_starts=found.unfinished,
        parameters=parameters,
        aic=2 * float(objective["total"][0]) + 2 * parameters,
        at_bound=list(names[at_bound & is_estimated]),
        on_kink=list(names[local.kinks]),
        undetermined=list(names[undetermined]),
        stationary=bool(best.stationary),
        is_minimum=local.is_minimum,
        largest_gradient=float(local.largest_gradient),
    )


def _slopes(problem: Problem, found: Search, directions: np.ndarray, label: str | None = None) -> Derived:
    """The change in every derived quantity for a whole step along each direction, from small steps both ways."""
    x, surface = found.optima[0].x, found.surface
    room = np.minimum(x - surface.lower, surface.upper - x)[:, None]
    with np.errstate(divide="ignore", invalid="ignore"):
        limit = np.minimum(room, _NUDGE * surface.scale[:, None]) / np.abs(directions)
    sizes = np.minimum(_NUDGE, np.where(directions != 0, limit, np.inf).min(axis=0, initial=np.inf))
    steps = (directions * sizes).T
    moved = derive(problem, np.concatenate([x + steps, x - steps]), label=label)
    slopes = {}
    for name, (dims, values) in moved.named.items():
        up, down = np.split(values, 2)
        slopes[name] = Quantity(dims, ((up - down).T / (2 * sizes)).T)
    return moved._replace(named=slopes)


def _moves_advice(problem: Problem, found: Search, local: Curvature, derived: Derived) -> bool:
    """Whether the advice changes by over 1% along a direction in which the objective does not."""
    if not local.flat_directions.size:
        return False
    slopes = _slopes(problem, found, local.flat_directions).named
    return any((np.abs(slopes[name].values) > 0.01 * derived.named[name].values[0]).any() for name in _ADVICE)


def _errors(
    problem: Problem, found: Search, local: Curvature, mode: ModeRecord, progress: bool
) -> dict[str, xr.Dataset]:
    """By the delta method. What is held, on a bound or at a cap has none, nor has what the data leave open."""
    directions = local.sd_directions
    label = "Working out standard errors" if progress else None
    slopes = _slopes(problem, found, directions if directions.size else np.zeros((problem.space.size, 1)), label)
    conditional, errors = _conditional_errors(problem, found.optima[0].x), {}
    for name, (dims, by_direction) in slopes.named.items():
        variance = (by_direction**2).sum(axis=0, keepdims=True)
        if name in conditional:
            variance = variance + conditional[name].reshape(variance.shape) ** 2
        has_error = local.is_minimum and name not in mode.capped
        errors[name] = Quantity(dims, np.sqrt(variance) if has_error else variance * np.nan)
    for variable in problem.space.free:
        held = variable.free_elements() if variable.is_hyperparameter else []
        has_none = np.isin(variable.elements(), [*held, *mode.undetermined, *mode.at_bound])
        errors[variable.name].values.reshape(-1)[has_none] = np.nan
    names = problem.space.names
    covariance = xr.DataArray(directions @ directions.T, {"row": names, "column": names}, ("row", "column"))
    return {
        "mode_se": as_dataset(slopes._replace(named=errors), {"optimum": 1}).isel(optimum=0, drop=True),
        "mode_covariance": covariance.to_dataset(name="covariance"),
    }


def _conditional_errors(problem: Problem, x: np.ndarray) -> dict[str, np.ndarray]:
    """Of the concentrated values, with all else known. The delta method sees only how they follow the rest."""
    errors: dict[str, np.ndarray] = {}
    if problem.concentrated:
        for name, fitted in problem.at(x).fitted.items():
            cvs = problem.sources[name].conditional_cvs(fitted)
            errors |= {parameter: cv * fitted.concentrated[parameter] for parameter, cv in cvs.items()}
    return errors


def _collapsed_sigmas(problem: Problem, derived: Derived) -> dict[str, float]:
    """The concentrated ones that have gone to zero at the best optimum, where the likelihood has no maximum."""
    sigmas = [
        own.name for source in problem.sources.values() for own in source.dispersion_parameters if own.concentrated
    ]
    least = {name: float(derived.named[name].values[0].min()) for name in sigmas}
    return {name: sigma for name, sigma in least.items() if sigma < _COLLAPSED}


def _warnings(
    problem: Problem, mode: ModeRecord, derived: Derived, advice_moves: bool, collapsed: dict[str, float]
) -> Iterator[FitWarning]:
    if collapsed:
        yield FitWarning(Code.SIGMA_COLLAPSED, {"sigmas": collapsed})
    elif not mode.stationary:
        yield FitWarning(Code.STILL_FALLING)
    elif not mode.is_minimum:
        yield FitWarning(Code.NOT_A_MINIMUM)
    if mode.undetermined:
        yield FitWarning(Code.UNDETERMINED, {"names": mode.undetermined, "advice_moves": advice_moves})
    if mode.at_bound:
        yield FitWarning(Code.AT_BOUND, {"names": mode.at_bound})
    if hyperparameters := [variable.name for variable in problem.space.free if variable.is_hyperparameter]:
        yield FitWarning(Code.FIXED_FOR_MODE, {"names": hyperparameters})
    totals = mode.totals
    if len(totals) > 1 and totals[1] - totals[0] < CLOSE:
        best, second = derived.named["depletion"].values[:2]
        facts = {"count": len(totals), "gap": totals[1] - totals[0], "depletion": second, "best_depletion": best}
        yield FitWarning(Code.SEVERAL_OPTIMA, facts)
    if sum(mode.starts) + mode.unfinished_starts > 3 and mode.starts[0] == 1:
        yield FitWarning(Code.ONE_START_REACHED_BEST)
