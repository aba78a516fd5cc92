"""Kinds of data, one class each. docs/contributing.md shows how to add one."""

import re

from yearclass.observations.age_at_length import AgeAtLengthSource
from yearclass.observations.ages import AgeSource
from yearclass.observations.at_age import CatchAtAgeSource, IndexAtAgeSource
from yearclass.observations.catch import CatchSource, EquilibriumCatchSource
from yearclass.observations.discards import DiscardSource
from yearclass.observations.index import IndexSource
from yearclass.observations.lengths import LengthSource, SizeSource
from yearclass.observations.mean_size import MeanSizeSource, SizeAtAgeSource
from yearclass.observations.sex_ratio import SexRatioSource
from yearclass.observations.source import DataSource

# By a fleet's key in the model file, in the order of the objective's parts.
KINDS: dict[str, type[DataSource]] = {
    source.kind: source
    for source in (
        IndexSource,
        LengthSource,
        AgeSource,
        CatchSource,
        SexRatioSource,
        AgeAtLengthSource,
        SizeSource,
        SizeAtAgeSource,
        MeanSizeSource,
        DiscardSource,
        EquilibriumCatchSource,
        CatchAtAgeSource,
        IndexAtAgeSource,
    )
}


def is_source_key(key: str) -> bool:
    return _kind_named(key) is not None


def kind_of(key: str) -> type[DataSource]:
    """A fleet's second source of a kind has the kind's key with an ending, as in `lengths_discarded`."""
    kind = _kind_named(key)
    assert kind is not None
    return kind


def _kind_named(key: str) -> type[DataSource] | None:
    if key in KINDS:
        return KINDS[key]
    repeatable = (kind for kind in KINDS.values() if not kind.is_one_a_fleet)
    return next((kind for kind in repeatable if re.fullmatch(rf"{kind.kind}_[a-z0-9_]+", str(key))), None)
