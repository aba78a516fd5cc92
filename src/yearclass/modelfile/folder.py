"""Writing a model folder: a model file with its CSV files beside it."""

import copy
import re
import shutil
from pathlib import Path

import tomli_w

from yearclass.errors import InputError, suggest
from yearclass.files import new_folder, write_csv, write_text
from yearclass.inputs import TableKey, to_frame
from yearclass.modelfile.description import (
    MODEL_FILE,
    SIMULATED_MARK,
    Description,
    bundled_models,
    open_model,
)
from yearclass.modelfile.tables import named_tables

_CONTROL = re.compile(r"[\x00-\x1f\x7f]")  # not allowed in a TOML comment
SIMULATED_NOTE = (
    "The data in this folder are simulated, and describe no real stock.\n"
    "While this file is here, every output says so. Delete it when real data replace them.\n"
)


def copy_bundled(name: str, folder: str | Path) -> None:
    """An editable copy of a bundled assessment, comments and scenarios included."""
    bundled = bundled_models()
    if name not in bundled:
        raise InputError(f'There is no bundled assessment "{name}". {suggest(name, bundled)}')
    model = open_model(bundled[name])
    with new_folder(folder) as scratch:
        for file in model.data_folder(model.document).iterdir():
            shutil.copyfile(file, scratch / file.name)
        write_text(scratch / MODEL_FILE, re.sub(r"(?m)^data = .*\n", "", model.path.read_text(encoding="utf-8")))


def write_into(folder: Path, description: Description, heading: str = "") -> None:
    """Write the model as it stands, with clean CSV files. `heading` becomes a comment at the top."""
    document = {
        k: v for k, v in copy.deepcopy(description.document).items() if k not in ("decimal", "encoding", "missing")
    }
    names: dict[TableKey, str] = {}
    for path, key in named_tables(description.spec):
        if key not in names:
            names[key] = _file_name(key, set(names.values()))
            write_csv(folder / names[key], to_frame(description.tables[key]))
        owner = document
        for step in path[:-1]:
            owner = owner[step]
        written = owner[path[-1]]
        owner[path[-1]] = (
            names[key]
            if isinstance(written, str)
            else {k: v for k, v in written.items() if k != "sheet"} | {"file": names[key]}
        )
    comment = "".join(f"# {_CONTROL.sub(' ', line)}".rstrip() + "\n" for line in heading.splitlines())
    write_text(folder / MODEL_FILE, comment + tomli_w.dumps(document))
    if description.simulated:
        write_text(folder / SIMULATED_MARK, SIMULATED_NOTE)


def _file_name(key: TableKey, taken: set[str]) -> str:
    stem = re.sub(r"[^\w -]+", "_", key.sheet or Path(key.file).stem) or key.kind
    taken = {name.lower() for name in taken} | {"truth.csv"}
    while f"{stem}.csv".lower() in taken:
        stem += f"_{key.kind}"
    return f"{stem}.csv"
