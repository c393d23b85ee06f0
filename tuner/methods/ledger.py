"""What a method has seen: scores by configuration and cell, turned into losses that can be compared."""

import array
import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from tuner.scenario.aggregate import scale_of
from tuner.scenario.definition import Definition
from tuner.scenario.timing import is_capped, penalised, time_spent
from tuner.space.parameters import Params
from tuner.space.space import key_of
from tuner.targets.result import Result

# An instance and a seed. Configurations are compared on common cells.
Cell = tuple[int, int]
# A run: a configuration on a cell.
Entry = tuple[int, Cell]

# Run times have heavy tails: a run that has lasted so long is likely to last as long again.
PAST_THE_CAP = 2.0
# As a share of the cut-off. A time of 0 has no logarithm.
_LEAST_TIME = 1e-7


class Observation(NamedTuple):
    """A result as a method counts it."""

    score: float  # with a cut-off, the penalty for a failure or a time-out; without one, NaN for a failure
    is_capped: bool = False  # then the score is the cap: a lower bound
    time: float = 0.0  # that it took of the solver time

    @classmethod
    def of(cls, definition: Definition, result: Result, cap: float | None) -> "Observation":
        score = penalised(definition, result)
        if score is None:
            score = math.nan
        return cls(score, is_capped(definition, result), time_spent(definition, result, cap))


class RunTable(NamedTuple):
    """Runs as columns, in the order heard. The last three are those of `Observation`."""

    configurations: np.ndarray
    instances: np.ndarray
    seeds: np.ndarray
    scores: np.ndarray
    is_capped: np.ndarray
    times: np.ndarray


class Ledger:
    """Configurations are known by their index in `configurations`."""

    def __init__(self, definition: Definition, instance_count: int | None = None) -> None:
        self._definition = definition
        self.is_deterministic = definition.deterministic
        self.cutoff = definition.cutoff
        self.instance_count = instance_count or len(definition.instances)
        self._indices: dict[str, int] = {}
        self.configurations: list[Params] = []
        # For each configuration, the cells that have a score, NaN for a failure, and those that still await one.
        self.scores: list[dict[Cell, float]] = []
        self.awaited: list[set[Cell]] = []
        self.capped: list[set[Cell]] = []  # the cells whose score is only a lower bound
        self.has_whole_scores = True  # as those of a solver that counts its work are
        self.defaults = None if definition.defaults is None else self.index(definition.defaults)
        self._runs = array.array("d")  # the rows of `RunTable`, one after another
        self._capped_rows: dict[Entry, int] = {}
        self._outdated_rows: list[int] = []  # of capped runs that have been made again
        # For each instance, of the runs that have a true score:
        self._least_loss = [math.inf] * self.instance_count
        self._greatest_loss = [-math.inf] * self.instance_count
        self._summed_sizes = [0.0] * self.instance_count
        self._counts = [0] * self.instance_count
        self._default_scores: list[list[float]] = [[] for _ in range(self.instance_count)]

    def __len__(self) -> int:
        """The runs that have been heard."""
        return len(self._runs) // len(RunTable._fields)

    def index(self, params: Params) -> int:
        index = self._indices.setdefault(key_of(params), len(self.configurations))
        if index == len(self.configurations):
            self.configurations.append(params)
            self.scores.append({})
            self.awaited.append(set())
            self.capped.append(set())
        return index

    def is_claimed(self, configuration: int, cell: Cell) -> bool:
        return cell in self.scores[configuration] or cell in self.awaited[configuration]

    def claim(self, configuration: int, cell: Cell) -> bool:
        """Mark a run as awaited. False where it has been made or is awaited already."""
        if self.is_claimed(configuration, cell):
            return False
        self.awaited[configuration].add(cell)
        return True

    def claim_again(self, configuration: int, cell: Cell) -> bool:
        """Mark a capped run as awaited. Its bound stays meanwhile. False where it is not capped, or is awaited."""
        if cell not in self.capped[configuration] or cell in self.awaited[configuration]:
            return False
        self.awaited[configuration].add(cell)
        return True

    def add(self, configuration: int, cell: Cell, score: float, is_capped: bool = False, time: float = 0.0) -> None:
        instance = cell[0]
        if math.isnan(score) and self._definition.failure_score is not None:
            score = self._definition.failure_score
        self.scores[configuration][cell] = score
        self.awaited[configuration].discard(cell)
        if cell in self.capped[configuration]:
            self.capped[configuration].remove(cell)
            self._outdated_rows.append(self._capped_rows.pop((configuration, cell)))
        if is_capped:
            self.capped[configuration].add(cell)
            self._capped_rows[configuration, cell] = len(self)
        self._runs.extend((configuration, *cell, score, is_capped, time))
        if is_capped or math.isnan(score):
            return
        if score % 1:
            self.has_whole_scores = False
        loss = self._definition.sign * score
        if loss < self._least_loss[instance]:
            self._least_loss[instance] = loss
        if loss > self._greatest_loss[instance]:
            self._greatest_loss[instance] = loss
        self._summed_sizes[instance] += abs(score)
        self._counts[instance] += 1
        if configuration == self.defaults:
            self._default_scores[instance].append(score)

    def runs(self) -> RunTable:
        """Every run, but for capped ones that have been made again."""
        rows = np.array(self._runs).reshape(-1, len(RunTable._fields))
        configurations, instances, seeds, scores, capped, times = np.delete(rows, self._outdated_rows, axis=0).T
        return RunTable(
            configurations.astype(int), instances.astype(int), seeds.astype(int), scores, capped.astype(bool), times
        )

    def capped_runs(self, configurations: Iterable[int]) -> list[Entry]:
        return [(c, cell) for c in dict.fromkeys(configurations) for cell in sorted(self.capped[c])]

    def failure_rate(self, configuration: int) -> float:
        scores = self.scores[configuration].values()
        return sum(map(math.isnan, scores)) / len(scores)

    def common_cells(self, configurations: Sequence[int], cells: Iterable[Cell]) -> list[Cell]:
        """Those of the cells on which each of the configurations has a score."""
        return [cell for cell in cells if all(cell in self.scores[each] for each in configurations)]

    def missing(self, configurations: Iterable[int], cells: Sequence[Cell]) -> list[Entry]:
        """The runs that have no score yet."""
        distinct = dict.fromkeys(cells)
        return [(c, cell) for c in dict.fromkeys(configurations) for cell in distinct if cell not in self.scores[c]]

    def losses(self, configurations: Sequence[int], cells: Sequence[Cell]) -> np.ndarray:
        """A row for each configuration and a column for each cell, all of which must have been run.

        A capped run has a guess, which may steer a search. Only `loss_bounds` can show that it won.
        """
        scores, capped, instances = self._grid(configurations, cells)
        return self.as_losses(self._guessed(scores, capped, instances), instances)

    def loss_bounds(self, configurations: Sequence[int], cells: Sequence[Cell]) -> tuple[np.ndarray, np.ndarray]:
        """The least and the most that `losses` can truly be. They differ for capped runs alone."""
        scores, capped, instances = self._grid(configurations, cells)
        return self.as_losses(scores, instances), self.as_losses(self.at_worst(scores, capped), instances)

    def at_worst(self, scores: np.ndarray, capped: np.ndarray) -> np.ndarray:
        """The scores, had every capped run gone on to a time-out."""
        if self._definition.cutoff is None:
            return scores
        return np.where(capped, self._definition.penalty * self._definition.cutoff, scores)

    def _grid(self, configurations: Sequence[int], cells: Sequence[Cell]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Scores and which of them are capped, in rows and columns, and each column's instance."""
        scores = np.array([[self.scores[c][cell] for cell in cells] for c in configurations], dtype=float)
        scores = scores.reshape(len(configurations), len(cells))
        capped = np.zeros(scores.shape, bool)
        for row, configuration in enumerate(configurations):
            if self.capped[configuration]:
                capped[row] = [cell in self.capped[configuration] for cell in cells]
        return scores, capped, np.array([instance for instance, _ in cells], int)

    def _guessed(self, scores: np.ndarray, capped: np.ndarray, instances: np.ndarray) -> np.ndarray:
        """A capped run is put well past its cap, and past the best time on its instance, however low the cap was."""
        if self._definition.cutoff is None or not capped.any():
            return scores
        guesses = PAST_THE_CAP * np.maximum(scores, np.array(self._least_loss)[instances])
        is_in_time = capped & (guesses < self._definition.cutoff)
        return np.where(is_in_time, guesses, self.at_worst(scores, capped))

    def cutoff_losses(self, cells: Sequence[Cell]) -> np.ndarray:
        """The cut-off as a loss on each cell, without the penalty."""
        instances = np.array([instance for instance, _ in cells], int)
        return self.as_losses(np.full(len(cells), self._definition.cutoff), instances)

    def logarithms(self, losses: np.ndarray) -> np.ndarray:
        """Of losses that are times."""
        is_relative = self._definition.aggregate != "mean"
        unit = 1.0 if is_relative else self._definition.cutoff or 1.0
        return np.log(np.maximum(losses, _LEAST_TIME * unit))

    def as_losses(self, scores: np.ndarray, instances: np.ndarray) -> np.ndarray:
        """Lower is better, in the aggregate's units. The last axis of `scores` goes with `instances`."""
        present, places = np.unique(instances, return_inverse=True)
        scales = np.array([self._scale(instance) for instance in present])[places]
        losses = self._definition.sign * scores / scales
        failed = np.isnan(losses)
        if failed.any():
            losses = np.where(failed, self._failure_losses()[instances], losses)
        return losses

    def _scale(self, instance: int) -> float:
        if self._definition.aggregate == "mean":
            return 1.0
        if self._default_scores[instance]:
            return scale_of(self._definition, instance, self._default_scores[instance])
        # Until the defaults have a score here, the others' stand in for it.
        if self._summed_sizes[instance]:
            return self._summed_sizes[instance] / self._counts[instance]
        return 1.0

    def _failure_losses(self) -> np.ndarray:
        """A failure is worse than any score on its instance, by the widest spread on any: failing never pays."""
        scales = np.array([self._scale(instance) for instance in range(len(self._counts))])
        best = np.array(self._least_loss) / scales
        worst = np.array(self._greatest_loss) / scales
        seen = np.array(self._counts) > 0
        if not seen.any():
            return np.zeros(len(seen))
        margin = (worst - best)[seen].max() or np.abs(worst[seen]).max() or 1.0
        return np.where(seen, worst, worst[seen].max()) + margin

    def excess_losses(self) -> tuple[np.ndarray, np.ndarray]:
        """For each configuration, how far its losses lie above their instances' levels, and its number of runs.

        With a cut-off, that is the logarithm of its total time over the levels' total.
        """
        runs = self.runs()
        configurations, instances = runs.configurations, runs.instances
        losses = self.as_losses(self._guessed(runs.scores, runs.is_capped, instances), instances)
        if self._definition.cutoff is not None:
            losses = self.logarithms(losses)
        counts = np.bincount(configurations, minlength=len(self.configurations))
        excess = np.zeros(len(counts))
        # An instance that only good configurations have met is not an easy one: levels and excess are fitted in turn.
        for _ in range(10):
            levels = np.bincount(instances, losses - excess[configurations]) / np.maximum(np.bincount(instances), 1)
            excess = np.bincount(configurations, losses - levels[instances], len(counts)) / np.maximum(counts, 1)
        if self._definition.cutoff is not None:
            own = np.bincount(configurations, np.exp(losses), len(counts))
            usual = np.bincount(configurations, np.exp(levels[instances]), len(counts))
            excess[counts > 0] = np.log(own[counts > 0] / usual[counts > 0])
        return excess, counts

    def best_first(self) -> list[int]:
        """The configurations that have run, ranked with some distrust of those with few runs.

        The first has no capped run, if there is such a one.
        """
        excess, counts = self.excess_losses()
        order = [int(c) for c in np.argsort(distrusted(excess, counts), kind="stable") if counts[c]]
        first = [each for each in order if not self.capped[each]][:1]
        return list(dict.fromkeys(first + order))


def distrusted(excess: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Excess losses drawn towards the level, the further the fewer runs stand behind them."""
    return excess * counts / (counts + 2)
