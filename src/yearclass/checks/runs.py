"""Are the residuals random in time? Runs tests of each series, and a test for trend in recruitment."""

from dataclasses import dataclass
from math import comb
from typing import NamedTuple

import numpy as np
import pandas as pd

from yearclass.checks.case import Case
from yearclass.checks.finding import WARN_P, CannotRun, Finding, Verdict, adjusted_where_possible, records, verdict_of
from yearclass.model.variables import RECRUITMENT_SHOCKS
from yearclass.observations.source import DataSource

SHORTEST = 6  # with fewer values, no order of signs is rare enough to reject
RECRUITMENT = "recruitment deviations"


class Residuals(NamedTuple):
    years: np.ndarray
    values: np.ndarray
    source: DataSource | None  # None for recruitment


@dataclass(frozen=True, eq=False)
class Runs(Finding):
    residuals: dict[str, Residuals]  # by series


def check(case: Case) -> Runs:
    rows, least_p, residuals = [], [], {}
    for name, source in case.sources.items():
        logs = source.log_residuals(case.central[name])
        if logs is None:
            continue
        kind = "composition" if source.cell_values.size else source.kind.removesuffix("_at_age")
        for label, own in source.series().items():
            runs, p = runs_test(logs[own])
            rows.append({"series": label, "kind": kind, "n": len(own), "rmse": _rms(logs[own]), "runs": runs, "p": p})
            least_p.append(runs_test(np.sort(logs[own]))[1])
            residuals[label] = Residuals(source.coverage.mid_years[own], logs[own], source)
    if shocks := _recruitment(case):
        slope, p = trend_test(shocks.years, shocks.values)
        rows.append({"series": RECRUITMENT, "kind": "recruitment", "n": len(shocks.years), "slope": slope, "p": p})
        least_p.append(0 * p)
        residuals[RECRUITMENT] = shocks
    if not rows:
        raise CannotRun("The model has no index, composition or recruitment deviations to test.")
    table = pd.DataFrame(rows, columns=["series", "kind", "n", "rmse", "runs", "slope", "p"]).astype({"runs": "Int64"})
    table["adjusted_p"] = adjusted_where_possible(table["p"].to_numpy(), np.array(least_p))
    values = {"min_adjusted_p": table["adjusted_p"].min(), "series": records(table, "series")}
    return Runs(_verdict(table), values, table, residuals)


def runs_test(residuals: np.ndarray) -> tuple[int, float]:
    """The number of runs of one sign, and the exact chance of as few, given how many there are of each sign."""
    signs = residuals[residuals != 0] > 0
    runs = 1 + int((signs[1:] != signs[:-1]).sum())
    above, below = int(signs.sum()), int((~signs).sum())
    if len(signs) < SHORTEST:
        return runs, np.nan
    if not above or not below:
        return runs, 2.0 ** (1 - len(signs))
    orders = sum(
        comb(above - 1, first - 1) * comb(below - 1, total - first - 1)
        for total in range(2, runs + 1)
        for first in (total // 2, total - total // 2)
    )
    return runs, orders / comb(len(signs), above)


def trend_test(years: np.ndarray, values: np.ndarray) -> tuple[float, float]:
    """The slope a year, and its two-sided p-value, with the sample size cut for any lag-one autocorrelation."""
    from scipy.special import stdtr

    time = years - years.mean()
    slope = float(time @ values / (time @ time))
    left = values - values.mean() - slope * time
    if len(years) < SHORTEST or not left.any():
        return slope, np.nan
    r = max(left[1:] @ left[:-1] / (left @ left), 0)
    freedom = max(len(years) * (1 - r) / (1 + r) - 2, 1)
    return slope, float(2 * stdtr(freedom, -abs(slope) / np.sqrt(left @ left / freedom / (time @ time))))


def _verdict(table: pd.DataFrame) -> Verdict:
    """No pass if the data's own series could not have failed, or if one that could not looks patterned."""
    verdict = verdict_of(table["adjusted_p"])
    data = table[table["kind"] != "recruitment"]
    untested = data[data["adjusted_p"].isna()]
    has_no_power = 0 < len(untested) == len(data) or (untested["p"] < WARN_P).any()
    return None if verdict == "pass" and has_no_power else verdict


def _recruitment(case: Case) -> Residuals | None:
    """The estimated shocks, in SDs: the model takes these as independent, even where the deviations are not."""
    variable = case.problem.variables.get(RECRUITMENT_SHOCKS)
    if variable is None or variable.free.size < 2:
        return None
    shocks = case.fit.points()[:, case.problem.space.slices[variable.name]].mean(axis=0)
    return Residuals(variable.first_years()[variable.free], shocks, None)


def _rms(values: np.ndarray) -> float:
    return float(np.sqrt((values**2).mean()))
