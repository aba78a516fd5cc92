"""One-step-ahead quantile residuals of compositions: each bin given the bins before it.

Pearson residuals of a composition are correlated and skewed even under the right model. These are independent and
standard normal.
"""

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from yearclass.checks import series
from yearclass.checks.case import Case
from yearclass.checks.result import FAIL_P, WARN_P, CannotRun, CheckResult, adjusted, approximate, verdict_of
from yearclass.components.likelihoods import AdjustedLognormal, DirichletMultinomial, Multinomial, whole_size
from yearclass.errors import joined
from yearclass.model.sources.base import Fitted
from yearclass.model.sources.composition import CompositionSource

if TYPE_CHECKING:
    from yearclass.style import Chart

_FARTHEST = 1e-12  # the least tail probability: about seven SDs
_MEANING = {
    "bins": "keep one sign in some bins: try another form of selectivity, or check growth and M",
    "neighbours": "are alike in neighbouring bins: let selectivity change in time, or lower the sample sizes",
    "variance": "are too large: lower the sample sizes (see `weights`), or let selectivity change in time",
    "normality": "are not normal: look for outlying samples, or pool the rare bins",
}


def check(case: Case) -> CheckResult:
    sources = {name: source for name, source in case.sources.items() if isinstance(source, CompositionSource)}
    if not sources:
        raise CannotRun("The model has no length or age compositions.")
    rng, parts, rows = case.rng("osa"), [], {}
    for name, source in sources.items():
        z = residuals(source, source.observed, case.central[name], rng)
        parts.append(_listed(source, z))
        rows[source.label] = _tests(source, z) | {"approximate": not is_exact(source)}
    summary = pd.DataFrame.from_dict(rows, orient="index")
    tested = summary[[f"p_{key}" for key in _MEANING]].to_numpy(float)
    p = pd.DataFrame(adjusted(tested.ravel()).reshape(tested.shape), summary.index, list(_MEANING))
    summary["adjusted_p"] = p.min(axis=1)
    table, flagged = pd.concat(parts, ignore_index=True), p < WARN_P
    if key := next((key for key in _MEANING if flagged[key].any()), None):
        message = f"The residuals of {joined(p.index[flagged[key]])} {_MEANING[key]}."
        if len(others := p.index[flagged.any(axis=1) & ~flagged[key]]):
            message += f" Those of {joined(others)} depart from standard normal too."
    else:
        message = (
            f"The composition residuals show no misfit: mean {table['residual'].mean():.2f} and SD "
            f"{table['residual'].std():.2f}, where 0 and 1 are expected."
        )
    message += approximate(summary.index[summary["approximate"]])
    values = {"min_adjusted_p": summary["adjusted_p"].min(), "sources": summary.to_dict("index")}
    bins = {
        source.label: series.with_unit(source.part[:-1].capitalize(), series.unit(case.problem, source))
        for source in sources.values()
    }
    draw = partial(_figure, table, bins) if len(table) else None
    # A stand-in for the likelihood can raise a doubt, but cannot condemn the fit.
    verdict = verdict_of(summary["adjusted_p"].clip(lower=FAIL_P * summary["approximate"]))
    return CheckResult("osa", verdict, message, values, table, draw)


def residuals(source: CompositionSource, observed: np.ndarray, fitted: Fitted, rng: np.random.Generator) -> np.ndarray:
    """By (sample, cell). NaN where the earlier cells settle the value, as they always do for the last."""
    likelihood = source.likelihood
    if isinstance(likelihood, Multinomial):
        size = source.data["size"]
        concentration = fitted.spread * size if isinstance(likelihood, DirichletMultinomial) else None
        return of_counts(whole_counts(observed, size, rng), fitted.expected, concentration, rng)
    if isinstance(likelihood, AdjustedLognormal):
        return of_counts(whole_counts(observed, source.effective_size(fitted), rng), fitted.expected, None, rng)
    return of_logs(observed, fitted.expected, fitted.spread)


def is_exact(source: CompositionSource) -> bool:
    """Counts that had to be rounded to the sample size are no longer quite the data."""
    if not isinstance(source.likelihood, Multinomial):
        return source.proper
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
    open_ = left > 0
    open_[:, -1] = False
    later = np.roll(_from_here_on(expected), -1, axis=-1)
    if concentration is None:
        law = stats.binom(left[open_], (expected / (expected + later))[open_])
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
        return {"n": len(flat), "mean": np.nan, "sd": np.nan} | {f"p_{key}": np.nan for key in _MEANING}
    groups = series.split(source).values()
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


def _listed(source: CompositionSource, z: np.ndarray) -> pd.DataFrame:
    rows = source.rows.loc[source.rows.index.repeat(z.shape[1])]
    if source.joint:
        rows = rows.assign(sex=np.tile(np.repeat(source.axes.sex, z.shape[1] // 2), len(z)))
    rows = rows.assign(bin=np.tile(source.cell_values, len(z)), residual=z.ravel())
    rows.insert(0, "source", source.label)
    return rows.dropna(subset="residual")


def _figure(table: pd.DataFrame, bins: dict[str, str]) -> "Chart":
    from scipy.special import ndtri

    from yearclass.style import COLOURS, GREY, panels

    keys = ["source", *(key for key in ("area", "sex") if table[key].nunique() > 1)]
    groups = table.groupby(keys, sort=False)
    figure, axes = panels(2 * len(groups), height=2.2, width_ratios=[2.5, 1])
    for bubbles, quantiles, (labels, part) in zip(axes[::2], axes[1::2], groups, strict=True):
        z = part["residual"].to_numpy()
        area = min(25, 250 / part["bin"].nunique()) * np.abs(z)
        colours = np.where(z > 0, COLOURS[0], COLOURS[1])
        bubbles.scatter((part["year"] + part["last_year"]) / 2, part["bin"], area, colours, alpha=0.7, lw=0)
        bubbles.set(title=", ".join(filter(None, labels)), ylabel=bins[labels[0]])
        series.year_axis(bubbles)
        quantiles.axline((0, 0), slope=1, color=GREY, lw=0.8)
        quantiles.plot(ndtri((np.arange(len(z)) + 0.5) / len(z)), np.sort(z), ".", color="black", ms=2)
        quantiles.set(title=f"SD {z.std():.2f}", xlabel="Normal quantile", ylabel="Residual (SDs)")
    axes[-2].set_xlabel("Year\nBlue: more fish than expected. Orange: fewer.")
    return figure
