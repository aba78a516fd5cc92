"""Matching the bins of a composition table to the model's ages or length classes."""

from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from yearclass import arrays as ar
from yearclass.arrays import Array
from yearclass.errors import InputError
from yearclass.inputs import limits
from yearclass.inputs.body import listed

_CLOSE = 1e-6


class Binning(NamedTuple):
    """What the model file says of a table's bins."""

    classes: np.ndarray  # the centres of the model's own
    classes_name: str
    labels: Literal["centre", "lower", "upper"]  # the point of a bin that its label marks
    width: float | None
    may_be_uneven: bool
    minus: float | None  # the bins that take in all below, and all above
    plus: float | None
    class_edges: np.ndarray | None = None  # in the unit of the bins, where they are known
    splits_classes: bool = False


class Bins(NamedTuple):
    labels: np.ndarray
    of_class: np.ndarray | None  # the bin of each whole class; the end bins take the classes beyond them
    of_row: np.ndarray  # the bin of each row of the table


def match_bins(binning: Binning, rows: pd.DataFrame, table: str, where: str) -> Bins:
    written, centres = rows["bin"].to_numpy(float), binning.classes
    labels = _pooled(binning, _every_label(binning, rows, table), table, where)
    _require_even_or_edges(binning, labels, table, where)
    of_row = np.searchsorted(labels, np.clip(written, labels[0], labels[-1]) - _CLOSE)
    edges = inner_edges(labels, binning.labels)
    if not binning.splits_classes:
        of_class = _bin_of_each_class(binning, edges, table)
        first, last = of_class[0], of_class[-1]
    elif binning.class_edges is None:
        first, last = 0, len(labels) - 1
    else:
        first, last = np.searchsorted(edges, binning.class_edges[[0, -1]] + [_CLOSE, -_CLOSE])
    span = f"{binning.classes_name}, {centres[0]:g} to {centres[-1]:g}"
    if first == last:
        raise InputError(
            f"{table}: its bins, {labels[0]:g} to {labels[-1]:g}, do not divide the model's {span}. "
            "Check that both are in one unit."
        )
    beyond = ((of_row < first) | (of_row > last)) & (rows["count"].to_numpy() > 0)
    faults = []
    for key, side in (("minus", of_row < first), ("plus", of_row > last)):
        if (outside := rows[beyond & side]).size:
            low = outside["bin"].min()
            high = outside["bin"].max()
            end = labels[first if key == "minus" else last]
            faults.append(
                f"{table}, {listed(outside['row'].tolist())}: there are fish in "
                f"{f'bin {low:g}' if low == high else f'bins {low:g} to {high:g}'}, outside the model's {span}. "
                f"Widen the model, or pool them with {key} = {end:g} in {where.rpartition(', key ')[2]}."
            )
    if faults:
        raise InputError(*faults)
    whole_classes = None if binning.splits_classes else of_class - first
    return Bins(labels[first : last + 1], whole_classes, np.clip(of_row, first, last) - first)


def inner_edges(labels: np.ndarray, meaning: str) -> np.ndarray:
    """Where the bins meet."""
    return {"centre": labels[:-1] + np.diff(labels) / 2, "lower": labels[1:], "upper": labels[:-1]}[meaning]


def shares_below(class_edges: Array, edges: np.ndarray) -> Array:
    """The share of each class that lies below each bin, and then below none, along a new last axis."""
    lower, upper = class_edges[..., :-1, None], class_edges[..., 1:, None]
    below = ar.minimum(ar.maximum((edges - lower) / (upper - lower), 0.0), 1.0)
    end = np.ones((1,) * len(ar.shape(below)))
    return ar.join([0 * end, below, end], -1)


def _every_label(binning: Binning, rows: pd.DataFrame, table: str) -> np.ndarray:
    """Where the width is known, the bins that a table leaves out are empty ones."""
    labels = np.unique(rows["bin"].to_numpy(float))
    step = binning.width
    if not step:
        return labels
    count = round(min(np.ptp(labels) / step, 1e15)) + 1
    limits.require("bins", count, limits.MAX_BINS, table)
    grid = labels[0] + step * np.arange(count)
    if stray := [label for label in labels if np.abs(grid - label).min() > _CLOSE]:
        raise InputError(
            f"{table}, row {rows['row'][rows['bin'] == stray[0]].iloc[0]}: bins are {step:g} wide from {labels[0]:g}, "
            f"so bin {stray[0]:g} overlaps its neighbours. Mend the label, or bin_width."
        )
    return grid


def _pooled(binning: Binning, labels: np.ndarray, table: str, where: str) -> np.ndarray:
    for key, end in (("minus", binning.minus), ("plus", binning.plus)):
        if end is not None and np.abs(labels - end).min() > _CLOSE:
            raise InputError(
                f"{where}.{key}: {table} has no bin {end:g}. Name one of its bins, {labels[0]:g} to {labels[-1]:g}."
            )
    low = -np.inf if binning.minus is None else binning.minus
    high = np.inf if binning.plus is None else binning.plus
    labels = labels[(labels > low - _CLOSE) & (labels < high + _CLOSE)]
    if len(labels) < 2:
        raise InputError(f"{table}: a composition needs two bins or more. Add the others, or move minus and plus.")
    return labels


def _require_even_or_edges(binning: Binning, labels: np.ndarray, table: str, where: str) -> None:
    gaps = np.diff(labels)
    if np.ptp(gaps) > _CLOSE and (binning.labels == "centre" or not binning.may_be_uneven):
        usual = np.sort(gaps)[(len(gaps) - 1) // 2]
        at = int(np.argmax(np.abs(gaps - usual) > _CLOSE / 2))
        cause = (
            "so those two overlap. Mend the label"
            if gaps[at] < usual
            else f"so some are missing. If they are empty, set bin_width = {usual:g} in {where.rpartition(', key ')[2]}"
        )
        raise InputError(
            f"{table}: most bins are {usual:g} apart, but {labels[at]:g} is followed by {labels[at + 1]:g}, {cause}. "
            "If the bins differ in width, label their edges and set uneven_bins = true."
        )


def _bin_of_each_class(binning: Binning, edges: np.ndarray, table: str) -> np.ndarray:
    meaning, centres, class_edges = binning.labels, binning.classes, binning.class_edges
    if class_edges is not None and np.ptp(np.diff(class_edges)) > _CLOSE:
        within = edges[(edges > class_edges[0]) & (edges < class_edges[-1])]
        if cutting := [edge for edge in within if np.abs(class_edges - edge).min() > _CLOSE]:
            raise InputError(
                f'{table}: with labels = "{meaning}", two bins meet at {cutting[0]:g}, which cuts through one of the '
                "model's classes. Choose length_classes that fit the bins, or set split_classes = true."
            )
        return np.searchsorted(edges, centres)
    width = centres[1] - centres[0]
    offsets = (edges - centres[0]) / width
    # An edge on a class's centre stands for that whole class, as when measuring to the nearest unit.
    on_centres, on_edges = _are_whole(offsets), _are_whole(offsets + 0.5)
    if not (on_edges or (on_centres and meaning != "centre")):
        raise InputError(
            f'{table}: with labels = "{meaning}", its bins meet at {edges[0]:g} and so on, which cuts through the '
            f"model's classes, {width:g} wide and centred on {centres[0]:g}. Choose length_classes that fit the bins, "
            "or set split_classes = true."
        )
    return np.searchsorted(edges, centres + (-_CLOSE if meaning == "upper" else _CLOSE))


def _are_whole(values: np.ndarray) -> bool:
    return bool(np.abs(values - np.round(values)).max() < _CLOSE)
