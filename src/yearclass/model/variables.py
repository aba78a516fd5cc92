"""Each parameter and set of deviations as a named array: its labels, its fixed values, and the prior of the rest."""

import itertools
import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from yearclass import arrays as ar
from yearclass.arrays import Array
from yearclass.components.age_groups import NO_GROUP, ages_in, group_of_each, group_text
from yearclass.components.parameters import PRIOR_NUMBERS, AgeDeviations, Deviations, Domain, Parameter
from yearclass.components.priors import Dirichlet, Prior
from yearclass.dynamics.axes import Axes, label_text, position_of
from yearclass.errors import InputError
from yearclass.inputs import limits
from yearclass.model.domains import prior_and_start, require_within

Dims = dict[str, tuple[Any, ...]]
RECRUITMENT_SHOCKS = "recruitment.deviations_z"


def is_transformed(name: str) -> bool:
    """PyMC names a variable's values behind a transform so, as in `shares_simplex__`."""
    return name.endswith("__")


@dataclass(frozen=True)
class Variable:
    name: str
    dims: Dims  # in the order of the model axes
    values: np.ndarray  # flat; zero where free
    free: np.ndarray  # flat positions
    prior: Prior | None = None  # of the free elements
    start: np.ndarray | None = None  # on the prior's scale
    is_deviation: bool = False
    is_hyperparameter: bool = False  # the SD, rho or limit of deviations, which a joint mode would shrink to zero
    absent: tuple[int, ...] = ()  # of deviations: the flat positions that have none, since their age is fixed
    first_year: float = -math.inf  # of a period
    group_of_age: tuple[int, ...] = ()  # for each age, its position along the last dim, if that is of groups of ages

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.dims.values()))

    @property
    def is_series(self) -> bool:
        """Whether it is a set of deviations or yearly values, no one of which matters much."""
        return self.is_deviation or "year" in self.dims

    def elements(self) -> list[str]:
        """A name for each element, such as `growth.l1[female]`."""
        if self.values.size == 1:
            return [self.name]
        return [f"{self.name}[{','.join(map(label_text, at))}]" for at in itertools.product(*self.dims.values())]

    def free_elements(self) -> list[str]:
        names = self.elements()
        return [names[position] for position in self.free]

    def filled(self, free: Array, fixed: Array) -> Array:
        """Every element, flat, from the free ones. `fixed` has an entry for every element, and gives the rest."""
        positions = np.arange(self.values.size) + self.free.size
        positions[self.free] = np.arange(self.free.size)
        return ar.take(ar.join([free, fixed], -1), positions, -1)

    def at_ages(self, by_group: Array) -> Array:
        """From its groups of ages along the last axis to the model's ages, with zero for any that is in none."""
        if not self.group_of_age:
            return by_group
        groups = np.array(self.group_of_age)
        if (groups == NO_GROUP).any():
            by_group, groups = ar.join([ar.ZERO, by_group], ar.AGE), groups + 1
        return ar.take(by_group, groups, ar.AGE)

    def at_groups(self, by_age: Array) -> Array:
        """The reverse, from the youngest age of each group."""
        if not self.group_of_age:
            return by_age
        youngest = [self.group_of_age.index(group) for group in range(self.shape[-1])]
        return ar.pick(by_age, np.array(youngest), ar.AGE)

    @property
    def has_age(self) -> np.ndarray:
        """Whether it has a value at each age. One entry stands for all."""
        return np.array(self.group_of_age or [0]) != NO_GROUP

    def reach(self, side: str) -> float:
        """The "lower" or "upper" bound of a scalar's prior, or its fixed value."""
        if not self.prior:
            return float(self.values[0])
        bound = getattr(self.prior, side)[0]
        return float(np.exp(bound) if self.prior.logged else bound)

    def first_years(self) -> np.ndarray:
        """The first year that each element acts on; minus infinity for one that has no year."""
        axis = next(iter(self.dims), "")
        if not axis.endswith(("year", "_block")):
            return np.full(self.values.size, float(self.first_year))
        return np.repeat(np.array(self.dims[axis], dtype=float), self.values.size // len(self.dims[axis]))


def shocks_name(deviations: Deviations | AgeDeviations) -> str:
    """The variable that holds these deviations as they are estimated: in SDs, or as shares of their limit."""
    return f"{deviations.name}_z"


def parameter_variable(parameter: Parameter, domain: Domain, axes: Axes, where: str) -> Variable:
    """For a parameter given by a value or a prior, or concentrated. `where` names its key in messages."""
    written = _written_dims(parameter, axes, where)
    order = sorted(written, key=position_of)

    def numbers(key: str) -> np.ndarray:
        found = nested(getattr(parameter, key), written, f"{where}.{key}" if key != "value" else where)
        return found.transpose([list(written).index(axis) for axis in order]).ravel()

    dims = {axis: written[axis] for axis in order}
    size = math.prod(map(len, dims.values()))
    limits.require("values of one parameter", size, limits.MAX_TABLE_CELLS, where)
    values = numbers("value") if parameter.value is not None else np.ones(size)
    variable = Variable(parameter.name, dims, values, np.arange(size if parameter.prior else 0))
    if parameter.age_groups:
        variable = replace(variable, group_of_age=_groups_of_ages(parameter, domain, axes, where))
    variable = with_fixed(variable, parameter.fixed, where)
    require_within(np.delete(variable.values, variable.free), domain, where)
    if not variable.free.size:
        return variable
    limits.require("free parameters", variable.free.size, limits.MAX_PARAMETERS, where)
    keys = [key for key in PRIOR_NUMBERS if getattr(parameter, key) is not None]
    settings = {key: numbers(key)[variable.free] for key in keys}
    prior, start = prior_and_start(parameter, settings, domain, variable.free.size, where)
    if isinstance(prior, Dirichlet) and (list(dims) != ["area"] or size < 2):
        raise InputError(f'{where}: a dirichlet prior needs by = "area", and two areas or more.')
    return replace(variable, prior=prior, start=start)


def with_fixed(variable: Variable, fixed: dict[str, float], where: str) -> Variable:
    """Fix the elements whose labels match, as in `male`, `4` or `female,area=2`."""
    values = variable.values.copy()
    is_free = np.isin(np.arange(variable.values.size), variable.free)
    if fixed and not variable.dims:
        raise InputError(
            f'{where}: {variable.name} is one number, so it has no element "{next(iter(fixed))}". '
            'Fix it as a whole, or say what it differs by, as in by = "sex".'
        )
    for labels, value in fixed.items():
        chosen: list[Any] = [slice(None)] * len(variable.dims)
        for part in labels.split(","):
            prefix, _, label = (word.strip() for word in part.rpartition("="))
            texts = [
                list(map(label_text, known)) if axis.endswith(prefix) else [] for axis, known in variable.dims.items()
            ]
            hits = [position for position, known in enumerate(texts) if label in known]
            if len(hits) != 1:
                raise InputError(f'{where}: "{part}" {_no_one_label(variable, label, hits)}')
            if not isinstance(chosen[hits[0]], slice):
                raise InputError(f'{where}: "{labels}" has two labels of one axis. Fix each element by itself.')
            chosen[hits[0]] = texts[hits[0]].index(label)
        values.reshape(variable.shape)[tuple(chosen)] = value
        is_free.reshape(variable.shape)[tuple(chosen)] = False
    return replace(variable, values=np.where(is_free, 0.0, values), free=np.flatnonzero(is_free))


def _no_one_label(variable: Variable, label: str, hits: list[int]) -> str:
    names = [axis.rpartition("_")[2] for axis in variable.dims]
    if hits:
        return f"could be {' or '.join(f'{names[hit]}={label}' for hit in hits)}. Write one of those."
    known = "; ".join(f"{name} {_listed(labels)}" for name, labels in zip(names, variable.dims.values(), strict=True))
    return f"is no label of {variable.name}. It has: {known}."


def _listed(labels: tuple[Any, ...]) -> str:
    texts = list(map(label_text, labels))
    return ", ".join(texts) if len(texts) < 8 or isinstance(labels[0], str) else f"{texts[0]} to {texts[-1]}"


def _groups_of_ages(parameter: Parameter, domain: Domain, axes: Axes, where: str) -> tuple[int, ...]:
    named = {age for group in parameter.age_groups for age in ages_in(group)}
    if strange := named - set(axes.age):
        raise InputError(f"{where}.age_groups: found age {group_text(strange)}. Keep within {group_text(axes.age)}.")
    if (lacking := set(axes.age) - named) and domain.at_every_age and not domain.has_zero:
        raise InputError(f"{where}.age_groups: age {group_text(lacking)} is in no group, and cannot be zero. Add it.")
    return group_of_each(axes.age, parameter.age_groups)


def _written_dims(parameter: Parameter, axes: Axes, where: str) -> Dims:
    dims: Dims = {axis: axes.labels(axis) for axis in parameter.by}
    if "length" in dims and not axes.length:
        raise InputError(f"{where}: it varies by length, so the model needs a [length_classes] table.")
    if parameter.age_groups:
        dims[f"{parameter.name}_group"] = tuple(parameter.age_groups)
    if parameter.blocks:
        if parameter.blocks[0] != axes.year[0] or parameter.blocks[-1] > axes.year[-1]:
            span = f"The first must be {axes.year[0]}, and none may pass {axes.year[-1]}."
            raise InputError(f"{where}.blocks: found {parameter.blocks} as the first year of each block. {span}")
        dims[f"{parameter.name}_block"] = tuple(parameter.blocks)
    return dims


def nested(given: Any, dims: Dims, where: str) -> np.ndarray:
    """A number stands for every label; a list follows the labels' order; a table names them."""
    if not isinstance(given, list | dict):
        return np.full(tuple(map(len, dims.values())), float(given))
    if not dims:
        raise InputError(
            f'{where}: found several numbers where one is needed. Say what they differ by, as in by = "sex".'
        )
    (axis, labels), *inner = dims.items()
    texts = list(map(label_text, labels))
    if len(given) != len(texts) or (isinstance(given, dict) and set(given) != set(texts)):
        wanted = _listed(labels)
        found = f"the keys {', '.join(map(str, given))}" if isinstance(given, dict) else f"{len(given)} entries"
        raise InputError(f"{where}: found {found}. Give {len(texts)}, one for each {axis.split('_')[-1]}: {wanted}.")
    items = [given[text] for text in texts] if isinstance(given, dict) else given
    return np.stack([nested(item, dict(inner), where) for item in items])
