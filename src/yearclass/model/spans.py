"""The spans of years that move when the data end earlier. They are data, so that a peel compiles nothing."""

import numpy as np

from yearclass.dynamics.axes import Axes
from yearclass.modelfile.schema import Spec
from yearclass.modelfile.years import last_recruitment_deviation


def spans_to(spec: Spec, axes: Axes, last_year: int) -> dict[str, np.ndarray]:
    """For data that end in `last_year`: the window of recruitment's deviations, and the years that a regime names."""
    years, found = axes.along("year"), {}
    if deviations := spec.recruitment.deviations:
        last = last_recruitment_deviation(deviations, axes.year[-1], last_year)
        found[f"window/{deviations.name}"] = (years <= last).astype(float)
    named = {"unfished": spec.recruitment.unfished_years, "reference": spec.reference_points.condition_years}
    for regime, span in named.items():
        if span:
            moved_back = max(span[1] - last_year, 0)
            is_named = (years >= span[0] - moved_back) & (years <= span[1] - moved_back)
            found[f"named_years/{regime}"] = is_named / is_named.sum()
    return found
