"""From a description to a `Problem`, with every fault between the model file and the data reported together."""

from dataclasses import replace

import numpy as np

from yearclass.components.parameters import AgeDeviations, Deviations, Parameter
from yearclass.components.section import Section
from yearclass.dynamics.axes import Axes
from yearclass.errors import Faults, InputError
from yearclass.inputs import TableKey, limits
from yearclass.model.catches import CatchTable, catch_data, model_axes, model_years, read_catches
from yearclass.model.needs import lacking_growth
from yearclass.model.plausible import implausible
from yearclass.model.problem import Problem
from yearclass.model.tabulated import table_variable, unused_columns
from yearclass.model.variables import Variable, deviation_variable, parameter_variable
from yearclass.modelfile.description import Description
from yearclass.modelfile.schema import Place, Spec
from yearclass.modelfile.tables import named_tables
from yearclass.observations import KINDS
from yearclass.observations.rows import Reader
from yearclass.observations.source import DataSource


@np.errstate(all="ignore")  # a number that overflows is refused by `implausible`
def build(description: Description) -> Problem:
    spec, reader, faults = description.spec, _reader(description), Faults()
    for fault in description.unread:
        faults.add(fault)
    catches: dict[str, CatchTable] = {}
    years: tuple[int, ...] = ()  # if the catch cannot be read, whatever does not need the years is still checked
    with faults.gathering():
        catches = read_catches(spec, reader)
        years = model_years(spec, reader, catches)
    try:
        axes = model_axes(spec, years, description.origin)
    except InputError as error:
        raise InputError(*error.faults, *faults.found) from None
    data = catch_data(spec, reader, catches, axes) if years else {}
    variables = _variables(description, reader, axes, faults)
    sources = _sources(spec, reader, axes, faults)
    for fault in lacking_growth(spec, reader, variables):
        faults.add(fault)
    if years:
        with faults.gathering():
            _check_reference_years(spec, reader, years, data["fished"])
    faults.raise_any()
    data |= {f"fixed/{v.name}": v.values for v in variables.values() if v.free.size < v.values.size}
    data |= {f"{name}/{key}": array for name, source in sources.items() for key, array in source.data.items()}
    problem = Problem(description, axes, variables, catches, sources, data, axes.year[-1], ())
    warnings = [*reader.warnings, *reader.unused_sizes(), *unused_columns(description), *implausible(problem)]
    return replace(problem, warnings=tuple(dict.fromkeys(warnings)))


def _reader(description: Description) -> Reader:
    spec = description.spec
    fleets_reading: dict[TableKey, set[str]] = {}
    for path, key in named_tables(spec):
        if path[0] == "fleets":
            fleets_reading.setdefault(key, set()).add(path[1])
    return Reader(
        origin=description.origin,
        table=description.table,
        fleets=spec.placements,
        fleets_reading=fleets_reading,
        areas=spec.areas,
        sexes=spec.sexes,
        units=spec.units.model_dump(),
        log_sd_terms=spec.fitting.log_sd_terms,
        warnings=[warning for table in description.tables.values() for warning in table.warnings],
    )


def _variables(description: Description, reader: Reader, axes: Axes, faults: Faults) -> dict[str, Variable]:
    variables: dict[str, Variable] = {}
    for place in description.spec.places():
        parameter = place.parameter
        needs_years = parameter.file or parameter.blocks or "year" in parameter.by
        if axes.year or not needs_years:
            with faults.gathering():
                variables[parameter.name] = _of_parameter(description, place, reader, axes)
    for path, section, owner in description.spec.sections():
        if isinstance(section, AgeDeviations) or (isinstance(section, Deviations) and axes.year):
            with faults.gathering():
                shocks = _of_deviations(section, owner, variables, axes, reader.where(*path))
                variables[shocks.name] = shocks
    if not faults.found:
        with faults.gathering():
            free = sum(variable.free.size for variable in variables.values())
            limits.require("free parameters", free, limits.MAX_PARAMETERS, description.origin)
    return variables


def _of_parameter(description: Description, place: Place, reader: Reader, axes: Axes) -> Variable:
    parameter, where = place.parameter, reader.where(*place.path)
    if parameter.file is None:
        variable = parameter_variable(parameter, place.domain, axes, where)
    else:
        table = description.table(parameter, "values")
        variable = table_variable(parameter, place.domain, table, axes, where, reader.warnings)
    return replace(variable, is_hyperparameter=place.path[-2:-1] == ("deviations",))


def _of_deviations(
    deviations: Deviations | AgeDeviations, owner: Section, known: dict[str, Variable], axes: Axes, where: str
) -> Variable:
    owners_axes = owner.by if isinstance(owner, Parameter) else []
    shocks = deviation_variable(deviations, [axis for axis in owners_axes if axis in ("area", "sex")], axes, where)
    for _, hyperparameter, _ in deviations.sections():
        if isinstance(hyperparameter, Parameter) and hyperparameter.name in known:
            for axis in known[hyperparameter.name].dims:
                if axis not in shocks.dims:
                    raise InputError(f"{where}: {hyperparameter.name} is by {axis}, so the deviations must be too.")
    return shocks


def _sources(spec: Spec, reader: Reader, axes: Axes, faults: Faults) -> dict[str, DataSource]:
    sources = []
    for name, fleet in spec.fleets.items():
        for kind, settings in fleet.observations.items():
            with faults.gathering():
                if axes.year:
                    sources.append(KINDS[kind](reader, name, settings, axes))
                else:
                    reader.rows(name, settings, KINDS[kind].layout, None)  # for the faults that need no years
    return {source.name: source for source in sources}


def _check_reference_years(spec: Spec, reader: Reader, years: tuple[int, ...], fished: np.ndarray) -> None:
    span = spec.reference_points.years
    if span is None:
        return
    first, last = span
    where = reader.where("reference_points", "years")
    if first < years[0] or last > years[-1]:
        raise InputError(f"{where}: found {span}, but the model has {years[0]} to {years[-1]}. Keep within those.")
    if not fished[first - years[0] : last - years[0] + 1].any():
        raise InputError(f"{where}: nothing was caught in {first} to {last}. Name years with a catch.")
