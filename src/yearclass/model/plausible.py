"""Faults that show only when the curves are worked out, tried at the starting values."""

import itertools
from collections.abc import Iterator

import numpy as np

from yearclass.components.curves import Mirror, Ramp
from yearclass.components.parameters import Parameter
from yearclass.components.section import key_path
from yearclass.errors import Faults, InputError
from yearclass.model.biology import Biology
from yearclass.model.movement import share_leaving
from yearclass.model.problem import Problem
from yearclass.model.values import Values

_HIGH_M = 3.0  # a year: 95% die
_EXTREME = 1e15
_NEXT_TO_NONE = 0.01


@np.errstate(all="ignore")
def implausible(problem: Problem) -> list[str]:
    """Raise for what cannot be right, and return warnings of what is merely suspect."""
    space = problem.space
    values = problem.values(space.stated(space.start))
    biology, faults = Biology(problem.spec, values), Faults()
    for key, fault in _faults(problem, biology):
        faults.add(f"{problem.description.origin}, key {key}: {fault}")
    faults.raise_any()
    _require_finite(problem, values)
    return list(_doubts(problem, biology))


def _faults(problem: Problem, biology: Biology) -> Iterator[tuple[str, str]]:
    spec, values = problem.spec, biology.values
    if biology.maturity.max() > 1 + 1e-9:
        yield "maturity", f"it reaches {biology.maturity.max():g}. Give a share between 0 and 1, not a percentage."
    if not (biology.fecundity.max(axis=(-1, -2, -3)) > 0).all():
        yield "maturity", "no fish is both mature and of some weight, so nothing spawns. Check maturity and weight."
    if spec.recruitment.form == "shepherd":
        gamma = problem.variables["recruitment.gamma"].reach("lower")
        if problem.variables["h"].reach("upper") > (most := np.power(5.0, gamma - 1)):
            yield "recruitment.h", f"with gamma at {gamma:g}, h cannot pass {most:.3g}. Lower h or raise gamma."
    for path, section, _ in spec.sections():
        if not isinstance(section, Ramp) or section.start.prior or section.full.prior:
            continue
        if (values(section.start) > values(section.full)).any():
            yield key_path(path), "the ramp's start lies above full. Swap them."
    for origin, season in itertools.product(spec.areas, problem.axes.season):
        if (leaving := share_leaving(spec, values, season, origin).max()) > 1 + 1e-9:
            yield "movement", f'the shares that leave "{origin}" add up to {leaving:g}. Make them add up to 1 or less.'
    if ages := spec.mean_f_ages:
        in_range = np.isin(problem.axes.age, range(ages[0], ages[1] + 1))
        selected = (biology.gear(fleet).selection.dead * in_range for fleet in spec.fisheries.values())
        if not any(by_age[..., 0, :].any() for by_age in selected):
            yield "mean_f_ages", f"no fishery takes fish of ages {ages[0]} to {ages[1]}. Name ages that are fished."
    for name, fleet in spec.fleets.items():
        gear = biology.gear(fleet)
        catch_weight = gear.discard_weight if fleet.bycatch else gear.selection.catch_weight
        if not (np.isfinite(catch_weight).all() and (catch_weight.max(axis=(-1, -2, -3, -4)) > 0).all()):
            fault = (
                "it selects no fish of any weight. Check its values, their units, and whether it is on age or length."
            )
            yield key_path(("fleets", name, "selectivity")), fault
        if fleet.effort and _mixes_years_and_seasons(fleet.effort, values):
            fault = "some of its values are for a year, and some for a season. Give all by season, or none."
            yield key_path(("fleets", name, "effort", "periods")), fault


def _mixes_years_and_seasons(effort: Parameter, values: Values) -> bool:
    amounts = [effort, *(period for period in effort.periods.values() if period.effect != "log_ratio")]
    return len({values.by_season(amount) for amount in amounts}) > 1


def _require_finite(problem: Problem, values: Values) -> None:
    parts = problem.objective(problem.space.start)
    if np.isfinite(parts["total"]):
        return
    broken = [part for part, value in parts.items() if part != "total" and not np.isfinite(value)]
    sizes = {name: np.abs(flat[flat != 0]) for name, flat in values.flat.items()}
    extreme = [name for name, size in sizes.items() if not ((size > 1 / _EXTREME) & (size < _EXTREME)).all()]
    raise InputError(
        f"{problem.description.origin}: at the starting values, the objective ({', '.join(broken) or 'total'}) cannot "
        f"be worked out. Look for a number far too large or too small{' in ' if extreme else ''}{', '.join(extreme)}."
    )


def _recruits_are_mature(biology: Biology) -> bool:
    """A spawning weight may hold the maturity too."""
    if biology.spec.spawning_weight:
        return bool(biology.recruit_fecundity.max() > _NEXT_TO_NONE * biology.fecundity.max())
    return bool(biology.maturity[..., 0].max() > _NEXT_TO_NONE)


def _doubts(problem: Problem, biology: Biology) -> Iterator[str]:
    spec, axes = problem.spec, problem.axes
    if not spec.first_age_spawns and _recruits_are_mature(biology):
        yield "Fish of the first age are mature, but are left out of SSB, since recruitment.lag is 0."
    lifetime = (biology.M[0] * np.ones(len(axes.age))).sum(axis=-1)
    if not spec.plus_group and np.exp(-lifetime).max() > 0.1:
        yield "Over a tenth of unfished recruits outlive the last age, where they are lost: there is no plus group."
    if biology.M.min() > _HIGH_M:
        yield f"M is {biology.M.min():g} or more at every age. It is a rate per year, not a percentage."
    if spec.growth and axes.length:
        means = biology.mean_length(0.5)
        if means.max() < axes.length[0] or means.min() > axes.length[-1] or means.max() < axes.length[-1] / 8:
            yield (
                f"Mean lengths run from {means.min():.4g} to {means.max():.4g}, and the length classes from "
                f"{axes.length[0]:g} to {axes.length[-1]:g}. Check that both are in one unit."
            )
    advice = 'at every age, at the starting values. If its parameters are lengths, add on = "length".'
    if biology.maturity.max() < _NEXT_TO_NONE:
        yield f"Maturity is under {_NEXT_TO_NONE:.0%} {advice}"
    mirrored = [section.mirrored for _, section, _ in spec.sections() if isinstance(section, Mirror)]
    for name, fleet in spec.fleets.items():
        if biology.gear(fleet).selectivity.max() < _NEXT_TO_NONE:
            yield f'The selectivity of fleet "{name}" is under {_NEXT_TO_NONE:.0%} {advice}'
        is_mirrored = any(curve is original for curve in fleet.gear_curves for original in mirrored)
        lends_selectivity = is_mirrored or any(other.selectivity_of == name for other in spec.fleets.values())
        if not (fleet.is_fishery or fleet.observations or lends_selectivity):
            yield f'Fleet "{name}" has no catch and no observations, so it plays no part in the fit.'
