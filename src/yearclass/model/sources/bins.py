"""Matching the bins of a composition table to the model's ages or length classes."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from yearclass.errors import InputError
from yearclass.inputs import limits
from yearclass.spec.fleet import Composition, Lengths

_CLOSE = 1e-6


class Bins(NamedTuple):
    labels: np.ndarray
    of_class: np.ndarray  # the bin of each model class; the end bins take the classes beyond them
    of_row: np.ndarray  # the bin of each row of the table


def match_bins(section: Composition, rows: pd.DataFrame, centres: np.ndarray, table: str, where: str) -> Bins:
    written = rows["bin"].to_numpy(float)
    width = float(centres[1] - centres[0])
    is_length = isinstance(section, Lengths)
    meaning = section.labels if isinstance(section, Lengths) else "centre"
    step = section.bin_width if isinstance(section, Lengths) else 1.0
    labels = np.unique(written)
    if step:
        limits.require("bins", round(np.ptp(labels) / step) + 1, limits.MAX_BINS, table)
        grid = labels[0] + step * np.arange(round(np.ptp(labels) / step) + 1)
        if stray := [label for label in labels if np.abs(grid - label).min() > _CLOSE]:
            row = rows["row"][written == stray[0]].iloc[0]
            raise InputError(
                f"{table}, row {row}: bin {stray[0]:g} is not a whole number of {step:g} from {labels[0]:g}, so bins overlap. Mend the label."
            )
        labels = grid
    for key, end in (("minus", section.minus), ("plus", section.plus)):
        if end is not None and np.abs(labels - end).min() > _CLOSE:
            raise InputError(
                f"{where}.{key}: {table} has no bin {end:g}. Name one of its bins, {labels[0]:g} to {labels[-1]:g}."
            )
    low, high = -np.inf if section.minus is None else section.minus, np.inf if section.plus is None else section.plus
    labels = labels[(labels > low - _CLOSE) & (labels < high + _CLOSE)]
    if len(labels) < 2:
        raise InputError(f"{table}: a composition needs two bins or more. Add the others, with zeros if need be.")
    gaps = np.diff(labels)
    if np.ptp(gaps) > _CLOSE and (meaning == "centre" or not getattr(section, "uneven_bins", False)):
        at = int(np.argmax(np.abs(gaps - gaps.min()) > _CLOSE))
        raise InputError(
            f"{table}: bins are {gaps.min():g} apart, but {labels[at]:g} is followed by {labels[at + 1]:g}. If empty bins were left "
            f"out, set bin_width in {where}. If the bins differ in width, label their edges and set uneven_bins = true."
        )
    # The edges between bins. A label on a class's centre stands for that whole class, as when measuring to the nearest unit.
    edges = {"centre": labels[:-1] + gaps / 2, "lower": labels[1:], "upper": labels[:-1]}[meaning]
    offsets = (edges - centres[0]) / width
    on_centres, on_edges = (np.abs(shifted - np.round(shifted)).max() < _CLOSE for shifted in (offsets, offsets + 0.5))
    if not (on_edges or (on_centres and meaning != "centre")):
        raise InputError(
            f'{table}: with labels = "{meaning}", its bins cut through the model\'s classes. Choose length_classes that fit them.'
        )
    of_class = np.searchsorted(edges, centres + (-_CLOSE if meaning == "upper" else _CLOSE))
    of_row = np.searchsorted(labels, np.clip(written, labels[0], labels[-1]) - _CLOSE)
    beyond = ((of_row < of_class[0]) | (of_row > of_class[-1])) & (rows["count"].to_numpy() > 0)
    if beyond.any():
        what = "length classes" if is_length else "ages"
        raise InputError(*(
            f"{table}, row {row.row}: it has fish in bin {row.bin:g}, outside the model's {what}, {centres[0]:g} to {centres[-1]:g}. "
            f"Pool them with minus or plus in {where}, or widen the model."
            for row in rows[beyond].drop_duplicates("bin").itertuples()
        ))  # fmt: skip
    first, last = of_class[0], of_class[-1]
    return Bins(labels[first : last + 1], of_class - first, np.clip(of_row, first, last) - first)
