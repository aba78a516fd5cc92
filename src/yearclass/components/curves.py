"""Curves over age or length, for selectivity, maturity and weight. A new form is one small class."""

import math
from collections.abc import Iterator
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PrivateAttr, model_validator

from yearclass import arrays as ar
from yearclass.arrays import Array
from yearclass.components.parameters import (
    EVERY_AXIS,
    AgeKey,
    Domain,
    NonNegative,
    OptionalPositive,
    OptionalReal,
    Parameter,
    Positive,
    Real,
)
from yearclass.components.section import Range, Section, Span

_NARROWEST = 1e-6  # a ramp whose ends have crossed is a knife edge


class Decline(Section):
    """Multiplies a curve by exp(slope (x - after)) beyond `after`."""

    after: Real
    slope: Real


class Window(Section):
    """The ages or lengths, ends included, over which a curve is scaled to average one."""

    first: Real
    last: Real


class Dogleg(Section):
    """One sex's curve over the other's. Its log is two straight lines, which meet at `bend`.

    The two sexes' curves are then scaled together, to a maximum of one.
    """

    sex: Literal["male", "female"] = "male"
    bend: Real
    at_first: Real
    at_bend: Real
    at_last: Real

    def applied(self, x: Array, y: Array, value_of: Any) -> Array:
        bend, at_bend = value_of(self.bend), value_of(self.at_bend)
        before = ar.maximum(bend - x, 0.0) / ar.maximum(bend - x.min(), _NARROWEST)
        after = ar.maximum(x - bend, 0.0) / ar.maximum(x.max() - bend, _NARROWEST)
        log_ratio = at_bend + before * (value_of(self.at_first) - at_bend) + after * (value_of(self.at_last) - at_bend)
        y = y * ar.exp(log_ratio * ar.IS_SEX[self.sex])
        return y / (ar.largest(y, ar.SEX, ar.AGE) + ar.TINY)


class Curve(Section):
    """A subclass has a `form`, its parameters, and a static `curve(x, ...)` that takes them by name."""

    on: Literal["age", "length"] = "age"
    within: Range | None = None  # the ages or lengths that have the curve; the others have `outside`
    outside: float = Field(0.0, ge=0)
    decline: Decline | None = None
    normalise: Literal["maximum"] | None = None
    average_over: Window | None = None
    multiplier: Annotated[Parameter | None, Domain(0, closed="lower", by=("year", "area", "sex", "age"))] = None
    dogleg: Dogleg | None = None

    @property
    def original(self) -> "Curve":
        """The curve that gives it its shape: itself, unless it is a mirror."""
        return self

    def evaluate(self, x: Array, value_of: Any) -> Array:
        """The curve at `x`, with its modifiers. `value_of` gives the array of a parameter."""
        y = ar.broadcast(self.shape_at(x, value_of), ar.shape(x))
        if self.within:
            y = ar.where((x >= self.within[0]) & (x <= self.within[1]), y, self.outside)
        if self.decline:
            y = y * ar.exp(value_of(self.decline.slope) * ar.maximum(x - value_of(self.decline.after), 0.0))
        if self.normalise:
            y = y / (ar.largest(y, ar.AGE) + ar.TINY)
        if self.average_over:
            inside = ar.where((x >= value_of(self.average_over.first)) & (x <= value_of(self.average_over.last)), 1, 0)
            y = y * (ar.total(inside, ar.AGE) / (ar.total(y * inside, ar.AGE) + ar.TINY))
        if self.multiplier:
            y = y * value_of(self.multiplier)
        return self.dogleg.applied(x, y, value_of) if self.dogleg else y

    def shape_at(self, x: Array, value_of: Any) -> Array:
        """Before its modifiers."""
        own = {key: getattr(self, key) for key in type(self).model_fields if key not in (*Curve.model_fields, "form")}
        given = {
            key: value_of(one) if isinstance(one, Parameter) else one for key, one in own.items() if one is not None
        }
        return self.curve(x, **given)  # type: ignore[attr-defined]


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


class LogisticStep(Curve):
    """From `before` to `after`, half way at `midpoint`, as for retention or the mortality of discards.

    With a `fall_midpoint`, it falls to zero again.
    """

    form: Literal["logistic_step"] = "logistic_step"
    midpoint: Real
    scale: Real
    before: Annotated[Parameter | None, Domain(0, 1, "both")] = None
    after: Annotated[Parameter | None, Domain(0, 1, "both")] = None
    after_logit: OptionalReal = None
    fall_midpoint: OptionalReal = None
    fall_scale: OptionalReal = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.after and self.after_logit:
            raise ValueError("give after or after_logit, not both")
        if bool(self.fall_midpoint) != bool(self.fall_scale):
            raise ValueError("fall_midpoint and fall_scale go together")
        return self

    @staticmethod
    def curve(
        x: Array,
        midpoint: Array,
        scale: Array,
        before: Array = 0.0,
        after: Array = 1.0,
        after_logit: Array = None,
        fall_midpoint: Array = None,
        fall_scale: Array = None,
    ) -> Array:
        if after_logit is not None:
            after = ar.sigmoid(after_logit)
        y = before + (after - before) * ar.sigmoid((x - midpoint) / (scale + ar.TINY))
        return y if fall_midpoint is None else y * ar.sigmoid((fall_midpoint - x) / (fall_scale + ar.TINY))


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


class RandomWalkByAge(Curve):
    """Its log changes by a step at each age that has one. Its maximum is one, or its geometric mean `scaled_over`."""

    form: Literal["random_walk"] = "random_walk"
    on: Literal["age"] = "age"
    steps: Annotated[dict[AgeKey, Parameter], Domain()]
    scaled_over: Span | None = None

    def shape_at(self, x: Array, value_of: Any) -> Array:
        logs = ar.added([0 * x, *(value_of(step) * (x >= float(age)) for age, step in self.steps.items())])
        if self.scaled_over is None:
            return ar.exp(logs - ar.largest(logs, ar.AGE))
        is_inside = (x >= self.scaled_over[0]) & (x <= self.scaled_over[1])
        return ar.exp(logs - ar.total(logs * is_inside, ar.AGE) / max(is_inside.sum(), 1))


class Rise(Curve):
    """From `first` at the age `start` to `last` at the oldest age, as for the bias or the SD of read ages.

    It levels off at `rate`, and without one is a straight line. Younger fish have zero, or a value in proportion to
    their age in mid-year.
    """

    form: Literal["rise"] = "rise"
    on: Literal["age"] = "age"
    start: NonNegative
    first: Real
    last: Real
    rate: OptionalReal = None
    younger: Literal["zero", "proportional"] = "zero"

    @staticmethod
    def curve(x: Array, start: Array, first: Array, last: Array, rate: Array = None, younger: str = "zero") -> Array:
        share = (x - start) / (x.max() - start)
        if rate is not None:
            rate = rate + ar.TINY  # so that a rate of zero gives the straight line
            share = ar.expm1(-rate * (x - start)) / ar.expm1(-rate * (x.max() - start))
        of_younger = first * (x + 0.5) / (start + 0.5) if younger == "proportional" else 0.0
        return ar.where(x >= start, first + (last - first) * share, of_younger)


class Mirror(Curve):
    """Another curve of the model, named as in "trawl.selectivity". It may add modifiers of its own."""

    form: Literal["mirror"] = "mirror"
    of: str
    _mirrored: Curve | None = PrivateAttr(None)

    @property
    def mirrored(self) -> Curve:
        assert self._mirrored is not None
        return self._mirrored

    @property
    def original(self) -> Curve:
        return self.mirrored.original

    def shape_at(self, x: Array, value_of: Any) -> Array:
        return self.mirrored.evaluate(x, value_of)

    def parameters(self) -> Iterator[Parameter]:
        yield from super().parameters()
        yield from self.mirrored.parameters()


class ShapeOfF(Curve):
    """The selectivity that an F at age implies. No model file names this form."""

    F: Parameter

    @staticmethod
    def curve(x: Array, F: Array) -> Array:
        return F / (ar.largest(F, ar.AGE) + ar.TINY)


class EveryAge(Curve):
    """One throughout. No model file names this form."""

    @staticmethod
    def curve(x: Array) -> Array:
        return 0 * x + 1
