"""From SAM's model to a model file."""

from typing import Any

import numpy as np

from yearclass.errors import InputError, joined
from yearclass.importers.imported import Imported
from yearclass.importers.lowestoft import priors
from yearclass.importers.lowestoft.configuration import usual_mean_f_ages
from yearclass.importers.lowestoft.draft import Draft
from yearclass.importers.lowestoft.fleets import Fleets
from yearclass.importers.lowestoft.folder import Model
from yearclass.importers.lowestoft.refusals import refuse_unsupported

Document = dict[str, Any]
_WALK, _CONSTANT = 0, 3
_CURVES = {1: ("ricker", 4.0), 2: ("beverton_holt", 1.0)}  # with the most steepness
_RECRUITMENT_YEARS = 20
_PROXY_SPR = 40


def translate(model: Model) -> Imported:
    draft = Draft(model)
    if len(model.catch) < 2:
        raise InputError(f"{model.tables['cn'].name}: it has a catch in one year. A model needs two or more.")
    fleets = Fleets(draft)
    document: Document = {
        "format": 1,
        "name": model.folder.resolve().name,
        "ages": [draft.ages[0], draft.ages[-1]],
        "plus_group": fleets.has_plus_group[0],
        **({"survey_year": True} if draft.years[-1] > draft.last_catch_year else {}),
        "mean_f_ages": _mean_f_ages(draft),
        "M": draft.as_parameter("nm", "M"),
        "weight": draft.as_curve("sw", "stock_weight"),
        "maturity": draft.as_curve("mo", "maturity"),
        **_before_spawning(draft),
        "units": {"biomass": "t", "numbers": "thousands"},
        "fitting": {"starts": 3},
    }
    document |= _stock(draft, spawns_late="before_spawning" in document)
    document["fleets"] = fleets.document()
    refuse_unsupported(draft)
    if draft.refusals:
        features = [f"- {feature}, in {where}" for feature, where in draft.refusals]
        raise InputError(f"{model.folder}: these cannot be imported. Switch them off, or leave them out:", *features)
    return Imported(
        source=str(model.folder),
        heading=[f"Imported from the Lowestoft files of {document['name']}."],
        document=document,
        tables=draft.tables,
        not_carried_over=[priors.LISTED, *draft.notes, *_notes(draft)],
        warnings=list(dict.fromkeys([*draft.warnings, *_unread(model)])),
    )


def _mean_f_ages(draft: Draft) -> list[int]:
    usual = usual_mean_f_ages(draft.model.catch, draft.model.tables["cw"].values)
    first, last = draft.configuration.wholes("fbarRange", usual)
    if not draft.ages[0] <= first <= last <= draft.ages[-1]:
        raise draft.configuration.fault(
            "fbarRange", f"give two ages from {draft.ages[0]} to {draft.ages[-1]}, in order."
        )
    return [first, last]


def _before_spawning(draft: Draft) -> Document:
    stems = {key: stem for key, stem in (("F", "pf"), ("M", "pm")) if stem in draft.model.tables}
    shares = {key: draft.as_parameter(stem, f"{key}_before_spawning") for key, stem in stems.items()}
    return {"before_spawning": shares} if any(shares.values()) else {}


def _stock(draft: Draft, *, spawns_late: bool) -> Document:
    """Its first year, its recruits and its process error."""
    ages, years = draft.ages, draft.years
    numbers = draft.rough_stock[0]
    usual = [{age: int(age > ages[0]) for age in ages}]
    (keys,) = draft.configuration.keys("keyVarLogN", ages, usual)
    if len(keys) < len(ages):
        raise draft.configuration.fault("keyVarLogN", "an age has no SD. Give each a key of zero or more.")
    older = {age: keys[age] for age in ages[1:]}
    process_sd, recruitment_sd = priors.sd("survival") | priors.grouped(older), priors.sd("recruitment")
    if keys[ages[0]] in older.values():
        if len(set(older.values())) > 1:
            draft.refuse("an SD that the recruits share with only some of the older ages", "keyVarLogN")
        process_sd = {"same_as": "sigma_r"}
    deviations = {"years": [years[1], years[-1]], "sd": recruitment_sd}
    return {
        "initial": {"numbers": priors.about(numbers.iloc[0, 1:].to_numpy()) | {"by": "age"}},
        **_recruitment(draft, deviations, spawns_late=spawns_late),
        "process_error": {"sd": process_sd},
    }


def _recruitment(draft: Draft, deviations: Document, *, spawns_late: bool) -> Document:
    entry, recruits = "stockRecruitmentModelCode", draft.rough_stock[0].iloc[:, 0]
    code = draft.configuration.wholes(entry, [_WALK])[0]
    if code == _WALK:
        found = {"R0": priors.about(recruits.iloc[0]), "deviations": {"form": "random_walk"} | deviations}
        return _without_curve(draft, found)
    R0 = priors.about(np.exp(np.log(recruits).mean()), 1.5 if code in _CURVES else priors.WIDE)
    found = {"R0": R0, "deviations": {"sd": deviations["sd"]}}
    draft.notes.append("The first year's recruits have a deviation like any other year's. In SAM they are free.")
    if code == _CONSTANT and not draft.configuration.numbers("constRecBreaks"):
        return _without_curve(draft, found)
    if code not in _CURVES:
        draft.refuse("levels of recruitment with breaks" if code == _CONSTANT else f"recruitment of code {code}", entry)
        return {}
    if draft.ages[0] == 0 and (spawns_late or draft.known("mo")[0].any()):
        draft.refuse("a stock-recruit curve at age 0, with mortality before spawning or mature recruits", entry)
    form, most_h = _CURVES[code]
    draft.notes.append(
        f"The stock-recruit curve is stated by R0 (lognormal, SD 1.5) and steepness (uniform, 0.21 to {most_h:g}), "
        "both for the first year's biology."
    )
    if draft.ages[0] > 1 and draft.known("mo").iloc[0, 0]:
        draft.notes.append(
            "The SSB that stands for the years before the first leaves out the recruits. SAM's does not."
        )
    h = {"prior": "uniform", "lower": 0.21, "upper": most_h, "start": 0.75}
    return {"recruitment": {"form": form, "h": h} | found}


def _without_curve(draft: Draft, recruitment: Document) -> Document:
    last = draft.last_catch_year
    years = [max(last - _RECRUITMENT_YEARS + 1, draft.years[0]), last]
    draft.notes.append(
        f"The files hold no reference points. F{_PROXY_SPR}% stands in for FMSY, and levels of biomass are for the "
        f"mean recruitment of {years[0]} to {years[1]}. Choose your own in [reference_points]."
    )
    lag = {"lag": 1} if draft.ages[0] == 0 else {}  # so that fish of age 0 count in SSB as far as they are mature
    return {
        "recruitment": {"form": "constant"} | lag | recruitment,
        "reference_points": {"proxy_spr": _PROXY_SPR, "recruitment_years": years},
    }


def _notes(draft: Draft) -> list[str]:
    notes = ["The files state no units. They are labelled as thousands of fish and kg, which give tonnes."]
    if not draft.configuration.entries:
        notes.append("There is no .cfg file, so the settings are SAM's defaults. Check mean_f_ages above all.")
    notes.append("A catch or an index of zero or less is missing, as in SAM.")
    notes.append(
        "A mode holds the SDs, sigmas and correlations at their starts. Only `run` and `sample` estimate them."
    )
    return notes


def _unread(model: Model) -> list[str]:
    found = [f"These files are not read: {joined(model.unread, 8)}."] if model.unread else []
    for table in (*model.tables.values(), *(survey.table for survey in model.surveys)):
        if table.unread:
            found.append(
                f"{table.name}, from line {table.unread[0]}: the rows have more numbers than the heading has ages. "
                "As in SAM, the last are not read."
            )
    return found
