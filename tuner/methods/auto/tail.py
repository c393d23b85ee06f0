"""What the model's compressed losses hide: rare, very bad runs, which can drive a mean all the same."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, special

from tuner.methods.auto.algebra import cholesky
from tuner.methods.auto.evidence import Evidence
from tuner.methods.auto.model import GaussianProcess, Prediction

_LANDMARKS = 100
_LEAST_EVENTS = 5
# So many of the additive features take part, with this variance among them, shared as their effects' sizes are.
_FEATURES, _VARIANCE_OF_FEATURES = 20, 12.0
# In standardised losses. Where no good configuration hides this much, there is no tail to speak of.
_LEAST_SIZE = 2.0
# The log Bayes factor, about 20 to 1, from which bad runs count as tied to the parameters and not as bad luck.
_EVIDENT = 3.0
_INTERCEPT_SPREAD, _SLOPE_SPREAD = 10.0, 2.0


@dataclass(frozen=True)
class Tail:
    """The expected hidden loss at a point: `size` times a logistic function of the model's view of that point."""

    size: float
    intercept: float
    slope: float
    landmarks: np.ndarray
    weights: np.ndarray
    feature_weights: np.ndarray
    least_rate: float  # the runs cannot tell lower ones apart, which times `size` would still outweigh real gains
    is_evident: bool

    def at(self, known: Prediction) -> np.ndarray:
        logits = self.intercept + self.slope * known.mean + known.correlations[:, self.landmarks] @ self.weights
        logits += known.features @ self.feature_weights
        return self.size * np.maximum(special.expit(logits) - self.least_rate, 0)


def fit_tail(evidence: Evidence, known: Prediction, model: GaussianProcess, rng: np.random.Generator) -> Tail | None:
    """A logistic model on the largest effects' features, and on Nyström features of the Matérn kernel."""
    good = known.mean <= np.median(known.mean)
    if (size := float(evidence.hidden[good].max())) < _LEAST_SIZE:
        return None
    shares = np.minimum(evidence.hidden / size, 1)
    events = np.minimum(evidence.counts * shares, 1)[good]
    trials = evidence.counts * events.sum() / (events**2).sum()  # so that a typical event counts as one
    # The rival account: bad runs are as likely everywhere, or likelier where the model expects worse anyway.
    plain = np.column_stack([np.full(len(shares), _INTERCEPT_SPREAD), _SLOPE_SPREAD * known.mean])
    weights, plain_evidence = _logistic(plain, shares, trials)
    if weights[1] < 0:
        plain[:, 1] = 0
        _, plain_evidence = _logistic(plain, shares, trials)
    landmarks = np.sort(rng.permutation(len(shares))[:_LANDMARKS])
    root = cholesky(known.correlations[np.ix_(landmarks, landmarks)] + 1e-6 * np.eye(len(landmarks)))
    basis = linalg.solve_triangular(root, np.eye(len(root)), lower=True).T * np.sqrt(2 * model.signal)
    variances = model.effects.variances[:-1]  # the last, of the distance from the defaults, is on another scale
    largest = np.argsort(-variances, kind="stable")[:_FEATURES]
    spreads = np.sqrt(_VARIANCE_OF_FEATURES * variances[largest] / variances[largest].sum())
    own = [known.features[:, largest] * spreads, known.correlations[:, landmarks] @ basis]
    weights, full_evidence = _logistic(np.hstack([plain, *own]), shares, trials)
    (intercept, slope), of_features, of_landmarks = np.split(weights, [2, 2 + len(largest)])
    feature_weights = np.zeros(known.features.shape[1])
    feature_weights[largest] = of_features * spreads
    return Tail(
        size=size,
        intercept=_INTERCEPT_SPREAD * intercept,
        slope=_SLOPE_SPREAD * slope,
        landmarks=landmarks,
        weights=basis @ of_landmarks,
        feature_weights=feature_weights,
        least_rate=_LEAST_EVENTS / trials.sum(),
        is_evident=bool(full_evidence - plain_evidence > _EVIDENT),
    )


def _logistic(features: np.ndarray, shares: np.ndarray, trials: np.ndarray) -> tuple[np.ndarray, float]:
    """The likeliest weights under a standard normal prior, by Newton's method, and Laplace's log evidence."""

    def log_posterior(weights: np.ndarray) -> float:
        logits = features @ weights
        return trials @ (shares * logits - np.logaddexp(0, logits)) - weights @ weights / 2

    weights = np.zeros(features.shape[1])
    weights[0] = special.logit(np.clip(np.average(shares, weights=trials), 1e-6, 0.99)) / _INTERCEPT_SPREAD
    value = log_posterior(weights)
    for _ in range(12):
        rates = special.expit(features @ weights)
        scaled = features * np.sqrt(trials * rates * (1 - rates))[:, None]
        root = cholesky(scaled.T @ scaled + np.eye(len(weights)))
        step = linalg.cho_solve((root, True), features.T @ (trials * (shares - rates)) - weights, check_finite=False)
        while (gain := log_posterior(weights + step) - value) < -1e-6:
            step /= 2
        weights, value = weights + step, value + gain
        if gain < 0.02:
            break
    return weights, value - np.log(np.diag(root)).sum()
