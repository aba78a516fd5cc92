"""An assessment as read from disk: one scenario of a model file, with the tables that it names."""

import copy
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

from yearclass.components.parameters import Parameter
from yearclass.components.section import Section
from yearclass.errors import Faults, InputError, suggest
from yearclass.inputs import Kind, Table, read_table, read_text
from yearclass.spec.fleet import DataFile
from yearclass.spec.overrides import Document, flattened, model_keys, resolve, split_name, with_scenario, with_values
from yearclass.spec.schema import Spec
from yearclass.spec.validate import validate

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


class TableKey(NamedTuple):
    file: str
    sheet: str | None
    kind: Kind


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

    @property
    def title(self) -> str:
        return f"{self.spec.name} ({self.scenario})" if self.scenario else self.spec.name

    def table(self, section: DataFile | Parameter, kind: Kind) -> Table:
        return self.tables[TableKey(section.file or "", section.sheet, kind)]

    def with_values(self, values: Mapping[str, Any]) -> "Description":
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
        whole = self.resolved(scenario)
        scenario = scenario or self.document.get("default_scenario")
        origin = f"{self.origin}, scenario {scenario}" if scenario else self.origin
        document = copy.deepcopy(model_keys(whole))
        model = Description(document, validate(document, origin), {}, origin, scenario).with_values(values or {})
        if data is None and whole.get("needs_data"):
            raise InputError(f"{origin}: this scenario has no data of its own. Name their folder with --data.")
        frames = dict(data) if isinstance(data, Mapping) else {}
        folder = self.data_folder(whole) if data is None or isinstance(data, Mapping) else Path(data)
        if not folder.is_dir():
            raise InputError(f"{folder}: there is no such data folder. Check the path.")
        tables = _read_tables(model.spec, folder, frames, origin)
        simulated = (folder / SIMULATED_MARK).exists() and any(key.file not in frames for key in tables)
        return replace(model, tables=tables, simulated=simulated, truth=whole.get("truth", {}))


def bundled_models() -> dict[str, Path]:
    package = Path(__file__).resolve().parents[1]
    folder = package / "bundled" / "models"
    if not folder.is_dir():  # a checkout
        folder = package.parents[1] / "models"
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def open_model(model: str | Path) -> ModelFile:
    """`model` is a TOML file, a folder with a model.toml, or a bundled name."""
    path, bundled = Path(model), bundled_models()
    if (path / MODEL_FILE).is_file():
        path /= MODEL_FILE
    origin = str(path)
    if not path.is_file():
        if str(model) in bundled:
            path = bundled[str(model)]
            origin = path.name
        elif path.is_dir():
            raise InputError(
                f"{path}: this folder has no {MODEL_FILE}. Make one with `yearclass new`, or name the file."
            )
        else:
            raise InputError(f"{model}: there is no such file, folder or bundled model. {suggest(str(model), bundled)}")
    try:
        document = tomllib.loads(read_text(path))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{origin}: this is not valid TOML: {error}. Mend that line.") from None
    return ModelFile(path, origin, _checked_file_keys(document, origin))


def named_tables(spec: Section) -> Iterator[tuple[tuple[str, ...], TableKey]]:
    """Every table that the model reads, with the place that names it."""
    for path, section, _ in spec.sections():
        if isinstance(section, DataFile | Parameter) and section.file:
            kind: Any = path[-1] if isinstance(section, DataFile) else "values"
            yield path, TableKey(section.file, section.sheet, kind)


def _checked_file_keys(document: Document, origin: str) -> Document:
    document = {key: value for key, value in document.items() if not (key in _FILE_KEY_TYPES and value is False)}
    for key, kind in _FILE_KEY_TYPES.items():
        if key in document and not isinstance(document[key], kind):
            wanted = {str: "text in quotes", bool: "true or false", dict: "a table"}[kind]
            raise InputError(f"{origin}, key {key}: found {document[key]!r}. Give {wanted}.")
    return document


def _read_tables(spec: Spec, folder: Path, frames: dict[str, Any], origin: str) -> dict[TableKey, Table]:
    keys = list(dict.fromkeys(key for _, key in named_tables(spec)))
    faults, tables = Faults(), {}
    for name in frames.keys() - {key.file for key in keys}:
        faults.add(f'{origin}: the model reads no file "{name}". {suggest(name, [key.file for key in keys])}')
    for key in keys:
        with faults.gathering():
            tables[key] = read_table(
                frames.get(key.file, folder / key.file),
                key.kind,
                name=key.file if key.file in frames else None,
                sheet=key.sheet,
                missing=spec.missing,
                decimal=spec.decimal,
                encoding=spec.encoding,
                fleets=list(spec.fleets),
                areas=spec.areas,
            )
    faults.raise_any()
    return tables
