"""The `retrospective` check, for a reader."""

import numpy as np
import pandas as pd

from yearclass.checks.refits import Peel
from yearclass.checks.retrospective import Retrospective
from yearclass.errors import joined
from yearclass.inference.result import FitResult
from yearclass.report.checks.common import year_axis
from yearclass.report.meanings import unit_named
from yearclass.report.text import plural, with_unit
from yearclass.report.warnings import sentence
from yearclass.style import COLOURS, Chart, panels

_TITLES = {"ssb": "SSB", "f": "F", "recruitment": "Recruitment"}
_UNITS = {"ssb": "ssb", "f": "f", "recruitment": "numbers"}


def message(finding: Retrospective, fit: FitResult) -> str:
    values = finding.values
    sentences = [_of_rho(values["rho_ssb"], values["limits"], values["peels_used"])]
    if (failed := values["not_converged"]) and values["peels_used"]:
        sentences.append(f"It leaves out what did not converge: the {plural('peel', len(failed))} to {joined(failed)}.")
    if values["peels"] < finding.peels_asked:
        sentences.append(f"The data allow only {values['peels']} of the {finding.peels_asked} peels.")
    if fit.converged and not finding.full_fit.converged:
        sentences.append(f"The {finding.full_fit.kind} that the peels are compared with has not converged.")
    if fit.extension and fit.extension.weights():
        sentences.append("Each peel leaves out any added observation or potential that reads a later year.")
        kept = fit.extension.weights_to(max(peel.year for peel in finding.peels))
        if lost := [name for name, weights in kept.items() if not weights.any()]:
            sentences.append(f"No peel has any of {joined(lost)}, so rho partly measures what that adds.")
    return " ".join(sentences)


def table(finding: Retrospective) -> pd.DataFrame:
    return finding.table.assign(note=[_note(peel) for peel in finding.peels])


def _of_rho(rho: float, limits: tuple[float, float], count: int) -> str:
    if not np.isfinite(rho):
        return "No peel converged, so there is no Mohn's rho. The table says what went wrong with each."
    low, high = limits
    text = f"Mohn's rho for SSB is {rho:+.2f} over {count} {plural('peel', count)}"
    if low <= rho <= high:
        return f"{text}, within {low:+.2f} to {high:+.2f}."
    return (
        f"{text}, outside {low:+.2f} to {high:+.2f}: later data revise SSB {'down' if rho > 0 else 'up'}. Look for a "
        "change in catchability, M, selectivity or the reporting of catch."
    )


def _note(peel: Peel) -> str:
    if peel.fit is None:
        return peel.error
    if not peel.converged:
        return sentence(peel.fit.record.last_stage.warnings[0])
    return f"Left out, as too short to give a sigma: {joined(peel.dropped)}." if peel.dropped else ""


def figure(finding: Retrospective, fit: FitResult) -> Chart:
    full, paths, failed = finding.full, finding.paths, finding.values["not_converged"]
    rho = {key: finding.values[f"rho_{key}"] for key in _TITLES}
    figure, axes = panels(3, columns=1, height=2.1, sharex=True)
    for axis, key in zip(axes, _TITLES, strict=True):
        axis.plot(full[key], color="black", label="all data")
        for number, (year, path) in enumerate(paths.items()):
            line, label = (":", f"{year}, not converged") if year in failed else ("-", str(year))
            axis.plot(path[key], line, color=COLOURS[number % 6], lw=1, marker="o", ms=4, markevery=[-1], label=label)
        axis.set(title=_TITLES[key] + (f" (rho = {rho[key]:+.2f})" if np.isfinite(rho[key]) else ""), ylim=(0, None))
        axis.set_ylabel(with_unit(_TITLES[key], unit_named(fit.problem.spec, _UNITS[key])))
        year_axis(axis)
        axis.label_outer()
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside right center")
    return figure
