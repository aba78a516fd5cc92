"""How natural mortality changes with age, and how many eggs a fish lays."""

from collections.abc import Callable
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from yearclass import arrays as ar
from yearclass.arrays import AGE, SEASON, Array
from yearclass.components.curves import Power
from yearclass.components.growth import VonBertalanffy
from yearclass.components.parameters import AgeKey, Domain, Parameter, Real
from yearclass.components.section import Section

Clock = Callable[[float], Array]  # what to add to a whole age, once this fraction of each season has passed


class Breakpoints(Section):
    """M holds up to `age`. Straight lines then join it to the values at `later` ages, and the last one holds on."""

    form: Literal["breakpoints"] = "breakpoints"
    age: float = Field(ge=0)
    later: Annotated[dict[AgeKey, Parameter], Domain(0)]

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        self.later = dict(sorted(self.later.items(), key=lambda item: float(item[0])))
        if not self.later or (np.diff([self.age, *map(float, self.later)]) <= 0).any():
            raise ValueError("later needs one age or more, each named once, and above age")
        return self

    def by_age(self, M: Array, ages: np.ndarray, clock: Clock, growth: VonBertalanffy | None, value_of: Any) -> Array:
        breaks = [self.age, *map(float, self.later)]
        values = [M, *map(value_of, self.later.values())]
        shares = (np.interp(ages + clock(0.0), breaks, one_at_its_break) for one_at_its_break in np.eye(len(breaks)))
        return ar.added(value * share for value, share in zip(values, shares, strict=True))


class Lorenzen(Section):
    """Mortality is inversely proportional to length (Lorenzen 1996), over a year of growth. M is that at `age`."""

    form: Literal["lorenzen"] = "lorenzen"
    age: int = Field(ge=0)

    def by_age(self, M: Array, ages: np.ndarray, clock: Clock, growth: VonBertalanffy | None, value_of: Any) -> Array:
        assert growth is not None
        length = growth.mean_length(ages, clock(0.5), value_of)
        shape = ar.log1p(growth.asymptote(ages, value_of) * ar.expm1(value_of(growth.k)) / length)
        return M * shape / ar.part(ar.part(shape, SEASON, 0), AGE, self.age - int(ages.min()))


class Fecundity(Section):
    """Spawning output of a mature female, as a + b x or a x^b, where x is her weight or her length."""

    form: Literal["linear", "power"]
    of: Literal["weight", "length"]
    a: Real
    b: Real
    per_weight: bool = False  # whether that is for each unit of her weight

    def output(self, length: Array, weight: Array, value_of: Any) -> Array:
        x, a, b = weight if self.of == "weight" else length, value_of(self.a), value_of(self.b)
        eggs = ar.maximum(a + b * x, 0.0) if self.form == "linear" else Power.curve(x, a, b)
        return eggs * weight if self.per_weight else eggs
