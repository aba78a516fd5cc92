"""The weights under which a mixture of posteriors best predicts each observation from the rest."""

from collections.abc import Mapping

import numpy as np

from yearclass.checks.ranking import comparable_tables, doubts_of_ranking, ranking_of
from yearclass.errors import InputError
from yearclass.inference.result import FitResult

_LEAST = 1e-4  # a smaller weight is none


def stacked(fits: Mapping[str, FitResult]) -> tuple[np.ndarray, list[str]]:
    """The weights, and any reasons to doubt them."""
    try:
        tables = comparable_tables(fits)
    except InputError as error:
        raise InputError(*error.faults, "Stacking rests on leave-one-out. Give weights, or make them equal.") from None
    elpd = np.column_stack([table["elpd"] for table in tables.values()])
    return best_weights(elpd), doubts_of_ranking(ranking_of(fits, tables))


def best_weights(elpd: np.ndarray) -> np.ndarray:
    """From log predictive densities by (observation, model). The problem is convex."""
    from scipy.optimize import minimize

    density, count = np.exp(elpd - elpd.max(axis=1, keepdims=True)), elpd.shape[1]

    def loss(weights: np.ndarray) -> tuple[float, np.ndarray]:
        mixed = density @ weights + 1e-300
        return -np.log(mixed).mean(), -(density / mixed[:, None]).mean(axis=0)

    found = minimize(
        loss,
        np.full(count, 1 / count),
        jac=True,
        method="SLSQP",
        bounds=[(1e-9, 1)] * count,
        constraints={"type": "eq", "fun": lambda weights: weights.sum() - 1},
        options={"ftol": 1e-13, "maxiter": 1000},
    )
    weights = np.where(found.x < _LEAST, 0, found.x)
    return weights / weights.sum()
