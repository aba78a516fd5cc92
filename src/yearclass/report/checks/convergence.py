"""The `convergence` check, for a reader."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from yearclass.checks.convergence import ENTANGLED, MIN_BFMI, divergence_places
from yearclass.checks.finding import Finding
from yearclass.errors import joined
from yearclass.inference.datasets import rows_of
from yearclass.inference.divergences import Place, divergence_faults
from yearclass.inference.record import MAX_RHAT, MIN_ESS, ModeRecord, PosteriorRecord, mixing_faults
from yearclass.inference.result import FitResult, thinned
from yearclass.report.figures.plot import wrapped
from yearclass.report.sampling import discarded_runs
from yearclass.report.text import capitalised
from yearclass.report.warnings import sampling_fault
from yearclass.style import COLOURS, GREY, Chart, panels

_SHOWN = 15
_DOTS, _LINES = 600, 20  # the most that a panel draws


def message(finding: Finding, fit: FitResult) -> str:
    posterior = fit.record.posterior
    if posterior is None:
        return _of_mode(finding, fit.record.mode)
    return " ".join([_of_posterior(finding, fit, posterior), *discarded_runs(fit)])


def brief(finding: Finding, fit: FitResult) -> str:
    """Without the faults that the fit's warnings name."""
    if finding.verdict == "fail":
        return " ".join([f"The {fit.kind} has not converged. The warnings say why.", *discarded_runs(fit)])
    if finding.verdict == "warn" and fit.kind == "mode":
        return "The mode has converged, but the data do not set every parameter. The warnings name them."
    return message(finding, fit)


def figure(finding: Finding, fit: FitResult) -> Chart | None:
    if fit.kind == "posterior":
        return _chains_figure(finding.table, fit)
    return _mode_figure(finding.table) if len(finding.table) else None


def _of_posterior(finding: Finding, fit: FitResult, posterior: PosteriorRecord) -> str:
    values = finding.values
    if finding.verdict == "fail":
        faults = divergence_faults(fit.sampler_runs, fit.groups["posterior"], fit.groups.get("divergences"))
        faults += mixing_faults(posterior.mixing)
        return " ".join(["The posterior has not converged.", *(capitalised(sampling_fault(one)) for one in faults)])
    if finding.verdict == "warn":
        return (
            f"A chain moves slowly between energy levels (BFMI {values['min_bfmi']:.2f}, under {MIN_BFMI}), so it may "
            "miss the tails. Tighten the prior on any SD that is estimated."
        )
    can_diverge = "diverging" in fit.groups["sample_stats"]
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


def _chains_figure(table: pd.DataFrame, fit: FitResult) -> Chart:
    drawings: list[Callable[[Axes], None]] = [partial(_draw_mixing, table)]
    if "energy" in fit.groups["sample_stats"]:
        drawings.append(partial(_draw_energy, fit.groups["sample_stats"]["energy"].to_numpy()))
    if places := divergence_places(fit):
        drawings += [partial(_draw_furthest_pair, fit, places), partial(_draw_f_at_divergences, fit)]
    figure, axes = panels(len(drawings))
    for draw, axis in zip(drawings, axes, strict=True):
        draw(axis)
    return figure


def _draw_mixing(table: pd.DataFrame, axis: Axes) -> None:
    axis.plot(table[["ess_bulk", "ess_tail"]].min(axis=1), table["rhat"], "o", ms=3)
    axis.axhline(MAX_RHAT, color=GREY, ls=":")
    axis.axvline(MIN_ESS, color=GREY, ls=":")
    axis.set(xlabel="Lesser of bulk and tail ESS (draws)", ylabel="R-hat", title="Each quantity", xlim=(0, None))


def _draw_energy(energy: np.ndarray, axis: Axes) -> None:
    style: dict[str, Any] = {"bins": 30, "density": True, "histtype": "step"}
    axis.hist((energy - energy.mean()).ravel(), label="energy", color=COLOURS[0], **style)
    axis.hist(np.diff(energy).ravel(), label="change between draws", color=COLOURS[1], **style)
    axis.set(title="The two should be alike", xlabel="Energy about its mean", ylabel="Density", yticks=[])
    axis.margins(y=0.3)
    axis.legend(loc="upper right")


def _draw_furthest_pair(fit: FitResult, places: list[Place], axis: Axes) -> None:
    across, up = places[0], places[min(1, len(places) - 1)]
    marks = {"posterior": (".", COLOURS[0], 0.3, "draws"), "divergences": ("x", COLOURS[1], 1, "divergences")}
    for group, (marker, colour, alpha, label) in marks.items():
        x, y = (thinned(rows_of(fit.groups[group], one.variable)[:, one.position], _DOTS) for one in (across, up))
        axis.plot(x, y, marker, ms=4, color=colour, alpha=alpha, label=label)
    axis.set(title="Where the sampler diverged", xlabel=across.name, ylabel=up.name)
    axis.locator_params(axis="x", nbins=4)
    axis.legend()


def _draw_f_at_divergences(fit: FitResult, axis: Axes) -> None:
    years = fit.groups["posterior"]["year"].to_numpy()
    low, high = np.quantile(rows_of(fit.groups["posterior"], "f"), [0.05, 0.95], axis=0)
    band = axis.fill_between(years, low, high, color=COLOURS[0], alpha=0.4, lw=0, zorder=3)
    lines = axis.plot(years, thinned(rows_of(fit.groups["divergences"], "f"), _LINES).T, color=COLOURS[1], lw=0.6)
    axis.set(title="F where it diverged", xlabel="Year", ylabel="F", ylim=0)
    axis.locator_params(axis="x", nbins=5, integer=True)
    axis.legend([band, lines[0]], ["90% of draws", "divergences"])


def _mode_figure(table: pd.DataFrame) -> Chart:
    doubt = (
        table["correlation"].abs().fillna(0)
        + (table["state"] != "")
        + ~table["parameter"].str.contains("_z[", regex=False)
    )
    shown = table.loc[doubt.nlargest(_SHOWN).index.sort_values()[::-1]]
    names = [wrapped(name, 2.8) for name in shown["parameter"]]
    lines = max(len(name.splitlines()) for name in names)
    figure, (left, right) = panels(2, height=1.2 + (0.04 + 0.16 * lines) * len(shown), sharey=True)
    colours = [COLOURS[state in ("at bound", "undetermined")] for state in shown["state"]]
    left.scatter(shown["prior_quantile"], names, c=colours)
    left.set(xlim=(-0.04, 1.04), xlabel="Quantile of its prior")
    right.barh(names, shown["correlation"].abs().fillna(0), height=0.5)
    right.axvline(ENTANGLED, color=GREY, ls=":")
    right.set(xlim=(0, 1), xlabel="Strongest correlation")
    return figure
