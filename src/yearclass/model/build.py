"""From a description to a `Problem`, with every fault between the model file and the data reported together."""

from dataclasses import replace

import numpy as np

from yearclass.components.parameters import AgeDeviations, Deviations, Parameter
from yearclass.errors import Faults, InputError
from yearclass.inputs import limits
from yearclass.model.axes import Axes
from yearclass.model.catches import catch_data, model_axes, model_years, read_catches
from yearclass.model.needs import lacking_growth
from yearclass.model.plausible import implausible
from yearclass.model.problem import Problem
from yearclass.model.sources.base import Source
from yearclass.model.sources.composition import CompositionSource
from yearclass.model.sources.rows import Reader
from yearclass.model.sources.series import CatchSource, IndexSource
from yearclass.model.sources.sex_ratio import SexRatioSource
from yearclass.model.tabulated import table_variable, unused_columns
from yearclass.model.variables import Variable, deviation_variable, parameter_variable
from yearclass.modelfile.description import Description

_SOURCES = {"catch": CatchSource, "index": IndexSource, "sex_ratio": SexRatioSource}


@np.errstate(all="ignore")  # a number that overflows is refused by `implausible`
def build(description: Description) -> Problem:
    reader = Reader(description, [warning for table in description.tables.values() for warning in table.warnings])
    faults, catches = Faults(), {}
    years: tuple[int, ...] = ()  # if the catch cannot be read, whatever does not need the years is still checked
    for fault in description.unread:
        faults.add(fault)
    with faults.gathering():
        catches = read_catches(reader)
        years = model_years(reader, catches)
    try:
        axes = model_axes(description.spec, years, description.origin)
    except InputError as error:
        raise InputError(*error.faults, *faults.found) from None
    data = catch_data(reader, catches, axes) if years else {}
    variables = _variables(reader, axes, faults)
    sources = _sources(reader, axes, faults)
    for fault in lacking_growth(reader, variables):
        faults.add(fault)
    if years and (span := description.spec.reference_points.years):
        within = np.array([span[0] <= year <= span[1] for year in years])
        where = reader.where("reference_points", "years")
        if span[0] < years[0] or span[1] > years[-1]:
            faults.add(f"{where}: found {span}, but the model has {years[0]} to {years[-1]}. Keep within those.")
        elif not data["fished"][within].any():
            faults.add(f"{where}: nothing was caught in {span[0]} to {span[1]}. Name years with a catch.")
    faults.raise_any()
    data |= {f"fixed/{v.name}": v.values for v in variables.values() if v.free.size < v.values.size}
    data |= {f"{name}/{key}": array for name, source in sources.items() for key, array in source.data.items()}
    problem = Problem(description, axes, variables, sources, data, axes.year[-1], ())
    warnings = [*reader.warnings, *reader.unused_sizes(), *unused_columns(description), *implausible(problem)]
    return replace(problem, warnings=tuple(dict.fromkeys(warnings)))


def _variables(reader: Reader, axes: Axes, faults: Faults) -> dict[str, Variable]:
    description, found = reader.description, {}
    for path, parameter, domain, _ in description.spec.places():
        with faults.gathering():
            if not axes.year and (parameter.file or parameter.blocks or "year" in parameter.by):
                continue
            if parameter.file is not None:
                table = description.table(parameter, "values")
                variable = table_variable(parameter, domain, table, axes, reader.where(*path), reader.warnings)
            else:
                variable = parameter_variable(parameter, domain, axes, reader.where(*path))
            # A joint mode would shrink the spread of any set of deviations to zero.
            found[variable.name] = replace(variable, held=path[-2:-1] == ("deviations",))
    for path, section, owner in description.spec.sections():
        if isinstance(section, AgeDeviations) or (isinstance(section, Deviations) and axes.year):
            by = [axis for axis in owner.by if axis in ("area", "sex")] if isinstance(owner, Parameter) else []
            with faults.gathering():
                variable = deviation_variable(section, list(by), axes, reader.where(*path))
                for size in (s for _, s, _ in section.sections() if isinstance(s, Parameter)):
                    own = found[size.name].dims if size.name in found else {}
                    if extra := [axis for axis in own if axis not in variable.dims]:
                        raise InputError(
                            f"{reader.where(*path)}: {size.name} is by {extra[0]}, so the deviations must be too."
                        )
                found[variable.name] = variable
    if not faults.found:
        with faults.gathering():
            free = sum(variable.free.size for variable in found.values())
            limits.require("free parameters", free, limits.MAX_PARAMETERS, description.origin)
    return found


def _sources(reader: Reader, axes: Axes, faults: Faults) -> dict[str, Source]:
    found: list[Source] = []
    for name, fleet in reader.description.spec.fleets.items():
        for part in ("catch", "index", "lengths", "ages", "sex_ratio"):
            section = getattr(fleet, part)
            if not section or (part == "catch" and not fleet.catch_is_fitted):
                continue
            with faults.gathering():
                if not axes.year:
                    reader.rows(name, section, part, None)
                elif part in _SOURCES:
                    found.append(_SOURCES[part](reader, name, section, axes))
                else:
                    found.append(CompositionSource(reader, name, part, section, axes))
    return {source.name: source for source in found}
