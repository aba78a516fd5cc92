"""What an importer makes of another tool's model."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from yearclass.components.section import identifier
from yearclass.files import write_csv, write_text
from yearclass.inputs.labels import folded
from yearclass.inputs.names import TOTAL, plain
from yearclass.modelfile.description import MODEL_FILE
from yearclass.modelfile.schema import RESERVED_NAMES
from yearclass.modelfile.toml_text import comment, readable


class Compared(NamedTuple):
    """One of the other tool's own results, beside ours at the same estimates."""

    name: str
    theirs: float
    ours: float
    agrees: bool


class Comparison(NamedTuple):
    rows: list[Compared]
    notes: list[str]


# Gives the JSON of `fit --evaluate`, for the imported model with these changes to its file.
Evaluate = Callable[[Mapping[str, Any]], Mapping[str, Any]]


@dataclass(frozen=True)
class Imported:
    source: str
    heading: list[str]
    document: dict[str, Any]
    tables: dict[str, pd.DataFrame]  # by file name
    not_carried_over: list[str]
    warnings: list[str]
    tool: str = ""
    compare: Callable[[Evaluate], Comparison] | None = None  # None where the tool's own results are not at hand

    def write_into(self, folder: Path) -> None:
        for name, table in self.tables.items():
            write_csv(folder / name, table)
        heading = [
            *self.heading,
            "",
            "Not carried over, or changed:",
            *(f"- {note}" for note in self.not_carried_over),
            *(f"Warning: {warning}" for warning in self.warnings),
        ]
        write_text(folder / MODEL_FILE, f"{comment(heading)}\n{readable(self.document)}")


def usable_names(given: Sequence[str], notes: list[str]) -> list[str]:
    """The fleets' own, unless a table or a parameter's name could not tell one from another."""
    taken, names = {folded(name) for name in RESERVED_NAMES}, []
    for number, old in enumerate(given, 1):
        name = " ".join(plain(old).split())[:100].strip()
        if not name or name.startswith("#") or TOTAL.fullmatch(name):
            name = f"fleet {name}".strip()
        while folded(identifier(name)) in taken:
            name += f" {number}"
        taken.add(folded(identifier(name)))
        names.append(name)
        if name != old:
            notes.append(f'"{old}" is renamed "{name}", to keep it apart from other names.')
    return names
