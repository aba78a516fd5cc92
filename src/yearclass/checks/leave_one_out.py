"""The density of each observation given the rest: by importance sampling, and where that fails, by better means."""

import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from yearclass.checks.case import FEWEST_DRAWS, combined, pointwise
from yearclass.checks.finding import CannotRun
from yearclass.checks.moment_matching import Matcher
from yearclass.checks.refits import Refitter
from yearclass.errors import joined
from yearclass.inference.bridge import bridged
from yearclass.inference.compat import loo_weights, pareto_limit
from yearclass.inference.result import FitResult, thinned
from yearclass.model.many_points import by_chunk
from yearclass.model.problem import Problem
from yearclass.observations.source import DataSource, Fitted

_POINTS = 500  # of the posterior without an observation, at which the model is run again
# How many observations get a better estimate, and how many chunks of points that may take.
_QUICK, _THOROUGH = (5, 6), (100, 400)
_MOST_REFITS = 10


class LeftOut(NamedTuple):
    """One observation, at draws of the posterior that has not seen it."""

    source: DataSource  # of it alone, with its weight in its errors
    fitted: Fitted
    log_likelihood: np.ndarray


class LeaveOneOut(NamedTuple):
    table: pd.DataFrame  # one row an observation
    left_out: dict[int, LeftOut]  # by row, for those that needed more than importance sampling


def leave_one_out(
    fit: FitResult, *, thorough: bool = True, backend: str | None = None, refitter: Refitter | None = None
) -> LeaveOneOut:
    """A high Pareto k calls for moment matching. With a `refitter`, what that cannot settle is sampled afresh."""
    logs = _checked_pointwise(fit)
    table, left_out, rng = _first_estimates(fit, logs), {}, np.random.default_rng([fit.settings.seed, 12])
    rows, refits = _to_improve(fit.problem, table, thorough), 0
    matcher = Matcher(fit, backend) if rows else None
    for row in rows:
        assert matcher is not None
        name, position = table.loc[row, ["name", "position"]]
        without = _without(fit.problem, name, position)
        matched = matcher.matched(without)
        if matched.is_reliable:
            points, method, k = matched.points[_resampled(matched.weights, rng)], "moment matching", matched.pareto_k
            count = min(1 / (matched.weights**2).sum(), _POINTS)
        elif refitter and refits < _MOST_REFITS:
            refits += 1
            if not (refit := refitter.refit(without)).converged:
                continue
            points, method, k, count = thinned(refit.points(), 2 * _POINTS), "refit", np.nan, _POINTS
        else:
            continue
        left_out[row] = _at_points(fit.problem, without, name, position, points, rng)
        # Its density is the ratio of the two posteriors' integrals, which the draws of both tell best.
        at_draws = logs[name][:, position].reshape(fit.groups["posterior"]["K"].shape)
        elpd, mcse = bridged(at_draws, left_out[row].log_likelihood, count)
        table.loc[row, "p_loo"] += table.loc[row, "elpd"] - elpd
        table.loc[row, ["elpd", "mcse", "method", "final_k", "settled"]] = [elpd, mcse, method, k, True]
    return LeaveOneOut(table, left_out)


def is_unreliable(totals: dict[str, Any], fit: FitResult) -> bool:
    """An observation can be all that informs a state, and then most of a fit's figure is too hopeful."""
    return bool(fit.problem.spec.has_states and totals["unsettled"])


def _checked_pointwise(fit: FitResult) -> dict[str, np.ndarray]:
    if fit.record.posterior is None:
        raise CannotRun("Leave-one-out needs a posterior, and this fit is a mode. Make one with `yearclass sample`.")
    if (draws := _draws(fit)) < FEWEST_DRAWS:
        raise CannotRun(f"Leave-one-out needs {FEWEST_DRAWS} draws, and this fit has {draws}. Raise --draws.")
    if correlated := [source.label for source in fit.problem.at_age.values() if source.settings.correlation]:
        raise CannotRun(
            f"Leave-one-out is for independent errors, and those of {joined(correlated)} are correlated between ages. "
            "See the one-step-ahead residuals."
        )
    return pointwise(fit)


def _first_estimates(fit: FitResult, logs: dict[str, np.ndarray]) -> pd.DataFrame:
    assert fit.record.posterior is not None
    mean_ess = np.mean([mixing.ess_bulk for mixing in fit.record.posterior.mixing.values()])
    efficiency = float(np.clip(mean_ess / _draws(fit), 0.01, 1))
    parts = []
    for name, values in logs.items():
        estimates = _importance_sampled(values.T, efficiency) | {"name": name, "position": range(values.shape[1])}
        if added := fit.problem.added_observations.get(name):
            parts.append(pd.DataFrame({"source": name, "observation": added.labels, "year": added.years} | estimates))
            continue
        source = fit.problem.sources[name]
        labels = {"source": source.label, "observation": source.observation_labels, "year": source.coverage.mid_years}
        parts.append(pd.DataFrame(labels | estimates)[fit.problem.weights(name) > 0])
    if not sum(map(len, parts)):
        raise CannotRun("The model has no observations to leave out.")
    table = pd.concat(parts, ignore_index=True)
    is_settled = table["pareto_k"] <= pareto_limit(_draws(fit))
    return table.assign(method="importance sampling", final_k=table["pareto_k"], settled=is_settled)


def importance_weights(logs: np.ndarray, efficiency: float) -> tuple[np.ndarray, np.ndarray]:
    """Their logs and their Pareto k, from log-likelihoods by (observation, draw)."""
    log_weights, pareto_k = np.full(logs.shape, -np.log(logs.shape[1])), np.zeros(len(logs))
    varies = np.ptp(logs, axis=1) > 1e-9
    if varies.any():  # ArviZ cannot fit a tail to a constant
        log_weights[varies], pareto_k[varies] = loo_weights(logs[varies], efficiency)
    return log_weights, pareto_k


def _importance_sampled(logs: np.ndarray, efficiency: float) -> dict[str, Any]:
    from scipy.special import logsumexp

    log_weights, pareto_k = importance_weights(logs, efficiency)
    elpd = logsumexp(log_weights + logs, axis=1)
    relative_errors = np.exp(log_weights + logs - elpd[:, None]) - np.exp(log_weights)
    mcse = np.sqrt((relative_errors**2).sum(axis=1) / efficiency)
    within_sample = logsumexp(logs, axis=1) - np.log(logs.shape[1])
    return {"elpd": elpd, "mcse": mcse, "pareto_k": pareto_k, "p_loo": within_sample - elpd}


def _to_improve(problem: Problem, table: pd.DataFrame, thorough: bool) -> list[int]:
    """As many as can be afforded, the highest k first. Catches come last: each has a high k if it sets an F."""
    if problem.extension and not problem.extension.user_graph:
        return []
    doubtful = table[~table["settled"] & table["name"].isin(problem.sources)]
    doubtful = doubtful.assign(sets_f=[problem.sources[name].sets_f for name in doubtful["name"]])
    doubtful = doubtful.sort_values(["sets_f", "pareto_k"], ascending=[True, False], kind="stable")
    rows = [
        row
        for row, name, position, sets_f in doubtful[["name", "position", "sets_f"]].itertuples()
        if (thorough or not sets_f)
        and not problem.sources[name].too_few(_without(problem, name, position).weights(name) > 0).any()
    ]
    most, chunks = _THOROUGH if thorough else _QUICK
    return rows[: min(most, chunks // math.ceil(_POINTS / problem.chunk_size()))]


def _without(problem: Problem, name: str, position: int) -> Problem:
    return problem.without({name: np.arange(len(problem.weights(name))) == position})


def _resampled(weights: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Evenly through the weights, which adds less noise than drawing each."""
    return np.searchsorted(np.cumsum(weights) / weights.sum(), (np.arange(_POINTS) + rng.uniform()) / _POINTS)


def _at_points(
    problem: Problem, without: Problem, name: str, position: int, points: np.ndarray, rng: np.random.Generator
) -> LeftOut:
    whole, kept = problem.sources[name], np.array([position])

    def of_one_chunk(chunk: np.ndarray, rng: np.random.Generator | None) -> Fitted:
        fitted = without.at(chunk, rng, only=[name]).fitted[name]
        return whole.for_each_point(fitted, len(chunk)).of_observation(position)

    source, fitted = whole.only(kept), combined(by_chunk(of_one_chunk, without, points, rng), np.concatenate)
    log_likelihood = -(fitted.terms + source.constant(fitted))[:, 0] * problem.weights(name)[position]
    return LeftOut(*source.with_weight_in_errors(fitted), log_likelihood)


def totals(table: pd.DataFrame, fit: FitResult) -> dict[str, Any]:
    limit = pareto_limit(_draws(fit))
    return {
        "elpd": table["elpd"].sum(),
        "se": standard_error(table["elpd"]),
        "mcse": np.sqrt((table["mcse"] ** 2).sum()),
        "p_loo": table["p_loo"].sum(),
        "n": len(table),
        "max_k": table["pareto_k"].max(),
        "k_limit": limit,
        "high_k": int((table["pareto_k"] > limit).sum()),
        "unsettled": int((~table["settled"]).sum()),
    }


def standard_error(terms: pd.Series) -> float:
    """Of a sum over observations, as ArviZ takes it."""
    return float(np.sqrt(len(terms) * terms.var(ddof=0)))


def _draws(fit: FitResult) -> int:
    return fit.groups["posterior"]["K"].size
