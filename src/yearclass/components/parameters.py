"""The one way to write a parameter: a number fixes it, a prior frees it, and it may vary by class and in time."""

import math
from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, PrivateAttr, model_validator

from yearclass.components.deviations import PROCESSES, Process
from yearclass.components.priors import PRIORS
from yearclass.components.section import Section, Span


@dataclass(frozen=True)
class Domain:
    """The values that make sense for a parameter. `closed` names the ends that are included."""

    lower: float = -math.inf
    upper: float = math.inf
    closed: Literal["neither", "lower", "upper", "both"] = "neither"
    by: tuple[str, ...] = ("year", "area", "sex")  # the axes that it may vary along

    def __str__(self) -> str:
        low = "at least" if self.closed in ("lower", "both") else "above"
        high = "at most" if self.closed in ("upper", "both") else "below"
        ends = ((low, self.lower), (high, self.upper))
        return " and ".join(f"{word} {end:g}" for word, end in ends if math.isfinite(end)) or "finite"


class Concentrable:
    """Marks a parameter that may be written as "concentrated"."""


def _numbers(given: Any, depth: int = 0) -> Any:
    if isinstance(given, list | dict) and given and depth < 5:
        for item in given.values() if isinstance(given, dict) else given:
            _numbers(item, depth + 1)
    elif isinstance(given, bool) or not isinstance(given, int | float) or not abs(given) < 1e300:
        raise ValueError(f"found {given!r}. Give a finite number, without quotes, or a list or table of numbers")
    return given


Numbers = Annotated[Any, AfterValidator(_numbers)]
Axis = Literal["year", "area", "sex", "age", "length"]
Axes = Annotated[list[Axis], BeforeValidator(lambda given: [given] if isinstance(given, str) else given)]

PRIOR_KEYS = ("lower", "upper", "mean", "median", "sd", "alpha", "beta", "scale", "start")
SOURCES = {"value": (), "file": ("sheet", "column", "multiply"), "prior": PRIOR_KEYS, "concentrated": ()}
EVERY_AXIS = ("year", "area", "sex", "age", "length")


class Named(Section):
    """A table that becomes a variable of the model. The model file names it from its place."""

    _name: str = PrivateAttr("")

    @property
    def name(self) -> str:
        return self._name


class Deviations(Named):
    """Yearly departures of a parameter from its value. `fixed` sets some of them, in SDs."""

    form: Literal["independent", "random_walk", "ar1", "uniform"] = "independent"
    sd: Annotated["Parameter | None", Domain(0, by=("year", "area", "sex", "age"))] = None
    rho: Annotated["Parameter | None", Domain(-1, 1, by=("area", "sex"))] = None
    limit: Annotated["Parameter | None", Domain(0, by=("area", "sex"))] = None
    scale: Literal["log", "linear", "relative"] = "log"
    years: Span | None = None
    interpolate: list[int] = Field(default_factory=list)
    by: Axes | None = None
    bias_correction: bool = False
    sum_to_zero: bool = False
    fixed: dict[str, float] = Field(default_factory=dict)

    @property
    def process(self) -> Process:
        return PROCESSES[self.form]

    def reaches(self, year: int) -> bool:
        """Whether their window holds this year of the model."""
        return self.years is None or self.years[0] <= year <= self.years[1]

    @property
    def size(self) -> "Parameter":
        """The SD, or the limit."""
        size = self.sd or self.limit
        assert size is not None
        return size

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        needs = self.process.needs
        if {key for key in ("sd", "rho", "limit") if getattr(self, key)} != needs:
            raise ValueError(f'form "{self.form}" takes {" and ".join(sorted(needs))}, and no other of sd, rho, limit')
        if self.bias_correction and (self.scale != "log" or not self.process.has_bias_correction):
            raise ValueError("bias_correction applies to independent or ar1 deviations on the log scale. Remove it")
        if self.sum_to_zero and (self.form != "independent" or self.interpolate):
            raise ValueError("sum_to_zero applies to independent deviations with no interpolated year. Remove it")
        if self.size.deviations:
            raise ValueError('the size of deviations cannot have deviations of its own. Use blocks, or by = "year"')
        return self


class Trend(Section):
    """Exponential change at `rate` a year, after the year `since`. It stays at its level from the year `until`."""

    rate: Annotated["Parameter", Domain(by=("area", "sex"))]
    since: int
    until: int | None = None

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.until is not None and self.until < self.since:
            raise ValueError(f"until is {self.until}, which is before since. Raise it, or remove it")
        return self


class Parameter(Named):
    """One of `value`, `file`, `prior` and `concentrated` says where the values come from."""

    value: Numbers = None
    file: str | None = None
    sheet: str | None = None
    column: str | dict[str, str] | None = None
    multiply: float | None = None
    concentrated: Literal[True] | None = None
    prior: Literal["uniform", "normal", "lognormal", "flattened_normal", "beta", "dirichlet"] | None = None
    lower: Numbers = None
    upper: Numbers = None
    mean: Numbers = None
    median: Numbers = None
    sd: Numbers = None
    alpha: Numbers = None
    beta: Numbers = None
    scale: Literal["linear", "log"] | None = None
    start: Numbers = None
    by: Axes = Field(default_factory=list)
    blocks: list[int] = Field(default_factory=list)
    fixed: dict[str, float] = Field(default_factory=dict)
    deviations: Deviations | None = None
    trend: Trend | None = None

    @property
    def axes(self) -> list[str]:
        """All that it varies by, through its deviations and trend too."""
        axes: list[str] = list(self.by)
        if self.deviations:
            axes += self.deviations.by or []
        if self.trend:
            axes += self.trend.rate.by
        if self.blocks or self.deviations or self.trend:
            axes.append("year")
        return axes

    @property
    def has_reverting_deviations(self) -> bool:
        return self.deviations is not None and self.deviations.process.reverts

    @classmethod
    def spelled_out(cls, given: Any) -> Any:
        if given == "concentrated":
            return {"concentrated": True}
        if isinstance(given, str | bool):
            raise ValueError(f"found {given!r}. Give a number without quotes, or a table such as {{ prior = ... }}")
        return given if isinstance(given, dict | Parameter) else {"value": given}

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self.require_one(*SOURCES)
        for source, keys in SOURCES.items():
            if getattr(self, source) is None and (stray := [key for key in keys if getattr(self, key) is not None]):
                raise ValueError(f"{stray[0]} has no meaning without {source}. Remove it, or give {source}")
        if self.prior:
            needs = PRIORS[self.prior].needs
            allowed = {*needs, "start"} | (set() if self.prior == "dirichlet" else {"lower", "upper"})
            allowed |= {"scale"} if self.prior == "uniform" else set()
            given = {key for key in PRIOR_KEYS if getattr(self, key) is not None}
            if not set(needs) <= given <= allowed:
                others = ", ".join(sorted(allowed - set(needs)))
                raise ValueError(f"a {self.prior} prior needs {' and '.join(needs)}, and may have only {others}")
        if len(set(self.by)) < len(self.by) or {"age", "length"} <= set(self.by):
            raise ValueError("by names an axis twice, or both age and length. Keep one")
        if self.blocks and ("year" in self.by or self.file or sorted(set(self.blocks)) != self.blocks):
            raise ValueError('blocks lists the first year of each block, in order, and excludes by = "year" and file')
        return self


class AgeDeviations(Named):
    """Independent departures of the first year's numbers, on the log scale."""

    sd: Annotated[Parameter, Domain(0, by=("area", "sex"))]
    ages: Span | None = None
    by: Axes = Field(default_factory=list)
    bias_correction: bool = False

    @property
    def process(self) -> Process:
        return PROCESSES["independent"]


def fixed_at(value: Any) -> Any:
    """A field whose default is a fixed parameter."""
    return Field(default_factory=lambda: Parameter.model_validate(value))


Real = Annotated[Parameter, Domain()]
Positive = Annotated[Parameter, Domain(0)]
NonNegative = Annotated[Parameter, Domain(0, closed="lower")]
Share = Annotated[Parameter, Domain(0, 1, "both")]
OptionalPositive = Annotated[Parameter | None, Domain(0)]
