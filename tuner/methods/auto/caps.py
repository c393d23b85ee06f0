"""How long a run may take before it is ended."""

from statistics import fmean

import numpy as np

from tuner.methods.auto.belief import Belief
from tuner.methods.auto.times import RunTimes
from tuner.methods.ledger import Cell, Ledger

# At the search's start and at its end: standard deviations above the incumbent's time, and the least slack.
DEVIATIONS = (0.6, 1.6)
LEAST_SLACK = (1.3, 2.0)
# Where rare long runs drive the mean, a cap must be so wide that only they reach it.
_DEVIATIONS_WITH_A_TAIL, _LEAST_SLACK_WITH_A_TAIL = 3.0, 3.5
_SLACK_WITHOUT_A_MODEL = 2.0
_FIRST_CAP = 0.2  # as a share of the cut-off, while no run has been heard
# A cap cannot tell a slow run from a time-out. So one run in so many is a probe, which has the full cut-off,
# while what the probes took past their caps is within a share of the time spent, which rises to this.
PROBE_EVERY = 4
_PROBES_SHARE = 0.1
# Where the cut-off is more than this share of the time spent, one probe could cost too much.
_LONGEST_PROBE = 0.2


class Caps:
    def __init__(self, ledger: Ledger, cutoff: float) -> None:
        self._ledger = ledger
        self._cutoff = cutoff
        self._by_instance: dict[int, float] = {}
        self.incumbent_time = cutoff  # the mean over the instances, once a model has been fitted
        self._probes_share = 0.0
        self._runs = 0
        self._probes: dict[tuple[int, Cell], float] = {}  # those pending, with the caps that they were spared
        self._time_spent = 0.0
        self._time_past_caps = 0.0

    def update(self, times: RunTimes, belief: Belief, share_spent: float) -> None:
        deviations = float(np.interp(share_spent, (0, 1), DEVIATIONS))
        slack = float(np.interp(share_spent, (0, 1), LEAST_SLACK))
        self._probes_share = _PROBES_SHARE * share_spent
        if belief.has_heavy_tail:
            deviations, slack = _DEVIATIONS_WITH_A_TAIL, _LEAST_SLACK_WITH_A_TAIL
            self._probes_share = _PROBES_SHARE
        incumbent_loss = belief.expected_at(belief.favourite[None])[0]
        self._by_instance = times.caps(incumbent_loss, deviations, slack)
        self.incumbent_time = times.mean_time(incumbent_loss)

    def for_run(self, configuration: int, cell: Cell, leader: int) -> float:
        cap = self._on(cell[0], leader)
        self._runs += 1
        is_due = self._runs % PROBE_EVERY == 0
        if not is_due or self._time_past_caps >= self._probes_share * self._time_spent:
            return cap
        self._probes[configuration, cell] = cap
        return max(cap, min(self._cutoff, _LONGEST_PROBE * self._time_spent))

    def hear(self, configuration: int, cell: Cell, time: float) -> None:
        self._time_spent += time
        self._time_past_caps += max(time - self._probes.pop((configuration, cell), time), 0)

    def _on(self, instance: int, leader: int) -> float:
        if self._by_instance:
            return self._by_instance.get(instance, _SLACK_WITHOUT_A_MODEL * self.incumbent_time)
        scores = self._ledger.scores[leader]
        if not scores:
            return _FIRST_CAP * self._cutoff
        mean = fmean(min(score, self._cutoff) for score in scores.values())
        there = [score for (own, _), score in scores.items() if own == instance]
        return max(_SLACK_WITHOUT_A_MODEL * fmean(there or [mean]), mean)
