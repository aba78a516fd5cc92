"""Catches, and the F that takes them."""

import pandas as pd

from yearclass.importers.ss3.draft import Draft, Table, rounded
from yearclass.importers.ss3.files.data import EQUILIBRIUM_YEAR, FISHERY, Fleet
from yearclass.importers.ss3.files.fishing import POPE, STAYS_HYBRID
from yearclass.importers.ss3.files.lines import Line
from yearclass.importers.ss3.parameters import POSITIVE, parameter
from yearclass.modelfile.toml_text import Commented

_CUSHION = 0.1
_CATCH_LAMBDA, _EQUILIBRIUM_LAMBDA = 8, 9
_USUAL_THRESHOLD, _HIGHEST_THRESHOLD = 3.0, 8.0


def catch_equation(draft: Draft) -> Table:
    fishing = draft.control.fishing
    draft.notes.append(
        f"The cap on F bends smoothly, and acts on all fleets together. It was {fishing.maximum:g} for each."
    )
    if fishing.method == POPE:
        threshold = min(fishing.maximum, 0.998)
        limit = {"threshold": threshold, "maximum": rounded((1 + threshold) / 2)}
        return {"catch_equation": "pope", "pope_deaths": "even", "catch_limit": limit}
    if any(fishing.phases.get(fleet.number, STAYS_HYBRID) == STAYS_HYBRID for fleet in draft.data.catching):
        draft.notes.append("F is solved so that the catch is taken exactly, in place of the hybrid method's few steps.")
    if fishing.maximum <= _USUAL_THRESHOLD:
        return {"catch_equation": "baranov"}
    threshold = min(fishing.maximum, _HIGHEST_THRESHOLD)
    return {"catch_equation": "baranov", "catch_limit": {"threshold": threshold, "maximum": 1.25 * threshold}}


def catch_by_year(draft: Draft, fleet: Fleet) -> pd.DataFrame:
    """For every year of the model, and the equilibrium before them."""
    catch = draft.data.catch_of(fleet).groupby("year").agg(catch=("catch", "sum"), cv=("error", "last"))
    catch = catch.reindex([EQUILIBRIUM_YEAR, *draft.data.years]).fillna({"catch": 0.0})
    return catch.assign(catch=catch["catch"] * (fleet.type == FISHERY))


def catches(draft: Draft, fleet: Fleet) -> Table:
    fishing, by_year = draft.control.fishing, catch_by_year(draft, fleet)
    if not by_year["catch"].any():
        return {}
    rows = by_year.drop(EQUILIBRIUM_YEAR).reset_index().assign(fleet=draft.name(fleet))
    catch: Table = {"file": "catch.csv"} | ({"unit": "numbers"} if fleet.counts_numbers else {})
    if multiplier := draft.control.biology.catch_multipliers.get(fleet.number):
        catch["reported"] = _catch_multiplier(draft, multiplier)
    table: Table = {"catch": catch}
    is_fitted = fishing.phases.get(fleet.number, STAYS_HYBRID) != STAYS_HYBRID and rows["catch"].any()
    if is_fitted:
        catch |= _likelihood(draft.weight(_CATCH_LAMBDA, fleet))
        table["F"] = _f_by_year(draft, fleet, rows)
    draft.rows["catch.csv"].append(
        rows[["year", "fleet", "catch"]].assign(cv=rows["cv"].where(is_fitted & (rows["catch"] > 0)))
    )
    if line := fishing.initial.get(fleet.number):
        table["initial_F"] = parameter(draft, line, POSITIVE)
    if line and fishing.method != POPE:
        equilibrium = by_year.loc[[EQUILIBRIUM_YEAR]].assign(year=draft.data.first_year, fleet=draft.name(fleet))
        draft.rows["equilibrium_catch.csv"].append(equilibrium[["year", "fleet", "catch", "cv"]])
        table["equilibrium_catch"] = {
            "file": "equilibrium_catch.csv",
            **_likelihood(draft.weight(_EQUILIBRIUM_LAMBDA, fleet)),
        }
    return table


def _catch_multiplier(draft: Draft, line: Line) -> Commented:
    """Stock Synthesis copies the first year's value into the years that have no change of their own."""
    starts = [first for (first, _), _ in line.blocks] + [line.deviation_years[0]] * bool(line.deviation_link)
    if line.holds_last_deviation or any(first <= draft.data.first_year for first in starts):
        draft.refuse("a catch multiplier that changes in the first year, or whose deviations are held", line.place)
    return parameter(draft, line, POSITIVE)


def _likelihood(weight: float) -> Table:
    return {"cushion": _CUSHION} | ({} if weight == 1 else {"weight": weight})


def _f_by_year(draft: Draft, fleet: Fleet, rows: pd.DataFrame) -> Table:
    fishing = draft.control.fishing
    is_free = draft.is_estimated(fishing.phases[fleet.number])
    estimates = (
        (fishing.estimates or {}).get(fleet.number, {}) if is_free or draft.model.starter.starts_from_par else {}
    )
    values = [rounded(min(estimates.get(year, fishing.starts[fleet.number]), fishing.maximum)) for year in rows["year"]]
    if not is_free:
        return {"by": "year", "value": values}
    table = {"by": "year", "prior": "uniform", "lower": 0, "upper": fishing.maximum, "start": values}
    unfished = rows["year"][rows["catch"] == 0]
    return table | ({"fixed": dict.fromkeys(map(str, unfished), 0)} if len(unfished) else {})
