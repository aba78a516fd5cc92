"""Loops that take NumPy or PyTensor arrays alike, and the copying of graphs that those need."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from yearclass import arrays as ar
from yearclass.arrays import YEAR, Array


def scan(step: Callable[[Any, Any], tuple[Any, Any]], state: Any, inputs: Any, years: int) -> tuple[Any, Any]:
    """Apply `state, outputs = step(state, inputs)` year by year: `pytensor.scan`, or a plain loop for NumPy.

    Each argument is an array or a nest of tuples and dicts of them. `step` sees one year of each input. Returns the
    last state, and the outputs joined along the year axis.
    """
    if ar.is_symbolic(*ar.leaves((state, inputs))):
        return _symbolic_scan(step, state, inputs, years, by_year=True)
    history = []
    for year in range(years):
        state, outputs = step(state, ar.rebuild(inputs, (ar.part(x, YEAR, year) for x in ar.leaves(inputs))))
        history.append(ar.leaves(outputs))
    return state, ar.rebuild(outputs, (ar.join(column, YEAR) for column in zip(*history, strict=True)))


def iterate(step: Callable[[Any, Any], Any], state: Any, inputs: Any, times: int) -> Any:
    """Apply `state = step(state, inputs)` a fixed number of times."""
    if ar.is_symbolic(*ar.leaves((state, inputs))):
        return _symbolic_scan(lambda current, given: (step(current, given), ()), state, inputs, times, by_year=False)[0]
    for _ in range(times):
        state = step(state, inputs)
    return state


def iterate_until(step: Callable[[Array, Any], tuple[Array, Array]], start: Array, inputs: Any, most: int) -> Array:
    """Apply `x, is_settled = step(x, inputs)` until all of x on the model's axes has settled, or `most` times."""

    def unless_settled(state: tuple[Array, Array], inputs: Any) -> tuple[Array, Array]:
        x, goes_on = state[0], state[1] > 0
        if not (ar.is_symbolic(goes_on) or goes_on.any()):
            return state
        following, is_settled = step(x, inputs)
        return ar.where(goes_on, following, x), ar.where(goes_on, ar.anywhere(~is_settled).astype("float64"), 0.0)

    return iterate(unless_settled, (start, ar.ONE), inputs, most)[0]


def substituted(outputs: Sequence[Any], replacements: Mapping[Any, Any]) -> list[Any]:
    """Copies of these graphs, built on the replacements themselves: PyTensor's `clone_replace` would copy those too."""
    from pytensor.graph.traversal import toposort

    new = {old: old.type.filter_variable(variable) for old, variable in replacements.items()}
    for node in toposort(outputs, blockers=list(replacements)):
        if any(variable in new for variable in node.inputs):
            copy = node.clone_with_new_inputs([new.get(variable, variable) for variable in node.inputs])
            for old, variable in zip(node.outputs, copy.outputs, strict=True):
                new.setdefault(old, variable)
    return [new.get(variable, variable) for variable in outputs]


def _symbolic_scan(step: Callable, state: Any, inputs: Any, steps: int, *, by_year: bool) -> tuple[Any, Any]:
    import pytensor.tensor as pt

    starts, as_nested = ([pt.as_tensor(x).astype("float64") for x in ar.leaves(nest)] for nest in (state, inputs))
    given = list(dict.fromkeys(as_nested))  # PyTensor refuses an input that is there twice
    yearly = [x for x in given if by_year and x.ndim == -YEAR and ar.shape(x)[YEAR] > 1]
    constants = [x for x in given if x not in yearly]

    # The graph of one step is built once, and first, since PyTensor must be told how many outputs it has.
    of_one_year = [x[0].type() for x in yearly]
    carried = [x.type() for x in starts]
    same_each_year = [x.type() for x in constants]
    own = {x: one[None] for x, one in zip(yearly, of_one_year, strict=True)}
    own |= dict(zip(constants, same_each_year, strict=True))
    following, outputs = step(ar.rebuild(state, iter(carried)), ar.rebuild(inputs, (own[x] for x in as_nested)))
    to_carry = [ar.broadcast(x, ar.shape(start)) for x, start in zip(ar.leaves(following), starts, strict=True)]
    of_one_step = [pt.as_tensor(x) for x in (*to_carry, *ar.leaves(outputs))]

    def inner(*arguments: Array) -> list[Array]:
        return substituted(of_one_step, dict(zip([*of_one_year, *carried, *same_each_year], arguments, strict=True)))

    results = _scanned(inner, yearly, starts, len(ar.leaves(outputs)), constants, steps)
    last = (ar.sized(x[-1], ar.shape(start)) for x, start in zip(results, starts, strict=False))
    stacked = (
        ar.sized(x[:, 0], (steps, *ar.shape(one)[1:]))
        for x, one in zip(results[len(starts) :], ar.leaves(outputs), strict=True)
    )
    return ar.rebuild(state, last), ar.rebuild(outputs, stacked)


def _scanned(
    inner: Callable, sequences: list[Array], starts: list[Array], outputs: int, constants: list[Array], steps: int
) -> list[Array]:
    """On stand-ins, or PyTensor would work out the shapes in all of the graph behind each argument."""
    import pytensor

    stand_in = {x: x.type() if x.owner else x for x in (*sequences, *starts, *constants)}
    sequences, starts, constants = ([stand_in[x] for x in some] for some in (sequences, starts, constants))
    results = pytensor.scan(inner, sequences, starts + [None] * outputs, constants, steps, return_updates=False)
    real = {other: x for x, other in stand_in.items() if other is not x}
    return substituted(results if isinstance(results, list) else [results], real)
