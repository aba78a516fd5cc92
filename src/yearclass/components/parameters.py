"""The one way to write a parameter: a number fixes it, a prior frees it, and it may vary by class and in time."""

import math
import re
from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, PrivateAttr, model_validator

from yearclass.components.age_groups import AgeGroups
from yearclass.components.correlation import CORRELATIONS, Correlation
from yearclass.components.deviations import PROCESSES, Process
from yearclass.components.priors import PRIORS
from yearclass.components.section import Range, Section, Span


@dataclass(frozen=True)
class Domain:
    """The values that make sense for a parameter. `closed` names the ends that are included."""

    lower: float = -math.inf
    upper: float = math.inf
    closed: Literal["neither", "lower", "upper", "both"] = "neither"
    by: tuple[str, ...] = ("year", "area", "sex")  # the axes that it may vary along
    at_every_age: bool = True  # if not, its age groups need hold only the ages at which it is used

    @property
    def has_zero(self) -> bool:
        return self.lower < 0 < self.upper or (self.lower == 0 and self.closed in ("lower", "both"))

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


def _year(key: str) -> str:
    if not re.fullmatch(r"-?\d{1,6}", key):
        raise ValueError("name each period by its first year, as in periods = { 2002 = { value = 30, until = 2010 } }")
    return key


def _age(key: str) -> str:
    if not re.fullmatch(r"\d{1,3}(\.\d{1,9})?", key):
        raise ValueError('name each entry by its age, as in { 3 = 0.2 }. An age with a fraction needs quotes: "0.5"')
    return key


Numbers = Annotated[Any, AfterValidator(_numbers)]
Year = Annotated[str, AfterValidator(_year)]  # as the key of a table
AgeKey = Annotated[str, AfterValidator(_age)]
Axis = Literal["year", "season", "area", "sex", "age", "length"]
Axes = Annotated[list[Axis], BeforeValidator(lambda given: [given] if isinstance(given, str) else given)]

PRIOR_NUMBERS = ("lower", "upper", "mean", "median", "sd", "alpha", "beta", "minimum", "maximum", "start")
PRIOR_KEYS = (*PRIOR_NUMBERS, "scale")
SOURCES = {
    "value": (),
    "file": ("sheet", "column", "multiply"),
    "prior": PRIOR_KEYS,
    "concentrated": (),
    "same_as": (),
}
_FURTHER_PRIOR_KEYS = {"uniform": {"scale"}, "beta": {"scale", "minimum", "maximum"}}
EVERY_AXIS = ("year", "season", "area", "sex", "age", "length")


class Named(Section):
    """A table that becomes a variable of the model. The model file names it from its place."""

    _name: str = PrivateAttr("")

    @property
    def name(self) -> str:
        return self._name


class AgeCorrelation(Section):
    """Of one year's shocks, between their ages or groups of ages."""

    form: Literal["ar1", "equal"] = "ar1"
    rho: Annotated["Parameter", Domain(-1, 1, by=())]

    @property
    def structure(self) -> Correlation:
        return CORRELATIONS[self.form]


class Deviations(Named):
    """Yearly departures of a parameter from its value. `fixed` sets some of them, and `start` starts them, in SDs."""

    form: Literal["independent", "random_walk", "ar1", "double_ar1", "uniform"] = "independent"
    sd: Annotated["Parameter | None", Domain(0, by=("year", "area", "sex", "age"), at_every_age=False)] = None
    rho: Annotated["Parameter | None", Domain(-1, 1, by=("area", "sex"))] = None
    limit: Annotated["Parameter | None", Domain(0, by=("area", "sex"))] = None
    scale: Literal["log", "linear", "relative", "logit"] = "log"
    between: Range | None = None  # the ends of the logit scale
    years: Span | None = None
    after: Literal["hold", "end"] | None = None  # what follows their last year, if not what the form expects
    interpolate: list[int] = Field(default_factory=list)
    by: Axes | None = None
    age_correlation: AgeCorrelation | None = None
    bias_correction: bool = False
    sum_to_zero: bool = False
    fixed: dict[str, float] = Field(default_factory=dict)
    start: Numbers = None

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
        if self.sum_to_zero and (self.form not in ("independent", "ar1") or self.interpolate):
            raise ValueError(
                "sum_to_zero applies to independent or ar1 deviations with no interpolated year. Remove it"
            )
        if (self.scale == "logit") != (self.between is not None):
            raise ValueError('scale = "logit" and between = [lower, upper] go together')
        if self.after == "hold" and self.bias_correction:
            raise ValueError("a deviation that is held has no bias_correction. Remove one of them")
        if self.age_correlation and (self.form == "uniform" or self.fixed):
            raise ValueError("age_correlation is for normal deviations, of which none is fixed. Remove it")
        if self.size.deviations:
            raise ValueError('the size of deviations cannot have deviations of its own. Use blocks, or by = "year"')
        return self


class ProcessError(Deviations):
    """On the log of the numbers that open each year, at every age but the recruits' unless `ages` says otherwise."""

    form: Literal["independent", "ar1"] = "independent"
    scale: Literal["log"] = "log"
    after: Literal["end"] | None = None
    ages: Span | None = None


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
    """One of `value`, `file`, `prior`, `concentrated` and `same_as` says where the values come from.

    Periods, a trend and deviations then act, in that order. One sex's own table acts on the result, and
    `log_ratio_to` comes last.
    """

    value: Numbers = None
    file: str | None = None
    sheet: str | None = None
    column: str | dict[str, str] | None = None
    multiply: float | None = None
    concentrated: Literal[True] | None = None
    same_as: str | None = None  # the model file puts the parameter of that name in this one's place
    prior: Literal["uniform", "normal", "lognormal", "flattened_normal", "beta", "gamma", "dirichlet"] | None = None
    lower: Numbers = None
    upper: Numbers = None
    mean: Numbers = None
    median: Numbers = None
    sd: Numbers = None
    alpha: Numbers = None
    beta: Numbers = None
    minimum: Numbers = None
    maximum: Numbers = None
    scale: Literal["linear", "log"] | None = None
    start: Numbers = None
    by: Axes = Field(default_factory=list)
    age_groups: AgeGroups = Field(default_factory=list)  # one value for each, and zero at any other age
    blocks: list[int] = Field(default_factory=list)
    fixed: dict[str, float] = Field(default_factory=dict)
    deviations: Deviations | None = None
    trend: Trend | None = None
    periods: "dict[Year, Period]" = Field(default_factory=dict)  # by first year
    male: "OfOneSex | None" = None
    female: "OfOneSex | None" = None
    log_ratio_to: str | None = None
    _base: "Parameter | None" = PrivateAttr(None)

    @property
    def base(self) -> "Parameter | None":
        """The parameter that `log_ratio_to` names."""
        return self._base

    @property
    def of_one_sex(self) -> "OfOneSex | None":
        return self.male or self.female

    @property
    def parts(self) -> "list[Parameter]":
        """Itself, and every other parameter that goes into its value."""
        others = [*self.periods.values(), self.of_one_sex, self.base]
        return [self, *(part for other in others if other for part in other.parts)]

    @property
    def changes_in_time(self) -> bool:
        """Other than by a value for each year."""
        return any(part.blocks or part.periods or part.deviations or part.trend for part in self.parts)

    @property
    def is_set_afresh(self) -> bool:
        """Whether it has a value of its own for each year or span of years."""
        return bool(self.blocks or self.periods or "year" in self.by)

    @property
    def axes(self) -> list[str]:
        """All that it varies by, through its deviations and trend too."""
        axes: list[str] = list(self.by)
        if self.age_groups:
            axes.append("age")
        if self.deviations:
            axes += self.deviations.by or []
        if self.trend:
            axes += self.trend.rate.by
        if self.blocks or self.periods or self.deviations or self.trend:
            axes.append("year")
        if self.of_one_sex:
            axes.append("sex")
        return axes + [axis for part in self.parts[1:] for axis in part.axes]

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
            allowed |= _FURTHER_PRIOR_KEYS.get(self.prior, set())
            given = {key for key in PRIOR_KEYS if getattr(self, key) is not None}
            if not set(needs) <= given <= allowed:
                others = ", ".join(sorted(allowed - set(needs)))
                raise ValueError(f"a {self.prior} prior needs {' and '.join(needs)}, and may have only {others}")
        if len(set(self.by)) < len(self.by) or {"age", "length"} <= set(self.by):
            raise ValueError("by names an axis twice, or both age and length. Keep one")
        if self.age_groups and (self.file or {"age", "length"} & set(self.by)):
            raise ValueError('age_groups takes the place of by = "age", and excludes by = "length" and file')
        if self.blocks and ("year" in self.by or self.file or sorted(set(self.blocks)) != self.blocks):
            raise ValueError('blocks lists the first year of each block, in order, and excludes by = "year" and file')
        return self

    @model_validator(mode="after")
    def _consistent_parts(self) -> Self:
        if self.same_as and (others := self.model_fields_set - {"same_as", "effect", "until"}):
            raise ValueError(f"same_as takes the other parameter as it is. Remove {sorted(others)[0]}")
        if self.male and self.female:
            raise ValueError("give male or female, not both: the other sex has the parameter's own value")
        if self.concentrated and (self.periods or self.of_one_sex or self.log_ratio_to):
            raise ValueError("a concentrated parameter has no periods, male, female or log_ratio_to. Give it a prior")
        self.periods = dict(sorted(self.periods.items(), key=lambda item: int(item[0])))
        for (first, period), following in zip(self.periods.items(), [*list(self.periods)[1:], None], strict=False):
            if period.until is not None and not int(first) <= period.until < int(following or period.until + 1):
                raise ValueError(f"the period from {first} lasts until {period.until}. End it before the next begins")
        return self


class Period(Parameter):
    """The value from its first year to `until`; by default, to the next period or for good.

    A `step` is added to the period before.
    """

    until: int | None = None
    effect: Literal["replace", "add", "log_ratio", "step"] = "replace"

    @model_validator(mode="after")
    def _plain(self) -> Self:
        if len(self.parts) > 1 or self.changes_in_time or "year" in self.by or self.log_ratio_to or self.same_as:
            raise ValueError("a period has a value or a prior of its own, and nothing that changes it further")
        return self


class OfOneSex(Parameter):
    """That sex's value, or how it differs from the other's."""

    effect: Literal["replace", "add", "log_ratio"] = "replace"

    @model_validator(mode="after")
    def _one_sex(self) -> Self:
        if "sex" in self.axes or self.log_ratio_to or self.same_as:
            raise ValueError("this is for one sex, so it has no by, male or female for sex, nor a link to another")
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
OptionalReal = Annotated[Parameter | None, Domain()]
OptionalPositive = Annotated[Parameter | None, Domain(0)]
