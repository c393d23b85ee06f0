"""The model's matrix arithmetic, written for speed."""

import numpy as np
from scipy import linalg

_ROWS_IN_CACHE = 64


def cholesky(matrix: np.ndarray) -> np.ndarray:
    """The lower factor of a symmetric matrix that rounding may have left just short of positive definite."""
    for power in range(-9, 1):
        root, status = linalg.lapack.dpotrf(matrix.T, lower=1)
        if not status:
            break
        matrix = matrix + 10.0**power * np.abs(matrix).max() * np.eye(len(matrix))
    return root


def whitened(root: np.ndarray, columns: np.ndarray) -> np.ndarray:
    return linalg.solve_triangular(root, columns, lower=True, check_finite=False)


def as_targets(places: np.ndarray) -> np.ndarray:
    """The right factor of `squared_distances`."""
    return np.column_stack([places, np.ones(len(places)), (places**2).sum(axis=1)])


def squared_distances(these: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """|a|² - 2ab + |b|² as one product. Rounding can leave a result just below 0."""
    left = np.column_stack([-2 * these, (these**2).sum(axis=1), np.ones(len(these))])
    return left @ targets.T


def matern(distances: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Matérn 5/2, (1 + r + r²/3) exp(-r), and its factor exp(-r). Built in place, since copies are slow."""
    decays = np.negative(distances)
    np.exp(decays, out=decays)
    correlations = distances / 3
    correlations += 1
    correlations *= distances
    correlations += 1
    correlations *= decays
    return correlations, decays


def correlations_of(these: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """Worked out a few rows at a time, which then stay in the processor's cache."""
    matrix = squared_distances(these, targets)
    for first in range(0, len(these), _ROWS_IN_CACHE):
        rows = matrix[first : first + _ROWS_IN_CACHE]
        rows[:], _ = matern(np.sqrt(np.abs(rows)))
    return matrix
