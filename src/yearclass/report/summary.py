"""A fit as a table of text, and as its JSON document."""

from typing import Any

import numpy as np
import pandas as pd

from yearclass.inference import summaries
from yearclass.inference.datasets import scalars
from yearclass.inference.mixture import Assessed, Mixture
from yearclass.inference.result import FitResult
from yearclass.json_values import plain
from yearclass.model.quantities import MANAGEMENT
from yearclass.report.meanings import REST_ON_F_MSY, meaning, rests_on_mean_recruitment, share_at_cap, units
from yearclass.report.notes import model_notes
from yearclass.report.text import alike, number, with_error
from yearclass.report.warnings import warnings_of

_NO_ERROR = 1e-9  # of the value: what rounding leaves
_SEARCHED_FOR, _NO_ERROR_OF_SEARCH = ("f_msy", "ssb_msy"), 1e-4  # and what the search for a flat maximum does
_FORMATS = {"rhat": "{:.3f}".format, "ess_bulk": "{:,.0f}".format, "ess_tail": "{:,.0f}".format}


def readable(fit: FitResult, interval: float = 0.9) -> pd.DataFrame:
    """The summary with units, and without the fixed parameters other than the management quantities."""
    fixed = _fixed_elements(fit)
    table = summaries.table(fit, interval)
    table = table[[name in MANAGEMENT or name not in fixed for name in table.index]]
    marks = {name: _in_place_of_error(fit, str(name), row, fixed) for name, row in table.iterrows()}
    table = table.drop(columns=["mean", "sd"], errors="ignore")
    text = pd.DataFrame({column: _as_text(table[column]) for column in table}, table.index)
    rounded_alike = with_error if fit.kind == "mode" else alike
    shown = [column for column in table if column not in _FORMATS]
    for name, mark in marks.items():
        if mark is None:
            text.loc[name, shown] = rounded_alike(*table.loc[name, shown])
        else:
            text.loc[name, text.columns[1:]] = ""
            text.loc[name, text.columns[1]] = mark
    meanings = [meaning(fit, name) for name in table.index]
    return text.assign(unit=[one.unit for one in meanings], meaning=[one.text for one in meanings])


def heading(fit: Assessed) -> dict[str, Any]:
    """The keys that open a JSON document about one fit or ensemble."""
    state = {"kind": fit.kind, "simulated": fit.simulated, "converged": fit.converged}
    if not isinstance(fit, Mixture):
        return {"name": fit.description.spec.name, "scenario": fit.description.scenario} | state
    members = [{"label": label, "weight": fit.weights[label]} | heading(one) for label, one in fit.members.items()]
    return {"name": fit.name, "scenario": None} | state | {"weighting": fit.weighting, "members": members}


def document(fit: FitResult, interval: float = 0.9) -> dict[str, Any]:
    mode, spec = fit.record.mode, fit.description.spec
    found = heading(fit) | {
        "warnings": warnings_of(fit),
        "notes": model_notes(fit.problem),
        "units": units(spec),
        "quantities": _quantities(fit, interval),
        "series": {key: summaries.by_year(fit, name) for key, name in summaries.series_names(fit).items()},
        "objective": mode.objectives[0],
        "aic": mode.aic,
        "n_parameters": mode.parameters,
        "at_bound": mode.at_bound,
        "modes": _optima(fit),
        "settings": fit.settings.as_dict(),
    }
    if spec.survey_year:
        found["survey_year"] = fit.problem.end_year
    if posterior := fit.record.posterior:
        found |= {"divergences": posterior.divergences, "probabilities": summaries.probabilities(fit)}
        found["sampler_runs"] = [run.as_dict() for run in fit.sampler_runs]
    return plain(found)


def _optima(fit: FitResult) -> list[dict[str, Any]]:
    mode, by_optimum = fit.record.mode, dict(scalars(fit.groups["mode"]))
    optima = []
    for position, (total, starts) in enumerate(zip(mode.totals, mode.starts, strict=True)):
        quantities = {name: {"value": values[position]} for name, values in by_optimum.items()}
        optima.append({"objective": total, "starts": starts, "quantities": quantities})
    for mass in fit.record.posterior.masses if fit.record.posterior else ():
        optima[mass.optimum - 1] |= {"mass": mass.share, "mass_se": mass.se}
    return optima


def _in_place_of_error(fit: FitResult, name: str, row: pd.Series, fixed: set[str]) -> str | None:
    """The word for a value that is no estimate. None for one that is."""
    is_mode, mode = fit.kind == "mode", fit.record.mode
    held = [
        own for variable in fit.problem.space.free if variable.is_hyperparameter for own in variable.free_elements()
    ]
    if fit.record.last_stage.capped.get(name) == 1:
        return "capped"
    if name in fixed:
        return "fixed"
    if is_mode and name in held:
        return "held"
    value, error = row[["value", "se"] if is_mode else ["median", "sd"]]
    if not error <= (_NO_ERROR_OF_SEARCH if name in _SEARCHED_FOR else _NO_ERROR) * abs(value):
        return None
    # What follows from a parameter that a mode treats as known has no error, but is not fixed.
    return "" if is_mode and (held or mode.at_bound or mode.undetermined) else "fixed"


def _fixed_elements(fit: FitResult) -> set[str]:
    problem = fit.problem
    variables = [variable for name, variable in problem.variables.items() if name not in problem.concentrated]
    fixed = {element for variable in variables for element in np.delete(variable.elements(), variable.free)}
    if "M_mean" not in fit.groups["mode"]:
        return fixed
    is_all_fixed = not any(variable.name.partition(".")[0] == "M" for variable in problem.space.free)
    fixed = {"M_base" if name == "M" else name for name in fixed}
    return fixed | {"M"} if is_all_fixed and "length" not in problem.variables["M"].dims else fixed


def _quantities(fit: FitResult, interval: float) -> dict[str, dict[str, float]]:
    rows = summaries.quantities(fit, summaries.tails(0.9) | summaries.tails(interval))
    for name, row in rows.items():
        if share := share_at_cap(fit, name):
            row["at_cap"] = share
        span = fit.description.spec.reference_points.recruitment_years
        if span and rests_on_mean_recruitment(fit.description.spec, name):
            row["recruitment_from"], row["recruitment_to"] = span
        if name in REST_ON_F_MSY and (percent := fit.description.spec.reference_points.proxy_spr):
            row["proxy_spr"] = percent
    return rows


def _as_text(column: pd.Series) -> list[str]:
    formatted = _FORMATS.get(str(column.name), number)
    return ["" if pd.isna(value) else formatted(value) for value in column]
