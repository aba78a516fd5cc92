"""An assessment ready to evaluate: its structure, and the numbers that a compiled function takes as inputs."""

import hashlib
import json
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from yearclass.arrays import Array
from yearclass.components.parameters import AgeDeviations, Deviations
from yearclass.model.axes import Axes
from yearclass.model.sources.base import Fitted, Source
from yearclass.model.space import Space
from yearclass.model.stock import History, history
from yearclass.model.values import Values
from yearclass.model.variables import Variable
from yearclass.modelfile.description import Description
from yearclass.modelfile.fleet import Fleet
from yearclass.modelfile.schema import Spec

PARTS = ("index", "lengths", "ages", "catch", "sex_ratio", "recruitment", "priors", "shortfall")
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
    sources: dict[str, Source]
    data: dict[str, np.ndarray]
    last_year: int  # before the end of the year axis only in a retrospective peel
    warnings: tuple[str, ...]

    @property
    def spec(self) -> Spec:
        return self.description.spec

    @cached_property
    def space(self) -> Space:
        def sexes_apart(fleet: Fleet) -> bool:
            joint = any(samples and samples.sexes == "joint" for samples in (fleet.lengths, fleet.ages))
            return joint or bool(fleet.sex_ratio and fleet.sex_ratio.of == "catch")

        rates = [fleet.F for fleet in self.spec.fleets.values() if fleet.F and not sexes_apart(fleet)]
        return Space(self.variables.values(), [F.name for F in rates if "sex" in F.by and self.spec.sexes == 2])

    @property
    def concentrated(self) -> list[str]:
        """The names of the parameters that take their closed-form values."""
        return [name for source in self.sources.values() for name in source.groups]

    @cached_property
    def structure(self) -> str:
        """The same for any two problems that one compiled function can serve."""
        parts = [
            _without_numbers(self.spec),
            vars(self.axes),
            [(v.name, list(v.dims.items()), v.free.tolist()) for v in self.variables.values()],
            [source.structure() for source in self.sources.values()],
            [(name, array.shape) for name, array in self.data.items()],
        ]
        return hashlib.sha256(json.dumps(parts).encode()).hexdigest()

    def evaluate(self, stated: dict[str, Array], data: dict[str, Array] | None = None, rng: Any = None) -> Evaluation:
        """The whole model, on NumPy or PyTensor arrays. `stated` holds the free elements of each variable."""
        data = self.data if data is None else data
        values = Values(self.axes, self.variables, self.space.natural(stated, _within(data, "fixed")))
        past = history(self.spec, values, data)
        fitted, misfit = {}, {}
        for name, source in self.sources.items():
            own = _within(data, name)
            fitted[name] = source.evaluate(past.stock, values, own, rng)
            misfit[name] = (fitted[name].terms * own["weight"]).sum(axis=-1)
        return Evaluation(past, fitted, misfit)

    def at(self, x: np.ndarray, rng: np.random.Generator | None = None) -> Evaluation:
        """At one point of `space`, or at each of several along leading axes."""
        return self.evaluate(self.space.stated(x), rng=rng)

    def chunks(self, x: np.ndarray) -> Iterator[np.ndarray]:
        """Rows of `x`, few enough at a time for the arrays of `at` to stay small."""
        axes = self.axes
        cells = len(axes.area) * len(axes.sex) * len(self.spec.fleets)
        cells *= len(axes.year) * (len(axes.age) + len(axes.length)) + len(axes.age) * len(axes.length)
        size = max(1, 1_000_000 // cells)
        return (x[first : first + size] for first in range(0, len(x), size))

    def objective(self, x: np.ndarray, evaluation: Evaluation | None = None) -> dict[str, np.ndarray]:
        """The printed objective by part, and its `total`."""
        evaluation = evaluation or self.at(x)
        parts = {part: np.zeros(x.shape[:-1]) for part in PARTS}
        for name, source in self.sources.items():
            parts[source.part] = parts[source.part] + evaluation.misfit[name]
        for name, penalty in self.prior_penalties(x, evaluation.history.values).items():
            part = "recruitment" if name == "recruitment.deviations_z" else "priors"
            parts[part] = parts[part] + penalty
        parts["shortfall"] = parts["shortfall"] + evaluation.history.penalty
        return {"total": sum(parts.values(), np.zeros(())), **parts}

    def prior_penalties(self, x: np.ndarray, values: Values) -> dict[str, np.ndarray]:
        """Minus the log prior of each free variable, as the papers print it."""
        stated, found = self.space.stated(x), {}
        sections = {f"{s.name}_z": s for _, s, _ in self.spec.sections() if isinstance(s, Deviations | AgeDeviations)}
        for variable in self.space.free:
            terms = self.space.priors[variable.name].penalty(stated[variable.name])
            if variable.is_deviation and self.spec.fitting.log_sd_terms and (sd := sections[variable.name].sd):
                logs = np.log(values(sd)) + 0 * values.arranged(variable.name)
                terms = terms + logs.reshape(*logs.shape[:-5], -1)[..., variable.free]
            found[variable.name] = (terms * self._acts(variable)).sum(axis=-1)
        return found

    @cached_property
    def idle(self) -> np.ndarray:
        """Which coordinates cannot touch the stock up to `last_year`, such as the F of a year without catch."""
        return self.space.gather(lambda variable: ~self._acts(variable)).astype(bool)

    @cached_property
    def pinned(self) -> np.ndarray:
        """Which coordinates stay at their start in the search for a mode."""
        return self.idle | self.space.gather(lambda v: np.full(v.free.size, v.held)).astype(bool)

    def without(self, dropped: dict[str, np.ndarray]) -> "Problem":
        """The same structure, with the marked observations of each named source left out."""
        changed = {f"{name}/weight": self.data[f"{name}/weight"] * ~marks for name, marks in dropped.items()}
        return replace(self, data=self.data | changed)

    def observed_to(self, year: int) -> "Problem":
        """Without the observations that reach past `year`, but with every catch."""
        later = {name: (s.rows["last_year"] > year).to_numpy() for name, s in self.sources.items()}
        return self.without({name: marks for name, marks in later.items() if self.sources[name].part != "catch"})

    def peeled(self, year: int) -> "Problem":
        """As if the files ended in `year`."""
        later = {name: (source.rows["last_year"] > year).to_numpy() for name, source in self.sources.items()}
        kept = self.axes.along("year") <= year
        data = self.without(later).data | {name: self.data[name] * kept for name in ("catch", "fished")}
        return replace(self, data=data, last_year=year)

    def weights(self, source: str) -> np.ndarray:
        """Of each observation: zero for one that is left out."""
        return self.data[f"{source}/weight"]

    def _acts(self, variable: Variable) -> np.ndarray:
        acts = variable.first_years() <= self.last_year
        for position, fleet in enumerate(self.spec.fisheries.values()):
            if fleet.F and fleet.F.name == variable.name and "year" in variable.dims:
                fished = self.data["fished"][:, position, :, :, 0] > 0
                fished = fished if "area" in variable.dims else fished.max(axis=1, keepdims=True)
                acts = acts & np.repeat(fished.ravel(), acts.size // fished.size)
        return acts[variable.free]


def _within(data: dict[str, Array], folder: str) -> dict[str, Array]:
    return {name.removeprefix(f"{folder}/"): array for name, array in data.items() if name.startswith(f"{folder}/")}


def _without_numbers(section: Any) -> Any:
    if isinstance(section, dict):
        return [(key, _without_numbers(value)) for key, value in section.items()]
    if not hasattr(type(section), "model_fields"):
        return section
    return {key: _without_numbers(value) for key, value in section if key not in _NOT_STRUCTURE}
