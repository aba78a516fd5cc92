"""What a user's function added to an assessment. All but its graph is plain data, which a saved fit keeps."""

import itertools
import uuid
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from yearclass.dynamics.axes import label_text
from yearclass.errors import InputError, joined
from yearclass.model.outputs import OF_THE_LAST_YEAR, Named
from yearclass.model.variables import Dims, Variable, is_transformed

JACOBIAN = "/jacobian"  # among a user graph's terms. No name in PyMC can have a slash
_CHANGES = (1e-3, 0.9, 1.1, 1e3)  # factors on an output, one of which will move any term that reads it


class NeedsFunction(InputError):
    """The density is needed, and the fit was opened from a file, which holds no code."""


class Observation(NamedTuple):
    dims: Dims
    observed: np.ndarray  # by observation, and then by cell if it is multivariate

    @property
    def labels(self) -> list[str]:
        return [",".join(map(label_text, at)) or "0" for at in itertools.product(*self.dims.values())]

    @property
    def years(self) -> np.ndarray:
        """NaN unless it has that dim."""
        each = (dict(zip(self.dims, at, strict=True)) for at in itertools.product(*self.dims.values()))
        return np.array([at.get("year", np.nan) for at in each], dtype=float)


class Probes(NamedTuple):
    """A few points, and what the graph gave there: by these a function is known again."""

    inputs: dict[str, np.ndarray]
    outputs: dict[str, np.ndarray]


@dataclass(frozen=True, eq=False)
class Extension:
    variables: tuple[Variable, ...]
    observations: dict[str, Observation]
    potentials: tuple[str, ...]
    deterministics: tuple[str, ...]
    reported: dict[str, Dims]  # the deterministics, and the values behind any transformed variable
    read: dict[str, Dims]  # the assessment's outputs that it uses
    probes: Probes
    functions: tuple[Callable[[Any], object], ...] = ()
    user_graph: Any = None  # a `UserGraph`, which imports PyMC
    identity: str = field(default_factory=lambda: uuid.uuid4().hex)

    @property
    def graph(self) -> Any:
        if self.user_graph is None:
            raise NeedsFunction(
                f"This needs the density of the extension ({joined(self.names)}), and a saved fit holds no code. "
                "Give the function again, with `yc.open_fit(path, extension=function)`."
            )
        return self.user_graph

    @property
    def names(self) -> list[str]:
        own = [variable.name for variable in self.variables if not is_transformed(variable.name)]
        return [*own, *self.reported, *self.observations, *self.potentials]

    def flat_outputs(self, outputs: Named, leading: tuple[int, ...]) -> dict[str, np.ndarray]:
        """Those that it reads, each flat behind the leading axes."""
        shapes = {name: (*leading, *map(len, dims.values())) for name, dims in self.read.items()}
        return {name: np.broadcast_to(outputs[name].values, shapes[name]).reshape(*leading, -1) for name in self.read}

    def weights(self) -> dict[str, np.ndarray]:
        """One for each element of each term that a peel can leave out."""
        return {name: np.ones(self.probes.outputs[name].shape[-1]) for name in (*self.observations, *self.potentials)}

    def weights_to(self, year: int) -> dict[str, np.ndarray]:
        """Zero for each observation or potential that is of a later year, or that reads the stock in one."""
        weights = self.weights()
        terms = self.graph.split_terms(tuple(name for name, own in weights.items() if own.size > 1))
        for name, values in terms(self._changed_after(year), compile=False).items():  # by probe, factor and element
            if name in weights:
                years = self.observations[name].years if name in self.observations else np.nan
                weights[name] = 1.0 - _later_elements(name, values, np.greater(years, year))
            elif name != JACOBIAN and _moved(values).any():
                raise InputError(
                    f'The prior of the added variable "{name}" reads the stock after {year}, so no peel can end then. '
                    "Make it an observation or a potential."
                )
        return weights

    def _changed_after(self, year: int) -> dict[str, np.ndarray]:
        """The graph's inputs by probe and factor: as they are, and then with the stock's later years changed."""
        # At several points, since a coefficient of zero, or an invalid parameter, would hide what a term reads.
        inputs = {name: values[:, None] for name, values in self.probes.inputs.items()}
        factors, rng = np.array([1.0, *_CHANGES])[:, None], np.random.default_rng(0)
        for name, dims in self.read.items():
            later, unchanged = _is_later(name, dims, year), inputs[name]
            unevenly = factors ** rng.uniform(0.5, 1.5, later.size)  # or a ratio of two later values would not move
            inputs[name] = np.where(later, unchanged * unevenly + (unevenly - 1) * (unchanged == 0), unchanged)
        return inputs


def _moved(values: np.ndarray) -> np.ndarray:
    as_it_is = values[:, :1]
    return (values != as_it_is) & ~np.isnan(as_it_is)


def _later_elements(name: str, values: np.ndarray, is_labelled_later: np.ndarray) -> np.ndarray:
    """Which elements of a term are of later years, from its log densities by probe, factor and element."""
    is_finite, moved = np.isfinite(values), _moved(values)
    if not is_finite.any(axis=(0, 1)).all():
        raise InputError(
            f'The density of "{name}" is not finite near the start, so the years that it reads cannot be told. '
            "Give starting values that suit it."
        )
    is_later = moved.any(axis=(0, 1)) | is_labelled_later
    is_surely_later = (moved & is_finite & is_finite[:, :1]).any(axis=(0, 1)) | is_labelled_later
    # Zero times NaN is NaN, so an element can fail by a year that it does not read.
    if is_surely_later.any() and (is_later != is_surely_later).any():
        raise InputError(
            f'The years that "{name}" reads cannot be told, since an invalid value in a later year spoils its other '
            "elements. Pick years by indexing, and not by multiplying the others by zero."
        )
    return is_later


def _is_later(name: str, dims: Dims, year: int) -> np.ndarray:
    """For each element of an output, whether it belongs to a year after this one."""
    is_later = np.full(tuple(map(len, dims.values())), name in OF_THE_LAST_YEAR)
    for axis, (dim, labels) in enumerate(dims.items()):
        if dim.endswith(("year", "_block")):
            np.moveaxis(is_later, axis, 0)[np.array(labels) > year] = True
    return is_later.ravel()
