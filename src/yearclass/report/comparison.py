"""Our runs beside the published ones, as text."""

from typing import Any

import pandas as pd

from yearclass.report.notes import proxies_and_caps


def side_by_side(found: dict[str, Any]) -> pd.DataFrame:
    """One row a run, with "ours / published" in each cell."""

    def text(value: Any) -> str:
        if not isinstance(value, int | float):
            return "-"
        if abs(value) >= 10_000:
            return f"{value:,.0f}"
        return f"{value:.5g}" if abs(value) >= 10 else f"{value:.3g}"

    rows = {
        name: {key: f"{text(value)} / {text(run['published'][key])}" for key, value in run["computed"].items()}
        for name, run in found["runs"].items()
    }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("run")


def remarks(found: dict[str, Any]) -> list[str]:
    """The notes on differences, and the runs that did not converge or rest on a bound, cap or proxy. Each once."""
    said: dict[str, list[str]] = {}
    for name, run in found["runs"].items():
        bound = f"{', '.join(run['at_bound'])} ended on a bound." if run.get("at_bound") else ""
        convergence = "" if run.get("converged", True) else "NOT CONVERGED."
        for remark in filter(None, [convergence, run["note"], bound, *proxies_and_caps([run])]):
            said.setdefault(remark, []).append(name)
    return [f"{', '.join(names)}: {remark}" for remark, names in said.items()]
