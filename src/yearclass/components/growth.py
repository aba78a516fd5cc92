"""Mean length at age, its spread, and the key from ages to length classes."""

from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from yearclass import arrays as ar
from yearclass.arrays import Array
from yearclass.components.parameters import NonNegative, OptionalPositive, Parameter, Positive, fixed_at
from yearclass.components.section import Section

_SHORTEST = 1e-6  # the curve is negative before t0, where a power of length has no meaning


class VonBertalanffy(Section):
    """Anchored by `t0`, or by `l1`, the length at the model's first age. SD of length = spread x mean^spread_power."""

    form: Literal["von_bertalanffy"] = "von_bertalanffy"
    linf: Positive
    k: Positive
    t0: Parameter | None = None
    l1: OptionalPositive = None
    spread: OptionalPositive = None
    spread_power: NonNegative = fixed_at(1)

    @model_validator(mode="after")
    def _one_anchor(self) -> Self:
        self.require_one("t0", "l1")
        return self

    @staticmethod
    def curve(age: Array, linf: Array, k: Array, t0: Array, length: Array = 0.0) -> Array:
        """Mean length, on the curve that passes through `length` at age `t0`."""
        return ar.maximum(linf - (linf - length) * ar.exp(-k * (age - t0)), _SHORTEST)


class LengthClasses(Section):
    """The model's length classes, by their centres, and how the key from ages fills them."""

    first: float = Field(gt=0)
    last: float
    width: float = Field(gt=0)
    timing: float = Field(0.5, ge=0, le=1)
    tails: Literal["pool", "rescale"] = "pool"
    truncate: float | None = Field(None, gt=0)

    @model_validator(mode="after")
    def _whole(self) -> Self:
        steps = (self.last - self.first) / self.width
        if not 1 <= steps < 1e15 or abs(steps - round(steps)) > 1e-6:
            raise ValueError("last must lie a whole number of widths, at least one, above first")
        return self

    @property
    def count(self) -> int:
        return round((self.last - self.first) / self.width) + 1

    @property
    def centres(self) -> np.ndarray:
        return np.round(self.first + self.width * np.arange(self.count), 9)

    def key(self, mean: Array, sd: Array) -> Array:
        """The share of each age in each class, along a new last axis. Length at age is normal."""
        edges = np.append(self.centres - self.width / 2, self.last + self.width / 2)
        z = ((edges[1:-1] if self.tails == "pool" else edges) - mean[..., None]) / sd[..., None]
        below = ar.normal_cdf(z)
        if self.truncate:
            cut = float(ar.normal_cdf(-self.truncate))
            below = ar.minimum(ar.maximum((below - cut) / (1 - 2 * cut), 0.0), 1.0)
        if self.tails == "pool":
            end = np.ones((1,) * len(ar.shape(below)))
            below = ar.join([0 * end, below, end], -1)
        shares = below[..., 1:] - below[..., :-1]
        return shares if self.tails == "pool" else shares / (ar.total(shares, -1) + ar.TINY)
