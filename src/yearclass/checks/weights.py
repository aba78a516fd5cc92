"""Does each source have the weight that its scatter supports? Suggestions only: nothing is changed."""

from typing import Any

import numpy as np
import pandas as pd

from yearclass.checks.case import Case
from yearclass.checks.finding import WARN_P, CannotRun, Finding, adjusted, records
from yearclass.observations.composition import CompositionSource
from yearclass.observations.source import DataSource, Fitted

FEWEST = 3


def check(case: Case) -> Finding:
    if case.problem.spec.has_states:
        raise CannotRun(
            "Numbers or F at age follow the data, so the residuals understate the errors and cannot set a weight. "
            "Any sigma that has a prior is estimated by the posterior."
        )
    rows = [
        _row(source, case.central[name], float(case.problem.weights(name).max()))
        for name, source in case.sources.items()
        if not source.sets_f and len(_independent(source)) >= FEWEST  # a fitted catch has an F of its own to match it
    ]
    if not rows:
        raise CannotRun(f"No index or set of samples has the {FEWEST} observations that a weight needs.")
    table = pd.DataFrame(rows)
    table["adjusted_p"] = adjusted(table.pop("p"))
    values = {"min_adjusted_p": table["adjusted_p"].min(), "sources": records(table, "source")}
    return Finding("warn" if (table["adjusted_p"] < WARN_P).any() else "pass", values, table)


def _independent(source: DataSource) -> list[np.ndarray]:
    """The observations that count as one. A year's samples of many lengths or ages tend to err together."""
    if source.is_series_in_time:
        return list(np.arange(len(source.rows))[:, None])
    return list(source.rows.groupby(["year", source.coverage.seasons, "area"]).indices.values())


def _row(source: DataSource, fitted: Fitted, stated: float) -> dict[str, Any]:
    """Francis's (2011) TA1.8: one over the variance of the standardised residuals, here counting the weight too."""
    from scipy.stats import chi2

    weights = source.data["weight"]
    z = source.summary_residuals(source.observed, fitted) * np.sqrt(weights)
    z = np.array([z[members].sum() / np.sqrt(len(members)) for members in _independent(source)])
    freedom, multiplier = len(z) - 1, 1 / z.var(ddof=1)
    lower, upper = multiplier * chi2.ppf([0.05, 0.95], freedom) / freedom
    row = {"source": source.label, "n": len(z), "weight": stated, "multiplier": multiplier}
    row |= {"q05": lower, "q95": upper, "suggested_weight": stated * multiplier}
    sizes = dict.fromkeys(("size", "francis_size", "harmonic_size"), np.nan)
    if isinstance(source, CompositionSource):
        size = np.mean(source.effective_size(fitted) * weights)
        expected = fitted.expected
        # McAllister and Ianelli's size of each sample, by its harmonic mean.
        inverse = ((source.observed - expected) ** 2).sum(axis=-1) / (expected * (1 - expected)).sum(axis=-1)
        sizes = {"size": size, "francis_size": size * multiplier, "harmonic_size": 1 / inverse.mean()}
    return row | sizes | {"approximate": not source.is_density, "p": chi2.sf(freedom / multiplier, freedom)}
