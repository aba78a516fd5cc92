"""Did the optimiser or the sampler finish its job?"""

import numpy as np
import pandas as pd
import xarray as xr

from yearclass.checks.case import Case
from yearclass.checks.finding import Finding, Verdict
from yearclass.inference import summaries
from yearclass.inference.divergences import Place, places
from yearclass.inference.record import PosteriorRecord
from yearclass.inference.result import FitResult

MIN_BFMI = 0.3
ENTANGLED = 0.95  # the correlation above which a pair is named


def check(case: Case) -> Finding:
    posterior = case.fit.record.posterior
    return _of_posterior(case.fit, posterior) if posterior else _of_mode(case.fit)


def bfmi(energy: np.ndarray) -> np.ndarray:
    """The Bayesian fraction of missing information of each chain, from energies by (chain, draw)."""
    return (np.diff(energy, axis=1) ** 2).mean(axis=1) / energy.var(axis=1, ddof=1)


def divergence_places(fit: FitResult) -> list[Place]:
    """None for a fit that does not hold where its sampler diverged."""
    return places(fit.groups["posterior"], fit.groups["divergences"]) if "divergences" in fit.groups else []


def _of_posterior(fit: FitResult, posterior: PosteriorRecord) -> Finding:
    statistics = fit.groups["sample_stats"]
    table = pd.DataFrame([{"quantity": name, **mixing._asdict()} for name, mixing in posterior.mixing.items()])
    table = table.sort_values("rhat", ascending=False, ignore_index=True)
    values = {
        "max_rhat": table["rhat"].max(),
        "min_ess_bulk": table["ess_bulk"].min(),
        "min_ess_tail": table["ess_tail"].min(),
        "divergences": posterior.divergences,
        # Draws from PyMC may be from a sampler that has neither.
        "min_bfmi": _least_bfmi(statistics) if "energy" in statistics else np.nan,
        "share_at_max_depth": float(np.mean(statistics.get("reached_max_treedepth", np.nan))),
        "discarded_runs": len(posterior.discarded),
        "divergences_gather_at": [place.name for place in divergence_places(fit) if place.is_clear],
    }
    return Finding(_verdict(fit, has_doubts=values["min_bfmi"] < MIN_BFMI), values, table)


def _least_bfmi(statistics: xr.Dataset) -> float:
    """Of any chain. Where modes were sampled apart, in the heaviest: the others' draws are thinned."""
    energy = statistics["energy"].to_numpy()
    if "optimum" in statistics:
        optimum = statistics["optimum"].to_numpy()
        energy = energy[optimum == np.bincount(optimum.ravel()).argmax()].reshape(len(energy), -1)
    return bfmi(energy).min()


def _of_mode(fit: FitResult) -> Finding:
    mode, table = fit.record.mode, _parameters(fit)
    entangled = table[table["correlation"].abs() > ENTANGLED]
    pairs = {
        tuple(sorted((row.parameter, row.most_correlated_with))): row.correlation for row in entangled.itertuples()
    }
    is_definite = mode.is_minimum and not mode.undetermined
    values = {
        "largest_gradient": mode.largest_gradient,
        "at_bound": mode.at_bound,
        "on_kink": mode.on_kink,
        "undetermined": mode.undetermined,
        "stationary": mode.stationary,
        "hessian_positive_definite": is_definite,
        "correlated": [{"parameters": pair, "correlation": r} for pair, r in pairs.items()],
    }
    is_sound = mode.stationary and is_definite and not mode.at_bound
    return Finding(_verdict(fit, has_doubts=not is_sound), values, table)


def _verdict(fit: FitResult, *, has_doubts: bool) -> Verdict:
    if not fit.converged:
        return "fail"
    return "warn" if has_doubts else "pass"


def _parameters(fit: FitResult) -> pd.DataFrame:
    """Each estimated parameter: where it lies in its prior, and the one that it is most correlated with."""
    space, mode = fit.problem.space, fit.record.mode
    names = np.array(space.names, dtype=object)
    stated = space.stated(fit.points()[0])
    table = summaries.table(fit, yearly=True).reindex(names).rename_axis("parameter").reset_index()
    table["prior_quantile"] = space.gather(lambda v: space.priors[v.name].cdf(stated[v.name]))
    states = {"undetermined": mode.undetermined, "at bound": mode.at_bound, "on kink": mode.on_kink}
    table["state"] = [next((state for state, own in states.items() if name in own), "") for name in names]
    table["most_correlated_with"], table["correlation"] = "", np.nan
    if "mode_covariance" in fit.groups and len(names) > 1:
        covariance = fit.groups["mode_covariance"]["covariance"].to_numpy()
        sd = np.where(table["state"] == "undetermined", np.nan, np.sqrt(np.diag(covariance)))
        correlation = np.nan_to_num(covariance / np.outer(sd, sd), posinf=0, neginf=0) * (1 - np.eye(len(sd)))
        partner = np.abs(correlation).argmax(axis=1)
        strongest = correlation[np.arange(len(sd)), partner]
        table["most_correlated_with"] = np.where(strongest != 0, names[partner], "")
        table["correlation"] = np.where(strongest != 0, strongest, np.nan)
    return table[~fit.problem.fixed_for_mode].reset_index(drop=True)
