"""PyMC fails a whole array of log densities if one element's parameter is invalid. This fails that element alone."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from yearclass.graphs import substituted

ShapesOf = Callable[[list[Any]], list[tuple[int, ...]]]


def checked_by_element(density: Any, shapes_of: ShapesOf, *, is_observed: bool) -> Any:
    """The same values where every parameter is valid, from elements that stand alone, so that some can be left out.

    An observed variable's elements line up with its parameters. A potential's may not, so a mark follows each failure.
    """
    import pytensor.tensor as pt
    from pytensor.graph.traversal import toposort

    checks = [node for node in toposort([density]) if getattr(node.op, "can_be_replaced_by_ninf", False)]
    if not checks:
        return density
    marked: dict[Any, Any] = {}  # with NaN in place of a failure
    is_valid = pt.constant(True, dtype="bool")
    for node in checks:
        value, *summaries = node.inputs
        tests = [test for summary in summaries for test in _tests_in(summary)]
        whole_shape, shape, *test_shapes = shapes_of([density, value, *tests])
        value, *tests = substituted([value, *tests], marked)
        for test, test_shape in zip(tests, test_shapes, strict=True):
            value = pt.where(_for_each_element(test, test_shape, shape), value, np.nan)
            if is_observed:  # a mark alone would be lost at the zeros of a zero-inflated density
                is_valid &= _for_each_element(test, test_shape, whole_shape)
        marked[node.outputs[0]] = value.astype(node.outputs[0].dtype)
    [alone] = substituted([density], marked)
    return pt.where(is_valid & ~pt.isnan(alone), alone, -np.inf)


def _tests_in(summary: Any) -> Iterator[Any]:
    """The arrays of which a check asks that all be true."""
    if summary.owner and type(summary.owner.op).__name__ in ("All", "MakeVector", "ScalarFromTensor"):
        for part in summary.owner.inputs:
            yield from _tests_in(part)
    else:
        yield summary


def _for_each_element(test: Any, test_shape: tuple[int, ...], shape: tuple[int, ...]) -> Any:
    """A multivariate parameter has further axes. A test that does not line up with the elements counts for all."""
    import pytensor.tensor as pt

    leading = test_shape[: len(shape)]
    if len(leading) < len(shape) or any(size not in (1, own) for size, own in zip(leading, shape, strict=True)):
        return pt.all(test)
    return pt.specify_shape(pt.all(test, axis=tuple(range(len(shape), len(test_shape)))), leading)
