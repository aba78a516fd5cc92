"""Does each source have the weight that its scatter supports? Suggestions only: nothing is changed."""

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from yearclass.checks import series
from yearclass.checks.case import Case
from yearclass.checks.result import WARN_P, CannotRun, CheckResult, adjusted, approximate, records
from yearclass.errors import joined
from yearclass.model.sources.base import Fitted, Source
from yearclass.model.sources.composition import CompositionSource

if TYPE_CHECKING:
    from yearclass.style import Chart

FEWEST = 3


def check(case: Case) -> CheckResult:
    rows = [
        _row(source, case.central[name], float(case.problem.weights(name).max()))
        for name, source in case.sources.items()
        if source.part != "catch" and len(source.rows) >= FEWEST  # a fitted catch has an F of its own to match it
    ]
    if not rows:
        raise CannotRun(f"No index or set of samples has the {FEWEST} observations that a weight needs.")
    table = pd.DataFrame(rows)
    table["adjusted_p"] = adjusted(table.pop("p"))
    heavy = table[table["adjusted_p"] < WARN_P]
    message = "No source has more weight than its scatter supports."
    if len(heavy):
        changes = joined(f"{row.source} by {row.multiplier:.2g}" for row in heavy.itertuples())
        message = (
            f"Some data have more weight than their scatter supports. Once any misfit in `runs` or `osa` is mended, "
            f"try multiplying the weight of {changes}."
        )
    message += approximate(table["source"][table["approximate"]])
    values = {"min_adjusted_p": table["adjusted_p"].min(), "sources": records(table, "source")}
    return CheckResult("weights", "warn" if len(heavy) else "pass", message, values, table, partial(_figure, table))


def _row(source: Source, fitted: Fitted, stated: float) -> dict[str, Any]:
    """Francis's (2011) TA1.8: one over the variance of the standardised residuals, here counting the weight too."""
    from scipy.stats import chi2

    weights = source.data["weight"]
    z = series.standardised(source, source.observed, fitted) * np.sqrt(weights)
    freedom, multiplier = len(z) - 1, 1 / z.var(ddof=1)
    lower, upper = multiplier * chi2.ppf([0.05, 0.95], freedom) / freedom
    row = {"source": source.label, "n": len(z), "weight": stated, "multiplier": multiplier}
    row |= {"q05": lower, "q95": upper, "suggested_weight": stated * multiplier}
    sizes = dict.fromkeys(("size", "francis_size", "harmonic_size"), np.nan)
    if isinstance(source, CompositionSource):
        size, expected = np.mean(source.effective_size(fitted) * weights), fitted.expected
        # McAllister and Ianelli's size of each sample, by its harmonic mean.
        inverse = ((source.observed - expected) ** 2).sum(axis=-1) / (expected * (1 - expected)).sum(axis=-1)
        sizes = {"size": size, "francis_size": size * multiplier, "harmonic_size": 1 / inverse.mean()}
    return row | sizes | {"approximate": not source.proper, "p": chi2.sf(freedom / multiplier, freedom)}


def _figure(table: pd.DataFrame) -> "Chart":
    from yearclass.style import COLOURS, GREY, panels

    figure, (axis,) = panels(height=1.2 + 0.3 * len(table))
    colours = [COLOURS[int(p < WARN_P)] for p in table["adjusted_p"]]
    axis.hlines(table["source"], table["q05"], table["q95"], colors=colours)
    axis.scatter(table["multiplier"], table["source"], c=colours)
    axis.axvline(1, color=GREY, ls=":")
    axis.set(xlabel="Suggested multiplier of the weight, with its 90% interval", ylim=(len(table) - 0.5, -0.5))
    axis.set_xscale("log", base=2)
    axis.xaxis.set_major_formatter("{x:.3g}")
    return figure
