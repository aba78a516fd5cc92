"""What was understood from a model file and its data, for a user to check before any fit."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from yearclass.components.parameters import AgeDeviations, Deviations, Parameter
from yearclass.model.axes import label_text
from yearclass.model.problem import Problem
from yearclass.model.sources.base import Source
from yearclass.model.sources.composition import CompositionSource
from yearclass.model.sources.rows import Reader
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
    others = [source for source in problem.sources.values() if source.part != "catch"]
    return [*_catches(problem), *(_observations(problem, source) for source in others)]


def _catches(problem: Problem) -> Iterator[dict[str, Any]]:
    for position, (name, fleet) in enumerate(problem.spec.fisheries.items()):
        assert fleet.catch is not None
        table, rows = Reader(problem.description).rows(name, fleet.catch, "catch", None)
        detail = "fitted" if fleet.catch_is_fitted else "taken as exact"
        zeros = int((rows["catch"] == 0).sum())
        yield {
            "fleet": name,
            "data": "catch",
            "file": table.name,
            "years": [int(rows["year"].min()), int(rows["year"].max())],
            "observations": len(rows),
            "total": float(problem.data["catch"][:, position].sum()),
            "unit": table.units.get("catch", problem.spec.units.biomass),
            "detail": detail + f"; no fishing in {zeros} of them" * bool(zeros),
        }


def _observations(problem: Problem, source: Source) -> dict[str, Any]:
    table, observed = problem.description.tables[source.key], source.observed
    section = getattr(problem.spec.fleets[source.fleet], source.part)
    total, detail = observed.sum(), f"{observed.min():,.5g} to {observed.max():,.5g}"
    if isinstance(source, CompositionSource):
        total, unit, (low, *_, high) = source.totals.sum(), "as counted", source.bins.labels
        detail = f"ages {low:g} to {high:g}"
        if source.part == "lengths":
            scale = table.units.get("bin", problem.spec.units.length)
            detail = f"{len(source.bins.labels)} bins, {low:g} to {high:g} {scale} ({section.labels} labels)"
        bins = table.frame["bin"]
        detail += ", ends pooled" * bool(bins.min() < low or bins.max() > high) + f"; {section.likelihood}"
        detail += f", mean size {source.data['size'].mean():,.4g}" if source.likelihood.needs_size else ""
    elif source.part == "sex_ratio":
        unit, detail = "female share", f"{detail}; {section.likelihood}"
    else:
        timing = problem.spec.fleets[source.fleet].timing
        unit, when = table.units.get("value", "relative"), "over" if timing is None else f"at {timing:.3g} of"
        detail += f"; {section.measure.replace('_', ' ')} {when} the year"
    return {
        "fleet": source.fleet,
        "data": source.part,
        "file": table.name,
        "years": source.years[[0, -1]].tolist(),
        "observations": len(source.rows),
        "total": float(total),
        "unit": unit,
        "detail": detail + f"; weight {section.weight:g}" * (section.weight != 1),
    }


def _parameters(problem: Problem) -> list[dict[str, Any]]:
    found = []
    for _, section, _ in problem.spec.sections():
        if isinstance(section, Parameter):
            variable = problem.variables[section.name]
            text = "concentrated" if section.concentrated else _setting(section, variable)
        elif isinstance(section, Deviations | AgeDeviations):
            variable = problem.variables[f"{section.name}_z"]
            text = (
                getattr(section, "form", "independent").replace("_", " ") + ", bias-corrected" * section.bias_correction
            )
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
        settings = {key: value for key, value in vars(prior).items() if key not in ("lower", "upper", "logged")}
        if parameter.prior == "lognormal":
            settings = {"median": np.exp(settings["mean"]), "sd": settings["sd"]}
        words = ["log-uniform" if parameter.scale == "log" else str(parameter.prior).replace("_", " ")]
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
