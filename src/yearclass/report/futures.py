"""The sentences and files that a projection and a closed loop have in common."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Protocol

import pandas as pd

from yearclass.errors import joined, quoted
from yearclass.files import atomic, write_csv, write_text
from yearclass.inference.mixture import Assessed, Mixture
from yearclass.inference.result import FitResult
from yearclass.inference.summaries import tails
from yearclass.projection.parameters import may_leave_their_range
from yearclass.projection.recruits import Variability
from yearclass.projection.results import Quantiles
from yearclass.projection.risks import Criteria
from yearclass.projection.run import Assumptions
from yearclass.report.meanings import unreported
from yearclass.report.notes import model_notes
from yearclass.report.text import for_notebook, html_list, html_title

if TYPE_CHECKING:
    from yearclass.style import Chart


class Advice(Protocol):
    title: str
    warnings: list[str]
    notes: list[str]

    def readable(self) -> list[pd.DataFrame]: ...

    def figure(self) -> "Chart": ...


def fit_state(fit: Assessed) -> str:
    """Such as `posterior, NOT CONVERGED, simulated data`."""
    words: list[str] = [fit.kind]
    if isinstance(fit, Mixture):
        words = [f"{fit.weighting} weights"]
    if not fit.converged:
        words.append(f"NOT CONVERGED in {quoted(fit.unconverged)}" if isinstance(fit, Mixture) else "NOT CONVERGED")
    if fit.simulated:
        words.append("simulated data")
    return ", ".join(words)


def risk_meaning(criteria: Criteria, kind: str) -> str:
    first, last = criteria.years[0], criteria.years[-1]
    opening = " or ".join(map(str, criteria.first_affected))
    if len(criteria.first_affected) > 1:
        opening += ", whichever a policy can first change in that model,"
    return {
        "limit": f"SSB is under {criteria.limit} in any year from {opening} to {last + 1}",
        "final": f"SSB is under {criteria.limit} in {last + 1}",
        "overfishing": f"F is over FMSY in any year from {first} to {last}",
        "rebuild": f"SSB is still under {criteria.target} in {criteria.by}",
    }[kind]


def years_of(criteria: Criteria, series: Quantiles) -> range:
    """Biomass has one more than the catch."""
    return range(criteria.years[0], criteria.years[0] + len(series["median"]))


def ends(quantiles: Quantiles, interval: float) -> Quantiles:
    """What a JSON document holds: the median, and the ends of the 90% interval and of the one asked for."""
    return {key: quantiles[key] for key in ("median", "q05", "q95", *tails(interval))}


def ends_by_year(criteria: Criteria, series: Quantiles, interval: float) -> dict[int, Quantiles]:
    shown = ends(series, interval)
    return {year: in_year(shown, position) for position, year in enumerate(years_of(criteria, series))}


def in_year(series: Quantiles, position: int) -> Quantiles:
    return {key: by_year[position] for key, by_year in series.items()}


def assumption_warnings(fit: FitResult, assumptions: Assumptions) -> Iterator[str]:
    """The uncertainty that its future leaves out."""
    if fit.kind == "mode":
        yield "This starts from a mode, so it leaves out parameter uncertainty. For advice, use a posterior."
    if not assumptions.variability.deterministic and (names := may_leave_their_range(fit.problem)):
        yield (
            f"New deviations can take {joined(names)} to the end of what it can be, such as zero. It is held there, "
            "which may distort the tails. A positive parameter is safer with deviations on the log scale."
        )
    if (recruitment := assumptions.recruitment) and recruitment.is_walk:
        yield _of_walk(recruitment.sd)
    if assumptions.variability.deterministic:
        yield "Recruitment follows its curve exactly, so intervals and risks leave out its variation."
        if steady := Variability().varied_parameters(fit.problem):
            yield f"They also leave out new deviations in {joined(steady)}."
    elif fit.description.spec.recruitment.deviations is None and assumptions.variability.sd is None:
        yield (
            "The model has no recruitment deviations, and so no fitted SD: future recruitment follows its curve, "
            "and the risks leave out its variation. Give an SD with --recruitment-sd."
        )


def _of_walk(sd: float) -> str:
    factor = math.exp(1.645 * sd * math.sqrt(10))
    return (
        "Future recruitment is a random walk, whose spread grows without limit, so that in time SSB can run to many "
        f"times K. After 10 years, its 90% interval is {1 / factor:.2f} to {factor:.2f} times the last year's level. "
        "Keep the horizon short, or give --recruitment-rho for deviations that fade back to that level."
    )


def assumption_notes(fit: FitResult, assumptions: Assumptions) -> Iterator[str]:
    yield from model_notes(fit.problem)
    yield from _recruitment_notes(assumptions, fit.problem.end_year, fit.problem.spec.has_curve)
    if varied := assumptions.variability.varied_parameters(fit.problem):
        yield f"New deviations are drawn each year for {joined(varied)}, of the fitted form and size."
    if fit.problem.axes.has_survey_year:
        yield f"{fit.problem.end_year} opens with the fitted numbers and recruits, and is fished as the policy says."
    if assumptions.shares:
        by_axis = []
        for axis, shares in assumptions.shares.items():
            by_axis.append(f"by {axis}: " + ", ".join(f"{label} {share:.0%}" for label, share in shares.items()))
        yield f"A catch is divided {'; '.join(by_axis)}."
    if assumptions.has_own_shares:
        yield "Reference points are for these shares, and so may differ from the fit's."
    if fit.problem.has_unreported_catch:
        yield f"Catches are as reported. The stock loses {unreported(fit.problem.spec)} too."


def as_html(advice: Advice) -> str:
    tables = [table.to_html(border=0, index=False) for table in advice.readable()]
    return for_notebook(html_title(advice.title), *tables, html_list([*advice.warnings, *advice.notes]))


def save_advice(advice: Advice, folder: Path, stem: str, tables: dict[str, pd.DataFrame], fits: list[Assessed]) -> None:
    """A table says by itself when it rests on simulated data, or on a fit that did not converge."""
    marks: dict[str, object] = {
        "converged": all(fit.converged for fit in fits),
        "simulated": any(fit.simulated for fit in fits),
    }
    if ensembles := [fit for fit in fits if isinstance(fit, Mixture)]:
        marks["unconverged_members"] = quoted(label for one in ensembles for label in one.unconverged)
    image = advice.figure()._repr_png_()
    for name, table in tables.items():
        write_csv(folder / name, table.assign(**marks))
    with atomic(folder / f"{stem}.png") as scratch:
        scratch.write_bytes(image)
    lines = [advice.title, *advice.notes, *(f"Warning: {warning}" for warning in advice.warnings)]
    write_text(folder / f"{stem}.txt", "\n".join(lines) + "\n")


def _recruitment_notes(assumptions: Assumptions, last_year: int, has_curve: bool) -> Iterator[str]:
    recruitment = assumptions.recruitment
    if recruitment is None:
        return
    sd = f"the given SD of {recruitment.sd:g}"
    if assumptions.variability.sd is None:
        sd = f"the fitted SD of {recruitment.sd:.2g}"
    memory = ""
    if recruitment.is_walk:
        memory = ", as a random walk"
    elif recruitment.rho:
        memory = f" and autocorrelation {recruitment.rho:.2g}"
    curve = "the median recruitment, as in the fit, so the mean is higher"
    if recruitment.curve_is_mean:
        curve = "the mean recruitment"
    centre = "The stock-recruit curve" if has_curve else "The level about which it varies"
    yield f"Log recruitment varies with {sd}{memory}. {centre} is {curve}."
    if gap := recruitment.years_without_deviations:
        yield (
            f"The fit has no recruitment deviations after {last_year - gap}, so the variation of the recruits from "
            f"then to {last_year} is left out."
        )
