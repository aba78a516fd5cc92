"""A normal whose precision is a banded matrix: from standard normal values to its own, for NumPy or PyTensor.

`band` holds the matrix column by column, each from the diagonal downwards.
"""

import numpy as np

from yearclass import arrays as ar
from yearclass.arrays import AGE, SEX, Array
from yearclass.graphs import scan

_Carried = tuple[Array, Array]


def banded_normal(band: Array, pull: Array, w: Array) -> tuple[Array, Array]:
    """The point that is `w` SDs from the mean, where precision @ mean is `pull`. Also the log Jacobian."""
    if ar.is_symbolic(band, pull, w):
        return _as_graph(band, pull, w)
    points, log_jacobians = zip(*map(_by_lapack, band, pull, w), strict=True)
    return np.array(points), np.array(log_jacobians)


def _by_lapack(band: np.ndarray, pull: np.ndarray, w: np.ndarray) -> tuple[np.ndarray, float]:
    from scipy.linalg.lapack import dpbtrf, dtbtrs

    root, failed = dpbtrf(band.T, lower=1)
    if failed:
        return np.full_like(w, np.nan), np.nan
    halfway, _ = dtbtrs(root, pull, uplo="L")
    point, _ = dtbtrs(root, halfway + w, uplo="L", trans="T")
    return point, -np.log(root[0]).sum()


def _as_graph(band: Array, pull: Array, w: Array) -> tuple[Array, Array]:
    from yearclass.native.banded import BandedNormal

    inputs = [given.type() for given in (band, pull, w)]
    point, diagonal = BandedNormal(inputs, list(_by_scans(*inputs)))(band, pull, w)
    return point, -ar.log(diagonal).sum()


def _by_scans(band: Array, pull: Array, w: Array) -> tuple[Array, Array]:
    """Cholesky's factor column by column, and then back again. The columns lie along the year axis."""
    size, width = ar.shape(band)
    pull, w = (ar.reshape(vector, 1, (size, 1, 1, 1, 1)) for vector in (pull, w))
    nothing_owed = np.zeros((1, 1, 1, width - 1, width - 1)), np.zeros((1, 1, 1, 1, width - 1))
    columns = ar.reshape(band, 2, (size, 1, 1, 1, width))
    _, (root, halfway) = scan(_eliminated, nothing_owed, (columns, pull), size)
    backwards = (root[::-1], (halfway + w)[::-1])
    _, point = scan(_substituted, nothing_owed[1], backwards, size)
    return ar.reshape(point[::-1], 5, (size,)), ar.reshape(root[..., :1], 5, (size,))


def _eliminated(owed: _Carried, own: _Carried) -> tuple[_Carried, _Carried]:
    """`owed` is what the earlier columns take from the next few columns, and from their pull."""
    (by_columns, by_pull), (column, pull) = owed, own
    column = column - _padded(ar.part(by_columns, SEX, 0), AGE)
    column = column / ar.sqrt(column[..., :1])
    halfway, below = (pull - by_pull[..., :1]) / column[..., :1], column[..., 1:]
    by_columns = _padded(_padded(by_columns[..., 1:, 1:], AGE), SEX) + ar.swapped(below, SEX, AGE) * below
    return (by_columns, _padded(by_pull[..., 1:], AGE) + below * halfway), (column, halfway)


def _substituted(later: Array, own: _Carried) -> tuple[Array, Array]:
    column, target = own
    value = (target - ar.total(column[..., 1:] * later, AGE)) / column[..., :1]
    return ar.join([value, later[..., :-1]], AGE), value


def _padded(x: Array, axis: int) -> Array:
    return ar.join([x, ar.ZERO], axis)
