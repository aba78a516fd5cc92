"""What a fit reports: parameters, time series, and reference points, for one point or for every draw."""

from functools import partial
from typing import NamedTuple

import numpy as np

from yearclass import arrays as ar
from yearclass.arrays import AGE, AREA, FISHING_SEASON, FLEET, ONE, SEX, TINY, YEAR, ZERO, Array
from yearclass.dynamics.reference import ReferencePoint
from yearclass.model.added import added_quantities
from yearclass.model.history import History
from yearclass.model.many_points import by_chunk
from yearclass.model.outputs import Named, Quantity, as_scalars, deviation_series, time_series
from yearclass.model.problem import Evaluation, Problem
from yearclass.model.reference import ReferencePointFinder, pattern_years, reported_yield, yield_curve
from yearclass.modelfile.schema import Spec
from yearclass.observations.concentrated import Rng

Coords = dict[str, tuple]

# What a manager reads first. Only a model with unreported catch has `msy_reported`.
STATUS = (
    "depletion",
    "ssb_last",
    "K",
    "msy",
    "msy_reported",
    "ssb_msy",
    "ssb_over_ssb_msy",
    "f_last",
    "f_msy",
    "f_over_f_msy",
)
# Reported first, in this order.
MANAGEMENT = (
    *STATUS,
    "mean_f_last",
    "total_biomass_last",
    "exploitable_biomass_last",
    "depletion_first",
    "initial_depletion",
    "R0",
    "h",
    "M",
)
# The JSON key of each series by year, and its name among the draws.
SERIES = {
    "ssb": "ssb",
    "depletion": "depletion_series",
    "f": "f",
    "recruits": "recruits",
    "catch": "catch",
    "total_biomass": "total_biomass",
    # Only some models have these.
    "mean_f": "mean_f",
    "landings": "landings",
    "discards": "discards",
}


class Flags(NamedTuple):
    """What went oddly at each point."""

    catch_shortfall: np.ndarray  # the largest share of a year's catch that was not taken
    depletion_excess: np.ndarray  # how far above its initial depletion the stock starts
    is_capped: dict[str, np.ndarray]  # by reference F: whether it stands at the highest F allowed
    is_closed: dict[str, np.ndarray]  # likewise, whether it stands at zero


class Derived(NamedTuple):
    """Arrays have one leading axis, over points."""

    named: Named
    coords: Coords
    flags: Flags


def derive(problem: Problem, x: np.ndarray, rng: Rng = None, label: str | None = None) -> Derived:
    """Everything reported, at each row of `x`. With `rng`, concentrated values are drawn. `label` is for progress."""
    pieces = by_chunk(partial(_derive, problem), problem, x, rng, label)
    first = pieces[0]
    named = {
        name: Quantity(quantity.dims, np.concatenate([piece.named[name].values for piece in pieces]))
        for name, quantity in first.named.items()
    }
    each_flag = zip(*(ar.leaves(piece.flags) for piece in pieces), strict=True)
    return Derived(named, first.coords, ar.rebuild(first.flags, map(np.concatenate, each_flag)))


def _derive(problem: Problem, x: np.ndarray, rng: Rng) -> Derived:
    evaluation = problem.at(x, rng, only=[name for name, source in problem.sources.items() if source.groups])
    past = evaluation.history
    parameters, coords = _parameters(problem, evaluation)
    coords |= {"year": problem.axes.year, "fleet": tuple(problem.spec.fleets)}
    reference_points, by_reference_f = _reference_points(problem, past)
    # A parameter takes the place of a quantity of the same name.
    named = reference_points | as_scalars(_others(problem, past)) | parameters | time_series(past, problem.last_year)
    for name, (labels, flat) in added_quantities(problem, x, evaluation).items():
        named[name] = Quantity(tuple(labels), flat.reshape(len(x), *map(len, labels.values())))
        coords |= labels
    for name, (dims, values) in named.items():
        shape = (len(x), *(len(coords[dim]) for dim in dims))
        named[name] = Quantity(dims, np.broadcast_to(values, shape))
    flags = Flags(
        catch_shortfall=_catch_shortfall(past),
        depletion_excess=_depletion_excess(problem, past),
        is_capped={name: point.is_capped for name, point in by_reference_f.items()},
        is_closed={name: point.is_closed for name, point in by_reference_f.items()},
    )
    return Derived(named, coords, ar.each(lambda flag: np.broadcast_to(ar.reshape(flag, 5, ()), len(x)), flags))


def m_varies(problem: Problem) -> bool:
    """If so, the M that is reported is a mean, which is saved as `M_mean`."""
    M = problem.spec.M
    has_other_values = bool(M.deviations or M.trend or M.parts[1:] or problem.spec.M_curve)
    return problem.variables[M.name].values.size > 1 or has_other_values


def selectivity_deviates(spec: Spec) -> bool:
    """Whether a fishery's has deviations that revert."""
    curves = (curve for fleet in spec.fisheries.values() for curve in fleet.gear_curves)
    return any(parameter.has_reverting_deviations for curve in curves for parameter in curve.parameters())


def _in_last_year(problem: Problem, by_year: Array) -> Array:
    return ar.part(by_year, YEAR, problem.last_year - problem.axes.year[0])


def _reference_points(problem: Problem, past: History) -> tuple[Named, dict[str, ReferencePoint]]:
    """Their values with the stock's status, and the points themselves under the names of their F."""
    stock, settings = past.stock, problem.spec.reference_points
    points = ReferencePointFinder(yield_curve(problem, past), settings.proxy_spr)
    at_msy = points.msy.stock
    regimes = past.regimes
    f_msy_by_year = stock.f_of(at_msy.F / regimes.scale_against_reference, regimes.reference.conditions)
    values = {
        "msy": at_msy.removals,
        "ssb_msy": at_msy.ssb,
        "f_msy": at_msy.f,
        "ssb_over_ssb_msy": _in_last_year(problem, stock.outcome.ssb) / (at_msy.ssb + TINY),
        "f_over_f_msy": _in_last_year(problem, stock.f / (f_msy_by_year + TINY)),
    }
    if problem.has_unreported_catch:
        values["msy_reported"] = reported_yield(problem.spec, past.regimes.reference, at_msy)
    percents = filter(None, [*settings.spr, settings.proxy_spr])
    others = {f"spr{percent:g}": points.at_spr(percent) for percent in percents}
    if not problem.spec.has_curve:
        others |= {"01": points.at_f_01, "max": points.at_f_max}
    values |= {f"f_{name}": point.stock.f for name, point in others.items()}
    if settings.recruitment_years:
        values |= {f"ssb_{name}": point.stock.ssb for name, point in others.items()}
        conditions = regimes.reference.conditions
        values["reference_recruits"] = conditions.R0 * ar.total(conditions.recruit_share, AREA, SEX)
    named = as_scalars(values)
    if len(problem.axes.area) > 1 or selectivity_deviates(problem.spec):
        named["f_msy_series"] = Quantity(("year",), ar.reshape(f_msy_by_year, 5, (len(problem.axes.year),)))
    return named, {"f_msy": points.msy} | {f"f_{name}": point for name, point in others.items()}


def _others(problem: Problem, past: History) -> dict[str, np.ndarray]:
    stock = past.stock
    found = {
        "initial_depletion": ar.part(stock.outcome.ssb, YEAR, 0) / stock.conditions.K,
        "h": ONE,
        "exploitable_biomass_last": _exploitable_biomass(problem, past),
    }
    if m_varies(problem):
        of_females = ar.part(_in_last_year(problem, stock.conditions.M), SEX, 0)
        found["M_mean"] = of_females.mean(axis=(AREA, AGE), keepdims=True)
    return found


def _exploitable_biomass(problem: Problem, past: History) -> np.ndarray:
    """In the last year, with each fishery weighted by its catch in the years that set the pattern of fishing."""
    stock, years = past.stock, pattern_years(problem)
    catch = ar.take(stock.outcome.catch, years, YEAR) if years.size else _in_last_year(problem, stock.outcome.catch)
    weights = ar.total(catch, YEAR, AREA) + TINY
    by_fishery = ar.join([stock.exploitable_biomass(fleet) for fleet in problem.spec.fisheries], FLEET)
    return ar.total(_in_last_year(problem, by_fishery) * weights, FLEET) / ar.total(weights, FLEET)


def _catch_shortfall(past: History) -> np.ndarray:
    if past.exact_catch is None:
        return ZERO
    asked, taken = past.exact_catch
    return ar.largest((asked - taken) / (asked + TINY), YEAR, AREA, FISHING_SEASON)


def _depletion_excess(problem: Problem, past: History) -> np.ndarray:
    wanted = problem.spec.initial.depletion
    return past.start.depletion - past.values(wanted) if wanted else ZERO


def _parameters(problem: Problem, evaluation: Evaluation) -> tuple[Named, Coords]:
    """Every free or short variable, the concentrated values, and deviations on their own scale."""
    values, axes = evaluation.history.values, problem.axes
    named: Named = {}
    coords: Coords = {}

    def add(name: str, dims: Coords, array: Array, own_axes: int) -> None:
        named[name] = Quantity(tuple(dims), ar.reshape(array, own_axes, tuple(map(len, dims.values()))))
        coords.update(dims)

    for name, variable in problem.variables.items():
        is_short = not variable.dims.keys() & {"year", "age", "length"}
        if variable.prior or is_short:
            add(name, variable.dims, values.flat[name], 1)
    for source in problem.sources.values():
        for name, groups in source.groups.items():
            dims: Coords = {f"{name}_block": groups.blocks, f"{name}_area": groups.areas}
            varying = {dim: labels for dim, labels in dims.items() if len(labels) > 1}
            add(name, varying, evaluation.fitted[source.name].concentrated[name], 1)
    for name, quantity in deviation_series(evaluation.history).items():
        named[name] = quantity
        coords.update({dim: axes.labels(dim) for dim in quantity.dims})
    return named, coords
