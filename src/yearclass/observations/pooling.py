"""Cells of a sample that are counted as one. Each function gives, by sample and cell, the cell that takes it in."""

import numpy as np


def between_ends(lowest: np.ndarray, highest: np.ndarray, bins: int) -> np.ndarray:
    """The ends are bins, by sample and sex."""
    own_bins = np.clip(np.arange(bins), lowest[..., None], highest[..., None])
    first_of_sex = bins * np.arange(lowest.shape[1])[:, None]
    return (first_of_sex + own_bins).reshape(len(lowest), -1)


def young_of_both_sexes(samples: int, bins: int, combined: int) -> np.ndarray:
    """Of joint samples: in the first bins, the males count with the females."""
    cells = np.arange(2 * bins)
    cells[bins : bins + combined] -= bins
    return np.tile(cells, (samples, 1))


def tails(shares: np.ndarray, tail: float | None, top_bins: int, first_male_bin: int) -> np.ndarray:
    """`shares` are by sample, sex and bin. A sex with fish in one bin or none keeps all its bins.

    Each tail is pooled inwards until it holds more than `tail`, and the `top_bins` in any case.
    """
    bins = shares.shape[-1]
    limit = -1.0 if tail is None else tail
    lowest = (np.cumsum(shares, axis=-1)[..., :-1] <= limit).sum(axis=-1)
    pooled_from_top = (np.cumsum(shares[..., ::-1], axis=-1)[..., :-1] <= limit).sum(axis=-1)
    highest = bins - 1 - np.maximum(pooled_from_top, min(top_bins, bins - 1))
    is_spread = (shares > 0).sum(axis=-1) > 1
    lowest, highest = np.where(is_spread, lowest, 0), np.where(is_spread, highest, bins - 1)
    lowest[:, 1:] = np.maximum(lowest[:, 1:], min(first_male_bin, bins - 1))
    return between_ends(np.minimum(lowest, highest), highest, bins)


def followed_by(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.take_along_axis(second, first, axis=1)


def pooled_counts(counts: np.ndarray, pooled_into: np.ndarray) -> np.ndarray:
    pooled = np.zeros_like(counts)
    np.add.at(pooled, (np.arange(len(counts))[:, None], pooled_into), counts)
    return pooled
