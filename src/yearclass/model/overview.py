"""What was understood from a model file and its data, for a user to check before any fit."""

from typing import Any

import numpy as np

from yearclass.components.parameters import AgeDeviations, Deviations, Parameter
from yearclass.model.axes import label_text
from yearclass.model.problem import Problem
from yearclass.model.sources.composition import CompositionSource
from yearclass.model.variables import Variable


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
        "catch_equation": spec.catch_equation,
        "n_parameters": problem.space.size,
        "sources": _sources(problem),
        "parameters": _parameters(problem),
        "notes": [f"{table.name}: {note}" for table in description.tables.values() for note in table.notes],
        "warnings": list(problem.warnings),
    }


def _sources(problem: Problem) -> list[dict[str, Any]]:
    spec, found = problem.spec, []
    for position, (name, fleet) in enumerate(spec.fisheries.items()):
        assert fleet.catch is not None
        table, catch = problem.description.table(fleet.catch, "catch"), problem.data["catch"][:, position]
        years = np.array(problem.axes.year)[catch.any(axis=(1, 2, 3))].tolist()
        detail = "fitted" if fleet.catch_is_fitted else "taken as exact"
        found.append(
            _source(
                name,
                "catch",
                table.name,
                years,
                int((catch > 0).sum()),
                catch.sum(),
                table.units.get("catch", spec.units.biomass),
                detail,
            )
        )
    for source in problem.sources.values():
        table = problem.description.tables[source.key]
        total, unit, detail = (
            source.observed.sum(),
            table.units.get("value", "relative"),
            f"mean {source.observed.mean():.4g}",
        )
        if isinstance(source, CompositionSource):
            labels, section = source.bins.labels, getattr(spec.fleets[source.fleet], source.part)
            scale = (
                table.units.get("bin", spec.units.length) + f", {section.labels} labels"
                if source.part == "lengths"
                else "years"
            )
            total, unit = source.totals.sum(), "as counted"
            detail = f"{len(labels)} bins, {labels[0]:g} to {labels[-1]:g} {scale}; {section.likelihood}"
            detail += f", mean size {source.data['size'].mean():.4g}" if source.likelihood.needs_size else ""
        elif source.part == "sex_ratio":
            unit = "female share"
        if source.part != "catch":
            found.append(
                _source(
                    source.fleet, source.part, table.name, source.years.tolist(), len(source.rows), total, unit, detail
                )
            )
    return found


def _source(
    fleet: str, part: str, file: str, years: list[int], count: int, total: float, unit: str, detail: str
) -> dict[str, Any]:
    span = [years[0], years[-1]] if years else []
    return {
        "fleet": fleet,
        "data": part,
        "file": file,
        "years": span,
        "observations": count,
        "total": float(total),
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
            variable = problem.variables[f"{section.name}_z"]
            text = getattr(section, "form", "independent") + ", bias-corrected" * section.bias_correction
        else:
            continue
        by = [
            f"{dim.rpartition('_')[2]} ({label_text(labels[0])} to {label_text(labels[-1])})"
            if len(labels) > 3
            else dim.rpartition("_")[2]
            for dim, labels in variable.dims.items()
        ]
        own = problem.space.slices.get(variable.name, slice(0, 0))
        found.append({"name": section.name, "free": own.stop - own.start, "setting": text, "by": by})
    return found


def _setting(parameter: Parameter, variable: Variable) -> str:
    fixed, prior, parts = np.delete(variable.values, variable.free), variable.prior, []
    if prior:
        natural = np.exp if prior.logged else np.asarray
        settings = {key: value for key, value in vars(prior).items() if key not in ("lower", "upper", "logged")}
        if parameter.prior == "lognormal":
            settings = {"median": np.exp(settings["mean"]), "sd": settings["sd"]}
        name = "log-uniform" if parameter.scale == "log" else str(parameter.prior)
        parts += [name, *(f"{key} {_values(value)}" for key, value in settings.items())]
        parts += [
            f"{word} {_values(natural(bound))}"
            for word, bound in (("from", prior.lower), ("to", prior.upper))
            if np.isfinite(bound).all()
        ]
    if fixed.size:
        parts.append(
            f"{'; the rest ' if prior else ''}fixed at {_values(fixed)}"
            + (f", from {parameter.file}" if parameter.file else "")
        )
    return " ".join(parts).replace(" ;", ";")


def _values(values: np.ndarray) -> str:
    if np.ptp(values) == 0:
        return f"{values[0]:.6g}"
    return (
        " / ".join(f"{value:.6g}" for value in values)
        if values.size <= 6
        else f"values between {values.min():.4g} and {values.max():.4g}"
    )
