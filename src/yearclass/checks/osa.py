"""One-step-ahead quantile residuals of compositions, each bin given the bins before it; and of numbers at age.

Pearson residuals of a composition are correlated and skewed even under the right model. These are independent and
standard normal.
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any

import numpy as np
import pandas as pd

from yearclass.checks.ahead import one_step_ahead
from yearclass.checks.case import Case
from yearclass.checks.finding import FAIL_P, CannotRun, Finding, adjusted_table, verdict_of
from yearclass.components.likelihoods import AdjustedLognormal, DirichletMultinomial, Multinomial, whole_size
from yearclass.observations.composition import CompositionSource
from yearclass.observations.source import DataSource, Fitted

_FARTHEST = 1e-12  # the least tail probability: about seven SDs
TESTS = ("bins", "neighbours", "variance", "normality")
_Found = tuple[pd.DataFrame, dict[str, Any]]  # a source's residuals, and their tests


class Reason(Enum):
    """Why a source's residuals need not be standard normal under the right model."""

    STATES = auto()  # a composition's are given states that have seen it
    HELD = auto()  # they rest on SDs that were not estimated


@dataclass(frozen=True, eq=False)
class QuantileResiduals(Finding):
    adjusted_p: pd.DataFrame  # by source and test
    no_verdict: dict[str, Reason]  # by source


def check(case: Case) -> QuantileResiduals:
    found = dict(_of_compositions(case)) | dict(_at_age(case))
    if not found:
        raise CannotRun("The model has no length or age compositions, and no numbers at age.")
    summary = pd.DataFrame.from_dict({label: tests for label, (_, tests) in found.items()}, orient="index")
    no_verdict = _not_to_be_judged(case)
    p = pd.DataFrame({test: summary[f"p_{test}"] for test in TESTS})
    p.loc[list(no_verdict)] = np.nan
    adjusted_p = adjusted_table(p)
    summary["adjusted_p"] = adjusted_p.min(axis=1)
    values = {"min_adjusted_p": summary["adjusted_p"].min(), "sources": summary.to_dict("index")}
    # A stand-in for the likelihood can raise a doubt, but cannot condemn the fit.
    verdict = verdict_of(summary["adjusted_p"].clip(lower=FAIL_P * summary["approximate"]))
    table = pd.concat([cells.assign(source=label) for label, (cells, _) in found.items()], ignore_index=True)
    return QuantileResiduals(verdict, values, table[["source", *table.columns.drop("source")]], adjusted_p, no_verdict)


def _of_compositions(case: Case) -> Iterator[tuple[str, _Found]]:
    rng = case.rng("osa")
    for name, source in case.sources.items():
        if isinstance(source, CompositionSource):
            z = residuals(source, source.observed, case.central[name], rng)
            cells = source.cells().assign(residual=z.ravel()).dropna(subset="residual")
            tests = _tests(z, source.series().values()) | {"approximate": not is_exact(source)}
            yield source.label, (_with_times(cells, source), tests)


def _at_age(case: Case) -> Iterator[tuple[str, _Found]]:
    problem = case.problem
    if not problem.at_age.keys() & case.sources.keys():
        return
    ahead = one_step_ahead(problem, np.median(case.fit.points(), axis=0))
    for name, source in problem.at_age.items():
        is_fitted = problem.weights(name) > 0
        if is_fitted.any():
            cells = source.rows.assign(bin=source.ages, residual=ahead[name])[is_fitted]
            z = source.only(np.flatnonzero(is_fitted)).by_sample_and_age(ahead[name][is_fitted])
            tests = _tests(z.to_numpy(), z.groupby(["area", "sex", "season"]).indices.values())
            yield source.label, (_with_times(cells, source), tests | {"approximate": False})


def _with_times(cells: pd.DataFrame, source: DataSource) -> pd.DataFrame:
    return cells.assign(time=source.coverage.mid_years[cells.index]) if source.coverage.within_year.any() else cells


def _not_to_be_judged(case: Case) -> dict[str, Reason]:
    problem, found = case.problem, {}
    holds_sds = case.fit.kind == "mode" and any(variable.is_hyperparameter for variable in problem.space.free)
    for source in case.sources.values() if problem.spec.has_states else ():
        if isinstance(source, CompositionSource):
            found[source.label] = Reason.STATES
        elif source.name in problem.at_age and holds_sds:
            found[source.label] = Reason.HELD
    return found


def residuals(source: CompositionSource, observed: np.ndarray, fitted: Fitted, rng: np.random.Generator) -> np.ndarray:
    """By (sample, cell). NaN where the earlier cells settle the value, as they always do for the last."""
    likelihood, expected = source.likelihood, fitted.expected * source.has_cell
    if isinstance(likelihood, Multinomial):
        size = source.data["size"]
        concentration = None
        if isinstance(likelihood, DirichletMultinomial):
            concentration = likelihood.concentration(size, fitted.dispersion)
        return of_counts(whole_counts(observed, size, rng), expected, concentration, rng)
    if isinstance(likelihood, AdjustedLognormal):
        return of_counts(whole_counts(observed, source.effective_size(fitted), rng), expected, None, rng)
    return of_logs(observed, fitted.expected, fitted.dispersion)


def is_exact(source: CompositionSource) -> bool:
    """Counts that had to be rounded to the sample size are no longer quite the data."""
    if not isinstance(source.likelihood, Multinomial):
        return source.is_density
    counts = source.observed * source.data["size"][:, None]
    return bool(np.allclose(counts, counts.round(), rtol=0, atol=1e-6))


def whole_counts(observed: np.ndarray, size: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Rounded at random, without bias and keeping the total. Whole counts stay as they are."""
    running = np.round(np.cumsum(observed, axis=-1) * whole_size(size)[:, None], 6)
    return np.diff(np.floor(running + rng.uniform(size=(len(running), 1))), prepend=0)


def of_counts(
    counts: np.ndarray, expected: np.ndarray, concentration: np.ndarray | None, rng: np.random.Generator
) -> np.ndarray:
    """Given the cells before it, a count is binomial; or beta-binomial, under a Dirichlet-multinomial."""
    from scipy import special, stats

    left = _from_here_on(counts)
    later = np.roll(_from_here_on(expected), -1, axis=-1)
    later[:, -1] = 0
    open_ = (left > 0) & (expected > 0) & (later > 0)
    if concentration is None:
        law = stats.binom(left[open_], expected[open_] / (expected + later)[open_])
    else:
        law = stats.betabinom(left[open_], *((part * concentration[:, None])[open_] for part in (expected, later)))
    quantile = law.cdf(counts[open_]) - rng.uniform(size=open_.sum()) * law.pmf(counts[open_])
    found = np.full(counts.shape, np.nan)
    found[open_] = special.ndtri(quantile.clip(_FARTHEST, 1 - _FARTHEST))
    return found


def of_logs(observed: np.ndarray, expected: np.ndarray, sigma: np.ndarray) -> np.ndarray:
    """Each log residual against the mean of the later ones, which removes the sum to one. Empty cells are missing."""
    present = observed > 0
    logs = np.log(np.where(present, observed, expected) / expected)
    count = np.where(present, _from_here_on(present) - 1, 0)
    count = np.where(count > 0, count, np.nan)
    return (logs - (_from_here_on(logs) - logs) / count) / (sigma[:, None] * np.sqrt(1 + 1 / count))


def _from_here_on(cells: np.ndarray) -> np.ndarray:
    return np.cumsum(cells[:, ::-1], axis=-1)[:, ::-1]


def _tests(z: np.ndarray, series: Collection[np.ndarray]) -> dict[str, Any]:
    """`z` is by sample and bin. Fitting shrinks residuals a little, so only too large a variance counts."""
    from scipy import stats

    flat = z[np.isfinite(z)]
    if len(flat) < 8:
        return {"n": len(flat), "mean": np.nan, "sd": np.nan} | {f"p_{test}": np.nan for test in TESTS}
    sums, counts = (np.concatenate([np.nansum(x[at], axis=0) for at in series]) for x in (z, np.isfinite(z)))
    by_bin = sums[counts > 0] ** 2 / counts[counts > 0]
    products = (z[:, 1:] * z[:, :-1])[np.isfinite(z[:, 1:] * z[:, :-1])]
    correlation = products.mean() / np.mean(flat**2) if products.size else np.nan
    return {
        "n": len(flat),
        "mean": flat.mean(),
        "sd": flat.std(ddof=1),
        "p_bins": stats.chi2.sf(by_bin.sum() / max(flat.var(), 1), len(by_bin)),  # wide scatter is the next test's
        "p_neighbours": stats.norm.sf(correlation * np.sqrt(products.size)),
        "p_variance": stats.chi2.sf(flat @ flat, len(flat)),
        "p_normality": stats.shapiro(flat[:: len(flat) // 5000 + 1]).pvalue,  # its p holds up to 5,000 values
    }
