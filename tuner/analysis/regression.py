"""Bayesian linear regression in which each group of columns has its own prior variance, learnt from the data.

The updates are MacKay's for automatic relevance determination: a group that explains nothing shrinks away.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

_UPDATES = 25
_LUCK = 14  # times the root of the number of groups: a gain in deviance that fits to pure noise rarely reach
_LEAST_FREEDOM = 4  # fewer rows are fitted exactly by almost anything
_LEAST_NOISE = 1e-6  # keeps a noiseless function's equations solvable; targets have a variance near 1


@dataclass(frozen=True)
class Regression:
    weights: np.ndarray
    covariance: np.ndarray
    residuals: np.ndarray
    left_out_residuals: np.ndarray  # each row's, had the weights been fitted without it


def beats_luck(explained: float, groups: int, freedom: float) -> bool:
    """Whether a fit that explains this share of left-out rows' variance is better than one to pure noise."""
    return bool(freedom >= _LEAST_FREEDOM and explained > 1 - np.exp(-_LUCK * np.sqrt(groups) / freedom))


def differ_beyond_doubt(between: float, scatter: float, means: int) -> bool:
    """Whether the sum of squares between so many means is far more than the scatter around them would give."""
    freedom = means - 1
    return bool(between > scatter * (freedom + 5 * np.sqrt(2 * freedom) + 5))


def regress(
    columns: np.ndarray,
    targets: np.ndarray,
    precisions: np.ndarray,
    spent: np.ndarray,
    sizes: Sequence[int],
    floors: Sequence[float],
) -> Regression:
    """`sizes` are the groups' numbers of columns, `floors` their least prior variances, `precisions` the rows'.

    `spent` is each row's leverage on the means that have been taken out of the columns and targets already.
    """
    group = np.repeat(np.arange(len(sizes)), sizes)
    weighted = columns * precisions[:, None]
    gram, moments, total = columns.T @ weighted, weighted.T @ targets, precisions @ targets**2
    priors, noise = np.full(len(sizes), 1 / len(sizes)), 0.5
    for _ in range(_UPDATES):
        per_noise = np.linalg.inv(gram + np.diag(noise / priors[group]))
        covariance, weights = noise * per_noise, per_noise @ moments
        determined = np.bincount(group, 1 - np.diag(covariance) / priors[group])
        # The added half asks a group for more evidence than chance alone gives.
        priors = np.maximum(np.bincount(group, weights**2) / (determined + 0.5), floors)
        unexplained = total - 2 * weights @ moments + weights @ gram @ weights
        noise = max(unexplained / max(len(targets) - spent.sum() - determined.sum(), 1), _LEAST_NOISE)
    residuals = targets - columns @ weights
    leverages = np.einsum("ij,ij->i", weighted @ per_noise, columns)
    # The two leverages add up exactly only where rows weigh the same; else their sum may pass 1.
    left = np.maximum(1 - spent - leverages, (1 - spent) * (1 - leverages) / 2)
    return Regression(weights, covariance, residuals, residuals / np.maximum(left, 1e-6))
