"""Samples of lengths, ages and sizes, and mean size at age."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from yearclass.importers.ss3.biology import class_edges
from yearclass.importers.ss3.draft import Draft, Table
from yearclass.importers.ss3.files.data import SampleRules, SizeMethod
from yearclass.importers.ss3.files.fishing import POPE
from yearclass.importers.ss3.parameters import FROM_LOG, POSITIVE, parameter
from yearclass.importers.ss3.sources import Sources
from yearclass.importers.ss3.super_periods import pooled, refuse_any
from yearclass.modelfile.toml_text import Commented

_SEXES = ("both", "female", "male")
_MALES, _JOINT = 2, 3
_LIKELIHOODS = {1: "dirichlet_multinomial", 2: "dirichlet_multinomial_saturating"}
_LENGTHS, _AGES, _SIZES, _SIZE_AT_AGE = 4, 5, 6, 7  # as a lambda's component
_SIZE_AT_AGE_FACTOR, _SIZES_FACTOR = 6, 7  # of variance adjustment. Lengths and ages have their components' numbers
_TO_KG_OR_CM = {1: 1.0, 2: 0.4536, 3: 1.0, 4: 2.54}
_BY_BIN, _BY_LENGTH = 2, 3  # how a range of lengths is stated, if not by class
_NEAR_EDGE = 2e-3
_LEAST_FACTOR = 1e-12
_AGEING_FILE = "ageing_error.csv"


def add_lengths(sources: Sources) -> None:
    draft, data, number = sources.draft, sources.draft.data, sources.fleet.number
    if (every := _with_joint(sources, data.lengths.fields)).empty:
        return
    factor, least_size = draft.control.variance_adjustment(_LENGTHS, number), data.length_rules[number, 0].least_size
    for rows in sources.groups(_pooled_by_abundance(sources, every, factor, least_size), "is_joint"):
        rules = _length_rules(sources, rows)
        settings = _bins(draft, data.length_bins, class_edges(data), may_cut_first=False)
        settings |= _rules(sources, "lengths", rows, rules, data.length_bins)
        settings |= _sizes(rows, factor, least_size * (not rules.likelihood))
        _add(sources, "lengths", rows, data.lengths.values, data.length_bins, settings, _LENGTHS)


def _pooled_by_abundance(sources: Sources, rows: pd.DataFrame, factor: float, least_size: float) -> pd.DataFrame:
    weights = (factor * rows["size"]).clip(lower=least_size)
    if sources.draft.control.fishing.method == POPE and len(set(sources.draft.data.season_months)) > 1:
        refuse_any(sources, rows, "samples, with Pope's approximation and seasons of unequal length")
    return pooled(sources, rows, weights, "by_abundance")


def _length_rules(sources: Sources, rows: pd.DataFrame) -> SampleRules:
    """Stock Synthesis mixes in those of the whole catch, so they must agree where it does."""
    data, number = sources.draft.data, sources.fleet.number
    of_whole_catch = data.length_rules[number, 0]
    stated = {data.length_rules[number, partition] for partition in data.lengths.fields["partition"][rows.index]}
    if not sources.part(rows) and stated != {of_whole_catch}:
        sources.draft.refuse("rules for the lengths of kept fish, in a fleet with no retention", sources.place(rows))
    rules = stated.pop()
    if bool(rules.likelihood) != bool(of_whole_catch.likelihood):
        sources.draft.refuse("a Dirichlet likelihood for some of a fleet's partitions only", sources.place(rows))
    return rules


def add_ages(sources: Sources) -> None:
    draft, data, number = sources.draft, sources.draft.data, sources.fleet.number
    if (rows := _with_joint(sources, data.ages.fields)).empty:
        return
    factor, rules = draft.control.variance_adjustment(_AGES, number), data.age_rules[number]
    rows = _with_ranges(sources, _with_ageing(sources, _pooled_by_abundance(sources, rows, factor, rules.least_size)))
    for own in sources.groups(rows, "is_joint", "is_conditional", "has_ageing_curves"):
        kind = "age_at_length" if own["is_conditional"].iloc[0] else "ages"
        settings: Table = {} if (np.diff(data.age_bins) == 1).all() else {"uneven_bins": True}
        settings |= _rules(sources, kind, own, rules, data.age_bins)
        settings |= _sizes(own, factor, rules.least_size)
        settings |= _ageing(sources, sources.key_for(kind, own, _words(own)), own)
        details = ["length_from", "length_to"] * (kind == "age_at_length") + _method_column(draft, own)
        _add(sources, kind, own, data.ages.values, data.age_bins, settings, _AGES, details)


def add_size_frequencies(sources: Sources) -> None:
    factor = sources.draft.control.variance_adjustment(_SIZES_FACTOR, sources.fleet.number)
    for number, method in enumerate(sources.draft.data.size_methods, 1):
        every = _with_joint(sources, method.samples.fields)
        for rows in sources.groups(pooled(sources, every, factor * every["size"], "arithmetic"), "is_joint"):
            _add_size_frequencies(sources, number, method, rows)


def _add_size_frequencies(sources: Sources, number: int, method: SizeMethod, rows: pd.DataFrame) -> None:
    draft, data = sources.draft, sources.draft.data
    bins, is_by_weight = np.round(method.bins * _TO_KG_OR_CM[method.scale], 9), method.scale <= 2
    edges = [class_edges(data)]
    if is_by_weight:
        edges = [
            draft.value(a) * edges[0] ** draft.value(b) for a, b in (sex.weight for sex in draft.control.biology.sexes)
        ]
    if (is_by_weight or method.counts_weight) and draft.model.weights:
        draft.refuse("size frequencies in weight with empirical weight at age", sources.place(rows))
    settings: Table = {"measure": "weight" if is_by_weight else "length"}
    settings |= {"counts": "weight" if method.counts_weight else "numbers", "leave_out_small": method.leaves_out_small}
    for of_sex in edges:
        settings |= _bins(draft, bins, of_sex, may_cut_first=True)
    settings.pop("split_classes", None)
    rules, words = SampleRules(-1.0, method.added, 0, 0, method.likelihood, method.parameter, 0.0), [f"{number}"]
    settings |= _rules(sources, "sizes", rows, rules, bins, words)
    factor = draft.control.variance_adjustment(_SIZES_FACTOR, sources.fleet.number)
    if data.sexes == 2 and not rows["is_joint"].iloc[0] and method.added:
        factor *= _share_left_to_one_sex(sources, number, method, rows, factor)
    settings |= _sizes(rows, factor, 0.0)
    _add(sources, "sizes", rows, method.samples.values, bins, settings, _SIZES, words=words, method=number)


def _share_left_to_one_sex(
    sources: Sources, number: int, method: SizeMethod, rows: pd.DataFrame, factor: float
) -> float:
    """Stock Synthesis adds its constant to the bins of the other sex too, and so shrinks the sample."""
    draft, added = sources.draft, method.added * len(method.bins)
    share = (1 + added) / (1 + 2 * added)
    if method.likelihood:
        draft.refuse("Dirichlet size frequencies of one sex or of both together, with two sexes", sources.place(rows))
    fish = factor * (rows["size"] * rows["in_likelihood"]).sum() * draft.weight(_SIZES, sources.fleet, number)
    draft.constants["sizes"] += fish * share * math.log(share)
    draft.note_of(
        "Sample sizes are scaled for the constant that was added to the other sex", f"{sources.fleet.name} sizes"
    )
    return share


def add_size_at_age(sources: Sources) -> None:
    draft, data = sources.draft, sources.draft.data
    rows = _with_ageing(sources, sources.own(data.size_at_age.fields))
    refuse_any(sources, rows, "mean size at age")
    factor = draft.control.variance_adjustment(_SIZE_AT_AGE_FACTOR, sources.fleet.number)
    for own in sources.groups(rows.assign(is_weight=rows["reader"] < 0), "is_weight", "has_ageing_curves"):
        measure = "weight" if own["is_weight"].iloc[0] else "length"
        if not draft.control.counts_log_sds or (measure == "weight" and draft.model.weights):
            draft.refuse("mean size at age without log SDs, or with empirical weight at age", sources.place(own))
        own = own.assign(replicate=sources.replicates(own, "ageing_method"))
        means, fish = data.size_at_age.values[own.index].reshape(len(own), 2, data.sexes, -1).swapaxes(0, 1)
        sample, sex, age = np.nonzero((means > 0) & (factor * fish > 0))
        if not len(sample):
            continue
        cells = own.iloc[sample].reset_index(drop=True)
        columns = {"sex": np.array(_SEXES)[sex + (data.sexes == 2)]}
        columns |= {key: cells[key] for key in (*_method_column(draft, own), "replicate")}
        columns |= {"age": data.age_bins[age], "value": means[sample, sex, age], "n": factor * fish[sample, sex, age]}
        words = ["weight"] * (measure == "weight")
        settings = {"measure": measure, **sources.part(own), "age_bins": data.age_bins.astype(int).tolist()}
        settings |= _ageing(sources, sources.key_for("size_at_age", own, words), own)
        sources.add("size_at_age", cells, columns, settings, _SIZE_AT_AGE, words)


def _with_joint(sources: Sources, rows: pd.DataFrame) -> pd.DataFrame:
    rows = sources.own(rows)
    if sources.draft.data.sexes == 1:
        if len(of_males := rows[rows["sex"] == _MALES]):
            sources.draft.refuse("samples of males in a model with one sex", sources.place(of_males))
        rows = rows.assign(sex=0)
    return rows.assign(is_joint=rows["sex"] == _JOINT)


def _words(rows: pd.DataFrame) -> list[str]:
    return ["joint"] * bool(rows["is_joint"].iloc[0])


def _add(
    sources: Sources,
    kind: str,
    rows: pd.DataFrame,
    counts: np.ndarray,
    bins: np.ndarray,
    settings: Table,
    component: int,
    details: Sequence[str] = (),
    words: Sequence[str] = (),
    method: int = 0,
) -> None:
    """A joint sample has a row for each sex, which share its size as they share its fish."""
    by_sex = counts[rows.index].reshape(len(rows), -1, len(bins))
    sex = rows["sex"].to_numpy()[:, None]
    own_half = np.where(sex == _MALES, 1, 0)
    is_read = (sex == _JOINT) | (np.arange(by_sex.shape[1]) == own_half)
    fish = by_sex.sum(axis=2) * is_read
    if (is_empty := fish.sum(axis=1) == 0).any():
        sources.draft.refuse("a sample with no fish in the columns of its sex", sources.place(rows[is_empty]))
    if is_empty.all():
        return
    sample, half = np.nonzero(fish)
    halves = rows.assign(replicate=sources.replicates(rows, "sex", *details)).iloc[sample].reset_index(drop=True)
    columns = {"sex": np.array(_SEXES)[np.where(halves["is_joint"], half + 1, halves["sex"] % _JOINT)]}
    columns |= {key: halves[key] for key in (*details, "replicate")}
    columns["n"] = halves["size"] * fish[sample, half] / fish.sum(axis=1)[sample]
    columns |= {f"{label:.12g}": column for label, column in zip(bins, by_sex[sample, half].T, strict=True)}
    sources.add(kind, halves, columns, settings, component, [*words, *_words(rows)], method)


def _bins(draft: Draft, bins: np.ndarray, class_edges: np.ndarray, *, may_cut_first: bool) -> Table:
    """Stock Synthesis shares a class between two bins at most, and between the first two only in size frequencies."""
    edges = bins[1:]
    cuts = np.abs(edges[:, None] - class_edges).min(axis=1) > 1e-6
    class_of_edge = np.searchsorted(class_edges, edges - 1e-6)
    if (np.diff(class_of_edge) == 0).any() or class_of_edge[0] == 0 or class_of_edge[-1] >= len(class_edges) - 1:
        draft.refuse(
            "bins of data that are narrower than the population's classes, or lie beyond them", draft.data.name
        )
    gaps = np.abs(bins[:2, None] - draft.data.length_classes).min(axis=1)
    if ((gaps > 0) & (gaps < 1e-6))[int(not may_cut_first) :].any():
        draft.refuse(
            "population bins whose width rounds off, so that they just miss the first bin of the data. "
            "List their edges, with method 3",
            draft.data.name,
        )
    if cuts[0] and not may_cut_first:
        draft.refuse("a first length bin that ends within a class of the population", draft.data.name)
    settings: Table = {"labels": "lower"} | ({"uneven_bins": True} if np.ptp(np.diff(bins)) > 1e-9 else {})
    return settings | ({"split_classes": True} if cuts.any() else {})


def _rules(
    sources: Sources, kind: str, rows: pd.DataFrame, rules: SampleRules, bins: np.ndarray, words: Sequence[str] = ()
) -> Table:
    settings = sources.part(rows)
    if rows["is_joint"].iloc[0]:
        settings["sexes"] = "joint"
        if rules.sexes_combined:
            settings["combine_sexes_to"] = float(bins[min(rules.sexes_combined, len(bins)) - 1])
    if rules.added > 0:
        settings["added_constant"] = rules.added
    if rules.tail >= 0:
        settings["compress_tails"] = rules.tail
    if rules.top_bins:
        settings["pool_top_bins"] = rules.top_bins
    lines = sources.draft.control.selectivity.dirichlet
    if rules.likelihood and not (rules.likelihood in _LIKELIHOODS and 1 <= rules.parameter <= len(lines)):
        sources.draft.refuse("the Tweedie likelihood, or a Dirichlet one with no parameter", sources.place(rows))
    elif rules.likelihood:
        line, own = lines[rules.parameter - 1], sources.key_for(kind, rows, [*words, *_words(rows)])
        name = sources.draft.key_of(sources.fleet, own, "theta")
        first = sources.shared.setdefault(line.label, name)
        theta = (
            parameter(sources.draft, line, POSITIVE, FROM_LOG)
            if first == name
            else Commented({"same_as": first}, line.label)
        )
        settings |= {"likelihood": _LIKELIHOODS[rules.likelihood], "theta": theta}
    return settings


def _sizes(rows: pd.DataFrame, factor: float, least: float) -> Table:
    settings: Table = {} if factor == 1 else {"sample_size_factor": max(factor, _LEAST_FACTOR)}
    return settings | ({"least_sample_size": least} if (factor * rows["size"] < least).any() else {})


def _with_ranges(sources: Sources, rows: pd.DataFrame) -> pd.DataFrame:
    """With the lengths that each sample's fish had, from edge to edge of the population's classes."""
    edges = class_edges(sources.draft.data)
    first = _class_at_end(sources, rows, "length_from")
    last = np.minimum(_class_at_end(sources, rows, "length_to") + 1, len(edges) - 1)
    if (first >= last).any():
        sources.draft.refuse("a range of lengths that ends before it begins", sources.place(rows[first >= last]))
    return rows.assign(length_from=edges[first], length_to=edges[last], is_conditional=last - first < len(edges) - 1)


def _class_at_end(sources: Sources, rows: pd.DataFrame, column: str) -> np.ndarray:
    """It is stated as a length, or as the number of a class or of a bin. Zero or less leaves that end open."""
    data, edges = sources.draft.data, class_edges(sources.draft.data)
    stated, is_upper = rows[column].to_numpy(float), column == "length_to"
    is_by_bin = data.length_range_method == _BY_BIN and len(data.length_bins)
    known = data.length_bins if is_by_bin else edges[:-1]
    lengths = stated
    if data.length_range_method != _BY_LENGTH:
        lengths = np.append(known, np.inf)[stated.clip(1, len(known) + 1).astype(int) - 1]
    is_open = (stated <= 0) | (is_upper & (lengths > known[-1]))
    lengths = np.where(is_open, known[-1] if is_upper else known[0], lengths)
    found = np.searchsorted(edges[:-1], lengths - _NEAR_EDGE)
    is_stray = (np.abs(edges[found] - lengths) > _NEAR_EDGE) | (found >= len(edges) - 1)
    if is_stray.any():
        sources.draft.refuse(
            "a range of lengths that is not of the population's classes", sources.place(rows[is_stray])
        )
    return found


def _with_ageing(sources: Sources, rows: pd.DataFrame) -> pd.DataFrame:
    data, methods = sources.draft.data, rows["reader"].abs().astype(int)
    if len(rows) and ((data.age_bins % 1).any() or data.age_bins[0] < 0 or len(data.age_bins) < 2):
        sources.draft.refuse("age bins that are not two or more whole ages", data.name)
    from_parameters = [number for number, definition in enumerate(data.ageing, 1) if definition[1, 0] < 0]
    return rows.assign(ageing_method=methods, has_ageing_curves=methods.isin(from_parameters))


def _method_column(draft: Draft, rows: pd.DataFrame) -> list[str]:
    return ["ageing_method"] * (len(draft.data.ageing) > 1)


def _ageing(sources: Sources, key: str, rows: pd.DataFrame) -> Table:
    if rows["has_ageing_curves"].iloc[0]:
        return _ageing_curves(sources, key)
    draft = sources.draft
    if not draft.rows[_AGEING_FILE]:
        ages = np.arange(draft.data.oldest_age + 1)
        for number, (means, sds) in enumerate(draft.data.ageing, 1):
            method = {"ageing_method": number} if _method_column(draft, rows) else {}
            if sds[0] >= 0:
                bias = np.where(means <= -1, 0.0, np.round(means - ages - 0.5, 12))
                draft.rows[_AGEING_FILE].append(pd.DataFrame(method | {"age": ages, "bias": bias, "sd": sds}))
    return {"ageing_error": _AGEING_FILE}


def _ageing_curves(sources: Sources, key: str) -> Table:
    draft, own = sources.draft, sources.draft.key_of(sources.fleet, key)
    first = sources.shared.setdefault("ageing", own)
    if first != own:
        return {name: {"form": "mirror", "of": f"{first}.{name}"} for name in ("ageing_bias", "ageing_sd")}
    start, *lines = draft.control.biology.ageing
    if not draft.is_fixed_at(start, round(draft.value(start))):
        draft.refuse("an age at which ageing error starts that is not one fixed, whole age", start.place)
    curves = {}
    for name, (young, old, rate) in (("ageing_bias", lines[:3]), ("ageing_sd", lines[3:])):
        curve = {"form": "rise", "start": Commented(draft.value(start), start.label)}
        curve |= {"first": parameter(draft, young), "last": parameter(draft, old)}
        curves[name] = curve | ({} if draft.value(rate) == 0 else {"rate": parameter(draft, rate)})
    curves["ageing_sd"]["younger"] = "proportional"
    return curves
