"""What grids and trials share: how each member is fitted, and the result that they return."""

import copy
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from yearclass.errors import InputError, require_whole
from yearclass.files import write_csv, write_text
from yearclass.fit import Fit
from yearclass.inference.mode import find_mode
from yearclass.inference.posterior import check_plan, sample_posterior
from yearclass.model.problem import Problem


@dataclass(frozen=True)
class Method:
    name: str = "mode"
    starts: int | None = None
    backend: str | None = None
    draws: int | None = None
    tune: int | None = None
    chains: int | None = None
    target_accept: float | None = None

    @property
    def plan(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in ("draws", "tune", "chains", "target_accept")}

    def check(self, problem: Problem, seed: int) -> None:
        require_whole(starts=(self.starts, 1, 10_000), seed=(seed, 0, 2**63 - 1))
        if self.name not in ("mode", "nuts"):
            raise InputError(f'There is no method "{self.name}". Choose from: mode, nuts.')
        if self.name == "nuts":
            check_plan(problem, **self.plan)
        elif unused := [key for key, value in self.plan.items() if value is not None]:
            raise InputError(
                f"{unused[0].replace('_', '-')} applies to sampling only. Set the method to nuts, or leave it out."
            )

    def fit(self, problem: Problem, seed: int, *, pointwise: bool = False) -> Fit:
        mode = find_mode(problem, starts=self.starts, seed=seed, backend=self.backend)
        if self.name == "mode":
            return Fit.of(mode)
        return Fit.of(sample_posterior(mode, **self.plan, cores=1, pointwise=pointwise))


class Study:
    """The result of `grid` or `trial`."""

    def __init__(self, document: dict[str, Any], summary: pd.DataFrame, table: pd.DataFrame) -> None:
        self._document, self._summary, self._table = document, summary, table

    @property
    def warnings(self) -> list[str]:
        return list(self._document["warnings"])

    def summary(self) -> pd.DataFrame:
        """For a grid, each run relative to the base case. For a trial, each quantity's bias, error and coverage."""
        return self._summary.copy()

    def table(self) -> pd.DataFrame:
        """One row for each quantity of each run or replicate."""
        return self._table.copy()

    def to_dict(self) -> dict[str, Any]:
        """The document that `--json` prints."""
        return copy.deepcopy(self._document)

    def _written(self, folder: str | Path | None) -> "Study":
        if folder:
            write_csv(Path(folder) / "summary.csv", self._summary.reset_index())
            write_csv(Path(folder) / "table.csv", self._table)
            write_text(Path(folder) / "result.json", json.dumps(self._document, allow_nan=False))
        return self

    def _repr_html_(self) -> str:
        return self._summary.to_html(border=0, float_format="{:.3g}".format, na_rep="")


def estimate(row: dict[str, Any]) -> float | None:
    """The posterior median of a quantity, or else its mode."""
    return row.get("median", row.get("value"))
