"""Between arrays over the free vector and labelled datasets."""

import itertools
from collections.abc import Hashable, Iterable, Iterator

import numpy as np
import xarray as xr

from yearclass.dynamics.axes import label_text
from yearclass.model.problem import Problem
from yearclass.model.quantities import MANAGEMENT, Derived
from yearclass.model.variables import is_transformed

LEADING = ("chain", "draw", "optimum", "divergence")


def as_dataset(derived: Derived, leading: dict[str, int]) -> xr.Dataset:
    """`leading` splits the axis over points into named ones."""
    variables = {
        name: ((*leading, *dims), np.array(values, dtype=float).reshape((*leading.values(), *values.shape[1:])))
        for name, (dims, values) in derived.named.items()
    }
    used = {dim for dims, _ in derived.named.values() for dim in dims}
    coords = {dim: list(labels) for dim, labels in derived.coords.items() if dim in used}
    return xr.Dataset(variables, coords | {dim: np.arange(size) for dim, size in leading.items()})


def rows_of(dataset: xr.Dataset, name: str) -> np.ndarray:
    """A variable's elements, with one row for each draw or optimum."""
    return dataset[name].to_numpy().reshape(_row_count(dataset), -1)


def points_of(problem: Problem, dataset: xr.Dataset) -> np.ndarray:
    """One row of the free vector for each draw or optimum."""
    natural = {variable.name: rows_of(dataset, variable.name) for variable in problem.space.free}
    return problem.space.from_natural(natural).reshape(_row_count(dataset), problem.space.size)


def scalars(dataset: xr.Dataset, *, yearly: bool = False) -> Iterator[tuple[str, np.ndarray]]:
    """Each quantity and short parameter, element by element, the management quantities first.

    `yearly` adds the time series and deviations. Values keep the dataset's leading axes.
    """
    # Where M varies, `M` stands for its mean in the last year.
    labelled_as = {"M_mean": "M", "M": "M_base"} if "M_mean" in dataset else {}
    first = ["M_mean" if name in labelled_as else name for name in MANAGEMENT if name in dataset or name == "M"]
    for name in dict.fromkeys([*first, *map(str, dataset.data_vars)]):
        if yearly or is_short(name, dataset.variables[name].dims):
            yield from ((labelled_as.get(label, label), values) for label, values in elements(dataset, name))


def elements(dataset: xr.Dataset, name: str) -> Iterator[tuple[str, np.ndarray]]:
    """Each number of a variable with its name, such as `M[female]`. Values keep the dataset's leading axes."""
    variable = dataset.variables[name]
    own = [str(dim) for dim in variable.dims if dim not in LEADING]
    values = variable.values.reshape((*variable.shape[: variable.ndim - len(own)], -1))
    labels = itertools.product(*(dataset.variables[dim].values.tolist() for dim in own))
    for position, at in enumerate(labels):
        yield f"{name}[{','.join(map(label_text, at))}]" if values.shape[-1] > 1 else name, values[..., position]


def is_short(name: str, dims: Iterable[Hashable]) -> bool:
    """Whether a summary lists it: not if it is a series, or the transformed values that PyMC marks with `__`."""
    return not is_transformed(name) and not any(str(dim).endswith(("year", "_age")) for dim in dims)


def _row_count(dataset: xr.Dataset) -> int:
    return int(np.prod([dataset.sizes[dim] for dim in LEADING if dim in dataset.sizes]))
