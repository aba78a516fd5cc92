"""From a description to a `Problem`, with every fault between the model file and the data reported together."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from yearclass.components.curves import Curve, Tabulated
from yearclass.components.parameters import AgeDeviations, Deviations, Parameter
from yearclass.errors import Faults, InputError
from yearclass.inputs import limits
from yearclass.model.axes import Axes
from yearclass.model.plausible import implausible
from yearclass.model.problem import Problem
from yearclass.model.sources.base import Source
from yearclass.model.sources.composition import CompositionSource
from yearclass.model.sources.rows import EVERYWHERE, Reader
from yearclass.model.sources.series import CatchSource, IndexSource
from yearclass.model.sources.sex_ratio import SexRatioSource
from yearclass.model.tabulated import table_variable
from yearclass.model.variables import Variable, deviation_variable, parameter_variable
from yearclass.spec.description import Description


def build(description: Description) -> Problem:
    reader = Reader(description, [warning for table in description.tables.values() for warning in table.warnings])
    axes, data = _catches(reader)
    faults = Faults()
    variables = _variables(reader, axes, faults)
    sources = _sources(reader, axes, faults)
    faults.raise_any()
    for fault in _lacking_growth(reader, variables):
        faults.add(fault)
    if (span := description.spec.reference_points.years) and not data["fished"][
        np.isin(axes.year, range(span[0], span[1] + 1))
    ].any():
        faults.add(
            f"{reader.where('reference_points', 'years')}: nothing was caught in {span[0]} to {span[1]}. Name years with a catch."
        )
    faults.raise_any()
    data |= {f"fixed/{v.name}": v.values for v in variables.values() if v.free.size < v.values.size}
    data |= {f"{name}/{key}": array for name, source in sources.items() for key, array in source.data.items()}
    problem = Problem(description, axes, variables, sources, data, axes.year[-1], ())
    return replace(problem, warnings=tuple(dict.fromkeys([*reader.warnings, *implausible(problem)])))


def _catches(reader: Reader) -> tuple[Axes, dict[str, np.ndarray]]:
    """The axes, whose years the catch sets, and the catch by year, fishery and area."""
    spec, faults, found = reader.description.spec, Faults(), {}
    for name, fleet in spec.fisheries.items():
        assert fleet.catch is not None
        with faults.gathering():
            table, rows = found[name] = reader.rows(name, fleet.catch, "catch", None)
            if (rows["area"] == EVERYWHERE).any():
                faults.add(
                    f'{table.name}: the model has several areas. Add an area column, or give fleet "{name}" an area.'
                )
            if spec.first_year is not None and rows["year"].min() < spec.first_year:
                faults.add(
                    f"{reader.where('first_year')}: {table.name} starts earlier, in {rows['year'].min()}. Lower it or remove it."
                )
            if "cv" in rows and not fleet.catch_is_fitted:
                reader.warnings.append(
                    f'{table.name}: the CVs of fleet "{name}" are not used: with no F, its catch is taken as exact.'
                )
    faults.raise_any()
    first = int(min(rows["year"].min() for _, rows in found.values())) if spec.first_year is None else spec.first_year
    last = int(max(rows["year"].max() for _, rows in found.values()))
    origin = reader.description.origin
    limits.require("years", last - first + 1, limits.MAX_YEARS, origin)
    if first == last:
        raise InputError(f"{next(iter(found.values()))[0].name}: it covers one year. An assessment needs two or more.")
    axes = Axes(
        year=tuple(range(first, last + 1)),
        area=tuple(spec.areas),
        sex=("female", "male") if spec.sexes == 2 else ("both",),
        age=tuple(range(spec.ages[0], spec.ages[1] + 1)),
        length=tuple(spec.length_classes.centres.tolist()) if spec.length_classes else (),
    )
    cells = math.prod(axes.shape("year", "area", "sex")) * len(spec.fleets) * max(len(axes.age), len(axes.length))
    limits.require("years x areas x sexes x fleets x ages or length classes", cells, limits.MAX_CELLS, origin)
    catch = np.zeros((len(axes.year), len(found), len(axes.area), 1, 1))
    fished = np.zeros_like(catch)
    for position, (name, (table, rows)) in enumerate(found.items()):
        areas = [axes.area.index(area) for area in rows["area"]]
        catch[rows["year"] - first, position, areas, 0, 0] = rows["catch"]
        fished[:, position] = catch[:, position] > 0
        if spec.fleets[name].effort:  # effort acts in the years before the catch was recorded, too
            fished[:, position, areas] = 1
            continue
        for area, years in rows.groupby("area")["year"]:
            if (years.min(), years.max()) != (first, last) and spec.first_year is None or years.max() != last:
                place = f' in area "{area}"' if len(axes.area) > 1 else ""
                reader.warnings.append(
                    f'{table.name}: fleet "{name}"{place} has rows for {years.min()} to {years.max()} only. Its catch is taken as zero in the other years.'
                )
    totals = catch.sum(axis=2, keepdims=True)
    earliest = totals[[np.argmax(totals.sum(axis=1).ravel() > 0)]] if totals.any() else np.ones_like(totals[:1])
    return axes, {"catch": catch, "fished": fished, "first_shares": earliest / earliest.sum()}


def _variables(reader: Reader, axes: Axes, faults: Faults) -> dict[str, Variable]:
    description, found = reader.description, {}
    for path, parameter, domain, _ in description.spec.places():
        with faults.gathering():
            if parameter.file:
                table = description.table(parameter, "values")
                variable = table_variable(parameter, domain, table, axes, reader.where(*path), reader.warnings)
            else:
                variable = parameter_variable(parameter, domain, axes, reader.where(*path))
            # A joint mode would shrink the spread of any set of deviations to zero.
            found[variable.name] = replace(variable, held=path[-2:-1] == ("deviations",))
    for path, section, owner in description.spec.sections():
        if isinstance(section, Deviations | AgeDeviations):
            by = [axis for axis in owner.by if axis in ("area", "sex")] if isinstance(owner, Parameter) else []
            with faults.gathering():
                variable = deviation_variable(section, list(by), axes, reader.where(*path))
                for size in (s for _, s, _ in section.sections() if isinstance(s, Parameter)):
                    if not set(size.by) <= set(variable.dims):
                        raise InputError(
                            f"{reader.where(*path)}: {size.name} is by {size.by[0]}, so the deviations must be too."
                        )
                found[variable.name] = variable
    return found


def _sources(reader: Reader, axes: Axes, faults: Faults) -> dict[str, Source]:
    found: list[Source] = []
    for name, fleet in reader.description.spec.fleets.items():
        with faults.gathering():
            if fleet.catch and fleet.catch_is_fitted:
                found.append(CatchSource(reader, name, fleet.catch, axes))
        with faults.gathering():
            if fleet.index:
                found.append(IndexSource(reader, name, fleet.index, axes))
        for part, section in (("lengths", fleet.lengths), ("ages", fleet.ages)):
            with faults.gathering():
                if section and part == "lengths" and not axes.length:
                    raise InputError(
                        f"{reader.where('fleets', name, part)}: length samples need a [length_classes] table."
                    )
                if section:
                    found.append(CompositionSource(reader, name, part, section, axes))
        with faults.gathering():
            if fleet.sex_ratio:
                found.append(SexRatioSource(reader, name, fleet.sex_ratio, axes))
    return {source.name: source for source in found}


def _lacking_growth(reader: Reader, variables: dict[str, Variable]) -> Iterator[str]:
    """Anything by length needs growth, and all but a weight formula need the key too."""
    spec = reader.description.spec
    has_key = spec.growth and spec.growth.spread and spec.length_classes
    advice = "Give [growth] with a spread, and [length_classes]."
    for path, section, _ in spec.sections():
        if isinstance(section, Tabulated):
            dims = variables[section.values.name].dims
            if "on" in section.model_fields_set and ({"age", "length"} - {section.on}) & set(dims):
                yield f'{reader.where(*path)}: it is on "{section.on}", but its values are not by {section.on}.'
        by_length = (isinstance(section, Parameter) and "length" in variables[section.name].dims) or path[
            -1
        ] == "lengths"
        if isinstance(section, Curve) and not isinstance(section, Tabulated) and section.on == "length":
            if path[-1].endswith("weight") and spec.weight_through_key == "never":
                if not spec.growth:
                    yield f"{reader.where(*path)}: weight at length needs a [growth] table."
            else:
                by_length = True
        if by_length and not has_key:
            yield f"{reader.where(*path)}: this is by length, so it needs a key from ages to lengths. {advice}"
