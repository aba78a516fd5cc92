"""SAM's configuration file, and the defaults for whatever it leaves out."""

import math
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from yearclass.errors import InputError
from yearclass.importers.lowestoft.files import text_lines
from yearclass.inputs.body import quoted

Keys = dict[int, int]  # by age. Ages with one key share a parameter, and an age with no key has none


@dataclass
class Configuration:
    """With no file, it is empty, and gives each default."""

    name: str = "SAM's defaults"
    entries: dict[str, list[list[str]]] = field(default_factory=dict)  # the words on each line
    lines: dict[str, int] = field(default_factory=dict)
    asked: set[str] = field(default_factory=set)

    def words(self, entry: str) -> list[str]:
        self.asked.add(entry)
        return [word.strip('"') for row in self.entries.get(entry, []) for word in row]

    def numbers(self, entry: str) -> list[float]:
        """NaN stands for NA."""
        return [self._number(entry, word) for word in self.words(entry)]

    def wholes(self, entry: str, default: list[int]) -> list[int]:
        """As many as the default has. One number stands for all."""
        found = self.numbers(entry)
        if entry not in self.entries:
            return default
        if len(found) not in (1, len(default)) or any(math.isnan(number) or number % 1 for number in found):
            raise self.fault(entry, f"found {quoted(' '.join(self.words(entry)))}. Give {len(default)} whole numbers.")
        return [int(number) for number in found] * (len(default) // len(found))

    def keys(self, entry: str, ages: range, default: list[Keys]) -> list[Keys]:
        """From a matrix with a column for each of `ages`, and as many rows as the default has."""
        self.asked.add(entry)
        if entry not in self.entries:
            return default
        rows = self.entries[entry]
        if len(default) == 1:  # a vector may run over several lines
            rows = [self.words(entry)]
        if len(rows) != len(default) or any(len(row) != len(ages) for row in rows):
            raise self.fault(
                entry, f"give {len(default)} rows of {len(ages)} numbers. Check that it is for these data files."
            )
        numbers = [[self._number(entry, word) for word in row] for row in rows]
        if any(key % 1 > 0 for row in numbers for key in row):
            raise self.fault(entry, "a key is not a whole number. Correct it.")
        return [{age: int(key) for age, key in zip(ages, row, strict=True) if key >= 0} for row in numbers]

    def where(self, entry: str) -> str:
        return f"{self.name}, line {self.lines[entry]}" if entry in self.lines else self.name

    def fault(self, entry: str, message: str) -> InputError:
        return InputError(f"{self.where(entry)}, ${entry}: {message}")

    def _number(self, entry: str, word: str) -> float:
        try:
            number = math.nan if word == "NA" else float(word)
        except ValueError:
            number = math.inf
        if abs(number) > 1e9:
            raise self.fault(entry, f"{quoted(word)} is not a number that it can take. Correct it.")
        return number


def read_configuration(path: Path) -> Configuration:
    found, entry = Configuration(str(path)), None
    for number, line in enumerate(text_lines(path), 1):
        words = line.partition("#")[0].split()
        if words and words[0].startswith("$"):
            entry, words = words[0][1:], words[1:]
            if entry in found.entries:
                raise InputError(f"{path}, lines {found.lines[entry]} and {number}: ${entry} is there twice. Keep one.")
            found.entries[entry], found.lines[entry] = [], number
        if words and entry is None:
            raise InputError(f"{path}, line {number}: this is not SAM's configuration, whose entries begin with $.")
        if words and entry:
            found.entries[entry].append(words)
    if not found.entries:
        raise InputError(f"{path}: this holds no setting. Fill it in, or move it away for SAM's defaults.")
    return found


def last_two_shared(ages: list[int], first_key: int = 0) -> Keys:
    """The default for F and for q: a parameter for each age, but one for the two oldest."""
    return {age: first_key + min(position, max(len(ages) - 2, 0)) for position, age in enumerate(ages)}


def usual_mean_f_ages(catch: pd.DataFrame, weight: pd.DataFrame) -> list[int]:
    """SAM's default: the ages that hold the middle half of the sums of log catch, times the sums of weight."""
    size = np.log(catch).sum() * weight.reindex(columns=catch.columns).sum()
    share = size / size.sum()
    young, old = (ages.index[ages.cumsum() >= 0.25] for ages in (share, share[::-1]))
    is_usable = len(young) and len(old) and young[0] <= old[0]
    return [int(young[0]), int(old[0])] if is_usable else [int(catch.columns[0]), int(catch.columns[-1])]
