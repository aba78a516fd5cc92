"""Summaries of weighted values, over their last axis. The weights sum to one, or are None if all are equal."""

from collections.abc import Sequence

import numpy as np

Weights = np.ndarray | None


def mean(values: np.ndarray, weights: Weights) -> np.ndarray:
    return np.average(values, axis=-1, weights=weights)


def quantiles(values: np.ndarray, weights: Weights, levels: Sequence[float]) -> np.ndarray:
    """By level. Each value stands at the middle of its own weight, so that equal weights give NumPy's usual result."""
    if weights is None:
        return np.quantile(values, levels, axis=-1)
    found = []
    for row in values.reshape(-1, values.shape[-1]):
        order = np.argsort(row, kind="stable")
        middles = np.cumsum(weights[order]) - weights[order] / 2
        at = middles[0] + np.multiply(levels, middles[-1] - middles[0])
        found.append(np.interp(at, middles, row[order]) + (np.nan if np.isnan(row).any() else 0))
    return np.transpose(found).reshape(len(levels), *values.shape[:-1])


def of_each_value(shares: Sequence[float], counts: Sequence[int]) -> np.ndarray:
    """For groups of so many values, end to end, that hold those shares."""
    return np.repeat(np.divide(shares, counts), counts)


def share_between(groups: Sequence[np.ndarray], shares: Sequence[float]) -> float:
    """Of the variance of a mixture, the share that lies between its groups' means. NaN if it has no variance."""
    means = np.array([group.mean() for group in groups])
    centre = np.dot(shares, means)
    between, within = np.dot(shares, (means - centre) ** 2), np.dot(shares, [group.var() for group in groups])
    return float(between / (between + within)) if between + within > (1e-9 * centre) ** 2 else np.nan


def apportioned(total: int, shares: Sequence[float], least: int) -> np.ndarray:
    """Whole numbers near those shares of a total, by Webster's method: a larger total never gives a group fewer."""
    counts = np.full(len(shares), least)
    for _ in range(total - counts.sum()):
        counts[np.argmax(shares / (counts + 0.5))] += 1
    return counts
