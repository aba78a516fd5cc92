"""A fleet or survey in the model file, and the data that it brings."""

from collections.abc import Iterator, Sequence
from typing import Annotated, Any, NamedTuple, Self

import numpy as np
from pydantic import AfterValidator, ConfigDict, Field, model_validator

from yearclass.components.curves import Curve, EveryAge, ShapeOfF
from yearclass.components.forms import AnyCurve
from yearclass.components.parameters import Domain, Parameter
from yearclass.components.section import Section, Span
from yearclass.observations import KINDS, is_source_key, kind_of
from yearclass.observations.at_age import CatchAtAge
from yearclass.observations.catch import Catch
from yearclass.observations.settings import Observed

_OF_FISHING = ("year", "season", "area", "sex")


class _Unchecked(NamedTuple):
    """What is written under a kind of data, on its way to that kind's own settings."""

    key: str
    written: Any


def _checked(given: Any) -> Observed:
    if not isinstance(given, _Unchecked):
        raise ValueError("unknown key")
    return kind_of(given.key).Settings.model_validate(given.written)


class Bycatch(Section):
    """All that the fleet catches is thrown back. After the data, its F is the mean of some `years`, or else `F`."""

    years: Span | None = None  # by default, those of the reference points
    F: float | None = Field(None, ge=0)
    scales: bool = False  # whether its F rises and falls with that of the other fleets instead
    in_yield: bool = True  # whether the fish that it kills are part of MSY

    @classmethod
    def spelled_out(cls, given: Any) -> Any:
        return {} if given is True else given

    @model_validator(mode="after")
    def _one_future(self) -> Self:
        if sum([self.years is not None, self.F is not None, self.scales]) > 1:
            raise ValueError("give one of years, F and scales")
        return self


class Landings(Section):
    """How a catch that holds its discards is split for the report. They all die, so the fit does not depend on it."""

    fraction: AnyCurve  # of the fish caught
    weight: AnyCurve | None = None  # of a landed fish; by default, that of the catch
    discard_weight: AnyCurve | None = None  # likewise, of a discarded one


class Fleet(Section):
    """With a catch or bycatch it is a fishery; without, a survey. It has a key for each kind of data in `KINDS`."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, Annotated[Any, AfterValidator(_checked)]]

    selectivity: AnyCurve = None
    selectivity_of: str | None = None  # another fleet, whose curve the model file then puts in `selectivity`
    age_selectivity: AnyCurve | None = None  # multiplies `selectivity`
    retention: AnyCurve | None = None
    discard_mortality: AnyCurve | None = None  # by default, all discards die
    area: str | None = None
    timing: float | None = Field(None, ge=-1, le=1)
    own_key: bool = False  # whether its key from ages to lengths is taken at its `timing`
    weight: AnyCurve | None = None
    catch: Catch | None = None
    landings: Landings | None = None
    bycatch: Bycatch | None = None
    F: Annotated[Parameter | None, Domain(0, closed="lower", by=_OF_FISHING)] = None
    F_at_age: Annotated[Parameter | None, Domain(0, closed="lower", by=(*_OF_FISHING, "age"))] = None
    initial_F: Annotated[Parameter | None, Domain(0, closed="lower", by=("season", "area", "sex"))] = None
    effort: Annotated[Parameter | None, Domain(0, closed="lower", by=("year", "season", "area"))] = None
    catchability: Annotated[Parameter | None, Domain(0, by=_OF_FISHING)] = None
    biomass_power: Annotated[Parameter | None, Domain(-1, 1, by=("year", "area"))] = None

    @classmethod
    def known_keys(cls) -> list[str]:
        return list(dict.fromkeys([*cls.model_fields, *KINDS]))

    @classmethod
    def spelled_out(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        sources = [key for key in given if is_source_key(key) and key not in cls.model_fields]
        sources.sort(key=lambda key: list(KINDS).index(kind_of(key).kind))
        others = {key: value for key, value in given.items() if key not in sources}
        return others | {key: _Unchecked(key, given[key]) for key in sources if given[key] is not False}

    @classmethod
    def knows(cls, key: str) -> bool:
        return key in cls.model_fields or is_source_key(key)

    @property
    def observations(self) -> dict[str, Observed]:
        """The settings of all its data that have a likelihood, by key."""
        others = dict(self.model_extra or {})
        return {"catch": self.catch, **others} if self.catch and self.catch_is_fitted else others

    @property
    def catch_table(self) -> Catch | CatchAtAge | None:
        """What says when it fished, and how much it caught."""
        return self.catch or (self.model_extra or {}).get("catch_at_age")

    @property
    def has_catch_only_at_age(self) -> bool:
        return isinstance(self.catch_table, CatchAtAge)

    @property
    def is_fishery(self) -> bool:
        return bool(self.catch_table or self.bycatch)

    @property
    def is_held(self) -> bool:
        """Whether it takes bycatch, at an F that no policy changes."""
        return bool(self.bycatch and not self.bycatch.scales)

    @property
    def throws_back(self) -> bool:
        return bool(self.retention or self.bycatch)

    def works_in(self, areas: Sequence[str]) -> np.ndarray:
        """One for each of the model's areas that it works in, and zero for any other."""
        return np.reshape([float(self.area in (None, area)) for area in areas], (1, 1, -1, 1, 1))

    @property
    def gear_curves(self) -> list[Curve]:
        """Those that decide which fish it catches, keeps and kills."""
        curves = (self.selectivity, self.age_selectivity, self.retention, self.discard_mortality)
        return [curve for curve in curves if curve]

    @property
    def landings_curves(self) -> list[Curve]:
        return [curve for _, curve in self.landings or () if curve]

    @property
    def measures_lengths(self) -> bool:
        return any(kind_of(key).by_length for key in self.observations)

    @property
    def weighs_fish(self) -> bool:
        return any(settings.needs_weights for settings in self.observations.values())

    @property
    def counts_numbers(self) -> bool:
        return self.catch is not None and self.catch.unit == "numbers"

    @property
    def catch_is_fitted(self) -> bool:
        return bool(self.F or self.F_at_age or self.effort)

    @property
    def f_follows_catch(self) -> bool:
        """Whether F is free to change between years. If not, the catch tells of the stock, as an index does."""
        F = self.F or self.F_at_age
        return F is not None and bool(F.deviations or (F.prior and F.is_set_afresh))

    def sections(self, path: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], Section, Section]]:
        """A shared curve is listed once, under the fleet that owns it."""
        shared = "selectivity" if self.selectivity_of or self.F_at_age else None
        return (found for found in super().sections(path) if found[0][len(path)] != shared)

    @model_validator(mode="after")
    def _implied_selectivity(self) -> Self:
        if self.F_at_age:
            if self.selectivity or self.selectivity_of or self.age_selectivity or self.F or self.effort:
                raise ValueError("F_at_age takes the place of F, effort and selectivity. Remove those")
            if self.F_at_age.same_as:
                raise ValueError("F_at_age is the fleet's own. To share its shape, use selectivity_of")
            self.selectivity = ShapeOfF.model_construct(F=self.F_at_age)
        elif self.observations.keys() == {"index_at_age"} and not (self.selectivity or self.selectivity_of):
            self.selectivity = EveryAge.model_construct()  # its q at age does the selecting
        return self

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not (self.selectivity or self.selectivity_of):
            raise ValueError('it has no selectivity. Give one, as in selectivity = { form = "logistic", ... }')
        if self.selectivity and self.selectivity_of:
            raise ValueError("give selectivity or selectivity_of, not both")
        if bool(self.effort) != bool(self.catchability) or (self.biomass_power and not self.effort):
            raise ValueError("effort and catchability go together, and biomass_power needs both")
        if self.own_key and self.timing is None:
            raise ValueError("own_key takes the key at the fleet's timing, and it has none. Give one")
        if self.F and self.effort:
            raise ValueError("give F, or effort and catchability, not both")
        if self.catch_is_fitted and not self.is_fishery:
            raise ValueError('a fleet with F or effort needs a catch table. Add catch = "catch.csv"')
        if (
            self.catch
            and not self.catch_is_fitted
            and (self.catch.sigma or self.catch.additional_sigma or self.catch.extra_sd)
        ):
            raise ValueError("the catch has a sigma, but is taken as exact. Give the fleet an F, or remove the sigma")
        if not self.effort and any(settings.needs_effort for settings in self.observations.values()):
            raise ValueError("an index of catch per effort needs the fleet's effort")
        return self

    @model_validator(mode="after")
    def _needs_met(self) -> Self:
        if self.age_selectivity and self.age_selectivity.on != "age":
            raise ValueError('age_selectivity is on age. Put a curve on "length" under selectivity')
        if self.discard_mortality and not self.throws_back:
            raise ValueError("discard_mortality needs a retention, which says what is discarded")
        if self.initial_F and not self.is_fishery:
            raise ValueError('a fleet with initial_F needs a catch table. Add catch = "catch.csv"')
        if self.has_catch_only_at_age and not (self.F or self.F_at_age):
            raise ValueError("a fleet with catch_at_age needs F_at_age, or an F and a selectivity, or a catch table")
        if self.landings and (self.throws_back or not self.catch_table):
            raise ValueError("landings splits a catch that holds its discards. Give one, with no retention or bycatch")
        if self.effort and self.counts_numbers:
            raise ValueError("a fleet with effort has its catch in weight. Give it an F, or convert the catch")
        for key, settings in self.observations.items():
            has = {"catch": self.catch_table}
            lacking = [need for need in settings.fleet_needs if not has.get(need, getattr(self, need))]
            if lacking and not (self.bycatch and set(lacking) <= {"catch", "retention"}):
                raise ValueError(f"for its {key}, the fleet needs the key {lacking[0]}. Add it")
        return self

    @model_validator(mode="after")
    def _keeps_nothing(self) -> Self:
        if not self.bycatch:
            return self
        if self.catch_table or self.retention or self.biomass_power:
            raise ValueError("a bycatch fleet keeps nothing. Remove its catch, retention and biomass_power")
        if not self.catch_is_fitted:
            raise ValueError("a bycatch fleet needs an F, or effort and catchability")
        for key, settings in self.observations.items():
            if settings.is_of_kept_fish:
                raise ValueError(
                    f'its {key} would be of the fish that it keeps, and it keeps none. Give samples of = "all", '
                    "and put an index of abundance under a fleet of its own"
                )
        return self
