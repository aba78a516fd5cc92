"""Writing files whole or not at all, with users' text kept inert."""

import itertools
import os
import re
import shutil
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from yearclass.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


@contextmanager
def atomic(path: str | Path) -> Iterator[Path]:
    """Yield a scratch path, file or folder, that takes the place of `path` when the block ends without an error."""
    path = Path(path).resolve()
    scratch = path.with_name(f".{path.name[:100]}.{uuid.uuid4().hex[:8]}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield scratch
        if scratch.is_dir() and path.is_dir():
            # Keep the folder itself: a shell may be standing in it.
            for child in scratch.iterdir():
                child.replace(path / child.name)
        else:
            scratch.replace(path)
    except OSError as error:
        raise _unwritable(path, error.strerror or str(error)) from None
    finally:
        if os.path.isdir(scratch):  # noqa: PTH112 (Path.is_dir raises where the parent cannot be read)
            shutil.rmtree(scratch, ignore_errors=True)
        elif os.path.exists(scratch):  # noqa: PTH110
            scratch.unlink()


def write_without_loss(path: str | Path, write: Callable[[Path], object]) -> Path:
    """For what took long to make. If `path` cannot be replaced, it gets the next free name, as in `fit-2.nc`."""
    path, is_whole = Path(path), False
    try:
        with atomic(path) as scratch:
            write(scratch)
            is_whole = True
        return path
    except InputError:
        if not is_whole or path.is_dir():
            raise
    others = (path.with_stem(f"{path.stem}-{number}") for number in itertools.count(2))
    other = next(other for other in others if not other.exists())
    with atomic(other) as scratch:
        write(scratch)
    return other


@contextmanager
def new_folder(path: str | Path) -> Iterator[Path]:
    """Yield a scratch folder that becomes `path`, which must be absent or empty."""
    require_new(path)
    with atomic(path) as scratch:
        scratch.mkdir()
        yield scratch


def require_new(path: str | Path) -> None:
    """Refuse a folder that already holds something."""
    require_writable(path, folder=True)
    if Path(path).exists() and any(Path(path).iterdir()):
        raise InputError(f"{path}: this folder is not empty. Name a new or empty folder, so that nothing is lost.")


def require_writable(path: str | Path, *, folder: bool = False) -> None:
    """Refuse an output path before the work that would go into it."""
    path = Path(path)
    if path.exists() and path.is_dir() != folder:
        raise _unwritable(path, "it is a file, not a folder" if folder else "it is a folder, not a file")
    target = path.resolve()
    parent = next(place for place in ([target] if folder else []) + list(target.parents) if place.exists())
    if not parent.is_dir() or not os.access(parent, os.W_OK):
        raise _unwritable(path, f"{parent} is not a folder that you can write in")


def write_text(path: str | Path, text: str) -> None:
    with atomic(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="\n")


def write_csv(path: str | Path, table: "pd.DataFrame") -> None:
    """Write a table without its index. Text that a spreadsheet would run gets a leading apostrophe."""
    safe = table.rename(columns=inert)
    for position, dtype in enumerate(safe.dtypes):
        if dtype.kind not in "biuf":
            safe.isetitem(position, safe.iloc[:, position].astype(object).map(inert))
    write_text(path, safe.to_csv(index=False, lineterminator="\n"))


def inert(cell: object) -> object:
    """The cell, with an apostrophe in front if a spreadsheet would take it for a formula."""
    risky = isinstance(cell, str) and _FORMULA.match(cell) and not _NUMBER.fullmatch(cell)
    return f"'{cell}" if risky else cell


def _unwritable(path: Path, reason: str) -> InputError:
    return InputError(f"{path}: cannot write here: {reason}. Choose another place.")
