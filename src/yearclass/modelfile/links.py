"""Parameters and curves that name others: `same_as`, `log_ratio_to`, and mirrors."""

from collections.abc import Sequence
from typing import Any

from yearclass.components.curves import Curve, Mirror
from yearclass.components.parameters import Parameter
from yearclass.components.section import Section, key_path
from yearclass.errors import suggest

Path = tuple[str, ...]


def link(sections: Sequence[tuple[Path, Section, Section]], names: Sequence[str]) -> tuple[Path, ...]:
    """Join each to what it names. Returns the places that now hold another place's parameter."""
    by_name = {name: section for name, (_, section, _) in zip(names, sections, strict=True)}
    parameters = {name: one for name, one in by_name.items() if type(one) is Parameter and not one.same_as}
    curves = {name: one for name, one in by_name.items() if isinstance(one, Curve)}
    shared = []
    for path, section, owner in sections:
        if isinstance(section, Mirror):
            section._mirrored = _named(section.of, curves, (*path, "of"), "curve")
        elif isinstance(section, Parameter) and section.log_ratio_to:
            section._base = _named(section.log_ratio_to, parameters, (*path, "log_ratio_to"), "parameter")
        elif isinstance(section, Parameter) and section.same_as:
            _put(owner, path, _named(section.same_as, parameters, (*path, "same_as"), "parameter of its own called"))
            shared.append(path)
    for path, section, _ in sections:
        _refuse_circle(path, section, [])
    for _, section, _ in sections:
        if isinstance(section, Mirror):
            section.on = section.original.on
    return tuple(shared)


def _named(name: str, known: dict[str, Any], path: Path, what: str) -> Any:
    key = f"key {key_path(path)}"
    if name not in known:
        raise ValueError(f'{key}: the model has no {what} "{name}". {suggest(name, known)}'.rstrip("."))
    if getattr(known[name], "concentrated", None):
        raise ValueError(f"{key}: {name} is concentrated, so only its own data can use it. Give it a prior")
    return known[name]


def _put(owner: Section, path: Path, parameter: Parameter) -> None:
    if path[-1] in type(owner).model_fields:
        setattr(owner, path[-1], parameter)
    else:
        getattr(owner, path[-2])[path[-1]] = parameter


def _refuse_circle(path: Path, section: Section, trail: list[Section]) -> None:
    if any(section is earlier for earlier in trail):
        raise ValueError(f"key {key_path(path)}: it depends on itself, through what it names. Break the circle")
    linked = [getattr(section, "_mirrored", None), getattr(section, "_base", None)]
    for _, value in section:
        linked += value.values() if isinstance(value, dict) else [value]
    for other in linked:
        if isinstance(other, Section):
            _refuse_circle(path, other, [*trail, section])
