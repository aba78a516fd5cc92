"""The errors of the data, as numbers that the model takes to be independent and standard normal."""

import numpy as np

from yearclass.model.problem import Evaluation, Problem


def errors_of_data(problem: Problem, evaluation: Evaluation, count: int) -> dict[str, np.ndarray]:
    """By source, over so many points. A sample counts by its mean, and what is left out has none."""
    found = {}
    for name, source in problem.sources.items():
        fitted = source.for_each_point(evaluation.fitted[name], count)
        found[name] = source.summary_residuals(source.observed, fitted) * np.sqrt(problem.weights(name))
    return found
