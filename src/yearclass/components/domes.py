"""Curves that rise and fall again."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from yearclass import arrays as ar
from yearclass.arrays import TINY, Array
from yearclass.components.curves import Curve
from yearclass.components.parameters import (
    Domain,
    NonNegative,
    OptionalPositive,
    OptionalReal,
    Parameter,
    Positive,
    Real,
    Share,
    fixed_at,
)


class DoubleNormal(Curve):
    """A dome: half a normal up to `peak`, flat for `plateau`, then half another that falls towards `floor`."""

    form: Literal["double_normal"] = "double_normal"
    peak: Real
    rise_sd: Positive
    fall_sd: Positive
    plateau: NonNegative = fixed_at(0)
    floor: Share = fixed_at(0)

    @staticmethod
    def curve(x: Array, peak: Array, rise_sd: Array, fall_sd: Array, plateau: Array = 0, floor: Array = 0) -> Array:
        before = ar.maximum(peak - x, 0.0) / rise_sd
        after = ar.maximum(x - peak - plateau, 0.0) / fall_sd
        return ar.exp(-(before**2) / 2) * (floor + (1 - floor) * ar.exp(-(after**2) / 2))


class SmoothDoubleNormal(Curve):
    """A double normal whose limbs and plateau are joined smoothly (Methot and Wetzel 2013).

    The plateau runs from `peak` for `least_plateau`, and then for a share of the way to `last`. Each limb is
    exp(-distance^2 / width), and may be stretched to meet a level at its end. Below `first` the curve falls with the
    square of x, and above `last` it stays level.
    """

    form: Literal["smooth_double_normal"] = "smooth_double_normal"
    peak: Real
    plateau_logit: Real
    log_rise_width: Real
    log_fall_width: Real
    first_logit: OptionalReal = None
    last_logit: OptionalReal = None
    height: Annotated[Parameter | None, Domain(0, closed="lower")] = None
    first: float | None = None
    last: float | None = None
    least_plateau: float = Field(1.0, ge=0)
    last_level: Literal["relative", "absolute"] = "relative"  # to the height
    last_level_at: float | None = None

    @staticmethod
    def curve(
        x: Array,
        peak: Array,
        plateau_logit: Array,
        log_rise_width: Array,
        log_fall_width: Array,
        first_logit: Array = None,
        last_logit: Array = None,
        height: Array = 1.0,
        first: float | None = None,
        last: float | None = None,
        least_plateau: float = 1.0,
        last_level: str = "relative",
        last_level_at: float | None = None,
    ) -> Array:
        first = x.min() if first is None else first
        last = x.max() if last is None else last
        held = np.clip(x, first, last)
        plateau_end = peak + least_plateau + (0.99 * last - peak - least_plateau) * ar.sigmoid(plateau_logit)
        first_level = None if first_logit is None else ar.sigmoid(first_logit)
        end_level = None if last_logit is None else ar.sigmoid(last_logit) * (height if last_level == "relative" else 1)
        rise = _limb(held - peak, log_rise_width, height, first - peak, first_level)
        fall = _limb(held - plateau_end, log_fall_width, height, (last_level_at or last) - plateau_end, end_level)
        past_peak, past_plateau = _passed(held - peak), _passed(held - plateau_end)
        y = rise * (1 - past_peak) + past_peak * (height * (1 - past_plateau) + fall * past_plateau)
        return y * (np.minimum(x, first) / first) ** 2 if first > x.min() else y


class DoubleLogistic(Curve):
    """A dome: a logistic that rises through `midpoint`, times one that falls through `fall_midpoint`.

    Each steepness is a scale or a slope. `fall_after` gives the second midpoint as its distance from the first.
    """

    form: Literal["double_logistic"] = "double_logistic"
    midpoint: Real
    scale: OptionalPositive = None
    slope: OptionalReal = None
    fall_midpoint: OptionalReal = None
    fall_after: OptionalReal = None
    fall_scale: OptionalPositive = None
    fall_slope: OptionalReal = None

    @model_validator(mode="after")
    def _one_of_each(self) -> Self:
        self.require_one("scale", "slope")
        self.require_one("fall_midpoint", "fall_after")
        self.require_one("fall_scale", "fall_slope")
        return self

    @staticmethod
    def curve(
        x: Array,
        midpoint: Array,
        scale: Array = None,
        fall_midpoint: Array = None,
        fall_scale: Array = None,
        slope: Array = None,
        fall_after: Array = None,
        fall_slope: Array = None,
    ) -> Array:
        past = x - midpoint
        to_fall = fall_midpoint - x if fall_after is None else fall_after - past
        rise = past / scale if slope is None else past * slope
        fall = to_fall / fall_scale if fall_slope is None else to_fall * fall_slope
        return ar.sigmoid(rise) * ar.sigmoid(fall)


def _limb(distance: Array, log_width: Array, height: Array, to_end: Array, end_level: Array) -> Array:
    precision = ar.exp(-log_width)
    if end_level is None:
        return height * ar.exp(-(distance**2) * precision)
    share_of_drop = ar.expm1(-(distance**2) * precision) / (ar.expm1(-(to_end**2) * precision) - TINY**3)
    return height + (end_level - height) * share_of_drop


def _passed(distance: Array) -> Array:
    """A smooth step from zero to one."""
    return ar.sigmoid(20 * distance / (1 + abs(distance)))
