"""Each observation's error given all the earlier data, with the deviations and the process error integrated out.

A state that is estimated has seen the observation, and so its plain residual is too small. About the best states, the
errors are nearly linear in the shocks. That makes them jointly normal, and the rest is what a Kalman filter does.
"""

import numpy as np

from yearclass.components.parameters import Deviations
from yearclass.cores import one_thread
from yearclass.model.problem import Problem
from yearclass.model.standard_normals import errors_of_data
from yearclass.model.variables import shocks_name

_STEP = 1e-6
_MOST_ROUNDS, _SETTLED = 8, 0.02  # in the largest change of a shock


def one_step_ahead(problem: Problem, x: np.ndarray) -> dict[str, np.ndarray]:
    """By source, for each observation. The parameters stay as in `x`, and its shocks are a first guess.

    A year's observations come in the order of the sources, and then of their rows.
    """
    from scipy.linalg import cho_solve, solve_triangular

    sections = problem.spec.sections()
    normal = {shocks_name(own) for _, own, _ in sections if isinstance(own, Deviations) and own.form != "uniform"}
    shocks = np.flatnonzero(problem.space.belongs_to(lambda variable: variable.name in normal))
    order = np.argsort(np.concatenate([source.last_years for source in problem.sources.values()]), kind="stable")
    x = x.copy()
    for _ in range(_MOST_ROUNDS):
        found = _errors(problem, np.vstack([x, x + _STEP * np.eye(len(x))[shocks]]))[:, order]
        with one_thread():
            slopes = (found[1:] - found[0]) / _STEP
            without_shocks = found[0] - x[shocks] @ slopes
            root = np.linalg.cholesky(np.eye(len(order)) + slopes.T @ slopes)
            change = -slopes @ cho_solve((root, True), without_shocks) - x[shocks]
        x[shocks] += change
        if np.abs(change).max(initial=0) < _SETTLED:
            break
    residuals = solve_triangular(root, without_shocks, lower=True)[np.argsort(order)]
    ends = np.cumsum([len(source.rows) for source in problem.sources.values()])
    return dict(zip(problem.sources, np.split(residuals, ends[:-1]), strict=True))


def _errors(problem: Problem, x: np.ndarray) -> np.ndarray:
    by_chunk = (errors_of_data(problem, problem.at(chunk), len(chunk)) for chunk in problem.chunks(x))
    return np.vstack([np.hstack(list(by_source.values())) for by_source in by_chunk])
