"""Bayesian age-structured fish stock assessment."""

import importlib
from typing import Any

__version__ = "0.1.0"

# Imported on first use, so that the command line starts quickly.
_HOMES = {
    "Assessment": "assessment",
    "load": "assessment",
    "Fit": "inference.fit",
    "open_fit": "inference.fit",
    "InputError": "errors",
}
__all__ = ["Assessment", "Fit", "InputError", "load", "open_fit"]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'yearclass' has no attribute '{name}'")
    return getattr(importlib.import_module(f"yearclass.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted(__all__)
