"""The public `Fit`: a result of the layers below, with its tables, its sentences and its file."""

from functools import cached_property
from pathlib import Path
from typing import Any
from warnings import warn

import pandas as pd

from yearclass.inference import storage, summaries
from yearclass.inference.compat import inference_data
from yearclass.inference.result import FitResult
from yearclass.report.summary import document, readable
from yearclass.report.text import for_notebook, html_list, html_title
from yearclass.report.warnings import warnings_of, worded


class Fit(FitResult):
    """Made by `Assessment.fit`, `Assessment.sample`, `Assessment.from_pymc` and `open_fit`.

    The public members are `name`, `kind`, `converged`, `warnings`, `summary`, `to_dict`, `idata`, `to_arviz`
    and `save`.
    """

    @classmethod
    def of(cls, result: FitResult) -> "Fit":
        return cls(result.model, result.groups, result.record)

    @property
    def warnings(self) -> list[str]:
        """What a reader of the results must be told, the gravest first."""
        return warnings_of(self)

    @cached_property
    def idata(self) -> Any:
        """What ArviZ takes: an `xarray.DataTree`, or an `InferenceData` before ArviZ 1."""
        return inference_data(self.groups)

    def to_arviz(self, *, yearly: bool = False) -> Any:
        """A posterior as ArviZ's functions take it with no further argument, with its predictions and its prior.

        `yearly` adds the time series and deviations, which are too many for a bare trace plot.
        """
        from yearclass.inference.arviz_view import view

        return inference_data(view(self, yearly=yearly))

    def summary(self, interval: float = 0.9, *, yearly: bool = False) -> pd.DataFrame:
        """One row a quantity. `interval` is equal-tailed; `yearly` adds the time series and deviations."""
        return summaries.table(self, interval, yearly=yearly)

    def to_dict(self, interval: float = 0.9) -> dict[str, Any]:
        """The document that `--json` prints."""
        return document(self, interval)

    def save(self, path: str | Path) -> Path:
        """Write one netCDF file, which replaces any earlier one only once it is whole, and return its path.

        If the earlier one cannot be replaced, this gets another name, with a warning.
        """
        saved = storage.write(path, stored(self))
        warn_if_moved(path, saved)
        return saved

    def __repr__(self) -> str:
        return f"<Fit: {self._title}>"

    def _repr_html_(self) -> str:
        return for_notebook(html_title(self._title), html_list(self.warnings), readable(self).to_html(border=0))

    @property
    def _title(self) -> str:
        return f"{self.kind} of {self.name}, {'converged' if self.converged else 'NOT converged'}"


def stored(fit: FitResult) -> storage.Stored:
    return storage.Stored(fit.description, fit.groups, fit.record.with_each_warning(worded), fit.extension)


def warn_if_moved(path: str | Path, saved: Path) -> None:
    if saved != Path(path):
        warn(f"{path} could not be replaced, and may be open in another program. The fit is in {saved}.", stacklevel=3)
