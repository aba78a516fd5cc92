"""A grid's posteriors as one ensemble. Each comes back from its worker as text, since that may share no disk."""

import base64
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from yearclass.ensemble import combine
from yearclass.errors import InputError, quoted
from yearclass.files import require_writable
from yearclass.fit import Fit
from yearclass.opening import open_fit
from yearclass.studies.study import Method

_MOST_MEMBERS = 200  # all their draws are held at once


def require_possible(path: str | Path, method: Method, runs: int) -> None:
    if method.name != "nuts":
        raise InputError("An ensemble mixes posteriors. Set the method to nuts, or leave the ensemble out.")
    if not 2 <= runs <= _MOST_MEMBERS:
        raise InputError(f"An ensemble takes 2 to {_MOST_MEMBERS} runs, and this grid has {runs:,}. Change its values.")
    require_writable(path)


def require_distinct(settings: Sequence[Mapping[str, float]]) -> None:
    for position, values in enumerate(settings):
        if (first := settings.index(values)) < position:
            raise InputError(f"Runs {first + 1} and {position + 1} are the same, and would count twice. Keep one.")


def packed(fit: Fit) -> str:
    with tempfile.TemporaryDirectory() as folder:
        return base64.b64encode(fit.save(Path(folder, "fit.nc")).read_bytes()).decode()


def write(path: str | Path, asked: Sequence[Mapping[str, float | str]], fits: Sequence[str | None]) -> None:
    """The runs have equal weights. The base case is a member only if it is a run too."""
    labels = [", ".join(f"{name}={str(value).strip()}" for name, value in row.items()) or "base" for row in asked]
    members = {label: _unpacked(text) for label, text in zip(labels, fits, strict=True) if text}
    failed = [label for label in labels if label not in members]
    if len(members) < 2:
        raise InputError(f"{path} was not written: {quoted(failed)} could not be fitted, which leaves no ensemble.")
    made = combine(members)
    if failed:
        made = replace(made, doubts=(f"The runs {quoted(failed)} could not be fitted, and are left out.", *made.doubts))
    made.save(path)


def _unpacked(text: str) -> Fit:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "fit.nc").write_bytes(base64.b64decode(text))
        return open_fit(Path(folder, "fit.nc"))
