"""Numbers and settings as users write them, as in `40-10,f=spr45,change=15%`."""

import math
import numbers
from collections.abc import Iterable
from typing import Any

import numpy as np

from yearclass.errors import InputError, suggest

LARGEST = 1e30  # far beyond any catch, and far short of overflow


def parse_number(given: Any, what: str, low: float = 0.0, high: float = LARGEST, *, hint: str = "") -> float:
    """A number from `low` to `high`. Text may be a percentage where the number is at most one."""
    value = math.nan
    if isinstance(given, np.ndarray) and not given.ndim:
        given = given.item()
    if isinstance(given, str):
        text = given.strip()
        is_percent = text.endswith("%") and high <= 10
        try:
            value = float(text[:-1]) / 100 if is_percent else float(text)
        except ValueError:
            value = math.nan
    elif isinstance(given, numbers.Real) and not isinstance(given, bool):
        value = float(given)
    if not low <= value <= high:
        span = f"from {low:g} to {high:g}" if high < LARGEST else f"that is finite and at least {low:g}"
        fault = ", which is negative" if value < 0 <= low else ""
        raise InputError(f'{what}: found "{given}"{fault}. Give a number {span}{hint}.')
    return value + 0.0  # never minus zero


def require_given(**counts: Any) -> None:
    """`require_whole` lets None pass, but these have their defaults in the signature."""
    for name, value in counts.items():
        if value is None:
            raise InputError(f"{name.replace('_', '-')} is None. Give a whole number, or leave it out.")


def parse_settings(words: Iterable[str], known: Iterable[str], what: str) -> dict[str, str]:
    """From words of the form KEY=VALUE."""
    found: dict[str, str] = {}
    known = list(known)
    for word in words:
        key, equals, value = (part.strip() for part in word.partition("="))
        if key not in known:
            raise InputError(f'{what}: there is no setting "{key}". {suggest(key, known)}')
        if not equals or key in found:
            raise InputError(f"{what}: give {key} once, as {key}=VALUE.")
        found[key] = value
    return found


def several(given: Any) -> list[Any]:
    """A list of things, from a list or from one alone."""
    if given is None:
        return []
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]


def distinct(labels: Iterable[str]) -> list[str]:
    """The same labels, with repeats numbered."""
    found: list[str] = []
    for label in labels:
        repeat, name = 1, label
        while name in found:
            repeat += 1
            name = f"{label} ({repeat})"
        found.append(name)
    return found
