"""Catches, and the F that takes them."""

import numpy as np
import pandas as pd

from yearclass.importers.ss3.draft import Draft, Table, rounded
from yearclass.importers.ss3.files.data import EQUILIBRIUM_YEAR, Bycatch, Fleet
from yearclass.importers.ss3.files.fishing import POPE, STAYS_HYBRID
from yearclass.importers.ss3.files.lines import Line
from yearclass.importers.ss3.parameters import POSITIVE, Scale, by_season, parameter
from yearclass.modelfile.toml_text import Commented

_CUSHION = 0.1
_LEAST_F = 1e-12
_CATCH_LAMBDA, _EQUILIBRIUM_LAMBDA = 8, 9
SCALES, _GIVEN = 1, 2  # as the option for the F of bycatch
_USUAL_THRESHOLD, _HIGHEST_THRESHOLD = 3.0, 8.0
_USUAL_PENALTY_SD = 0.02
_ADDED_STOCK = 0.0001


def catch_equation(draft: Draft) -> Table:
    fishing = draft.control.fishing
    if fishing.method == POPE:
        draft.notes.append(
            f"The cap on F bends smoothly, and acts on all fleets together. It was {fishing.maximum:g} for each."
        )
        threshold = min(fishing.maximum, 0.998)
        limit = {"threshold": threshold, "maximum": rounded((1 + threshold) / 2)}
        return {"catch_equation": "pope", "pope_deaths": "even", "catch_limit": limit}
    limit = {}
    threshold = min(fishing.maximum * max(draft.data.calendar.lengths), _HIGHEST_THRESHOLD)
    if threshold > _USUAL_THRESHOLD:
        limit = {"threshold": threshold, "maximum": 1.25 * threshold}
    limit |= _limit_of_hybrid(draft)
    return {"catch_equation": "baranov"} | ({"catch_limit": limit} if limit else {})


def _limit_of_hybrid(draft: Draft) -> Table:
    """What a fleet cannot take under its cap costs about what the usual error of a catch would make it."""
    fishing = draft.control.fishing
    hybrid = [fleet for fleet in draft.data.catching if fishing.phases.get(fleet.number, STAYS_HYBRID) == STAYS_HYBRID]
    errors = [rows["error"][rows["catch"] > 0] for rows in map(draft.data.catch_of, hybrid)]
    if not any(map(len, errors)):
        return {}
    draft.notes.append(
        "F is solved so that the catch is taken exactly, in place of the hybrid method's few steps. "
        f"Beside the cap of {fishing.maximum:g} on each fleet, there is one on all fleets together."
    )
    penalty_sd = rounded((1 + _CUSHION) * pd.concat(errors).median())
    table: Table = {"each_fleet": fishing.maximum}
    if any(fleet.counts_numbers for fleet in hybrid):  # it tells against thousands of large fish, but not tonnes
        table["added_stock"] = _ADDED_STOCK
    return table | ({"penalty_sd": penalty_sd} if penalty_sd > _USUAL_PENALTY_SD else {})


def catch_by_period(draft: Draft, fleet: Fleet) -> pd.DataFrame:
    """For every year and season of the model, and of the equilibrium before them. A bycatch only marks fishing."""
    data = draft.data
    periods = pd.MultiIndex.from_product([[EQUILIBRIUM_YEAR, *data.years], data.seasons], names=["year", "season"])
    catch = data.catch_of(fleet).set_index(["year", "season"]).reindex(periods).fillna({"catch": 0.0})
    return catch.assign(catch=catch["catch"] * (fleet in data.catching)).rename(columns={"error": "cv"})


def has_catch(draft: Draft, fleet: Fleet, rows: pd.DataFrame) -> np.ndarray:
    """In the year and the season of each row."""
    catch = catch_by_period(draft, fleet)["catch"]
    return catch.reindex(list(zip(rows["year"], rows["season"], strict=True))).to_numpy() > 0


def catches(draft: Draft, fleet: Fleet) -> Table:
    by_period = catch_by_period(draft, fleet).reset_index().assign(fleet=draft.name(fleet))
    if not by_period["catch"].any():
        return {}
    is_before = by_period["year"] == EQUILIBRIUM_YEAR
    rows, equilibrium = by_period[~is_before], by_period[is_before & (by_period["catch"] > 0)]
    table = _bycatch(draft, fleet, fleet.bycatch, rows) if fleet.bycatch else _catch(draft, fleet, rows)
    if fleet.number in draft.control.fishing.initial:
        table["initial_F"] = _initial_f(draft, draft.control.fishing.initial[fleet.number])
    if "initial_F" in table and "catch" in table and draft.control.fishing.method != POPE:
        weight = draft.weight(_EQUILIBRIUM_LAMBDA, fleet)
        _write(draft, "equilibrium_catch.csv", equilibrium.assign(year=draft.data.first_year))
        table["equilibrium_catch"] = {
            "file": "equilibrium_catch.csv",
            **_likelihood(weight),
        }
        if weight > 0 and len(equilibrium):
            table["initial_F"] = _initial_f_of_a_known_catch(table["initial_F"])
    return table


def _catch(draft: Draft, fleet: Fleet, rows: pd.DataFrame) -> Table:
    catch: Table = {"file": "catch.csv"} | ({"unit": "numbers"} if fleet.counts_numbers else {})
    if multiplier := draft.control.biology.catch_multipliers.get(fleet.number):
        catch["reported"] = _catch_multiplier(draft, multiplier)
    table: Table = {"catch": catch}
    phase = draft.control.fishing.phases.get(fleet.number, STAYS_HYBRID)
    is_fitted = phase != STAYS_HYBRID and rows["catch"].any()
    if is_fitted:
        catch |= _likelihood(draft.weight(_CATCH_LAMBDA, fleet))
        table["F"] = _f_by_period(draft, fleet, rows, phase)
    rows = rows.assign(cv=rows["cv"].where(is_fitted & (rows["catch"] > 0)))
    is_fished_season = rows.groupby("season")["catch"].transform("sum") > 0
    _write(draft, "catch.csv", rows[is_fished_season] if is_fished_season.any() else rows)
    return table


def _bycatch(draft: Draft, fleet: Fleet, own: Bycatch, rows: pd.DataFrame) -> Table:
    """Its F is a parameter from the first phase, whatever the control file says."""
    data = draft.data
    if fleet.number not in draft.control.fishing.phases:
        draft.refuse("a bycatch fleet whose F is no parameter", draft.control.name)
        return {}
    settings: Table = {} if own.is_in_yield else {"in_yield": False}
    if own.option == SCALES:
        settings["scales"] = True
    elif own.option == _GIVEN:
        settings["F"] = own.value
    else:
        first, last = max(int(own.value), data.first_year), min(int(own.last_year), data.last_year)
        if first > last:
            draft.refuse(f"years for the F of bycatch that hold none of the model's, in {fleet.name}", data.name)
        settings["years"] = [first, last]
    return {"bycatch": settings, "F": _f_by_period(draft, fleet, rows, 1)}


def _initial_f(draft: Draft, lines: dict[int, Line]) -> Commented:
    """Ours is a rate per year, even where theirs is the harvest fraction of a season."""
    calendar = draft.data.calendar
    if calendar.seasons == 1:
        return parameter(draft, lines[1], POSITIVE)
    is_pope = draft.control.fishing.method == POPE
    scales = [Scale(1 / length if is_pope else 1.0) for length in calendar.lengths]
    return by_season(draft, lines, POSITIVE, scales)


def _initial_f_of_a_known_catch(F: Commented) -> Commented:
    """The catch makes it tell the stock's size, as each year's F does."""
    is_uniform = isinstance(F.value, dict) and F.value.get("prior") == "uniform"
    return Commented(_flat_in_log(F.value), F.comment) if is_uniform else F


def _write(draft: Draft, file: str, rows: pd.DataFrame) -> None:
    season = ["season"] * (len(draft.data.seasons) > 1)
    draft.rows[file].append(rows[["year", *season, "fleet", "catch", "cv"]])


def _catch_multiplier(draft: Draft, line: Line) -> Commented:
    """Stock Synthesis copies the first year's value into the years that have no change of their own."""
    starts = [first for (first, _), _ in line.blocks] + [line.deviation_years[0]] * bool(line.deviation_link)
    if line.holds_last_deviation or any(first <= draft.data.first_year for first in starts):
        draft.refuse("a catch multiplier that changes in the first year, or whose deviations are held", line.place)
    return parameter(draft, line, POSITIVE)


def _likelihood(weight: float) -> Table:
    return {"cushion": _CUSHION} | ({} if weight == 1 else {"weight": weight})


def _f_by_period(draft: Draft, fleet: Fleet, rows: pd.DataFrame, phase: int) -> Table:
    fishing, is_free = draft.control.fishing, draft.is_estimated(phase)
    estimates = (fishing.estimates or {}) if is_free or draft.model.starter.starts_from_par else {}
    values = []
    for row in rows.itertuples():
        F = estimates.get((fleet.number, row.year, row.season), fishing.starts[fleet.number])
        values.append(rounded(min(F, fishing.maximum)) if is_free or row.catch or not fleet.bycatch else 0.0)
    unfished = rows[rows["catch"] == 0]
    table: Table = {"by": "year"}
    labels = [str(year) for year in unfished["year"]]
    if (seasons := len(draft.data.seasons)) > 1:
        table, values = {"by": ["year", "season"]}, np.reshape(values, (-1, seasons)).tolist()
        labels = [f"year={row.year},season={row.season}" for row in unfished.itertuples()]
    if not is_free:
        return table | {"value": values}
    table |= _flat_in_log({"prior": "uniform", "lower": 0, "upper": fishing.maximum, "start": values})
    return table | ({"fixed": dict.fromkeys(labels, 0)} if labels else {})


def _flat_in_log(F: Table) -> Table:
    """In place of a prior flat in F, many of which would pull a posterior to a smaller stock. The mode is the same."""
    return F | {"scale": "log"} | {key: np.maximum(F[key], _LEAST_F).tolist() for key in ("lower", "start")}
