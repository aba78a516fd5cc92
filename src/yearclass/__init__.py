"""Bayesian age-structured fish stock assessment. `__all__` is the public surface."""

import importlib
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

if TYPE_CHECKING:
    from yearclass import parts
    from yearclass.advice import Observations, Performance, Projection, mse, project
    from yearclass.assessment import Assessment, grid, load, trial
    from yearclass.checks import CheckResult, diagnose, rank_fits
    from yearclass.errors import InputError
    from yearclass.inference.fit import Fit, open_fit
    from yearclass.report import figures, tables, write_report
    from yearclass.studies.study import Study

__all__ = [
    "Assessment",
    "CheckResult",
    "Fit",
    "InputError",
    "Observations",
    "Performance",
    "Projection",
    "Study",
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
    "advice": ("Observations", "Performance", "Projection", "mse", "project"),
    "assessment": ("Assessment", "grid", "load", "trial"),
    "checks": ("CheckResult", "diagnose", "rank_fits"),
    "errors": ("InputError",),
    "inference.fit": ("Fit", "open_fit"),
    "report": ("write_report",),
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
