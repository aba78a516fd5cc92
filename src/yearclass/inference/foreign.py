"""A fit from draws that one of PyMC's samplers made."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from yearclass.errors import InputError, joined
from yearclass.inference.chains import STATISTICS
from yearclass.inference.posterior import AssessmentRun, with_draws
from yearclass.inference.record import Code, FitWarning, Plan
from yearclass.inference.result import FitResult, thinned
from yearclass.model.added import added_terms_at, outputs_read
from yearclass.model.extension import JACOBIAN
from yearclass.model.outputs import random_variable_name
from yearclass.model.problem import Problem
from yearclass.model.variables import is_transformed

_LEADING = ("chain", "draw")
_FEWEST_DRAWS = 4
_COMPARED = 100  # draws, at which the model is evaluated again
_SAME_DENSITY = 0.01  # in the log
_HOW = "Sample the model that this assessment's `to_pymc()` gives, and keep all its free variables."


def foreign_points(problem: Problem, idata: Any) -> np.ndarray:
    """The free vector by (chain, draw). Raises `InputError` if the draws are not of this model."""
    posterior, space = _group(idata, "posterior"), problem.space
    if posterior is None or not set(_LEADING) <= set(posterior.dims):
        raise InputError(f"Found {type(idata).__name__} with no posterior draws. Give what `pm.sample` returns.")
    shape = (posterior.sizes["chain"], posterior.sizes["draw"])
    if not shape[0] or shape[1] < _FEWEST_DRAWS:
        raise InputError(
            f"The posterior has {shape[0]} chains of {shape[1]} draws. Give {_FEWEST_DRAWS} draws or more."
        )
    statistics = _group(idata, "sample_stats")
    if statistics is not None and "lp" not in _statistics(statistics, shape):
        _require_added_observations(problem, idata)
    own = [variable for variable in space.free if variable.name in problem.variables]
    stated = {v.name: _draws(posterior, random_variable_name(v), v.free.size, v.dims) for v in own}
    if problem.extension:
        stated |= _added_coordinates(problem, posterior, stated)
    for name, values in stated.items():
        prior = space.priors[name]
        slack = 1e-9 * np.abs(values)
        if not (np.isfinite(values) & (values + slack >= prior.lower) & (values - slack <= prior.upper)).all():
            raise InputError(f"Some draws of {name} are not finite, or lie outside its prior. {_HOW}")
    x = space.from_stated(stated).clip(space.lower, space.upper)
    _require_same_stock(problem, posterior, x)
    return x.reshape(*shape, -1)


def with_foreign_draws(mode: FitResult, idata: Any, points: np.ndarray) -> FitResult:
    problem, (chains, draws, _) = mode.problem.for_posterior(), points.shape
    posterior = _group(idata, "posterior")
    assert posterior is not None
    statistics = _statistics(_group(idata, "sample_stats"), (chains, draws))
    plan = Plan(chains, int(posterior.attrs.get("tuning_steps", 0)), draws, np.nan)
    # Such a sampler marks the draw that a divergent path gave, which is all that is known of where it went.
    diverged_at = points[statistics.get("diverging", np.zeros((chains, draws))).astype(bool)]
    run = AssessmentRun(plan, points.reshape(chains * draws, -1), statistics, diverged_at, problem, mode.settings.seed)
    settings = replace(mode.settings, plan=plan, sampler=str(posterior.attrs.get("inference_library", "unknown")))
    return with_draws(mode, run, settings, doubts=list(_other_density(run, idata)))


def _group(idata: Any, name: str) -> xr.Dataset | None:
    """Of an `InferenceData` or a `DataTree`. A bare dataset is taken for the posterior."""
    if isinstance(idata, xr.Dataset):
        return idata if name == "posterior" else None
    group = getattr(idata, name, None)
    return group.to_dataset() if isinstance(group, xr.DataTree) else group


def _draws(posterior: xr.Dataset, name: str, size: int, dims: dict[str, tuple]) -> np.ndarray:
    """One row a draw."""
    if name not in posterior:
        raise InputError(f'The posterior has no "{name}". {_HOW}')
    variable = posterior[name]
    known = [dim for dim in dims if dim in variable.dims]
    for dim in known:
        if dim in variable.coords and list(map(str, variable[dim].values.tolist())) != list(map(str, dims[dim])):
            raise InputError(f'The posterior\'s "{name}" has other labels along "{dim}" than the model. {_HOW}')
    values = variable.transpose(*_LEADING, *(known if len(known) == len(dims) else ()), ...).to_numpy().astype(float)
    values = values.reshape(values.shape[0] * values.shape[1], -1)
    if values.shape[1] != size:
        raise InputError(f'The posterior\'s "{name}" has {values.shape[1]} values, and the model has {size}. {_HOW}')
    return values


def _added_coordinates(problem: Problem, posterior: xr.Dataset, own: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    assert problem.extension is not None
    extension, plain = problem.extension, problem.with_extension(None)
    x = plain.space.from_stated(own).reshape(posterior.sizes["chain"] * posterior.sizes["draw"], -1)
    known = outputs_read(problem, x)
    for free, variable in zip(extension.graph.free, extension.variables, strict=True):
        dims = extension.reported.get(free.name, variable.dims)
        values = _draws(posterior, free.name, int(np.prod([len(labels) for labels in dims.values()])), dims)
        known[free.key] = extension.graph.coordinates_of(free, values, known)
    return {variable.name: known[variable.name] for variable in extension.variables}


def _require_added_observations(problem: Problem, idata: Any) -> None:
    """Where no log density is kept, only this tells the plain model's draws from those with data added."""
    observed = _group(idata, "observed_data") or xr.Dataset()
    if unseen := [name for name in problem.added_observations if name not in observed]:
        raise InputError(f"The draws' observed_data has no {joined(unseen)}, which the extension adds. {_HOW}")


def _require_same_stock(problem: Problem, posterior: xr.Dataset, x: np.ndarray) -> None:
    if "ssb" not in posterior:
        return
    theirs = thinned(_draws(posterior, "ssb", len(problem.axes.year), {"year": problem.axes.year}), _COMPARED)
    ours = problem.collect(thinned(x, _COMPARED), lambda evaluation: evaluation.history.stock.outcome.ssb)
    ours = ours.reshape(-1, theirs.shape[1])
    if not np.allclose(ours, theirs, rtol=1e-4, atol=1e-6 * ours.max()):
        raise InputError(
            f"The posterior's SSB is not what {problem.description.title} gives at the same parameters, so it is from "
            f"another scenario, or other catches or fixed values. {_HOW}"
        )


def _statistics(theirs: xr.Dataset | None, shape: tuple[int, int]) -> dict[str, np.ndarray]:
    """Those of ours that this sampler has, by ArviZ's names or nutpie's."""
    found = {}
    for name, in_nutpie in STATISTICS.items():
        for key in (in_nutpie, name):
            if theirs is not None and key in theirs and set(theirs[key].dims) == set(_LEADING):
                values = theirs[key].transpose(*_LEADING).to_numpy()
                if values.shape == shape and values.dtype.kind in "biuf":
                    found[name] = values
    return found


def _other_density(run: AssessmentRun, idata: Any) -> Iterator[FitWarning]:
    """The sampler's own log density shows a potential or other data. Without it, only a new name can be seen."""
    problem = run.problem
    known = {*run.posterior.data_vars, *(random_variable_name(v) for v in problem.space.free)}
    groups = filter(None, (_group(idata, "posterior"), _group(idata, "observed_data")))
    names = [str(name) for group in groups for name in group.data_vars]
    unknown = [name for name in names if name not in (*known, *problem.added_observations) and not is_transformed(name)]
    if "lp" not in run.statistics:
        if unknown:
            yield FitWarning(Code.OTHER_DENSITY, {"unknown": unknown, "is_sure": False})
        return
    theirs, x = thinned(run.statistics["lp"].ravel(), _COMPARED), thinned(run.x, _COMPARED)
    ours = np.concatenate([problem.log_posterior(chunk) for chunk in problem.chunks(x)])
    jacobian = problem.space.log_jacobian(x)
    if problem.extension:
        jacobian += added_terms_at(problem, x)[JACOBIAN]
    # Some samplers keep the density with the other sign.
    if not any(np.ptp(sign * theirs - ours - jacobian) < _SAME_DENSITY for sign in (1, -1)):
        yield FitWarning(Code.OTHER_DENSITY, {"unknown": unknown, "is_sure": True})
