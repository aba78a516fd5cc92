"""What every check returns, and the one rule that turns p-values into a verdict."""

import html
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd

from yearclass.errors import joined

if TYPE_CHECKING:
    from yearclass.style import Chart

Verdict = Literal["pass", "warn", "fail"] | None
WARN_P, FAIL_P = 0.05, 0.001


@dataclass(frozen=True, eq=False)
class CheckResult:
    """`verdict` is None where the check only informs, does not apply, or could not run: `message` says which."""

    name: str
    verdict: Verdict
    message: str
    values: dict[str, Any] = field(default_factory=dict, repr=False)  # ready for JSON
    table: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
    _draw: "Callable[[], Chart] | None" = field(default=None, repr=False)
    _caption: str = field(default="", repr=False)

    def figure(self) -> "Chart | None":
        """A new Matplotlib figure, or None if there is nothing to show."""
        if self._draw is None:
            return None
        from yearclass.style import GREY, styled

        chart = styled(self._draw)()
        if self._caption:
            styled(chart.suptitle)(self._caption, x=0.99, ha="right", fontsize="small", color=GREY)
        return chart

    def _repr_html_(self) -> str:
        text = f"<b>{html.escape(self.name)}: {self.verdict or 'no verdict'}.</b> {html.escape(self.message)}"
        table = "" if self.table.empty else self.table.to_html(border=0, index=False, max_rows=30, na_rep="")
        return f'<div class="tex2jax_ignore mathjax_ignore"><p>{text}</p>{table}</div>'


class CannotRun(Exception):
    """The check does not apply to this fit. The text says why, and what would let it run."""


def adjusted(p: Iterable[float]) -> np.ndarray:
    """Bonferroni's p-values, so that a model with many series warns no more often. NaN marks a test not made."""
    values = np.array(list(p), dtype=float)
    return np.minimum(values * np.isfinite(values).sum(), 1.0)


def verdict_of(adjusted_p: Iterable[float]) -> Verdict:
    made = [p for p in adjusted_p if np.isfinite(p)]
    if not made:
        return None
    return "fail" if min(made) < FAIL_P else "warn" if min(made) < WARN_P else "pass"


def approximate(labels: Iterable[str]) -> str:
    """The closing sentence for sources that are not judged by their own likelihood, if there are any."""
    names = joined(labels)
    return f" The result is approximate for {names}." if names else ""


def verdict_table(results: Mapping[str, CheckResult]) -> pd.DataFrame:
    """One row a check."""
    rows = [(name, result.verdict or "none", result.message) for name, result in results.items()]
    return pd.DataFrame(rows, columns=["check", "verdict", "message"])


def records(table: pd.DataFrame, key: str) -> dict[str, dict[str, Any]]:
    """The rows of a table by one of its columns, for `values`."""
    return table.set_index(key).to_dict("index")
