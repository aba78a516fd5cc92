"""Did the optimiser or the sampler finish its job?"""

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from yearclass.checks.case import Case
from yearclass.checks.result import CheckResult, Verdict
from yearclass.errors import joined
from yearclass.inference.fit import Fit
from yearclass.inference.posterior import MAX_RHAT, MIN_ESS

if TYPE_CHECKING:
    from yearclass.style import Chart

MIN_BFMI = 0.3
ENTANGLED = 0.95  # the correlation above which a pair is named
_SHOWN = 15


def check(case: Case) -> CheckResult:
    return _of_posterior(case.fit) if case.fit.kind == "posterior" else _of_mode(case.fit)


def bfmi(energy: np.ndarray) -> np.ndarray:
    """The Bayesian fraction of missing information of each chain, from energies by (chain, draw)."""
    return (np.diff(energy, axis=1) ** 2).mean(axis=1) / energy.var(axis=1, ddof=1)


def _of_posterior(fit: Fit) -> CheckResult:
    record, statistics = fit.record["posterior"], fit.groups["sample_stats"]
    table = pd.DataFrame.from_dict(record["mixing"], orient="index").rename_axis("quantity").reset_index()
    table = table.sort_values("rhat", ascending=False, ignore_index=True)
    energy = statistics["energy"].to_numpy()
    values = {
        "max_rhat": table["rhat"].max(),
        "min_ess_bulk": table["ess_bulk"].min(),
        "min_ess_tail": table["ess_tail"].min(),
        "divergences": record["divergences"],
        "min_bfmi": bfmi(energy).min(),
        "share_at_max_depth": float(statistics["reached_max_treedepth"].mean()),
    }
    verdict: Verdict = "pass"
    message = (
        f"The chains agree: R-hat is at most {values['max_rhat']:.3f}, the effective sample size is at least "
        f"{min(values['min_ess_bulk'], values['min_ess_tail']):,.0f}, and nothing diverged."
    )
    if not fit.converged:
        opening = "The posterior has not converged: "
        faults = [text.removeprefix(opening) for text in record["warnings"] if text.startswith(opening)]
        verdict, message = (
            "fail",
            " ".join(["The posterior has not converged.", *(f[0].upper() + f[1:] for f in faults)]),
        )
    elif values["min_bfmi"] < MIN_BFMI:
        verdict = "warn"
        message = (
            f"A chain moves slowly between energy levels (BFMI {values['min_bfmi']:.2f}, under {MIN_BFMI}), so it may "
            "miss the tails. Tighten the prior on any SD that is estimated."
        )
    return CheckResult("convergence", verdict, message, values, table, partial(_chains_figure, table, energy))


def _of_mode(fit: Fit) -> CheckResult:
    record, table = fit.record["mode"], _parameters(fit)
    close = table[table["correlation"].abs() > ENTANGLED]
    pairs = {tuple(sorted((row.parameter, row.most_correlated_with))): row.correlation for row in close.itertuples()}
    values = {key: record[key] for key in ("largest_gradient", "at_bound", "on_kink", "undetermined")} | {
        "stationary": record["stationary"],
        "hessian_positive_definite": record["is_minimum"] and not record["undetermined"],
        "correlated": [{"parameters": pair, "correlation": r} for pair, r in pairs.items()],
    }
    doubts = []
    if not record["stationary"]:
        doubts.append("The objective was still falling: try more --starts, or narrower priors.")
    elif not record["is_minimum"]:
        doubts.append("The Hessian is not positive definite: fix a parameter, or give it a prior.")
    if record["undetermined"]:
        doubts.append(f"The data do not determine {joined(record['undetermined'])}: fix one, or give it a prior.")
    if record["at_bound"]:
        doubts.append(f"A bound sets the estimate of {joined(record['at_bound'])}: widen it, or justify it.")
    verdict: Verdict = "fail" if not fit.converged else "warn" if doubts else "pass"
    sound = "No step lowers the objective, the Hessian is positive definite, and no estimate is on a bound."
    sentences = ["The mode has not converged."] * (not fit.converged) + (doubts or [sound])
    if pairs:
        named = joined((f"{a} from {b} (r = {r:.2f})" for (a, b), r in pairs.items()), 2)
        sentences.append(f"The data can hardly tell {named}.")
    draw = partial(_mode_figure, table) if len(table) else None
    return CheckResult("convergence", verdict, " ".join(sentences), values, table, draw)


def _parameters(fit: Fit) -> pd.DataFrame:
    """Each estimated parameter: where it lies in its prior, and the one that it is most correlated with."""
    space, record = fit.problem.space, fit.record["mode"]
    names, stated = np.array(space.names, dtype=object), space.stated(fit.points()[0])
    table = fit.summary(yearly=True).reindex(names).rename_axis("parameter").reset_index()
    table["prior_quantile"] = space.gather(lambda v: space.priors[v.name].cdf(stated[v.name]))
    table["state"] = [
        next((key.replace("_", " ") for key in ("undetermined", "at_bound", "on_kink") if name in record[key]), "")
        for name in names
    ]
    table["most_correlated_with"], table["correlation"] = "", np.nan
    if "mode_covariance" in fit.groups and len(names) > 1:
        covariance = fit.groups["mode_covariance"]["covariance"].to_numpy()
        sd = np.where(table["state"] == "undetermined", np.nan, np.sqrt(np.diag(covariance)))
        correlation = np.nan_to_num(covariance / np.outer(sd, sd), posinf=0, neginf=0) * (1 - np.eye(len(sd)))
        partner = np.abs(correlation).argmax(axis=1)
        strongest = correlation[np.arange(len(sd)), partner]
        table["most_correlated_with"] = np.where(strongest != 0, names[partner], "")
        table["correlation"] = np.where(strongest != 0, strongest, np.nan)
    return table[~fit.problem.pinned].reset_index(drop=True)


def _chains_figure(table: pd.DataFrame, energy: np.ndarray) -> "Chart":
    from yearclass.style import COLOURS, GREY, panels

    figure, (left, right) = panels(2)
    left.plot(table[["ess_bulk", "ess_tail"]].min(axis=1), table["rhat"], "o", ms=3)
    left.axhline(MAX_RHAT, color=GREY, ls=":")
    left.axvline(MIN_ESS, color=GREY, ls=":")
    left.set(xlabel="Lesser of bulk and tail ESS (draws)", ylabel="R-hat", title="Each quantity", xlim=(0, None))
    style: dict[str, Any] = {"bins": 30, "density": True, "histtype": "step"}
    right.hist((energy - energy.mean()).ravel(), label="energy", color=COLOURS[0], **style)
    right.hist(np.diff(energy).ravel(), label="change between draws", color=COLOURS[1], **style)
    right.set(title="The two should be alike", xlabel="Energy about its mean", ylabel="Density", yticks=[])
    right.margins(y=0.3)
    right.legend(loc="upper right")
    return figure


def _mode_figure(table: pd.DataFrame) -> "Chart":
    from yearclass.style import COLOURS, GREY, panels

    doubt = (
        table["correlation"].abs().fillna(0)
        + (table["state"] != "")
        + ~table["parameter"].str.contains("_z[", regex=False)
    )
    shown = table.loc[doubt.nlargest(_SHOWN).index.sort_values()[::-1]]
    figure, (left, right) = panels(2, height=1.2 + 0.2 * len(shown), sharey=True)
    colours = [COLOURS[state in ("at bound", "undetermined")] for state in shown["state"]]
    left.scatter(shown["prior_quantile"], shown["parameter"], c=colours)
    left.set(xlim=(-0.04, 1.04), xlabel="Quantile of its prior")
    right.barh(shown["parameter"], shown["correlation"].abs().fillna(0), height=0.5)
    right.axvline(ENTANGLED, color=GREY, ls=":")
    right.set(xlim=(0, 1), xlabel="Strongest correlation")
    return figure
