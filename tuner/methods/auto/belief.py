"""What `auto` believes after a fit, and the points that it would try next."""

import numpy as np

from tuner.methods.auto import variation
from tuner.methods.auto.algebra import cholesky
from tuner.methods.auto.cube import Cube
from tuner.methods.auto.evidence import Evidence
from tuner.methods.auto.model import GaussianProcess, Pending, Prediction
from tuner.methods.auto.tail import fit_tail
from tuner.methods.auto.thrift import Thrift
from tuner.methods.auto.variation import Moves

_OFFSPRING = 250
_SPREAD = 30
COMBINATIONS = 40
CLIMBING_GENERATIONS = 2
_CLIMBERS = 120
# Thompson sampling spares the runs themselves, but only the pick counts here, so its draws are widened.
_BOLDNESS = 1.3
# While a tail is only suspected, one draw in this many heeds it, and so gathers the evidence that settles it.
_SUSPICIOUS_EVERY = 3
_HEAVY_TAIL = 0.5  # what the good configurations hide on average, in standardised losses
SURE = 1.5  # standard errors


class Belief:
    """`order` has the evidence's rows, best first, with the cost of their changes counted."""

    def __init__(
        self, cube: Cube, model: GaussianProcess, evidence: Evidence, limit: int | None, rng: np.random.Generator
    ) -> None:
        self._cube, self._model, self._rng = cube, model, rng
        known = model.learn(evidence, rng)
        self._tail = fit_tail(evidence, known, model, rng)
        is_good = known.mean <= np.median(known.mean)
        self.has_heavy_tail = np.average(evidence.hidden[is_good], weights=evidence.counts[is_good]) > _HEAVY_TAIL
        self._reach = np.minimum(model.length_scales / 2, variation.LONGEST_REACH)
        expected = self._expected(known)
        self.home = cube.settle(cube.filled(cube.home[None]))[0][0]
        self._thrift = Thrift(cube, self.expected_at(self.home[None])[0] - expected.min(), limit)
        self.order = np.argsort(expected + self._thrift.costs(evidence.points), kind="stable")

        parents = np.argsort(expected, kind="stable")[: max(5, len(expected) // 10)]
        parents = np.insert(parents, 1, self.order[:2])
        if self._tail:
            safest = np.argsort(known.mean + self._tail.at(known), kind="stable")[:5]
            parents = np.insert(parents, min(2, len(parents)), safest)
        # An earlier study's points may lie outside this space.
        inside, allowed = cube.settle(cube.filled(evidence.points[parents]))
        self._parents = inside[allowed] if allowed.any() else inside
        self._summit = self._climbed()
        self.favourite = self._thrifty([self._summit[0], self._parents[min(1, len(self._parents) - 1)]])

    def _expected(self, known: Prediction) -> np.ndarray:
        if self._tail and self._tail.is_evident:
            return known.mean + self._tail.at(known)
        return known.mean

    def expected_at(self, points: np.ndarray) -> np.ndarray:
        return self._expected(self._model.predict(points))

    def _appraise(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """How far each point's expected loss lies above the first one's, and the covariance of those rises."""
        known = self._model.predict(points)
        expected = self._expected(known)
        joint = self._model.covariance_at(points, known)
        covariance = joint[1:, 1:] - joint[1:, :1] - joint[:1, 1:] + joint[0, 0]
        return expected[1:] - expected[0], covariance

    def is_surely_better(self, point: np.ndarray) -> bool:
        """Than the defaults."""
        rises, covariance = self._appraise(np.vstack([self.home, point]))
        return bool(rises[0] < -SURE * np.sqrt(abs(covariance[0, 0])))

    def _rises_and_errors(self, moves: Moves) -> tuple[np.ndarray, np.ndarray]:
        rises, covariance = self._appraise(moves.points)
        return rises, np.sqrt(np.abs(np.diag(covariance)))

    def _offspring(self, parents: np.ndarray, count: int) -> np.ndarray:
        return variation.offspring(self._cube, parents, count, self._reach, self._rng)

    def _climbed(self) -> np.ndarray:
        """A few points near the lowest expected loss, best first."""
        best = self._parents[:10]
        for _ in range(CLIMBING_GENERATIONS):
            moves = variation.moves_from(self._cube, best[0], self._reach, self._rng)
            expected = self.expected_at(moves.points)
            # The moves that gain most, and then ever more of those that gain at all.
            rises = expected[1:] - expected[0]
            greedy = moves.combined(rises - rises.min(initial=0.0) * np.array([[0.99], [0.5], [0.2], [0.05], [0]]))
            pool = np.vstack([best, self._cube.settled(np.vstack([greedy, self._offspring(best, _CLIMBERS)]))])
            best = pool[np.argsort(self.expected_at(pool), kind="stable")[:10]]
        return best[:3]

    def trimmed(self, point: np.ndarray) -> np.ndarray:
        return self._thrift.trimmed(point, self._rises_and_errors)

    def _thrifty(self, points: list[np.ndarray]) -> np.ndarray:
        """The best of the points once trimmed, with the values that are left adjusted to those that went."""
        pool = np.array([self.trimmed(point) for point in points])
        if not np.array_equal(pool[0], points[0], equal_nan=True):
            best = pool[np.argmin(self.expected_at(pool) + self._thrift.costs(pool))]
            adjusted = np.where(best == self._cube.home, best, self._offspring(best[None], _CLIMBERS // 2))
            adjusted = np.where(np.isnan(best), self._cube.filled(best), adjusted)
            pool = np.vstack([pool, self._cube.settled(adjusted)])
        return pool[np.argmin(self.expected_at(pool) + self._thrift.costs(pool))]

    def _combinations(self, base: np.ndarray, thrift: float) -> np.ndarray:
        """Thompson sampling for each parameter alone. Each point makes the best moves of a draw, or a part of them."""
        moves = variation.moves_from(self._cube, base, self._reach, self._rng)
        if not len(moves.columns):
            return moves.base[None]
        rises, covariance = self._appraise(moves.points)
        costs = thrift * self._thrift.costs(moves.points)
        noise = self._rng.normal(size=(COMBINATIONS, len(rises))) @ cholesky(covariance).T
        draws = rises + _BOLDNESS * noise + costs[1:] - costs[0]
        shares = self._rng.uniform(0.1, 1, (COMBINATIONS, 1))
        is_free = self._rng.random((COMBINATIONS, self._cube.size)) < shares
        points = moves.combined(draws * is_free[:, moves.columns])
        return np.where(np.isnan(base), variation.dormant_values(self._cube, COMBINATIONS, self._rng), points)

    def _candidates(self, thrift: float) -> np.ndarray:
        cube, rng = self._cube, self._rng
        parents = np.vstack([self.favourite, self._summit, self._parents])
        far = cube.settled(variation.spread(cube.size, _SPREAD, rng))
        # A gain that needs several changes at once is out of reach of the favourite's own moves.
        others = far if len(far) and rng.random() > max(thrift, 0.5) else parents[1:]
        other = others[rng.integers(min(len(others), 20))]
        near = [self._combinations(self.favourite, thrift), self._combinations(other, thrift)]
        return np.vstack([parents[:8], far, cube.settled(np.vstack([*near, self._offspring(parents, _OFFSPRING)]))])

    def draws(self, count: int, pending: Pending, thrift: float) -> tuple[np.ndarray, np.ndarray]:
        """Thompson sampling: candidate points, and for each of `count` draws their order from best to worst.

        The first draw has the favourite first. `thrift`, from 0 to 1, is how far the others count the cost of changes.
        """
        candidates = self._candidates(thrift)
        known = self._model.predict(candidates)
        root = cholesky(self._model.covariance_at(candidates, known, pending))
        draws = _BOLDNESS * self._rng.normal(size=(count, len(candidates))) @ root.T
        draws[0] = 0
        draws[0, 0] = -np.inf
        if self._tail and not self._tail.is_evident:
            draws[1::_SUSPICIOUS_EVERY] += self._tail.at(known)
        return candidates, np.argsort(draws + self._expected(known) + thrift * self._thrift.costs(candidates), axis=1)
