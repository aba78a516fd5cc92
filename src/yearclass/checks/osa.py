"""One-step-ahead quantile residuals of compositions: each bin given the bins before it.

Pearson residuals of a composition are correlated and skewed even under the right model. These are independent and
standard normal.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from yearclass.checks.case import Case
from yearclass.checks.finding import FAIL_P, CannotRun, Finding, adjusted_table, verdict_of
from yearclass.components.likelihoods import AdjustedLognormal, DirichletMultinomial, Multinomial, whole_size
from yearclass.observations.composition import CompositionSource
from yearclass.observations.source import Fitted

_FARTHEST = 1e-12  # the least tail probability: about seven SDs
TESTS = ("bins", "neighbours", "variance", "normality")


@dataclass(frozen=True, eq=False)
class QuantileResiduals(Finding):
    adjusted_p: pd.DataFrame  # by source and test


def check(case: Case) -> QuantileResiduals:
    sources = {name: source for name, source in case.sources.items() if isinstance(source, CompositionSource)}
    if not sources:
        raise CannotRun("The model has no length or age compositions.")
    rng, cells, rows = case.rng("osa"), [], {}
    for name, source in sources.items():
        z = residuals(source, source.observed, case.central[name], rng)
        own = source.cells().assign(residual=z.ravel()).dropna(subset="residual")
        if source.coverage.within_year.any():
            own["time"] = source.coverage.mid_years[own.index]
        own.insert(0, "source", source.label)
        cells.append(own)
        rows[source.label] = _tests(source, z) | {"approximate": not is_exact(source)}
    summary = pd.DataFrame.from_dict(rows, orient="index")
    adjusted_p = adjusted_table(pd.DataFrame({test: summary[f"p_{test}"] for test in TESTS}))
    summary["adjusted_p"] = adjusted_p.min(axis=1)
    values = {"min_adjusted_p": summary["adjusted_p"].min(), "sources": summary.to_dict("index")}
    # A stand-in for the likelihood can raise a doubt, but cannot condemn the fit.
    verdict = verdict_of(summary["adjusted_p"].clip(lower=FAIL_P * summary["approximate"]))
    return QuantileResiduals(verdict, values, pd.concat(cells, ignore_index=True), adjusted_p)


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


def _tests(source: CompositionSource, z: np.ndarray) -> dict[str, Any]:
    """Fitting shrinks residuals a little, so only too large a variance counts against the model."""
    from scipy import stats

    flat = z[np.isfinite(z)]
    if len(flat) < 8:
        return {"n": len(flat), "mean": np.nan, "sd": np.nan} | {f"p_{test}": np.nan for test in TESTS}
    groups = source.series().values()
    sums, counts = (np.concatenate([np.nansum(x[at], axis=0) for at in groups]) for x in (z, np.isfinite(z)))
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
