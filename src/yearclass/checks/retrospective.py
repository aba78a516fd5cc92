"""Do the estimates shift one way as years of data are added? Peels, and Mohn's rho."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from yearclass.checks.case import Case
from yearclass.checks.result import CheckResult, Verdict
from yearclass.checks.series import with_unit, year_axis
from yearclass.errors import joined
from yearclass.inference import summaries
from yearclass.inference.fit import Fit

if TYPE_CHECKING:
    from yearclass.style import Chart

# Hurtado-Ferro et al. (2015), for the rho of SSB.
LONG_LIVED, SHORT_LIVED = (-0.15, 0.20), (-0.22, 0.30)
SHORT_LIVED_M = 0.4
_SERIES = {"ssb": "ssb", "f": "f", "recruitment": "recruits"}
_TITLES = {"ssb": "SSB", "f": "F", "recruitment": "Recruitment"}


def check(case: Case) -> CheckResult:
    peels, whole = case.peels, case.refitter.full
    full = _estimates(whole)
    paths = {peel.year: _estimates(peel.fit).loc[: peel.year] for peel in peels if peel.fit}
    table = pd.DataFrame(
        [{"last_year": peel.year, "converged": peel.converged, "note": peel.note} for peel in peels]
    ).join(departures(full, paths), on="last_year")
    table["note"] = table.pop("note")
    used, failed = table[table["converged"]], table["last_year"][~table["converged"]].tolist()
    rho = {key: float(used[f"{key}_change"].mean()) for key in _SERIES}
    limits = SHORT_LIVED if case.fit.summary().loc["M"].iloc[0] >= SHORT_LIVED_M else LONG_LIVED
    verdict, message = _judged(rho["ssb"], limits, len(used))
    if failed and len(used):
        verdict = "fail" if verdict == "fail" else "warn"
        message += f" It leaves out what did not converge: the peel{'s' * (len(failed) > 1)} to {joined(failed)}."
    if len(peels) < case.peel_count:
        message += f" The data allow only {len(peels)} of the {case.peel_count} peels."
    if case.fit.converged and not whole.converged:
        verdict = "fail" if verdict == "fail" else "warn"
        message += f" The {whole.kind} that the peels are compared with has not converged."
    values = {f"rho_{key}": value for key, value in rho.items()} | {
        "limits": limits,
        "method": case.refitter.method,
        "peels": len(peels),
        "peels_used": len(used),
        "not_converged": failed,
    }
    spec = case.problem.spec
    units = {"ssb": spec.units.biomass, "f": spec.equation.unit, "recruitment": spec.units.numbers}
    draw = partial(_figure, full, paths, rho, failed, units)
    return CheckResult("retrospective", verdict, message, values, table, draw)


def departures(full: pd.DataFrame, paths: dict[int, pd.DataFrame]) -> pd.DataFrame:
    """Each peel against the full fit, in that peel's last year. Mohn's rho is the mean of a `_change` column."""
    columns: dict[str, pd.Series] = {}
    for key in full:
        own = pd.Series({year: path.loc[year, key] for year, path in paths.items()}, list(paths), dtype=float)
        base = full[key].reindex(own.index)
        change = own / base.where(base > 1e-9 * full[key].max()) - 1  # a year without fishing has no relative F
        columns |= {key: own, f"{key}_full": base, f"{key}_change": change}
    return pd.DataFrame(columns)


def _estimates(fit: Fit) -> pd.DataFrame:
    return pd.DataFrame(
        {key: summaries.series(fit, name).set_index("year")["estimate"] for key, name in _SERIES.items()}
    )


def _judged(rho: float, limits: tuple[float, float], count: int) -> tuple[Verdict, str]:
    if not np.isfinite(rho):
        return None, "No peel converged, so there is no Mohn's rho. The table says what went wrong with each."
    found = f"Mohn's rho for SSB is {rho:+.2f} over {count} peel{'s' * (count > 1)}"
    span = f"{limits[0]:+.2f} to {limits[1]:+.2f}"
    if limits[0] <= rho <= limits[1]:
        return "pass", f"{found}, within {span}."
    return "warn" if 2 * limits[0] <= rho <= 2 * limits[1] else "fail", (
        f"{found}, outside {span}: later data revise SSB {'down' if rho > 0 else 'up'}. Look for a change in "
        "catchability, M, selectivity or the reporting of catch."
    )


def _figure(
    full: pd.DataFrame, paths: dict[int, pd.DataFrame], rho: dict[str, float], failed: list[int], units: dict[str, str]
) -> "Chart":
    from yearclass.style import COLOURS, panels

    figure, axes = panels(3, columns=1, height=2.1, sharex=True)
    for axis, key in zip(axes, _SERIES, strict=True):
        axis.plot(full[key], color="black", label="all data")
        for number, (year, path) in enumerate(paths.items()):
            line, label = (":", f"{year}, not converged") if year in failed else ("-", str(year))
            axis.plot(path[key], line, color=COLOURS[number % 6], lw=1, marker="o", ms=4, markevery=[-1], label=label)
        axis.set(title=_TITLES[key] + (f" (rho = {rho[key]:+.2f})" if np.isfinite(rho[key]) else ""), ylim=(0, None))
        axis.set_ylabel(with_unit(_TITLES[key], units[key]))
        year_axis(axis)
        axis.label_outer()
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside right center")
    return figure
