"""Array functions that take NumPy or PyTensor arrays alike, so that each equation is written once.

Model arrays end in the axes (year, fleet, area, sex, age), of length one where a quantity does not vary; length may
stand in place of age. NumPy arrays may have further axes in front, such as draws. Seasons take an axis that is free:
the fleet's, in an array of the stock or of one fleet, and the age's, in the F or the catch of all the fleets.
"""

import functools
import importlib
import math
import operator
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np

Array = Any
YEAR, FLEET, AREA, SEX, AGE = -5, -4, -3, -2, -1
SEASON, FISHING_SEASON = FLEET, AGE
TINY = 1e-30  # keeps an empty stock or an unselected fleet from giving 0 / 0
ZERO, ONE = np.zeros((1,) * 5), np.ones((1,) * 5)  # on the model's axes
IS_SEX = dict(zip(("female", "male"), np.eye(2).reshape(2, 1, 1, 1, 2, 1), strict=True))  # one there, else zero
ZERO.flags.writeable = ONE.flags.writeable = False


def is_symbolic(*arrays: Array) -> bool:
    return any(hasattr(array, "owner") for array in arrays)


def _library(*arrays: Array) -> Any:
    return importlib.import_module("pytensor.tensor") if is_symbolic(*arrays) else np


def _function(name: str, scipy_name: str | None = None) -> Callable[..., Array]:
    def apply(*arrays: Array) -> Array:
        if scipy_name and not is_symbolic(*arrays):
            return getattr(importlib.import_module("scipy.special"), scipy_name)(*arrays)
        return getattr(_library(*arrays), name)(*arrays)

    return apply


exp = _function("exp")
expm1 = _function("expm1")
log = _function("log")
log1p = _function("log1p")
sqrt = _function("sqrt")
tanh = _function("tanh")
where = _function("where")
sigmoid = _function("sigmoid", "expit")
erfc = _function("erfc", "erfc")
gammaln = _function("gammaln", "gammaln")


def maximum(a: Array, b: Array) -> Array:
    # Back ends disagree on the gradient of their own maximum at a tie.
    return where(a >= b, a, b) if is_symbolic(a, b) else np.maximum(a, b)


def minimum(a: Array, b: Array) -> Array:
    return where(a <= b, a, b) if is_symbolic(a, b) else np.minimum(a, b)


def normal_cdf(z: Array) -> Array:
    return erfc(z * -math.sqrt(0.5)) / 2


def normal_shares(z: Array, *, with_tails: bool) -> Array:
    """Of a standard normal, between each score of the last axis and the next, and perhaps beyond the two ends.

    Each comes from its nearer tail. As a difference of two numbers near one, a small share would be mostly rounding.
    """
    is_above = where(z > 0, 1.0, 0.0)
    side = 1 - 2 * is_above
    rest = side * normal_cdf(side * z)  # the distribution function, less one where it is over a half
    if with_tails:
        end = np.ones((1,) * len(shape(rest)))
        is_above, rest = join([0 * end, is_above, end], -1), join([0 * end, rest, 0 * end], -1)
    return (is_above[..., 1:] - is_above[..., :-1]) + (rest[..., 1:] - rest[..., :-1])


def shape(x: Array) -> tuple[int, ...]:
    if isinstance(x, np.ndarray):  # by far the commonest case
        return x.shape
    return tuple(x.type.shape) if is_symbolic(x) else np.shape(x)


def with_known_shape(x: Array) -> Array:
    """The same array with its shape known beforehand, which PyMC's named dims and data leave open."""
    return sized(x, [int(size) for size in x.shape.eval(mode="FAST_COMPILE")]) if None in shape(x) else x


def without_gradient(x: Array) -> Array:
    """The same values, treated as constants by the gradient."""
    return importlib.import_module("pytensor.gradient").disconnected_grad(x) if is_symbolic(x) else x


def total(x: Array, *axes: int) -> Array:
    """The sum over `axes`, which stay with length one."""
    long = tuple(axis for axis in axes if shape(x)[axis] > 1)
    return x.sum(axis=long, keepdims=True) if long else x


def added(arrays: Iterable[Array]) -> Array:
    """Their sum. One array alone is returned as it is, which adds nothing to a graph."""
    return functools.reduce(operator.add, arrays)


def largest(x: Array, *axes: int) -> Array:
    """The maximum over `axes`, which stay with length one. Ties share the gradient."""
    if all(shape(x)[axis] == 1 for axis in axes):
        return x
    if not is_symbolic(x):
        return x.max(axis=axes, keepdims=True)
    fixed = without_gradient(x)
    top = (fixed >= fixed.max(axis=axes, keepdims=True)).astype("float64")
    return total(x * top, *axes) / total(top, *axes)


def anywhere(is_so: Array, *axes: int) -> Array:
    """Over `axes`, or all the model's, which stay with length one."""
    long = tuple(axis for axis in axes or range(YEAR, 0) if shape(is_so)[axis] > 1)
    return is_so.any(axis=long, keepdims=True) if long else is_so


def rarely(is_so: Array, then: Callable[[], Array], otherwise: Array) -> Array:
    """As `where`, but `then` is worked out only if it is needed anywhere."""
    if not is_symbolic(is_so):
        return np.where(is_so, then(), otherwise) if is_so.any() else broadcast(otherwise, is_so.shape)
    chosen = where(is_so, then(), otherwise)
    return chosen if math.prod(shape(is_so)) == 1 else where(anywhere(is_so), chosen, otherwise)


def part(x: Array, axis: int, start: int, stop: int | None = None) -> Array:
    """Positions `start` to `stop` of an axis; one position by default. A short or absent axis stands for all."""
    if len(shape(x)) < -axis or shape(x)[axis] == 1:
        return x
    stop = start + 1 if stop is None else stop
    return x[(..., slice(start, stop), *[slice(None)] * (-axis - 1))]


def broadcast(x: Array, trailing: Sequence[int]) -> Array:
    """Broadcast the last axes against `trailing`."""
    target = np.broadcast_shapes(shape(x), tuple(trailing))
    return x if target == shape(x) else sized(_library(x).broadcast_to(x, target), target)


def reshape(x: Array, count: int, trailing: Sequence[int]) -> Array:
    """Give the last `count` axes the shape `trailing`."""
    target = (*shape(x)[: len(shape(x)) - count], *trailing)
    if target == shape(x):
        return x
    if not is_symbolic(x):
        return np.reshape(x, target)
    if [size for size in shape(x) if size > 1] == [size for size in target if size > 1]:
        long = iter(axis for axis, size in enumerate(shape(x)) if size > 1)
        return x.dimshuffle([next(long) if size > 1 else "x" for size in target])
    return sized(x.reshape(target), target)


def swapped(x: Array, one: int, other: int) -> Array:
    """With two axes exchanged."""
    return x.swapaxes(one % x.ndim, other % x.ndim)


def join(arrays: Sequence[Array], axis: int) -> Array:
    """Concatenate along `axis`, broadcasting the other axes."""
    if len(arrays) == 1:
        return arrays[0]
    common = np.broadcast_shapes(*(_resized(shape(x), axis, 1) for x in arrays))
    full = [broadcast(x, _resized(common, axis, shape(x)[axis])) for x in arrays]
    length = sum(shape(x)[axis] for x in arrays)
    return sized(_library(*arrays).concatenate(full, axis=axis), _resized(common, axis, length))


def take(x: Array, positions: np.ndarray, axis: int) -> Array:
    """The given positions along an axis."""
    if np.array_equal(positions, np.arange(shape(x)[axis])):
        return x
    return sized(x[(..., positions, *[slice(None)] * (-axis - 1))], _resized(shape(x), axis, len(positions)))


def pick(x: Array, positions: np.ndarray, axis: int) -> Array:
    """As `take`, but an axis of length one stands for all positions."""
    return x if shape(x)[axis] == 1 else take(x, positions, axis)


def elements(x: Array, positions: Sequence[Any]) -> Array:
    """From the last axes, one for each entry of `positions`, which broadcast together. A short axis stands for all."""
    sizes = shape(x)[-len(positions) :]
    flat = np.ravel_multi_index([at if size > 1 else 0 for at, size in zip(positions, sizes, strict=True)], sizes)
    flat = np.reshape(flat, (1,) * (np.broadcast(*positions).ndim - np.ndim(flat)) + np.shape(flat))
    return reshape(take(reshape(x, len(sizes), (math.prod(sizes),)), flat.ravel(), -1), 1, flat.shape)


def group_sum(x: Array, groups: np.ndarray, count: int) -> Array:
    """Add each element of the last axis into its group."""
    if np.array_equal(groups, np.arange(count)):
        return x
    if is_symbolic(x):
        return sized(_library(x).zeros(count)[groups].inc(x), (count,))
    order = np.argsort(groups, kind="stable")
    present, starts = np.unique(groups[order], return_index=True)
    sums = np.zeros((*x.shape[:-1], count))
    sums[..., present] = np.add.reduceat(x[..., order], starts, axis=-1)
    return sums


def matvec(matrix: Array, vector: Array) -> Array:
    """Sum the product over the matrix's last axis."""
    if is_symbolic(matrix, vector):
        return (matrix * vector[..., None, :]).sum(axis=-1)
    return (matrix @ broadcast(vector, matrix.shape[-1:])[..., None])[..., 0]


def vecmat(vector: Array, matrix: Array) -> Array:
    """Sum the product over the matrix's last axis but one."""
    if is_symbolic(matrix, vector):
        return (vector[..., None] * matrix).sum(axis=-2)
    return vector @ matrix if matrix.ndim == 2 else (vector[..., None, :] @ matrix)[..., 0, :]


def leaves(nest: Any) -> list[Array]:
    """The arrays in a nest of tuples and dicts."""
    if isinstance(nest, dict | tuple):
        return [leaf for item in (nest.values() if isinstance(nest, dict) else nest) for leaf in leaves(item)]
    return [] if nest is None else [nest]


def rebuild(nest: Any, arrays: Iterator[Array]) -> Any:
    """The same nest around other arrays."""
    if isinstance(nest, dict):
        return {key: rebuild(item, arrays) for key, item in nest.items()}
    if isinstance(nest, tuple):
        return getattr(type(nest), "_make", tuple)([rebuild(item, arrays) for item in nest])
    return None if nest is None else next(arrays)


def each(function: Callable[[Array], Array], nest: Any) -> Any:
    """Apply a function to every array in a nest."""
    return rebuild(nest, map(function, leaves(nest)))


def in_chunks(function: Callable[[Any], Any], count: int, size: int) -> Any:
    """The nest that `function` gives for rows 0 to `count`, taken `size` at a time. It takes a slice, or one row.

    Arrays that differ between rows get a leading axis.
    """
    # Copies, since a view would keep a larger array alive.
    pieces = [each(np.array, function(slice(first, first + size))) for first in range(0, count, size)]
    if len(pieces) == 1:
        return pieces[0]
    of_one_row = function(0)
    joined = []
    for alone, *by_chunk in zip(leaves(of_one_row), *map(leaves, pieces), strict=True):
        varies = by_chunk[0].ndim > np.ndim(alone)
        joined.append(np.concatenate(by_chunk) if varies else by_chunk[0])
    return rebuild(of_one_row, iter(joined))


def sized(x: Array, sizes: Sequence[int]) -> Array:
    """Tell PyTensor a shape that it did not infer: it broadcasts only axes known to have length one."""
    return x if shape(x) == tuple(sizes) else _library(x).specify_shape(x, tuple(sizes))


def _resized(sizes: Sequence[int], axis: int, size: int) -> tuple[int, ...]:
    changed = list(sizes)
    changed[axis] = size
    return tuple(changed)
