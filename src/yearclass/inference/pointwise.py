"""The log-likelihood of each observation at each draw, with its constants, as ArviZ takes it."""

from typing import Any

import numpy as np
import xarray as xr

from yearclass.model.problem import Problem


def concentrated_rng(seed: int) -> np.random.Generator:
    """The same stream each time, so that a draw's likelihood is at the q and sigma that are saved with it."""
    return np.random.default_rng([seed, 6])


def log_likelihoods(problem: Problem, x: np.ndarray, rng: np.random.Generator | None) -> dict[str, np.ndarray]:
    """By source or added variable, over (row of `x`, observation), times each observation's weight.

    With `rng`, a concentrated q or sigma is drawn from its conditional posterior.
    """
    pieces: dict[str, list[np.ndarray]] = {name: [] for name in (*problem.sources, *problem.added_observations)}
    for chunk in problem.chunks(x):
        evaluation = problem.at(chunk, rng)
        if problem.added_observations:
            added = problem.added_terms(chunk, evaluation)
            for name in problem.added_observations:
                pieces[name].append(added[name])
        for name, fitted in evaluation.fitted.items():
            density = -(fitted.terms + problem.sources[name].constant(fitted)) * problem.weights(name)
            pieces[name].append(np.broadcast_to(density, (len(chunk), density.shape[-1])))
    return {name: np.concatenate(parts) for name, parts in pieces.items()}


def pointwise_groups(
    problem: Problem, x: np.ndarray, leading: dict[str, Any], rng: np.random.Generator
) -> dict[str, xr.Dataset]:
    shape = tuple(map(len, leading.values()))
    coords = {f"{name}_observation": source.observation_labels for name, source in problem.sources.items()}
    coords |= {f"{name}_observation": added.labels for name, added in problem.added_observations.items()}
    likelihoods = {
        name: ((*leading, f"{name}_observation"), values.reshape(*shape, -1))
        for name, values in log_likelihoods(problem, x, rng).items()
    }
    data = {name: source.observed for name, source in problem.sources.items()}
    data |= {name: added.observed for name, added in problem.added_observations.items()}
    observed = {name: ((f"{name}_observation", f"{name}_cell")[: own.ndim], own) for name, own in data.items()}
    return {"log_likelihood": xr.Dataset(likelihoods, coords | leading), "observed_data": xr.Dataset(observed, coords)}
