"""The model file: every key, and the names that its parameters take."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated, Any, Literal, NamedTuple, Self, Union

from pydantic import BeforeValidator, Field, PrivateAttr, model_validator

from yearclass.components.forms import AnyCurve
from yearclass.components.growth import LengthClasses, VonBertalanffy
from yearclass.components.life_history import Breakpoints, Fecundity, Lorenzen
from yearclass.components.movement import Route
from yearclass.components.parameters import (
    EVERY_AXIS,
    AgeDeviations,
    Concentrable,
    Domain,
    Named,
    OfOneSex,
    Parameter,
    Period,
    ProcessError,
    fixed_at,
)
from yearclass.components.recruitment import RECRUITMENT
from yearclass.components.section import Section, Span, identifier
from yearclass.dynamics.calendar import Calendar
from yearclass.dynamics.catch import EQUATIONS, CatchEquation, Pope
from yearclass.dynamics.gear import Placement
from yearclass.inputs import limits
from yearclass.modelfile.fleet import Fleet
from yearclass.modelfile.links import link

FORMAT = 1
RESERVED_NAMES = ("M", "growth", "weight", "spawning_weight", "maturity", "recruitment", "initial")  # not for fleets
AnyRecruitment: Any = Annotated[Union[RECRUITMENT], Field(discriminator="form")]  # type: ignore[valid-type]  # noqa: UP007


def _numbers_as_text(given: Any) -> Any:
    if not isinstance(given, list):
        return given
    return [str(label) if type(label) is int else label for label in given]


Labels = Annotated[list[str], BeforeValidator(_numbers_as_text)]
_NotNegative = Annotated[float, Field(ge=0)]

_SHORT_NAMES = {
    "recruitment.K": "K",
    "recruitment.R0": "R0",
    "recruitment.h": "h",
    "recruitment.deviations.sd": "sigma_r",
    "initial.depletion": "initial_depletion",
}


class Units(Section):
    """Labels only: nothing is converted. Biomass is numbers times weight."""

    biomass: str = "t"
    numbers: str = "fish"
    length: str = "cm"
    spawning_output: str | None = None  # of SSB and K, where that is not a biomass

    @property
    def ssb(self) -> str:
        return self.spawning_output or self.biomass


class Initial(Section):
    """The first year. With no key, the stock is unfished."""

    depletion: Annotated[Parameter | None, Domain(0, 1, "upper", by=())] = None
    F: Annotated[Parameter | None, Domain(0, closed="lower", by=("area", "sex"))] = None
    first_year_F: bool = False
    numbers: Annotated[Parameter | None, Domain(0, closed="lower", by=("area", "sex", "age"))] = None
    catch_equation: Literal["pope", "baranov"] | None = None
    on_curve: bool = True  # whether a starting F lowers the recruits, along the stock-recruit curve
    first_year_conditions: bool = False  # whether the equilibrium has the first year's deviations in M and the like
    moves_before_ageing: bool = False  # in the equilibrium, though the model's years have moves_after_ageing
    recruitment: Annotated[Parameter | None, Domain(0, by=())] = None  # a factor on the equilibrium's recruits
    recruitment_penalty: float = Field(default=0.0, ge=0)  # the weight with which that is drawn towards one
    deviations: AgeDeviations | None = None

    @model_validator(mode="after")
    def _one_f(self) -> Self:
        if self.F and self.first_year_F:
            raise ValueError("give F or first_year_F, not both")
        if self.numbers and (self.depletion or self.F or self.first_year_F or self.catch_equation):
            raise ValueError("numbers take the place of an equilibrium. Remove depletion, F, first_year_F and the like")
        if not self.on_curve and (self.depletion or self.numbers):
            raise ValueError("on_curve = false sets the recruits of a starting F. Remove it, or depletion and numbers")
        if self.recruitment and (self.depletion or self.numbers):
            raise ValueError("recruitment scales the starting equilibrium. Remove it, or depletion and numbers")
        if self.recruitment_penalty and not self.recruitment:
            raise ValueError("recruitment_penalty acts on the factor called recruitment. Give one")
        return self


_ShareOfMortality = Annotated[Parameter, Domain(0, 1, "both", by=("year", "area", "sex", "age"))]


class SharesBeforeSpawning(Section):
    F: _ShareOfMortality = fixed_at(0)
    M: _ShareOfMortality = fixed_at(0)


class CatchLimit(Section):
    threshold: float | None = Field(default=None, gt=0)
    maximum: float | None = Field(default=None, gt=0, le=10)
    each_fleet: float | None = Field(default=None, gt=0)  # as a rate per year
    added_stock: float = Field(default=0.0, ge=0)  # to that open to a fleet, as its F is solved for
    penalty_sd: float = Field(default=0.02, gt=0)


class ReferencePoints(Section):
    proxy_spr: float | None = Field(default=None, ge=1, lt=100)
    spr: list[Annotated[float, Field(ge=1, lt=100)]] = Field(default_factory=lambda: [40.0])
    years: Span | None = None
    condition_years: Span | None = None
    selectivity_years: Span | None = None
    recruitment_years: Span | None = None  # whose mean recruitment gives K and every other level of biomass
    relative_F: dict[str, _NotNegative | list[_NotNegative]] = Field(default_factory=dict)
    median_curve: bool = False
    rescale_curve: bool = False
    with_regime: bool = True  # whether the curve is times recruitment.regime


class Fitting(Section):
    starts: int = Field(default=12, ge=1, le=10_000)
    chains: int = Field(default=4, ge=1, le=64)
    tune: int = Field(default=300, ge=20, le=1_000_000)
    draws: int = Field(default=1000, ge=10, le=1_000_000)
    target_accept: float = Field(default=0.93, gt=0, lt=1)
    log_sd_terms: bool = True
    composition_offsets: bool = False


class Place(NamedTuple):
    """A parameter, and where it stands in the model file."""

    path: tuple[str, ...]
    parameter: Parameter
    domain: Domain
    concentrable: bool


class Spec(Section):
    format: Literal[1]
    name: str
    description: str = ""
    ages: Span
    plus_group: bool = True
    sexes: Literal[1, 2] = 1
    areas: Labels = Field(default_factory=lambda: ["all"], min_length=1)
    seasons: list[Annotated[float, Field(ge=0.1)]] | None = Field(None, min_length=1, max_length=limits.MAX_SEASONS)
    first_year: int | None = None
    survey_year: bool = False  # whether the model runs into the year after the last catch
    mean_f_ages: Span | None = None  # F is then the mean over these, wherever it is reported or set
    catch_equation: Literal["pope", "baranov"] = "baranov"
    pope_deaths: Literal["pulse", "even"] = "pulse"
    spawning_time: float = Field(default=0.0, ge=0, le=1)
    before_spawning: SharesBeforeSpawning | None = None
    birth_time: float = Field(default=0.0, ge=0, lt=1)  # from which growth and curves of M count the age
    M: Annotated[Parameter, Domain(0, by=EVERY_AXIS)]
    M_curve: Annotated[Breakpoints | Lorenzen, Field(discriminator="form")] | None = None
    growth: VonBertalanffy | None = None
    length_classes: LengthClasses | None = None
    weight: AnyCurve
    spawning_weight: AnyCurve | None = None
    weight_through_key: Literal["never", "catch", "always"] = "never"
    maturity: AnyCurve
    first_mature_age: int | None = Field(default=None, ge=0)
    fecundity: Fecundity | None = None
    recruitment: AnyRecruitment
    process_error: ProcessError | None = None
    movement: dict[str, Route] = Field(default_factory=dict)
    moves_after_ageing: bool = False
    initial: Initial = Field(default_factory=Initial)
    fleets: dict[str, Fleet]
    catch_limit: CatchLimit = Field(default_factory=CatchLimit)
    reference_points: ReferencePoints = Field(default_factory=ReferencePoints)
    fitting: Fitting = Field(default_factory=Fitting)
    units: Units = Field(default_factory=Units)
    missing: list[float | str] = Field(default_factory=list)
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    _places: tuple[Place, ...] = PrivateAttr(())
    _shared: tuple[tuple[str, ...], ...] = PrivateAttr(())  # the places that hold another place's parameter

    @model_validator(mode="after")
    def _name_variables(self) -> Self:
        for path, section, _ in self.sections():
            if isinstance(section, Named):
                section._name = name_at(path)
        return self

    @model_validator(mode="after")
    def _share_selectivity(self) -> Self:
        for fleet in self.fleets.values():
            if fleet.selectivity_of and (owner := self.fleets.get(fleet.selectivity_of)):
                fleet.selectivity = owner.selectivity
        return self

    @model_validator(mode="after")
    def _link(self) -> Self:
        found = list(self.sections())
        self._shared = link(found, [name_at(path) for path, _, _ in found])
        return self

    def sections(self, path: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], Section, Section]]:
        """A shared parameter is listed once, in its own place."""
        return (one for one in super().sections(path) if not any(one[0][: len(at)] == at for at in self._shared))

    def borrowed(self) -> Iterator[Place]:
        """The places that hold another place's parameter."""
        return (place for place in _places_among(super().sections()) if place.path in self._shared)

    @property
    def fisheries(self) -> dict[str, Fleet]:
        return {name: fleet for name, fleet in self.fleets.items() if fleet.is_fishery}

    @property
    def placements(self) -> dict[str, Placement]:
        positions = {name: position for position, name in enumerate(self.fisheries)}
        return {
            name: Placement(fleet.area, fleet.timing, positions.get(name), fleet.is_held)
            for name, fleet in self.fleets.items()
        }

    @property
    def lag(self) -> int:
        return self.ages[0] if self.recruitment.lag is None else self.recruitment.lag

    @property
    def first_age_spawns(self) -> bool:
        """If not, its fish are the young of the same year's spawning."""
        return self.lag > 0 or self.recruitment.settlement_time >= 1

    @property
    def spawns_after_fishing(self) -> bool:
        """Whether a year's catch may lower that year's SSB."""
        return bool(self.spawning_time or self.before_spawning)

    @property
    def has_curve(self) -> bool:
        """Whether recruitment depends on the spawners."""
        return self.recruitment.form != "constant"

    @property
    def splits_catch(self) -> bool:
        """Whether some fishery's catch is reported as landings and discards too."""
        return any(fleet.landings for fleet in self.fleets.values())

    @property
    def has_states(self) -> bool:
        """Whether numbers or F have a free value in each year and age, with which they can follow any datum."""
        rates = (fleet.F_at_age for fleet in self.fleets.values())
        return bool(self.process_error or any(F and F.deviations for F in rates))

    @property
    def calendar(self) -> Calendar:
        months = self.seasons or [12.0]
        return Calendar(tuple(length / sum(months) for length in months))

    @property
    def equation(self) -> CatchEquation:
        usual = EQUATIONS[self.catch_equation]()
        maximum = self.catch_limit.maximum or usual.maximum
        threshold = self.catch_limit.threshold or maximum * usual.threshold / usual.maximum
        if isinstance(usual, Pope):
            return Pope(threshold, maximum, is_seen_evenly=self.pope_deaths == "even")
        return replace(usual, threshold=threshold, maximum=maximum)

    @staticmethod
    def governs_deviations(path: tuple[str, ...]) -> bool:
        """Whether the parameter at this place is their SD or the like."""
        keys = path[2:] if path[0] == "fleets" else path  # a fleet may have any name
        return "deviations" in keys or path[0] == "process_error"

    def places(self) -> tuple[Place, ...]:
        if not self._places:  # every evaluation of the model asks
            self._places = tuple(_places_among(self.sections()))
        return self._places


def name_at(path: tuple[str, ...]) -> str:
    if path[0] == "fleets":
        path = (identifier(path[1]), *path[2:])
    elif path[0] == "movement":
        path = (path[0], identifier(path[1]), *path[2:])
    elif path[:2] == ("recruitment", "split_by_area"):
        path = (*path[:2], identifier(path[2]), *path[3:])
    name = ".".join(path)
    return _SHORT_NAMES.get(name, name)


def _places_among(sections: Iterator[tuple[tuple[str, ...], Section, Section]]) -> Iterator[Place]:
    domains: dict[tuple[str, ...], Domain] = {}
    for path, parameter, owner in sections:
        if not isinstance(parameter, Parameter):
            continue
        fields = type(owner).model_fields
        is_field = path[-1] in fields and getattr(owner, path[-1]) is parameter
        field_path = path if is_field else path[:-1]  # which may hold a table of parameters
        notes = fields[field_path[-1]].metadata
        domain = next((note for note in notes if isinstance(note, Domain)), Domain())
        is_difference = parameter.log_ratio_to is not None
        if isinstance(parameter, Period | OfOneSex):
            domain = domains[field_path[:-1]]
            is_difference = parameter.effect != "replace"
        domains[path] = Domain(by=domain.by) if is_difference else domain
        yield Place(path, parameter, domains[path], Concentrable in notes)
