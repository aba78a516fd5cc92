"""How well is each observation predicted by the rest? Leave-one-out by Pareto-smoothed importance sampling."""

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from yearclass.checks import series
from yearclass.checks.case import FEWEST_DRAWS, Case, pointwise
from yearclass.checks.result import CannotRun, CheckResult, Verdict, approximate
from yearclass.errors import joined
from yearclass.inference.compat import loo_weights
from yearclass.inference.fit import Fit
from yearclass.inference.pointwise import observation_labels

if TYPE_CHECKING:
    from yearclass.style import Chart

GOOD_K = 0.7


def check(case: Case) -> CheckResult:
    table = leave_one_out(case.fit)
    values: dict[str, Any] = totals(table, case.fit) | {
        "sources": {label: {"elpd": part["elpd"].sum(), "n": len(part)} for label, part in table.groupby("source")}
    }
    high = table[table["pareto_k"] > values["k_limit"]].sort_values("pareto_k", ascending=False)
    found = f"The expected log predictive density is {values['elpd']:,.1f} (SE {values['se']:.1f})"
    verdict: Verdict = "pass"
    message = f"{found}, and no observation sways the fit too far for that to be trusted."
    if len(high):
        verdict = "warn"
        message = (
            f"{found}, but Pareto k is over {values['k_limit']:.2g} for {len(high)} of {len(table)} observations "
            f"({joined(high['source'] + ' ' + high['observation'], 2)}), so it is too hopeful. Each is an outlier, or "
            "all that informs some parameter: check it."
        )
    message += approximate(source.label for source in case.sources.values() if not source.proper)
    return CheckResult("loo", verdict, message, values, table, partial(_figure, table, values["k_limit"]))


def leave_one_out(fit: Fit) -> pd.DataFrame:
    """One row an observation, with its log predictive density given the others, and that figure's Monte Carlo SE."""
    from scipy.special import logsumexp

    if fit.kind != "posterior":
        raise CannotRun("Leave-one-out needs a posterior, and this fit is a mode. Make one with `yearclass sample`.")
    if (draws := _draws(fit)) < FEWEST_DRAWS:
        raise CannotRun(f"Leave-one-out needs {FEWEST_DRAWS} draws, and this fit has {draws}. Raise --draws.")
    efficiency = float(
        np.clip(np.mean([row["ess_bulk"] for row in fit.record["posterior"]["mixing"].values()]) / draws, 0.01, 1)
    )
    parts = []
    for name, values in pointwise(fit).items():
        source, logs = fit.problem.sources[name], values.T
        weights, k = np.full(logs.shape, -np.log(draws)), np.zeros(len(logs))
        if (varies := np.ptp(logs, axis=1) > 1e-9).any():  # ArviZ cannot fit a tail to a constant
            weights[varies], k[varies] = loo_weights(logs[varies], efficiency)
        elpd = logsumexp(weights + logs, axis=1)
        variance = ((np.exp(weights + logs - elpd[:, None]) - np.exp(weights)) ** 2).sum(axis=1) / efficiency
        columns = {"source": source.label, "observation": observation_labels(source), "year": series.years_of(source)}
        columns |= {"elpd": elpd, "mcse": np.sqrt(variance), "pareto_k": k}
        columns["p_loo"] = logsumexp(logs, axis=1) - np.log(draws) - elpd
        parts.append(pd.DataFrame(columns)[fit.problem.weights(name) > 0])
    if not sum(map(len, parts)):
        raise CannotRun("The model has no observations to leave out.")
    return pd.concat(parts, ignore_index=True)


def totals(table: pd.DataFrame, fit: Fit) -> dict[str, Any]:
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


def _draws(fit: Fit) -> int:
    return fit.groups["posterior"]["K"].size


def _figure(table: pd.DataFrame, limit: float) -> "Chart":
    from yearclass.style import GREY, panels

    figure, (axis,) = panels()
    for number, (label, part) in enumerate(table.groupby("source", sort=False)):
        axis.plot(part["year"], part["pareto_k"], "os^vD"[number % 5], ms=4, label=label)
    axis.axhline(limit, color=GREY, ls=":")
    axis.set(ylabel="Pareto k", title="The sway of each observation")
    series.year_axis(axis)
    figure.legend(loc="outside right center")
    return figure
