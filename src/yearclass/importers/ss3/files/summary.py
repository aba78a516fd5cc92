"""ss_summary.sso: what Stock Synthesis itself found."""

import math
from typing import NamedTuple


class Summary(NamedTuple):
    likelihood: dict[str, float]  # by component, times its lambdas
    values: dict[str, float]  # of the parameters and the derived quantities, by label


def read_summary(text: str) -> Summary:
    """Each line has a label and a number. It is only compared with, so any other line is passed over."""
    summary, is_likelihood = Summary({}, {}), False
    for line in text.split("\n"):
        if line.startswith("#"):
            is_likelihood = line.startswith("#_LIKELIHOOD")
            continue
        try:
            label, number, *_ = line.split()
            value = math.nan if "nan" in number.lower() else float(number)
        except ValueError:
            continue
        if is_likelihood:
            summary.likelihood.setdefault(label, value)
        elif math.isfinite(value):
            summary.values.setdefault(label, value)
    return summary
