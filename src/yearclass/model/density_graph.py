"""The log density as one PyTensor graph of a vector, for the optimiser and the sampler alike."""

from typing import Any

import pymc as pm
import pytensor.tensor as pt
from pytensor.graph.replace import graph_replace

from yearclass import arrays as ar
from yearclass.arrays import Array
from yearclass.model.centring import Centring
from yearclass.model.extension import JACOBIAN
from yearclass.model.graph import pymc_graph
from yearclass.model.hand_written import HandWritten
from yearclass.model.problem import Problem
from yearclass.model.states import States


def log_density(
    target: Problem | HandWritten, given: dict[str, Array], centring: Centring | States, sampling: Any
) -> tuple[list[Any], list[Any]]:
    """An input for each of `target.data`, and the terms to add up.

    The Jacobian of any transform of the user's own counts only where `sampling` is not zero.
    """
    if isinstance(target, HandWritten):
        return [], _added_up(target.graph.terms.of(given), sampling)
    graph = pymc_graph(target, centring)
    terms = [*graph.model.potentials, pt.as_tensor(graph.log_jacobian)]
    if extension := target.extension:
        read = {name: pt.as_tensor(graph.outputs[name].values).ravel() for name in extension.read}
        added = extension.graph.split_terms(target.added_in_part).of(given | graph.stated | read)
        for name in extension.weights():
            added[name] = pt.where(graph.data[f"added/{name}"], added[name], 0.0)
        terms += _added_up(added, sampling)
    # In one replacement, so that they all share one run of the stock.
    replacements = {rv: ar.reshape(given[name], 1, ar.shape(rv)) for name, rv in graph.free.items()}
    replaced = graph_replace([*(graph.stated[name] for name in graph.free), *terms], replacements, strict=False)
    stated, terms = replaced[: len(graph.free)], replaced[len(graph.free) :]
    priors = [
        pm.logp(rv, ar.reshape(value, 1, ar.shape(rv)), warn_rvs=False).sum()
        for rv, value in zip(graph.free.values(), stated, strict=True)
    ]
    return list(graph.data.values()), priors + terms


def _added_up(terms: dict[str, Any], sampling: Any) -> list[Any]:
    return [pt.where(sampling, term.sum(), 0.0) if name == JACOBIAN else term.sum() for name, term in terms.items()]
