"""The public `open_fit`: a saved fit or ensemble, from its file alone."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from yearclass.compiler.first_imports import import_quietly, prepare_for_pymc
from yearclass.ensemble import Ensemble
from yearclass.errors import InputError, suggest
from yearclass.fit import Fit
from yearclass.inference import storage
from yearclass.model.build import build

Functions = Callable[[Any], object] | Sequence[Callable[[Any], object]]


def open_fit(path: str | Path, *, extension: Functions | Mapping[str, Functions] = ()) -> Any:
    """Read a saved `Fit` or `Ensemble`. It needs nothing else, and runs no code from the file.

    `extension` is the function that was given to `Assessment.extend`, or a list of them in their order. Only what
    evaluates the density again needs it, such as the checks that refit. For an ensemble, it serves each member that
    has an extension, unless it is a mapping by the members' labels.
    """
    stored = storage.read(path)
    if isinstance(stored, storage.Stored):
        return _fit(stored, extension, str(path))
    if not isinstance(extension, Mapping):
        extended = [label for label, member in stored.members.items() if member.extension]
        extension = dict.fromkeys(extended or stored.members, extension)
    for label in extension.keys() - stored.members.keys():
        raise InputError(f'{path}: it has no member "{label}". {suggest(str(label), stored.members)}')
    members = {
        label: _fit(member, extension.get(label, ()), f'{path}, member "{label}"')
        for label, member in stored.members.items()
    }
    return Ensemble(members, stored.weights, stored.weighting, stored.doubts)


def _fit(stored: storage.Stored, extension: Any, where: str) -> Fit:
    functions = list(extension) if isinstance(extension, list | tuple) else [extension] if extension else []
    if stored.extension is None:
        if functions:
            raise InputError(f"{where}: this fit has no extension. Leave the function out, or fit again with it.")
        return Fit(stored.description, stored.groups, stored.record)
    problem = build(stored.description).with_extension(stored.extension)
    if functions:
        import_quietly()
        prepare_for_pymc()
        from yearclass.model.extend import with_functions

        problem = with_functions(problem, functions)
    return Fit(problem, stored.groups, stored.record)
