"""A state-space stock's shocks, and the errors of its data, as numbers that are independent and standard normal."""

import numpy as np

from yearclass.model.problem import Evaluation, Problem
from yearclass.observations.at_age import AtAgeSource
from yearclass.observations.source import DataSource, Fitted


def errors_of_data(problem: Problem, evaluation: Evaluation, count: int) -> dict[str, np.ndarray]:
    """By source, over so many points. A sample counts by its mean, and what is left out has none."""
    found = {}
    for name, source in problem.sources.items():
        fitted = source.for_each_point(evaluation.fitted[name], count)
        found[name] = _independent(source, fitted) * np.sqrt(problem.weights(name))
    return found


def _independent(source: DataSource, fitted: Fitted) -> np.ndarray:
    errors = source.summary_residuals(source.observed, fitted)
    return source.uncorrelated(errors, fitted.correlation) if isinstance(source, AtAgeSource) else errors
