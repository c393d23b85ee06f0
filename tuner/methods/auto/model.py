"""A Gaussian process over configurations, in which instances and seeds have effects of their own.

The covariance of two runs is

    additive(x, x') * (1 + slope * h h' + drift * both prior)
    + matern(x, x') * (signal + interaction * same instance + hardness * h h' + drift * both prior)
    + instance * same instance + cell * same cell + level * (1 + both prior)

plus noise on the diagonal. h is an instance's hardness, and prior runs are those of earlier studies.
Equations are those of Rasmussen and Williams (2006), chapters 2 and 5.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import linalg

from tuner.methods.auto.adam import Adam
from tuner.methods.auto.algebra import as_targets, cholesky, correlations_of, matern, squared_distances, whitened
from tuner.methods.auto.cube import Cube
from tuner.methods.auto.effects import SingleEffects
from tuner.methods.auto.evidence import Evidence

# The normal priors, as mean and standard deviation, on the logarithms of the variances.
VARIANCE_PRIORS = {
    "signal": (0.5, 1.5),
    "interaction": (-3.0, 2.0),
    "instance": (-2.5, 2.0),
    "cell": (-3.5, 2.0),
    "noise": (-1.0, 2.5),
    "hardness": (-3.5, 1.5),
    "drift": (-2.5, 2.0),
    "slope": (-1.5, 1.5),
}
DRIFT_OF_HINTS = (1.5, 2.0)
_VARIANCES = len(VARIANCE_PRIORS)
_LEVEL = 4.0
_SMALL_SPACE = 10
_LEAST_NOISE = 1e-4
# As a share of the signal. Imputed runs never contradict the model, so it would come to trust easy instances too far.
_LEAST_HARDNESS = 0.05
# A length scale for each of a hundred parameters would fit the noise. So in a large space they stay closer to their
# prior, which expects interactions of those parameters that have large effects of their own.
_SPREAD_OF_SCALES = (1.3, 0.7)
HEREDITY = (0.4, 0.8)
# The share of the Matérn part that counts as noise where the additive effects are sized without it.
_UNEXPLAINED = 0.3
# An axis is a learnt blend of three: straight, and stretched at either end to within this of it.
EDGE = 0.01
# Each step of the optimiser sees a sample of the rows, which bounds its cost.
_ROWS_PER_STEP = 350
_LEAST_STEPS, _MOST_STEPS = 3, 10
_STEPS_TIMES_ROWS_SQUARED = 4e5
_RATE, _RATE_ON_A_SAMPLE = 0.15, 0.08
_LARGEST_LOG = 8.0


class _Variances(NamedTuple):
    """In the order of their priors."""

    signal: float
    interaction: float
    instance: float
    cell: float
    noise: float
    hardness: float
    drift: float
    slope: float


class Prediction(NamedTuple):
    mean: np.ndarray
    correlations: np.ndarray  # with each row of the evidence
    features: np.ndarray


class Pending(NamedTuple):
    """The configurations whose scores are awaited."""

    points: np.ndarray
    counts: np.ndarray  # of runs


class GaussianProcess:
    def __init__(self, cube: Cube, has_hints: bool = False) -> None:
        """`has_hints` says that the prior runs are mostly of another solver, or on other instances."""
        self._cube = cube
        self.effects = SingleEffects(cube)
        size = cube.size
        # With more parameters each is expected to matter less, so that distances stay about the same.
        straight = np.log(4 / np.sqrt(max(size, 1))) - 0.5 * (cube.choices > 0)
        priors = dict(VARIANCE_PRIORS)
        if has_hints:
            priors["drift"] = DRIFT_OF_HINTS
        means, spreads = zip(*priors.values(), strict=True)
        self._prior = np.concatenate([means, straight, straight - 3, straight - 3])
        # In a large space, few runs can tell interactions apart, so the additive part gets the first say.
        self._prior[0] -= np.log(max(size / _SMALL_SPACE, 1))
        self._prior_spread = np.concatenate([spreads, np.full(3 * size, cube.by_size(_SPREAD_OF_SCALES))])
        self._logs = self._prior.copy()
        self._optimiser = Adam(len(self._logs))
        # The posterior, which `learn` sets. The first five have a row for each row of the evidence.
        self._places = np.empty(0)
        self._features = np.empty(0)
        self._root = np.empty(0)  # L of algorithm 2.1
        self._weights = np.empty(0)  # its alpha
        self._shared = np.empty(0)  # the covariance with the aggregate at the same point
        self._variance = 0.0  # of the aggregate
        self._feature_variances = np.empty(0)
        self._feature_weights = np.empty(0)

    @property
    def _variances(self) -> _Variances:
        return _Variances(*np.exp(self._logs[:_VARIANCES]).tolist())

    @property
    def signal(self) -> float:
        return self._variances.signal

    @property
    def length_scales(self) -> np.ndarray:
        return np.exp(-self._logs[_VARIANCES : _VARIANCES + self._cube.size])

    def _axes(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each point's place as the kernel sees it, and the three parts whose sum that is on the ordered axes."""
        scales = np.exp(self._logs[_VARIANCES:]).reshape(3, 1, -1)
        positions, is_chosen = self._cube.unpacked(points)
        inside = np.clip(positions, 0, 1)  # an earlier study's range may have been wider
        parts = np.array([positions, np.log(inside + EDGE) / 2, np.log(1 + EDGE - inside) / -2])
        parts *= scales[:, :, self._cube.ordered]
        return np.hstack([parts.sum(axis=0), is_chosen * scales[0, 0, self._cube.chosen]]), parts

    def _places_of(self, points: np.ndarray) -> np.ndarray:
        return self._axes(points)[0]

    def _amplitudes(self, evidence: Evidence) -> np.ndarray:
        """What multiplies the Matérn correlation of two rows."""
        variances = self._variances
        amplitudes = variances.interaction * evidence.same_instance
        amplitudes += variances.signal
        if evidence.hardness.any() or evidence.is_prior.any():
            contexts = np.column_stack([evidence.hardness, evidence.is_prior])
            hardness = variances.hardness + _LEAST_HARDNESS * variances.signal
            amplitudes += (contexts * [hardness, variances.drift]) @ contexts.T
        return amplitudes

    def _covariance(self, evidence: Evidence, correlations: np.ndarray, features: np.ndarray) -> np.ndarray:
        variances = self._variances
        covariance = self._amplitudes(evidence)
        covariance *= correlations
        covariance += variances.instance * evidence.same_instance
        covariance += variances.cell * evidence.same_cell
        levels = np.sqrt(_LEVEL) * np.column_stack([np.ones(len(features)), evidence.is_prior])
        scaled = features * np.sqrt(self.effects.variances)
        contexts = [np.sqrt(variances.slope) * evidence.hardness, np.sqrt(variances.drift) * evidence.is_prior]
        linear = np.hstack([levels, scaled, *(scaled * context[:, None] for context in contexts if context.any())])
        covariance += linear @ linear.T
        covariance[np.diag_indices_from(covariance)] += (variances.noise + _LEAST_NOISE) / evidence.counts
        return covariance

    def learn(self, evidence: Evidence, rng: np.random.Generator) -> Prediction:
        """Move the hyperparameters a few steps, take in the evidence, and give the prediction at its points."""
        self._adapt(evidence, rng)
        places = self._places_of(evidence.points)
        self._places = as_targets(places)
        self._features = self.effects.features(evidence.points)
        correlations = correlations_of(places, self._places)
        if self._cube.largeness:
            # Else the Matérn part would take the large effects first, and blur the small ones.
            blurred = (1 - self._cube.largeness) * correlations
            blurred[np.diag_indices_from(blurred)] += self._cube.largeness * _UNEXPLAINED
            self._size_effects(cholesky(self._covariance(evidence, blurred, self._features)), evidence)
        self._root = cholesky(self._covariance(evidence, correlations, self._features))
        self._weights = linalg.cho_solve((self._root, True), evidence.losses, check_finite=False)
        self._feature_variances = self.effects.variances
        self._feature_weights = self._feature_variances * (self._features.T @ self._weights)
        if not self._cube.largeness:
            self._size_effects(self._root, evidence)
        # Predictions are of the aggregate: every instance, each with its weight.
        interaction = self._variances.interaction
        self._shared = self.signal + interaction * evidence.same_as_aggregate
        self._variance = self.signal + interaction * evidence.aggregate_with_itself
        return self._prediction(correlations, self._features)

    def _size_effects(self, root: np.ndarray, evidence: Evidence) -> None:
        features, losses = whitened(root, self._features), whitened(root, evidence.losses)
        self.effects.adapt(features, features.T @ losses)

    def _adapt(self, evidence: Evidence, rng: np.random.Generator) -> None:
        """A few steps towards the likeliest hyperparameters, going on from the last fit."""
        rows = len(evidence.counts)
        steps = int(np.clip(_STEPS_TIMES_ROWS_SQUARED / rows**2, _LEAST_STEPS, _MOST_STEPS))
        prior = self._prior.copy()
        if self._cube.size:
            sizes = self.effects.log_sizes
            usual = np.log(np.exp(2 * sizes).mean()) / 2
            prior[_VARIANCES:] += np.tile(self._cube.by_size(HEREDITY) * (sizes - usual), 3)
        for _ in range(steps):
            sample, rate = evidence, _RATE
            if rows > _ROWS_PER_STEP:
                sample, rate = evidence.some(rng.permutation(rows)[:_ROWS_PER_STEP]), _RATE_ON_A_SAMPLE
            if sample.doubts.any():  # imputed losses lack their noise
                sample = replace(sample, losses=rng.normal(sample.losses, np.sqrt(sample.doubts)))
            gradient = self._gradient(sample) + (self._logs - prior) / self._prior_spread**2
            self._logs = np.minimum(self._logs - rate * self._optimiser.direction(gradient), _LARGEST_LOG)

    def _gradient(self, evidence: Evidence) -> np.ndarray:
        """Of the negative log marginal likelihood, by the logarithms of the hyperparameters."""
        places, parts = self._axes(evidence.points)
        variances = np.exp(self._logs[:_VARIANCES])
        distances = np.sqrt(np.abs(squared_distances(places, as_targets(places))))
        correlations, decays = matern(distances)
        slopes = (1 + distances) / -6  # of the correlation, by the squared distance
        slopes *= decays
        features = self.effects.features(evidence.points)
        covariance = self._covariance(evidence, correlations, features)
        lower = linalg.lapack.dpotri(cholesky(covariance), lower=1, overwrite_c=1)[0]
        inverse = lower + lower.T
        inverse[np.diag_indices_from(inverse)] /= 2
        weights = inverse @ evidence.losses
        by_entry = np.subtract(inverse, np.outer(weights, weights), out=inverse)
        by_size = by_entry * correlations
        scaled = features * np.sqrt(self.effects.variances)

        def by_effects_in(context: np.ndarray) -> float:
            if not context.any():
                return 0.0
            columns = scaled * context[:, None]
            return float(np.vdot(columns, by_entry @ columns))

        by_hardness = evidence.hardness @ by_size @ evidence.hardness
        by_variance = [
            by_size.sum() + _LEAST_HARDNESS * by_hardness,
            np.vdot(by_size, evidence.same_instance),
            np.vdot(by_entry, evidence.same_instance),
            np.vdot(by_entry, evidence.same_cell),
            (np.diag(by_entry) / evidence.counts).sum(),
            by_hardness,
            evidence.is_prior @ by_size @ evidence.is_prior + by_effects_in(evidence.is_prior),
            by_effects_in(evidence.hardness),
        ]
        by_square = self._amplitudes(evidence)
        by_square *= by_entry
        by_square *= slopes
        by_place = 4 * (by_square.sum(axis=1)[:, None] * places - by_square @ places)
        ordered, chosen = self._cube.ordered, self._cube.chosen
        by_scale = np.zeros((3, self._cube.size))
        by_scale[:, ordered] = (parts * by_place[:, : len(ordered)]).sum(axis=1)
        by_scale[0] += np.bincount(chosen, (places * by_place)[:, len(ordered) :].sum(axis=0), self._cube.size)
        return np.concatenate([variances * by_variance, *by_scale]) / 2

    def _prediction(self, correlations: np.ndarray, features: np.ndarray) -> Prediction:
        mean = correlations @ (self._shared * self._weights) + features @ self._feature_weights
        return Prediction(mean + _LEVEL * self._weights.sum(), correlations, features)

    def predict(self, points: np.ndarray) -> Prediction:
        correlations = correlations_of(self._places_of(points), self._places)
        return self._prediction(correlations, self.effects.features(points))

    def covariance_at(self, points: np.ndarray, known: Prediction, pending: Pending | None = None) -> np.ndarray:
        """The posterior's covariance at the points, as it will be once the pending runs are in.

        That does not depend on their scores, so doubt which they will remove attracts no further runs.
        """
        count = len(points)
        correlations, features = known.correlations, known.features
        if pending is not None:
            ahead = self.predict(pending.points)
            points = np.vstack([points, pending.points])
            correlations = np.vstack([correlations, ahead.correlations])
            features = np.vstack([features, ahead.features])
        places = self._places_of(points)
        weighted = features * self._feature_variances
        cross = weighted @ self._features.T
        cross += correlations * self._shared
        cross += _LEVEL
        explained = whitened(self._root, cross.T)
        joint = correlations_of(places, as_targets(places)) * self._variance + weighted @ features.T + _LEVEL
        joint -= explained.T @ explained
        covariance = joint[:count, :count]
        if pending is not None and len(pending.counts):
            variances = self._variances
            noises = (variances.interaction + variances.cell + variances.noise + _LEAST_NOISE) / pending.counts
            root = cholesky(joint[count:, count:] + np.diag(noises))
            foreseen = whitened(root, joint[count:, :count])
            covariance = covariance - foreseen.T @ foreseen
        covariance[np.diag_indices_from(covariance)] += 1e-8 * (self._variance + _LEVEL)
        return covariance
