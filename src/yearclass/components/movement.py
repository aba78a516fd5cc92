"""Routes by which fish leave one area for another, at the end of a season."""

from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from yearclass.arrays import Array
from yearclass.components.parameters import Domain, Parameter
from yearclass.components.section import Range, Section

_BY = ("year", "season", "sex", "age")
Area = Annotated[str, BeforeValidator(lambda given: str(given) if type(given) is int else given)]
Share = Annotated[Parameter | None, Domain(0, 1, "both", by=_BY)]
LogOdds = Annotated[Parameter | None, Domain(by=_BY)]


class Route(Section):
    """It has the `share` of the origin's fish that take it, or the `log_odds` of taking it against staying.

    With `ages`, that is the value up to the first of them. It then goes in a straight line to the old value.
    """

    origin: Area
    destination: Area
    share: Share = None
    share_old: Share = None
    log_odds: LogOdds = None
    log_odds_old: LogOdds = None
    ages: Range | None = None
    first_age: int = Field(0, ge=0)  # younger fish stay
    seasons: list[int] | None = None  # by default, all

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self.require_one("share", "log_odds")
        if (self.share and self.log_odds_old) or (self.log_odds and self.share_old):
            raise ValueError("share goes with share_old, and log_odds with log_odds_old")
        if bool(self.ages) != bool(self.share_old or self.log_odds_old):
            raise ValueError("a value for old fish and ages = [last young, first old] go together")
        if self.ages and self.ages[0] == self.ages[1]:
            raise ValueError("the two ages are the same. Raise the second")
        if self.share and self.origin == self.destination:
            raise ValueError("the fish that stay are those that take no route, so they have no share. Remove it")
        return self

    def is_open(self, season: int) -> bool:
        """Seasons count from one."""
        return self.seasons is None or season in self.seasons

    def by_age(self, ages: np.ndarray, value_of: Any) -> Array:
        """Its share, or its log odds."""
        young = value_of(self.share or self.log_odds)
        if not self.ages:
            return young
        oldness = np.interp(ages, self.ages, [0.0, 1.0])
        return young + (value_of(self.share_old or self.log_odds_old) - young) * oldness
