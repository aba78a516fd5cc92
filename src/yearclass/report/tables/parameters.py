"""The table of priors against posteriors."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from yearclass.inference.result import FitResult
from yearclass.model.drawn_prior import DrawnPrior
from yearclass.model.variables import is_transformed
from yearclass.report.meanings import meaning
from yearclass.report.tables.draws import table

_STEPS = {"prior": 120, "posterior": 30}
_TAIL = 1e-3  # of a prior with no bound, the share left out at each end


@table
def priors(fit: FitResult, interval: float) -> Iterator[pd.DataFrame]:
    """The `density` at each `value` of each free parameter that is not yearly or a deviation.

    `kind` is "prior", "posterior" (a histogram), or "mode" (one value, with no density). Values are on the `scale` on
    which the prior is stated: "natural" or "log". The prior of an added variable is a histogram of draws.
    """
    space = fit.problem.space
    stated = space.stated(fit.points())
    for variable in space.free:
        if variable.is_deviation or "year" in variable.dims:
            continue
        prior, draws = space.priors[variable.name], stated[variable.name]
        if isinstance(prior, DrawnPrior) and (not prior.is_marginal or is_transformed(variable.name)):
            continue
        first = np.minimum(prior.quantile(_TAIL), draws.min(axis=0))
        last = np.maximum(prior.quantile(1 - _TAIL), draws.max(axis=0))
        edges = np.linspace(first, last, _STEPS["prior"] + 1)
        densities = np.diff(prior.cdf(edges), axis=0) / np.diff(edges, axis=0)
        for position, name in enumerate(variable.free_elements()):
            unit = meaning(fit, name).unit
            keys = {"parameter": name, "scale": "log" if prior.logged else "natural", "unit": unit}
            yield _steps(keys | {"kind": "prior"}, densities[:, position], edges[:, position])
            if fit.kind == "mode":
                yield pd.DataFrame(keys | {"kind": "mode", "value": draws[:, position], "density": np.nan})
            else:
                histogram = np.histogram(draws[:, position], _STEPS["posterior"], density=True)
                yield _steps(keys | {"kind": "posterior"}, *histogram)


def _steps(keys: dict[str, str], density: np.ndarray, edges: np.ndarray) -> pd.DataFrame:
    return pd.DataFrame(keys | {"value": (edges[:-1] + edges[1:]) / 2, "density": density})
