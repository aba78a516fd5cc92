"""The population through the years, for one parameter vector or many."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from yearclass import arrays as ar
from yearclass.arrays import AGE, AREA, FLEET, SEX, TINY, YEAR, Array
from yearclass.dynamics import equilibrium
from yearclass.dynamics.catch import EQUATIONS, fishing_rate
from yearclass.dynamics.year import Conditions, Outcome, Rules, State, catch_in_weight, run, youngest
from yearclass.model.biology import Biology, Gear
from yearclass.model.values import Values
from yearclass.modelfile.schema import Spec

_NOTHING = np.zeros((1,) * 5)
_TRACE = 1e-12  # of F, so that a sample from a year without catch still has a composition


@dataclass
class Stock:
    """Some years of a population, and what each fleet sees of it."""

    spec: Spec
    rules: Rules
    conditions: Conditions
    outcome: Outcome
    gears: dict[str, Gear]
    weight: Array  # at the start of the year
    key: Array  # None if nothing is sampled by length

    @cached_property
    def rate(self) -> Array:
        return fishing_rate(self.outcome.F, self.conditions.selectivity)

    @cached_property
    def catch(self) -> Array:
        """The weight removed, by fishery and area."""
        return catch_in_weight(self.rules, self.outcome.numbers, self.conditions, self.outcome.F)

    @cached_property
    def biomass(self) -> Array:
        """By area, at the start of the year."""
        return ar.total(self.outcome.numbers * self.weight, SEX, AGE)

    @cached_property
    def _exposed(self) -> Array:
        return self.outcome.numbers * self.rules.equation.exposure(self.conditions.M, self.rate)

    def of(self, fleet: str, by_fishery: Array) -> Array:
        return ar.part(by_fishery, FLEET, list(self.spec.fisheries).index(fleet))

    def present(self, fleet: str) -> Array:
        """Numbers at the fleet's time of year, before its selectivity."""
        time = self.spec.fleets[fleet].timing
        if time is None:
            return self._exposed
        return self.outcome.numbers * self.rules.equation.survival(self.conditions.M, self.rate, time)

    def sampled(self, fleet: str, *, catch: bool = True) -> Array:
        """Times selectivity, these are the fish that a fleet's samples come from: its catch, if it has one."""
        if not self.spec.fleets[fleet].catch:
            return self.present(fleet)
        return self._exposed * (self.of(fleet, self.outcome.F) + _TRACE) if catch else self._exposed

    def exploitable(self, fleet: str, *, numbers: bool = False) -> Array:
        """By area, in weight or numbers. It is zero outside the area of a fleet that has one."""
        gear, home = self.gears[fleet], self.spec.fleets[fleet].area
        found = ar.total(self.present(fleet) * (gear.selectivity if numbers else gear.index_weight), SEX, AGE)
        return (
            found * np.reshape([float(area == home) for area in self.spec.areas], (1, 1, -1, 1, 1)) if home else found
        )


@dataclass
class History:
    """The stock over the model's years, with what went into it."""

    stock: Stock
    values: Values
    biology: Biology
    final: State
    usual_share: Array  # of recruits by area and sex, with no deviation
    start_depletion: Array  # of the equilibrium before the first year
    penalty: Array  # for a catch or an initial depletion that could not be reached


def history(spec: Spec, values: Values, data: dict[str, Array]) -> History:
    axes, recruitment = values.axes, spec.recruitment
    biology = Biology(spec, values)
    rules = Rules(spec.equation, type(recruitment), spec.lag, spec.spawning_time, spec.plus_group)
    gears = {name: biology.gear(fleet) for name, fleet in spec.fleets.items()}
    fishing = [gears[name] for name in spec.fisheries]
    usual_share, share = _recruit_shares(spec, values)
    usual = Conditions(
        M=biology.M,
        fecundity=biology.fecundity,
        selectivity=ar.join([gear.selectivity for gear in fishing], FLEET),
        catch_weight=ar.join([gear.catch_weight for gear in fishing], FLEET),
        recruit_share=usual_share,
        K=None,
        R0=None,
        curve={key: values(parameter) for key, parameter in recruitment.shape_parameters().items()},
        **_removals(spec, values, data),
    )
    first = ar.each(lambda x: ar.part(x, YEAR, 0), usual)
    unfished = equilibrium.ssb_per_recruit(rules, first, 0.0) + TINY
    K = values(recruitment.K) if recruitment.K else values(recruitment.R0) * unfished
    scale = {"K": K, "R0": values(recruitment.R0) if recruitment.R0 else K / unfished}
    state, depletion, missed = _start(spec, rules, first._replace(**scale), values, data)
    survivors = ar.broadcast(state.survivors, axes.shape("area", "sex", "age"))
    if spec.initial.deviations:
        change = values.multiplier(spec.initial.deviations)
        survivors = survivors * change
        share = share * (1 + (ar.part(change, AGE, 0) - 1) * (axes.along("year") == axes.year[0]))
    conditions = usual._replace(recruit_share=share, **scale)
    final, outcome = run(rules, state._replace(survivors=survivors), conditions, len(axes.year))
    key = biology.key if any(fleet.lengths for fleet in spec.fleets.values()) else None
    stock = Stock(spec, rules, conditions, outcome, gears, biology.weight, key)
    if conditions.catch is not None:
        asked, taken = asked_and_taken(stock)
        missed = missed + ar.total(ar.log((asked + TINY) / (taken + TINY)) ** 2, YEAR, AREA)
    penalty = ar.reshape(missed / (2 * spec.catch_limit.penalty_sd**2), 5, ())
    return History(stock, values, biology, final, usual_share, depletion, penalty)


def asked_and_taken(stock: Stock) -> tuple[Array, Array]:
    """The catch of the fleets whose catch is exact, by year and area: as given, and as the stock supplied it."""
    exact = np.reshape([not fleet.catch_is_fitted for fleet in stock.spec.fisheries.values()], (1, -1, 1, 1, 1))
    return ar.total(stock.conditions.catch, FLEET), ar.total(stock.catch * exact.astype(float), FLEET)


def _recruit_shares(spec: Spec, values: Values) -> tuple[Array, Array]:
    """The share of each area and sex: without deviations, and with all of them."""
    recruitment = spec.recruitment
    usual = share = np.ones((1,) * 5)
    if spec.sexes == 2:
        female = values(recruitment.female_share) if recruitment.female_share else usual / 2
        usual = share = ar.join([female, 1 - female], SEX)
    if recruitment.split:
        splits = (
            ar.broadcast(x, values.axes.shape("area"))
            for x in (values.expected(recruitment.split), values(recruitment.split))
        )
        usual, share = (usual * split / ar.total(split, AREA) for split in splits)
    return usual, share * values.multiplier(recruitment.deviations) if recruitment.deviations else share


def _removals(spec: Spec, values: Values, data: dict[str, Array]) -> dict[str, Array]:
    catches, rates, powers = [], [], []
    for position, fleet in enumerate(spec.fisheries.values()):
        assert fleet.catch is not None
        recorded, fished = (ar.part(data[name], FLEET, position) for name in ("catch", "fished"))
        if fleet.catch_is_fitted:
            catches.append(_NOTHING)
            rates.append(fished * (values(fleet.F) if fleet.F else values(fleet.effort) * values(fleet.catchability)))  # type: ignore[arg-type]
        else:
            catches.append(recorded / values(fleet.catch.reported) if fleet.catch.reported else recorded)
            rates.append(_NOTHING)
        powers.append(values(fleet.biomass_power) if fleet.biomass_power else _NOTHING)
    lists = {"catch": catches, "F": rates, "biomass_power": powers}
    return {key: ar.join(parts, FLEET) for key, parts in lists.items() if any(x is not _NOTHING for x in parts)}


def _start(
    spec: Spec, rules: Rules, first: Conditions, values: Values, data: dict[str, Array]
) -> tuple[State, Array, Array]:
    """The state before the first year, its depletion, and the squared log of any miss in that."""
    initial = spec.initial
    if initial.catch_equation not in (None, spec.catch_equation):
        rules = replace(rules, equation=EQUATIONS[initial.catch_equation]())
    depletion = values(initial.depletion) if initial.depletion else None
    rate, missed = _NOTHING, _NOTHING
    if initial.F or initial.first_year_F:
        F = values(initial.F) * data["first_shares"] if initial.F else first.F
        capped = rules.equation.solve(_NOTHING, first.M, first.selectivity, None, None, F)
        rate = fishing_rate(capped, first.selectivity)
        depletion = equilibrium.sustained_depletion(rules, first, rate) if depletion is None else depletion
    elif depletion is not None:
        pattern = fishing_rate(data["first_shares"], first.selectivity)
        wanted, (rate, depletion) = depletion, equilibrium.rate_for_depletion(rules, first, pattern, depletion)
        missed = ar.log(depletion / wanted) ** 2
    else:
        depletion = np.ones((1,) * 5)
    return equilibrium.starting_state(rules, first, rate, depletion), depletion, missed


def recruits(stock: Stock) -> Array:
    numbers = stock.outcome.numbers
    return ar.total(numbers * youngest(ar.shape(numbers)[AGE]), AREA, SEX, AGE)
