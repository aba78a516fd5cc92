"""An assessment as read from disk: one scenario of a model file, with the tables that it names."""

import copy
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from yearclass.components.parameters import Parameter
from yearclass.errors import Faults, InputError, suggest
from yearclass.inputs import Kind, Table, TableKey, read_text
from yearclass.modelfile.overrides import (
    Document,
    flattened,
    model_keys,
    resolve,
    split_name,
    with_scenario,
    with_values,
)
from yearclass.modelfile.schema import Spec
from yearclass.modelfile.tables import READING_KEYS, read_tables, try_tables
from yearclass.modelfile.toml_text import parse
from yearclass.modelfile.validate import shown, validate
from yearclass.observations.settings import DataFile

MODEL_FILE = "model.toml"
SIMULATED_MARK = "SIMULATED.txt"  # in a data folder, it says that the data are not real
_FILE_KEY_TYPES = {
    "data": str,
    "needs_data": bool,
    "default_scenario": str,
    "scenarios": dict,
    "truth": dict,
    "published": dict,
}


@dataclass(frozen=True)
class Description:
    document: Document  # the model file with its scenario and overrides applied
    spec: Spec
    tables: dict[TableKey, Table]
    origin: str  # how messages name the model file
    scenario: str | None = None
    simulated: bool = False
    truth: dict[str, Any] = field(default_factory=dict)  # for simulation only
    set_paths: frozenset[tuple[str, ...]] = frozenset()  # the parameters that a user fixed by name
    unread: tuple[str, ...] = ()  # faults in the tables, which `build` reports together with its own

    @property
    def title(self) -> str:
        return f"{self.spec.name} ({self.scenario})" if self.scenario else self.spec.name

    def table(self, section: DataFile | Parameter, kind: Kind) -> Table:
        key = TableKey(section.file or "", section.sheet, kind)
        if key not in self.tables:
            raise InputError(*self.unread or [f"{self.origin}: {key.file} was not read. Name it in the model file."])
        return self.tables[key]

    def with_values(self, values: Mapping[str, Any]) -> "Description":
        if not isinstance(values, Mapping):
            raise InputError('Give the values by name, as in {"h": 0.7}.')
        if not values:
            return self
        changed = self.with_document(with_values(self.document, values, self.origin))
        whole = [name for name in flattened(values, self.spec) if split_name(name)[1] is None]
        return replace(changed, set_paths=self.set_paths | {resolve(self.spec, name, self.origin) for name in whole})

    def with_document(self, document: Document) -> "Description":
        return replace(self, document=document, spec=validate(document, self.origin))


@dataclass(frozen=True)
class ModelFile:
    path: Path
    origin: str
    document: Document

    @property
    def scenarios(self) -> list[str]:
        return list(self.document.get("scenarios", {}))

    def resolved(self, scenario: str | None = None) -> Document:
        """The document under this scenario, or else the default one."""
        scenario = scenario or self.document.get("default_scenario")
        document = with_scenario(self.document, scenario, self.origin) if scenario else self.document
        return _checked_file_keys(document, self.origin)

    def data_folder(self, document: Document) -> Path:
        return self.path.parent / document.get("data", ".")

    def describe(
        self, scenario: str | None = None, values: Mapping[str, Any] | None = None, data: Any = None
    ) -> Description:
        """`data` is another folder, or a mapping from file names to DataFrames that stand in for them."""
        try:
            return self._describe(scenario, values or {}, data)
        except InputError as error:
            faults = Faults()
            if (
                data is None
                and not self._changes_data()
                and _is(Path.is_dir, folder := self.data_folder(self.document))
            ):
                try_tables(self.document, folder, faults)
            raise InputError(*error.faults, *faults.found) from None

    def _changes_data(self) -> bool:
        """Whether any scenario reads other data, or reads them in another way."""
        scenarios = (changes for changes in self.document.get("scenarios", {}).values() if isinstance(changes, dict))
        keys = {"data", "needs_data", "areas", "seasons", *READING_KEYS}
        return bool(self.document.get("needs_data")) or any(changes.keys() & keys for changes in scenarios)

    def _describe(self, scenario: str | None, values: Mapping[str, Any], data: Any) -> Description:
        whole = self.resolved(scenario)
        scenario = scenario or self.document.get("default_scenario")
        origin = f"{self.origin}, scenario {scenario}" if scenario else self.origin
        document, faults = copy.deepcopy(model_keys(whole)), Faults()
        if not isinstance(data, Mapping | str | os.PathLike | None):
            raise InputError('data: give a folder, or DataFrames by file name, as in {"catch.csv": frame}.')
        if data is None and whole.get("needs_data"):
            faults.add(f"{origin}: this scenario has no data of its own. Name their folder with --data.")
        frames = data if isinstance(data, Mapping) else {}
        folder = self.data_folder(whole) if data is None or isinstance(data, Mapping) else Path(data)
        if not _is(Path.is_dir, folder):
            faults.add(f"{folder}: there is no such data folder. Check the path.")
        with faults.gathering():
            model = Description(document, validate(document, origin), {}, origin, scenario).with_values(values)
        faults.raise_any()
        tables = read_tables(model.spec, folder, frames, origin, faults)
        simulated = (folder / SIMULATED_MARK).exists() and any(key.file not in frames for key in tables)
        truth = whole.get("truth", {})
        return replace(model, tables=tables, simulated=simulated, truth=truth, unread=tuple(faults.found))


def bundled_models() -> dict[str, Path]:
    package = Path(__file__).resolve().parents[1]
    folder = package / "bundled" / "models"
    if not folder.is_dir():  # a checkout
        folder = package.parents[1] / "models"
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def open_model(model: str | Path) -> ModelFile:
    """`model` is a TOML file, a folder with a model.toml, or a bundled name."""
    path, bundled = Path(model), bundled_models()
    if _is(Path.is_file, path / MODEL_FILE):
        path /= MODEL_FILE
    origin = str(path)
    if not _is(Path.is_file, path):
        if str(model) in bundled:
            path = bundled[str(model)]
            origin = path.name
        elif _is(Path.is_dir, path):
            raise InputError(
                f"{path}: this folder has no {MODEL_FILE}. Make one with `yearclass new`, or name the file."
            )
        else:
            raise InputError(f"{model}: there is no such file, folder or bundled model. {suggest(str(model), bundled)}")
    if path.suffix.lower() in (".dat", ".csv", ".xlsx", ".nc"):
        advice = "If it is another tool's input, use `yearclass import`." if path.suffix.lower() == ".dat" else ""
        raise InputError(f"{path}: this is not a model file. Name a {MODEL_FILE} or its folder. {advice}".strip())
    return ModelFile(path, origin, _checked_file_keys(parse(read_text(path), origin), origin))


def _is(test: Callable[[Path], bool], path: Path) -> bool:
    try:
        return test(path)
    except OSError:  # a name that is too long, or a folder that cannot be entered
        return False


def _checked_file_keys(document: Document, origin: str) -> Document:
    document = {key: value for key, value in document.items() if not (key in _FILE_KEY_TYPES and value is False)}
    for key, kind in _FILE_KEY_TYPES.items():
        if key in document and not isinstance(document[key], kind):
            wanted = {str: "text in quotes", bool: "true or false", dict: "a table"}[kind]
            raise InputError(f"{origin}, key {key}: found {shown(document[key])}. Give {wanted}.")
    return document
