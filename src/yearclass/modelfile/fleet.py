"""A fleet or survey in the model file, and the data that it brings."""

from collections.abc import Iterator
from typing import Annotated, Any, Literal, Self, Union

from pydantic import Field, model_validator

from yearclass.components.curves import CURVES
from yearclass.components.likelihoods import LIKELIHOODS
from yearclass.components.parameters import Domain, OptionalPositive, Parameter, fixed_at
from yearclass.components.section import Section

AnyCurve: Any = Annotated[Union[CURVES], Field(discriminator="form")]  # type: ignore[valid-type]  # noqa: UP007
ByArea = Annotated[Parameter | None, Domain(0, by=("year", "area"))]


class Concentrable:
    """Marks a parameter that may be written as "concentrated"."""


class DataFile(Section):
    file: str
    sheet: str | None = None

    @classmethod
    def spelled_out(cls, given: Any) -> Any:
        return {"file": given} if isinstance(given, str) else given


class Observed(DataFile):
    weight: float = Field(1.0, gt=0)


class Lognormal(Observed):
    """The SD on the log scale is `sigma`, or the file's CV, or the CV with `additional_sigma` added in quadrature."""

    sigma: Annotated[ByArea, Concentrable] = None
    additional_sigma: ByArea = None
    cv_scale: Literal["log_sd", "natural"] = "log_sd"

    @model_validator(mode="after")
    def _one_variance(self) -> Self:
        if self.sigma and self.additional_sigma:
            raise ValueError("give sigma, which replaces the file's CVs, or additional_sigma, which adds to them")
        return self


class Catch(Lognormal):
    reported: ByArea = None


class Index(Lognormal):
    q: Annotated[Parameter, Domain(0, by=("year", "area")), Concentrable] = fixed_at("concentrated")
    measure: Literal["biomass", "numbers", "catch_per_effort"] = "biomass"


class Sampled(Observed):
    sample_size: Annotated[float, Field(gt=0)] | None = None
    sample_sizes: DataFile | None = None


class Composition(Sampled):
    likelihood: Literal[tuple(LIKELIHOODS)] = "multinomial"  # type: ignore[valid-type]
    sigma: Annotated[ByArea, Concentrable] = None
    theta: ByArea = None
    sexes: Literal["separate", "joint"] = "separate"
    minus: float | None = None
    plus: float | None = None
    floor: float = Field(1e-12, gt=0, lt=0.1)

    @model_validator(mode="after")
    def _own_parameter(self) -> Self:
        own = LIKELIHOODS[self.likelihood].parameter
        if own == "sigma" and not self.sigma:
            self.sigma = Parameter(concentrated=True)
        for key in ("sigma", "theta"):
            if (getattr(self, key) is not None) != (key == own):
                raise ValueError(f"the {self.likelihood} likelihood {'needs' if key == own else 'has no'} {key}")
        if self.minus is not None and self.plus is not None and self.minus >= self.plus:
            raise ValueError("minus must be below plus")
        return self


class Lengths(Composition):
    labels: Literal["centre", "lower", "upper"]
    bin_width: float | None = Field(None, gt=0)
    uneven_bins: bool = False


class Ages(Composition):
    ageing_error: DataFile | None = None


class SexRatio(Sampled):
    likelihood: Literal["binomial", "normal", "lognormal"] = "binomial"
    of: Literal["catch", "vulnerable"] = "catch"


class Fleet(Section):
    """With a catch it is a fishery; without one, a survey."""

    selectivity: AnyCurve = None
    selectivity_of: str | None = None  # another fleet, whose curve the model file then puts in `selectivity`
    area: str | None = None
    timing: float | None = Field(None, ge=0, le=1)
    weight: AnyCurve | None = None
    catch: Catch | None = None
    F: Annotated[Parameter | None, Domain(0, closed="lower")] = None
    effort: Annotated[Parameter | None, Domain(0, closed="lower", by=("year", "area"))] = None
    catchability: OptionalPositive = None
    biomass_power: Annotated[Parameter | None, Domain(-1, 1, by=("year", "area"))] = None
    index: Index | None = None
    lengths: Lengths | None = None
    ages: Ages | None = None
    sex_ratio: SexRatio | None = None

    @property
    def catch_is_fitted(self) -> bool:
        return bool(self.F or self.effort)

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
        if self.F and self.effort:
            raise ValueError("give F, or effort and catchability, not both")
        if self.catch_is_fitted and not self.catch:
            raise ValueError('a fleet with F or effort needs a catch table. Add catch = "catch.csv"')
        if self.catch and not self.catch_is_fitted and (self.catch.sigma or self.catch.additional_sigma):
            raise ValueError("the catch has a sigma, but is taken as exact. Give the fleet an F, or remove the sigma")
        if self.index and self.index.measure == "catch_per_effort" and not self.effort:
            raise ValueError("an index of catch per effort needs the fleet's effort")
        return self
