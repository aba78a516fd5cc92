"""Mean length at age, its spread, and the key from ages to length classes."""

import math
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from yearclass import arrays as ar
from yearclass.arrays import AGE, Array
from yearclass.components.parameters import NonNegative, OptionalPositive, OptionalReal, Parameter, Positive, fixed_at
from yearclass.components.section import Section

_ROUNDING = 1e-9  # of an age that is counted from a birth_time such as 1 / 6
_SHORTEST = 1e-6  # the curve is negative before t0, where a power of length has no meaning


class PlusGroup(Section):
    """The plus group's length is a mean over older ages, whose numbers fall at the rate `decay`.

    They grow along the curve for twice the oldest age, or in a straight line to linf for once that age.
    """

    decay: float = Field(gt=0)
    growth: Literal["curve", "linear"] = "curve"

    def share_of_growth_left(self, k: Array, oldest: int) -> Array:
        """How far that mean lies along the way from the curve's length to linf."""
        years = np.arange((2 if self.growth == "curve" else 1) * oldest + 1).reshape(1, 1, 1, 1, -1)
        numbers = np.exp(-self.decay * years)
        grown = -ar.expm1(-k * years) if self.growth == "curve" else years / oldest
        return ar.total(grown * numbers, AGE) / numbers.sum()


class VonBertalanffy(Section):
    """In the Richards form, length to the power `shape` follows the same curve.

    It is anchored by `t0` or `l1`, and by `linf` or `l2`. The SD of length is spread x mean^spread_power + added_sd.
    """

    form: Literal["von_bertalanffy", "richards"] = "von_bertalanffy"
    linf: OptionalPositive = None
    k: Positive
    t0: Parameter | None = None
    l1: OptionalPositive = None
    l1_age: float | None = None  # by default, the model's first age
    l2: OptionalPositive = None
    l2_age: float | None = None
    shape: OptionalReal = None
    l0: float | None = Field(None, ge=0)  # from this length at age zero, fish grow in a straight line to l1
    plus_group: PlusGroup | None = None
    spread: OptionalPositive = None
    spread_old: OptionalPositive = None  # from l2_age or the oldest age on; `spread` is then that up to l1_age
    spread_by: Literal["length", "age"] = "length"
    spread_power: NonNegative = fixed_at(1)
    added_sd: float = Field(0.0, ge=0)
    distribution: Literal["normal", "lognormal"] = "normal"

    @model_validator(mode="after")
    def _anchors(self) -> Self:
        self.require_one("t0", "l1")
        self.require_one("linf", "l2")
        if (self.form == "richards") != (self.shape is not None):
            raise ValueError('form = "richards" and shape go together')
        if (self.l2 is None) != (self.l2_age is None):
            raise ValueError("l2 and l2_age go together")
        needing_l1 = ("l1_age", "l2", "shape", "l0", "spread_old")
        if self.t0 and (stray := [key for key in needing_l1 if getattr(self, key) is not None]):
            raise ValueError(f"{stray[0]} needs l1 in place of t0")
        if self.spread_old and not self.spread:
            raise ValueError("spread_old needs spread, which is that of the young")
        return self

    @staticmethod
    def curve(age: Array, linf: Array, k: Array, t0: Array, length: Array = 0.0) -> Array:
        """Mean length, on the curve that passes through `length` at age `t0`."""
        return ar.maximum(linf - (linf - length) * ar.exp(-k * (age - t0)), _SHORTEST)

    def young_age(self, first_age: float) -> float:
        return first_age if self.l1_age is None else self.l1_age

    def asymptote(self, ages: np.ndarray, value_of: Any) -> Array:
        if self.linf:
            return value_of(self.linf)
        assert self.l2_age is not None
        young, old = self._raised(value_of(self.l1), value_of), self._raised(value_of(self.l2), value_of)
        years = self.l2_age - self.young_age(ages.min())
        return self._lowered(young - (old - young) / ar.expm1(-value_of(self.k) * years), value_of)

    def mean_length(self, ages: np.ndarray, time: Array, value_of: Any) -> Array:
        """Of the model's `ages`, this fraction of a year after their birthday."""
        length = self._on_curve(ages + time, ages, value_of)
        if self.plus_group:
            linf, k = self.asymptote(ages, value_of), value_of(self.k)
            oldest = self._on_curve(ages.max(), ages, value_of)
            mean = oldest + (linf - oldest) * self.plus_group.share_of_growth_left(k, int(ages.max()))
            later = self.curve(time, self._raised(linf, value_of), k, 0.0, self._raised(mean, value_of))
            length = ar.where(ages == ages.max(), self._lowered(later, value_of), length)
        young_age = self.young_age(ages.min())
        if self.l0 is None or young_age <= 0:
            return length
        straight = self.l0 + (value_of(self.l1) - self.l0) * (ages + time) / young_age
        return ar.where(ages + time < young_age, ar.maximum(straight, _SHORTEST), length)

    def sd(self, ages: np.ndarray, time: Array, mean: Array, value_of: Any) -> Array:
        """Of length, or of its log if that is lognormal."""
        spread = value_of(self.spread)
        if self.spread_old:
            spread = spread + (value_of(self.spread_old) - spread) * self._oldness(ages, time, mean, value_of)
        sd = spread * mean ** value_of(self.spread_power)
        return sd + self.added_sd if self.added_sd else sd

    def scores(self, lengths: np.ndarray, mean: Array, sd: Array) -> Array:
        """Where the `lengths` lie in each age's distribution, in SDs, along a new last axis."""
        mean, sd = mean[..., None], sd[..., None]
        if self.distribution == "normal":
            return (lengths - mean) / sd
        return (np.log(np.maximum(lengths, _SHORTEST)) - ar.log(mean) + sd**2 / 2) / sd

    def length_at(self, score: float, mean: np.ndarray, sd: np.ndarray) -> np.ndarray:
        """The reverse of `scores`."""
        return mean + score * sd if self.distribution == "normal" else mean * np.exp(score * sd - sd**2 / 2)

    def _on_curve(self, age: Array, ages: np.ndarray, value_of: Any) -> Array:
        linf, k = self._raised(self.asymptote(ages, value_of), value_of), value_of(self.k)
        if self.t0:
            return self.curve(age, linf, k, value_of(self.t0))
        young_age = self.young_age(ages.min())
        if self.l0 is not None:
            age = np.maximum(age, young_age)  # the curve is not used there, and may have no value
        return self._lowered(self.curve(age, linf, k, young_age, self._raised(value_of(self.l1), value_of)), value_of)

    def _oldness(self, ages: np.ndarray, time: Array, mean: Array, value_of: Any) -> Array:
        """From zero for the young to one for the old."""
        age, young_age = ages + time, self.young_age(ages.min())
        old_age = min(self.l2_age or math.inf, ages.max())
        if self.spread_by == "age":
            between = (age - young_age) / (old_age - young_age)
        else:
            between = (mean - value_of(self.l1)) / (value_of(self.l2 or self.linf) - value_of(self.l1))
        return ar.where(age < young_age - _ROUNDING, 0.0, ar.where(age >= old_age - _ROUNDING, 1.0, between))

    def _raised(self, length: Array, value_of: Any) -> Array:
        """On the scale where growth follows `curve`, and kept near one so that no power of it is tiny."""
        return (length / value_of(self.l1)) ** value_of(self.shape) if self.shape else length

    def _lowered(self, raised: Array, value_of: Any) -> Array:
        return value_of(self.l1) * raised ** (1 / value_of(self.shape)) if self.shape else raised


class LengthClasses(Section):
    """The model's length classes, by their centres or their `edges`, and how the key from ages fills them."""

    first: float | None = Field(None, gt=0)
    last: float | None = None
    width: float | None = Field(None, gt=0)
    edges: list[float] | None = None  # the lower edge of each, and then the upper edge of the last
    timing: float = Field(0.5, ge=0, le=1)
    keys_a_year: int | None = Field(None, ge=1, le=366)  # each holds for an equal part of a season, from its start
    tails: Literal["pool", "rescale"] = "pool"
    truncate: float | None = Field(None, gt=0)

    @model_validator(mode="after")
    def _whole(self) -> Self:
        if self.keys_a_year and "timing" in self.model_fields_set:
            raise ValueError("give timing, for one key, or keys_a_year, not both")
        if self.edges is not None:
            if self.model_fields_set & {"first", "last", "width"}:
                raise ValueError("give edges, or first, last and width, not both")
            if len(self.edges) < 3 or self.edges[0] < 0 or (np.diff(self.edges) <= 0).any():
                raise ValueError("edges must be three lengths or more, each above the one before")
            return self
        if self.first is None or self.last is None or self.width is None:
            raise ValueError("give first, last and width, which are of the classes' centres, or give edges")
        steps = (self.last - self.first) / self.width
        if not 1 <= steps < 1e15 or abs(steps - round(steps)) > 1e-6:
            raise ValueError("last must lie a whole number of widths, at least one, above first")
        return self

    @property
    def count(self) -> int:
        if self.edges:
            return len(self.edges) - 1
        return round((self.last - self.first) / self.width) + 1  # type: ignore[operator]

    @property
    def centres(self) -> np.ndarray:
        if self.edges:
            return np.round((self.boundaries[1:] + self.boundaries[:-1]) / 2, 9)
        return np.round(self.first + self.width * np.arange(self.count), 9)  # type: ignore[operator]

    @property
    def boundaries(self) -> np.ndarray:
        """The edges, however the classes are given."""
        if self.edges:
            return np.array(self.edges, dtype=float)
        return np.append(self.centres - self.width / 2, self.last + self.width / 2)  # type: ignore[operator]

    def key_times(self, seasons: int) -> list[float]:
        """When its keys are taken, as fractions of each season."""
        if not self.keys_a_year:
            return [self.timing]
        count = self.keys_a_year // seasons
        return [step / count for step in range(count)]

    def key_time(self, passed: float, seasons: int) -> float:
        """That of the key which serves once this fraction of a season has passed."""
        times = self.key_times(seasons)
        return max((start for start in times if start <= passed + 1e-9), default=times[0])

    def key(self, mean: Array, sd: Array, growth: VonBertalanffy | None = None) -> Array:
        """The share of each age in each class, along a new last axis. Without `growth`, length at age is normal."""
        edges = self.boundaries[1:-1] if self.tails == "pool" else self.boundaries
        z = growth.scores(edges, mean, sd) if growth else (edges - mean[..., None]) / sd[..., None]
        if not self.truncate:
            shares = ar.normal_shares(z, with_tails=self.tails == "pool")
        else:
            z, end = ar.minimum(ar.maximum(z, -self.truncate), self.truncate), np.ones((1,) * len(ar.shape(z)))
            if self.tails == "pool":
                z = ar.join([-self.truncate * end, z, self.truncate * end], -1)
            shares = ar.normal_shares(z, with_tails=False) / (1 - 2 * float(ar.normal_cdf(-self.truncate)))
        return shares if self.tails == "pool" else shares / (ar.total(shares, -1) + ar.TINY)
