"""Everything that differs between ArviZ 0.23 (with PyMC 5) and ArviZ 1 (with PyMC 6)."""

import warnings
from typing import Any

import numpy as np
import xarray as xr

from yearclass.compiler.first_imports import arviz


def is_legacy() -> bool:
    return arviz().__version__.startswith("0.")


def inference_data(groups: dict[str, xr.Dataset]) -> Any:
    """What this ArviZ takes: an `InferenceData`, or an `xarray.DataTree`."""
    if not is_legacy():
        return xr.DataTree.from_dict(groups)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # of groups that it does not know
        return arviz().InferenceData(**groups)


def chain_diagnostics(draws: np.ndarray) -> dict[str, np.ndarray]:
    """Rank-normalised R-hat, bulk ESS and tail ESS, for draws by (chain, draw, quantity)."""
    az = arviz()
    data = xr.Dataset({"x": (("chain", "draw", "quantity"), draws)})
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        # One chain has no R-hat in ArviZ: compare its halves.
        halves = draws if len(draws) > 1 else draws[:, : draws.shape[1] // 2 * 2].reshape(2, draws.shape[1] // 2, -1)
        found = {
            "rhat": az.rhat(xr.Dataset({"x": (("chain", "draw", "quantity"), halves)})),
            "ess_bulk": az.ess(data, method="bulk"),
            "ess_tail": az.ess(data, method="tail", prob=(0.05, 0.95)),
        }
    return {name: np.asarray(result["x"], dtype=float) for name, result in found.items()}


def loo_weights(log_likelihood: np.ndarray, efficiency: float) -> tuple[np.ndarray, np.ndarray]:
    """Pareto-smoothed log weights that leave each observation out, and their k, from values by (observation, draw).

    `efficiency` is the effective sample size as a share of the draws.
    """
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        if is_legacy():
            return arviz().psislw(-log_likelihood, efficiency)
        from arviz_stats.base import array_stats

        return array_stats.psislw(log_likelihood, r_eff=efficiency, axis=-1)  # it changes the sign itself


def pareto_limit(draws: int) -> float:
    """The highest k at which importance sampling from so many draws can be trusted (Vehtari et al. 2024)."""
    return min(0.7, 1 - 1 / np.log10(draws))


def power_sensitivity(draws: np.ndarray, log_term: np.ndarray) -> np.ndarray:
    """How far each column of `draws` moves when one term of the log posterior is scaled: ArviZ's CJS gradient."""
    if np.ptp(log_term) < 1e-9:
        return np.zeros(draws.shape[1])
    leading = ("chain", "draw")
    data = inference_data(
        {
            "posterior": xr.Dataset({"x": ((*leading, "quantity"), draws[None])}),
            "log_prior": xr.Dataset({"term": (leading, log_term[None])}),
        }
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        found = arviz().psens(data, component="prior") if is_legacy() else arviz().psense(data, group="prior")
    return np.asarray(found["x"], dtype=float)
