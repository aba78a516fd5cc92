"""The same model for data that end in another year, as in a peel or a refit in closed loop."""

import copy
import re
from typing import Any

from yearclass.components.parameters import PRIOR_NUMBERS, Deviations, Parameter, Period, Trend
from yearclass.components.recruitment import RecruitmentDeviations
from yearclass.modelfile.description import Description
from yearclass.modelfile.overrides import Document

_BY_YEAR_KEYS = ("value", *PRIOR_NUMBERS)


def last_recruitment_deviation(deviations: Deviations, last_year: int, new_last_year: int) -> int:
    """The youngest year classes are as little seen as before, so the window keeps its distance from the end."""
    distance = last_year - deviations.years[1] if deviations.years else 0
    return new_last_year - distance


def lengthened(model: Description, last_year: int, new_last_year: int) -> Description:
    """With the changes in time that a projection has.

    Values by year repeat their last, and trends stop. A window of deviations grows if it reached the end of the data.
    """
    document = copy.deepcopy(model.document)
    end_year, new_end_year = last_year + model.spec.survey_year, new_last_year + model.spec.survey_year
    added = range(end_year + 1, new_end_year + 1)
    for path, section, _ in model.spec.sections():
        if isinstance(section, Deviations):
            _lengthen_deviations(section, _table_at(document, path), last_year, added)
        elif isinstance(section, Period) and section.until is not None and section.until >= end_year:
            _table_at(document, path)["until"] = new_end_year
        elif isinstance(section, Trend):
            until = end_year if section.until is None else min(section.until, end_year)
            _table_at(document, path)["until"] = max(until, section.since)
        elif isinstance(section, Parameter) and _is_by_year(section, model):
            written = _table_at(document, path)
            for key in written.keys() & set(_BY_YEAR_KEYS):
                written[key] = _with_last_year_repeated(written[key], section.by.index("year"), added)
            if section.fixed:
                written["fixed"] = section.fixed | _fixed_again(section.fixed, added)
    return model.with_document(document)


def _lengthen_deviations(deviations: Deviations, written: Document, last_year: int, years: range) -> None:
    if not (isinstance(deviations, RecruitmentDeviations) or deviations.reaches(last_year)):
        return
    last, added = deviations.years[1] if deviations.years else years.start - 1, len(years)
    if deviations.years:
        written["years"] = [deviations.years[0], last + added]
    if isinstance(deviations.start, list):
        written["start"] = deviations.start + [0.0] * added
    elif isinstance(deviations.start, dict):
        written["start"] = deviations.start | {str(last + 1 + year): 0.0 for year in range(added)}
    if isinstance(deviations, RecruitmentDeviations) and deviations.main_years:
        written["main_years"] = [deviations.main_years[0], deviations.main_years[1] + added]
    if isinstance(deviations, RecruitmentDeviations) and deviations.bias_ramp and deviations.bias_ramp.fall:
        written["bias_ramp"]["fall"] = [year + added for year in deviations.bias_ramp.fall]


def _is_by_year(parameter: Parameter, model: Description) -> bool:
    return "year" in (model.table(parameter, "values").frame if parameter.file else parameter.by)


def _table_at(document: Document, path: tuple[str, ...]) -> Document:
    for key in path:
        document = document[key]
    return document


def _fixed_again(fixed: dict[str, float], added: range) -> dict[str, float]:
    """The elements that are fixed in the last year, for each added year."""
    last_year = re.compile(rf"(^|,)\s*(year\s*=\s*)?{added.start - 1}\s*(?=,|$)")
    of_last_year = {labels: value for labels, value in fixed.items() if last_year.search(labels)}
    return {last_year.sub(rf"\1year={year}", labels): value for year in added for labels, value in of_last_year.items()}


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
