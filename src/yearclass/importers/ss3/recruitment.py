"""The stock-recruit curve, and the deviations from it."""

import math
from typing import NamedTuple

import numpy as np

from yearclass.components.recruitment import BiasRamp
from yearclass.importers.ss3.areas import split
from yearclass.importers.ss3.biology import spawns_at_age_zero
from yearclass.importers.ss3.draft import Draft, Table, rounded
from yearclass.importers.ss3.files.lines import MULTIPLY
from yearclass.importers.ss3.parameters import FROM_LOG, POSITIVE, Scale, parameter
from yearclass.importers.ss3.timing import settlement_time

RICKER, BEVERTON_HOLT, CONSTANT, FLAT_TOP = 2, 3, 4, 6
_ADDED_SSB = 0.1
_RICKER_STEEPNESS = Scale(0.8, -math.log(5), is_log=True)
_EVERY_YEAR, _TO_THE_LAST_YEAR, _NO_YEAR = -1, -2, -3  # as the greatest bias adjustment
_LAMBDA, _REGIME_LAMBDA = 10, 18


class Series(NamedTuple):
    """The deviations as Stock Synthesis has them, from the first to the end of its forecast."""

    years: np.ndarray
    values: np.ndarray
    is_free: np.ndarray
    corrected: np.ndarray  # the share of the bias correction


def recruitment(draft: Draft) -> Table:
    own, data = draft.control.recruitment, draft.data
    forms = {RICKER: "ricker", BEVERTON_HOLT: "beverton_holt", CONSTANT: "constant", FLAT_TOP: "flat_top"}
    table: Table = {
        "form": forms.get(own.curve),
        "R0": parameter(draft, own.log_r0, POSITIVE, FROM_LOG, may_change=False),
    }
    if own.curve in (BEVERTON_HOLT, FLAT_TOP):
        table["h"] = parameter(draft, own.shape[0], (0.2, 1.0), may_change=False)
    elif own.curve == RICKER:
        table["h"] = parameter(draft, own.shape[0], (0.2, math.inf), _RICKER_STEEPNESS, may_change=False)
        draft.notes.append("The Ricker beta is stated as a steepness, h = exp(0.8 beta) / 5.")
    if own.curve != CONSTANT:
        table["added_ssb"] = _ADDED_SSB
    if settles := settlement_time(draft):
        table["settlement_time"] = settles
    is_in_spawning_season = data.calendar.moment(settles).season == data.calendar.moment(data.spawning_time).season
    if spawns_at_age_zero(draft) and settles < 1 and is_in_spawning_season:
        table["recruits_in_equilibrium_ssb"] = True
    female_share = draft.control.biology.female_share[0]
    if data.counts_females_only or (data.sexes == 2 and not draft.is_fixed_at(female_share, 0.5)):
        table["female_share"] = parameter(draft, female_share, (0.0, 1.0), may_change=False)
    if own.deviations.option and (deviations := _deviations(draft)):
        table["deviations"] = deviations
    return table | _regime(draft) | split(draft)


def starting_regime(draft: Draft, has_deviations: bool) -> Table:
    """For [initial]. A block that holds the year before the first acts on the starting equilibrium."""
    regime, before = draft.control.recruitment.regime, draft.data.first_year - 1
    blocks = [block for (first, last), block in regime.blocks if first <= before <= last]
    if not blocks or draft.is_fixed_at(blocks[-1], 0):
        return {}
    if regime.block_form == MULTIPLY:
        draft.refuse("a block that multiplies the regime of recruitment", regime.place)
    table: Table = {"recruitment": parameter(draft, blocks[-1], POSITIVE, FROM_LOG)}
    weight = draft.weight(_REGIME_LAMBDA) * bool(draft.control.recruitment.deviations.option)
    if weight and not has_deviations:
        draft.refuse("a regime in the starting equilibrium, with no deviation in any year", regime.place)
    if weight and any(line.changes for sex in draft.control.biology.sexes for line in sex.M):
        draft.refuse("a regime in the starting equilibrium, with an M that changes in time", regime.place)
    return table | ({"recruitment_penalty": weight} if weight else {})


def _regime(draft: Draft) -> Table:
    regime, first_year = draft.control.recruitment.regime, draft.data.first_year
    spans = [span for span, _ in regime.blocks] + [regime.deviation_years] * bool(regime.deviation_link)
    if draft.is_free(regime) or draft.value(regime) or any(first <= first_year <= last for first, last in spans):
        draft.refuse("a regime of recruitment that is estimated or not zero in the first year", regime.place)
    factor = parameter(draft, regime, POSITIVE, FROM_LOG)
    return {"regime": factor} if isinstance(factor.value, dict) else {}


def _deviations(draft: Draft) -> Table | None:
    own, stated, series = draft.control.recruitment, draft.control.recruitment.deviations, _series(draft)
    has_rho = not draft.is_fixed_at(own.rho, 0)
    sd, rho = draft.value(own.sigma), draft.value(own.rho)
    if not (sd > 0 and abs(rho) < 1):
        draft.refuse(f"a sigmaR of {sd:g} with an autocorrelation of {rho:g}", own.sigma.place)
        return None
    shocks = _shocks(series.values, sd, rho)
    is_kept = _kept_years(draft, series, has_rho)
    is_estimated = is_kept & series.is_free
    ramp = _ramp(draft)
    shares = ramp.shares(series.years) if ramp else np.full(len(shocks), float(own.curve != CONSTANT))
    our_log_sds = shares[is_estimated].sum() if ramp else is_estimated.sum()
    draft.constants["recruitment"] += (shocks[~is_estimated] ** 2).sum() / 2
    if draft.control.counts_log_sds:
        draft.constants["recruitment"] += (series.corrected.sum() - our_log_sds) * math.log(sd)
    if not is_kept.any():
        return None
    _refuse_irregular(draft, series, is_kept, shares, has_rho)

    years = series.years[is_kept]
    table: Table = {"form": "ar1"} if has_rho else {}
    table["sd"] = parameter(draft, own.sigma, POSITIVE)
    if has_rho:
        table["rho"] = parameter(draft, own.rho, (-1.0, 1.0))
    table["years"] = [int(years[0]), int(years[-1])]
    if has_rho and years[-1] < draft.data.last_year:
        table["after"] = "end"
    table |= _main_and_late(draft, years, has_rho)
    table["bias_correction"] = own.curve != CONSTANT
    if ramp:
        table["bias_ramp"] = ramp.model_dump(exclude_none=True)
        draft.notes.append("The bias ramp serves the mode. A posterior has the whole correction in every year.")
    is_fixed = is_kept & ~series.is_free
    if is_fixed.any():
        table["fixed"] = dict(zip(map(str, series.years[is_fixed]), map(rounded, shocks[is_fixed]), strict=True))
    if shocks[is_estimated].any():
        table["start"] = [rounded(shock) for shock in shocks[is_kept]]
    lower, upper = stated.bounds
    draft.notes.append(f"Recruitment deviations have no bounds here. They had {lower:g} and {upper:g}.")
    if draft.is_free(own.sigma) or draft.is_free(own.rho):
        draft.notes.append(
            "The SD and the autocorrelation of recruitment are estimated in a posterior, and held for a mode."
        )
    return table


def _shocks(values: np.ndarray, sd: float, rho: float) -> np.ndarray:
    shocks = (values - rho * np.append(0, values[:-1])) / sd
    shocks[1:] /= math.sqrt(1 - rho**2)
    return shocks


def _kept_years(draft: Draft, series: Series, has_rho: bool) -> np.ndarray:
    """From the first deviation that acts on the stock to the last. An AR(1) keeps its own first year."""
    acts = series.is_free | (series.values != 0) | (series.corrected != 0)
    acting = series.years[acts & (series.years <= draft.data.last_year)]
    if not acting.size:
        return np.zeros_like(acts)
    first = series.years[0] if has_rho else acting[0]
    return (series.years >= first) & (series.years <= acting[-1])


def _series(draft: Draft) -> Series:
    model, stated = draft.model, draft.control.recruitment.deviations
    last = draft.data.last_year + model.forecast.years if model.forecast.years else stated.main[-1]
    years = np.arange(stated.early.start, last + 1)
    is_early, is_late = years < stated.main.start, years > stated.main[-1]
    phases = np.where(is_early, stated.early_phase, np.where(is_late, stated.late_phase, stated.main_phase))
    is_free = np.array([draft.is_estimated(phase) for phase in phases])
    values = np.array([stated.given.get(year, 0.0) for year in years.tolist()])
    if stated.estimates is not None:
        estimates = [stated.estimates.get(year, 0.0) for year in years.tolist()]
        values = np.where(is_free | model.starter.starts_from_par, estimates, values)
    is_main = ~is_early & ~is_late
    if stated.option == 1 and is_free[is_main].all():
        if abs(values[is_main].mean()) > 1e-6:
            draft.notes.append("The main recruitment deviations did not sum to zero, and are moved so that they do.")
        values[is_main] -= values[is_main].mean()
    is_corrected = ((phases >= 0) | np.isin(years, list(stated.given))) & (draft.control.recruitment.curve != CONSTANT)
    return Series(years, values, is_free, _stated_shares(draft, years) * is_corrected)


def _stated_shares(draft: Draft, years: np.ndarray) -> np.ndarray:
    stated = draft.control.recruitment.deviations
    in_model = years <= draft.data.last_year
    without_ramp = {_EVERY_YEAR: np.ones(len(years)), _TO_THE_LAST_YEAR: 1.0 * in_model, _NO_YEAR: 0.0 * years}
    if stated.ramp_top in without_ramp:
        return without_ramp[int(stated.ramp_top)]
    none, full, last_full, none_again = stated.ramp_years
    rising = (years - none) / ((full - none) or 1)
    falling = (none_again - years) / ((none_again - last_full) or 1)
    parts = [years <= none, years <= full, years <= last_full, years <= none_again]
    return np.select(parts, [0.0, rising, 1.0, falling]) * stated.ramp_top * in_model


def _ramp(draft: Draft) -> BiasRamp | None:
    own, stated = draft.control.recruitment, draft.control.recruitment.deviations
    if own.curve == CONSTANT or stated.ramp_top in (_EVERY_YEAR, _TO_THE_LAST_YEAR):
        return None
    if stated.ramp_top <= 0:
        return BiasRamp(top=0.0)
    none, full, last_full, none_again = map(float, stated.ramp_years)
    rise = [none, max(none, full)] if max(none, full) >= stated.early.start else None
    return BiasRamp(rise=rise, fall=[last_full, max(last_full, none_again)], top=stated.ramp_top)


def _main_and_late(draft: Draft, years: np.ndarray, has_rho: bool) -> Table:
    stated = draft.control.recruitment.deviations
    table: Table = {}
    if stated.option == 1 and draft.is_estimated(stated.main_phase):
        table["sum_to_zero"] = True
    # With autocorrelation, Stock Synthesis counts the late deviations twice: as independent, and as AR(1).
    late_penalty = stated.late_weight if has_rho else stated.late_weight - 1
    if late_penalty and years[-1] > stated.main[-1]:
        table["late_penalty"] = rounded(late_penalty)
    if table.get("late_penalty", 0) <= -1:
        draft.refuse("a lambda of zero on the late recruitment deviations", draft.control.name)
    if table:
        table["main_years"] = [max(stated.main[0], int(years[0])), max(stated.main[-1], int(years[0]))]
    return table


def _refuse_irregular(draft: Draft, series: Series, is_kept: np.ndarray, shares: np.ndarray, has_rho: bool) -> None:
    own, place = draft.control.recruitment, draft.control.name
    is_fixed = ~series.is_free
    is_before_any = np.maximum.accumulate(series.is_free | (series.values != 0)) == 0
    if has_rho and (is_fixed & ~is_before_any).any():
        draft.refuse(
            "autocorrelation with recruitment deviations that are fixed, as those of the forecast may be", place
        )
    if draft.is_free(own.sigma) and (is_fixed & is_kept).any():
        draft.refuse("an estimated sigmaR with recruitment deviations that are fixed", place)
    if np.abs(shares - series.corrected)[is_kept].max() > 1e-6:
        draft.refuse("a bias adjustment that skips fixed deviations, or whose years are out of order", place)
    if draft.weight(_LAMBDA) != 1:
        draft.refuse("a lambda on the recruitment deviations", place)
