"""The report's tables as CSV files."""

from collections.abc import Iterable, Mapping
from pathlib import Path

import pandas as pd

from yearclass.checks.registry import CHECKS
from yearclass.errors import InputError
from yearclass.files import require_writable, write_csv
from yearclass.report import tables

_OTHERS = ("other_fits", "total_catch", "quantities", "summary", "checks", "decision", "projection")
_OF_AN_ENSEMBLE = ("members", "decision_by_member")


def require_safe(folder: str | Path) -> None:
    """A model's own catch.csv has the name of one of our tables, and must never be replaced by it."""
    require_writable(folder, folder=True)
    for path in _earlier(folder):
        require_writable(path)
        with path.open("rb") as file:
            header = file.readline(100_000).strip().split(b",")
        if header[0] != b"fit" or not {b"simulated", b"converged"} <= set(header):
            raise InputError(f"{path}: this is not an earlier report's table, and would be lost. Name another folder.")


def write_tables(folder: str | Path, found: Mapping[str, pd.DataFrame]) -> None:
    written = {Path(folder, f"{name}.csv"): table for name, table in found.items() if not table.empty}
    for path, table in written.items():
        write_csv(path, table)
    for path in set(_earlier(folder)) - set(written):
        path.unlink()  # an earlier report's would pass for this one's


def _earlier(folder: str | Path) -> Iterable[Path]:
    names = [*tables.__all__, *_OTHERS, *_OF_AN_ENSEMBLE, *(f"check_{name}" for name in CHECKS)]
    return filter(Path.exists, (Path(folder, f"{name}.csv") for name in names))
