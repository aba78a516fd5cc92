"""What the stock meets in each fitted year, and the three constant regimes that are taken from those.

Nothing else may pick a year to stand for the unfished stock, the reference points or the future.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from yearclass import arrays as ar
from yearclass.arrays import AREA, FLEET, ONE, SEX, TINY, YEAR, Array
from yearclass.components.parameters import Parameter
from yearclass.dynamics.conditions import Conditions, Dynamics, Season, with_fishing
from yearclass.dynamics.equilibrium import per_recruit
from yearclass.dynamics.gear import Gear, Selection, by_fleet
from yearclass.model.biology import Biology
from yearclass.model.values import Values
from yearclass.modelfile.schema import Spec


class Regime(NamedTuple):
    """Biology and gear, with no deviation in recruitment."""

    conditions: Conditions
    gears: dict[str, Gear]
    weight: Array  # of a fish at the start of the year


@dataclass
class Regimes:
    dynamics: Dynamics
    values: Values
    yearly: Regime  # with each year's catch and F
    last_year: int

    @cached_property
    def unfished(self) -> Regime:
        """What defines K and the equilibrium before the first year: that year's values."""
        return self.in_year(self.values.axes.year[0])

    @cached_property
    def reference(self) -> Regime:
        """What defines the reference points: the last year's values."""
        return self.in_year(self.last_year)

    @property
    def future(self) -> Regime:
        """What holds after the data. Blocks, trends and deviations all stay where the last year left them."""
        return self.reference

    def future_value(self, parameter: Parameter) -> Array:
        return ar.part(self.values(parameter), YEAR, self._position(self.last_year))

    def in_year(self, year: int) -> Regime:
        """One year's values held for ever, with no fishing."""
        position = self._position(year)
        unfished = with_fishing(self.dynamics, self.yearly.conditions)
        return Regime(
            conditions=ar.each(lambda x: ar.part(x, YEAR, position), unfished),
            gears={name: gear.in_year(position) for name, gear in self.yearly.gears.items()},
            weight=ar.part(self.yearly.weight, YEAR, position),
        )

    def _position(self, year: int) -> int:
        return year - self.values.axes.year[0]


def dynamics_of(spec: Spec) -> Dynamics:
    return Dynamics(spec.equation, type(spec.recruitment), spec.lag, spec.spawning_time, spec.plus_group)


def regimes_of(spec: Spec, biology: Biology, data: dict[str, Array], last_year: int) -> Regimes:
    values, recruitment = biology.values, spec.recruitment
    dynamics = dynamics_of(spec)
    gears = {name: biology.gear(fleet) for name, fleet in spec.fleets.items()}
    split = values.without_deviations(recruitment.split) if recruitment.split else None
    conditions = Conditions(
        seasons=(_whole_year(spec, biology, gears, data),),
        fecundity=biology.fecundity,
        recruit_share=recruit_shares(spec, values, split),
        K=values.optional(recruitment.K),
        R0=values.optional(recruitment.R0),
        curve={key: values(parameter) for key, parameter in recruitment.shape_parameters().items()},
    )
    unscaled = Regimes(dynamics, values, Regime(conditions, gears, biology.weight), last_year)
    ssb_per_recruit = per_recruit(dynamics, unscaled.unfished.conditions, None).ssb + TINY
    if conditions.K is None:
        conditions = conditions._replace(K=conditions.R0 * ssb_per_recruit)
    else:
        conditions = conditions._replace(R0=conditions.K / ssb_per_recruit)
    return replace(unscaled, yearly=unscaled.yearly._replace(conditions=conditions))


def recruit_shares(spec: Spec, values: Values, split: Array | None) -> Array:
    """The share of each area and sex, where `split` holds the areas' relative shares."""
    share = ONE
    if spec.sexes == 2:
        female = values(spec.recruitment.female_share) if spec.recruitment.female_share else ONE / 2
        share = ar.join([female, 1 - female], SEX)
    if split is None:
        return share
    split = ar.broadcast(split, values.axes.shape("area"))
    return share * split / ar.total(split, AREA)


def _whole_year(spec: Spec, biology: Biology, gears: dict[str, Gear], data: dict[str, Array]) -> Season:
    """Each fishery has a catch to be taken exactly, or an F."""
    catches, rates, powers = [], [], []
    for position, (name, fleet) in enumerate(spec.fisheries.items()):
        gear = gears[name]
        recorded = ar.part(data["catch"], FLEET, position)
        is_fished = ar.part(data["fished"], FLEET, position)
        catch = F = power = None
        if fleet.F:
            F = is_fished * biology.values(fleet.F)
        elif gear.effort:
            F = is_fished * (gear.effort.amount * gear.effort.catchability)
            power = gear.effort.biomass_power
        else:
            catch = recorded if gear.reported is None else recorded / gear.reported
        catches.append(catch)
        rates.append(F)
        powers.append(power)
    selection = Selection.of_fleets([gears[name].selection for name in spec.fisheries])
    return Season(biology.M, selection, by_fleet(catches), by_fleet(rates), by_fleet(powers))
