"""All that is known of a fit beside its arrays: how it was made, how it ended, and what a reader must be told."""

import importlib.metadata
import platform
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from enum import StrEnum, auto
from functools import cache
from typing import Any, NamedTuple

from yearclass.version import __version__

MAX_RHAT, MIN_ESS = 1.01, 400
PILOT_FROM = 200  # a shorter warm-up asks for a quick run, with no pilot
MOST_ACCEPTANCE = 0.999  # a higher target gives no smaller steps
CLOSE = 6.0  # in the objective: an optimum further than this above the best carries no weight
NEGLIGIBLE = 0.005  # a mode that surely holds less of the posterior gives it no draws
REVISION = 1  # of the equations. It rises with each release that corrects a result
_PACKAGES = ("pymc", "pytensor", "nutpie", "arviz", "numpy", "scipy")


class Code(StrEnum):
    """Saved fits hold these names, so none may change. `report/warnings.py` has the sentence for each."""

    SIMULATED = auto()
    INPUT = auto()  # of the model file or the data
    OUTDATED = auto()  # an earlier release made it, and got wrong what this one gets right
    NOT_SEARCHED = auto()
    SIGMA_COLLAPSED = auto()
    STILL_FALLING = auto()
    NOT_A_MINIMUM = auto()
    UNDETERMINED = auto()
    AT_BOUND = auto()
    FIXED_FOR_MODE = auto()
    SEVERAL_OPTIMA = auto()
    RIVAL_OPTIMUM = auto()  # of a model written by hand
    ONE_START_REACHED_BEST = auto()
    DIVERGENCES = auto()
    HIGH_RHAT = auto()
    LOW_ESS = auto()
    OTHER_DENSITY = auto()  # the draws came from PyMC, and from a model that had been changed
    UNVISITED_OPTIMUM = auto()
    MODES_WEIGHED = auto()
    BOUND_CUTS_POSTERIOR = auto()
    LEFT_TO_BOUNDS = auto()
    LONG_TAIL = auto()
    OFFSET_TOO_FREE = auto()
    PULL_OF_YEARLY_F = auto()
    CATCH_SHORTFALL = auto()
    DEPLETION_NOT_REACHED = auto()
    NO_YIELD_MAXIMUM = auto()
    SPR_NOT_REACHED = auto()
    NO_ROOM_TO_FISH = auto()
    OTHER = auto()  # from a file, with a code that this release does not know


@dataclass(frozen=True)
class FitWarning:
    """Logic reads the `code`. The report turns the `facts` into the `text`, which is what a saved fit keeps."""

    code: Code
    facts: dict[str, Any] = field(default_factory=dict)
    text: str = ""


class Plan(NamedTuple):
    """The sampler's settings."""

    chains: int
    tune: int
    draws: int
    target_accept: float


@dataclass(frozen=True)
class Settings:
    seed: int
    starts: int
    backend: str
    plan: Plan | None = None  # of the run that was kept
    asked: dict[str, Any] = field(default_factory=dict)  # the user's own part of the plan, with None for the rest
    sampler: str | None = None  # of draws that were made elsewhere, whose plan has NaN for what is not known

    def as_dict(self) -> dict[str, Any]:
        search = {"seed": self.seed, "starts": self.starts, "backend": self.backend}
        if self.plan is None:
            return search
        elsewhere = {"sampler": self.sampler} if self.sampler else {}
        return search | self.plan._asdict() | {"asked": dict(self.asked)} | elsewhere


@dataclass(frozen=True)
class ModeRecord:
    converged: bool
    objectives: list[dict[str, float]]  # of each optimum, best first: the total and its parts
    starts: list[int]  # that reached each
    unfinished_starts: int
    parameters: int
    aic: float
    at_bound: list[str]
    on_kink: list[str]
    undetermined: list[str]
    stationary: bool
    is_minimum: bool
    largest_gradient: float
    warnings: tuple[FitWarning, ...] = ()  # of the search
    cautions: tuple[FitWarning, ...] = ()  # of the stock at the mode, which a posterior's own replace
    capped: dict[str, float] = field(default_factory=dict)  # the reference Fs that stand at the cap, each with a one

    @property
    def totals(self) -> list[float]:
        return [objective["total"] for objective in self.objectives]


class Mixing(NamedTuple):
    rhat: float
    ess_bulk: float
    ess_tail: float

    @property
    def ess(self) -> float:
        return min(self.ess_bulk, self.ess_tail)


class SamplerRun(NamedTuple):
    plan: Plan
    divergences: int
    gradients: int | None  # the steps behind its draws, over all chains. None if they were not recorded

    @classmethod
    def of(cls, plan: Plan, statistics: Mapping[Any, Any]) -> "SamplerRun":
        divergences = int(statistics["diverging"].sum()) if "diverging" in statistics else 0
        return cls(plan, divergences, int(statistics["n_steps"].sum()) if "n_steps" in statistics else None)

    def as_dict(self) -> dict[str, Any]:
        return self.plan._asdict() | {"divergences": self.divergences, "gradients": self.gradients}


class Mass(NamedTuple):
    """The share of the posterior about one optimum, and about any others that the same chains visited."""

    optimum: int  # counted from one
    share: float
    se: float

    @property
    def is_negligible(self) -> bool:
        return self.share + 2 * self.se < NEGLIGIBLE


@dataclass(frozen=True)
class PosteriorRecord:
    converged: bool
    divergences: int
    mixing: dict[str, Mixing]
    discarded: list[SamplerRun]
    warnings: tuple[FitWarning, ...] = ()  # of the sampling
    cautions: tuple[FitWarning, ...] = ()  # of the stock over the draws
    capped: dict[str, float] = field(default_factory=dict)  # by reference F, the share of draws at the cap
    masses: tuple[Mass, ...] = ()  # if its modes were sampled apart


@cache
def installed_versions() -> dict[str, str]:
    versions = {"yearclass": __version__, "python": platform.python_version()}
    for package in _PACKAGES:
        try:
            versions[package] = importlib.metadata.version(package)
        except importlib.metadata.PackageNotFoundError:
            versions[package] = "unknown"
    return versions


@dataclass(frozen=True)
class Record:
    settings: Settings
    mode: ModeRecord
    posterior: PosteriorRecord | None = None
    data_warnings: tuple[str, ...] = ()
    versions: dict[str, str] = field(default_factory=installed_versions)
    revision: int = REVISION

    @property
    def last_stage(self) -> ModeRecord | PosteriorRecord:
        return self.posterior or self.mode

    def with_each_warning(self, change: Callable[[FitWarning], FitWarning]) -> "Record":
        def changed(stage: Any) -> Any:
            warnings = tuple(map(change, stage.warnings))
            cautions = tuple(map(change, stage.cautions))
            return replace(stage, warnings=warnings, cautions=cautions)

        return replace(self, mode=changed(self.mode), posterior=self.posterior and changed(self.posterior))


def mixing_faults(mixing: dict[str, Mixing]) -> list[FitWarning]:
    """Every way but divergences in which a posterior has not converged."""
    faults = []
    worst = max(mixing, key=lambda name: mixing[name].rhat)
    if mixing[worst].rhat >= MAX_RHAT:
        faults.append(FitWarning(Code.HIGH_RHAT, {"name": worst, "rhat": mixing[worst].rhat}))
    ess, slowest = min((row.ess, name) for name, row in mixing.items())
    if ess < MIN_ESS:
        faults.append(FitWarning(Code.LOW_ESS, {"name": slowest, "ess": ess}))
    return faults
