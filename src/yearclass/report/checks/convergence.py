"""The `convergence` check, for a reader."""

from typing import Any

import numpy as np
import pandas as pd

from yearclass.checks.convergence import ENTANGLED, MIN_BFMI
from yearclass.checks.finding import Finding
from yearclass.errors import joined
from yearclass.inference.record import MAX_RHAT, MIN_ESS, ModeRecord, PosteriorRecord, sampling_faults
from yearclass.inference.result import FitResult
from yearclass.report.text import capitalised
from yearclass.report.warnings import sampling_fault
from yearclass.style import COLOURS, GREY, Chart, panels

_SHOWN = 15


def message(finding: Finding, fit: FitResult) -> str:
    posterior = fit.record.posterior
    if posterior is None:
        return _of_mode(finding, fit.record.mode)
    return _of_posterior(finding, posterior, can_diverge="diverging" in fit.groups["sample_stats"])


def figure(finding: Finding, fit: FitResult) -> Chart | None:
    if fit.kind == "posterior":
        return _chains_figure(finding.table, fit.groups["sample_stats"].get("energy"))
    return _mode_figure(finding.table) if len(finding.table) else None


def _of_posterior(finding: Finding, posterior: PosteriorRecord, can_diverge: bool) -> str:
    values = finding.values
    if finding.verdict == "fail":
        faults = sampling_faults(posterior.mixing, posterior.divergences)
        return " ".join(["The posterior has not converged.", *(capitalised(sampling_fault(one)) for one in faults)])
    if finding.verdict == "warn":
        return (
            f"A chain moves slowly between energy levels (BFMI {values['min_bfmi']:.2f}, under {MIN_BFMI}), so it may "
            "miss the tails. Tighten the prior on any SD that is estimated."
        )
    divergences = "nothing diverged" if can_diverge else "this sampler has no divergences to count"
    return (
        f"The chains agree: R-hat is at most {values['max_rhat']:.3f}, the effective sample size is at least "
        f"{min(values['min_ess_bulk'], values['min_ess_tail']):,.0f}, and {divergences}."
    )


def _of_mode(finding: Finding, mode: ModeRecord) -> str:
    doubts = []
    if not mode.stationary:
        doubts.append("The objective was still falling: try more --starts, or narrower priors.")
    elif not mode.is_minimum:
        doubts.append("The Hessian is not positive definite: fix a parameter, or give it a prior.")
    if mode.undetermined:
        doubts.append(f"The data do not determine {joined(mode.undetermined)}: fix one, or give it a prior.")
    if mode.at_bound:
        doubts.append(f"A bound sets the estimate of {joined(mode.at_bound)}: widen it, or justify it.")
    sentences = [] if mode.converged else ["The mode has not converged."]
    sound = "No step lowers the objective, the Hessian is positive definite, and no estimate is on a bound."
    sentences += doubts or [sound]
    if correlated := finding.values["correlated"]:
        pairs = [f"{' from '.join(pair['parameters'])} (r = {pair['correlation']:.2f})" for pair in correlated]
        sentences.append(f"The data can hardly tell {joined(pairs, 2)}.")
    return " ".join(sentences)


def _chains_figure(table: pd.DataFrame, energies: Any | None) -> Chart:
    figure, (left, *others) = panels(1 if energies is None else 2)
    left.plot(table[["ess_bulk", "ess_tail"]].min(axis=1), table["rhat"], "o", ms=3)
    left.axhline(MAX_RHAT, color=GREY, ls=":")
    left.axvline(MIN_ESS, color=GREY, ls=":")
    left.set(xlabel="Lesser of bulk and tail ESS (draws)", ylabel="R-hat", title="Each quantity", xlim=(0, None))
    if energies is None:
        return figure
    (right,), energy = others, energies.to_numpy()
    style: dict[str, Any] = {"bins": 30, "density": True, "histtype": "step"}
    right.hist((energy - energy.mean()).ravel(), label="energy", color=COLOURS[0], **style)
    right.hist(np.diff(energy).ravel(), label="change between draws", color=COLOURS[1], **style)
    right.set(title="The two should be alike", xlabel="Energy about its mean", ylabel="Density", yticks=[])
    right.margins(y=0.3)
    right.legend(loc="upper right")
    return figure


def _mode_figure(table: pd.DataFrame) -> Chart:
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
