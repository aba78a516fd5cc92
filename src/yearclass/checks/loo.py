"""Is each observation about where the others predict it? The calibration of leave-one-out predictions."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from yearclass.checks.case import Case
from yearclass.checks.finding import WARN_P, Finding, Verdict
from yearclass.checks.leave_one_out import LeftOut, importance_weights, leave_one_out, totals
from yearclass.observations.source import DataSource, Fitted

Reason = Literal["outliers", "too wide", "unsettled", "calibrated", "untested"]
_SECOND_LOOKS, _FAR_OUT = 10, 0.02  # the most observations whose tail is measured again, and from what size
_REPLICATES_AN_OBSERVATION, _FEWEST_REPLICATES, _MOST_REPLICATES = 400, 20_000, 400_000
_AT_A_TIME = 20_000
_MOST_UNSETTLED = 0.25  # of the observations, for a pass


@dataclass(frozen=True, eq=False)
class Calibration(Finding):
    reason: Reason
    outliers: pd.DataFrame  # their rows of the table, the furthest first
    too_wide: list[str]  # the sources whose values scatter more than their predictions


def check(case: Case) -> Calibration:
    rng = case.rng("loo")
    refitter = case.refitter if case.refit and case.refitter.method == "nuts" else None
    table, left_out = leave_one_out(case.fit, thorough=case.refit, backend=case.refitter.backend, refitter=refitter)
    table["pit"] = _pit(case, table, left_out, rng)
    tested = table[table["pit"].notna()]
    # Two kinds of test share the chance of a false alarm, and each kind shares its half among its own.
    p_outlier = (2 * len(tested) * 2 * np.minimum(tested["pit"], 1 - tested["pit"])).clip(upper=1)
    p_scatter = tested.groupby("source", sort=False)["pit"].agg(_p_of_scatter)
    p_scatter = (2 * len(p_scatter) * p_scatter).clip(upper=1)
    values = totals(table, case.fit) | {"min_adjusted_p": pd.concat([p_outlier, p_scatter]).min()}
    values["coverage"] = tested["pit"].between(0.05, 0.95).mean()
    values["sources"] = {label: {"elpd": own["elpd"].sum(), "n": len(own)} for label, own in table.groupby("source")}
    outliers = tested.loc[p_outlier[p_outlier < WARN_P].sort_values(kind="stable").index]
    too_wide = list(p_scatter.index[p_scatter < WARN_P])
    of_the_stock = tested[~tested["source"].isin([source.label for source in case.sources.values() if source.sets_f])]
    table = table.drop(columns=["name", "position"])

    def finding(verdict: Verdict, reason: Reason) -> Calibration:
        return Calibration(verdict, values, table, reason, outliers, too_wide)

    if len(outliers):
        return finding("warn", "outliers")
    if too_wide:
        return finding("warn", "too wide")
    if tested.empty:
        return finding(None, "untested")
    # Such a prediction has seen too much of its observation. It can show a fault, but not that there is none.
    if (~of_the_stock["settled"]).mean() > _MOST_UNSETTLED:
        return finding(None, "unsettled")
    return finding("pass", "calibrated")


def _pit(case: Case, table: pd.DataFrame, left_out: dict[int, LeftOut], rng: np.random.Generator) -> pd.Series:
    """The chance of a smaller value, or for a sample of a smaller mean, in the prediction from all other data."""
    pit = pd.Series(np.nan, table.index)
    places: dict[int, tuple[str, int]] = {}
    weights = {}
    for name, source in case.sources.items():
        rows, fitted, weight = table.index[table["name"] == name], case.draws[name], case.problem.weights(name)
        weights[name] = np.exp(importance_weights(-(fitted.terms * weight[weight > 0]).T, 1.0)[0]).T
        count = 1 / (weights[name] ** 2).sum(axis=0)
        pit[rows] = (_below(source, source.draw(fitted, rng), weights[name], rng) * count + 0.5) / (count + 1)
        places |= {row: (name, column) for column, row in enumerate(rows)}
    # A few hundred draws cannot tell a rare value from an outlier, so the furthest get many more.
    most = int(np.clip(_REPLICATES_AN_OBSERVATION * len(table), _FEWEST_REPLICATES, _MOST_REPLICATES))
    tails = np.minimum(pit, 1 - pit).nsmallest(_SECOND_LOOKS)
    for row, own in left_out.items():
        pit[row] = _from_replicates(own.source, own.fitted, None, most, rng)
    for row in tails.index[tails < _FAR_OUT].difference(list(left_out)):
        name, column = places[row]
        source, fitted = case.sources[name].only(np.array([column])), case.draws[name].of_observation(column)
        pit[row] = _from_replicates(source, fitted, weights[name][:, column], most, rng)
    return pit


def _from_replicates(
    source: DataSource, fitted: Fitted, chances: np.ndarray | None, count: int, rng: np.random.Generator
) -> float:
    """Of one observation. It stops early if that is plainly no outlier."""
    shares: list[float] = []
    while len(shares) * _AT_A_TIME < count:
        drawn = source.draw(fitted.at_points(rng.choice(len(fitted.terms), _AT_A_TIME, p=chances)), rng)
        shares.append(_below(source, drawn, np.full((_AT_A_TIME, 1), 1 / _AT_A_TIME), rng)[0])
        if min(shares[0], 1 - shares[0]) > _FAR_OUT / 4:
            break
    made = len(shares) * _AT_A_TIME
    return (np.mean(shares) * made + 1) / (made + 2)


def _below(source: DataSource, drawn: np.ndarray, weights: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The weighted share of the draws under each observation. Ties are split at random, as counts need."""
    observed, drawn = source.summarise(source.observed), source.summarise(drawn)
    is_tied = np.isclose(drawn, observed, rtol=1e-9, atol=0)
    return (weights * np.where(is_tied, rng.uniform(size=len(observed)), drawn < observed)).sum(axis=0)


def _p_of_scatter(pit: pd.Series) -> float:
    from scipy.special import chdtrc, ndtri

    return float(chdtrc(len(pit), (ndtri(pit) ** 2).sum()))
