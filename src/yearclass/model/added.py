"""What the layers above ask of a problem's extension, beside its part in the density."""

import numpy as np

from yearclass.errors import InputError, joined
from yearclass.model.problem import Evaluation, Problem
from yearclass.model.variables import Dims


def refuse_extension(problem: Problem, what: str, why: str) -> None:
    if problem.extension:
        names = joined(problem.extension.names)
        raise InputError(f"{what} cannot take an extension ({names}), since {why}. Use the model without it.")


def outputs_read(problem: Problem, own: np.ndarray) -> dict[str, np.ndarray]:
    """Those that the extension reads, at rows of the model file's own parameters."""
    plain, extension = problem.with_extension(None), problem.extension
    assert extension is not None
    pieces = [extension.flat_outputs(plain.outputs(x, plain.at(x)), x.shape[:-1]) for x in plain.chunks(own)]
    return {name: np.concatenate([piece[name] for piece in pieces]) for name in extension.read}


def added_terms_at(problem: Problem, x: np.ndarray) -> dict[str, np.ndarray]:
    """`Problem.added_terms` at each row of `x`, each summed over its elements."""
    pieces = [problem.added_terms(chunk, problem.at(chunk)) for chunk in problem.chunks(x)]
    return {name: np.concatenate([piece[name].sum(axis=-1) for piece in pieces]) for name in pieces[0]}


def added_quantities(problem: Problem, x: np.ndarray, evaluation: Evaluation) -> dict[str, tuple[Dims, np.ndarray]]:
    """The added variables, flat; and the deterministics too, unless the extension came from a file."""
    extension = problem.extension
    if extension is None:
        return {}
    flat = evaluation.history.values.flat
    found = {variable.name: (variable.dims, flat[variable.name]) for variable in extension.variables}
    if extension.user_graph and extension.reported:
        reported = extension.graph.reported_at(problem.added_inputs(x, evaluation))
        found |= {name: (dims, reported[name]) for name, dims in extension.reported.items()}
    return found
