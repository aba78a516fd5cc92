"""A file as AD Model Builder reads one: a stream of numbers, with comments from "#" to the end of the line."""

import math
import re
from collections.abc import Iterator
from itertools import islice

import numpy as np

from yearclass.errors import InputError
from yearclass.inputs import limits
from yearclass.inputs.body import quoted

_NUMBER = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?")
_LARGEST = 2**31


class Tokens:
    """Hands out numbers in order. The first fault ends the reading, since all that follows would be out of step."""

    def __init__(self, text: str, name: str, kind: str, *, drops_fractions: bool = False) -> None:
        """`kind` says what the file should be. If it `drops_fractions`, 10.6 is 10 where a whole number is needed."""
        self.name, self.kind, self.drops_fractions = name, kind, drops_fractions
        limits.require("lines", text.count("\n"), limits.MAX_TABLE_CELLS, name)
        self._lines = text.split("\n")
        self._stream = self._words()
        self._taken = 0
        self.line = 0  # of the last number taken

    def array(self, what: str, *shape: int) -> np.ndarray:
        size = math.prod(shape)
        self._taken += size
        limits.require("numbers", self._taken, limits.MAX_TABLE_CELLS, self.name)
        values = np.fromiter((self._number(word, what) for word in islice(self._stream, size)), dtype=float)
        if len(values) < size:
            raise self._cut_short(what)
        return values.reshape(shape)

    def word(self, what: str) -> str:
        if (word := next(self._stream, None)) is None:
            raise self._cut_short(what)
        return word

    def number(self, what: str) -> float:
        return float(self.array(what, 1)[0])

    def numbers(self, what: str, count: int) -> list[float]:
        return self.array(what, count).tolist()

    def whole(self, what: str, low: int = -_LARGEST, high: int = _LARGEST) -> int:
        value = self.number(what)
        if self.drops_fractions:
            value = float(math.trunc(value))
        if value % 1 or not low <= value <= high:
            span = f" from {low}" if low > -_LARGEST else ""
            if high < _LARGEST:
                span += f" to {high}" if span else f" up to {high}"
            elif span:
                span += " up"
            raise self.fault(
                f"{what} is {value:g}, but must be a whole number{span}. "
                "Correct it, or look above for a missing or extra number."
            )
        return int(value)

    def wholes(self, what: str, count: int, low: int = -_LARGEST, high: int = _LARGEST) -> list[int]:
        return [self.whole(what, low, high) for _ in range(count)]

    def flag(self, what: str) -> bool:
        return self.whole(what) == 1

    def rest(self) -> list[str]:
        """The lines after the last number taken."""
        return self._lines[self.line :]

    def fault(self, message: str) -> InputError:
        return InputError(f"{self.name}, line {self.line}: {message}")

    def _cut_short(self, what: str) -> InputError:
        place = f"{self.name}, line {self.line}" if self.line else self.name
        return InputError(
            f"{place}: the file ends in {what}. Check that it is a whole {self.kind}, "
            "and look above for a missing or extra number."
        )

    def _words(self) -> Iterator[str]:
        for number, line in enumerate(self._lines, 1):
            for word in re.finditer(r"\S+", line.partition("#")[0]):
                self.line = number
                yield word[0]

    def _number(self, word: str, what: str) -> float:
        if not _NUMBER.fullmatch(word) or not math.isfinite(value := float(word)):
            raise self.fault(
                f"{quoted(word)} in {what} is not a number. Use decimal points, put spaces between numbers, "
                'and begin a comment with "#".'
            )
        return value
