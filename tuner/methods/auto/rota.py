"""Which instance and seed the next run gets."""

import heapq
from collections.abc import Callable, Mapping, Sequence

from tuner.methods.ledger import Cell, Ledger

# The rest of the runs is shared equally, so that a weight that came out too low can still be corrected.
WEIGHTED_SHARE = 0.8
# So many configurations share a seed on an instance, which lets the model cancel what the seed itself does.
_VISITS_PER_SEED = 4


class Rota:
    """Takes the instances in turn, each about as often as its weight says, so that all see the same kind of points."""

    def __init__(self, ledger: Ledger, cell: Callable[[int, int], Cell]) -> None:
        """`cell` gives an instance's cell of that number."""
        self._ledger, self._cell = ledger, cell
        self.instances: list[int] = []
        self.weights: Mapping[int, float] = {}  # 1 on average
        self._queue: list[tuple[float, int, int, int]] = []  # when due, place, instance and visits
        self._turns = 0

    def extend(self, instances: Sequence[int]) -> None:
        """Take in those that are new. They are due at once."""
        due = self._queue[0][0] if self._queue else 0.0
        for instance in instances[len(self.instances) :]:
            heapq.heappush(self._queue, (due, len(self.instances), instance, 0))
            self.instances.append(instance)

    def next_cell(self, configuration: int) -> Cell:
        due, place, instance, visits = self._queue[0]
        wait = 1 / (1 - WEIGHTED_SHARE + WEIGHTED_SHARE * self.weights.get(instance, 1.0))
        heapq.heapreplace(self._queue, (due + wait, place, instance, visits + 1))
        self._turns += 1
        cell = self._cell(instance, visits // _VISITS_PER_SEED)
        if self._ledger.is_claimed(configuration, cell):
            return self._cell(instance, -self._turns)
        return cell

    def confirming_cells(self, count: int) -> list[Cell]:
        """The defaults and the front runners are confirmed on the same cells, so that a seed's luck cancels."""
        turns = (divmod(number, len(self.instances)) for number in range(count))
        return [self._cell(self.instances[place], repeat) for repeat, place in turns]
