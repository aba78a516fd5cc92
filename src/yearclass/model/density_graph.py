"""The log density as one PyTensor graph of a vector, for the optimiser and the sampler alike."""

from typing import Any

import pymc as pm
import pytensor.tensor as pt
from pytensor.graph.replace import graph_replace

from yearclass import arrays as ar
from yearclass.arrays import Array
from yearclass.model.extension import JACOBIAN
from yearclass.model.graph import pymc_graph
from yearclass.model.hand_written import HandWritten
from yearclass.model.problem import Problem


def log_density(target: Problem | HandWritten, stated: dict[str, Array], sampling: Any) -> tuple[list[Any], list[Any]]:
    """An input for each of `target.data`, and the terms to add up.

    The Jacobian of any transform of the user's own counts only where `sampling` is not zero.
    """
    if isinstance(target, HandWritten):
        return [], _added_up(target.graph.terms.of(stated), sampling)
    graph = pymc_graph(target, reusable=True)
    values = {rv: ar.reshape(stated[name], 1, ar.shape(rv)) for name, rv in graph.free.items()}
    terms = [pm.logp(rv, value, warn_rvs=False).sum() for rv, value in values.items()]
    of_variables = list(graph.model.potentials)
    if extension := target.extension:
        read = {name: pt.as_tensor(graph.outputs[name].values).ravel() for name in extension.read}
        added = extension.graph.split_terms(target.added_in_part).of(stated | read)
        for name in extension.weights():
            added[name] = pt.where(graph.data[f"added/{name}"], added[name], 0.0)
        of_variables += _added_up(added, sampling)
    return list(graph.data.values()), terms + graph_replace(of_variables, values, strict=False)


def _added_up(terms: dict[str, Any], sampling: Any) -> list[Any]:
    return [pt.where(sampling, term.sum(), 0.0) if name == JACOBIAN else term.sum() for name, term in terms.items()]
