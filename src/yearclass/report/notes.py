"""The notes that go with a model's results, and with its simulated data."""

from collections.abc import Sequence
from typing import Any

from yearclass.errors import joined
from yearclass.inputs.labels import period_text
from yearclass.model.catches_at_age import has_gaps
from yearclass.model.extension import Extension
from yearclass.model.problem import Problem
from yearclass.model.quantities import selectivity_deviates
from yearclass.modelfile.schema import Spec
from yearclass.observations.source import DataSource
from yearclass.report.meanings import mean_f_ages, mean_recruitment, unreported

_KINDS_OF_F = {"pope": "a harvest fraction (Pope's pulse at mid-year)", "baranov": "an instantaneous rate (Baranov)"}


def model_notes(problem: Problem) -> list[str]:
    """How to read F, K and MSY."""
    spec, settings = problem.spec, problem.spec.reference_points
    notes = [f"F is {_KINDS_OF_F[spec.catch_equation]}."]
    if spec.mean_f_ages:
        notes.append(f"Every F is the mean over {mean_f_ages(spec)}, in reference points and policies too.")
    if spec.survey_year:
        notes.append(
            f"{problem.end_year} has surveys and no catch. Its F and catch in the series are the model's guess from "
            f'the years before, and "last" means {problem.last_year}.'
        )
    if spec.calendar.seasons > 1:
        notes.append(
            "A year's F is the sum over its seasons. Reference points and policies keep the pattern of the seasons."
        )
    notes += _of_bycatch(spec)
    if len(spec.areas) > 1:
        notes.append(
            "F is averaged over the areas by that year's biomass, and FMSY by the biomass at MSY. "
            "F / FMSY weights the areas alike in both, and so is not their quotient."
        )
    if selectivity_deviates(spec) and not spec.mean_f_ages:
        notes.append("F / FMSY allows for any passing deviation that raises or lowers the top of a selectivity curve.")
    if percent := settings.proxy_spr:
        notes.append(_of_proxy(percent))
    if recruitment := mean_recruitment(spec):
        notes.append(f"There is no stock-recruit curve: K, and every reference level of biomass, is for {recruitment}.")
    elif not spec.has_curve and (own := spec.recruitment.deviations) and not own.process.reverts:
        notes.append(
            "Recruitment is a random walk with no curve. K rests on the first year's recruits and MSY on the last "
            "year's, so neither means much. Name reference_points.recruitment_years."
        )
    if settings.median_curve:
        notes.append("Reference points are on the median stock-recruit curve.")
    if span := spec.recruitment.unfished_years:
        notes.append(f"K is for the mean conditions of {period_text(*span)}.")
    if span := settings.condition_years:
        notes.append(f"Reference points are for the mean conditions of {period_text(*span)}.")
    if span := settings.selectivity_years:
        notes.append(f"Reference points take the mean selectivity of {period_text(*span)}.")
    if settings.rescale_curve:
        notes.append("Reference points rescale the stock-recruit curve to their own biology. Projections do not.")
    if spec.recruitment.regime and not settings.with_regime:
        notes.append("Reference points leave out the regime of recruitment. Projections keep that of the last year.")
    if spec.recruitment.deviations and spec.recruitment.deviations.bias_ramp:
        notes.append(
            "The mode scales the bias correction of recruitment by its ramp. A posterior has the whole correction."
        )
    if has_gaps(problem):
        notes.append("Where a catch at age is missing, totals of the recorded catch take the model's estimate of it.")
    if problem.counts_numbers:
        notes.append("Totals of catch are weights. A catch in numbers counts at the model's mean weight of its fish.")
    if any(fleet.throws_back for fleet in spec.fisheries.values()):
        notes.append(f"msy and the fit's catch series count {unreported(spec)}. msy_reported does not.")
    elif problem.has_unreported_catch:
        notes.append(
            "Some catch goes unreported: msy counts all removals, and so is not in the units of the catch table."
        )
    if problem.extension:
        notes.append(_of_extension(problem.extension))
    return notes


def _of_bycatch(spec: Spec) -> list[str]:
    notes = []
    if held := [name for name, fleet in spec.fleets.items() if fleet.is_held]:
        notes.append(f"The bycatch of {joined(held)} goes on under every policy, and is no part of F or FMSY.")
    if left_out := [name for name, fleet in spec.fleets.items() if fleet.bycatch and not fleet.bycatch.in_yield]:
        notes.append(f"msy leaves out the fish that {joined(left_out)} kills.")
    return notes


def _of_extension(extension: Extension) -> str:
    note = f"A function extends the model file, with {joined(extension.names, 8)}."
    if extension.observations:
        note += " Added observations count in the fit, LOO and the profile, but not in the checks of residuals."
    return note


def proxies_and_caps(documents: Sequence[dict[str, Any]]) -> list[str]:
    """For a table that is made from these fits' JSON documents, and has no room to mark a proxy or a cap."""
    rows = [row for document in documents for row in document.get("quantities", {}).items()]
    marks = [_of_proxy(percent) for percent in sorted({row["proxy_spr"] for _, row in rows if "proxy_spr" in row})]
    spans = {(row["recruitment_from"], row["recruitment_to"]) for _, row in rows if "recruitment_from" in row}
    marks += [f"Levels of biomass are for the mean recruitment of {period_text(*span)}." for span in sorted(spans)]
    if names := list(dict.fromkeys(name for name, row in rows if "at_cap" in row)):
        where = " in some of the fits" if len(documents) > 1 else ""
        marks.append(f"These rest on the cap on F{where}: {', '.join(names)}.")
    return marks


def _of_proxy(percent: float) -> str:
    return f"F{percent:g}% stands in for FMSY: MSY and its SSB are the equilibrium at that F."


def truth_note(origin: str) -> str:
    return f"The truth is {origin}."


def doubts_of_simulation(drawn: Sequence[DataSource], has_shortfall: bool = False) -> list[str]:
    """`drawn` holds the sources as they were drawn, with what weights could go into their errors."""
    doubts = []
    if labels := ", ".join(source.label for source in drawn if not source.is_density):
        doubts.append(f"Draws of {labels} are approximate, since that likelihood, with any weight, is not a density.")
    if labels := ", ".join(source.label for source in drawn if set(source.data["weight"]) - {0, 1}):
        doubts.append(
            f"The weight of {labels} does not widen the errors that are drawn, since their size is estimated."
        )
    if has_shortfall:
        doubts.append("The true stock could not supply every catch. The new data hold what it did supply.")
    return doubts
