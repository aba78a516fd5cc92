"""From an ASAP3 input file to a model folder. docs/other-tools.md sets the two side by side."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from yearclass.importers.asap.fields import Asap, Penalty
from yearclass.importers.asap.fleets import Draft, fishery, survey
from yearclass.importers.asap.priors import log_sd, rounded, scalar
from yearclass.importers.imported import Imported, usable_names
from yearclass.modelfile.schema import FORMAT

_WIDE_SD = 3.0  # on the log scale, for deviations that ASAP3 leaves without a penalty
_SCALE_RANGE = (0.01, 1e5)  # of R0 or K, as multiples of the mean catch in numbers or weight
_NUMBERS_RANGE = (1e-7, 1e5)  # likewise, of the first year's numbers at each age


@np.errstate(all="ignore")  # a number that overflows is refused when the model is read
def translate(asap: Asap) -> Imported:
    """Refuses what would change the removals, and lists whatever else the model does not hold."""
    draft = Draft(asap, {})
    given = [fleet.name for fleet in asap.fleets] + [index.name for index in asap.indices]
    draft.names.update(zip(given, usable_names(given, draft.notes), strict=True))
    if not any((fleet.catch > 0).any() for fleet in asap.fleets):
        draft.faults.add(f"{asap.name}: no fleet has a catch above zero. Fill in the total weights.")
    fleets = {fleet.name: found for fleet in asap.fleets if (found := fishery(draft, fleet))}
    fleets |= {index.name: found for index in asap.indices if (found := survey(draft, index))}
    draft.faults.raise_any()
    document = {
        "format": FORMAT,
        "name": Path(asap.name).stem,
        "ages": [1, asap.n_ages],
        "catch_equation": "baranov",
        "spawning_time": asap.spawning_time,
        "units": {"biomass": "t", "numbers": "thousands"},
        "M": draft.by_age("natural_mortality", asap.natural_mortality),
        "weight": draft.weights(asap.january_weights),
        **_spawning(draft),
        "recruitment": _recruitment(draft),
        "initial": _initial(draft),
        "fleets": {draft.names[name]: fleet for name, fleet in fleets.items()},
    }
    tables = {name: pd.concat(parts, ignore_index=True) for name, parts in draft.rows.items()}
    if draft.biology:
        years, ages = np.meshgrid(asap.years, np.arange(1, asap.n_ages + 1), indexing="ij")
        columns = {"year": years, "age": ages, **draft.biology}
        tables["biology.csv"] = pd.DataFrame({name: values.ravel() for name, values in columns.items()})
    heading = [
        f"Imported from the ASAP3 file {asap.name}, which states no units: check those below.",
        "Each parameter without a penalty has a flat prior. Review those before you sample the posterior.",
    ]
    return Imported(asap.name, heading, document, tables, [*draft.notes, *_other_settings(asap)], draft.warnings)


def _spawning(draft: Draft) -> dict[str, Any]:
    asap, one = draft.asap, {"form": "table", "values": 1}
    given = {"form": "table", "values": draft.by_age("maturity", asap.maturity)}
    if asap.fecundity_option != 1:
        return {"maturity": given, "spawning_weight": draft.weights(asap.ssb_weights)}
    draft.notes.append("The maturity table alone gives spawning output, so SSB and K are in its unit, not in tonnes.")
    is_share = asap.maturity.max() <= 1
    return {"maturity": given if is_share else one, "spawning_weight": one if is_share else given}


def _mean_catch_in_numbers(asap: Asap) -> float:
    """Roughly: it only sets the scale of wide bounds."""
    return sum(np.mean(fleet.catch) / np.mean(asap.weights[fleet.catch_weights - 1]) for fleet in asap.fleets)


def _recruitment(draft: Draft) -> dict[str, Any]:
    asap, given, phases = draft.asap, draft.asap.recruitment, draft.asap.phases
    caught = _mean_catch_in_numbers(asap)
    if not given.unfished_is_recruits:
        caught *= np.mean(asap.maturity * (1 if asap.fecundity_option == 1 else asap.weights[asap.ssb_weights - 1]))
    lower, upper = (rounded(caught * multiple, 1) for multiple in _SCALE_RANGE)
    key = "R0" if given.unfished_is_recruits else "K"
    start = rounded(10 * caught, 2)
    if given.unfished_penalty.weight > 0:
        lower = min(lower, given.unfished / 100)
        upper = max(upper, given.unfished * 100)
        start = given.unfished
    if phases.unfished > 0:
        draft.notes.append(f"{key} has bounds of {lower:g} and {upper:g}, set from the catch, and starts at {start:g}.")
    found: dict[str, Any] = {
        "form": "beverton_holt",
        key: scalar(given.unfished, phases.unfished, given.unfished_penalty, (lower, upper), start),
        "h": scalar(
            given.steepness, phases.steepness, given.steepness_penalty, (0.21, 1), given.steepness, logged=False
        ),
    }
    biology = (asap.natural_mortality, asap.maturity, asap.weights[asap.ssb_weights - 1])
    if any((values[0] != values[-1]).any() for values in biology):
        found["unfished_years"] = [int(asap.years[-1])] * 2
    curve_is_estimated = phases.unfished > 0 or phases.steepness > 0 or given.steepness < 1
    if asap.likelihood_constants and given.weight > 0 and curve_is_estimated:
        draft.warnings.append(
            "The file uses likelihood constants. ASAP3 counts the log of each year's expected recruits among those, "
            "which is no constant, and pulls its estimates down. It is left out here: to compare the two, run ASAP3 "
            "without the constants."
        )
    if phases.recruitment_deviations > 0:
        found["deviations"] = {"sd": _recruitment_sd(draft), "sum_to_zero": True}
    return found


def _recruitment_sd(draft: Draft) -> Any:
    asap, given = draft.asap, draft.asap.recruitment
    if given.weight <= 0:
        draft.notes.append(
            f"Recruitment deviations had no penalty. They have a wide prior, with an SD of {_WIDE_SD:g}."
        )
        return _WIDE_SD
    sds = np.array([log_sd(Penalty(given.weight, cv)) for cv in given.cv])
    changes = np.flatnonzero(np.diff(sds, prepend=0))
    if len(changes) == 1:
        return float(sds[0])
    return {"blocks": asap.years[changes].tolist(), "value": sds[changes].tolist()}


def _initial(draft: Draft) -> dict[str, Any]:
    """The first age comes from the stock-recruit curve, here as there."""
    asap, penalty = draft.asap, draft.asap.initial_numbers_penalty
    guesses = asap.initial_numbers[1:]
    if asap.phases.initial_numbers <= 0:
        return {"numbers": {"by": "age", "value": guesses.tolist()}}
    if penalty.weight > 0 and asap.initial_numbers_option == 1:
        return _about_equilibrium(draft)
    lower, upper = (rounded(_mean_catch_in_numbers(asap) * multiple, 1) for multiple in _NUMBERS_RANGE)
    if penalty.weight > 0:
        draft.notes.append("The penalty on the first year's numbers leaves out the first age.")
        medians = np.where(guesses > 0, guesses, lower).tolist()
        return {"numbers": {"by": "age", "prior": "lognormal", "median": medians, "sd": log_sd(penalty)}}
    draft.notes.append(
        f"The first year's numbers at each age have bounds of {lower:g} and {upper:g}, set from the catch."
    )
    limits = {"lower": lower, "upper": upper, "start": guesses.clip(lower, upper).tolist()}
    return {"numbers": {"by": "age", "prior": "uniform", "scale": "log", **limits}}


def _about_equilibrium(draft: Draft) -> dict[str, Any]:
    asap = draft.asap
    sd = log_sd(asap.initial_numbers_penalty)
    draft.notes.append(
        f"The first year's numbers are estimated about the equilibrium at its F, with an SD of {sd:g} on the log "
        "scale. ASAP3 scales that equilibrium to the first year's recruits, and adds its logs to the objective."
    )
    found: dict[str, Any] = {"first_year_F": True, "deviations": {"sd": sd, "ages": [2, asap.n_ages]}}
    if asap.phases.steepness > 0 or asap.recruitment.steepness < 1:
        # The first year's F may be more than the stock could bear for ever, so the level must not follow from it.
        found["depletion"] = {"prior": "uniform", "scale": "log", "lower": 0.001, "upper": 1, "start": 0.3}
        draft.notes.append("The first year's recruits come from an estimated initial depletion, not that year's SSB.")
    return found


def _other_settings(asap: Asap) -> Iterator[str]:
    yield (
        f"F is reported as the multiplier on selectivity, summed over fleets, not as a mean over ages "
        f"{asap.report_ages[0]} to {asap.report_ages[1]}."
    )
    yield "Phases only say what is estimated: all parameters are fitted together, from several starts."
    used = {block for fleet in asap.fleets for block in fleet.blocks}
    if spare := sorted(set(range(1, len(asap.selectivity_blocks) + 1)) - used):
        yield f"No fleet uses these selectivity blocks: {', '.join(map(str, spare))}."
    total = asap.weights[asap.total_catch_weights - 1]
    if any((asap.weights[fleet.catch_weights - 1] != total).any() for fleet in asap.fleets):
        yield "Reference points take each fleet's own catch weights, not the matrix for the total catch."
    if not all(fleet.directed for fleet in asap.fleets):
        yield "Reference points and projections scale the F of every fleet, directed or not."
    if asap.projection.run or len(asap.projection.rows):
        yield f"The projection rules, to {asap.projection.last_year}, are left out. Use `yearclass project`."
    yield "The settings for MCMC, AGEPRO and the R file are left out. Use `yearclass sample` for the posterior."
    if asap.likelihood_constants:
        yield "The objective leaves out the likelihood constants."
    if asap.ignore_guesses:
        yield "The switch that ignores the guesses is left out: they are the first start, and the fixed values."
