"""From a Stock Synthesis model to a model folder. docs/stock-synthesis.md sets the two side by side."""

import math
from functools import partial

import numpy as np
import pandas as pd

from yearclass.importers.imported import Imported
from yearclass.importers.ss3 import areas, biology, fishing, samples, selectivity, series
from yearclass.importers.ss3.comparison import compared
from yearclass.importers.ss3.draft import Draft, Table, rounded
from yearclass.importers.ss3.files.data import Fleet
from yearclass.importers.ss3.files.folder import Model
from yearclass.importers.ss3.parameters import settle_priors
from yearclass.importers.ss3.recruitment import recruitment, starting_regime
from yearclass.importers.ss3.reference import reference_points
from yearclass.importers.ss3.refusals import refuse_unsupported
from yearclass.importers.ss3.sources import Sources
from yearclass.importers.ss3.timing import OLD_SPAWNING, settlement_time, spawns_within_a_season
from yearclass.modelfile.schema import FORMAT

TOOL = "Stock Synthesis"
_BY_LENGTH = ("lengths", "age_at_length", "sizes", "size_at_age", "mean_size")
_USUAL_CELLS = {"in_likelihood": 1, "replicate": 1, "sex": "both"}  # a column that holds nothing else is left out
_SPECIAL_UNITS = 30  # an index with these units or higher takes no account of length


@np.errstate(all="ignore")  # a number that overflows is refused when the model is read
def translate(model: Model) -> Imported:
    """Refuses what would change the fit, and lists whatever else the model does not hold."""
    draft, data = Draft(model), model.data
    refuse_unsupported(draft)
    fleets = _fleets(draft)
    fisheries = [one.number for one in data.fleets if fleets.get(draft.name(one), {}).keys() & {"catch", "bycatch"}]
    if not any("catch" in fleet for fleet in fleets.values()):
        draft.refuse("a model with no catch", data.name)
    recruitment_and_start = _recruitment_and_start(draft)
    has_regime = "regime" in recruitment_and_start["recruitment"]
    document = {
        "format": FORMAT,
        "name": model.name,
        "ages": [0, data.oldest_age],
        "sexes": data.sexes,
        **_areas_and_seasons(draft),
        **fishing.catch_equation(draft),
        "units": _units(draft),
        **_biology(draft, fleets),
        **recruitment_and_start,
        **areas.movement(draft),
        "fleets": fleets,
        "reference_points": reference_points(draft, fisheries, has_regime),
        "fitting": {"starts": 1, "log_sd_terms": model.control.counts_log_sds, "composition_offsets": True},
    }
    draft.raise_refusals()
    settle_priors(draft)
    if model.starter.has_soft_bounds:
        draft.notes.append("The soft bounds on selectivity are left out. They add a few thousandths to the objective.")
    draft.notes.append("There are no phases: every parameter is estimated at once, with the last phase's lambdas.")
    heading = [
        f"Imported from the {TOOL} model {model.name}, which states no units: check those below.",
        f"Estimated parameters start from {model.par_file or model.control.name}. Comments give their labels there.",
        "A parameter with no prior has a flat one between its bounds. Review those before you sample the posterior.",
    ]
    tables = {name: _table(parts) for name, parts in draft.rows.items() if parts}
    compare = partial(compared, draft) if model.summary and model.par_file else None
    return Imported(model.name, heading, document, tables, draft.all_notes, draft.warnings, TOOL, compare)


def _areas_and_seasons(draft: Draft) -> Table:
    data = draft.data
    if spawns_within_a_season(data):
        draft.notes.append(OLD_SPAWNING)
    table = {
        "areas": [str(area + 1) for area in range(data.areas)] if data.areas > 1 else None,
        "seasons": [rounded(12 * length) for length in data.calendar.lengths] if len(data.seasons) > 1 else None,
        "spawning_time": rounded(data.spawning_time),
        "birth_time": rounded(settlement_time(draft) % 1),
    }
    return {key: value for key, value in table.items() if value}


def _units(draft: Draft) -> Table:
    units = {"biomass": "t", "numbers": "thousands", "length": "cm"}
    return units if biology.spawns_biomass(draft) else units | {"spawning_output": "spawning units"}


def _biology(draft: Draft, fleets: Table) -> Table:
    own = draft.control.biology
    if own.m_option > 4 or own.growth_option > 2:  # refused, and their lines are not those expected
        return {}
    has_lengths = any(key.startswith(_BY_LENGTH) for fleet in fleets.values() for key in fleet)
    needs_growth = has_lengths or own.m_option == biology.LORENZEN or not draft.control.structure.has_empirical_weights
    return (
        biology.mortality(draft) | (biology.growth(draft) if needs_growth else {}) | biology.weight_and_spawning(draft)
    )


def _recruitment_and_start(draft: Draft) -> Table:
    control, first_year = draft.control, draft.data.first_year
    table = {"recruitment": recruitment(draft)}
    table["initial"] = starting_regime(draft, "deviations" in table["recruitment"])
    if control.structure.movements:
        table["initial"]["moves_before_ageing"] = True
    if control.fishing.initial and not control.recruitment.starts_on_curve:
        table["initial"]["on_curve"] = False
    if any(len(line.deviations) and line.deviation_years[0] == first_year for line in draft.lines):
        table["recruitment"]["unfished_years"] = [first_year, first_year]
        table["initial"]["first_year_conditions"] = True
    return {key: own for key, own in table.items() if own}


def _fleets(draft: Draft) -> Table:
    shared: dict[str, str] = {}
    fleets = {fleet.number: fishing.catches(draft, fleet) | _data(draft, fleet, shared) for fleet in draft.data.fleets}
    is_needed = {number for number, table in fleets.items() if table}
    for fleet in reversed(draft.data.fleets):  # a mirror is of an earlier fleet
        if fleet.number in is_needed:
            is_needed.update(selectivity.mirrored_fleets(draft, fleet))
    found = {}
    for fleet in draft.data.fleets:
        if fleet.number in is_needed:
            own = fleets[fleet.number]
            found[draft.name(fleet)] = _area(draft, fleet, own) | _gear(draft, fleet, own) | own
        else:
            draft.note_of("Fleets with no catch and no data are left out", fleet.name)
    return found


def _data(draft: Draft, fleet: Fleet, shared: dict[str, str]) -> Table:
    sources = Sources(draft, fleet, shared)
    for add in (series.add_index, series.add_discards, series.add_mean_sizes):
        add(sources)
    for add in (samples.add_lengths, samples.add_ages, samples.add_size_frequencies, samples.add_size_at_age):
        add(sources)
    has_timing = sources.tables and not math.isnan(sources.timing.usual)
    return ({"timing": rounded(sources.timing.usual)} if has_timing else {}) | sources.tables


def _area(draft: Draft, fleet: Fleet, table: Table) -> Table:
    """An index of recruits is of all areas, whichever its fleet is in."""
    if draft.data.areas == 1:
        return {}
    if table.get("index", {}).get("measure") not in ("recruits", "recruitment_deviation"):
        return {"area": str(fleet.area)}
    if table.keys() - {"index", "timing"}:
        draft.refuse("an index of recruits beside a fleet's other data, with several areas", fleet.name)
    return {}


def _gear(draft: Draft, fleet: Fleet, table: Table) -> Table:
    by_length, _ = selectivity.patterns_of(draft, fleet)
    place = f"{by_length.place} ({fleet.name})"
    if draft.model.weights and (by_length.code or by_length.discard_option):
        draft.refuse("selectivity or retention by length with empirical weight at age", place)
    if by_length.code and fleet.index_units >= _SPECIAL_UNITS and table.keys() - {"index", "timing", "catch"}:
        draft.refuse("selectivity by length for samples of a fleet whose index has special units", place)
    needs_weight = "catch" in table or "bycatch" in table or table.get("index", {}).get("measure") == "biomass"
    weight = biology.fleet_weight(draft, fleet) if needs_weight else {}
    return selectivity.selectivity(draft, fleet) | selectivity.discarding(draft, fleet) | weight


def _table(parts: list[pd.DataFrame]) -> pd.DataFrame:
    table = pd.concat(parts, ignore_index=True).dropna(axis="columns", how="all")
    usual = [name for name, cell in _USUAL_CELLS.items() if name in table and (table[name] == cell).all()]
    table = table.drop(columns=usual)
    numbers = table.select_dtypes("float").map(rounded)
    is_whole = ((numbers % 1 == 0) & (numbers.abs() < 1e15)).all()
    return table.assign(**numbers.astype(dict.fromkeys(numbers.columns[is_whole], "int64")))
