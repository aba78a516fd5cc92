"""The variable that holds a set of deviations, as they are estimated."""

import math
from dataclasses import replace

import numpy as np

from yearclass.components.age_groups import NO_GROUP, group_of_each, group_text
from yearclass.components.parameters import AgeCorrelation, AgeDeviations, Deviations, Parameter, ProcessError
from yearclass.components.recruitment import RecruitmentDeviations
from yearclass.components.section import Section
from yearclass.dynamics.axes import Axes, model_shape
from yearclass.errors import InputError
from yearclass.inputs import limits
from yearclass.model.variables import RECRUITMENT_SHOCKS, Dims, Variable, nested, shocks_name, with_fixed

_SIZE_AXES = ("age", "length")


def shock_variable(
    deviations: Deviations | AgeDeviations, owner: Section, known: dict[str, Variable], axes: Axes, where: str
) -> Variable:
    """`known` holds the variables of the parameters, less any that had a fault."""
    dims = _dims(deviations, _classes(deviations, owner, known, where), axes, where)
    dims, group_of_age = _with_groups_of_ages(deviations, owner, dims, axes, where)
    size = math.prod(map(len, dims.values()))
    limits.require("values of one parameter", size, limits.MAX_TABLE_CELLS, where)
    variable = Variable(shocks_name(deviations), dims, np.zeros(size), np.arange(size), is_deviation=True)
    variable = replace(variable, group_of_age=group_of_age)
    if isinstance(deviations, Deviations):
        variable = with_fixed(variable, deviations.fixed, where)
    if isinstance(owner, Parameter) and owner.name in known and (group_of_age or dims.keys() & set(_SIZE_AXES)):
        variable = _without_fixed_classes(variable, owner, known[owner.name], where)
    _check_hyperparameters(deviations, variable, known, axes, where)
    if isinstance(deviations, Deviations) and deviations.age_correlation:
        _check_correlation(deviations.age_correlation, variable, known, f"{where}.age_correlation")
    count = variable.free.size
    if count:
        start = np.zeros(size)
        if isinstance(deviations, Deviations) and deviations.start is not None:
            start = nested(deviations.start, dims, f"{where}.start").ravel()
        return replace(variable, prior=deviations.process.shock_prior(count), start=start[variable.free])
    if isinstance(deviations, Deviations) and deviations.sum_to_zero:
        raise InputError(f"{where}.sum_to_zero: every deviation is fixed, so none can make up the sum. Remove it.")
    return variable


def shared_by_sizes(deviations: Deviations, owner: Section, known: dict[str, Variable]) -> str | None:
    """The axis, age or length, that one series covers although the file may mean a series for each."""
    if deviations.by is not None or not isinstance(owner, Parameter):
        return None
    if owner.age_groups:
        return "age"
    return next((axis for axis in _SIZE_AXES if axis in known[owner.name].dims), None)


def _classes(
    deviations: Deviations | AgeDeviations, owner: Section, known: dict[str, Variable], where: str
) -> list[str]:
    """The axes along which the series differ."""
    if not isinstance(owner, Parameter):
        by: list[str] = list(deviations.by or [])
        if not set(by) <= {"area", "sex"} or (shocks_name(deviations) == RECRUITMENT_SHOCKS and by):
            raise InputError(f"{where}.by: these differ by area or sex only, and those of recruitment by neither.")
        return by
    if deviations.by is None:
        return [axis for axis in owner.by if axis in ("season", "area", "sex")]
    if "year" in deviations.by:
        raise InputError(f'{where}.by: deviations are by year already. Remove "year".')
    if owner.name in known:
        wrong_axis = "age" if "length" in known[owner.name].dims else "length"
        if wrong_axis in deviations.by:
            raise InputError(f"{where}.by: {owner.name} is not by {wrong_axis}, so its deviations cannot be.")
    return list(deviations.by)


def _dims(deviations: Deviations | AgeDeviations, by: list[str], axes: Axes, where: str) -> Dims:
    if isinstance(deviations, Deviations):
        axis, span, skipped = "year", deviations.years, deviations.interpolate
    else:
        axis, span, skipped = "age", deviations.ages, []
    known = axes.labels(axis)
    first, last = span or (known[0], known[-1])
    if isinstance(deviations, ProcessError) and not span:  # the first year's numbers have keys of their own
        first = known[1]
    earliest, main = known[0], None
    if isinstance(deviations, RecruitmentDeviations):
        earliest -= len(axes.age) - 1 if deviations.process.reverts else 0
        main = deviations.main_years
    if first < earliest or last > known[-1]:
        of_oldest = f", whose oldest fish recruited in {earliest}" if earliest < known[0] else ""
        raise InputError(
            f"{where}.{axis}s: found {span}, but the model has {known[0]} to {known[-1]}{of_oldest}. Keep within those."
        )
    if main and (main[0] < first or main[1] > last):
        raise InputError(f"{where}.main_years: found {main}. Keep within the deviations' {first} to {last}.")
    if outside := [year for year in skipped if not first < year < last]:
        raise InputError(f"{where}.interpolate: {outside[0]} must lie between {first} and {last}, ends excluded.")
    own: Dims = {f"{deviations.name}_{axis}": tuple(label for label in range(first, last + 1) if label not in skipped)}
    classes = {key: axes.labels(key) for key in ("season", "area", "sex", *_SIZE_AXES) if key in by}
    return own | classes if axis == "year" else classes | own


def _with_groups_of_ages(
    deviations: Deviations | AgeDeviations, owner: Section, dims: Dims, axes: Axes, where: str
) -> tuple[Dims, tuple[int, ...]]:
    """Ages that share a value share its deviations. Process error has a group for each of its ages."""
    if isinstance(deviations, ProcessError):
        first, last = deviations.ages or (axes.age[1], axes.age[-1])
        if first < axes.age[1] or last > axes.age[-1]:
            raise InputError(
                f"{where}.ages: found {deviations.ages}. Keep within {axes.age[1]} to {axes.age[-1]}: "
                "recruits have deviations of their own."
            )
        name, groups = deviations.name, [str(age) for age in range(first, last + 1)]
    elif isinstance(owner, Parameter) and owner.age_groups and "age" in dims:
        name, groups = owner.name, owner.age_groups
    else:
        return dims, ()
    others = {axis: labels for axis, labels in dims.items() if axis != "age"}
    return others | {f"{name}_group": tuple(groups)}, group_of_each(axes.age, groups)


def _without_fixed_classes(shocks: Variable, owner: Parameter, of_owner: Variable, where: str) -> Variable:
    """An age that is under the owner's `fixed`, in every block and class that a series covers, has no series."""
    every = np.arange(of_owner.values.size)
    not_fixed = with_fixed(replace(of_owner, free=every), owner.fixed, where).free
    is_fixed = ~np.isin(every, not_fixed).reshape(model_shape(of_owner.dims))
    shape = model_shape(shocks.dims)
    covered = tuple(axis for axis, size in enumerate(shape) if axis == 0 or size == 1)
    absent = np.flatnonzero(np.broadcast_to(is_fixed.all(axis=covered, keepdims=True), shape))
    values = shocks.values.copy()
    values[absent] = 0
    return replace(shocks, values=values, free=np.setdiff1d(shocks.free, absent), absent=tuple(absent.tolist()))


def _check_hyperparameters(
    deviations: Deviations | AgeDeviations, shocks: Variable, known: dict[str, Variable], model_axes: Axes, where: str
) -> None:
    classes = {*shocks.dims, "age"} if shocks.group_of_age else set(shocks.dims)
    for _, hyperparameter, _ in deviations.sections():
        if not (isinstance(hyperparameter, Parameter) and hyperparameter.name in known):
            continue
        name, axes = hyperparameter.name, {*known[hyperparameter.name].dims, *hyperparameter.axes}
        if lacking := sorted(axes & {"area", "sex", "age"} - classes):
            raise InputError(f"{where}: {name} is by {lacking[0]}, so the deviations must be too.")
        if "age" in axes:
            _check_ages(known[name], shocks, np.array(model_axes.age), where)
        if "year" in axes and deviations.bias_correction and deviations.process.has_memory:
            raise InputError(f"{where}.bias_correction: an ar1 has none where {name} changes in time. Remove one.")


def _check_ages(sd: Variable, shocks: Variable, ages: np.ndarray, where: str) -> None:
    """Each series of deviations needs one SD."""
    own, theirs = (np.array(variable.group_of_age or range(len(ages))) for variable in (shocks, sd))
    if (lacking := (own != NO_GROUP) & (theirs == NO_GROUP)).any():
        raise InputError(f"{where}: {sd.name} has no value at age {group_text(ages[lacking])}. Add it to a group.")
    for group in set(own) - {NO_GROUP}:
        if len(set(theirs[own == group])) > 1:
            shared = group_text(ages[own == group])
            raise InputError(f"{where}: ages {shared} share their deviations, so put them in one group of {sd.name}.")


def _check_correlation(correlation: AgeCorrelation, shocks: Variable, known: dict[str, Variable], where: str) -> None:
    count = model_shape(shocks.dims)[-1]
    if count < 2 or "length" in shocks.dims or shocks.absent:
        raise InputError(f'{where}: this needs deviations with by = "age", at two ages or more, and none fixed.')
    if rho := known.get(correlation.rho.name):
        lowest, least = rho.reach("lower"), correlation.structure.least_rho(count)
        if lowest <= least:
            raise InputError(f"{where}.rho: it can be {lowest:g}. Between {count} ages, keep it above {least:.4g}.")
