"""The log density as one PyTensor graph of a vector, for the optimiser and the sampler alike.

It has the terms of the PyMC model. It does without PyMC itself, whose import takes longer than most fits.
"""

from typing import Any

import pytensor.tensor as pt

from yearclass.arrays import Array
from yearclass.model.centring import Centring, uncentred
from yearclass.model.extension import JACOBIAN
from yearclass.model.hand_written import HandWritten
from yearclass.model.outputs import named_outputs
from yearclass.model.problem import Evaluation, Problem
from yearclass.model.states import States


def log_density(
    target: Problem | HandWritten, given: dict[str, Array], centring: Centring | States, sampling: Any
) -> tuple[list[Any], list[Any]]:
    """An input for each of `target.data`, and the terms to add up.

    The Jacobian of any transform of the user's own counts only where `sampling` is not zero.
    """
    if isinstance(target, HandWritten):
        return [], _added_up(target.graph.terms.of(given), sampling)
    plain, data = target.with_extension(None), data_inputs(target)
    own = {name: given[name] for name in plain.space.slices}
    if isinstance(centring, States):
        stated, past, log_jacobian = centring.shocks(plain, own, data)
    else:
        stated, past, log_jacobian = uncentred(plain, own, centring, data)
    priors = [prior.log_density(stated[name]) for name, prior in plain.space.priors.items()]
    terms = [*priors, *potentials(plain, plain.scored(past, data)).values(), pt.as_tensor(log_jacobian)]
    if extension := target.extension:
        outputs = named_outputs(past, stated, target.concentrated)
        read = {name: pt.as_tensor(outputs[name].values).ravel() for name in extension.read}
        added = extension.graph.split_terms(target.added_in_part).of(given | stated | read)
        for name in extension.weights():
            added[name] = pt.where(data[f"added/{name}"], added[name], 0.0)
        terms += _added_up(added, sampling)
    return list(data.values()), terms


def potentials(problem: Problem, evaluation: Evaluation) -> dict[str, Any]:
    """The log-likelihood of each data source, and minus each penalty."""
    spec, past = problem.spec, evaluation.history
    misfits = evaluation.misfit | {"shortfall": past.penalty}
    if spec.recruitment.deviations and spec.recruitment.deviations.late_penalty:
        misfits["late_recruitment"] = past.late_penalty
    if spec.initial.recruitment_penalty:
        misfits["initial_recruitment"] = past.initial_penalty
    return {name: pt.as_tensor(-misfit) for name, misfit in misfits.items()}


def data_inputs(problem: Problem) -> dict[str, Array]:
    """Numbered, since back ends make identifiers of these names, and the data's own hold those of fleets."""
    numbered = enumerate(problem.data.items())
    return {key: pt.tensor(name=f"data{number}", shape=array.shape) for number, (key, array) in numbered}


def _added_up(terms: dict[str, Any], sampling: Any) -> list[Any]:
    return [pt.where(sampling, term.sum(), 0.0) if name == JACOBIAN else term.sum() for name, term in terms.items()]
