"""A whole `pm.Model` of the user's, in the form that the optimiser and the sampler take."""

import copy
import uuid

import numpy as np

from yearclass.errors import InputError
from yearclass.model.space import Cut, Space
from yearclass.model.variables import Dims

_PRIOR_DRAWS = 100  # for scales alone


class HandWritten:
    def __init__(self, model: object) -> None:
        import pymc as pm

        from yearclass.model.user_graph import UserGraph
        from yearclass.model.user_variables import variables_of

        if not isinstance(model, pm.Model):
            raise InputError(f"Found {type(model).__name__} where a `pm.Model` is needed.")
        if not model.free_RVs:
            raise InputError("The model has no free variable. Give it one, with a prior.")
        self.graph = UserGraph(model)
        self.space = Space(variables_of(self.graph, _PRIOR_DRAWS))
        self.structure = uuid.uuid4().hex
        self.data: dict[str, np.ndarray] = {}
        self.without_effect = np.zeros(self.space.size, dtype=bool)
        self.fixed_for_mode = self.space.belongs_to(lambda variable: variable.is_hyperparameter)
        self.observed_data = {
            name: (self.graph.dims(name, own.shape), own) for name, own in self.graph.observed.items()
        }
        constants = {data.name: data.get_value() for data in model.data_vars if hasattr(data, "get_value")}
        self.constant_data = {name: (self.graph.dims(name, own.shape), own) for name, own in constants.items()}

    def with_cut(self, cut: Cut) -> "HandWritten":
        held = copy.copy(self)
        held.space, held.structure = Space(self.space.variables, cut=cut), uuid.uuid4().hex
        return held

    def log_density_for_check(self, x: np.ndarray) -> np.ndarray:
        """With the Jacobian of the user's own transforms, and from no compiled code."""
        terms = self.graph.terms(self.space.stated(x), compile=False)
        return np.concatenate(list(terms.values()), axis=-1).sum(axis=-1)

    def not_finite(self) -> InputError:
        return InputError("The model's log density is not finite at any start. `model.debug()` shows which term.")

    def values(self, x: np.ndarray) -> dict[str, tuple[Dims, np.ndarray]]:
        """Each free variable and deterministic, with its dims, behind the leading axes of `x`."""
        stated = self.space.stated(x)
        natural = self.space.natural(stated, {})
        flat = {free.key: (free.dims, natural[free.key]) for free in self.graph.free if free.key == free.name}
        flat |= {name: (self.graph.reported_dims[name], own) for name, own in self.graph.reported(stated).items()}
        order = [*(free.name for free in self.graph.free), *self.graph.deterministics]
        return {
            name: (flat[name][0], flat[name][1].reshape((*x.shape[:-1], *map(len, flat[name][0].values()))))
            for name in order
        }
