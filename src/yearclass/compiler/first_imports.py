"""What must precede our first import of PyMC or ArviZ, which can fail or warn for reasons of no concern to a fit."""

import contextlib
import importlib
import importlib.metadata
import logging
import sys
import warnings
from types import ModuleType


def import_quietly() -> None:
    """PyTensor, for our own compiler. It warns that it will be slow without g++, and we need none."""

    def is_of_use(record: logging.LogRecord) -> bool:
        return "g++" not in record.getMessage()

    _hide_unusable_numba()
    logger = logging.getLogger("pytensor.configdefaults")
    logger.addFilter(is_of_use)
    try:
        importlib.import_module("pytensor")
    finally:
        logger.removeFilter(is_of_use)


def prepare_for_pymc() -> None:
    _hide_unusable_numba()
    if importlib.metadata.version("pymc").startswith("5."):  # which imports ArviZ itself
        arviz()


def arviz() -> ModuleType:
    """On its first import of a day, 0.23 announces its successor and writes the date to a file.

    Of two processes that do so together, one fails. The date is there when it tries again.
    """
    _hide_unusable_numba()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)
        with contextlib.suppress(OSError):
            return importlib.import_module("arviz")
        return importlib.import_module("arviz")


def _hide_unusable_numba() -> None:
    """Where executable memory is forbidden, Numba raises on import. Libraries expect only that it may be missing."""
    from yearclass.native.machine import allows_executable_memory

    if "numba" not in sys.modules and not allows_executable_memory():
        sys.modules["numba"] = None  # type: ignore[assignment]
