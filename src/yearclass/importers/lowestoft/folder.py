"""A folder of Lowestoft files, each read and checked against the others."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from yearclass.errors import Faults, InputError, joined
from yearclass.importers.lowestoft.configuration import Configuration, read_configuration
from yearclass.importers.lowestoft.files import AtAge, Survey, read_at_age, read_surveys

CATCH, SURVEYS = "cn.dat", "survey.dat"
_NEEDED = {"cn": "catch in numbers", "cw": "catch weights", "sw": "stock weights", "mo": "maturity", "nm": "M"}
_OPTIONAL = ("lf", "lw", "dw", "pf", "pm")
_OF_OTHER_FLEETS = re.compile(r"cn_(sum|\d{5}).*\.dat")
_OF_TAGS = re.compile(r"(tag|recap).*\.(dat|csv)")


class Model(NamedTuple):
    folder: Path
    tables: dict[str, AtAge]  # by the stem of the file
    surveys: list[Survey]
    configuration: Configuration
    unsupported: list[tuple[str, str]]  # the feature that a file stands for, and its name
    unread: list[str]  # the other data files

    @property
    def catch(self) -> pd.DataFrame:
        """To the last year that has any. NaN is missing, as any value of zero or less is."""
        numbers = self.tables["cn"].values
        numbers = numbers.where(numbers > 0)
        return numbers.loc[: numbers.last_valid_index()]


def holds_model(folder: Path) -> bool:
    return folder.is_dir() and any(name == CATCH or _OF_OTHER_FLEETS.fullmatch(name) for name in _files(folder))


def read_model(folder: Path) -> Model:
    files, faults = _files(folder), Faults()
    if others := [name for name in files if _OF_OTHER_FLEETS.fullmatch(name)]:
        raise InputError(
            f"{folder}: several fishing fleets ({joined(others)}) cannot be imported. Add them up in {CATCH}."
        )
    for name, what in ({f"{stem}.dat": what for stem, what in _NEEDED.items()} | {SURVEYS: "surveys"}).items():
        if name not in files:
            faults.add(f"{folder}: there is no {name}, with the {what}. Add it under that name.")
    tables, surveys, configuration = {}, [], Configuration()
    for stem in (*_NEEDED, *_OPTIONAL):
        with faults.gathering():
            if path := files.get(f"{stem}.dat"):
                tables[stem] = read_at_age(path)
    with faults.gathering():
        if SURVEYS in files:
            surveys = read_surveys(files[SURVEYS])
    with faults.gathering():
        configuration = _configuration(folder, files)
    faults.raise_any()
    _require_data(tables["cn"], surveys, files[SURVEYS])
    tags = [("tags", str(path)) for name, path in files.items() if _OF_TAGS.fullmatch(name)]
    read = {SURVEYS, *(f"{stem}.dat" for stem in tables)}
    unread = [path.name for name, path in files.items() if name.endswith(".dat") and name not in read]
    return Model(folder, tables, surveys, configuration, tags, unread)


def _files(folder: Path) -> dict[str, Path]:
    """By their names in lower case."""
    return {path.name.lower(): path for path in sorted(folder.iterdir()) if not path.name.startswith(".")}


def _configuration(folder: Path, files: dict[str, Path]) -> Configuration:
    """It is beside the data, or in the folder `conf` beside theirs, as on stockassessment.org."""
    if (beside := folder.resolve().parent / "conf").is_dir() and not any(name.endswith(".cfg") for name in files):
        files = _files(beside)
    found = [path for name, path in files.items() if name.endswith(".cfg")]
    if len(found) > 1:
        raise InputError(
            f"{found[0].parent}: it has {joined(path.name for path in found)}. Keep the one that is meant."
        )
    return read_configuration(found[0]) if found else Configuration()


def _require_data(catch: AtAge, surveys: list[Survey], path: Path) -> None:
    if not np.any(catch.values.iloc[0] > 0):
        raise InputError(f"{catch.name}, line {catch.lines[0]}: the first year has no catch. Begin the files later.")
    if not surveys:
        raise InputError(f"{path}: it holds no survey, and the catch alone cannot tell the size of the stock. Add one.")
