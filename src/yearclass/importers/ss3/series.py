"""Indices, discards and mean body size."""

from typing import Any

import numpy as np
import pandas as pd

from yearclass.importers.ss3.draft import DEPLETION, Draft, Table
from yearclass.importers.ss3.files.data import Fleet
from yearclass.importers.ss3.files.fishing import POPE, Catchability
from yearclass.importers.ss3.fishing import has_catch
from yearclass.importers.ss3.parameters import AS_IT_IS, FROM_LOG, POSITIVE, parameter
from yearclass.importers.ss3.sources import Sources
from yearclass.importers.ss3.super_periods import pooled, refuse_any
from yearclass.modelfile.toml_text import Commented

_MEASURES = {0: "numbers", 1: "biomass", 2: "effort", 30: "ssb", 31: "recruitment_deviation", 33: "recruits"}
_MEASURES[DEPLETION] = "depletion"
_NORMAL, _LOGNORMAL = -1, -2  # as the error of discards. An index has the first too
_MIRROR, _POWER, _MIRROR_WITH_OFFSET = 2, 3, 4
_INDEX, _DISCARDS, _MEAN_SIZE = 1, 2, 3  # as a lambda's component, and as the factor of a variance adjustment
_LEAST_ERROR = 0.001
_WHEN = ["year", "season"]


def add_index(sources: Sources) -> None:
    draft, fleet = sources.draft, sources.fleet
    rows = sources.own(draft.data.index)
    if rows.empty:
        return
    measure, is_normal = _MEASURES.get(fleet.index_units), fleet.index_error == _NORMAL
    is_of_fish = measure in ("numbers", "biomass")
    stated_errors, errors = rows["error"], rows["error"] + _adjustment(draft, _INDEX, fleet)
    rows = rows.assign(error=errors.where(errors > 0, _LEAST_ERROR), time=rows["time"] if is_of_fish else np.nan)
    if not draft.control.catchability[fleet.number].floats:
        rows = pooled(sources, rows, stated_errors, "arithmetic" if is_normal else "geometric")
    elif (rows["month"] < 0).any():
        draft.note_of("An index whose q floats has no super-periods, as in Stock Synthesis", fleet.name)
    rows = _without_unfitted_repeats(sources, _without_stand_ins(sources, rows))
    if rows.empty:
        return
    _refuse_odd_index(sources, rows, measure)
    errors = rows["error"]
    settings: Table = {"measure": measure} | _catchability(draft, fleet)
    is_over_seasons = len(draft.data.seasons) > 1 and is_of_fish and rows["time"].isna().all()
    if is_over_seasons and draft.control.fishing.method != POPE:
        settings["cumulative"] = True
    if measure == "effort" and len(draft.data.seasons) > 1:
        settings["cumulative"] = False
    if is_normal:
        settings |= {"errors": "normal", "standard_errors": "index_errors.csv"}
        when = ["year", "season"] if len(draft.data.seasons) > 1 else ["year"]
        draft.rows["index_errors.csv"].append(rows[when].assign(fleet=draft.name(fleet), se=errors))
    elif fleet.index_error == 1:
        settings["bias_correction"] = True
        draft.note_of(
            "Index error type 1 is a lognormal with a bias correction. Older releases took it for a t", fleet.name
        )
    elif fleet.index_error > 1:
        settings["degrees_of_freedom"] = fleet.index_error
    columns = {"value": rows["value"], "cv": errors * (np.nan if is_normal else 1)}
    sources.add("index", rows, columns, settings, _INDEX, sees_fish=is_of_fish)


def _without_stand_ins(sources: Sources, rows: pd.DataFrame) -> pd.DataFrame:
    is_stand_in = (rows["value"] <= 0) & (rows["in_likelihood"] == 0)
    return sources.without(rows, is_stand_in, "are neither fitted nor above zero")


def _without_unfitted_repeats(sources: Sources, rows: pd.DataFrame) -> pd.DataFrame:
    fitted_first = rows.sort_values("in_likelihood", ascending=False, kind="stable")
    is_repeat = fitted_first.duplicated(_WHEN) & (fitted_first["in_likelihood"] == 0)
    return sources.without(fitted_first, is_repeat, "repeat a year and are not fitted").sort_index()


def _refuse_odd_index(sources: Sources, rows: pd.DataFrame, measure: str | None) -> None:
    draft, fleet = sources.draft, sources.fleet
    place = f"{draft.data.name} ({fleet.name})"
    if measure is None:
        draft.refuse(f"an index with units {fleet.index_units}", place)
    if fleet.index_error < _NORMAL:
        draft.refuse("an index with gamma errors", place)
    if (rows["value"] <= 0).any():
        draft.refuse("an index that is not above zero", place)
    if rows.duplicated(_WHEN).any():
        draft.refuse("two values of an index in one season of a year", place)
    if measure in ("numbers", "biomass") and rows["time"].isna().nunique() > 1:
        draft.refuse("an index that is over a whole season in some years, and at one time in others", place)
    if measure == "effort" and not has_catch(draft, fleet, rows).all():
        draft.refuse("an index of effort in a year with no catch", place)
    if measure == "effort" and draft.control.fishing.method == POPE and len(draft.data.seasons) > 1:
        draft.refuse("an index of effort with seasons and Pope's approximation", place)
    if measure in ("numbers", "biomass") and fleet.bycatch:
        draft.refuse("an index of the fish that a bycatch fleet keeps", place)
    spawning_season = draft.data.calendar.moment(draft.data.spawning_time).season + 1
    if measure in ("ssb", "depletion", "recruits") and (rows["season"] < spawning_season).any():
        draft.refuse("an index of spawning or of recruits in a season before that of spawning", place)
    if measure == "depletion" and draft.control.catchability[fleet.number].link_detail == 1:
        draft.refuse("an index of depletion that stops the fit after its first phase", place)


def _catchability(draft: Draft, fleet: Fleet) -> Table:
    own = draft.control.catchability[fleet.number]
    scale = AS_IT_IS if fleet.index_error == _NORMAL else FROM_LOG
    table: Table = {}
    if own.link > _MIRROR_WITH_OFFSET:
        draft.refuse(f"link {own.link} of q, which adds an offset to the index", own.q.place)
    if fleet.index_units == DEPLETION:
        table["q"] = Commented(scale(draft.value(own.q)), own.q.label)
    elif own.floats:
        table["q"] = Commented("concentrated", f"{own.q.label}, which floats")
        table |= {"q_bias_correction": True} if own.has_bias_adjustment else {}
    elif own.link in (_MIRROR, _MIRROR_WITH_OFFSET):
        table["q"] = _mirrored_q(draft, fleet, own)
    else:
        table["q"] = parameter(draft, own.q, POSITIVE, scale)
    if own.link == _POWER and own.floats:
        draft.note_of("A q that floats has no power, as in Stock Synthesis", fleet.name)
    elif own.link == _POWER and not draft.is_fixed_at(own.link_lines[0], 0):
        table["q_power"] = parameter(draft, own.link_lines[0], (-1.0, np.inf))
    if own.extra_sd and not draft.is_fixed_at(own.extra_sd, 0):
        table["extra_sd"] = parameter(draft, own.extra_sd, POSITIVE)
    return table


def _mirrored_q(draft: Draft, fleet: Fleet, own: Catchability) -> Any:
    owner = own.link_detail
    other = draft.control.catchability.get(owner) if owner < fleet.number else None
    if (
        other is None
        or other.floats
        or other.q.changes
        or _NORMAL in (fleet.index_error, draft.data.fleets[owner - 1].index_error)
    ):
        draft.refuse("a mirror of a q that floats, changes in time, has normal errors or is missing", own.q.place)
        return 1.0
    name = draft.key_of(draft.data.fleets[owner - 1], "index", "q")
    if other.link == _MIRROR:
        shared = _mirrored_q(draft, draft.data.fleets[owner - 1], other)
        name = shared.value["same_as"] if isinstance(shared, Commented) else name
    if own.link == _MIRROR:
        return Commented({"same_as": name}, own.q.label)
    return parameter(draft, own.link_lines[0], log_ratio_to=name)


def add_discards(sources: Sources) -> None:
    draft, fleet = sources.draft, sources.fleet
    rows, error = sources.own(draft.data.discards), fleet.discard_error
    is_fitted = rows["is_fitted"] & (rows["value"] >= 0)  # a negative value is not
    rows = rows.assign(is_fitted=is_fitted, in_likelihood=rows["in_likelihood"] * is_fitted, value=rows["value"].abs())
    rows = rows.assign(time=np.nan, error=rows["error"].where(rows["error"] > 0, _LEAST_ERROR))
    if (rows["month"] < 0).any() and not has_catch(draft, fleet, rows).all():
        draft.refuse("super-periods in discards, of which some have no catch", sources.place(rows))
    rows = pooled(sources, rows, rows["error"], "arithmetic")
    rows = sources.without(rows, ~has_catch(draft, fleet, rows), "have no catch")
    rows = _without_unfitted_repeats(sources, _without_stand_ins(sources, rows))
    if rows.empty:
        return
    if error < _LOGNORMAL:
        draft.refuse("discards with truncated normal errors", sources.place(rows))
    if len(repeats := rows[rows.duplicated(_WHEN)]):
        draft.refuse("two values of discards in one season of a year", sources.place(repeats))
    sd = rows["error"] * (rows["value"] if error >= 0 else 1)
    sd = (sd + _adjustment(draft, _DISCARDS, fleet)).clip(lower=_LEAST_ERROR)
    unit = "numbers" if fleet.counts_numbers or fleet.discard_units == 3 else "weight"
    settings: Table = {"measure": f"share_of_{unit}" if fleet.discard_units == 2 else unit}
    settings |= {"errors": "lognormal" if error == _LOGNORMAL else "normal"}
    settings |= {"degrees_of_freedom": error} if error > 0 else {}
    sources.add("discards", rows, {"value": rows["value"], "sd": sd}, settings, _DISCARDS, sees_fish=False)


def add_mean_sizes(sources: Sources) -> None:
    draft = sources.draft
    every = sources.own(draft.data.mean_size)
    refuse_any(sources, every, "mean body size")
    for rows in sources.groups(_without_stand_ins(sources, every), "type"):
        measure = "length" if rows["type"].iloc[0] == 1 else "weight"
        if measure == "weight" and draft.model.weights:
            draft.refuse("mean body weight with empirical weight at age", draft.data.name)
        cv = rows["error"] + _adjustment(draft, _MEAN_SIZE, sources.fleet)
        columns = {
            "replicate": sources.replicates(rows),
            "value": rows["value"],
            "sd": cv.where(cv > 0, _LEAST_ERROR) * rows["value"],
        }
        settings = {
            "measure": measure,
            **sources.part(rows),
            "errors": "normal",
            "degrees_of_freedom": draft.data.mean_size_df,
        }
        sources.add("mean_size", rows, columns, settings, _MEAN_SIZE, [measure] * (measure == "length"))


def _adjustment(draft: Draft, factor: int, fleet: Fleet) -> float:
    added = draft.control.variance_adjustment(factor, fleet.number)
    if added:
        what = {_INDEX: "index", _DISCARDS: "discards", _MEAN_SIZE: "mean size"}[factor]
        draft.note_of(
            "Variance adjustments are added into the errors of the tables", f"{added:g} for {fleet.name} {what}"
        )
    return added
