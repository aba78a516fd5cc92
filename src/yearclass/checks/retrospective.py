"""Do the estimates shift one way as years of data are added? Peels, and Mohn's rho."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from yearclass.checks.case import Case
from yearclass.checks.finding import CannotRun, Finding, Verdict, at_least_warn
from yearclass.checks.refits import Peel
from yearclass.inference import summaries
from yearclass.inference.result import FitResult

# Hurtado-Ferro et al. (2015), for the rho of SSB.
LONG_LIVED, SHORT_LIVED = (-0.15, 0.20), (-0.22, 0.30)
SHORT_LIVED_M = 0.4
_SERIES = {"ssb": "ssb", "f": "f", "recruitment": "recruits"}


@dataclass(frozen=True, eq=False)
class Retrospective(Finding):
    peels: list[Peel]
    peels_asked: int
    full_fit: FitResult  # by the same method as the peels
    full: pd.DataFrame  # its estimates by year
    paths: dict[int, pd.DataFrame]  # each peel's, by its last year


def check(case: Case) -> Retrospective:
    if case.problem.fixed_for_mode.all():
        raise CannotRun("Every parameter is fixed, so no peel could revise the estimates.")
    peels, full_fit = case.peels, case.refitter.full
    full = _estimates(full_fit)
    paths = {peel.year: _estimates(peel.fit).loc[: peel.year] for peel in peels if peel.fit}
    table = pd.DataFrame([{"last_year": peel.year, "converged": peel.converged} for peel in peels])
    table = table.join(departures(full, paths), on="last_year")
    used = table[table["converged"]]
    failed = table["last_year"][~table["converged"]].tolist()
    rho = {f"rho_{key}": float(used[f"{key}_change"].mean()) for key in _SERIES}
    is_short_lived = summaries.estimate(case.fit, "M", 0.9)["estimate"] >= SHORT_LIVED_M
    limits = SHORT_LIVED if is_short_lived else LONG_LIVED
    verdict = _verdict(rho["rho_ssb"], limits)
    if (failed and len(used)) or (case.fit.converged and not full_fit.converged):
        verdict = at_least_warn(verdict)
    values = rho | {
        "limits": limits,
        "method": case.refitter.method,
        "peels": len(peels),
        "peels_used": len(used),
        "not_converged": failed,
    }
    return Retrospective(verdict, values, table, peels, case.peel_count, full_fit, full, paths)


def departures(full: pd.DataFrame, paths: dict[int, pd.DataFrame]) -> pd.DataFrame:
    """Each peel against the full fit, in that peel's last year. Mohn's rho is the mean of a `_change` column."""
    columns: dict[str, pd.Series] = {}
    for key in full:
        own = pd.Series({year: path.loc[year, key] for year, path in paths.items()}, list(paths), dtype=float)
        base = full[key].reindex(own.index)
        change = own / base.where(base > 1e-9 * full[key].max()) - 1  # a year without fishing has no relative F
        columns |= {key: own, f"{key}_full": base, f"{key}_change": change}
    return pd.DataFrame(columns)


def _estimates(fit: FitResult) -> pd.DataFrame:
    return pd.DataFrame(
        {key: summaries.series(fit, name).set_index("year")["estimate"] for key, name in _SERIES.items()}
    )


def _verdict(rho: float, limits: tuple[float, float]) -> Verdict:
    low, high = limits
    if not np.isfinite(rho):
        return None
    if low <= rho <= high:
        return "pass"
    return "warn" if 2 * low <= rho <= 2 * high else "fail"
