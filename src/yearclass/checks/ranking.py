"""Ranks posteriors by leave-one-out, but only those whose likelihoods score the same data."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from yearclass.checks.finding import CannotRun
from yearclass.checks.leave_one_out import is_unreliable, leave_one_out, standard_error, totals
from yearclass.errors import Faults, InputError, joined
from yearclass.inference.mixture import Subjects, single_fits
from yearclass.inference.result import FitResult
from yearclass.model.problem import Problem

CLEAR = 4.0  # a smaller difference in elpd is too small to act on, whatever its SE


def rank_fits(fits: Subjects) -> pd.DataFrame:
    """Posteriors of the same data by their expected log predictive density, best first.

    `difference` is from the best, and `clearly_worse` marks one that is over 4 and over twice its SE. Fits to different
    data raise `InputError`, which says which of them can be ranked together. An ensemble gives its members.
    """
    named = single_fits(fits)
    if len(named) < 2:
        raise InputError("A ranking needs two fits or more. For one, use diagnose.")
    return ranking_of(named, comparable_tables(named))


def comparable_tables(named: Mapping[str, FitResult]) -> dict[str, pd.DataFrame]:
    """Each fit's leave-one-out, with the observations in one order."""
    _require_same_data(named)
    tables, faults = {}, Faults()
    for name, fit in named.items():
        try:
            tables[name] = leave_one_out(fit).table.set_index(["source", "observation"]).sort_index()
        except CannotRun as reason:
            faults.add(f"{name}: {reason}")
            continue
        if is_unreliable(own := totals(tables[name], fit), fit):
            faults.add(
                f"{name}: {own['unsettled']} observations each sway a state too far for leave-one-out to be trusted. "
                "Compare the hindcasts."
            )
    faults.raise_any()
    return tables


def ranking_of(named: Mapping[str, FitResult], tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    best = max(tables.values(), key=lambda table: table["elpd"].sum())
    rows = []
    for name, table in tables.items():
        fit, gaps = named[name], table["elpd"] - best["elpd"]
        own, gap, error = totals(table, fit), gaps.sum(), standard_error(gaps)
        rows.append(
            {"fit": name, "elpd": own["elpd"], "se": own["se"], "p_loo": own["p_loo"]}
            | {"difference": gap, "difference_se": error, "clearly_worse": -gap > max(CLEAR, 2 * error)}
            | {"high_k": own["high_k"], "unsettled": own["unsettled"]}
            | {"converged": fit.converged, "simulated": fit.description.simulated}
            | {"approximate": not all(source.is_density for source in fit.problem.counted_sources.values())}
        )
    return pd.DataFrame(rows).sort_values("elpd", ascending=False, kind="stable", ignore_index=True)


def doubts_of_ranking(ranking: pd.DataFrame) -> list[str]:
    doubts = [
        f'"{row.fit}" has {row.unsettled} of its observations with a high Pareto k still, so its elpd is too hopeful.'
        for row in ranking.itertuples()
        if row.unsettled
    ]
    if ranking["approximate"].any():
        doubts.append("A composition likelihood is not a density, so leave-one-out is approximate.")
    return doubts


def _require_same_data(fits: Mapping[str, FitResult]) -> None:
    groups: list[list[str]] = []
    for name, fit in fits.items():
        alike = next((group for group in groups if not _difference(fits[group[0]].problem, fit.problem)), None)
        if alike is None:
            groups.append(alike := [])
        alike.append(name)
    if len(groups) > 1:
        first = groups[0][0]
        faults = [
            f"{group[0]} cannot be ranked against {first}: {_difference(fits[first].problem, fits[group[0]].problem)}."
            for group in groups[1:]
        ]
        able = "; ".join(joined(group, len(group)) for group in groups if len(group) > 1)
        advice = f"These can be ranked together: {able}." if able else "No two of these can be ranked together."
        raise InputError(*faults, f"Leave-one-out compares fits to the same data only. {advice}")


def _difference(one: Problem, other: Problem) -> str:
    """The first way in which the data or their scoring differ; empty if there is none."""
    ours, theirs = one.counted_sources, other.counted_sources
    if lone := sorted(ours.keys() ^ theirs.keys()):
        return f"only one of them fits {(ours | theirs)[lone[0]].label}"
    for name, source in ours.items():
        twin = theirs[name]
        same_bins = _same(source.cell_values, twin.cell_values)
        if not (
            source.coverage.labels == twin.coverage.labels
            and source.rows.equals(twin.rows)
            and same_bins
            and _same(source.observed, twin.observed)
        ):
            return f"they are fitted to different data for {source.label}"
        if source.likelihood_scale != twin.likelihood_scale:
            return f"their likelihoods for {source.label} are not on one scale"
        if source.likelihood_scale == "counts" and not _same(source.data["size"], twin.data["size"]):
            return f"they give {source.label} different sample sizes"
        if not _same(one.weights(name), other.weights(name)):
            return f"they give {source.label} different weights"
    added, twins = one.added_observations, other.added_observations
    if lone := sorted(added.keys() ^ twins.keys()):
        return f"only one of them fits {lone[0]}"
    for name, own in added.items():
        if own.labels != twins[name].labels or not _same(own.observed, twins[name].observed):
            return f"they are fitted to different data for {name}"
    totals = (pd.Series(problem.data["catch"].sum(axis=(1, 2, 3, 4)), problem.axes.year) for problem in (one, other))
    catches, others = (total[total > 0] for total in totals)
    return "" if catches.index.equals(others.index) and _same(catches, others) else "they have different catch data"


def _same(one: object, other: object) -> bool:
    a, b = np.asarray(one), np.asarray(other)
    return a.shape == b.shape and bool(np.allclose(a, b, rtol=1e-9, atol=0))
