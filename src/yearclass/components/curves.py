"""Curves over age or length, for selectivity, maturity and weight. A new form is one small class."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import model_validator

from yearclass import arrays as ar
from yearclass.arrays import Array
from yearclass.components.parameters import (
    EVERY_AXIS,
    Domain,
    NonNegative,
    OptionalPositive,
    Parameter,
    Positive,
    Real,
    Share,
    fixed_at,
)
from yearclass.components.section import Section

_NARROWEST = 1e-6  # a ramp whose ends have crossed is a knife edge


class Decline(Section):
    """Multiplies a curve by exp(slope (x - after)) beyond `after`."""

    after: Real
    slope: Real


class Window(Section):
    """The ages or lengths, ends included, over which a curve is scaled to average one."""

    first: Real
    last: Real


class Curve(Section):
    """A subclass has a `form`, its parameters, and a static `curve(x, ...)` that takes them by name."""

    on: Literal["age", "length"] = "age"
    decline: Decline | None = None
    normalise: Literal["maximum"] | None = None
    average_over: Window | None = None
    multiplier: Annotated[Parameter | None, Domain(0, closed="lower", by=("year", "area", "sex", "age"))] = None

    def evaluate(self, x: Array, value_of: Any) -> Array:
        """The curve at `x`, with its modifiers. `value_of` gives the array of a parameter."""
        own = (key for key in type(self).model_fields if key not in Curve.model_fields and key != "form")
        y = self.curve(x, **{key: value_of(getattr(self, key)) for key in own if getattr(self, key)})  # type: ignore[attr-defined]
        y = ar.broadcast(y, ar.shape(x))
        if self.decline:
            y = y * ar.exp(value_of(self.decline.slope) * ar.maximum(x - value_of(self.decline.after), 0.0))
        if self.normalise:
            y = y / (ar.largest(y, ar.AGE) + ar.TINY)
        if self.average_over:
            inside = ar.where((x >= value_of(self.average_over.first)) & (x <= value_of(self.average_over.last)), 1, 0)
            y = y * (ar.total(inside, ar.AGE) / (ar.total(y * inside, ar.AGE) + ar.TINY))
        return y * value_of(self.multiplier) if self.multiplier else y


class Ramp(Curve):
    """Zero up to `start`, one from `full`, a straight line between."""

    form: Literal["ramp"] = "ramp"
    start: Real
    full: Real

    @staticmethod
    def curve(x: Array, start: Array, full: Array) -> Array:
        return ar.minimum(ar.maximum((x - start) / ar.maximum(full - start, _NARROWEST), 0.0), 1.0)


class Logistic(Curve):
    """One half at `midpoint`. Its steepness is `width` (from 50% to 95%), `slope`, or `scale` (1 / slope)."""

    form: Literal["logistic"] = "logistic"
    midpoint: Real
    width: OptionalPositive = None
    slope: OptionalPositive = None
    scale: OptionalPositive = None

    @model_validator(mode="after")
    def _one_steepness(self) -> Self:
        self.require_one("width", "slope", "scale")
        return self

    @staticmethod
    def curve(x: Array, midpoint: Array, width: Array = None, slope: Array = None, scale: Array = None) -> Array:
        if slope is None:
            slope = 1 / scale if width is None else math.log(19) / width
        return ar.sigmoid((x - midpoint) * slope)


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


class DoubleLogistic(Curve):
    """A dome: a logistic that rises through `midpoint`, times one that falls through `fall_midpoint`."""

    form: Literal["double_logistic"] = "double_logistic"
    midpoint: Real
    scale: Positive
    fall_midpoint: Real
    fall_scale: Positive

    @staticmethod
    def curve(x: Array, midpoint: Array, scale: Array, fall_midpoint: Array, fall_scale: Array) -> Array:
        return ar.sigmoid((x - midpoint) / scale) * ar.sigmoid((fall_midpoint - x) / fall_scale)


class Gamma(Curve):
    """Proportional to x^(shape - 1) exp(-x / scale), and one at its peak."""

    form: Literal["gamma"] = "gamma"
    shape: Annotated[Parameter, Domain(1)]
    scale: Positive

    @staticmethod
    def curve(x: Array, shape: Array, scale: Array) -> Array:
        relative = (x + ar.TINY) / ((shape - 1) * scale)
        return ar.exp((shape - 1) * (ar.log(relative) + 1 - relative))


class Power(Curve):
    """a x^b, as for weight at length."""

    form: Literal["power"] = "power"
    on: Literal["age", "length"] = "length"
    a: Positive
    b: Positive

    @staticmethod
    def curve(x: Array, a: Array, b: Array) -> Array:
        return a * ar.exp(b * ar.log(x + ar.TINY))


class Tabulated(Curve):
    """One value for each age or length: listed, read from a file, or free."""

    form: Literal["table"] = "table"
    values: Annotated[Parameter, Domain(0, closed="lower", by=EVERY_AXIS)]

    @classmethod
    def spelled_out(cls, given: Any) -> Any:
        if isinstance(given, dict) and isinstance(given.get("values"), list):
            return given | {"values": {"value": given["values"], "by": given.get("on", "age")}}
        return given

    @staticmethod
    def curve(x: Array, values: Array) -> Array:
        return values


CURVES = (Ramp, Logistic, DoubleNormal, DoubleLogistic, Gamma, Power, Tabulated)
