"""Faults that show only when the curves are worked out, tried at the starting values."""

from collections.abc import Iterator

import numpy as np

from yearclass.components.curves import Ramp
from yearclass.errors import Faults
from yearclass.model.biology import Biology
from yearclass.model.problem import Problem
from yearclass.model.values import Values
from yearclass.spec.schema import key_path


def implausible(problem: Problem) -> list[str]:
    """Raise for what cannot be right, and return warnings of what is merely suspect."""
    space, spec = problem.space, problem.spec
    fixed = {name: variable.values for name, variable in problem.variables.items()}
    values = Values(problem.axes, problem.variables, space.natural(space.stated(space.start), fixed))
    faults = Faults()
    with np.errstate(all="ignore"):
        biology = Biology(spec, values)
        for key, fault in _faults(problem, biology):
            faults.add(f"{problem.description.origin}, key {key}: {fault}")
        faults.raise_any()
        found = []
        if spec.lag == 0 and biology.maturity[..., 0].max() > 0.01:
            found.append("Fish of the first age are mature, but are left out of SSB, since recruitment.lag is 0.")
        if (
            not spec.plus_group
            and np.exp(-np.broadcast_to(biology.M[0], problem.axes.shape("area", "sex", "age")[1:]).sum(-1)).max() > 0.1
        ):
            found.append(
                "Over a tenth of unfished recruits outlive the last age, where they are lost: there is no plus group."
            )
    return found


def _faults(problem: Problem, biology: Biology) -> Iterator[tuple[str, str]]:
    spec, values = problem.spec, biology.values
    if biology.maturity.max() > 1 + 1e-9:
        yield "maturity", f"it reaches {biology.maturity.max():g}. Give a share between 0 and 1, not a percentage."
    if not (biology.fecundity.max(axis=(-1, -2, -3)) > 0).all():
        yield (
            "maturity",
            "no fish is both mature and of some weight, so there is no spawning biomass. Check both curves.",
        )
    if spec.recruitment.form == "shepherd":
        h, gamma = (problem.variables[name] for name in ("h", "recruitment.gamma"))
        highest = float(np.exp(h.prior.upper[0]) if h.prior.logged else h.prior.upper[0]) if h.prior else h.values[0]
        lowest = (
            float(np.exp(gamma.prior.lower[0]) if gamma.prior.logged else gamma.prior.lower[0])
            if gamma.prior
            else gamma.values[0]
        )
        if highest > 5 ** (lowest - 1):
            yield (
                "recruitment.h",
                f"with gamma at {lowest:g}, h cannot pass {5 ** (lowest - 1):.3g}. Lower h or raise gamma.",
            )
    for path, section, _ in spec.sections():
        if isinstance(section, Ramp) and not (section.start.prior or section.full.prior):
            if (values(section.start) > values(section.full)).any():
                yield key_path(path), "the ramp's start lies above full. Swap them."
    for name, fleet in spec.fleets.items():
        gear = biology.gear(fleet)
        if not (np.isfinite(gear.catch_weight).all() and (gear.catch_weight.max(axis=(-1, -2, -3)) > 0).all()):
            yield (
                key_path(("fleets", name, "selectivity")),
                "it selects no fish of any weight. Check its values, their units, and `on`.",
            )
