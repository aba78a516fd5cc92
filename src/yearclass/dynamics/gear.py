"""What a fleet does to the fish, and what it sees of them."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from yearclass import arrays as ar
from yearclass.arrays import FLEET, TINY, YEAR, ZERO, Array


def by_fleet(parts: Sequence[Array | None]) -> Array | None:
    """Side by side along the fleet axis, with zero for None. What no fleet has stays None, and so costs nothing."""
    if all(part is None for part in parts):
        return None
    return ar.join([ZERO if part is None else part for part in parts], FLEET)


class Selection(NamedTuple):
    """What one unit of F does to a fish of each age. Every field includes selectivity."""

    caught: Array  # the selectivity itself
    catch_weight: Array  # the weight that is kept
    discarded: Array = None  # the part of `caught` that is thrown back
    released_alive: Array = None  # the part of `discarded` that survives
    catch_unit: Array = None  # what is kept, in the unit of the fleet's catch, where that is not weight

    @property
    def dead(self) -> Array:
        return self.caught if self.released_alive is None else self.caught - self.released_alive

    @property
    def retained(self) -> Array:
        return self.caught if self.discarded is None else self.caught - self.discarded

    @property
    def landed(self) -> Array:
        """What is kept, as the fleet's catch table counts it."""
        return self.catch_weight if self.catch_unit is None else self.catch_unit

    def peak_over(self, other: "Selection", *axes: int) -> Array:
        """Its highest selectivity along these axes, as a multiple of the other's."""
        return (ar.largest(self.dead, *axes) + TINY) / (ar.largest(other.dead, *axes) + TINY)

    @classmethod
    def of_fleets(cls, fleets: "Sequence[Selection]") -> "Selection":
        all_in_weight = all(fleet.catch_unit is None for fleet in fleets)
        return cls(
            caught=by_fleet([fleet.caught for fleet in fleets]),
            catch_weight=by_fleet([fleet.catch_weight for fleet in fleets]),
            discarded=by_fleet([fleet.discarded for fleet in fleets]),
            released_alive=by_fleet([fleet.released_alive for fleet in fleets]),
            catch_unit=None if all_in_weight else by_fleet([fleet.landed for fleet in fleets]),
        )


class Effort(NamedTuple):
    """F is `amount` x `catchability` x exploitable biomass to the `biomass_power`."""

    amount: Array
    catchability: Array
    biomass_power: Array  # None for zero


class Gear(NamedTuple):
    """One fleet or survey."""

    selection: Selection
    index_weight: Array  # selectivity x weight, at the fleet's time of year
    at_length: Array = None  # selectivity by length class, where it is stated so
    key: Array = None  # the share of each age in each length class, with length as a sixth axis
    reported: Array = None  # the share of its removals that its catch table holds; None for all
    effort: Effort | None = None

    @property
    def selectivity(self) -> Array:
        return self.selection.caught

    def over_years(self, reduce: Callable[[Array, int], Array]) -> "Gear":
        """`reduce` takes an array and its year axis."""
        by_age = ar.each(lambda x: reduce(x, YEAR), self._replace(key=None))
        return by_age if self.key is None else by_age._replace(key=reduce(self.key, YEAR - 1))


class Placement(NamedTuple):
    """Where and when a fleet works."""

    area: str | None  # None for all areas
    timing: float | None  # a fraction of the year; None for all through it
    fishery: int | None  # its position along the fleet axis; None for a survey
