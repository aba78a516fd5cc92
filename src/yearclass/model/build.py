"""From a description to a `Problem`, with every fault between the model file and the data reported together."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from yearclass.arrays import ONE
from yearclass.components.parameters import AgeDeviations, Deviations, Parameter, Period
from yearclass.dynamics.axes import Axes
from yearclass.errors import Faults, InputError
from yearclass.inputs import TableKey, limits
from yearclass.model.catches import CatchTable, catch_data, directed_years, model_axes, model_years, read_catches
from yearclass.model.catches_at_age import with_catches_weighed
from yearclass.model.needs import lacking_growth
from yearclass.model.overlooked import overlooked
from yearclass.model.plausible import implausible
from yearclass.model.problem import Problem
from yearclass.model.shocks import shock_variable
from yearclass.model.spans import TAKES_RAMP, spans_to, survey_year_after
from yearclass.model.tabulated import table_variable, unused_columns
from yearclass.model.variables import Variable, parameter_variable
from yearclass.modelfile.description import Description
from yearclass.modelfile.schema import Place, Spec
from yearclass.modelfile.tables import named_tables
from yearclass.observations import kind_of
from yearclass.observations.at_age import AtAgeSource
from yearclass.observations.rows import Reader
from yearclass.observations.series import SeriesSource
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
    for name in variables.keys() & _collapsing_sigmas(spec, sources):
        variables[name] = replace(variables[name], is_hyperparameter=True)
    for fault in lacking_growth(spec, reader, variables):
        faults.add(fault)
    if years:
        with faults.gathering():
            _check_named_years(spec, reader, years, directed_years(spec, data["fished"]))
    faults.raise_any()
    data |= spans_to(spec, axes, axes.last_catch_year) | survey_year_after(axes, axes.last_catch_year)
    if spec.recruitment.deviations and spec.recruitment.deviations.bias_ramp:
        data[TAKES_RAMP] = ONE
    data["penalty_sd"] = spec.catch_limit.penalty_sd * ONE
    data |= {f"fixed/{v.name}": v.values for v in variables.values() if v.free.size < v.values.size}
    data |= {f"{name}/{key}": array for name, source in sources.items() for key, array in source.data.items()}
    problem = Problem(description, axes, variables, catches, sources, data, axes.last_catch_year, ())
    problem = with_catches_weighed(problem)
    warnings = [*reader.warnings, *reader.unused_sizes(), *unused_columns(description), *implausible(problem)]
    warnings += overlooked(problem)
    return replace(problem, warnings=tuple(dict.fromkeys(warnings)))


def with_values(problem: Problem, values: Mapping[str, Any]) -> Problem:
    """The problem with these parameters fixed. It keeps any extension."""
    changed = build(problem.description.with_values(values))
    if problem.extension is None:
        return changed
    outputs = changed.outputs(changed.space.start, changed.at(changed.space.start))
    for name, dims in problem.extension.read.items():
        if name not in outputs or np.shape(outputs[name].values) != tuple(map(len, dims.values())):
            raise InputError(
                f'The extension reads "{name}", which these values remove or resize. Set them before `extend`.'
            )
    return changed.with_extension(problem.extension)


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
        calendar=spec.calendar,
        units=spec.units.model_dump(),
        log_sd_terms=spec.fitting.log_sd_terms,
        composition_offsets=spec.fitting.composition_offsets,
        in_numbers=[name for name, fleet in spec.fleets.items() if fleet.counts_numbers],
        taking_bycatch=[name for name, fleet in spec.fleets.items() if fleet.bycatch],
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
                shocks = shock_variable(section, owner, variables, axes, reader.where(*path))
                variables[shocks.name] = shocks
    if not faults.found:
        with faults.gathering():
            free = sum(variable.free.size for variable in variables.values())
            limits.require("free parameters", free, limits.MAX_PARAMETERS, description.origin)
    return variables


def _of_parameter(description: Description, place: Place, reader: Reader, axes: Axes) -> Variable:
    parameter, where = place.parameter, reader.where(*place.path)
    is_initial_numbers = parameter is description.spec.initial.numbers
    if is_initial_numbers:  # the first age is recruits
        axes = replace(axes, age=axes.age[1:])
    if parameter.file is None:
        variable = parameter_variable(parameter, place.domain, axes, where)
    else:
        table = description.table(parameter, "values")
        variable = table_variable(parameter, place.domain, table, axes, where, reader.warnings)
    if is_initial_numbers:
        dims = {f"{parameter.name}_age" if axis == "age" else axis: own for axis, own in variable.dims.items()}
        return replace(variable, dims=dims)
    if isinstance(parameter, Period):
        variable = replace(variable, first_year=_first_year_of_period(place, axes, where))
    is_new_in_survey_year = axes.has_survey_year and (variable.first_years()[variable.free] == axes.year[-1]).any()
    if is_new_in_survey_year and not _is_set_by_policy(description.spec, parameter):
        raise InputError(
            f"{where}: it is estimated afresh in the survey year, from little but its prior, and forecasts would keep "
            "that. Use a random walk or a block that begins sooner, or remove survey_year."
        )
    return replace(variable, is_hyperparameter=description.spec.governs_deviations(place.path))


def _is_set_by_policy(spec: Spec, parameter: Parameter) -> bool:
    return any(parameter is own for fleet in spec.fleets.values() for own in (fleet.F, fleet.effort))


def _collapsing_sigmas(spec: Spec, sources: dict[str, DataSource]) -> set[str]:
    """Of the data that states can match exactly. A joint mode would shrink these to zero, as it would an SD."""
    found = set()
    for source in sources.values():
        F = spec.fleets[source.fleet].F_at_age
        follows_f = source.measures_fishing and F and F.deviations
        if isinstance(source, SeriesSource | AtAgeSource) and (spec.process_error or follows_f):
            found |= {part.name for parameter in source.dispersion_parameters for part in parameter.parts if part.prior}
    return found


def _first_year_of_period(place: Place, axes: Axes, where: str) -> int:
    year = int(place.path[-1])
    if axes.year and not axes.year[0] <= year <= axes.year[-1]:
        raise InputError(f"{where}: the model has {axes.year[0]} to {axes.year[-1]}. Begin the period within those.")
    return year


def _sources(spec: Spec, reader: Reader, axes: Axes, faults: Faults) -> dict[str, DataSource]:
    sources = []
    for name, fleet in spec.fleets.items():
        for key, settings in fleet.observations.items():
            kind = kind_of(key)
            with faults.gathering():
                if axes.year:
                    sources.append(kind(reader, name, settings, axes, key))
                else:
                    reader.rows(name, settings, kind.layout, None)  # for the faults that need no years
    return {source.name: source for source in sources}


def _check_named_years(spec: Spec, reader: Reader, years: tuple[int, ...], fished: np.ndarray) -> None:
    spans: dict[tuple[str, ...], list[int] | None] = {
        ("recruitment", "unfished_years"): spec.recruitment.unfished_years,
        ("reference_points", "condition_years"): spec.reference_points.condition_years,
        ("reference_points", "selectivity_years"): spec.reference_points.selectivity_years,
        ("reference_points", "recruitment_years"): spec.reference_points.recruitment_years,
        ("reference_points", "years"): spec.reference_points.years,
    }
    spans |= {
        ("fleets", name, "bycatch", "years"): own.bycatch.years for name, own in spec.fleets.items() if own.bycatch
    }
    for path, span in spans.items():
        if span and (span[0] < years[0] or span[1] > years[-1]):
            raise InputError(
                f"{reader.where(*path)}: found {span}, but the model has {years[0]} to {years[-1]}. Keep within those."
            )
    if span := spec.reference_points.years:
        first, last = span
        if not fished[first - years[0] : last - years[0] + 1].any():
            where = reader.where("reference_points", "years")
            raise InputError(f"{where}: nothing was caught in {first} to {last}. Name years with a catch.")
