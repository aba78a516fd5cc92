"""Groups of ages that share one value, written as 1, "2-6" or "1 4-6"."""

import re
from collections.abc import Iterable
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator

NO_GROUP = -1
_RUN = re.compile(r"(\d{1,3})(?:-(\d{1,3}))?")


def ages_in(group: str) -> list[int]:
    ages: list[int] = []
    for word in group.split() or [""]:
        run = _RUN.fullmatch(word)
        if not run or int(run[1]) > int(run[2] or run[1]):
            raise ValueError(f'found "{group}". Write each group as an age or a span, as in [1, 2, "3-6"]')
        ages += range(int(run[1]), int(run[2] or run[1]) + 1)
    return ages


def group_text(ages: Iterable[int]) -> str:
    """The reverse of `ages_in`."""
    runs: list[list[int]] = []
    for age in sorted(ages):
        if runs and age == runs[-1][-1] + 1:
            runs[-1].append(age)
        else:
            runs.append([age])
    return " ".join(str(run[0]) if len(run) == 1 else f"{run[0]}-{run[-1]}" for run in runs)


def group_of_each(ages: Iterable[int], groups: list[str]) -> tuple[int, ...]:
    """The position of each age's group, or `NO_GROUP`."""
    position_of = {age: position for position, group in enumerate(groups) for age in ages_in(group)}
    return tuple(position_of.get(age, NO_GROUP) for age in ages)


def _as_text(given: Any) -> Any:
    if isinstance(given, list) and any(isinstance(group, list) for group in given):
        raise ValueError('write each group as an age or a span in quotes, as in [1, 2, "3-6"]')
    return [str(group) if type(group) is int else group for group in given] if isinstance(given, list) else given


def _apart(groups: list[str]) -> list[str]:
    ages = [age for group in groups for age in ages_in(group)]
    if repeated := [age for age in ages if ages.count(age) > 1]:
        raise ValueError(f"age {repeated[0]} is there twice. Put it in one group")
    return [group_text(ages_in(group)) for group in groups]


AgeGroups = Annotated[list[str], BeforeValidator(_as_text), AfterValidator(_apart)]
