"""Words and axes that several checks share."""

from collections.abc import Iterable
from typing import Any

from yearclass.errors import joined
from yearclass.observations.source import DataSource
from yearclass.report.text import with_unit


def approximate(labels: Iterable[str]) -> str:
    """The closing sentence for sources that are not judged by their own likelihood, if there are any."""
    names = joined(labels)
    return f" The result is approximate for {names}." if names else ""


def summary_label(source: DataSource) -> str:
    return with_unit(source.summary_name.capitalize(), source.unit)


def year_axis(axis: Any) -> None:
    axis.set_xlabel("Year")
    axis.locator_params(axis="x", integer=True, nbins=5)
