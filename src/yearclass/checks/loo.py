"""How well is each observation predicted by the rest? Leave-one-out by Pareto-smoothed importance sampling."""

from typing import Any

import numpy as np
import pandas as pd

from yearclass.checks.case import FEWEST_DRAWS, Case, pointwise
from yearclass.checks.finding import CannotRun, Finding
from yearclass.errors import joined
from yearclass.inference.compat import loo_weights
from yearclass.inference.result import FitResult

GOOD_K = 0.7


def check(case: Case) -> Finding:
    table = leave_one_out(case.fit)
    values = totals(table, case.fit)
    values["sources"] = {label: {"elpd": own["elpd"].sum(), "n": len(own)} for label, own in table.groupby("source")}
    if is_unreliable(values, case.fit):
        return Finding(None, values, table)
    return Finding("warn" if values["high_k"] else "pass", values, table)


def is_unreliable(totals: dict[str, Any], fit: FitResult) -> bool:
    """An observation can be all that informs a state. A high k then faults the method, and not the observation."""
    return bool(fit.problem.spec.has_states and totals["high_k"])


def leave_one_out(fit: FitResult) -> pd.DataFrame:
    """One row an observation, with its log predictive density given the others, and that figure's Monte Carlo SE."""
    if fit.record.posterior is None:
        raise CannotRun("Leave-one-out needs a posterior, and this fit is a mode. Make one with `yearclass sample`.")
    if (draws := _draws(fit)) < FEWEST_DRAWS:
        raise CannotRun(f"Leave-one-out needs {FEWEST_DRAWS} draws, and this fit has {draws}. Raise --draws.")
    if correlated := [source.label for source in fit.problem.at_age.values() if source.settings.correlation]:
        raise CannotRun(
            f"Leave-one-out is for independent errors, and those of {joined(correlated)} are correlated between ages. "
            "See the one-step-ahead residuals."
        )
    mean_ess = np.mean([mixing.ess_bulk for mixing in fit.record.posterior.mixing.values()])
    efficiency = float(np.clip(mean_ess / draws, 0.01, 1))
    parts = []
    for name, values in pointwise(fit).items():
        estimates = _importance_sampled(values.T, efficiency)
        if added := fit.problem.added_observations.get(name):
            parts.append(pd.DataFrame({"source": name, "observation": added.labels, "year": added.years} | estimates))
            continue
        source = fit.problem.sources[name]
        labels = {"source": source.label, "observation": source.observation_labels, "year": source.coverage.mid_years}
        parts.append(pd.DataFrame(labels | estimates)[fit.problem.weights(name) > 0])
    if not sum(map(len, parts)):
        raise CannotRun("The model has no observations to leave out.")
    return pd.concat(parts, ignore_index=True)


def _importance_sampled(logs: np.ndarray, efficiency: float) -> dict[str, np.ndarray]:
    """From log-likelihoods by (observation, draw)."""
    from scipy.special import logsumexp

    log_draws = np.log(logs.shape[1])
    log_weights = np.full(logs.shape, -log_draws)
    pareto_k = np.zeros(len(logs))
    varies = np.ptp(logs, axis=1) > 1e-9
    if varies.any():  # ArviZ cannot fit a tail to a constant
        log_weights[varies], pareto_k[varies] = loo_weights(logs[varies], efficiency)
    elpd = logsumexp(log_weights + logs, axis=1)
    relative_errors = np.exp(log_weights + logs - elpd[:, None]) - np.exp(log_weights)
    mcse = np.sqrt((relative_errors**2).sum(axis=1) / efficiency)
    within_sample = logsumexp(logs, axis=1) - log_draws
    return {"elpd": elpd, "mcse": mcse, "pareto_k": pareto_k, "p_loo": within_sample - elpd}


def totals(table: pd.DataFrame, fit: FitResult) -> dict[str, Any]:
    limit = min(GOOD_K, 1 - 1 / np.log10(_draws(fit)))
    return {
        "elpd": table["elpd"].sum(),
        "se": standard_error(table["elpd"]),
        "mcse": np.sqrt((table["mcse"] ** 2).sum()),
        "p_loo": table["p_loo"].sum(),
        "n": len(table),
        "max_k": table["pareto_k"].max(),
        "k_limit": limit,
        "high_k": int((table["pareto_k"] > limit).sum()),
    }


def standard_error(terms: pd.Series) -> float:
    """Of a sum over observations, as ArviZ takes it."""
    return float(np.sqrt(len(terms) * terms.var(ddof=0)))


def _draws(fit: FitResult) -> int:
    return fit.groups["posterior"]["K"].size
