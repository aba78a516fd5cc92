"""What a fit reports: parameters, time series, and reference points, for one point or for every draw."""

from typing import NamedTuple

import numpy as np

from yearclass import arrays as ar
from yearclass.arrays import AGE, AREA, FLEET, SEX, TINY, YEAR, Array
from yearclass.components.parameters import Deviations
from yearclass.dynamics.reference import YieldCurve
from yearclass.dynamics.year import reported_f
from yearclass.model.problem import Evaluation, Problem
from yearclass.model.stock import History, asked_and_taken, recruits

Named = dict[str, tuple[tuple[str, ...], Array]]  # name -> (dims, values)

# Reported first, in this order: (what it is, its kind of unit).
MANAGEMENT = {
    "depletion": ("SSB in the last year / K", ""),
    "ssb_last": ("SSB in the last year", "biomass"),
    "K": ("unfished SSB", "biomass"),
    "msy": ("maximum sustainable yield", "biomass"),
    "ssb_msy": ("SSB at MSY", "biomass"),
    "ssb_over_ssb_msy": ("last SSB / SSB at MSY", ""),
    "f_last": ("F in the last year", "f"),
    "f_msy": ("F at MSY", "f"),
    "f_over_f_msy": ("last F / F at MSY", ""),
    "total_biomass_last": ("total biomass in the last year", "biomass"),
    "exploitable_biomass_last": ("exploitable biomass in the last year", "biomass"),
    "initial_depletion": ("SSB at the start / K", ""),
    "R0": ("unfished recruits", "numbers"),
    "h": ("steepness", ""),
    "M": ("natural mortality", "per year"),
}


class Derived(NamedTuple):
    """Arrays have one leading axis, over points."""

    named: Named
    coords: dict[str, tuple]
    flags: dict[str, np.ndarray]  # what went oddly at each point


def time_series(problem: Problem, past: History) -> Named:
    """The outputs that need no search, and so can also be part of the PyMC model."""
    stock, years = past.stock, len(problem.axes.year)
    ssb, K = stock.outcome.ssb, stock.conditions.K
    by_year = {
        "ssb": ssb,
        "depletion_series": ssb / K,
        "recruits": recruits(stock),
        "f": reported_f(stock.outcome.F, stock.biomass),
        "catch": ar.total(stock.catch, FLEET, AREA),
        "total_biomass": ar.total(stock.biomass, AREA),
    }
    found: Named = {name: (("year",), ar.reshape(x, 5, (years,))) for name, x in by_year.items()}
    exploitable = ar.join([ar.total(stock.exploitable(fleet), AREA) for fleet in problem.spec.fleets], FLEET)
    found["exploitable_biomass"] = (("year", "fleet"), ar.reshape(exploitable, 5, (years, len(problem.spec.fleets))))
    ends = {"depletion": "depletion_series"} | {f"{name}_last": name for name in ("ssb", "f", "total_biomass")}
    position = problem.last_year - problem.axes.year[0]
    last = {name: ar.part(by_year[series], YEAR, position) for name, series in ends.items()}
    scalars = last | {"K": K, "R0": stock.conditions.R0}
    return found | {name: ((), ar.reshape(x, 5, ())) for name, x in scalars.items()}


def pattern_years(problem: Problem) -> np.ndarray:
    """The positions of the years whose F sets the pattern for reference points."""
    years, fished = np.array(problem.axes.year), problem.data["catch"].any(axis=(1, 2, 3, 4))
    span = problem.spec.reference_points.years
    chosen = fished & (years >= span[0]) & (years <= span[1]) if span else np.zeros_like(fished)
    return np.flatnonzero(chosen) if chosen.any() else np.flatnonzero(fished)[-1:]


def yield_curve(problem: Problem, past: History, year: int | None = None) -> YieldCurve:
    """With the biology and selectivity of `year`, by default the last."""
    stock, position = past.stock, (problem.last_year if year is None else year) - problem.axes.year[0]
    usual = stock.conditions._replace(recruit_share=past.usual_share, catch=None, F=None, biomass_power=None)
    now, weight = ar.each(lambda x: ar.part(x, YEAR, position), (usual, stock.weight))
    years = pattern_years(problem)
    F = stock.outcome.F
    pattern = (
        ar.take(F, years, YEAR).mean(axis=YEAR, keepdims=True) if years.size else np.ones_like(ar.part(F, YEAR, 0))
    )
    productivity = 1.0
    if problem.spec.reference_points.median_curve:
        productivity = np.exp(-(past.values(problem.spec.recruitment.deviations.sd) ** 2) / 2)
    return YieldCurve(stock.rules, now, pattern + TINY, weight, productivity)


def derive(problem: Problem, x: np.ndarray) -> Derived:
    """Everything reported, at each row of `x`."""
    pieces = [_derive(problem, chunk) for chunk in problem.chunks(x)]
    named = {
        name: (dims, np.concatenate([p.named[name][1] for p in pieces])) for name, (dims, _) in pieces[0].named.items()
    }
    flags = {name: np.concatenate([piece.flags[name] for piece in pieces]) for name in pieces[0].flags}
    return Derived(named, pieces[0].coords, flags)


def _derive(problem: Problem, x: np.ndarray) -> Derived:
    evaluation = problem.at(x)
    past = evaluation.history
    parameters, coords = _parameters(problem, evaluation)
    coords |= {"year": problem.axes.year, "fleet": tuple(problem.spec.fleets)}
    scalars, flags = _reference_points(problem, past)
    named: Named = {name: ((), ar.reshape(value, 5, ())) for name, value in (scalars | _others(problem, past)).items()}
    named |= parameters | time_series(problem, past)
    for now, target in (("ssb_last", "ssb_msy"), ("f_last", "f_msy")):
        named[f"{now.removesuffix('_last')}_over_{target}"] = ((), named[now][1] / (named[target][1] + TINY))
    for name, (dims, value) in named.items():
        named[name] = (dims, np.broadcast_to(value, (len(x), *(len(coords[dim]) for dim in dims))))
    flags = {name: np.broadcast_to(ar.reshape(flag, 5, ()), len(x)) for name, flag in (flags | _misses(past)).items()}
    return Derived(named, coords, flags)


def _others(problem: Problem, past: History) -> dict[str, np.ndarray]:
    """The remaining quantities. A parameter of the same name takes the place of one."""
    stock, last, years = past.stock, problem.last_year - problem.axes.year[0], pattern_years(problem)
    catch = ar.total(ar.take(stock.catch, years if years.size else np.array([last]), YEAR), YEAR, AREA) + TINY
    exploitable = ar.join([ar.total(stock.exploitable(fleet), AREA) for fleet in problem.spec.fisheries], FLEET)
    found = {
        "initial_depletion": ar.part(stock.outcome.ssb, YEAR, 0) / stock.conditions.K,
        "h": np.ones((1,) * 5),
        "exploitable_biomass_last": ar.total(ar.part(exploitable, YEAR, last) * catch, FLEET) / ar.total(catch, FLEET),
    }
    if problem.variables["M"].values.size > 1:
        females = ar.part(ar.part(stock.conditions.M, YEAR, last), SEX, 0)
        found["M_mean"] = females.mean(axis=(AREA, AGE), keepdims=True)
    return found


def _misses(past: History) -> dict[str, np.ndarray]:
    """The largest share of a catch that was not taken, and how far above its initial depletion the stock starts."""
    stock, wanted, shortfall = past.stock, past.stock.spec.initial.depletion, np.zeros((1,) * 5)
    if stock.conditions.catch is not None:
        asked, taken = asked_and_taken(stock)
        shortfall = ar.largest((asked - taken) / (asked + TINY), YEAR, AREA)
    excess = past.start_depletion - (past.values(wanted) if wanted else past.start_depletion)
    return {"catch_shortfall": shortfall, "depletion_excess": excess}


def _parameters(problem: Problem, evaluation: Evaluation) -> tuple[Named, dict[str, tuple]]:
    """Every free or short variable, the concentrated values, and deviations on their own scale."""
    values, named, coords = evaluation.history.values, {}, dict[str, tuple]()
    for name, variable in problem.variables.items():
        if variable.prior or not variable.dims.keys() & {"year", "age", "length"}:
            named[name] = (tuple(variable.dims), ar.reshape(values.flat[name], 1, variable.shape))
            coords |= variable.dims
    for source, fitted in zip(problem.sources.values(), evaluation.fitted.values(), strict=True):
        for name, groups in source.groups.items():
            dims = {f"{name}_block": groups.blocks, f"{name}_area": groups.areas}
            dims = {dim: labels for dim, labels in dims.items() if len(labels) > 1}
            named[name] = (tuple(dims), ar.reshape(fitted.concentrated[name], 1, tuple(map(len, dims.values()))))
            coords |= dims
    for _, section, _ in problem.spec.sections():
        if isinstance(section, Deviations):
            others = list(problem.variables[f"{section.name}_z"].dims)[1:]
            shape = tuple(len(problem.axes.labels(dim)) for dim in ("year", *others))
            named[section.name] = (("year", *others), ar.reshape(values.deviations(section), 5, shape))
            coords |= {dim: problem.axes.labels(dim) for dim in others}
    return named, coords


def _reference_points(problem: Problem, past: History) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
    settings, curve = problem.spec.reference_points, yield_curve(problem, past)
    targets = dict.fromkeys([*settings.spr, *([settings.proxy_spr] if settings.proxy_spr else [])])
    at_spr = {percent: curve.at_spr(percent / 100) for percent in targets}
    best, found = at_spr[settings.proxy_spr] if settings.proxy_spr else curve.at_maximum()
    scalars = {"msy": best.catch, "ssb_msy": best.ssb, "f_msy": best.f}
    scalars |= {f"f_spr{percent:g}": steady.f for percent, (steady, _) in at_spr.items()}
    flags = {"f_msy_capped": ~found} | {
        f"f_spr{percent:g}_capped": ~reached for percent, (_, reached) in at_spr.items()
    }
    return scalars, flags
