"""Faults that lie between the keys of a model file, each given as its key and what is wrong."""

from collections import Counter
from collections.abc import Iterator
from itertools import combinations

import numpy as np

from yearclass.components.life_history import Lorenzen
from yearclass.components.section import identifier, key_path
from yearclass.errors import suggest
from yearclass.inputs.labels import folded
from yearclass.modelfile.schema import RESERVED_NAMES, Spec
from yearclass.observations import kind_of

_OLDEST_RECRUITS = 200
_NARROWEST_CLASS = 1e-6
_MONTHS_SLACK = 0.01
_FURTHEST_YEAR = 1_000_000


def conflicts(spec: Spec) -> Iterator[tuple[str, str]]:
    for part in (
        _axes,
        _seasons,
        _fleets,
        _biology,
        _settlement,
        _spawning,
        _areas,
        _movement,
        _dynamics,
        _reference_points,
        _parameters,
        _borrowed,
    ):
        yield from part(spec)


def _axes(spec: Spec) -> Iterator[tuple[str, str]]:
    if not 0 <= spec.ages[0] < spec.ages[1] or spec.ages[0] > _OLDEST_RECRUITS:
        yield "ages", f"found {spec.ages}. Give two ages or more, the first from 0 to {_OLDEST_RECRUITS}."
    if (ages := spec.mean_f_ages) and (ages[0] < spec.ages[0] or ages[1] > spec.ages[1]):
        yield (
            "mean_f_ages",
            f"found {ages}, but the model has ages {spec.ages[0]} to {spec.ages[1]}. Keep within those.",
        )
    if len(set(map(folded, spec.areas))) < len(spec.areas):
        yield "areas", "an area is named twice. Keep each name once."
    for key, names in (("areas", spec.areas), ("fleets", spec.fleets)):
        if not all(name.strip() for name in names):
            yield key, "a name is blank. Give each one a name."
    if classes := spec.length_classes:
        width = classes.width or np.diff(classes.boundaries).min()
        if width < _NARROWEST_CLASS * max(1, classes.centres[-1]):
            key = "width" if classes.width else "edges"
            yield f"length_classes.{key}", f"found a width of {width:g}, too narrow to tell classes apart. Widen it."


def _seasons(spec: Spec) -> Iterator[tuple[str, str]]:
    if spec.seasons and abs(sum(spec.seasons) - 12) > _MONTHS_SLACK:
        yield "seasons", f"they add up to {sum(spec.seasons):g}. Give the months in each, so that they add up to 12."
    count, classes = spec.calendar.seasons, spec.length_classes
    if classes and classes.keys_a_year and classes.keys_a_year % count:
        yield (
            "length_classes.keys_a_year",
            f"the {count} seasons need the same number each. Give a multiple of {count}.",
        )


def _fleets(spec: Spec) -> Iterator[tuple[str, str]]:
    if not any(fleet.catch_table for fleet in spec.fleets.values()):
        yield "fleets", 'no fleet has a catch, which sets the years of the model. Give one catch = "catch.csv".'
    uses = Counter(map(identifier, spec.fleets))
    owners = [name for name, fleet in spec.fleets.items() if not fleet.selectivity_of]
    for name, fleet in spec.fleets.items():
        key, short = key_path(("fleets", name)), identifier(name)
        is_a_table = short in ("M_curve", "fecundity", "movement", "process_error", "before_spawning") and getattr(
            spec, short
        )
        if uses[short] > 1 or short in RESERVED_NAMES or is_a_table:
            yield key, f'its parameters would be named "{short}", a name already in use. Rename the fleet.'
        if fleet.area is not None and fleet.area not in spec.areas:
            yield f"{key}.area", f'the model has no area "{fleet.area}". It has: {", ".join(spec.areas)}.'
        if (owner := fleet.selectivity_of) and owner not in owners:
            yield f"{key}.selectivity_of", f'no fleet "{owner}" has a selectivity of its own. {suggest(owner, owners)}'
        for source in fleet.observations:
            if need := kind_of(source).unmet_need(sexes=spec.sexes, has_length_classes=bool(spec.length_classes)):
                yield f"{key}.{source}", need
        if fleet.own_key and spec.length_classes and spec.length_classes.keys_a_year:
            yield f"{key}.own_key", "with keys_a_year, each fleet has the key of its part of the year. Remove one."
        initial = spec.initial
        if fleet.initial_F and (initial.F or initial.first_year_F or initial.numbers or initial.depletion):
            yield f"{key}.initial_F", "[initial] sets the starting F or numbers of the whole stock. Remove one."
        most_f = spec.equation.threshold / max(spec.calendar.lengths)
        if fleet.bycatch and fleet.bycatch.F and most_f <= fleet.bycatch.F:
            yield f"{key}.bycatch.F", f"found {fleet.bycatch.F:g}, and the cap on fishing is {most_f:g}. Lower it."
        if spec.initial.first_year_F and fleet.is_fishery and not (fleet.F or fleet.F_at_age):
            yield "initial.first_year_F", f'this needs an F for every fishery, and "{name}" has none.'


def _biology(spec: Spec) -> Iterator[tuple[str, str]]:
    growth, (first_age, last_age) = spec.growth, spec.ages
    if growth and growth.l2_age is not None and growth.l2_age <= growth.young_age(first_age):
        yield "growth.l2_age", f"found {growth.l2_age:g}. Put it above the age of l1."
    if growth and growth.spread_old and growth.young_age(first_age) >= last_age:
        yield "growth.l1_age", "it is not below the oldest age, so no fish lies between young and old. Lower it."
    if growth and growth.plus_group and not spec.plus_group:
        yield "growth.plus_group", "the model has no plus group. Remove this key."
    if spec.M_curve and (spec.M.file or {"age", "length"} & set(spec.M.axes)):
        yield "M_curve", "this gives M by age, so M itself is one value, with no file and not by age or length."
    if isinstance(spec.M_curve, Lorenzen) and not (growth and first_age <= spec.M_curve.age <= last_age):
        yield "M_curve", f"the Lorenzen form needs a [growth] table, and an age from {first_age} to {last_age}."
    if spec.fecundity and spec.fecundity.of == "length" and not growth:
        yield "fecundity", "this is by length, so it needs a [growth] table."
    deviations = spec.recruitment.deviations
    if deviations and deviations.bias_ramp and deviations.bias_ramp.top > 2:
        yield "recruitment.deviations.bias_ramp.top", "this is a share of the whole correction. Give one near 0 to 1."


def _reference_points(spec: Spec) -> Iterator[tuple[str, str]]:
    if spec.reference_points.recruitment_years:
        key, recruitment = "reference_points.recruitment_years", spec.recruitment
        if recruitment.form != "constant" or not recruitment.R0:
            yield key, 'this is for recruitment with form = "constant" and an R0. A curve gives its own levels.'
        if recruitment.unfished_years or spec.initial.depletion:
            yield key, "this sets K. Remove it, or recruitment.unfished_years and initial.depletion."
        if spec.reference_points.median_curve or not spec.reference_points.with_regime:
            yield key, "this takes the recruits as they were. Remove it, or median_curve and with_regime."
    relative_f = spec.reference_points.relative_F
    for name in sorted(relative_f.keys() - spec.fisheries.keys()):
        yield "reference_points.relative_F", f'no fishery is called "{name}". {suggest(name, spec.fisheries)}'
    for name, F in relative_f.items():
        if isinstance(F, list) and len(F) != spec.calendar.seasons:
            yield "reference_points.relative_F", f'"{name}" has {len(F)} values. Give one, or one for each season.'
    for name, fleet in spec.fisheries.items():
        if fleet.is_held and name in relative_f:
            yield "reference_points.relative_F", f'the F of "{name}" is held. Remove it here, or give it scales = true.'
        if relative_f and fleet.bycatch and fleet.bycatch.scales and name not in relative_f:
            yield "reference_points.relative_F", f'the bycatch of "{name}" scales with the others. Give it an F here.'
    if relative_f and not any(
        np.any(F) for name, F in relative_f.items() if name in spec.fleets and spec.fleets[name].catch_table
    ):
        yield "reference_points.relative_F", "every one is zero. Give some fishery with a catch an F."


def _borrowed(spec: Spec) -> Iterator[tuple[str, str]]:
    own_places = {place.parameter.name: place for place in spec.places()}
    for path, parameter, domain, _ in spec.borrowed():
        own = own_places[parameter.name]
        is_wider = own.domain.lower < domain.lower or own.domain.upper > domain.upper
        if is_wider or not set(parameter.axes) <= set(domain.by):
            yield key_path(path), f"it cannot be the same as {parameter.name}, which can take values that it cannot."
        elif spec.governs_deviations(path) and not spec.governs_deviations(own.path):
            yield key_path(path), f"it is held in the search for a mode, and {parameter.name} is not. Swap the two."


def _settlement(spec: Spec) -> Iterator[tuple[str, str]]:
    recruitment, calendar = spec.recruitment, spec.calendar
    spawning, settlement = calendar.moment(spec.spawning_time), calendar.moment(recruitment.settlement_time % 1)
    joining = (settlement.season, 0.0)  # as their season opens
    if not spec.first_age_spawns and spawning > joining:
        yield (
            "spawning_time",
            "recruits cannot join before they are spawned. Set it to 0, or recruitment.lag to 1, or put "
            "recruitment.settlement_time in a later season.",
        )
    if recruitment.settlement_time >= 1 and (spec.lag or spec.initial.numbers):
        yield "recruitment.settlement_time", "a time from 1 on needs lag = 0, and no initial numbers. Take 1 from it."
    if spec.first_age_spawns and recruitment.recruits_in_equilibrium_ssb:
        yield "recruitment.recruits_in_equilibrium_ssb", "with a lag, they are in every year's SSB already. Remove it."
    elif spawning != joining and recruitment.recruits_in_equilibrium_ssb:
        yield "recruitment.recruits_in_equilibrium_ssb", "they settle in a later season than spawning. Remove it."


def _spawning(spec: Spec) -> Iterator[tuple[str, str]]:
    if not spec.before_spawning:
        return
    if spec.spawning_time or spec.calendar.seasons > 1 or spec.recruitment.settlement_time:
        yield "before_spawning", "this is for a year with no seasons, spawning_time or settlement_time. Remove one."
    if not spec.first_age_spawns:
        yield "before_spawning", "recruits cannot join before they are spawned. Set recruitment.lag to 1."
    if spec.pope_deaths != "pulse":
        yield "before_spawning", 'this says when the deaths come, and so does pope_deaths = "even". Remove one.'


def _areas(spec: Spec) -> Iterator[tuple[str, str]]:
    split_by_area = spec.recruitment.split_by_area
    if len(spec.areas) > 1 and not (spec.recruitment.split or split_by_area):
        yield "recruitment.split", 'several areas need shares of recruitment, such as { by = "area", value = [...] }.'
    for area in sorted(split_by_area.keys() - set(spec.areas)):
        yield "recruitment.split_by_area", f'the model has no area "{area}". It has: {", ".join(spec.areas)}.'
    for key, names in (("recruitment.split_by_area", split_by_area), ("movement", spec.movement)):
        if len(set(map(identifier, names))) < len(names):
            yield key, "two of its names differ only in their punctuation. Rename one."


def _movement(spec: Spec) -> Iterator[tuple[str, str]]:
    seasons = range(1, spec.calendar.seasons + 1)
    for name, route in spec.movement.items():
        key = key_path(("movement", name))
        for area in sorted({route.origin, route.destination} - set(spec.areas)):
            yield key, f'the model has no area "{area}". It has: {", ".join(spec.areas)}.'
        if route.seasons is not None and not (route.seasons and set(route.seasons) <= set(seasons)):
            yield f"{key}.seasons", f"found {route.seasons}. List one or more of 1 to {seasons[-1]}."
        if route.first_age > spec.ages[1]:
            yield f"{key}.first_age", f"found {route.first_age}, so no fish would move. Give {spec.ages[1]} or less."
    for (one_name, one), (name, other) in combinations(spec.movement.items(), 2):
        if one.origin != other.origin or not any(one.is_open(s) and other.is_open(s) for s in seasons):
            continue
        if one.destination == other.destination:
            yield key_path(("movement", name)), f'"{one_name}" is the same route. Keep one, or give each its seasons.'
        elif bool(one.share) != bool(other.share):
            yield (
                key_path(("movement", name)),
                f'"{one_name}" has the same origin. Give both a share, or both log_odds.',
            )
    if spec.initial.moves_before_ageing and not spec.moves_after_ageing:
        yield "initial.moves_before_ageing", "fish do so in every year, unless moves_after_ageing is true. Remove it."


def _dynamics(spec: Spec) -> Iterator[tuple[str, str]]:
    if spec.initial.recruitment_penalty and not (spec.recruitment.deviations and spec.recruitment.deviations.sd):
        yield "initial.recruitment_penalty", "this needs recruitment deviations with an sd."
    equation = spec.equation
    if equation.threshold >= equation.maximum:
        yield "catch_limit", f"threshold ({equation.threshold:g}) must be below maximum ({equation.maximum:g})."
    if spec.catch_equation == "pope" and equation.maximum > 0.999:
        yield "catch_limit.maximum", "a harvest fraction cannot pass 0.999. Lower it."
    if spec.catch_limit.each_fleet and spec.catch_equation == "pope":
        yield "catch_limit.each_fleet", 'this needs catch_equation = "baranov". Remove it.'
    if spec.catch_limit.added_stock and not spec.catch_limit.each_fleet:
        yield "catch_limit.added_stock", "this goes with each_fleet. Give that too, or remove this."
    if spec.pope_deaths != "pulse" and spec.catch_equation != "pope":
        yield "pope_deaths", 'this needs catch_equation = "pope". Remove it.'
    if spec.reference_points.median_curve and not (spec.recruitment.deviations and spec.recruitment.deviations.sd):
        yield "reference_points.median_curve", "this needs recruitment deviations with an sd."
    if spec.recruitment.deviations and spec.recruitment.deviations.scale != "log":
        yield "recruitment.deviations.scale", "recruitment deviations are on the log scale. Remove this key."


def _parameters(spec: Spec) -> Iterator[tuple[str, str]]:
    if spec.process_error and spec.process_error.sum_to_zero:
        yield "process_error.sum_to_zero", "only the deviations of recruitment can sum to zero. Remove it."
    for path, parameter, domain, concentrable in spec.places():
        key = key_path(path)
        if parameter.concentrated and not concentrable:
            yield key, "only q and sigma can be concentrated. Give a number or a prior."
        if parameter.concentrated and (parameter.fixed or "year" in parameter.by):
            yield key, "a concentrated parameter cannot be by year or partly fixed. Use blocks, deviations or a prior."
        if parameter.concentrated and "season" in parameter.by:
            yield key, "a concentrated parameter cannot be by season. Give it a prior."
        if "season" in parameter.axes and not spec.seasons:
            yield key, "it is by season, and the model has none. List their months, as in seasons = [3, 3, 3, 3]."
        is_whole = not (parameter.fixed or parameter.blocks or parameter.parts[1:])
        if parameter.prior == "dirichlet" and not (path == ("recruitment", "split") and is_whole):
            yield key, "a dirichlet prior is for recruitment.split as a whole, with no blocks or fixed shares."
        if wrong := [axis for axis in parameter.axes if axis not in domain.by]:
            allowed = (
                f"It may vary by {', '.join(domain.by)}." if domain.by else "It is one number for the whole model."
            )
            yield key, f"it cannot vary by {wrong[0]}. {allowed}"
        if parameter.of_one_sex and spec.sexes == 1:
            yield key, "it has a value for one sex, and the model has no sexes. Set sexes = 2."
        if parameter.deviations and parameter.deviations.sum_to_zero:
            yield f"{key}.deviations.sum_to_zero", "only the deviations of recruitment can sum to zero. Remove it."
        for end in ("since", "until") if parameter.trend else ():
            if abs(year := getattr(parameter.trend, end) or 0) > _FURTHEST_YEAR:
                yield f"{key}.trend.{end}", f"found {year}. Give a year."
