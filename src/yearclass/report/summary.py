"""A fit as a table of text, and as its JSON document."""

from typing import Any

import numpy as np
import pandas as pd

from yearclass.inference import summaries
from yearclass.inference.datasets import scalars
from yearclass.inference.result import FitResult
from yearclass.json_values import plain
from yearclass.model.problem import Problem
from yearclass.model.quantities import MANAGEMENT, SERIES
from yearclass.report.notes import meaning, model_notes, units
from yearclass.report.text import number
from yearclass.report.warnings import warnings_of

_FORMATS = {"rhat": "{:.3f}".format, "ess_bulk": "{:,.0f}".format, "ess_tail": "{:,.0f}".format}


def readable(fit: FitResult, interval: float = 0.9) -> pd.DataFrame:
    """The summary with units, and without the fixed parameters other than M and h."""
    fixed = _fixed_elements(fit.problem)
    table = summaries.table(fit, interval).drop(columns=["mean", "sd"], errors="ignore")
    table = table[[name in MANAGEMENT or name not in fixed for name in table.index]]
    text = pd.DataFrame({column: _as_text(table[column]) for column in table}, table.index)
    is_fixed = text.index.isin(fixed)
    text.loc[is_fixed, text.columns[1:]] = ""
    text.loc[is_fixed, text.columns[1]] = "fixed"
    meanings = [meaning(fit.description.spec, name) for name in table.index]
    return text.assign(unit=[one.unit for one in meanings], meaning=[one.text for one in meanings])


def heading(fit: FitResult) -> dict[str, Any]:
    """The keys that open a JSON document about one fit."""
    return {
        "name": fit.description.spec.name,
        "scenario": fit.description.scenario,
        "kind": fit.kind,
        "simulated": fit.description.simulated,
        "converged": fit.converged,
    }


def document(fit: FitResult, interval: float = 0.9) -> dict[str, Any]:
    mode, spec = fit.record.mode, fit.description.spec
    found = heading(fit) | {
        "warnings": warnings_of(fit),
        "notes": model_notes(spec),
        "units": units(spec),
        "quantities": summaries.quantities(fit, summaries.tails(0.9) | summaries.tails(interval)),
        "series": {key: summaries.by_year(fit, name) for key, name in SERIES.items()},
        "objective": mode.objectives[0],
        "aic": mode.aic,
        "n_parameters": mode.parameters,
        "at_bound": mode.at_bound,
        "modes": _optima(fit),
        "settings": fit.settings.as_dict(),
    }
    if posterior := fit.record.posterior:
        found |= {"divergences": posterior.divergences, "probabilities": summaries.probabilities(fit)}
    return plain(found)


def _optima(fit: FitResult) -> list[dict[str, Any]]:
    mode, by_optimum = fit.record.mode, dict(scalars(fit.groups["mode"]))
    optima = []
    for position, (total, starts) in enumerate(zip(mode.totals, mode.starts, strict=True)):
        quantities = {name: {"value": values[position]} for name, values in by_optimum.items()}
        optima.append({"objective": total, "starts": starts, "quantities": quantities})
    return optima


def _fixed_elements(problem: Problem) -> set[str]:
    variables = [variable for name, variable in problem.variables.items() if name not in problem.concentrated]
    return {element for variable in variables for element in np.delete(variable.elements(), variable.free)}


def _as_text(column: pd.Series) -> list[str]:
    formatted = _FORMATS.get(str(column.name), number)
    return ["" if pd.isna(value) else formatted(value) for value in column]
