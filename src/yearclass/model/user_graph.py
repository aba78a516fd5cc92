"""What a user wrote in a `pm.Model`, cut out as functions of flat vectors: a whole model, or an extension of ours."""

import zlib
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.distribution import support_point
from pymc.distributions.transforms import _default_transform
from pymc.logprob.transforms import IntervalTransform, LogOddsTransform, LogTransform
from pytensor.graph.traversal import ancestors
from pytensor.tensor.sharedvar import TensorSharedVariable

from yearclass.compiler.by_element import checked_by_element
from yearclass.compiler.formula import Arrays, Formula
from yearclass.compiler.plain import (
    INVALID,
    in_python,
    is_random,
    python_function,
    stabilised,
    with_checks_as_infinity,
)
from yearclass.compiler.random_formula import RandomFormula
from yearclass.errors import InputError, joined
from yearclass.graphs import substituted
from yearclass.model.extension import JACOBIAN
from yearclass.model.variables import Dims


@dataclass(frozen=True)
class Free:
    """A free variable. Its coordinates are its values, their logs, or PyMC's transform if that ties them together."""

    name: str  # of the variable
    key: str  # of its coordinates: the same, or PyMC's name for the transformed values
    dims: Dims  # of the coordinates
    lower: np.ndarray
    upper: np.ndarray
    logged: bool
    is_uniform: bool
    has_own_transform: bool  # of the user's choosing, which may cut off part of its distribution
    law: Any  # the random variable, with the inputs before it in place of its parents
    drawn: Any  # its coordinates, as a function of that

    @property
    def is_imputed(self) -> bool:
        """PyMC makes such a variable of the missing values among observed ones."""
        return self.name.endswith("_unobserved")


class UserGraph:
    """The variables, potentials and deterministics of `model`, but for those that are `ours`.

    Its inputs are the coordinates of each free variable, and those of our outputs that it reads. `given` has their
    values at the start.
    """

    def __init__(self, model: pm.Model, given: Arrays | None = None, ours: Collection[str] = ()) -> None:
        def theirs(variables: list[Any]) -> list[Any]:
            return [variable for variable in variables if variable.name not in ours]

        self._model, given = model, given or {}
        free, observed = theirs(model.free_RVs), theirs(model.observed_RVs)
        potentials, deterministics = theirs(model.potentials), theirs(model.deterministics)
        _require_continuous(free)
        self.inputs: dict[str, Any] = {}
        self.start: dict[str, np.ndarray] = {}
        self._known: dict[Any, Any] = {}  # the model's variables, as graphs of the inputs
        self._drawers: dict[str, RandomFormula] = {}
        self._centres: dict[str, Callable[[Arrays], np.ndarray]] = {}
        data = [model.rvs_to_values[rv] for rv in observed]
        self.read = self._take_inputs([*free, *observed, *data, *potentials, *deterministics], given, ours)
        self.observed: dict[str, np.ndarray] = {}
        for rv, values in zip(observed, data, strict=True):
            self.observed[rv.name] = self._fixed_values(rv.name, values)
            self._known[rv] = pt.constant(self.observed[rv.name], dtype=rv.dtype)
        self._terms: dict[str, Any] = {JACOBIAN: pt.constant(0.0, dtype="float64")}
        self.free = [self._take_free(rv) for rv in free]
        if not self.inputs:
            raise InputError(
                "The function added nothing that could change the fit. Name each variable, potential or observation, "
                'and use the model\'s outputs, as in pm.Normal("survey", model["ssb_last"], 500, observed=5000).'
            )
        self._laws = {rv.name: self._law(rv) for rv in observed}
        self._terms |= {rv.name: _log_density(rv.name, self._laws[rv.name], self._known[rv]) for rv in observed}
        self._terms |= {term.name: self._of_inputs(term) for term in potentials}
        self.potentials = [term.name for term in potentials]
        self.deterministics = [variable.name for variable in deterministics]
        transformed = [model[one.name] for one in self.free if one.key != one.name]
        self._reported = {variable.name: self._of_inputs(variable) for variable in (*transformed, *deterministics)}
        self.terms = self._formula(self._terms)  # the log density of each element, by variable or potential
        self._split_terms: dict[tuple[str, ...], Formula] = {(): self.terms}
        self.reported = self._formula(self._reported)  # the deterministics, and the values behind any transform

    @cached_property
    def reported_dims(self) -> dict[str, Dims]:
        return self._dims_of(self._reported)

    @cached_property
    def observed_dims(self) -> dict[str, Dims]:
        """Of the observations, of which a multivariate variable has fewer than values."""
        return self._dims_of({name: self._terms[name] for name in self.observed})

    def split_terms(self, names: tuple[str, ...]) -> Formula:
        """`terms`, in which each element of these stands alone: as a peel needs, to keep some and not others."""
        if names not in self._split_terms:
            split = {
                name: checked_by_element(self._terms[name], self._shapes_of, is_observed=name in self.observed)
                for name in names
            }
            self._split_terms[names] = self._formula(self._terms | split)
        return self._split_terms[names]

    def reported_at(self, inputs: Arrays) -> dict[str, np.ndarray]:
        found = self.reported(inputs)
        return {name: _unless_unknown(found[name], self._inputs_of(self._reported[name]), inputs) for name in found}

    def dims(self, name: str, shape: tuple[int, ...]) -> Dims:
        """As the model names and labels them, and otherwise as ArviZ would."""
        named = self._model.named_vars_to_dims.get(name, ())
        dims: Dims = {}
        for axis, size in enumerate(shape):
            dim = named[axis] if axis < len(named) and named[axis] not in (None, *dims) else f"{name}_dim_{axis}"
            labels = self._model.coords.get(dim)
            if labels is not None and len(labels) != size:
                raise InputError(f'"{name}" has {size} values along "{dim}", which has {len(labels)} labels.')
            dims[dim] = tuple(range(size) if labels is None else labels)
        return dims

    def parents(self, free: Free) -> list[str]:
        """The inputs that its prior depends on."""
        return self._inputs_of(free.drawn)

    def centre(self, free: Free, inputs: Arrays) -> np.ndarray:
        """The coordinates of a central point of its prior, at these inputs."""
        if free.key not in self._centres:
            [centre] = substituted([free.drawn], {free.law: support_point(free.law)})
            self._centres[free.key] = self._evaluator(centre)
        return self._centres[free.key](inputs)

    def draw(self, name: str, inputs: Arrays, count: int, seed: int) -> np.ndarray:
        """A free variable's coordinates, or an observed one's values, as `RandomFormula` draws them."""
        if name not in self._drawers:
            self._drawers[name] = self._drawer(name)
        drawer = self._drawers[name]
        return _unless_unknown(drawer(inputs, count, seed + zlib.crc32(name.encode())), drawer.input_names, inputs)

    def prior_draws(self, given: Arrays, count: int, seed: int) -> dict[str, np.ndarray]:
        """The coordinates of each free variable, at each row of our outputs."""
        known = dict(given)
        for free in self.free:
            known[free.key] = self.draw(free.key, known, count, seed)
        return {free.key: known[free.key] for free in self.free}

    def coordinates_of(self, free: Free, values: np.ndarray, inputs: Arrays) -> np.ndarray:
        """From rows of a free variable's values, each with its row of the inputs before it."""
        if free.key == free.name:
            return np.log(values) if free.logged else values
        shape = tuple(map(len, self.reported_dims[free.name].values()))
        value = pt.tensor(shape=(values.shape[1],), dtype="float64")
        [coordinates] = substituted([free.drawn], {free.law: value.reshape(shape)})
        used = {key: self.inputs[key] for key in self._inputs_of(coordinates)} | {free.name: value}
        formula = Formula(used, {free.key: coordinates}, self.start | {free.name: values[0]})
        return formula({**inputs, free.name: values})[free.key]

    def _take_inputs(self, written: list[Any], given: Arrays, ours: Collection[str]) -> list[str]:
        """Freeze the data, and put an input in place of each of our outputs that is read. Returns their names."""
        named = {self._model[name]: name for name in ours}
        read = []
        for variable in ancestors(written, blockers=list(named)):
            if isinstance(variable, TensorSharedVariable):
                self._known[variable] = pt.constant(variable.get_value(), dtype=variable.dtype)
            elif (name := named.get(variable)) is not None:
                if name not in given:
                    raise InputError(f'The extension reads "{name}", a term of the density. Use the stock\'s outputs.')
                self._known[variable] = self._new_input(name, given[name]).reshape(given[name].shape)
                read.append(name)
        return sorted(read)

    def _new_input(self, key: str, start: np.ndarray) -> Any:
        self.start[key] = np.array(start, dtype=float).ravel()
        self.inputs[key] = pt.tensor(f"input{len(self.inputs)}", shape=(start.size,), dtype="float64")
        return self.inputs[key]

    def _take_free(self, rv: Any) -> Free:
        law = self._law(rv)
        parameters = law.owner.inputs
        usual = _default_transform(law.owner.op, law)
        transform = self._model.rvs_to_transforms[rv] or usual
        start = self._start_of(rv, law)
        bounds = self._fixed_bounds(transform, parameters, start.shape)
        # A density that vanishes at zero has no mode there, and is easier to search on the log scale.
        logged = isinstance(transform, LogTransform) and not self._is_finite(rv.name, law, np.zeros(start.shape))
        if bounds is not None and not logged:
            key, drawn = rv.name, law
            lower, upper = bounds
            value = self._new_input(key, start).reshape(start.shape)
        else:
            key = rv.name if logged else f"{rv.name}_{transform.name}__"
            drawn = transform.forward(law, *parameters)
            start = self._at_start(transform.forward(pt.constant(start), *parameters))
            coordinates = self._new_input(key, start).reshape(start.shape)
            value = transform.backward(coordinates, *parameters)
            self._terms[JACOBIAN] += transform.log_jac_det(coordinates, *parameters).sum()
            lower, upper = np.full(start.shape, -np.inf), np.full(start.shape, np.inf)
        if not start.size or not np.isfinite(start).all():
            raise InputError(f'"{rv.name}" has no usable starting value. Check its parameters, or give it an initval.')
        self._known[rv] = value
        self._terms[rv.name] = _log_density(rv.name, law, value)
        dims = self.dims(key, start.shape)
        is_uniform = getattr(law.owner.op, "name", "") == "uniform" and bounds is not None
        is_own = type(transform) is not type(usual)
        lower, upper = np.ravel(lower), np.ravel(upper)
        return Free(rv.name, key, dims, lower, upper, logged, is_uniform, is_own, law, drawn.ravel())

    def _law(self, rv: Any) -> Any:
        """The random variable, with inputs in place of its parents."""
        return substituted([rv], {variable: known for variable, known in self._known.items() if variable is not rv})[0]

    def _of_inputs(self, variable: Any) -> Any:
        return substituted([variable], self._known)[0]

    def _inputs_of(self, variable: Any) -> list[str]:
        used = set(ancestors([variable]))
        return [key for key, own in self.inputs.items() if own in used]

    def _drawer(self, name: str) -> RandomFormula:
        if name in self._laws:
            drawn, size = self._laws[name].ravel(), self.observed[name].size
        else:
            free = next(one for one in self.free if one.key == name)
            # A transform of the user's choosing may bound a variable more narrowly than its distribution does.
            is_inside = (free.drawn >= free.lower) & (free.drawn <= free.upper)
            drawn, size = pt.where(is_inside, free.drawn, np.nan), self.start[name].size
        used = {key: self.inputs[key] for key in self._inputs_of(drawn)}
        return RandomFormula(used, drawn, size, self.start)

    def _evaluator(self, variable: Any) -> Callable[[Arrays], np.ndarray]:
        used = self._inputs_of(variable)
        function = python_function([self.inputs[key] for key in used], [variable])

        def evaluate(inputs: Arrays) -> np.ndarray:
            with in_python():
                return np.array(function(*(inputs[key] for key in used))[0])

        return evaluate

    def _at_start(self, variable: Any) -> np.ndarray:
        return self._evaluator(variable)(self.start)

    def _fixed_values(self, name: str, values: Any) -> np.ndarray:
        values = self._of_inputs(pt.as_tensor(values))
        if self._inputs_of(values):
            raise InputError(f'The observed values of "{name}" depend on the model. Give numbers.')
        return self._at_start(values)

    def _start_of(self, rv: Any, law: Any) -> np.ndarray:
        usual = self._at_start(support_point(law)).astype(float)
        asked = self._model.rvs_to_initial_values.get(rv)
        if asked is None or isinstance(asked, str):
            return usual
        return np.broadcast_to(self._at_start(self._of_inputs(pt.as_tensor(asked))), usual.shape).astype(float)

    def _fixed_bounds(self, transform: Any, parameters: list[Any], shape: tuple[int, ...]) -> np.ndarray | None:
        """Of each element. None if the transform does more than keep each within bounds that never move."""
        ends = np.array([np.full(shape, -np.inf), np.full(shape, np.inf)])
        if transform is None:
            return ends
        if not isinstance(transform, LogTransform | LogOddsTransform | IntervalTransform):
            return None
        reached = [transform.backward(pt.constant(end), *parameters) for end in ends]
        if self._inputs_of(reached[0]):
            return None
        return np.sort([self._at_start(end) for end in reached], axis=0)

    def _is_finite(self, name: str, law: Any, value: np.ndarray) -> bool:
        [density] = with_checks_as_infinity([_log_density(name, law, pt.constant(value))])
        return bool(np.isfinite(self._at_start(density)).all())

    def _formula(self, outputs: Mapping[str, Any]) -> Formula:
        flat = [pt.as_tensor(output).astype("float64").ravel() for output in outputs.values()]
        stable = dict(zip(outputs, stabilised(flat) if flat else [], strict=True))
        if random := [name for name, output in stable.items() if is_random(output)]:
            raise InputError(
                f"{joined(random)} depends on a random variable that is not part of the model. "
                "Give that a name, in place of `.dist()`."
            )
        try:
            return Formula(self.inputs, stable, self.start)
        except (*INVALID, IndexError) as error:
            names = joined(name for name in outputs if name != JACOBIAN)
            reason = str(error).partition("\n")[0]
            raise InputError(f"One of {names} cannot be evaluated at the start ({reason}). Check its shapes.") from None

    def _shapes_of(self, outputs: list[Any]) -> list[tuple[int, ...]]:
        if not outputs:
            return []
        with in_python():
            shapes = with_checks_as_infinity([pt.as_tensor(output).shape for output in outputs])
            found = python_function(list(self.inputs.values()), shapes)(*self.start.values())
        return [tuple(map(int, shape)) for shape in found]

    def _dims_of(self, outputs: Mapping[str, Any]) -> dict[str, Dims]:
        shapes = self._shapes_of(list(outputs.values()))
        return {name: self.dims(name, shape) for name, shape in zip(outputs, shapes, strict=True)}


def _unless_unknown(values: np.ndarray, used: list[str], inputs: Arrays) -> np.ndarray:
    """NaN in each row where a used input could not be drawn. A comparison or a switch would make a number of it."""
    for key in used:
        values = np.where(np.isnan(inputs[key]).all(axis=-1, keepdims=True), np.nan, values)
    return values


def _require_continuous(free: list[Any]) -> None:
    if discrete := [rv.name for rv in free if not rv.dtype.startswith("float")]:
        raise InputError(
            f"Found the discrete variable {joined(discrete)}, and NUTS needs continuous ones. Sum over its values in "
            "a mixture; or sample with PyMC, which has other samplers."
        )


def _log_density(name: str, law: Any, value: Any) -> Any:
    try:
        return pm.logp(law, value, warn_rvs=False)
    except NotImplementedError as error:
        raise InputError(f'PyMC has no density for "{name}" ({error}).') from None
    except (ValueError, TypeError) as error:
        raise InputError(
            f'The values of "{name}" do not suit its parameters or dims ({error}). Check their shapes.'
        ) from None
