"""A fitted assessment: its mode, any posterior draws, and all that is needed to repeat it."""

import copy
import html
import importlib.metadata
import platform
from functools import cache, cached_property
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd
import xarray as xr

from yearclass import __version__
from yearclass.inference import storage, summaries
from yearclass.inference.cautions import SIMULATED
from yearclass.inference.compat import inference_data
from yearclass.inference.datasets import points_of
from yearclass.model.build import build
from yearclass.model.problem import Problem
from yearclass.modelfile.description import Description

_PACKAGES = ("pymc", "pytensor", "nutpie", "arviz", "numpy", "scipy")


class Fit:
    """Made by `Assessment.fit`, `Assessment.sample` and `open_fit`.

    The public members are `name`, `kind`, `converged`, `warnings`, `summary`, `to_dict`, `idata` and `save`.
    """

    def __init__(self, description: Description, groups: dict[str, xr.Dataset], record: dict[str, Any]) -> None:
        self.description, self.groups, self.record = description, groups, record

    @classmethod
    def of(cls, problem: Problem, groups: dict[str, xr.Dataset], record: dict[str, Any]) -> "Fit":
        fit = cls(
            problem.description, groups, record | {"data_warnings": list(problem.warnings), "versions": _versions()}
        )
        fit.problem = problem
        return fit

    @property
    def name(self) -> str:
        """The model's name, with its scenario."""
        return self.description.title

    @property
    def kind(self) -> Literal["mode", "posterior"]:
        return "posterior" if "posterior" in self.groups else "mode"

    @property
    def converged(self) -> bool:
        return self.record[self.kind]["converged"]

    @property
    def warnings(self) -> list[str]:
        """What a reader of the results must be told, the gravest first."""
        own, mode = self.record[self.kind], self.record["mode"]
        simulated = [SIMULATED] if self.description.simulated else []
        found = [*simulated, *own["warnings"], *own["cautions"], *mode["warnings"], *self.record["data_warnings"]]
        return list(dict.fromkeys(found))

    @cached_property
    def idata(self) -> Any:
        """What ArviZ takes: an `xarray.DataTree`, or an `InferenceData` before ArviZ 1."""
        return inference_data(self.groups)

    def summary(self, interval: float = 0.9, *, yearly: bool = False) -> pd.DataFrame:
        """One row a quantity. `interval` is equal-tailed; `yearly` adds the time series and deviations."""
        return summaries.table(self, interval, yearly=yearly)

    def to_dict(self, interval: float = 0.9) -> dict[str, Any]:
        """The document that `--json` prints."""
        return copy.deepcopy(summaries.document(self, interval))

    def save(self, path: str | Path) -> None:
        """Write one netCDF file, which replaces any earlier one only once it is whole."""
        storage.write(path, self.description, self.groups, self.record)

    @cached_property
    def problem(self) -> Problem:
        return build(self.description)

    @property
    def settings(self) -> dict[str, Any]:
        return self.record["settings"]

    def points(self, kind: str | None = None) -> np.ndarray:
        """Rows of the free vector: every draw, or the best optimum of a mode. `"mode"` gives all optima."""
        found = points_of(self.problem, self.groups[kind or self.kind])
        return found[:1] if kind is None and self.kind == "mode" else found

    def __repr__(self) -> str:
        return f"<Fit: {self.kind} of {self.name}, {'converged' if self.converged else 'NOT converged'}>"

    def _repr_html_(self) -> str:
        notes = "".join(f"<li>{html.escape(warning)}</li>" for warning in self.warnings)
        table = summaries.readable(self).to_html(border=0)
        title = html.escape(repr(self)[6:-1])
        return f'<div class="tex2jax_ignore mathjax_ignore"><p><b>{title}</b></p><ul>{notes}</ul>{table}</div>'


def open_fit(path: str | Path) -> Fit:
    """Read a saved fit. It needs nothing else, and runs no code from the file."""
    return Fit(*storage.read(path))


@cache
def _versions() -> dict[str, str]:
    found = {"yearclass": __version__, "python": platform.python_version()}
    for package in _PACKAGES:
        try:
            found[package] = importlib.metadata.version(package)
        except importlib.metadata.PackageNotFoundError:
            found[package] = "unknown"
    return found
