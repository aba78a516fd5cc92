"""An assessment ready to evaluate: its structure, and the numbers that a compiled function takes as inputs."""

import hashlib
import json
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np
from pydantic import BaseModel

from yearclass import arrays as ar
from yearclass.arrays import Array
from yearclass.dynamics.axes import POSITIONS, Axes, model_shape
from yearclass.errors import InputError
from yearclass.model.catches import CatchTable
from yearclass.model.extension import JACOBIAN, Extension, Observation
from yearclass.model.history import History, history
from yearclass.model.outputs import Named, named_outputs
from yearclass.model.posterior import ADDED_DATA, Terms, constants_of_the_mode, minus_log_posterior
from yearclass.model.regimes import dynamics_of
from yearclass.model.space import Cut, Space
from yearclass.model.spans import OF_RECRUITMENT, TAKES_RAMP, spans_to, survey_year_after
from yearclass.model.values import Values
from yearclass.model.variables import RECRUITMENT_SHOCKS, Variable
from yearclass.modelfile.description import Description
from yearclass.modelfile.schema import Spec
from yearclass.observations.at_age import AtAgeSource, IndexAtAgeSource
from yearclass.observations.composition import CompositionSource
from yearclass.observations.concentrated import Rng
from yearclass.observations.index import IndexSource
from yearclass.observations.source import DataSource, Fitted

Nest = TypeVar("Nest")
_CELLS_A_CHUNK, _MOST_CELLS, _LEAST_POINTS = 1_000_000, 4_000_000, 48
# Keys of the model file that reach the equations only as numbers in `Problem.data`, or not at all.
_NOT_STRUCTURE = {
    "value",
    "fixed",
    "file",
    "sheet",
    "column",
    "multiply",
    "sample_size",
    "name",
    "description",
    "units",
}


class Evaluation(NamedTuple):
    history: History
    fitted: dict[str, Fitted]
    misfit: dict[str, Array]  # minus the log-likelihood of each source, weighted, without constants


@dataclass(frozen=True)
class Problem:
    description: Description
    axes: Axes
    variables: dict[str, Variable]
    catches: dict[str, CatchTable]  # by fishery
    sources: dict[str, DataSource]
    data: dict[str, np.ndarray]
    last_year: int  # with a catch. It is earlier than that of the axes only in a retrospective peel
    warnings: tuple[str, ...]
    extension: Extension | None = None  # its variables are in `space`, and not in `variables`
    cut: Cut | None = None

    @property
    def spec(self) -> Spec:
        return self.description.spec

    @property
    def end_year(self) -> int:
        """The last of its series: the survey year, where it has one."""
        return self.last_year + self.axes.has_survey_year

    @property
    def at_age(self) -> dict[str, AtAgeSource]:
        return {name: source for name, source in self.sources.items() if isinstance(source, AtAgeSource)}

    @property
    def indices(self) -> dict[str, IndexSource]:
        return {name: source for name, source in self.sources.items() if isinstance(source, IndexSource)}

    @property
    def abundance_indices(self) -> dict[str, IndexSource]:
        return {name: index for name, index in self.indices.items() if index.is_of_abundance}

    @property
    def signs_of_abundance(self) -> dict[str, IndexSource | IndexAtAgeSource]:
        """The indices of abundance, and those at age."""
        at_age = {name: source for name, source in self.sources.items() if isinstance(source, IndexAtAgeSource)}
        return {**self.abundance_indices, **at_age}

    @property
    def compositions(self) -> dict[str, CompositionSource]:
        return {name: source for name, source in self.sources.items() if isinstance(source, CompositionSource)}

    @property
    def counted_sources(self) -> dict[str, DataSource]:
        """Those with an observation that is not left out."""
        return {name: source for name, source in self.sources.items() if self.weights(name).any()}

    @property
    def added_observations(self) -> dict[str, Observation]:
        return self.extension.observations if self.extension else {}

    @property
    def concentrated(self) -> list[str]:
        """The names of the parameters that take their closed-form values."""
        return [name for source in self.sources.values() for name in source.groups]

    @property
    def counts_numbers(self) -> bool:
        """Whether some catch is recorded in numbers."""
        return any(fleet.counts_numbers for fleet in self.spec.fleets.values())

    @cached_property
    def has_unreported_catch(self) -> bool:
        """Whether some fish are killed that no catch table holds, as discards are."""
        fisheries = self.spec.fisheries.values()
        shares = [fleet.catch.reported for fleet in fisheries if fleet.catch and fleet.catch.reported]
        return any(fleet.throws_back for fleet in fisheries) or any(
            share.prior
            or share.deviations
            or share.trend
            or share.parts[1:]
            or (self.data[f"fixed/{share.name}"] != 1).any()
            for share in shares
        )

    @cached_property
    def space(self) -> Space:
        told_apart = {source.fleet for source in self.sources.values() if source.tells_sexes_apart}
        rates = [fleet.F for name, fleet in self.spec.fleets.items() if fleet.F and name not in told_apart]
        summed_over_sexes = [F.name for F in rates if "sex" in F.by and self.spec.sexes == 2]
        added = self.extension.variables if self.extension else ()
        return Space([*self.variables.values(), *added], summed_over_sexes, self.cut)

    @cached_property
    def structure(self) -> str:
        """The same for any two problems that one compiled function can serve."""
        parts = [
            _without_numbers(self.spec),
            vars(self.axes),
            [(v.name, list(v.dims.items()), v.free.tolist(), v.absent) for v in self.variables.values()],
            [source.structure() for source in self.sources.values()],
            [(name, array.shape) for name, array in self.data.items()],
            self.extension and (self.extension.identity, self.added_in_part),
            self.cut,
        ]
        return hashlib.sha256(json.dumps(parts).encode()).hexdigest()

    def values(self, stated: dict[str, Array], data: dict[str, Array] | None = None) -> Values:
        data = self.data if data is None else data
        flat = self.space.natural(stated, _within(data, "fixed"))
        return Values(self.axes, self.variables, flat, _within(data, OF_RECRUITMENT))

    def history(
        self,
        stated: dict[str, Array],
        data: dict[str, Array] | None = None,
        off_curve: Array = None,
        given_error: tuple[Array, Array] | None = None,
    ) -> History:
        """On NumPy or PyTensor arrays. `stated` holds the free elements of each variable."""
        data = self.data if data is None else data
        values = self.values(stated, data)
        dynamics, named_years = dynamics_of(self.spec), _within(data, "named_years")
        return history(self.spec, dynamics, values, data, self.last_year, named_years, off_curve, given_error)

    def scored(
        self, past: History, data: dict[str, Array], rng: Rng = None, only: Iterable[str] | None = None
    ) -> Evaluation:
        """Against every source, or `only` those named."""
        fitted, misfit = {}, {}
        for name in self.sources if only is None else only:
            source, own_data = self.sources[name], _within(data, name)
            fitted[name] = source.evaluate(past.stock, past.values, own_data, rng)
            misfit[name] = (fitted[name].terms * own_data["weight"]).sum(axis=-1)
        return Evaluation(past, fitted, misfit)

    def at(self, x: np.ndarray, rng: Rng = None, only: Iterable[str] | None = None) -> Evaluation:
        """At one point of `space`, or at each of several along leading axes."""
        data = self.data
        if rng is not None:  # so that each point has a draw of its own, even of a source that none of them moves
            weights = (f"{name}/weight" for name in self.sources)
            data = data | {key: np.broadcast_to(data[key], (*x.shape[:-1], len(data[key]))) for key in weights}
        return self.scored(self.history(self.space.stated(x), data), data, rng, only)

    def cells(self, years: int | None = None) -> int:
        """A measure of the arrays at one point, over so many years. They take about 25 bytes a cell."""
        axes = self.axes
        ages, lengths = len(axes.age), len(axes.length)
        groups = len(axes.season) * len(axes.area) * len(axes.sex) * len(self.spec.fleets)
        return groups * ((years or len(axes.year)) * (ages + lengths) + ages * lengths)

    def chunk_size(self, years: int | None = None) -> int:
        """How many points to take at a time, for the arrays of so many years to stay small."""
        cells = self.cells(years)
        # With fewer points, Python's own work for each array would take most of the time.
        return max(1, _CELLS_A_CHUNK // cells, min(_LEAST_POINTS, _MOST_CELLS // cells))

    def chunks(self, x: np.ndarray) -> Iterator[np.ndarray]:
        size = self.chunk_size()
        return (x[first : first + size] for first in range(0, len(x), size))

    def collect(self, x: np.ndarray, pick: Callable[[Evaluation], Nest]) -> Nest:
        """The nest of arrays that `pick` takes, over all rows of `x`. Those that vary get a leading axis."""
        return ar.in_chunks(lambda rows: pick(self.at(x[rows])), len(x), self.chunk_size())

    def log_posterior(self, x: np.ndarray) -> np.ndarray:
        """The density that the optimiser climbs and the sampler draws from, but for one constant."""
        evaluation = self.at(x)
        return -_total(self._minus_log_posterior(x, evaluation, self.added_terms(x, evaluation)))

    def log_density_for_check(self, x: np.ndarray) -> np.ndarray:
        """The log posterior with the Jacobian of an extension's own transforms, and from no compiled code."""
        evaluation = self.at(x)
        added = self.added_terms(x, evaluation, compile=False)
        jacobian = added[JACOBIAN][..., 0] if added else 0.0
        return jacobian - _total(self._minus_log_posterior(x, evaluation, added))

    def objective(self, x: np.ndarray, evaluation: Evaluation | None = None) -> Terms:
        """As printed, by part and in `total`: minus the log posterior, plus terms that no mode can change."""
        evaluation = evaluation or self.at(x)
        parts = self._minus_log_posterior(x, evaluation, self.added_terms(x, evaluation))
        values = evaluation.history.values
        for part, constant in constants_of_the_mode(self.spec, self.space, x, values, self._has_effect).items():
            parts[part] = parts[part] + constant
        return {"total": _total(parts), **parts}

    def not_finite(self) -> InputError:
        added = " Check the extension too." if self.extension else ""
        return InputError(
            f"{self.description.origin}: the objective is not finite at any start. "
            f"Check the units of the data and the priors' ranges.{added}"
        )

    def outputs(self, x: np.ndarray, evaluation: Evaluation) -> Named:
        """What an extension may read."""
        return named_outputs(evaluation.history, self.space.stated(x), self.concentrated)

    def with_extension(self, extension: Extension | None) -> "Problem":
        data = {key: array for key, array in self.data.items() if not key.startswith("added/")}
        return replace(self, extension=extension, data=data | _as_added(extension.weights() if extension else {}))

    def added_inputs(self, x: np.ndarray, evaluation: Evaluation) -> dict[str, np.ndarray]:
        """What the extension's graph takes."""
        assert self.extension is not None
        return self.space.stated(x) | self.extension.flat_outputs(self.outputs(x, evaluation), x.shape[:-1])

    def added_terms(self, x: np.ndarray, evaluation: Evaluation, *, compile: bool = True) -> dict[str, np.ndarray]:
        """The log density of each element of each added variable, observation and potential. Zero if it is left out."""
        if self.extension is None:
            return {}
        formula = self.extension.graph.split_terms(self.added_in_part)
        terms = formula(self.added_inputs(x, evaluation), compile=compile)
        return terms | {name: np.where(kept, terms[name], 0.0) for name, kept in _within(self.data, "added").items()}

    @cached_property
    def added_in_part(self) -> tuple[str, ...]:
        """The added observations and potentials of which some elements are kept, and some left out."""
        return tuple(name for name, kept in _within(self.data, "added").items() if kept.any() and not kept.all())

    @cached_property
    def without_effect(self) -> np.ndarray:
        """Which coordinates cannot touch the stock up to `last_year`, such as the F of a year without catch."""
        return self.space.gather(lambda variable: ~self._has_effect(variable)).astype(bool)

    @cached_property
    def fixed_for_mode(self) -> np.ndarray:
        """Which coordinates stay at their start in the search for a mode."""
        return self.without_effect | self.space.belongs_to(lambda variable: variable.is_hyperparameter)

    def weights(self, source: str) -> np.ndarray:
        """Of each observation: zero for one that is left out."""
        return self.data[f"{source}/weight"]

    def without(self, dropped: dict[str, np.ndarray]) -> "Problem":
        """The same structure, with the marked observations of each named source left out."""
        changed = {f"{name}/weight": self.weights(name) * ~marks for name, marks in dropped.items()}
        return replace(self, data=self.data | changed)

    def observed_to(self, year: int) -> "Problem":
        """The model of the peel to `year`, but with the later catches that are needed to set F."""
        later = self._reaching_past(year)
        for name, source in self.sources.items():
            if source.sets_f and self.spec.fleets[source.fleet].f_follows_catch:
                del later[name]
        return replace(self, data=self.without(later).data | self._ending_in(year))

    def peeled(self, year: int) -> "Problem":
        """As if the catches ended in `year`, and each source that reaches the survey year ended a year later."""
        is_kept = self.axes.along("year") <= year
        fishing = {name: self.data[name] * is_kept for name in ("catch", "fished")}
        later = self._reaching_past(year)
        for name, source in self.sources.items():
            if source.last_years.max() > self.axes.last_catch_year:
                later[name] = source.last_years > year + 1
        data = self.without(later).data | fishing | self._ending_in(year) | survey_year_after(self.axes, year)
        return replace(self, data=data, last_year=year)

    def holding(self, x: np.ndarray) -> "Problem":
        """With whatever a mode holds starting from this point, and so held there."""
        stated = self.space.stated(x)
        held = {
            name: replace(v, start=stated[name])
            for name, v in self.variables.items()
            if v.is_hyperparameter and v.prior
        }
        return replace(self, variables=self.variables | held) if held else self

    def with_cut(self, cut: Cut) -> "Problem":
        return replace(self, cut=cut)

    def with_penalty_sd(self, sd: float) -> "Problem":
        """For the log of a shortfall, in place of the model's own."""
        return replace(self, data=self.data | {"penalty_sd": sd * ar.ONE})

    def for_posterior(self) -> "Problem":
        """With the whole bias correction in every year. A ramp is a device for modes."""
        return self._with_ramp(False)

    def for_mode(self) -> "Problem":
        return self._with_ramp(True)

    def _with_ramp(self, takes_ramp: bool) -> "Problem":
        if TAKES_RAMP not in self.data or self.data[TAKES_RAMP].all() == takes_ramp:
            return self
        return replace(self, data=self.data | {TAKES_RAMP: takes_ramp * ar.ONE})

    def _ending_in(self, year: int) -> dict[str, np.ndarray]:
        added = self.extension.weights_to(year) if self.extension else {}
        return spans_to(self.spec, self.axes, year) | _as_added(added)

    def _reaching_past(self, year: int) -> dict[str, np.ndarray]:
        return {name: source.last_years > year for name, source in self.sources.items()}

    def _minus_log_posterior(self, x: np.ndarray, evaluation: Evaluation, added: dict[str, np.ndarray]) -> Terms:
        misfits = [(source.kind, evaluation.misfit[name]) for name, source in self.sources.items()]
        misfits.append(("recruitment", evaluation.history.late_penalty + evaluation.history.initial_penalty))
        for name, terms in added.items():
            if name != JACOBIAN:
                misfits.append((ADDED_DATA if name in self.added_observations else "priors", -terms.sum(axis=-1)))
        return minus_log_posterior(self.space, x, misfits, evaluation.history.penalty)

    def _has_effect(self, variable: Variable) -> np.ndarray:
        """For each of its free elements."""
        if variable.name not in self.variables:  # an added one, which has its prior at least
            return np.ones(variable.free.size, dtype=bool)
        has_effect = variable.first_years() <= self.end_year
        if variable.name == RECRUITMENT_SHOCKS:
            years_beyond_window = (self.data[f"{OF_RECRUITMENT}/window"] == 0).sum()
            has_effect = variable.first_years() <= self.axes.year[-1] - years_beyond_window
        for position, fleet in enumerate(self.spec.fisheries.values()):
            if fleet.F and fleet.F.name == variable.name and "year" in variable.dims:
                has_effect = has_effect & self._is_fished(position, variable)
        return has_effect[variable.free]

    def _is_fished(self, fishery: int, F: Variable) -> np.ndarray:
        """For each element of a fishery's F."""
        is_fished = self.axes.calendar.of_one_fleet(ar.part(self.data["fished"], ar.FLEET, fishery)) > 0
        shared = tuple(POSITIONS[axis] for axis in ("season", "area") if axis not in F.dims)
        return np.broadcast_to(is_fished.any(axis=shared, keepdims=True), model_shape(F.dims)).ravel()


def _as_added(weights: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    return {f"added/{name}": own for name, own in weights.items()}


def _total(parts: Terms) -> np.ndarray:
    return sum(parts.values(), np.zeros(()))


def _within(data: dict[str, Array], folder: str) -> dict[str, Array]:
    return {name.removeprefix(f"{folder}/"): array for name, array in data.items() if name.startswith(f"{folder}/")}


def _without_numbers(section: Any) -> Any:
    if isinstance(section, dict):
        return [(key, _without_numbers(value)) for key, value in section.items()]
    if BaseModel not in type(section).__mro__:  # `isinstance` is slow for an abstract class
        return section
    return {key: _without_numbers(value) for key, value in section if key not in _NOT_STRUCTURE}
