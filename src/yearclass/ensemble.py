"""The public `Ensemble`, and `combine`, which makes one."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from yearclass.checks.stacking import stacked
from yearclass.errors import InputError, quoted, suggest
from yearclass.fit import Fit, stored, warn_if_moved
from yearclass.inference import storage, summaries
from yearclass.inference.mixture import Mixture, Subjects, Weighting, single_fits
from yearclass.inference.one_stock import differences, require_mixable
from yearclass.report import ensemble as report
from yearclass.report.text import for_notebook, html_list, html_title
from yearclass.report.warnings import warnings_of

GivenWeights = str | Sequence[float] | Mapping[str, float]
_NAMED_WEIGHTS = ("equal", "stacking")


class Ensemble(Mixture):
    """A weighted mixture of posteriors. Made by `combine` and `open_fit`.

    The public members are `name`, `kind`, `converged`, `warnings`, `summary`, `to_dict` and `save`, as for a `Fit`;
    and `members` and `weights`, which are both by label.
    """

    members: dict[str, Fit]

    @property
    def warnings(self) -> list[str]:
        """Its own and its members', each once, the gravest first."""
        return warnings_of(self)

    def summary(self, interval: float = 0.9, *, yearly: bool = False) -> pd.DataFrame:
        """One row a management quantity. `between_models` is the share of its variance that lies between members."""
        return summaries.table(self, interval, yearly=yearly)

    def to_dict(self, interval: float = 0.9) -> dict[str, Any]:
        """The document that `--json` prints."""
        return report.document(self, interval)

    def to_arviz(self, *, yearly: bool = False) -> NoReturn:
        raise InputError(
            "ArviZ takes no weights, so it cannot take an ensemble. Call `to_arviz` on one of its `members`."
        )

    def save(self, path: str | Path) -> Path:
        """Write one netCDF file that holds every member whole, as `Fit.save` does, and return its path."""
        members = {label: stored(fit) for label, fit in self.members.items()}
        saved = storage.write_ensemble(path, storage.StoredEnsemble(members, self.weights, self.weighting, self.doubts))
        warn_if_moved(path, saved)
        return saved

    def __repr__(self) -> str:
        return f"<Ensemble: {report.title(self)}>"

    def _repr_html_(self) -> str:
        tables = report.readable(self).to_html(border=0), report.members(self).to_html(border=0, index=False)
        return for_notebook(html_title(report.title(self)), html_list(self.warnings), *tables)


def combine(fits: Subjects, weights: GivenWeights = "equal") -> Ensemble:
    """One ensemble of posteriors of one stock, from a list of fits or a mapping from labels to fits.

    `weights` is "equal", "stacking", or a number for each fit: in a list, by label, or as text such as "0.7,0.3".
    An ensemble among the fits gives its members, without their weights.
    """
    members = single_fits(fits)
    require_mixable(members)
    weighting: Weighting
    doubts: list[str]
    if isinstance(weights, str) and weights.strip().lower() == "equal":
        weighting, numbers, doubts = "equal", np.ones(len(members)), []
    elif isinstance(weights, str) and weights.strip().lower() == "stacking":
        weighting, (numbers, doubts) = "stacking", stacked(members)
    else:
        weighting, numbers = "given", _given(weights, list(members))
        doubts = _of_the_sum(numbers)
    shares = dict(zip(members, (numbers / numbers.sum()).tolist(), strict=True))
    return Ensemble(members, shares, weighting, (*doubts, *differences(members)))


def _given(weights: Any, labels: list[str]) -> np.ndarray:
    if isinstance(weights, Mapping | pd.Series):
        weights = {str(label): weight for label, weight in weights.items()}
        if unknown := [label for label in weights if label not in labels]:
            raise InputError(f'weights: there is no fit "{unknown[0]}". {suggest(unknown[0], labels)}')
        if lacking := [label for label in labels if label not in weights]:
            raise InputError(f"weights: there is none for {quoted(lacking)}. Give one for each fit.")
        weights = [weights[label] for label in labels]
    try:
        numbers = np.array([float(word) for word in (weights.split(",") if isinstance(weights, str) else weights)])
    except (TypeError, ValueError):
        raise InputError(
            f"weights: found {weights!r}. Give {', '.join(_NAMED_WEIGHTS)}, or a number for each fit, such as 0.7,0.3."
        ) from None
    if len(numbers) != len(labels):
        raise InputError(f"weights: found {len(numbers)} for {len(labels)} fits. Give one for each, in their order.")
    if not (np.isfinite(numbers).all() and numbers.min() >= 0 and numbers.max() > 0):
        raise InputError(f"weights: found {weights!r}. Give finite numbers, none below zero and some above.")
    return numbers / numbers.max() if numbers.max() > 1 else numbers


def _of_the_sum(numbers: np.ndarray) -> list[str]:
    """Weights such as 2, 1, 1 are plainly relative. Fractions that miss one may hold a slip."""
    if numbers.max() == 1 or math.isclose(numbers.sum(), 1, abs_tol=0.011):
        return []
    return [f"The weights that were given sum to {numbers.sum():.3g}, and were scaled to sum to one."]
