"""The `loo` check, for a reader."""

from yearclass.checks.finding import Finding
from yearclass.errors import joined
from yearclass.inference.result import FitResult
from yearclass.report.checks.common import approximate, year_axis
from yearclass.style import GREY, Chart, panels


def message(finding: Finding, fit: FitResult) -> str:
    table, values = finding.table, finding.values
    text = f"The expected log predictive density is {values['elpd']:,.1f} (SE {values['se']:.1f})"
    high = table[table["pareto_k"] > values["k_limit"]].sort_values("pareto_k", ascending=False)
    if finding.verdict is None:
        return (
            f"There is no verdict: {len(high)} of {len(table)} observations each sway the numbers or the F of their "
            "year too far for importance sampling. That is usual with process error. See the one-step-ahead residuals."
        )
    if len(high):
        text += (
            f", but Pareto k is over {values['k_limit']:.2g} for {len(high)} of {len(table)} observations "
            f"({joined(high['source'] + ' ' + high['observation'], 2)}), so it is too hopeful. Each is an outlier, or "
            "all that informs some parameter: check it."
        )
    else:
        text += ", and no observation sways the fit too far for that to be trusted."
    counted = [source for source in fit.problem.sources.values() if source.label in values["sources"]]
    return text + approximate(source.label for source in counted if not source.is_density)


def figure(finding: Finding, fit: FitResult) -> Chart:
    figure, (axis,) = panels()
    for number, (label, part) in enumerate(finding.table.groupby("source", sort=False)):
        years = part["year"].fillna(fit.problem.last_year)  # an added observation may have none
        axis.plot(years, part["pareto_k"], "os^vD"[number % 5], ms=4, label=label)
    axis.axhline(finding.values["k_limit"], color=GREY, ls=":")
    axis.set(ylabel="Pareto k", title="The sway of each observation")
    year_axis(axis)
    figure.legend(loc="outside right center")
    return figure
