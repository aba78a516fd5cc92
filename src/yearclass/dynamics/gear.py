"""What a fleet does to the fish, and what it sees of them."""

from collections.abc import Callable, Mapping, Sequence
from typing import Literal, NamedTuple

import numpy as np

from yearclass import arrays as ar
from yearclass.arrays import FLEET, ONE, SEASON, TINY, YEAR, ZERO, Array

Part = Literal["kept", "discarded", "all"]  # of what a fleet catches


def by_fleet(parts: Sequence[Array | None]) -> Array | None:
    """Side by side along the fleet axis, with zero for None. What no fleet has stays None, and so costs nothing."""
    if all(part is None for part in parts):
        return None
    return ar.join([ZERO if part is None else part for part in parts], FLEET)


class Factors(NamedTuple):
    """A share or a weight, as a factor by age times a factor by length. None stands for one."""

    by_age: Array = None
    by_length: Array = None

    def times(self, other: "Factors | None") -> "Factors":
        return self if other is None else Factors(*map(_product, self, other))

    @property
    def remainder(self) -> "Factors":
        """One less this share, which has only one of the factors."""
        assert self.by_age is None or self.by_length is None
        return Factors(*(None if factor is None else 1 - factor for factor in self))

    def at_age(self, key: Array) -> Array:
        """Its mean over the lengths of each age."""
        over_lengths = None if self.by_length is None else ar.matvec(key, self.by_length)
        mean = _product(self.by_age, over_lengths)
        return ONE if mean is None else mean


class Selection(NamedTuple):
    """What one unit of F does to a fish of each age. Every field includes selectivity."""

    caught: Array  # the selectivity itself
    catch_weight: Array  # the weight that is kept
    discarded: Array = None  # the part of `caught` that is thrown back
    released_alive: Array = None  # the part of `discarded` that survives
    catch_unit: Array = None  # what is kept, in the unit of the fleet's catch, where that is not weight
    dead_discard_weight: Array = None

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

    def of(self, part: Part) -> Array:
        return {"kept": self.retained, "discarded": self.discarded, "all": self.caught}[part]

    def peak_over(self, other: "Selection", *axes: int) -> Array:
        """Its highest selectivity along these axes, as a multiple of the other's."""
        return (ar.largest(self.dead, *axes) + TINY) / (ar.largest(other.dead, *axes) + TINY)

    def divided_by(self, scale: Array) -> "Selection":
        return ar.each(lambda x: x / scale, self)

    def in_season(self, season: int) -> "Selection":
        """Of one fleet."""
        return ar.each(lambda x: ar.part(x, SEASON, season), self)

    @classmethod
    def of_fleets(cls, fleets: "Sequence[Selection]") -> "Selection":
        all_in_weight = all(fleet.catch_unit is None for fleet in fleets)
        return cls(
            caught=by_fleet([fleet.caught for fleet in fleets]),
            catch_weight=by_fleet([fleet.catch_weight for fleet in fleets]),
            discarded=by_fleet([fleet.discarded for fleet in fleets]),
            released_alive=by_fleet([fleet.released_alive for fleet in fleets]),
            catch_unit=None if all_in_weight else by_fleet([fleet.landed for fleet in fleets]),
            dead_discard_weight=by_fleet([fleet.dead_discard_weight for fleet in fleets]),
        )


class Effort(NamedTuple):
    """F is `amount` x `catchability` x exploitable biomass to the `biomass_power`."""

    amount: Array
    catchability: Array
    biomass_power: Array  # None for zero


class Sizes(NamedTuple):
    """All that a fleet's data need in order to tell fish apart by length."""

    selected: Factors
    retention: Factors | None
    weight: Factors  # at the fleet's time of year
    class_weight: Array  # of each length class, where weight is by length
    edge_weight: Array  # likewise, at the edges of the classes
    weights: tuple[Array, ...] = ()  # by age in each part of a season, where that is not from the `keys`

    def of(self, part: Part) -> Factors:
        if part == "all" or self.retention is None:
            return self.selected
        return self.selected.times(self.retention if part == "kept" else self.retention.remainder)


class Gear(NamedTuple):
    """One fleet or survey. Its arrays may be by season."""

    selection: Selection
    index_weight: Array  # the weight that is kept, at the fleet's time of year
    sizes: Sizes | None = None
    key: Array = None  # the share of each age in each length class, with length as a sixth axis
    keys: tuple[Array, ...] = ()  # of each part of a season, where the model has several
    reported: Array = None  # the share of its removals that its catch table holds; None for all
    effort: Effort | None = None
    discard_weight: Array = None  # that one unit of F throws back, alive or dead
    f_scale: Array = None  # where the year step had its selection divided by this, and so an F that much higher
    landed_part: Array = None  # of the catch's weight for one unit of F, where the catch holds discards too

    @property
    def landed_weight(self) -> Array:
        return self.selection.catch_weight if self.landed_part is None else self.landed_part

    @property
    def selectivity(self) -> Array:
        return self.selection.caught

    def over_years(self, reduce: Callable[[Array, int], Array]) -> "Gear":
        """`reduce` takes an array and its year axis."""
        by_age = ar.each(lambda x: reduce(x, YEAR), self._replace(key=None, keys=()))
        key, keys = ar.each(lambda x: reduce(x, YEAR - 1), (self.key, self.keys))
        return by_age._replace(key=key, keys=keys)

    def without_lengths(self) -> "Gear":
        return self._replace(sizes=None, key=None, keys=())


class Placement(NamedTuple):
    """Where and when a fleet works."""

    area: str | None  # None for all areas
    timing: float | None  # a fraction of the year; None for all through it
    fishery: int | None  # its position along the fleet axis; None for a survey
    is_held: bool = False  # whether its F is bycatch that no policy sets, and so no part of the F that is reported


def directed(F: Array, placements: Mapping[str, Placement]) -> Array:
    """Without the bycatch whose F is held."""
    is_held = [placement.is_held for placement in placements.values() if placement.fishery is not None]
    return F * ~np.reshape(is_held, (1, -1, 1, 1, 1)) if any(is_held) else F


def _product(one: Array, other: Array) -> Array:
    if one is None or other is None:
        return other if one is None else one
    return one * other
