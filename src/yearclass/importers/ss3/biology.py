"""Mortality, growth, weight and reproduction."""

import numpy as np
import pandas as pd

from yearclass.importers.ss3.draft import Draft, Table, rounded
from yearclass.importers.ss3.files.data import Data, Fleet
from yearclass.importers.ss3.files.lines import Line
from yearclass.importers.ss3.files.weights import FECUNDITY, START_OF_YEAR
from yearclass.importers.ss3.parameters import ANY, NEGATED, POSITIVE, Limits, difference, parameter
from yearclass.importers.ss3.timing import settlement_time
from yearclass.modelfile.toml_text import Commented

ONE = {"form": "table", "values": 1}
LORENZEN, _LISTED, INTERPOLATED = 2, 3, 4  # as the option for M
_WEIGHTS_FILE = "weight_at_age.csv"
_AT_LINF = 999
_LOGISTIC_ON_LENGTH, _LOGISTIC_ON_AGE, _LISTED_BY_AGE, _OUTPUT_BY_AGE, _LISTED_BY_LENGTH = 1, 2, 3, 4, 6  # maturity
_EGGS_PER_WEIGHT = 1
_SHORTEST = 1e-6
_FECUNDITY = {1: ("linear", "weight"), 2: ("power", "length"), 3: ("power", "weight")}
_FECUNDITY |= {4: ("linear", "length"), 5: ("linear", "weight")}


def mortality(draft: Draft) -> Table:
    biology = draft.control.biology
    if biology.m_option in (_LISTED, INTERPOLATED):
        return {"M": _listed_mortality(draft)}
    values, previous = [], None
    for position, age in enumerate(biology.m_ages if biology.m_option == 1 else [0.0]):
        values.append(_by_sex(draft, [sex.M[position] for sex in biology.sexes], POSITIVE, previous))
        previous = f"M_curve.later.{age:g}" if position else "M"
    M, *later = values
    if biology.m_option == LORENZEN:
        return {"M": M, "M_curve": {"form": "lorenzen", "age": int(biology.m_ages[0])}}
    if not later:
        return {"M": M}
    by_age = {f"{age:g}": value for age, value in zip(biology.m_ages[1:], later, strict=True)}
    return {"M": M, "M_curve": {"form": "breakpoints", "age": biology.m_ages[0], "later": by_age}}


def _listed_mortality(draft: Draft) -> Table:
    """Where it is interpolated, a season has the M of the age at which it opens."""
    data, biology = draft.data, draft.control.biology
    M = biology.m_at_age[None, : data.sexes]
    if biology.m_option == INTERPOLATED:
        birth = settlement_time(draft) % 1
        is_before_birth = np.arange(data.calendar.seasons) < data.calendar.moment(birth).season
        since_birthday = (data.calendar.starts - birth + is_before_birth)[:, None, None]
        M = np.round(M + since_birthday * np.diff(M, append=M[..., -1:]), 12)
    by = [axis for axis, size in zip(("season", "sex", "age"), M.shape, strict=True) if size > 1]
    return {"by": by if len(by) > 1 else "age", "value": M.squeeze().tolist()}


def growth(draft: Draft) -> Table:
    biology, data = draft.control.biology, draft.data

    def of_curve(position: int, limits: Limits = POSITIVE) -> Commented:
        return _by_sex(draft, [sex.growth[position] for sex in biology.sexes], limits, may_change=False)

    def spread(position: int, previous: str | None = None) -> Commented:
        return _by_sex(draft, [sex.spread[position] for sex in biology.sexes], POSITIVE, previous, may_change=False)

    young = of_curve(0)
    table: Table = {"form": "richards", "shape": of_curve(3, ANY)} if biology.growth_option == 2 else {}
    table |= {"l0": float(data.length_classes[0]), "l1_age": biology.young_age}
    table["l1"] = young._replace(value=_SHORTEST) if young.value == 0 else young
    table |= {"linf": of_curve(1)} if biology.old_age == _AT_LINF else {"l2_age": biology.old_age, "l2": of_curve(1)}
    table |= {"k": of_curve(2), "spread": spread(0), "spread_old": spread(1, "growth.spread")}
    table["spread_by"] = "length" if biology.spread_option in (0, 2) else "age"
    table["spread_power"] = 1 if biology.spread_option < 2 else 0
    if biology.spread_option == 4:
        table["distribution"] = "lognormal"
    if biology.added_sd:
        table["added_sd"] = biology.added_sd
    if biology.plus_group_decay == -999:
        table["plus_group"] = {"decay": 0.2, "growth": "linear"}
    elif biology.plus_group_decay > 0.0001:
        table["plus_group"] = {"decay": biology.plus_group_decay}
    return {
        "growth": table,
        "length_classes": _length_classes(data) | {"keys_a_year": data.subseasons * len(data.seasons)},
    }


def class_edges(data: Data) -> np.ndarray:
    """The last class is as wide as the one before it."""
    lower = np.where(data.length_classes == 0.001, 0.0, data.length_classes)
    return np.round(np.append(lower, 2 * lower[-1] - lower[-2]), 9)


def class_centres(data: Data) -> np.ndarray:
    edges = class_edges(data)
    return np.round((edges[1:] + edges[:-1]) / 2, 9)


def weight_and_spawning(draft: Draft) -> Table:
    if draft.control.structure.has_empirical_weights:
        fecundity = draft.model.weights[FECUNDITY]
        fecundity[:, :, 1:] = 0
        weight, eggs = _empirical(draft, START_OF_YEAR, "start_of_year"), _empirical(draft, FECUNDITY, "fecundity")
        return {"weight": weight, "spawning_weight": eggs, "maturity": ONE}
    sexes = draft.control.biology.sexes
    a, b = (_own_or_shared(draft, [sex.weight[position] for sex in sexes], POSITIVE) for position in range(2))
    return {"weight": {"form": "power", "a": a, "b": b}, "weight_through_key": "always", **_spawning(draft)}


def fleet_weight(draft: Draft, fleet: Fleet) -> Table:
    """Empirical, where the model has that and the fleet's differs from the stock's."""
    weights = draft.model.weights
    if not weights or np.array_equal(weights[fleet.number], weights[START_OF_YEAR]):
        return {}
    first_alike = next(
        n for n in range(1, fleet.number + 1) if np.array_equal(weights[n], weights[fleet.number], equal_nan=True)
    )
    return {"weight": _empirical(draft, first_alike, f"fleet_{first_alike}")}


def spawns_biomass(draft: Draft) -> bool:
    """Whether SSB is the weight of the mature females."""
    biology = draft.control.biology
    if draft.control.structure.has_empirical_weights or biology.maturity_option == _OUTPUT_BY_AGE:
        return False
    a, b = biology.sexes[0].fecundity
    as_weight = {1: (1, 0), 3: (1, 1), 5: (0, 1)}.get(biology.fecundity_option)
    return as_weight is not None and draft.is_fixed_at(a, as_weight[0]) and draft.is_fixed_at(b, as_weight[1])


def spawns_at_age_zero(draft: Draft) -> bool:
    biology = draft.control.biology
    if draft.control.structure.has_empirical_weights:
        season = draft.data.calendar.moment(draft.data.spawning_time).season
        return bool(draft.model.weights[FECUNDITY][:, season, 0, 0].any())
    if biology.maturity_option in (_LISTED_BY_AGE, _OUTPUT_BY_AGE) and biology.maturity_table[0] == 0:
        return False
    return biology.maturity_option == _OUTPUT_BY_AGE or not biology.first_mature_age


def _spawning(draft: Draft) -> Table:
    biology = draft.control.biology
    option, females = biology.maturity_option, biology.sexes[0]
    axis = "length" if option in (_LOGISTIC_ON_LENGTH, _LISTED_BY_LENGTH) else "age"
    curve: Table = {"form": "table", "on": axis, "values": biology.maturity_table.tolist()}
    if option == _OUTPUT_BY_AGE:
        return {"spawning_weight": curve, "maturity": ONE}
    if option in (_LOGISTIC_ON_LENGTH, _LOGISTIC_ON_AGE):
        midpoint = parameter(draft, females.maturity[0])
        slope = parameter(draft, females.maturity[1], POSITIVE, NEGATED)
        curve = {"form": "logistic", "on": axis, "midpoint": midpoint, "slope": slope}
    table: Table = {"first_mature_age": biology.first_mature_age, "maturity": curve}
    if not spawns_biomass(draft):
        form, of = _FECUNDITY[biology.fecundity_option]
        a, b = (parameter(draft, line) for line in females.fecundity)
        table["fecundity"] = {"form": form, "of": of, "a": a, "b": b}
        if biology.fecundity_option == _EGGS_PER_WEIGHT:
            table["fecundity"]["per_weight"] = True
    return table


def _empirical(draft: Draft, fleet: int, column: str) -> Table:
    data, weights = draft.data, draft.model.weights[fleet]
    if np.isnan(weights).any():
        year = data.years[int(np.isnan(weights).any(axis=(1, 2, 3)).argmax())]
        draft.refuse("a year, a season or a sex with no weights at age", f"wtatage.ss (fleet {fleet}, {year})")
    if not draft.rows[_WEIGHTS_FILE]:
        labels = {"year": data.years, "season": data.seasons, "sex": ["female", "male"][: data.sexes]}
        labels = {key: own for key, own in labels.items() if len(own) > 1} | {"age": range(data.oldest_age + 1)}
        keys = pd.MultiIndex.from_product(labels.values(), names=list(labels))
        draft.rows[_WEIGHTS_FILE].append(keys.to_frame(index=False))
    draft.rows[_WEIGHTS_FILE][0][column] = weights.ravel()
    return {"form": "table", "values": {"file": _WEIGHTS_FILE, "column": column}}


def _length_classes(data: Data) -> Table:
    edges, centres = class_edges(data), class_centres(data)
    widths = np.diff(edges)
    if np.ptp(widths) > 1e-8:
        return {"edges": edges.tolist()}
    return {"first": float(centres[0]), "last": float(centres[-1]), "width": rounded(widths[0])}


def _by_sex(
    draft: Draft, lines: list[Line], limits: Limits, previous: str | None = None, *, may_change: bool = True
) -> Commented:
    """Of M or growth. Under the third option for offsets, a line is the log of its ratio to the `previous` one."""
    females, males = lines[0], lines[-1]
    option, has_males = draft.control.biology.offset_option, len(lines) > 1
    if option == 3 and previous:
        male = _of_males(draft, lines, ANY, may_change)
        return parameter(draft, females, log_ratio_to=previous, male=male, may_change=may_change)
    if option > 1:
        male = difference(draft, males, "log_ratio", may_change=may_change) if has_males else None
        return parameter(draft, females, limits, male=male, may_change=may_change)
    is_left_blank = males.initial == 0 or (males.initial < 0 and limits != ANY)
    if is_left_blank and not draft.is_free(males):  # the males then take the females' value
        lines = [females]
    return _own_or_shared(draft, lines, limits, may_change=may_change)


def _own_or_shared(draft: Draft, lines: list[Line], limits: Limits, *, may_change: bool = True) -> Commented:
    return parameter(draft, lines[0], limits, may_change=may_change, male=_of_males(draft, lines, limits, may_change))


def _of_males(draft: Draft, lines: list[Line], limits: Limits, may_change: bool) -> Commented | None:
    """None where there are no males, or both sexes are fixed at one value."""
    females, males = lines[0], lines[-1]
    value = draft.value(females)
    if len(lines) == 1 or (draft.is_fixed_at(females, value) and draft.is_fixed_at(males, value)):
        return None
    return parameter(draft, males, limits, may_change=may_change)
