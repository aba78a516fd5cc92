"""Kinds of data, one class each. docs/contributing.md shows how to add one."""

from yearclass.observations.ages import AgeSource
from yearclass.observations.catch import CatchSource
from yearclass.observations.index import IndexSource
from yearclass.observations.lengths import LengthSource
from yearclass.observations.sex_ratio import SexRatioSource
from yearclass.observations.source import DataSource

# By a fleet's key in the model file, in the order of the objective's parts.
KINDS: dict[str, type[DataSource]] = {
    source.kind: source for source in (IndexSource, LengthSource, AgeSource, CatchSource, SexRatioSource)
}
