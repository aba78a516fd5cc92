"""An extension as a saved fit holds it: names, labels and numbers, with no code."""

from typing import Any

import numpy as np

from yearclass.model.drawn_prior import DrawnPrior
from yearclass.model.extension import Extension, Observation, Probes
from yearclass.model.variables import Dims, Variable


def to_json(extension: Extension) -> dict[str, Any]:
    return {
        "variables": [_variable_to_json(variable) for variable in extension.variables],
        "observations": {
            name: {"dims": own.dims, "observed": own.observed.tolist()} for name, own in extension.observations.items()
        },
        "potentials": extension.potentials,
        "deterministics": extension.deterministics,
        "reported": extension.reported,
        "read": extension.read,
        "probes": {key: _as_lists(arrays) for key, arrays in extension.probes._asdict().items()},
    }


def from_json(saved: dict[str, Any]) -> Extension:
    return Extension(
        variables=tuple(map(_variable_from_json, saved["variables"])),
        observations={
            name: Observation(_dims(own["dims"]), np.array(own["observed"]))
            for name, own in saved["observations"].items()
        },
        potentials=tuple(saved["potentials"]),
        deterministics=tuple(saved["deterministics"]),
        reported={name: _dims(dims) for name, dims in saved["reported"].items()},
        read={name: _dims(dims) for name, dims in saved["read"].items()},
        probes=Probes(**{key: _as_arrays(lists) for key, lists in saved["probes"].items()}),
    )


def _variable_to_json(variable: Variable) -> dict[str, Any]:
    return {
        "name": variable.name,
        "dims": variable.dims,
        "start": np.asarray(variable.start).tolist(),
        "is_deviation": variable.is_deviation,
        "is_hyperparameter": variable.is_hyperparameter,
        "prior": _as_lists(vars(variable.prior)),
    }


def _variable_from_json(saved: dict[str, Any]) -> Variable:
    start = np.array(saved["start"])
    return Variable(
        saved["name"],
        _dims(saved["dims"]),
        values=np.zeros(start.size),
        free=np.arange(start.size),
        prior=DrawnPrior(**_as_arrays(saved["prior"])),
        start=start,
        is_deviation=saved["is_deviation"],
        is_hyperparameter=saved["is_hyperparameter"],
    )


def _dims(saved: dict[str, list[Any]]) -> Dims:
    return {dim: tuple(labels) for dim, labels in saved.items()}


def _as_lists(arrays: dict[str, Any]) -> dict[str, Any]:
    return {key: np.asarray(array).tolist() for key, array in arrays.items()}


def _as_arrays(lists: dict[str, Any]) -> dict[str, Any]:
    return {key: np.array(value) if isinstance(value, list) else value for key, value in lists.items()}
