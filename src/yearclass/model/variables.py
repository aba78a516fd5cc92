"""Each parameter and set of deviations as a named array: its labels, its fixed values, and the prior of the rest."""

import itertools
import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from yearclass.components.parameters import AgeDeviations, Deviations, Domain, Parameter
from yearclass.components.priors import PRIORS, Dirichlet, Normal, Prior, Uniform
from yearclass.errors import InputError, suggest
from yearclass.model.axes import POSITIONS, Axes, label_text

Dims = dict[str, tuple[Any, ...]]
_INSIDE = 1e-6  # how far a prior's bound is moved off a value that the parameter cannot take


@dataclass(frozen=True)
class Variable:
    name: str
    dims: Dims  # in the order of the model axes
    values: np.ndarray  # flat; zero where free
    free: np.ndarray  # flat positions
    prior: Prior | None = None  # of the free elements
    start: np.ndarray | None = None  # on the prior's scale
    is_deviation: bool = False
    held: bool = False  # kept at its start for the mode

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.dims.values()))

    def elements(self) -> list[str]:
        """A name for each element, such as `growth.l1[female]`."""
        if self.values.size == 1:
            return [self.name]
        return [f"{self.name}[{','.join(map(label_text, at))}]" for at in itertools.product(*self.dims.values())]

    def first_years(self) -> np.ndarray:
        """The first year that each element acts on; minus infinity for one that has no year."""
        axis = next(iter(self.dims), "")
        if not axis.endswith(("year", "_block")):
            return np.full(self.values.size, -np.inf)
        return np.repeat(np.array(self.dims[axis], dtype=float), self.values.size // len(self.dims[axis]))


def parameter_variable(parameter: Parameter, domain: Domain, axes: Axes, where: str) -> Variable:
    """For a parameter given by a value or a prior, or concentrated. `where` names its key in messages."""
    written = _written_dims(parameter, axes, where)
    order = sorted(written, key=lambda axis: POSITIONS.get(axis, 0))

    def numbers(key: str) -> np.ndarray:
        found = _nested(getattr(parameter, key), written, f"{where}.{key}" if key != "value" else where)
        return found.transpose([list(written).index(axis) for axis in order]).ravel()

    dims = {axis: written[axis] for axis in order}
    size = math.prod(map(len, dims.values()))
    values = numbers("value") if parameter.value is not None else np.ones(size)
    variable = Variable(parameter.name, dims, values, np.arange(size if parameter.prior else 0))
    variable = with_fixed(variable, parameter.fixed, where)
    require_within(np.delete(variable.values, variable.free), domain, where)
    if not variable.free.size:
        return variable
    keys = [
        key
        for key in ("lower", "upper", "mean", "median", "sd", "alpha", "beta", "start")
        if getattr(parameter, key) is not None
    ]
    settings = {key: numbers(key)[variable.free] for key in keys}
    prior, start = _prior(parameter, settings, domain, variable.free.size, where)
    if isinstance(prior, Dirichlet) and (list(dims) != ["area"] or size < 2):
        raise InputError(f'{where}: a dirichlet prior needs by = "area", and two areas or more.')
    return replace(variable, prior=prior, start=start)


def deviation_variable(deviations: Deviations | AgeDeviations, by: list[str], axes: Axes, where: str) -> Variable:
    """The deviations in SDs, or as shares of their limit. `by` is the default for their sexes and areas."""
    name = deviations.name
    if isinstance(deviations, Deviations):
        axis, span, skipped, fixed = "year", deviations.years, deviations.interpolate, deviations.fixed
    else:
        axis, span, skipped, fixed = "age", deviations.ages, [], {}
    known = axes.labels(axis)
    first, last = span or (known[0], known[-1])
    if first < known[0] or last > known[-1]:
        raise InputError(
            f"{where}.{axis}s: found {span}, but the model has {known[0]} to {known[-1]}. Keep within those."
        )
    if outside := [year for year in skipped if not first < year < last]:
        raise InputError(f"{where}.interpolate: {outside[0]} must lie between {first} and {last}, ends excluded.")
    by = by if deviations.by is None else list(deviations.by)
    if not set(by) <= {"area", "sex"} or (name == "recruitment.deviations" and by):
        raise InputError(f"{where}.by: deviations differ by area or sex only, and those of recruitment by neither.")
    own: Dims = {f"{name}_{axis}": tuple(label for label in range(first, last + 1) if label not in skipped)}
    shared = {key: axes.labels(key) for key in ("area", "sex") if key in by}
    dims = own | shared if axis == "year" else shared | own
    size = math.prod(map(len, dims.values()))
    variable = with_fixed(Variable(f"{name}_z", dims, np.zeros(size), np.arange(size), is_deviation=True), fixed, where)
    one = np.ones(variable.free.size)
    uniform = getattr(deviations, "form", "") == "uniform"
    prior = Uniform(-one, one, False) if uniform else Normal(-np.inf * one, np.inf * one, False, 0 * one, one)
    return replace(variable, prior=prior, start=0 * one) if one.size else variable


def with_fixed(variable: Variable, fixed: dict[str, float], where: str) -> Variable:
    """Fix the elements whose labels match, as in `male`, `4` or `female,area=2`."""
    values, is_free = variable.values.copy(), np.isin(np.arange(variable.values.size), variable.free)
    for labels, value in fixed.items():
        chosen: list[Any] = [slice(None)] * len(variable.dims)
        for part in labels.split(","):
            prefix, _, label = (word.strip() for word in part.rpartition("="))
            texts = [
                list(map(label_text, known)) if axis.endswith(prefix) else [] for axis, known in variable.dims.items()
            ]
            hits = [position for position, known in enumerate(texts) if label in known]
            if len(hits) != 1:
                advice = f"Name its axis, as in area={label}." if hits else suggest(label, itertools.chain(*texts))
                raise InputError(f'{where}: "{part}" does not pick out one label of {variable.name}. {advice}')
            chosen[hits[0]] = texts[hits[0]].index(label)
        values.reshape(variable.shape)[tuple(chosen)] = value
        is_free.reshape(variable.shape)[tuple(chosen)] = False
    return replace(variable, values=np.where(is_free, 0.0, values), free=np.flatnonzero(is_free))


def require_within(values: np.ndarray, domain: Domain, where: str) -> None:
    low = values >= domain.lower if domain.closed in ("lower", "both") else values > domain.lower
    high = values <= domain.upper if domain.closed in ("upper", "both") else values < domain.upper
    if not (low & high).all():
        raise InputError(f"{where}: found {values[~(low & high)][0]:g}, but it must be {domain}.")


def _written_dims(parameter: Parameter, axes: Axes, where: str) -> Dims:
    dims: Dims = {axis: axes.labels(axis) for axis in parameter.by}
    if "length" in dims and not axes.length:
        raise InputError(f"{where}: it varies by length, so the model needs a [length_classes] table.")
    if parameter.blocks:
        if parameter.blocks[0] != axes.year[0] or parameter.blocks[-1] > axes.year[-1]:
            span = f"The first must be {axes.year[0]}, and none may pass {axes.year[-1]}."
            raise InputError(f"{where}.blocks: found {parameter.blocks} as the first year of each block. {span}")
        dims[f"{parameter.name}_block"] = tuple(parameter.blocks)
    return dims


def _nested(given: Any, dims: Dims, where: str) -> np.ndarray:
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
        wanted = ", ".join(texts) if len(texts) < 8 else f"{texts[0]} to {texts[-1]}"
        found = ", ".join(given) if isinstance(given, dict) else f"{len(given)} entries"
        raise InputError(f"{where}: found {found}. Give {len(texts)}, one for each {axis.split('_')[-1]}: {wanted}.")
    items = [given[text] for text in texts] if isinstance(given, dict) else given
    return np.stack([_nested(item, dict(inner), where) for item in items])


def _prior(
    parameter: Parameter, settings: dict[str, np.ndarray], domain: Domain, size: int, where: str
) -> tuple[Prior, Any]:
    kind = PRIORS[parameter.prior or ""]
    logged = parameter.prior == "lognormal" or parameter.scale == "log"
    start = settings.pop("start", None)
    for key in settings.keys() & {"sd", "alpha", "beta", "median"}:
        require_within(settings[key], Domain(0), f"{where}.{key}")
    if kind is Dirichlet:
        if start is not None:
            require_within(start, Domain(0), f"{where}.start")
        shares = settings["alpha"] if start is None else start
        return Dirichlet(np.zeros(size), np.ones(size), False, **settings), shares / shares.sum()
    if logged and domain.lower < 0:
        domain = replace(domain, lower=0, closed="upper" if domain.closed in ("upper", "both") else "neither")
    usual = (0.0, 1.0) if parameter.prior == "beta" else (domain.lower, domain.upper)
    lower, upper = (settings.pop(key, np.full(size, end)) for key, end in zip(("lower", "upper"), usual, strict=True))
    if (lower >= upper).any():
        raise InputError(f"{where}: lower ({lower.max():g}) must be below upper ({upper.min():g}).")
    if lower.min() < domain.lower or upper.max() > domain.upper or (parameter.scale == "log" and lower.min() <= 0):
        span = f"{lower.min():g} to {upper.max():g}"
        raise InputError(
            f"{where}: the prior runs from {span}, but it must be {'above 0' if logged and lower.min() <= 0 else domain}. Set lower and upper."
        )
    if start is not None and (outside := (start < lower) | (start > upper) | (logged & (start <= 0))).any():
        at = np.argmax(outside)
        raise InputError(
            f"{where}: the prior, {lower[at]:g} to {upper[at]:g}, excludes the start {start[at]:g}. Move one."
        )
    margin = _INSIDE * np.minimum(upper - lower, 1)
    if domain.closed not in ("lower", "both") and not (logged and domain.lower == 0):
        lower = np.where(lower == domain.lower, lower + margin, lower)
    if domain.closed not in ("upper", "both"):
        upper = np.where(upper == domain.upper, upper - margin, upper)
    if "median" in settings:
        settings["mean"] = np.log(settings.pop("median"))
    if logged:
        with np.errstate(divide="ignore"):
            lower, upper, start = np.log(lower), np.log(upper), None if start is None else np.log(start)
    if (
        "mean" in settings
        and (
            np.maximum(lower - settings["mean"], settings["mean"] - upper)
            > (5 if issubclass(kind, Normal) else 1.7) * settings["sd"]
        ).any()
    ):
        raise InputError(
            f"{where}: the prior's centre lies far outside the values allowed. Check its centre and bounds."
        )
    return kind(lower, upper, logged, **settings), start
