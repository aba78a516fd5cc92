"""Recruitment: its deviations, and curves with spawning biomass as a share of K and recruits as a share of R0.

`curve(depletion)` gives the recruits. `equilibrium(spr)` gives the depletion at which a stock replaces itself, when
each recruit spawns `spr` times what it would unfished. That is negative or zero where the stock dies out.
"""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from yearclass import arrays as ar
from yearclass.arrays import Array
from yearclass.components.parameters import Deviations, Domain, Parameter
from yearclass.components.section import Range, Section, Span


class BiasRamp(Section):
    """The share of the bias correction that a mode takes: none, rising to `top`, and falling to none again."""

    rise: Range | None = None
    fall: Range | None = None
    top: float = Field(1.0, ge=0)

    def shares(self, years: np.ndarray, moved_back: int = 0) -> np.ndarray:
        """The fall follows the end of the data, where a peel has moved that back."""
        risen = _share_passed(years, self.rise) if self.rise else 1.0
        fallen = _share_passed(years + moved_back, self.fall) if self.fall else 0.0
        return self.top * np.minimum(risen, 1 - fallen) * np.ones(years.shape)


def _share_passed(years: np.ndarray, span: list[float]) -> np.ndarray:
    first, last = span
    return np.clip((years - first) / max(last - first, 1e-9), 0, 1)


class RecruitmentDeviations(Deviations):
    """Their years may begin before the model's, and then act on the first year's numbers."""

    main_years: Span | None = None  # those that sum to zero
    late_penalty: float = Field(0.0, gt=-1)  # a further weight on the deviations after those years
    bias_ramp: BiasRamp | None = None

    @model_validator(mode="after")
    def _of_recruitment(self) -> Self:
        if self.bias_ramp and not self.bias_correction:
            raise ValueError("bias_ramp scales the bias correction. Add bias_correction = true")
        if self.late_penalty and not (self.main_years and self.sd):
            raise ValueError("late_penalty needs an sd, and main_years to say which deviations are late")
        if self.form == "double_ar1" or self.after == "hold":
            raise ValueError('recruitment has neither the form "double_ar1" nor after = "hold"')
        return self


class Recruitment(Section):
    K: Annotated[Parameter | None, Domain(0, by=())] = None
    R0: Annotated[Parameter | None, Domain(0, by=())] = None
    unfished_years: Span | None = None
    lag: int | None = Field(None, ge=0, le=200)
    settlement_time: float = Field(0.0, ge=0, lt=2)  # from one on, in the year after they are spawned
    added_ssb: float = Field(0.0, ge=0)  # to the parents of each year's recruits, though not of an equilibrium's
    recruits_in_equilibrium_ssb: bool = False  # under a lag of zero, which otherwise leaves the first age out
    deviations: RecruitmentDeviations | None = None
    female_share: Annotated[Parameter | None, Domain(0, 1, "upper", by=())] = None
    split: Annotated[Parameter | None, Domain(0, by=("year", "area"))] = None
    split_by_area: Annotated[dict[str, Parameter], Domain(0, by=("year",))] = Field(default_factory=dict)
    regime: Annotated[Parameter | None, Domain(0, by=("year",))] = None  # a factor on the curve

    @classmethod
    def spelled_out(cls, given: Any) -> Any:
        """A scenario that changes the form removes the old form's parameters with `false`."""
        others = {key for form in RECRUITMENT for key in form.model_fields} - cls.model_fields.keys()
        return (
            {k: v for k, v in given.items() if not (k in others and v is False)} if isinstance(given, dict) else given
        )

    @model_validator(mode="after")
    def _one_scale(self) -> Self:
        self.require_one("K", "R0")
        if self.split and self.split_by_area:
            raise ValueError("give split or split_by_area, not both")
        return self

    def shape_parameters(self) -> dict[str, Parameter]:
        keys = (key for key in type(self).model_fields if key not in Recruitment.model_fields and key != "form")
        return {key: getattr(self, key) for key in keys}


class BevertonHolt(Recruitment):
    """Rises to an asymptote."""

    form: Literal["beverton_holt"] = "beverton_holt"
    h: Annotated[Parameter, Domain(0.2, 1, "upper", by=())]

    @staticmethod
    def curve(depletion: Array, h: Array) -> Array:
        return 4 * h * depletion / (1 - h + (5 * h - 1) * depletion + ar.TINY)

    @staticmethod
    def equilibrium(spr: Array, h: Array) -> Array:
        return (4 * h * spr - (1 - h)) / (5 * h - 1)


class FlatTop(Recruitment):
    """Beverton-Holt up to K, and level from there on."""

    form: Literal["flat_top"] = "flat_top"
    h: Annotated[Parameter, Domain(0.2, 1, "upper", by=())]

    @staticmethod
    def curve(depletion: Array, h: Array) -> Array:
        return BevertonHolt.curve(ar.minimum(depletion, 1.0), h)

    @staticmethod
    def equilibrium(spr: Array, h: Array) -> Array:
        return ar.minimum(BevertonHolt.equilibrium(spr, h), spr)


class Ricker(Recruitment):
    """Falls again at high biomass. Its steepness can exceed one."""

    form: Literal["ricker"] = "ricker"
    h: Annotated[Parameter, Domain(0.2, by=())]

    @staticmethod
    def curve(depletion: Array, h: Array) -> Array:
        return depletion * ar.exp(1.25 * ar.log(5 * h) * (1 - depletion))

    @staticmethod
    def equilibrium(spr: Array, h: Array) -> Array:
        return 1 + ar.log(spr + ar.TINY) / (1.25 * ar.log(5 * h))


class Shepherd(Recruitment):
    """alpha B / (beta + B^gamma): Beverton-Holt at gamma = 1, domed above. It needs h <= 5^(gamma - 1)."""

    form: Literal["shepherd"] = "shepherd"
    h: Annotated[Parameter, Domain(0.2, by=())]
    gamma: Annotated[Parameter, Domain(0, by=())]

    @staticmethod
    def curve(depletion: Array, h: Array, gamma: Array) -> Array:
        beta = _shepherd_beta(h, gamma)
        return (1 + beta) * depletion / (beta + (depletion + ar.TINY) ** gamma)

    @staticmethod
    def equilibrium(spr: Array, h: Array, gamma: Array) -> Array:
        beta = _shepherd_beta(h, gamma)
        return ar.maximum((1 + beta) * spr - beta, ar.TINY) ** (1 / gamma)


class Constant(Recruitment):
    """The same at any biomass."""

    form: Literal["constant"] = "constant"

    @staticmethod
    def curve(depletion: Array) -> Array:
        return 0 * depletion + 1

    @staticmethod
    def equilibrium(spr: Array) -> Array:
        return spr


def _shepherd_beta(h: Array, gamma: Array) -> Array:
    return (1 - h * 0.2 ** (gamma - 1)) / (5 * h - 1)


RECRUITMENT = (BevertonHolt, FlatTop, Ricker, Shepherd, Constant)
