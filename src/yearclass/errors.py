"""The error that bad input raises, and the phrases that messages share."""

import difflib
import numbers
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

SHOWN = 30


class InputError(ValueError):
    """Something in a file or an argument cannot be used. Each fault names the place and the fix."""

    def __init__(self, *faults: str) -> None:
        super().__init__(*faults)
        self.faults = list(faults)

    def __str__(self) -> str:
        hidden = len(self.faults) - SHOWN
        return "\n".join(self.faults[:SHOWN] + ([f"... and {hidden} more."] if hidden > 0 else []))


class Faults:
    """Gathers faults, so that one run reports them all."""

    def __init__(self) -> None:
        self.found: dict[str, None] = {}

    def add(self, fault: str) -> None:
        self.found[fault] = None

    @contextmanager
    def gathering(self) -> Iterator[None]:
        """Keep the faults of an `InputError` raised in this block, and go on after it."""
        try:
            yield
        except InputError as error:
            self.found.update(dict.fromkeys(error.faults))

    def raise_any(self) -> None:
        if self.found:
            raise InputError(*self.found)


def suggest(word: str, choices: Iterable[str]) -> str:
    """The closing sentence of a message about an unknown name: the nearest choice, or else all of them."""
    known = list(choices)
    by_lower = {choice.lower(): choice for choice in known}
    near = difflib.get_close_matches(word.lower(), by_lower, n=1)
    if near:
        return f'Did you mean "{by_lower[near[0]]}"?'
    return f"Choose from: {', '.join(known)}." if known else "There is none to choose from."


def joined(names: Iterable[object], most: int = 4) -> str:
    """As in "a, b and c", or "a, b, c, d and 2 more"."""
    words = list(dict.fromkeys(map(str, names)))
    if len(words) > most + 1:
        words = [*words[:most], f"{len(words) - most} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def quoted(labels: Iterable[str]) -> str:
    """Every one, as in `"a", "b" and "c"`."""
    words = [f'"{label}"' for label in labels]
    return joined(words, len(words))


def require_whole(**arguments: tuple[object, int, int]) -> None:
    """Each argument is (value, least, most). None, which asks for the default, passes."""
    for name, (value, least, most) in arguments.items():
        is_whole = isinstance(value, numbers.Integral) and not isinstance(value, bool)
        if value is not None and not (is_whole and least <= int(value) <= most):  # type: ignore[call-overload]
            raise InputError(f"{name.replace('_', '-')} is {value!r}. Give a whole number from {least:,} to {most:,}.")
