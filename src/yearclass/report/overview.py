"""What was understood from a model file and its data, for a user to check before any fit."""

from typing import Any

import numpy as np
import pandas as pd

from yearclass.components.parameters import AgeDeviations, Deviations, Parameter
from yearclass.dynamics.axes import label_text
from yearclass.model.problem import Problem
from yearclass.model.variables import Variable, shocks_name
from yearclass.observations.source import DataSource
from yearclass.report.text import for_notebook, html_list, html_title

_NOT_SHOWN = ("lower", "upper", "logged", "minimum", "maximum")  # of a prior, beside its range


def overview(problem: Problem) -> dict[str, Any]:
    spec, axes, description = problem.spec, problem.axes, problem.description
    return {
        "name": spec.name,
        "scenario": description.scenario,
        "simulated": description.simulated,
        "years": [axes.year[0], axes.year[-1]],
        "ages": spec.ages,
        "plus_group": spec.plus_group,
        "sexes": list(axes.sex),
        "areas": list(axes.area),
        "seasons": spec.seasons or [12],
        "catch_equation": spec.catch_equation,
        "n_parameters": problem.space.size,
        "sources": _sources(problem),
        "parameters": _parameters(problem),
        "notes": [f"{table.name}: {note}" for table in description.tables.values() for note in table.notes],
        "warnings": list(problem.warnings),
    }


def overview_title(problem: Problem) -> str:
    description, years = problem.description, problem.axes.year
    title = f"{description.title}, {years[0]} to {years[-1]}, {problem.space.size} parameters"
    return f"{title}, simulated data" if description.simulated else title


def overview_heading(found: dict[str, Any]) -> list[str]:
    """Two lines, from what `overview` gives."""
    title = f"{found['name']} ({found['scenario']})" if found["scenario"] else found["name"]
    if found["simulated"]:
        title += ": simulated data"
    first, last = found["years"]
    youngest, oldest = found["ages"]
    parts = [
        f"{first} to {last}",
        f"ages {youngest} to {oldest}+" if found["plus_group"] else f"ages {youngest} to {oldest}",
        "two sexes" if len(found["sexes"]) == 2 else "sexes combined",
        f"areas {', '.join(found['areas'])}" if len(found["areas"]) > 1 else "one area",
        *[f"{len(found['seasons'])} seasons"] * (len(found["seasons"]) > 1),
        f"{found['catch_equation'].title()}'s catch equation.",
    ]
    return [title, "; ".join(parts)]


def overview_html(problem: Problem) -> str:
    found = overview(problem)
    tables = [pd.DataFrame(found[key]).map(_cell).to_html(border=0, index=False) for key in ("sources", "parameters")]
    return for_notebook(html_title(overview_title(problem)), html_list(found["warnings"]), *tables)


def _cell(value: Any) -> str:
    if isinstance(value, list):
        return ", ".join(map(str, value))
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def _sources(problem: Problem) -> list[dict[str, Any]]:
    catches = [_catch(problem, fishery) for fishery in problem.catches]
    return catches + [_observations(source) for source in problem.sources.values() if not source.sets_f]


def _catch(problem: Problem, fishery: str) -> dict[str, Any]:
    _, table, rows = problem.catches[fishery]
    fleet, units = problem.spec.fleets[fishery], problem.spec.units
    detail = "fitted" if fleet.catch_is_fitted else "taken as exact"
    if zeros := int((rows["catch"] == 0).sum()):
        detail += f"; no fishing in {zeros} of them"
    return {
        "fleet": fishery,
        "data": "catch",
        "file": table.name,
        "years": [int(rows["year"].min()), int(rows["year"].max())],
        "observations": len(rows),
        "total": float(problem.data["catch"][:, problem.spec.placements[fishery].fishery].sum()),
        "unit": table.units.get("catch", units.numbers if fleet.counts_numbers else units.biomass),
        "detail": detail,
    }


def _observations(source: DataSource) -> dict[str, Any]:
    total, unit, detail = source.describe()
    if unfitted := int((~source.coverage.is_fitted).sum()):
        detail += f"; {unfitted} not fitted"
    if source.settings.weight != 1:
        detail += f"; weight {source.settings.weight:g}"
    return {
        "fleet": source.fleet,
        "data": source.own_name,
        "file": source.table.name,
        "years": source.coverage.years[[0, -1]].tolist(),
        "observations": len(source.rows),
        "total": total,
        "unit": unit,
        "detail": detail,
    }


def _parameters(problem: Problem) -> list[dict[str, Any]]:
    found = []
    for _, section, _ in problem.spec.sections():
        if isinstance(section, Parameter):
            variable = problem.variables[section.name]
            text = "concentrated" if section.concentrated else _setting(section, variable)
        elif isinstance(section, Deviations | AgeDeviations):
            variable = problem.variables[shocks_name(section)]
            text = section.form.replace("_", " ") if isinstance(section, Deviations) else "independent"
            if section.bias_correction:
                text += ", bias-corrected"
            if isinstance(section, Deviations) and section.sum_to_zero:
                text += ", summing to zero"
        else:
            continue
        by = [_axis(dim, labels) for dim, labels in variable.dims.items()]
        own = problem.space.slices.get(variable.name, slice(0, 0))
        found.append({"name": section.name, "free": own.stop - own.start, "setting": text, "by": by})
    for variable in problem.extension.variables if problem.extension else ():
        by = [_axis(dim, labels) for dim, labels in variable.dims.items()]
        found.append({"name": variable.name, "free": variable.free.size, "setting": "added by a function", "by": by})
    return found


def _axis(dim: str, labels: tuple[Any, ...]) -> str:
    name = dim.rpartition("_")[2]
    return f"{name} ({label_text(labels[0])} to {label_text(labels[-1])})" if len(labels) > 3 else name


def _setting(parameter: Parameter, variable: Variable) -> str:
    fixed = np.delete(variable.values, variable.free)
    prior = variable.prior
    parts = []
    if prior:
        settings = {key: value for key, value in vars(prior).items() if key not in _NOT_SHOWN}
        if parameter.prior == "lognormal":
            settings = {"median": np.exp(settings["mean"]), "sd": settings["sd"]}
        words = ["log-" * (parameter.scale == "log") + str(parameter.prior).replace("_", " ")]
        if settings:
            words.append(f"({', '.join(f'{key} {_values(value)}' for key, value in settings.items())})")
        for word, bound in (("from", prior.lower), ("to", prior.upper)):
            if np.isfinite(bound).all():
                words.append(f"{word} {_values(np.exp(bound) if prior.logged else bound)}")
        parts.append(" ".join(words))
    if fixed.size:
        source = f", from {parameter.file}" if parameter.file else ""
        parts.append(f"{f'{fixed.size} ' if prior else ''}fixed at {_values(fixed)}{source}")
    return "; ".join(parts)


def _values(values: np.ndarray) -> str:
    if np.ptp(values) == 0:
        return f"{values[0]:.6g}"
    if values.size <= 6:
        return " / ".join(f"{value:.6g}" for value in values)
    return f"{values.min():.4g} to {values.max():.4g}"
