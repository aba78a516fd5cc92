"""Between arrays over the free vector and labelled datasets."""

import itertools
from collections.abc import Iterator

import numpy as np
import xarray as xr

from yearclass.dynamics.axes import label_text
from yearclass.model.problem import Problem
from yearclass.model.quantities import MANAGEMENT, Derived

LEADING = ("chain", "draw", "optimum")


def as_dataset(derived: Derived, leading: dict[str, int]) -> xr.Dataset:
    """`leading` splits the axis over points into named ones."""
    variables = {
        name: ((*leading, *dims), np.array(values, dtype=float).reshape((*leading.values(), *values.shape[1:])))
        for name, (dims, values) in derived.named.items()
    }
    used = {dim for dims, _ in derived.named.values() for dim in dims}
    coords = {dim: list(labels) for dim, labels in derived.coords.items() if dim in used}
    return xr.Dataset(variables, coords | {dim: np.arange(size) for dim, size in leading.items()})


def points_of(problem: Problem, dataset: xr.Dataset) -> np.ndarray:
    """One row of the free vector for each draw or optimum."""
    count = int(np.prod([dataset.sizes[dim] for dim in LEADING if dim in dataset.sizes]))
    natural = {variable.name: dataset[variable.name].to_numpy().reshape(count, -1) for variable in problem.space.free}
    return problem.space.from_natural(natural).reshape(count, problem.space.size)


def scalars(dataset: xr.Dataset, *, yearly: bool = False) -> Iterator[tuple[str, np.ndarray]]:
    """Each quantity and short parameter, element by element, the management quantities first.

    `yearly` adds the time series and deviations. Values keep the dataset's leading axes.
    """
    first = ["M_mean" if name == "M" and "M_mean" in dataset else name for name in MANAGEMENT]
    for name in dict.fromkeys([*first, *dataset.data_vars]):
        variable = dataset.variables[name]
        own = [str(dim) for dim in variable.dims if dim not in LEADING]
        if not yearly and any(dim.endswith(("year", "_age")) for dim in own):
            continue
        values = variable.values.reshape((*variable.shape[: variable.ndim - len(own)], -1))
        labels = itertools.product(*(dataset.variables[dim].values.tolist() for dim in own))
        for position, at in enumerate(labels):
            label = f"{name}[{','.join(map(label_text, at))}]" if values.shape[-1] > 1 else str(name)
            yield "M" if name == "M_mean" else label, values[..., position]
