"""From the ledger to a belief: which runs are modelled, and in what units."""

import numpy as np

from tuner.methods.auto import sizes
from tuner.methods.auto.belief import Belief
from tuner.methods.auto.cube import Cube
from tuner.methods.auto.earlier import earlier_runs
from tuner.methods.auto.evidence import Sample, Standardised, gather
from tuner.methods.auto.model import GaussianProcess
from tuner.methods.auto.qualities import Qualities
from tuner.methods.auto.times import RunTimes
from tuner.methods.ledger import Ledger
from tuner.methods.placing import is_within_limit
from tuner.methods.protocol import Task


class Learner:
    def __init__(self, task: Task, ledger: Ledger, cube: Cube, rng: np.random.Generator) -> None:
        definition = self._definition = task.definition
        self._ledger, self._cube, self._rng = ledger, cube, rng
        self._earlier = earlier_runs(task, cube, rng)
        # Earlier runs of this solver on these instances. Any others are only hints.
        self.trusted_runs = int(np.count_nonzero(self._earlier.instances < ledger.instance_count))
        self._model = GaussianProcess(cube, has_hints=2 * self.trusted_runs < len(self._earlier.rows))
        self._points: dict[int, np.ndarray] = {}  # of configurations
        self._runs_at_last_fit = 0
        self.scale = Qualities() if definition.cutoff is None else RunTimes(definition.cutoff, definition.penalty)
        # What the last fit gave:
        self.belief: Belief | None = None
        self.ranking: list[int] = []  # the modelled configurations that may be picked, best first

    def points_of(self, configurations: list[int]) -> np.ndarray:
        for configuration in configurations:
            if configuration not in self._points:
                self._points[configuration] = self._cube.encode(self._ledger.configurations[configuration])
        points = [self._points[configuration] for configuration in configurations]
        return np.array(points).reshape(len(configurations), self._cube.size)

    def current_belief(self, leader: int) -> Belief:
        """Fitted anew if anything has been heard since the last fit."""
        if self.belief is not None and len(self._ledger) == self._runs_at_last_fit:
            return self.belief
        configurations = self._modelled(leader)
        points = np.vstack([self.points_of(configurations), self._earlier.points])
        sample = self._sample(configurations)
        evidence = gather(sample, self._standardised(sample, points), points)
        self.belief = Belief(self._cube, self._model, evidence, self._definition.max_changes, self._rng)
        ranked = [configurations[row] for row in self.belief.order.tolist() if row < len(configurations)]
        self.ranking = [each for each in ranked if is_within_limit(self._definition, self._ledger.configurations[each])]
        self._runs_at_last_fit = len(self._ledger)
        return self.belief

    def _modelled(self, leader: int) -> list[int]:
        """All that have run or, past the cap, the best, the newest, and a sample of the rest."""
        ledger = self._ledger
        most = sizes.MOST_MODELLED - len(self._earlier.points)
        chosen = [configuration for configuration, scores in enumerate(ledger.scores) if scores]
        if len(chosen) <= most:
            return chosen
        ranking = self.ranking or ledger.best_first()
        sample = self._rng.choice(chosen, most, replace=False).tolist()
        wanted = [leader, ledger.defaults, *ranking[: most // 3], *chosen[-most // 3 :], *sample]
        kept = [each for each in dict.fromkeys(wanted) if each is not None and ledger.scores[each]]
        return sorted(kept[:most])

    def _sample(self, configurations: list[int]) -> Sample:
        own, earlier = self._ledger.runs(), self._earlier
        is_modelled = np.isin(own.configurations, configurations)
        rows = np.searchsorted(configurations, own.configurations[is_modelled])
        is_default = own.configurations[is_modelled] == self._ledger.defaults
        numbers = np.append(own.instances[is_modelled], earlier.instances)
        present, instances = np.unique(numbers, return_inverse=True)
        return Sample(
            rows=np.append(rows, len(configurations) + earlier.rows),
            instances=instances,
            seeds=np.append(own.seeds[is_modelled], earlier.seeds),
            losses=self._losses(np.append(own.scores[is_modelled], earlier.scores), numbers),
            is_capped=np.append(own.is_capped[is_modelled], earlier.is_capped),
            is_default=np.append(is_default, np.zeros(len(earlier.rows), dtype=bool)),
            present=present,
            is_trained_on=present < self._ledger.instance_count,
            is_prior=np.arange(len(configurations) + len(earlier.points)) >= len(configurations),
        )

    def _losses(self, scores: np.ndarray, instances: np.ndarray) -> np.ndarray:
        """The ledger knows this study's instances. On the others, a failure is as far past the worst as the best is."""
        if self._definition.cutoff is not None:
            return scores
        losses = self._definition.sign * scores
        is_own = instances < self._ledger.instance_count
        losses[is_own] = self._ledger.as_losses(scores[is_own], instances[is_own])
        for instance in np.unique(instances[np.isnan(losses)]):
            there = losses[(instances == instance) & ~np.isnan(losses)]
            losses[(instances == instance) & np.isnan(losses)] = 2 * there.max() - there.min() if len(there) else 0.0
        return losses

    def _standardised(self, sample: Sample, points: np.ndarray) -> Standardised:
        if isinstance(self.scale, Qualities):
            return self.scale.standardised(sample)
        expected = np.zeros(2 + len(points))
        if self.belief is not None:
            expected = self._model.predict(np.vstack([self.belief.favourite, self.belief.home, points])).mean
        excess = expected - expected[0]
        return self.scale.standardised(sample, excess[2:], excess[1])
