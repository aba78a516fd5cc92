"""Bayesian age-structured fish stock assessment. `__all__` is the public surface."""

import importlib
from typing import TYPE_CHECKING, Any

from yearclass.version import __version__ as __version__

if TYPE_CHECKING:
    from yearclass import parts
    from yearclass.advice import mse, project
    from yearclass.assessment import Assessment, grid, load, trial
    from yearclass.checks.ranking import rank_fits
    from yearclass.closed_loop.data import Observations
    from yearclass.ensemble import Ensemble, combine
    from yearclass.errors import InputError
    from yearclass.fit import Fit
    from yearclass.opening import open_fit
    from yearclass.report import figures, tables
    from yearclass.report.checks.result import CheckResult
    from yearclass.report.performance import Performance
    from yearclass.report.projection import Projection
    from yearclass.review import diagnose, write_report
    from yearclass.studies.study import Study

__all__ = [
    "Assessment",
    "CheckResult",
    "Ensemble",
    "Fit",
    "InputError",
    "Observations",
    "Performance",
    "Projection",
    "Study",
    "combine",
    "diagnose",
    "figures",
    "grid",
    "load",
    "mse",
    "open_fit",
    "parts",
    "project",
    "rank_fits",
    "tables",
    "trial",
    "write_report",
]

# Each is imported on first use, so that the command line starts quickly.
_HOMES = {
    "advice": ("mse", "project"),
    "assessment": ("Assessment", "grid", "load", "trial"),
    "checks.ranking": ("rank_fits",),
    "closed_loop.data": ("Observations",),
    "ensemble": ("Ensemble", "combine"),
    "errors": ("InputError",),
    "fit": ("Fit",),
    "opening": ("open_fit",),
    "report.checks.result": ("CheckResult",),
    "report.performance": ("Performance",),
    "report.projection": ("Projection",),
    "review": ("diagnose", "write_report"),
    "studies.study": ("Study",),
}


def __getattr__(name: str) -> Any:
    if name == "parts":
        return importlib.import_module("yearclass.parts")
    if name in ("figures", "tables"):
        return importlib.import_module(f"yearclass.report.{name}")
    for home, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"yearclass.{home}"), name)
    raise AttributeError(f"module 'yearclass' has no attribute '{name}'")


def __dir__() -> list[str]:
    return list(__all__)
