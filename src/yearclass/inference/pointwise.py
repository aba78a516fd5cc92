"""The log-likelihood of each observation at each draw, with its constants, as ArviZ takes it."""

from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from yearclass.model.many_points import by_chunk
from yearclass.model.problem import Problem
from yearclass.observations.concentrated import Rng


def concentrated_rng(seed: int) -> np.random.Generator:
    """The same stream each time, so that a draw's likelihood is at the q and sigma that are saved with it."""
    return np.random.default_rng([seed, 6])


def log_likelihoods(problem: Problem, x: np.ndarray, rng: Rng, label: str | None = None) -> dict[str, np.ndarray]:
    """By source or added variable, over (row of `x`, observation), times each observation's weight.

    With `rng`, a concentrated q or sigma is drawn from its conditional posterior. `label` is for progress.
    """
    pieces = by_chunk(partial(_of_one_chunk, problem), problem, x, rng, label)
    return {name: np.concatenate([piece[name] for piece in pieces]) for name in pieces[0]}


def _of_one_chunk(problem: Problem, x: np.ndarray, rng: Rng) -> dict[str, np.ndarray]:
    evaluation, found = problem.at(x, rng), {}
    for name, fitted in evaluation.fitted.items():
        density = -(fitted.terms + problem.sources[name].constant(fitted)) * problem.weights(name)
        found[name] = np.broadcast_to(density, (len(x), density.shape[-1]))
    if problem.added_observations:
        added = problem.added_terms(x, evaluation)
        found |= {name: added[name] for name in problem.added_observations}
    return found


def pointwise_groups(
    problem: Problem, x: np.ndarray, leading: dict[str, Any], rng: Rng, label: str | None = None
) -> dict[str, xr.Dataset]:
    shape = tuple(map(len, leading.values()))
    coords = {f"{name}_observation": source.observation_labels for name, source in problem.sources.items()}
    coords |= {f"{name}_observation": added.labels for name, added in problem.added_observations.items()}
    likelihoods = {
        name: ((*leading, f"{name}_observation"), values.reshape(*shape, -1))
        for name, values in log_likelihoods(problem, x, rng, label).items()
    }
    data = {name: source.observed for name, source in problem.sources.items()}
    data |= {name: added.observed for name, added in problem.added_observations.items()}
    observed = {name: ((f"{name}_observation", f"{name}_cell")[: own.ndim], own) for name, own in data.items()}
    return {"log_likelihood": xr.Dataset(likelihoods, coords | leading), "observed_data": xr.Dataset(observed, coords)}
