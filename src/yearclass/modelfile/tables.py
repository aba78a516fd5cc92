"""Finding and reading the tables that a model file names."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from yearclass.components.parameters import Parameter
from yearclass.components.section import Section
from yearclass.errors import Faults, suggest
from yearclass.inputs import Table, TableKey, read_table
from yearclass.modelfile.schema import Spec
from yearclass.observations import is_source_key, kind_of
from yearclass.observations.settings import DataFile

READING_KEYS = {"missing", "decimal", "encoding"}


def named_tables(spec: Section) -> Iterator[tuple[tuple[str, ...], TableKey]]:
    """Every table that the model reads, with the place that names it."""
    for path, section, _ in spec.sections():
        if isinstance(section, DataFile):
            layout: Any = kind_of(path[-1]).layout if is_source_key(path[-1]) else path[-1]
            yield path, TableKey(section.file, section.sheet, layout)
        elif isinstance(section, Parameter) and section.file is not None:
            yield path, TableKey(section.file, section.sheet, "values")


def read_tables(
    spec: Spec, folder: Path, frames: Mapping[Any, Any], origin: str, faults: Faults
) -> dict[TableKey, Table]:
    """Those that can be read. `frames` stand in for files, by name."""
    keys = list(dict.fromkeys(key for _, key in named_tables(spec)))
    files = list(dict.fromkeys(key.file for key in keys))
    for name, frame in frames.items():
        if name not in files:
            faults.add(f'{origin}: the model reads no file "{name}". {suggest(str(name), files)}')
        elif not isinstance(frame, pd.DataFrame | str | Path):
            faults.add(f'data["{name}"]: found a {type(frame).__name__}. Give a pandas DataFrame or a path.')
    usable = {name: frame for name, frame in frames.items() if isinstance(frame, pd.DataFrame | str | Path)}
    options = {key: getattr(spec, key) for key in READING_KEYS} | {"fleets": list(spec.fleets), "areas": spec.areas}
    options["seasons"] = spec.seasons or ()
    return _read(keys, folder, usable, options, faults)


def try_tables(document: dict[str, Any], folder: Path, faults: Faults) -> None:
    """For a model file with faults of its own: find those in the fleets' tables too, as far as it names them."""
    fleets = document.get("fleets")
    if not isinstance(fleets, dict) or document.keys() & {*READING_KEYS, "seasons"}:
        return
    areas, keys = document.get("areas"), []
    for fleet in fleets.values():
        for kind, given in fleet.items() if isinstance(fleet, dict) else ():
            given = DataFile.spelled_out(given)
            is_named = isinstance(given, dict) and isinstance(given.get("file"), str)
            if is_source_key(kind) and is_named and isinstance(given.get("sheet"), str | None):
                keys.append(TableKey(given["file"], given.get("sheet"), kind_of(kind).layout))
    options = {"fleets": list(fleets), "areas": list(map(str, areas)) if isinstance(areas, list) else []}
    _read(list(dict.fromkeys(keys)), folder, {}, options, faults)


def _read(
    keys: list[TableKey], folder: Path, frames: Mapping[Any, Any], options: dict[str, Any], faults: Faults
) -> dict[TableKey, Table]:
    tables = {}
    for key in keys:
        source = frames.get(key.file, folder / key.file)
        name = key.file if isinstance(source, pd.DataFrame) else None
        with faults.gathering():
            tables[key] = read_table(source, key.kind, name=name, sheet=key.sheet, **options)
    return tables
