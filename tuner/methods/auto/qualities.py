"""Scores in the model's units, where they are not times: each instance on its own scale, and the worst compressed."""

import numpy as np

from tuner.methods.auto.evidence import Sample, Standardised, shares_of

# Standardised losses above this are compressed, so that one dreadful region does not flatten all the rest.
KNEE = 1.0
# Roughly the variance of a scale's logarithm, times the runs that it was estimated from.
_SCALE_ERROR = 3.0
_LARGEST_EXPONENT = 25.0


class Qualities:
    """It keeps what the last sample showed of the instances."""

    def __init__(self) -> None:
        self._unit = 1.0  # of standardised losses, in the aggregate's units
        self._weights: dict[int, float] = {}

    def standardised(self, sample: Sample) -> Standardised:
        standard, scales = _standardised(sample.losses, sample.instances)
        # Standardising gave every instance the same say. In the user's aggregate, each counts by its scale.
        weights = shares_of(scales, sample)
        count = np.count_nonzero(sample.is_trained_on) or len(weights)
        sways = np.where(sample.is_trained_on, weights * count, 1.0)
        self._unit = float(scales[weights > 0].sum() / count)
        self._weights = dict(zip(sample.present.tolist(), sways.tolist(), strict=True))
        excess = np.maximum(standard - KNEE, 0)
        hidden = excess - np.log1p(excess)
        doubts, hardness = np.zeros(len(standard)), np.zeros(len(weights))
        return Standardised(standard - hidden, doubts, hidden * sways[sample.instances], weights, hardness)

    def turns(self) -> dict[int, float]:
        """How often each instance should run, 1 on average: as it sways the aggregate, which is Neyman's allocation."""
        return self._weights

    def gains(self, losses: np.ndarray) -> np.ndarray:
        """What each of the model's losses gains over the first, in the aggregate's units."""
        excess = np.clip(losses - KNEE, 0, _LARGEST_EXPONENT)
        uncompressed = losses - excess + np.expm1(excess)
        return self._unit * (uncompressed[0] - uncompressed)


def _standardised(losses: np.ndarray, instances: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each loss from its instance's median, in units of the spread among the better half there; and those units."""
    counts = np.bincount(instances)
    medians = [np.median(own) for own in np.split(losses[np.argsort(instances)], np.cumsum(counts)[:-1])]
    centred = losses - np.array(medians)[instances]
    below = 2.5 * np.bincount(instances, np.maximum(-centred, 0)) / counts  # a normal's standard deviation
    scales = np.where(below > 0, below, np.bincount(instances, np.abs(centred)) / counts)
    if (varies := scales > 0).any():
        # Scales differ only as far as their sampling error cannot explain.
        logs, errors = np.log(scales[varies]), _SCALE_ERROR / counts[varies]
        real = max(logs.var() - errors.mean(), 0.0)
        scales[varies] = np.exp(logs.mean() + (logs - logs.mean()) * real / (real + errors))
    units = np.where(varies, scales, 1.0)[instances]
    with np.errstate(over="ignore"):
        return np.minimum(centred / units, 1e9), scales
