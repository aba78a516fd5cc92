"""Finding a model's files in its folder, and reading them all."""

import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from yearclass.errors import InputError, suggest
from yearclass.importers.ss3.files.control import Control, read_control
from yearclass.importers.ss3.files.data import Data, read_data
from yearclass.importers.ss3.files.estimates import MisfitError, read_estimates
from yearclass.importers.ss3.files.forecast import Forecast, read_forecast
from yearclass.importers.ss3.files.starter import Starter, read_starter
from yearclass.importers.ss3.files.summary import Summary, read_summary
from yearclass.importers.ss3.files.weights import read_weights
from yearclass.importers.tokens import Tokens
from yearclass.inputs.text import decode, read_bytes

STARTER = "starter.ss"
_PAR_FILES = ("ss3.par", "ss.par")


@dataclass
class Model:
    name: str
    starter: Starter
    data: Data
    forecast: Forecast
    control: Control
    weights: dict[int, np.ndarray] = field(default_factory=dict)
    par_file: str | None = None  # the one whose values were read
    summary: Summary | None = None
    warnings: list[str] = field(default_factory=list)


def holds_model(folder: Path) -> bool:
    return _find(folder, STARTER) is not None


def read_model(folder: Path, *, with_estimates: bool = True) -> Model:
    starter = read_starter(_tokens(folder, STARTER, "starter file"))
    data = read_data(_tokens(folder, starter.data_file, "data file"))
    forecast = read_forecast(_tokens(folder, "forecast.ss", "forecast file"), data)
    tokens = _tokens(folder, starter.control_file, "control file")
    control = read_control(tokens, data, forecast.years, starter.years_peeled)
    model = Model(folder.resolve().name, starter, data, forecast, control)
    if control.structure.has_empirical_weights:
        model.weights = read_weights(_tokens(folder, "wtatage.ss", "file of weights at age"), data)
    if with_estimates or starter.starts_from_par:
        _read_par_file(folder, model)
    if path := _find(folder, "ss_summary.sso"):
        model.summary = read_summary(_text(path))
    return model


def _read_par_file(folder: Path, model: Model) -> None:
    paths = [path for name in _PAR_FILES if (path := _find(folder, name))]
    for path in paths:
        try:
            read_estimates(_text(path), path.name, model.data, model.control, model.forecast)
        except MisfitError as misfit:
            model.warnings.append(f"{path.name} does not fit the model, and is not used: {misfit}.")
        else:
            model.par_file = path.name
            return
    if model.starter.starts_from_par:
        raise InputError(
            *model.warnings,
            f"{STARTER}: it takes every value from the .par file, and {'none fits' if paths else 'there is none'}. "
            "Put the model's ss3.par in the folder, or set the starter's third entry to 0.",
        )


def _tokens(folder: Path, name: str, kind: str) -> Tokens:
    path = _find(folder, name)
    if path is None:
        hint = suggest(name, sorted(path.name for path in _entries(folder))[:200])
        raise InputError(f'{folder}: the {kind} "{name[:100]}" is missing. Put it there. {hint}')
    return Tokens(_text(path), path.name, f"{kind} of Stock Synthesis 3.30", drops_fractions=True)


def _text(path: Path) -> str:
    return decode(read_bytes(path), path.name).text


def _find(folder: Path, name: str) -> Path | None:
    """In any letter case, since many models are made on a system that ignores it."""
    path = folder
    for part in re.split(r"[/\\]", name):
        if part in (".", ".."):
            path /= part
            continue
        matches = sorted(entry for entry in _entries(path) if entry.name.lower() == part.lower())
        if not matches:
            return None
        path = next((entry for entry in matches if entry.name == part), matches[0])
    return path


def _entries(folder: Path) -> list[Path]:
    try:
        return list(folder.iterdir())
    except OSError:
        return []
