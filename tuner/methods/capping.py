"""Caps from the incumbent's own times, for methods that have no model of them."""

from collections import defaultdict
from statistics import fmean

from tuner.methods.ledger import Cell, Ledger
from tuner.scenario.definition import Definition

# A run gets this many times what the incumbent takes on its instance.
_SLACK = 2.0
# On top comes this share of the incumbent's mean time. On an easy instance that is ample, and hardly moves the mean.
_SHARE_OF_THE_MEAN = 0.5


class Pace:
    """A cap decides nothing: a configuration that could still win has its capped runs made again."""

    def __init__(self, definition: Definition, ledger: Ledger) -> None:
        self._definition = definition
        self._ledger = ledger
        self._measured: tuple[int, int] | None = None  # the incumbent, and its number of runs then
        self._times: dict[int, float] = {}  # its mean on each instance that it has met

    def cap(self, incumbent: int, cell: Cell) -> float | None:
        """None until the incumbent has run."""
        scores = self._ledger.scores[incumbent]
        if not scores:
            return None
        if self._measured != (incumbent, len(scores)):
            self._measure(incumbent)
        time = self._times.get(cell[0])
        if time is None:
            time = max(self._times.values())
        # Under the relative aggregate, an easy instance counts as much as any other.
        usual = fmean(self._times.values()) if self._definition.aggregate == "mean" else time
        return _SLACK * max(time, scores.get(cell, 0.0)) + _SHARE_OF_THE_MEAN * usual

    def _measure(self, incumbent: int) -> None:
        scores = self._ledger.scores[incumbent]
        by_instance = defaultdict(list)
        for (instance, _), score in scores.items():
            # Without the penalty, or one time-out would lift every other instance's cap too.
            by_instance[instance].append(min(score, self._definition.cutoff or score))
        self._times = {instance: fmean(times) for instance, times in by_instance.items()}
        self._measured = incumbent, len(scores)
