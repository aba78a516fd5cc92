"""Several posteriors of one stock, each with its weight. Every draw is kept, so nothing here is resampled."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Literal, NamedTuple

import numpy as np

from yearclass.errors import InputError
from yearclass.inference import weighted
from yearclass.inference.datasets import scalars
from yearclass.inference.result import FitResult, Member, by_label, require_fit
from yearclass.model.problem import Problem
from yearclass.model.quantities import MANAGEMENT, SERIES

Weighting = Literal["equal", "given", "stacking"]
_OF_F = ("f", "mean_f", "f_last", "f_msy", "mean_f_last")
_OF_RECRUITS = ("recruits", "R0")
_OF_THE_FIRST_YEAR = ("depletion_first", "initial_depletion")


class Pooled(NamedTuple):
    """A value at the draws of each member that has some weight, along the last axis."""

    by_member: list[np.ndarray]
    shares: list[float]

    @property
    def values(self) -> np.ndarray:
        return np.concatenate(self.by_member, axis=-1)

    @property
    def weights(self) -> np.ndarray:
        return weighted.of_each_value(self.shares, [own.shape[-1] for own in self.by_member])

    @property
    def mean(self) -> np.ndarray:
        return weighted.mean(self.values, self.weights)

    @property
    def sd(self) -> np.ndarray:
        return np.sqrt(weighted.mean((self.values - self.mean[..., None]) ** 2, self.weights))

    @property
    def between_models(self) -> float:
        return weighted.share_between(self.by_member, self.shares)

    def quantiles(self, *levels: float) -> np.ndarray:
        return weighted.quantiles(self.values, self.weights, levels)


@dataclass(eq=False, repr=False)
class Mixture:
    """The numbers of an ensemble. The public `Ensemble` adds its tables, sentences and file."""

    members: dict[str, Any]  # fits, by label
    weights: dict[str, float]  # likewise. They sum to one
    weighting: Weighting
    doubts: tuple[str, ...] = ()  # of how the members and their weights came about
    kind: ClassVar[Literal["ensemble"]] = "ensemble"

    @property
    def name(self) -> str:
        stocks = {fit.description.spec.name for fit in self.members.values()}
        count = f"of {len(self.members)} models"
        return f"{stocks.pop()} (ensemble {count})" if len(stocks) == 1 else f"Ensemble {count}"

    @property
    def converged(self) -> bool:
        return not self.unconverged

    @property
    def unconverged(self) -> list[str]:
        return [label for label, fit in self.members.items() if not fit.converged]

    @property
    def simulated(self) -> bool:
        return any(fit.simulated for fit in self.members.values())

    @property
    def counted(self) -> list[Member]:
        """Those with some weight."""
        return [Member(label, fit, self.weights[label]) for label, fit in self.members.items() if self.weights[label]]

    @property
    def lead(self) -> FitResult:
        """The member that speaks for what they all share, such as the last year and the unit of biomass."""
        return self.counted[0].fit

    @cached_property
    def years(self) -> list[int]:
        """Those that every member has."""
        return sorted(set.intersection(*(set(member.fit.problem.axes.year) for member in self.counted)))

    @cached_property
    def quantity_names(self) -> list[str]:
        """The management quantities that can be mixed."""
        held = [set(own) for own in self._scalars.values()]
        shared = set.intersection(*held) | ({"msy_reported"} & set.union(*held))
        return [name for name in MANAGEMENT if name in shared and self.is_on_one_scale(name)]

    @cached_property
    def series_names(self) -> dict[str, str]:
        """Likewise, by their JSON keys."""
        fits = [member.fit for member in self.counted]
        added = {name for fit in fits if fit.extension for name in fit.extension.reported}
        return {
            key: name
            for key, name in SERIES.items()
            if all(name in fit.groups["posterior"] for fit in fits) and name not in added and self.is_on_one_scale(name)
        }

    def is_on_one_scale(self, name: str) -> bool:
        """Whether a quantity or a series means the same in every member."""
        return len({_scale(member.fit.problem, name) for member in self.counted}) == 1

    def pooled(self, of_one_fit: Callable[[FitResult], np.ndarray]) -> Pooled:
        return Pooled([of_one_fit(one.fit) for one in self.counted], [one.weight for one in self.counted])

    def draws(self, name: str) -> Pooled:
        """Of one of the `quantity_names`, or of a series by (year, draw)."""
        if name in self.series_names.values():
            return self.pooled(lambda fit: self.in_shared_years(fit, fit.groups["posterior"][name].to_numpy()))
        # Where the whole catch is reported, the two yields are one.
        return self.pooled(lambda fit: self._scalars[fit].get(name, self._scalars[fit]["msy"]))

    def in_shared_years(self, fit: FitResult, values: np.ndarray) -> np.ndarray:
        """By (year, draw), from values whose last axis is over that member's own years."""
        return values.reshape(-1, values.shape[-1]).T[np.isin(fit.problem.axes.year, self.years)]

    @cached_property
    def _scalars(self) -> dict[FitResult, dict[str, np.ndarray]]:
        return {
            fit: {name: draws.ravel() for name, draws in scalars(fit.groups["posterior"]) if name in MANAGEMENT}
            for _, fit, _ in self.counted
        }


Assessed = FitResult | Mixture
Subjects = Assessed | Iterable[Assessed] | Mapping[str, Assessed]


def require_assessed(given: object) -> None:
    if not isinstance(given, Mixture):
        require_fit(given)


def require_single(given: object, what: str) -> None:
    if isinstance(given, Mixture):
        raise InputError(f"{what} needs one fit, and {given.name} is an ensemble. Give one of its members.")


def labelled(given: Subjects) -> dict[str, Any]:
    """Fits or ensembles. A mapping gives the labels. Otherwise they are the names, numbered where two are the same."""
    return by_label(given, require_assessed)


def member_labels(subjects: Mapping[str, Assessed]) -> dict[str, dict[str, str]]:
    """For each ensemble among these, what its members are called: by their own labels, unless those are taken."""
    ensembles = {label: one for label, one in subjects.items() if isinstance(one, Mixture)}
    taken, found = set(subjects), {}
    for label, one in ensembles.items():
        others = taken.union(*(other.members for name, other in ensembles.items() if name != label))
        shown = {own: own for own in one.members}
        while others & set(shown.values()):
            shown = {own: f"{label}: {name}" for own, name in shown.items()}
        found[label] = shown
        taken |= set(shown.values())
    return found


def with_members(given: Subjects) -> dict[str, Assessed]:
    """By label, with the members of each ensemble after it."""
    subjects, found = labelled(given), {}
    labels = member_labels(subjects)
    for label, one in subjects.items():
        found[label] = one
        found |= {shown: one.members[own] for own, shown in labels.get(label, {}).items()}
    return found


def single_fits(given: Subjects) -> dict[str, Any]:
    """By label, with its members in the place of each ensemble."""
    return {label: one for label, one in with_members(given).items() if isinstance(one, FitResult)}


def _scale(problem: Problem, name: str) -> tuple[Any, ...]:
    spec = problem.spec
    if name in _OF_F:
        return spec.catch_equation, str(spec.mean_f_ages)
    if name in _OF_RECRUITS:
        return spec.ages[0], spec.lag, spec.units.numbers
    return (problem.axes.year[0],) if name in _OF_THE_FIRST_YEAR else ()
