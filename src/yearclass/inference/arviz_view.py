"""A posterior laid out so that ArviZ's functions need no further argument."""

import warnings
from typing import Any

import numpy as np
import xarray as xr

from yearclass.errors import InputError, joined
from yearclass.inference.datasets import LEADING, as_dataset, is_short
from yearclass.inference.pointwise import concentrated_rng, pointwise_groups
from yearclass.inference.result import FitResult
from yearclass.model.added import outputs_read
from yearclass.model.drawn_prior import is_fair_sample
from yearclass.model.many_points import chunks_with_streams
from yearclass.model.problem import Problem
from yearclass.model.quantities import MANAGEMENT, STATUS, derive
from yearclass.observations.source import DataSource, Fitted

_PRIOR_DRAWS = 500
_MOST_PANELS = 40  # that ArviZ draws without being told to


def view(fit: FitResult, *, yearly: bool) -> dict[str, xr.Dataset]:
    if fit.kind != "posterior":
        raise InputError("ArviZ needs draws, and this fit is a mode. Make a posterior with `sample`.")
    problem, posterior = fit.problem, fit.groups["posterior"]
    if problem.extension and not problem.extension.user_graph:
        warnings.warn(
            f"The prior and the predictions leave out the extension ({joined(problem.extension.names)}), since a saved "
            "fit holds no code. Give the function again, with `yc.open_fit(path, extension=function)`.",
            stacklevel=3,
        )
    elif problem.extension:
        _warn_of_cut_priors(problem.extension.graph)
    shown, others = _names(fit, yearly)
    groups = {"posterior": posterior[shown], "sample_stats": fit.groups["sample_stats"]}
    if others:
        groups["posterior_other"] = posterior[others]
    seed = fit.settings.seed
    rng = np.random.default_rng([seed, 9])
    x = _prior_points(problem, rng)
    with np.errstate(all="ignore"):  # a wide prior can give a stock that overflows
        prior = as_dataset(derive(problem, x, concentrated_rng(seed)), {"chain": 1, "draw": len(x)})
        groups["prior"] = prior[[name for name in shown if name in prior and np.isfinite(prior[name]).any()]]
        if observed := _observed(problem):
            groups["log_likelihood"] = _log_likelihood(fit)
            groups["observed_data"] = observed
            for name, points, draws in (("posterior", fit.points(), posterior), ("prior", x, prior)):
                # The stream that gave the concentrated q and sigma, so that each prediction belongs to its draw.
                predicted = _predictions(problem, points, concentrated_rng(seed), rng)
                groups[f"{name}_predictive"] = _by_draw(predicted, observed, draws)
    return {name: group for name, group in groups.items() if group.data_vars}


def _warn_of_cut_priors(graph: Any) -> None:
    if cut := [free.name for free in graph.free if free.has_own_transform and graph.parents(free)]:
        warnings.warn(
            f"A transform may cut off part of the prior of {joined(cut)}. The density then favours some values of its "
            "parameters, and the prior's draws do not. `pm.Truncated` has no such effect.",
            stacklevel=4,
        )


def _names(fit: FitResult, yearly: bool) -> tuple[list[str], list[str]]:
    """The variables that go in the posterior group, most wanted first; and the short ones for which it has no room."""
    posterior = fit.groups["posterior"]
    parameters = [*(variable.name for variable in fit.problem.space.free), *fit.problem.concentrated]
    added = fit.extension.reported if fit.extension else {}
    wanted = [*STATUS, *parameters, *added]
    ranked = dict.fromkeys([*wanted, *MANAGEMENT, *map(str, posterior.data_vars)])
    varying = [name for name in ranked if name in posterior and _varies(posterior[name])]  # a constant has no density
    if yearly:
        return varying, []
    short = [name for name in varying if is_short(name, posterior[name].dims)]
    shown: list[str] = []
    room = _MOST_PANELS
    for name in short:
        size = posterior[name][0, 0].size
        if size <= room and (name in wanted or len(shown) < _MOST_PANELS // 2):  # some plots have two for each
            shown.append(name)
            room -= size
    return shown, [name for name in short if name not in shown]


def _varies(draws: xr.DataArray) -> bool:
    values = draws.to_numpy()
    return bool((np.ptp(values, axis=(0, 1)) > 1e-9 * np.abs(values).max()).any())


def _prior_points(problem: Problem, rng: np.random.Generator) -> np.ndarray:
    """An added variable is NaN where its prior cannot be drawn from."""
    x, extension = problem.space.draw(rng, _PRIOR_DRAWS), problem.extension
    if extension and extension.variables:
        first_added = problem.space.slices[extension.variables[0].name].start
        x[:, first_added:] = np.nan
        if extension.user_graph:
            given = outputs_read(problem, x[:, :first_added])
            drawn = extension.graph.prior_draws(given, len(x), int(rng.integers(2**31)))
            for name, values in drawn.items():
                if is_fair_sample(values):
                    x[:, problem.space.slices[name]] = values
    return x


def _name(source: DataSource) -> str:
    """A sample stands as one number, such as its mean length."""
    if source.own_name not in ("lengths", "ages", "sex_ratio"):
        return source.name
    fleet = source.name.rpartition(".")[0]
    return f"{fleet}.{source.summary_name.replace(' ', '_')}"


def _observed(problem: Problem) -> xr.Dataset:
    arrays = {
        _name(source): (source.summarise(source.observed), source.observation_labels)
        for source in problem.counted_sources.values()
    }
    for name, added in problem.added_observations.items():
        cells = [""] if added.observed.ndim == 1 else [f",{cell}" for cell in range(added.observed.shape[1])]
        arrays[name] = (added.observed.ravel(), [label + cell for label in added.labels for cell in cells])
    coords = {f"{name}_observation": labels for name, (_, labels) in arrays.items()}
    return xr.Dataset({name: (f"{name}_observation", values) for name, (values, _) in arrays.items()}, coords)


def _log_likelihood(fit: FitResult) -> xr.Dataset:
    """One variable, over the observations of every source that counts."""
    problem, posterior = fit.problem, fit.groups["posterior"]
    leading = {dim: posterior[dim] for dim in ("chain", "draw")}
    saved = fit.groups.get("log_likelihood")
    if saved is None:
        saved = pointwise_groups(problem, fit.points(), leading, concentrated_rng(fit.settings.seed))["log_likelihood"]
    names = [*problem.counted_sources, *problem.added_observations]
    values = np.concatenate([saved[name].to_numpy() for name in names], axis=-1)
    labels = [f"{name} {label}" for name in names for label in saved[f"{name}_observation"].to_numpy()]
    return xr.Dataset({"data": ((*leading, "observation"), values)}, leading | {"observation": labels})


def _predictions(
    problem: Problem, x: np.ndarray, for_concentrated: np.random.Generator, rng: np.random.Generator
) -> dict[str, np.ndarray]:
    """New data at each row of `x`."""
    pieces: dict[str, list[np.ndarray]] = {}
    for chunk, stream in chunks_with_streams(problem, x, for_concentrated):
        evaluation = problem.at(chunk, stream)
        for name, source in problem.counted_sources.items():
            fitted = source.for_each_point(evaluation.fitted[name], len(chunk))
            pieces.setdefault(_name(source), []).append(_summaries_drawn(source, fitted, rng))
        if problem.extension and problem.extension.user_graph:
            inputs = problem.added_inputs(chunk, evaluation)
            for name in problem.added_observations:
                drawn = problem.extension.graph.draw(name, inputs, len(chunk), int(rng.integers(2**31)))
                pieces.setdefault(name, []).append(drawn)
    return {name: np.concatenate(parts) for name, parts in pieces.items()}


def _summaries_drawn(source: DataSource, fitted: Fitted, rng: np.random.Generator) -> np.ndarray:
    """NaN at a point whose predictions overflow."""
    is_usable = np.isfinite(fitted.terms).all(axis=-1)
    source, usable = source.with_weight_in_errors(fitted.at_points(is_usable))
    drawn = np.full(fitted.terms.shape, np.nan)
    if is_usable.any():
        drawn[is_usable] = source.summarise(source.draw(usable, rng))
    return drawn


def _by_draw(arrays: dict[str, np.ndarray], observed: xr.Dataset, like: xr.Dataset) -> xr.Dataset:
    leading: dict[str, Any] = {dim: like[dim] for dim in LEADING if dim in like.dims}
    shape = tuple(map(len, leading.values()))
    variables = {
        name: xr.DataArray(
            values.reshape(*shape, -1), leading | dict(observed[name].coords), (*leading, *observed[name].dims)
        )
        for name, values in arrays.items()
        if np.isfinite(values).any()
    }
    return xr.Dataset(variables)
