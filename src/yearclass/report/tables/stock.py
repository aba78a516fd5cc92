"""Tables of the stock's history and its productivity."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from yearclass import arrays as ar
from yearclass.arrays import TINY
from yearclass.components.curves import EveryAge
from yearclass.dynamics.reference import YieldCurve
from yearclass.inference.result import FitResult, thinned
from yearclass.inference.summaries import series
from yearclass.model.problem import Evaluation
from yearclass.model.reference import yield_curve as yield_curve_of
from yearclass.model.variables import shocks_name
from yearclass.report.meanings import units
from yearclass.report.tables import mixed
from yearclass.report.tables.draws import (
    DRAWS,
    band,
    f_msy_by_year,
    gathered,
    kobe_ratios,
    middle,
    reference_marks,
    stored,
    table,
    table_with,
)

Rows = Iterator[pd.DataFrame]
_POINTS = 61  # along a curve


@table_with(mixed.ssb)
def ssb(fit: FitResult, interval: float) -> Rows:
    """Spawning biomass by year, and `ssb_msy`. `reference` is "MSY", or the proxy that stands in for it.

    `at_cap` is the share of draws in which the reference points rest on the cap on F.
    """
    rows = series(fit, "ssb", interval).assign(unit=fit.problem.spec.units.ssb)
    yield rows.assign(ssb_msy=middle(fit, "ssb_msy"), **reference_marks(fit))


@table_with(mixed.depletion)
def depletion(fit: FitResult, interval: float) -> Rows:
    """Spawning biomass as a share of K by year, and that share at MSY."""
    at_msy = np.median(stored(fit, "ssb_msy") / stored(fit, "K"))
    yield series(fit, "depletion_series", interval).assign(depletion_msy=at_msy, **reference_marks(fit))


@table
def exploitable_biomass(fit: FitResult, interval: float) -> Rows:
    """The biomass that each fleet or survey selects, by year."""
    spec, rows = fit.problem.spec, series(fit, "exploitable_biomass", interval)
    has_only_q = [name for name, fleet in spec.fleets.items() if isinstance(fleet.selectivity, EveryAge)]
    yield rows[~rows["fleet"].isin(has_only_q)].assign(unit=spec.units.biomass)


@table_with(mixed.fishing_mortality)
def fishing_mortality(fit: FitResult, interval: float) -> Rows:
    """F by year, and `f_msy`, on the scale of that year's F. The unit says which kind of F it is."""
    rows = series(fit, "f", interval).assign(unit=units(fit.problem.spec)["f"])
    rows = rows.assign(f_msy=np.median(f_msy_by_year(fit), axis=0), **reference_marks(fit))
    yield rows.drop(columns="recruitment_years", errors="ignore")  # on which no F rests


@table_with(mixed.recruitment)
def recruitment(fit: FitResult, interval: float) -> Rows:
    """Recruits by the year in which they reach the model's first age, or are spawned if the lag is zero."""
    yield series(fit, "recruits", interval).assign(unit=fit.problem.spec.units.numbers)


@table
def recruitment_deviations(fit: FitResult, interval: float) -> Rows:
    """Deviations from the stock-recruit curve, in the years that have one, before any bias correction."""
    if deviations := fit.problem.spec.recruitment.deviations:
        years = fit.problem.variables[shocks_name(deviations)].first_years()
        frame = series(fit, deviations.name, interval)
        yield frame[frame["year"].between(years.min(), years.max())]


@table
def landings(fit: FitResult, interval: float) -> Rows:
    """Where a catch holds its discards: the weight of each `part`, by year, as the model has it."""
    for part in ("landings", "discards") if fit.problem.spec.splits_catch else ():
        rows = series(fit, part, interval).assign(part=part, unit=fit.problem.spec.units.biomass)
        yield rows[rows["year"] <= fit.problem.last_year]


@table_with(mixed.kobe)
def kobe(fit: FitResult, interval: float) -> Rows:
    """SSB and F over their values at MSY.

    Rows of `kind` "year" give the track, with an interval in the last year. Those of kind "draw" are the last year at
    a few hundred draws.
    """
    years = [year for year in fit.problem.axes.year if year <= fit.problem.last_year]
    ratios = {key: by_year[:, : len(years)] for key, by_year in kobe_ratios(fit).items()}
    track = pd.DataFrame({"kind": "year", "year": years} | {k: np.median(x, axis=0) for k, x in ratios.items()})
    for key in ("ssb", "f"):
        ends = series(fit, f"{key}_over_{key}_msy", interval)
        for end in ("lower", "upper"):
            track[f"{key}_{end}"] = np.where(track["year"] == years[-1], ends[end].iloc[0], np.nan)
    yield track.assign(**reference_marks(fit))
    if fit.kind == "posterior":
        cloud = {key: thinned(values, DRAWS)[:, -1] for key, values in ratios.items()}
        yield pd.DataFrame({"kind": "draw", "year": years[-1]} | cloud).assign(**reference_marks(fit))


@table
def yield_curve(fit: FitResult, interval: float) -> Rows:
    """The yield at equilibrium against `f`, with the biology and fishing pattern of the reference points."""
    problem = fit.problem
    last_f_on_this_curve = stored(fit, "f_over_f_msy") * stored(fit, "f_msy")  # areas weigh as they do at MSY
    marks = {"f_msy": middle(fit, "f_msy"), "f_last": float(np.median(last_f_on_this_curve))}

    def highest_f(evaluation: Evaluation) -> np.ndarray:
        curve = yield_curve_of(problem, evaluation.history)
        return curve.at(curve.highest_intensity).f

    reach = min(max(3 * marks["f_msy"], 1.1 * marks["f_last"], 0.01), np.median(gathered(fit, highest_f)))
    grid = np.linspace(0, reach, _POINTS)
    yields = gathered(fit, lambda at: _yields(yield_curve_of(problem, at.history), grid), axes=1)
    own_units = {"f_unit": units(problem.spec)["f"], "unit": problem.spec.units.biomass}
    yield pd.DataFrame({"f": grid} | band(yields, interval) | marks | own_units).assign(**reference_marks(fit))


@table
def stock_recruit(fit: FitResult, interval: float) -> Rows:
    """Recruits against the `ssb` that spawned them: the curve (`kind` "curve"), and each year's recruits ("year").

    Where reference points take the mean recruitment of stated years, the curve is that mean.
    """
    spec = fit.problem.spec
    own_units = {"ssb_unit": spec.units.ssb, "unit": spec.units.numbers}
    spawners = np.median(stored(fit, "ssb"), axis=0)
    grid = np.linspace(0, 1.05 * max(middle(fit, "K"), spawners.max()), _POINTS)

    def curve(evaluation: Evaluation) -> np.ndarray:
        conditions, regime = evaluation.history.stock.conditions, spec.recruitment.regime
        last_level = evaluation.history.regimes.future_value(regime) if regime else 1.0
        if spec.reference_points.recruitment_years:
            last_level = ar.total(evaluation.history.regimes.reference.conditions.recruit_share, ar.AREA, ar.SEX)
        return last_level * conditions.R0 * spec.recruitment.curve(grid / conditions.K, **conditions.curve)

    yield pd.DataFrame({"kind": "curve", "year": pd.NA, "ssb": grid} | band(gathered(fit, curve), interval) | own_units)
    recruits = series(fit, "recruits", interval)[spec.lag :]
    yield recruits.assign(kind="year", ssb=spawners[: len(recruits)], **own_units)


def _yields(curve: YieldCurve, grid: np.ndarray) -> np.ndarray:
    """By draw and F. A draw that cannot reach an F stays at its heaviest fishing."""
    wanted = grid.reshape(-1, *(1,) * 6)
    intensity = np.ones((1,) * 7) * curve.highest_intensity
    # F is in proportion to intensity, but for the weights of the areas, which move a little with it.
    for _ in range(1 if curve.pattern.shape[ar.AREA] == 1 else 4):
        intensity = np.minimum(intensity * wanted / (curve.at(intensity).f + TINY), curve.highest_intensity)
    return curve.at(intensity).removals.reshape(len(grid), -1).T
