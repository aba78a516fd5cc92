"""Are the residuals random in time? Runs tests of each series, and a test for trend in recruitment."""

from functools import partial
from math import comb
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from yearclass.checks import series
from yearclass.checks.case import Case
from yearclass.checks.result import WARN_P, CannotRun, CheckResult, adjusted, records, verdict_of
from yearclass.errors import joined

if TYPE_CHECKING:
    from yearclass.style import Chart

LOOSE_RMSE = 0.3
SHORTEST = 6  # with fewer values, no order of signs is rare enough to reject
RECRUITMENT = "recruitment deviations"
_ADVICE = {
    "index": "let q change in time, or look for conflict with `profile`",
    "composition": "try another selectivity shape, or let selectivity change in time",
    "recruitment": "look for a change in productivity, or an error in the catch or M",
}


def check(case: Case) -> CheckResult:
    rows, points = [], {}
    for name, source in case.sources.items():
        if source.part not in ("index", "lengths", "ages"):
            continue
        logs = np.log(series.single(source, source.observed) / series.single(source, case.central[name].expected))
        for label, at in series.split(source).items():
            count, p = runs_test(logs[at])
            kind = "index" if source.part == "index" else "composition"
            rows.append({"series": label, "kind": kind, "n": len(at), "rmse": _rms(logs[at]), "runs": count, "p": p})
            points[label] = (
                series.years_of(source)[at],
                logs[at],
                f"{series.measure(source).capitalize()} residual\n(log scale)",
            )
    if recruitment := _recruitment(case):
        years, shocks = recruitment
        slope, p = trend_test(years, shocks)
        rows.append({"series": RECRUITMENT, "kind": "recruitment", "n": len(years), "slope": slope, "p": p})
        points[RECRUITMENT] = (years, shocks, "Deviation (SDs)")
    if not rows:
        raise CannotRun("The model has no index, composition or recruitment deviations to test.")
    table = pd.DataFrame(rows, columns=["series", "kind", "n", "rmse", "runs", "slope", "p"]).astype({"runs": "Int64"})
    table["adjusted_p"] = adjusted(table["p"])
    values = {"min_adjusted_p": table["adjusted_p"].min(), "series": records(table, "series")}
    verdict = verdict_of(table["adjusted_p"])
    return CheckResult("runs", verdict, _message(table), values, table, partial(_figure, table, points))


def runs_test(residuals: np.ndarray) -> tuple[int, float]:
    """The number of runs of one sign, and the exact chance of as few, given how many there are of each sign."""
    signs = residuals[residuals != 0] > 0
    runs, above, below = 1 + int((signs[1:] != signs[:-1]).sum()), int(signs.sum()), int((~signs).sum())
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


def _recruitment(case: Case) -> tuple[np.ndarray, np.ndarray] | None:
    """The estimated shocks, in SDs: the model takes these as independent, even where the deviations are not."""
    variable = case.problem.variables.get("recruitment.deviations_z")
    if variable is None or variable.free.size < 2:
        return None
    shocks = case.fit.points()[:, case.problem.space.slices[variable.name]].mean(axis=0)
    return variable.first_years()[variable.free], shocks


def _rms(values: np.ndarray) -> float:
    return float(np.sqrt((values**2).mean()))


def _message(table: pd.DataFrame) -> str:
    bad = table[table["adjusted_p"] < WARN_P].sort_values("p")
    if table["p"].isna().all():
        text = f"No series has the {SHORTEST} values that a test needs."
    elif bad.empty:
        text = f"No pattern in time stands out in {table['p'].count()} series."
    else:
        text = (
            f"There is a pattern in time in {joined(bad['series'])} (adjusted p = {bad['adjusted_p'].min():.2g}): "
            f"{_ADVICE[bad['kind'].iloc[0]]}."
        )
    loose = table[(table["kind"] == "index") & (table["rmse"] > LOOSE_RMSE)]
    return text + (f" The RMSE is over {LOOSE_RMSE:.0%} for {joined(loose['series'])}." if len(loose) else "")


def _figure(table: pd.DataFrame, points: dict[str, Any]) -> "Chart":
    from yearclass.style import COLOURS, GREY, panels

    figure, axes = panels(len(table), height=2.2)
    for axis, row in zip(axes, table.itertuples(), strict=True):
        years, values, unit = points[row.series]
        colour = COLOURS[int(row.adjusted_p < WARN_P)]
        axis.axhline(0, color=GREY, lw=0.8)
        axis.vlines(years, 0, values, color=colour, lw=1)
        axis.plot(years, values, "o", color=colour, ms=3)
        if row.kind == "recruitment":
            axis.plot(years, values.mean() + row.slope * (years - years.mean()), color=GREY, ls="--")
        axis.set_title(row.series + (f" (p = {row.p:.2g})" if np.isfinite(row.p) else ""))
        axis.set_ylabel(unit)
        series.year_axis(axis)
    return figure
