"""Changing a model document: by a scenario, or by fixing parameters by name."""

import re
from collections.abc import Mapping
from typing import Any

from yearclass.components.parameters import SOURCES, Deviations
from yearclass.components.section import key_path
from yearclass.errors import Faults, InputError, suggest
from yearclass.modelfile.schema import Spec
from yearclass.modelfile.validate import FILE_KEYS, validate

Document = dict[str, Any]
_SOURCE_KEYS = {key for source, keys in SOURCES.items() for key in (source, *keys)}
_KEYED_BY_NAME = ("fleets", "movement", "split_by_area")  # where a key such as "value" is only a name
_CURVES = (
    "selectivity",
    "age_selectivity",
    "retention",
    "discard_mortality",
    "weight",
    "spawning_weight",
    "discard_weight",
    "fraction",
    "maturity",
    "M_curve",
    "ageing_bias",
    "ageing_sd",
)


def with_scenario(document: Document, name: str, origin: str, trail: tuple[str, ...] = ()) -> Document:
    """The document as the scenario changes it, after the one that it `extends`."""
    scenarios = document.get("scenarios", {})
    if not isinstance(scenarios.get(name), dict):
        if name in scenarios:
            raise InputError(f"{origin}, key {key_path(('scenarios', name))}: give a table of changes, or {{}}.")
        where = f"{origin}, key {key_path(('scenarios', trail[-1], 'extends'))}" if trail else origin
        raise InputError(f'{where}: there is no scenario "{name}". {suggest(name, scenarios)}')
    if name in trail or len(trail) > 50:
        raise InputError(f"{origin}, key {key_path(('scenarios', name))}: scenarios extend each other in a circle.")
    changes = dict(scenarios[name])
    if not isinstance(parent := changes.pop("extends", None), str | None):
        raise InputError(f"{origin}, key {key_path(('scenarios', name, 'extends'))}: name one scenario, in quotes.")
    if parent is not None:
        document = with_scenario(document, parent, origin, (*trail, name))
    named = {key: changes.pop(key) for key in list(changes) if key not in (*Spec.model_fields, *FILE_KEYS)}
    document = merged(document, changes)
    if not named:
        return document
    spec = validate(model_keys(document), f"{origin}, scenario {(*trail, name)[0]}")
    return _with_values(
        document, spec, named, f"{origin}, scenario {name}", (*Spec.model_fields, *FILE_KEYS, "extends")
    )


def with_values(document: Document, values: Mapping[str, Any], origin: str) -> Document:
    """Fix parameters by name, as in `h` or `l1[female]`. A table in place of a number is merged in."""
    return _with_values(document, validate(model_keys(document), origin), values, origin, ())


def _with_values(
    document: Document, spec: Spec, values: Mapping[str, Any], origin: str, keys: tuple[str, ...]
) -> Document:
    """`keys` are the other words that a misspelt name may have been meant for."""
    faults = Faults()
    names: dict[tuple[Any, ...], str] = {}
    # Whole parameters come first, so that the order of the names does not matter.
    for name, value in sorted(flattened(values, spec).items(), key=lambda item: bool(split_name(item[0])[1])):
        whole, element = split_name(name)
        with faults.gathering():
            path = resolve(spec, whole, origin, deviations=bool(element), keys=keys)
            if names.setdefault((path, element), name) != name:
                raise InputError(f'{origin}: "{names[path, element]}" and "{name}" are one parameter. Keep one.')
            document = _changed(document, spec, path, {"fixed": {element: value}} if element else value)
    faults.raise_any()
    return document


def _changed(document: Document, spec: Spec, path: tuple[str, ...], change: Any) -> Document:
    current: Any = document
    for key in path:
        current = current.get(key) if isinstance(current, dict) else None
    if current is None or current is False or isinstance(current, list):
        # A default or a bare list, whose value and axis the file does not spell out.
        parameter = next(place.parameter for place in spec.places() if place.path == path)
        change = merged(parameter.model_dump(exclude_unset=True), change)
    for key in reversed(path):
        change = {key: change}
    return merged(document, change)


def model_keys(document: Document) -> Document:
    return {key: value for key, value in document.items() if key not in FILE_KEYS}


def split_name(name: str) -> tuple[str, str | None]:
    match = re.fullmatch(r"(.+?)\[(.+)\]", name.strip())
    return (match[1], match[2]) if match else (name.strip(), None)


def resolve(
    spec: Spec, name: str, origin: str, *, deviations: bool = False, keys: tuple[str, ...] = ()
) -> tuple[str, ...]:
    """Where the parameter stands that has this name, or the only name with this ending."""
    paths = {place.parameter.name: place.path for place in spec.places()}
    if deviations:
        paths |= {section.name: path for path, section, _ in spec.sections() if isinstance(section, Deviations)}
    if name in paths:
        return paths[name]
    matches = [n for n, path in paths.items() if any(f".{w}".endswith(f".{name}") for w in (n, ".".join(path)))]
    if len(matches) > 1:
        raise InputError(f'{origin}: "{name}" could be {" or ".join(matches)}. Give more of the name.')
    if not matches:
        raise InputError(f'{origin}: the model has no parameter "{name}". {_nearest(name, list(paths), keys)}')
    return paths[matches[0]]


def _nearest(name: str, names: list[str], keys: tuple[str, ...]) -> str:
    endings = [known.rpartition(".")[2] for known in names]
    for word, choices in ((name.partition(".")[0], keys), (name, [*names, *endings])):
        if word not in choices and (hint := suggest(word, choices)).startswith("Did"):
            return hint
    return f"It has: {', '.join(names)}."


def flattened(values: Mapping[str, Any], spec: Spec, prefix: str = "") -> dict[str, Any]:
    """TOML reads a dotted name as nested tables: join them again, down to the parameter."""
    ends = {place.path[-1] for place in spec.places()} | {place.parameter.name for place in spec.places()}
    flat: dict[str, Any] = {}
    for key, value in values.items():
        key = str(key)
        if isinstance(value, dict) and value and key.split(".")[-1] not in ends:
            flat |= flattened(value, spec, f"{prefix}{key}.")
        else:
            flat[prefix + key] = value.tolist() if hasattr(value, "tolist") else value
    return flat


def merged(base: Any, change: Any, key: str = "") -> Any:
    """Tables merge key by key. A new value or prior replaces the old one, and a new form of curve the whole curve."""
    if isinstance(change, bool) or base is None or isinstance(base, bool):
        return change
    if key in _KEYED_BY_NAME and isinstance(base, dict) and isinstance(change, dict):
        return base | {name: merged(base.get(name), own) for name, own in change.items()}
    if isinstance(base, dict) and not isinstance(change, dict) and base.keys() & SOURCES.keys():
        change = _spelled_out(change)
    elif isinstance(change, dict) and not isinstance(base, dict):
        if key in _SOURCE_KEYS - {"sd", "scale"}:  # numbers by label, in place of one for all
            return change
        base = _spelled_out(base)
    if not (isinstance(base, dict) and isinstance(change, dict)):
        return change
    if key in _CURVES and change.get("form", base.get("form")) != base.get("form"):
        return change
    if change.keys() & (SOURCES.keys() - {"file"}) or ("file" in change and "file" not in base):
        base = {name: value for name, value in base.items() if name not in _SOURCE_KEYS}
    inside_prior = "prior" in base
    return base | {
        name: value if inside_prior and name in _SOURCE_KEYS else merged(base.get(name), value, name)
        for name, value in change.items()
    }


def _spelled_out(short: Any) -> Document:
    if short == "concentrated":
        return {"concentrated": True}
    return {"file": short} if isinstance(short, str) else {"value": short}
