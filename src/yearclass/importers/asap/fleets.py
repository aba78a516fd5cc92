"""ASAP3's fleets and indices, as the fleets of a model file and the rows of its tables."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from yearclass.errors import Faults
from yearclass.importers.asap.fields import Asap, Fleet, Index
from yearclass.importers.asap.priors import is_zero_outside, scalar, selectivity, usable_cv, with_random_walk

_LEAST_F = 1e-6
_Q_RANGE = 1e6  # either side of the guess, for a catchability that has a penalty


@dataclass
class Draft:
    """What the translation has gathered beside the model's keys."""

    asap: Asap
    names: dict[str, str]  # from the file's names to the model's
    rows: dict[str, list[pd.DataFrame]] = field(default_factory=dict)  # by file name
    biology: dict[str, np.ndarray] = field(default_factory=dict)  # by column, each (year, age)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    faults: Faults = field(default_factory=Faults)

    def refuse(self, whose: str, fault: str) -> None:
        self.faults.add(f"{self.asap.name}, {whose[0].lower()}{whose[1:]}: {fault}")

    def by_age(self, column: str, values: np.ndarray) -> Any:
        """A fixed parameter: a number or a list if that will do, or else a column of biology.csv."""
        if (values == values[0]).all():
            return float(values[0, 0]) if np.ptp(values) == 0 else {"by": "age", "value": values[0].tolist()}
        self.biology[column] = values
        return {"file": "biology.csv", "column": column}

    def weights(self, pointer: int) -> dict[str, Any]:
        return {"form": "table", "values": self.by_age(f"weight_{pointer}", self.asap.weights[pointer - 1])}

    def add(self, file: str, name: str, years: np.ndarray, columns: dict[str, np.ndarray]) -> None:
        self.rows.setdefault(file, []).append(pd.DataFrame({"year": years, "fleet": self.names[name], **columns}))


def fishery(draft: Draft, fleet: Fleet) -> dict[str, Any] | None:
    """None for a fleet that never fished, unless an index has its selectivity."""
    asap, whose = draft.asap, f'Fleet "{fleet.name}"'
    _refuse_other_removals(draft, fleet, whose)
    caught = fleet.catch > 0
    if not caught.any():
        draft.warnings.append(f"{whose} has no catch in any year, and so is no fishery of the model.")
        linked = [asap.fleets[index.fleet - 1] for index in asap.indices if index.used and index.fleet > 0]
        if not any(other is fleet for other in linked):
            return None
    starts = np.flatnonzero(np.diff(fleet.blocks, prepend=0))
    blocks = {int(asap.years[at]): asap.selectivity_blocks[fleet.blocks[at] - 1] for at in starts}
    elsewhere = {block for other in asap.fleets if other is not fleet for block in other.blocks}
    for block in np.unique(fleet.blocks):
        repeats = block in elsewhere or (fleet.blocks[starts] == block).sum() > 1
        if repeats and (asap.selectivity_blocks[block - 1].parameters[:, 1] > 0).any():
            draft.notes.append(
                f"{whose}: selectivity block {block} also serves another period or fleet. Each use is estimated apart."
            )
    if not caught.any():
        return {"selectivity": selectivity(blocks, fleet.ages, whose, draft.notes)}
    draft.add("catch.csv", fleet.name, asap.years, {"catch": fleet.catch, "cv": usable_cv(fleet.catch_cv)})
    if not caught.all():
        draft.notes.append(f"{whose}: F is zero, not estimated, in its {(~caught).sum()} years with no catch.")
    found = {
        "catch": _lognormal("catch.csv", fleet.catch_lambda),
        "F": _fishing_mortality(draft, fleet, whose),
        "weight": draft.weights(fleet.catch_weights),
        "selectivity": selectivity(blocks, fleet.ages, whose, draft.notes),
    }
    return found | _ages(draft, fleet, whose, asap.years, fleet.catch_at_age, fleet.catch_sample_size)


def survey(draft: Draft, index: Index) -> dict[str, Any] | None:
    """None for an index that brings nothing to the fit."""
    asap, whose, seen = draft.asap, f'Index "{index.name}"', index.values > 0
    if not (index.used and seen.any()):
        draft.notes.append(f"{whose} is left out: {'it has no value above zero' if index.used else 'it is off'}.")
        return None
    if not -11 <= index.month <= 13:
        draft.refuse(whose, f"its month is {index.month:g}. Give 1 to 12, or -1 for the mean over the year.")
    elif index.month < 1 and index.month != -1:
        draft.notes.append(
            f"{whose}: its month, {index.month:g}, is under 1, which gives a negative timing as it does in ASAP3. "
            "If it was meant as a fraction of the year, write it as the timing."
        )
    if index.units not in (1, 2) or (index.fit_ages and index.age_units not in (1, 2)):
        draft.refuse(whose, f"its units are {index.units} and {index.age_units}. Give 1 for biomass, 2 for numbers.")
    if not seen.all():
        draft.notes.append(f"{whose}: {(~seen).sum()} years with a value of zero or less are missing, ages included.")
    found: dict[str, Any] = {} if index.month == -1 else {"timing": (index.month - 1) / 12}
    cut = index.fleet > 0 and index.ages != (1, asap.n_ages)
    if index.weight > 0:
        values = {"value": index.values[seen], "cv": usable_cv(index.cv[seen])}
        draft.add("index.csv", index.name, index.years[seen], values)
        measure = "numbers" if index.units == 2 and not cut else "biomass"
        q = _catchability(draft, index, whose)
        found["index"] = _lognormal("index.csv", index.weight) | {"measure": measure, "q": q}
    else:
        draft.notes.append(f"{whose}: its lambda is zero, so its totals are left out.")
    if cut:  # a shared curve cannot be zeroed for one fleet, but the weight that a fish counts for can
        counted = asap.weights[index.weights - 1] if index.units == 1 else np.ones(index.at_age.shape)
        ages = np.arange(1, asap.n_ages + 1)
        counted = counted * ((ages >= index.ages[0]) & (ages <= index.ages[1]))
        found["weight"] = {"form": "table", "values": draft.by_age(f"counted_{len(draft.biology) + 1}", counted)}
    elif index.units == 1:
        found["weight"] = draft.weights(index.weights)
    if index.fit_ages and cut:
        draft.notes.append(f"{whose}: its ages are left out, since they cover only part of a shared selectivity.")
    elif index.fit_ages:
        at_age = _numbers_at_age(draft, index, whose)
        found |= _ages(draft, index, whose, index.years[seen], at_age[seen], index.sample_size[seen])
    elif (index.at_age[seen] > 0).any():
        draft.notes.append(f"{whose}: its ages are left out, since the file does not fit them.")
    if not found.keys() & {"index", "ages"}:
        return None
    if index.fleet > 0:
        return found | {"selectivity_of": draft.names[asap.fleets[index.fleet - 1].name]}
    return found | {"selectivity": selectivity({int(asap.years[0]): index.selectivity}, index.ages, whose, draft.notes)}


def _refuse_other_removals(draft: Draft, fleet: Fleet, whose: str) -> None:
    asap = draft.asap
    discarding = (fleet.released > 0).any(axis=1) | (fleet.discards > 0) | (fleet.discards_at_age > 0).any(axis=1)
    if discarding.any():
        draft.refuse(
            whose,
            f"it has discards or a released share, first in {asap.years[discarding][0]}, and yearclass has no discard "
            "model. Add the dead discards to the catch, or make them a fleet of their own, and set both tables to 0.",
        )
    if (fleet.catch < 0).any():
        draft.refuse(whose, f"its catch in {asap.years[fleet.catch < 0][0]} is negative. Give every year's catch.")
    if not (fleet.catch > 0).any():
        return
    if fleet.catch_lambda <= 0:
        draft.refuse(whose, "the lambda of its catch is not above zero, so nothing ties F to the catch. Set it to 1.")
    if not all(is_zero_outside(asap.selectivity_blocks[block - 1], fleet.ages) for block in set(fleet.blocks)):
        draft.refuse(
            whose,
            f"only ages {fleet.ages[0]} to {fleet.ages[1]} count in its catch, but its F kills other ages too. "
            f"Set its ages to 1 and {asap.n_ages}, or fix a selectivity by age at 0 for the others.",
        )


def _lognormal(file: str, weight: float) -> dict[str, Any]:
    return {"file": file, "cv_scale": "natural"} | ({} if weight == 1 else {"weight": weight})


def _fishing_mortality(draft: Draft, fleet: Fleet, whose: str) -> Any:
    asap, phases, bounds = draft.asap, draft.asap.phases, (_LEAST_F, draft.asap.max_f)
    first = scalar(fleet.initial_f, phases.initial_f, fleet.initial_f_penalty, bounds, fleet.initial_f)
    if phases.f_steps <= 0:
        return first
    if fleet.f_step_penalty.weight > 0:
        draft.notes.append(
            f"{whose}: F is a random walk, so the largest F, {asap.max_f:g}, holds in its first year only."
        )
        return with_random_walk(first, fleet.f_step_penalty, int(asap.years[0]), int(asap.years[-1]))
    if phases.initial_f > 0 and fleet.initial_f_penalty.weight > 0:
        draft.notes.append(f"{whose}: the penalty on the first year's F is left out.")
    yearly = scalar(fleet.initial_f, 1, fleet.f_step_penalty, bounds, fleet.initial_f) | {"by": "year"}
    return yearly if phases.initial_f > 0 else yearly | {"fixed": {str(asap.years[0]): fleet.initial_f}}


def _catchability(draft: Draft, index: Index, whose: str) -> Any:
    phases = draft.asap.phases
    guess = index.initial_q
    years = index.years[index.values > 0]
    q = scalar(guess, phases.initial_q, index.initial_q_penalty, (guess / _Q_RANGE, guess * _Q_RANGE), guess)
    if phases.initial_q > 0 and index.initial_q_penalty.weight <= 0:
        q = "concentrated"
    if phases.q_steps <= 0 or len(years) < 2:
        return q
    if index.q_step_penalty.weight <= 0:
        draft.notes.append(f"{whose}: q is constant. Its steps had no penalty, so it could have matched any index.")
        return q
    if np.ptp(years) >= len(years):
        draft.notes.append(f"{whose}: q takes a step every year, not only from one observation to the next.")
    return with_random_walk(q, index.q_step_penalty, int(years.min()), int(years.max()))


def _numbers_at_age(draft: Draft, index: Index, whose: str) -> np.ndarray:
    if index.age_units != 1:
        return index.at_age
    asap = draft.asap
    draft.notes.append(f"{whose}: its ages are in biomass. They are divided by weight at age, and fitted as numbers.")
    weights = asap.weights[index.weights - 1][(index.years - asap.years[0]).clip(0, len(asap.years) - 1)]
    return np.divide(index.at_age, weights, out=np.zeros(weights.shape), where=weights > 0)


def _ages(
    draft: Draft, owner: Fleet | Index, whose: str, years: np.ndarray, at_age: np.ndarray, sizes: np.ndarray
) -> dict[str, Any]:
    """Selectivity is zero outside the owner's ages, so pooling the ends is the same as cutting them off."""
    (first, last), count = owner.ages, draft.asap.n_ages
    kept = np.zeros_like(at_age)
    kept[:, first - 1 : last] = at_age[:, first - 1 : last]
    if first < last and (at_age > kept)[:, np.r_[: first - 1, last:count]].any():
        draft.notes.append(f"{whose}: fish outside ages {first} to {last} are left out of its samples, as in ASAP3.")
    holds_fish = (kept > 0).any(axis=1)
    sampled = (sizes > 0) & holds_fish & (first < last)
    if unused := int((holds_fish & ~sampled).sum()):
        why = "they cover one age" if first == last else "their sample size is zero"
        draft.notes.append(f"{whose}: the ages of {unused} years are left out, since {why}.")
    if not sampled.any():
        return {}
    if (negative := sampled & (kept < 0).any(axis=1)).any():
        draft.refuse(whose, f"its ages in {years[negative][0]} hold a negative number. Write 0, or a sample size of 0.")
    columns = {str(age): kept[sampled, age - 1] for age in range(1, count + 1)}
    draft.add("ages.csv", owner.name, years[sampled], {"n": sizes[sampled], **columns})
    ends = ({"minus": first} if first > 1 else {}) | ({"plus": last} if last < count else {})
    return {"ages": {"file": "ages.csv", **ends}}
