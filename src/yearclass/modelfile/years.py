"""The same model file for data that run on to a later year."""

import copy
from typing import Any

from yearclass.components.parameters import Deviations, Parameter
from yearclass.modelfile.description import Description
from yearclass.modelfile.overrides import Document

_BY_YEAR_KEYS = ("value", "lower", "upper", "mean", "median", "sd", "alpha", "beta", "start")


def lengthened(model: Description, last_year: int, new_last_year: int) -> Description:
    """Values by year repeat their last. A window of deviations grows if it reached the end of the data.

    Recruitment's window grows in any case, and so keeps its distance from the end.
    """
    document = copy.deepcopy(model.document)
    added = range(last_year + 1, new_last_year + 1)
    for path, section, _ in model.spec.sections():
        if isinstance(section, Deviations) and section.years:
            first, last = section.years
            if section is model.spec.recruitment.deviations or last == last_year:
                _table_at(document, path)["years"] = [first, last + len(added)]
        elif isinstance(section, Parameter) and "year" in section.by:
            written = _table_at(document, path)
            for key in written.keys() & set(_BY_YEAR_KEYS):
                written[key] = _with_last_year_repeated(written[key], section.by.index("year"), added)
    return model.with_document(document)


def _table_at(document: Document, path: tuple[str, ...]) -> Document:
    for key in path:
        document = document[key]
    return document


def _with_last_year_repeated(given: Any, depth: int, added: range) -> Any:
    """Of nested numbers, in which the years lie at this depth."""
    if isinstance(given, list):
        if depth:
            return [_with_last_year_repeated(item, depth - 1, added) for item in given]
        return given + given[-1:] * len(added)
    if isinstance(given, dict):
        if depth:
            return {key: _with_last_year_repeated(item, depth - 1, added) for key, item in given.items()}
        return given | {str(year): given[str(added.start - 1)] for year in added}
    return given
