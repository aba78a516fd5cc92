"""Which answers come from the priors?

Three views, since each is blind somewhere. Prior against posterior shows what the data left as it was. Power-scaling
shows the pull of a prior's shape. A flat prior has no shape, and acts through its bounds, so those are moved.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from yearclass.checks.case import DRAWS, FEWEST_DRAWS, Case, pointwise
from yearclass.checks.finding import CannotRun, Finding, records
from yearclass.errors import joined
from yearclass.inference.bounds import BOUND_SHIFT, bound_shifts
from yearclass.inference.compat import power_sensitivity
from yearclass.inference.datasets import as_dataset, scalars
from yearclass.inference.result import FitResult
from yearclass.inference.summaries import estimate
from yearclass.model.added import added_terms_at
from yearclass.model.problem import Problem
from yearclass.model.quantities import derive
from yearclass.modelfile.overrides import split_name

SENSITIVE = 0.05  # Kallioinen et al. (2024)
UNINFORMED = 0.8  # the width of the posterior's 90% interval, as a share of the prior's
_QUANTITIES = ["h", "M", "K", "depletion", "msy"]
_ENDS = [0.05, 0.5, 0.95]


@dataclass(frozen=True, eq=False)
class PriorSensitivity(Finding):
    prior: pd.DataFrame  # draws, with one column a quantity
    posterior: pd.DataFrame | None


def check(case: Case) -> PriorSensitivity:
    fit, problem = case.fit, case.problem
    if not problem.space.size:
        raise CannotRun("Every parameter is fixed, so there is no prior to test.")
    plain = problem.with_extension(None)
    count = DRAWS if case.can_evaluate(DRAWS) else FEWEST_DRAWS
    drawn = derive(plain, plain.space.draw(case.rng("prior"), count))
    prior = _quantities(as_dataset(drawn, {"draw": count}))
    fitted = _quantities(fit.groups[fit.kind])
    fixed = [name for name in prior if np.ptp(prior[name].dropna()) <= 1e-9 * prior[name].abs().max()]
    prior, fitted = prior.drop(columns=fixed), fitted.drop(columns=fixed)
    if prior.empty:
        raise CannotRun("None of h, M, K, depletion and MSY depends on an estimated parameter.")
    table = _intervals(prior, "prior_q05", "prior_median", "prior_q95")
    if fit.kind == "posterior":
        table = table.join(_intervals(fitted, "q05", "estimate", "q95"))
        table = table.join(_perturbed(fit, fitted))
    else:
        table = table.join(_from_errors(fit, list(prior)))
    width_ratio = (table["q95"] - table["q05"]) / (table["prior_q95"] - table["prior_q05"])
    table.insert(6, "width_ratio", width_ratio)
    # The other quantities follow from several parameters, and their priors are mostly stocks that collapse.
    parameters = {_sets(variable.name) for variable in problem.space.free}
    table["reading"] = [_reading(row, name in parameters) for name, row in table.iterrows()]
    table = table.rename_axis("quantity").reset_index()
    dependent = table["quantity"][table["reading"] != ""].tolist()
    values = {"depends_on_prior": dependent, "fixed": fixed, "quantities": records(table, "quantity")}
    if fit.kind == "mode":  # which can raise a doubt, but cannot clear the priors
        return PriorSensitivity("warn" if dependent else None, values, table, prior, None)
    return PriorSensitivity("warn" if dependent else "pass", values, table, prior, fitted)


def _quantities(dataset: Any) -> pd.DataFrame:
    return pd.DataFrame({name: v.ravel() for name, v in scalars(dataset) if name in _QUANTITIES})[_QUANTITIES]


def _intervals(draws: pd.DataFrame, *columns: str) -> pd.DataFrame:
    """One row a quantity."""
    return draws.quantile(_ENDS).set_axis(columns).T


def _perturbed(fit: FitResult, answers: pd.DataFrame) -> pd.DataFrame:
    """Deviations keep their distribution: it is part of the model, and scaling it would only change their SD."""
    space, x = fit.problem.space, fit.points()
    if len(x) < FEWEST_DRAWS:
        raise CannotRun(f"Power-scaling needs {FEWEST_DRAWS} draws, and this fit has {len(x)}. Raise --draws.")
    log_priors = {name: -penalty.sum(axis=-1) for name, penalty in space.prior_penalties(x).items()}
    log_priors |= _added_log_priors(fit.problem, x)
    draws = answers.to_numpy()
    nothing = np.zeros(len(x))
    deviations = {variable.name for variable in space.free if variable.is_deviation}
    priors = {name: term for name, term in log_priors.items() if name not in deviations}
    each = pd.DataFrame({name: power_sensitivity(draws, term) for name, term in priors.items()}, answers.columns)
    likelihood = sum((terms.sum(axis=-1) for terms in pointwise(fit).values()), nothing)
    columns = {
        "prior_power": power_sensitivity(draws, sum(priors.values(), nothing)),
        "likelihood_power": power_sensitivity(draws, likelihood),
        "strongest_prior": each.idxmax(axis=1).where(each.max(axis=1) > 0, "") if priors else "",
    }
    moved = bound_shifts(fit.problem, x, draws).items()
    named = {f"the {side} bound on {space.names[axis]}": shift.max(axis=0) for (axis, side), shift in moved}
    shifts = pd.DataFrame(named, answers.columns, dtype=float)
    columns["bound_shift"] = shifts.max(axis=1).fillna(0)
    columns["bounds"] = [joined(row[row > BOUND_SHIFT].nlargest(3).index) for _, row in shifts.iterrows()]
    return pd.DataFrame(columns, answers.columns)


def _added_log_priors(problem: Problem, x: np.ndarray) -> dict[str, np.ndarray]:
    """Of an extension's variables, and of its potentials, which count as priors."""
    if problem.extension is None:
        return {}
    term_of = {free.key: free.name for free in problem.extension.graph.free}
    term_of |= {name: name for name in problem.extension.potentials}
    terms = added_terms_at(problem, x)
    return {key: terms[name] for key, name in term_of.items()}


def _from_errors(fit: FitResult, names: list[str]) -> pd.DataFrame:
    found = pd.DataFrame([estimate(fit, name, 0.9) for name in names], names, ["lower", "estimate", "upper"])
    bounded = [_sets(name) for name in fit.record.mode.at_bound]
    return found.rename(columns={"lower": "q05", "upper": "q95"}).assign(at_bound=found.index.isin(bounded))


def _sets(parameter: str) -> str:
    """The quantity that a parameter sets: M for `M[female]`, and K for R0."""
    whole = split_name(parameter)[0]
    return "K" if whole == "R0" else whole


def _reading(row: pd.Series, is_parameter: bool) -> str:
    """What the quantity owes to the priors; empty if nothing."""
    if row.get("at_bound"):
        return "on a bound of the prior"
    if is_parameter and row["width_ratio"] > UNINFORMED:
        return "hardly narrowed by the data"
    if row.get("bounds"):
        return f"held in by {row['bounds']}"
    if not row.get("prior_power", 0) >= SENSITIVE:
        return ""
    how = "pulled between the data and" if row["likelihood_power"] >= SENSITIVE else "set by"
    return f"{how} the prior on {row['strongest_prior']}"
