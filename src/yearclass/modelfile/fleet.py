"""A fleet or survey in the model file, and the data that it brings."""

from collections.abc import Iterator
from typing import Annotated, Any, NamedTuple, Self, Union

from pydantic import AfterValidator, ConfigDict, Field, model_validator

from yearclass.components.curves import CURVES
from yearclass.components.parameters import Domain, OptionalPositive, Parameter
from yearclass.components.section import Section
from yearclass.observations import KINDS
from yearclass.observations.catch import Catch
from yearclass.observations.settings import Observed

AnyCurve: Any = Annotated[Union[CURVES], Field(discriminator="form")]  # type: ignore[valid-type]  # noqa: UP007


class _Unchecked(NamedTuple):
    """What is written under a kind of data, on its way to that kind's own settings."""

    kind: str
    written: Any


def _checked(given: Any) -> Observed:
    if not isinstance(given, _Unchecked):
        raise ValueError("unknown key")
    return KINDS[given.kind].Settings.model_validate(given.written)


class Fleet(Section):
    """With a catch it is a fishery; without one, a survey. It has a further key for each kind of data in `KINDS`."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, Annotated[Any, AfterValidator(_checked)]]

    selectivity: AnyCurve = None
    selectivity_of: str | None = None  # another fleet, whose curve the model file then puts in `selectivity`
    area: str | None = None
    timing: float | None = Field(None, ge=-1, le=1)
    own_key: bool = False  # whether its key from ages to lengths is taken at its `timing`
    weight: AnyCurve | None = None
    catch: Catch | None = None
    F: Annotated[Parameter | None, Domain(0, closed="lower")] = None
    effort: Annotated[Parameter | None, Domain(0, closed="lower", by=("year", "area"))] = None
    catchability: OptionalPositive = None
    biomass_power: Annotated[Parameter | None, Domain(-1, 1, by=("year", "area"))] = None

    @classmethod
    def known_keys(cls) -> list[str]:
        return list(dict.fromkeys([*cls.model_fields, *KINDS]))

    @classmethod
    def spelled_out(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        kinds = [kind for kind in KINDS if kind not in cls.model_fields and given.get(kind, False) is not False]
        others = {key: value for key, value in given.items() if key not in kinds}
        return others | {kind: _Unchecked(kind, given[kind]) for kind in kinds}

    @property
    def observations(self) -> dict[str, Observed]:
        """The settings of all its data that have a likelihood, by kind."""
        others = dict(self.model_extra or {})
        return {"catch": self.catch, **others} if self.catch and self.catch_is_fitted else others

    @property
    def catch_is_fitted(self) -> bool:
        return bool(self.F or self.effort)

    @property
    def f_follows_catch(self) -> bool:
        """Whether F is free to change between years. If not, the catch tells of the stock, as an index does."""
        F = self.F
        return F is not None and bool(F.deviations or (F.prior and (F.blocks or "year" in F.by)))

    def sections(self, path: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], Section, Section]]:
        """A shared curve is listed once, under the fleet that owns it."""
        shared = "selectivity" if self.selectivity_of else None
        return (found for found in super().sections(path) if found[0][len(path)] != shared)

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
        if self.catch_is_fitted and not self.catch:
            raise ValueError('a fleet with F or effort needs a catch table. Add catch = "catch.csv"')
        if self.catch and not self.catch_is_fitted and (self.catch.sigma or self.catch.additional_sigma):
            raise ValueError("the catch has a sigma, but is taken as exact. Give the fleet an F, or remove the sigma")
        if not self.effort and any(settings.needs_effort for settings in self.observations.values()):
            raise ValueError("an index of catch per effort needs the fleet's effort")
        return self
