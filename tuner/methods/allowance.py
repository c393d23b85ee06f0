"""A stage's allowance of runs and of solver time, of which the first to end ends the stage."""

import math

from tuner.methods.protocol import Task
from tuner.scenario.timing import time_spent

# Until a run has been heard: cut-offs are usually set at about ten times a usual run.
_RUNS_IN_A_CUTOFF = 10
_RUNS_WHERE_NOTHING_IS_KNOWN = 300
# Runs get cheaper as the incumbent improves, so the mean time follows the later half, and at least so many.
_RUNS_REMEMBERED = 100


class Allowance:
    """A run is first requested, then handed out, and at last heard."""

    def __init__(self, task: Task) -> None:
        self._definition = task.definition
        self._runs = task.runs
        self._time = math.inf if task.solver_time is None else task.solver_time
        self.requested = 0
        self._heard = 0
        self._time_heard = 0.0
        self._pending_caps: dict[int, float | None] = {}  # by proposal
        self._times_seen = 0  # in earlier stages too
        self._longest_time = 0.0
        self.mean_time = self._time / _RUNS_WHERE_NOTHING_IS_KNOWN  # of a run, lately
        if task.definition.cutoff is not None:
            self.mean_time = task.definition.cutoff / _RUNS_IN_A_CUTOFF
        for run, result in task.known:
            self._see(time_spent(task.definition, result, run.cutoff))

    @property
    def is_timed(self) -> bool:
        return self._time < math.inf

    @property
    def is_out_of_time(self) -> bool:
        return self._time_heard >= self._time

    @property
    def runs_left(self) -> int:
        """That may still be requested. With solver time this is a mere limit: plan by `expected_runs_left`."""
        return 0 if self.is_out_of_time else self._runs - self.requested

    @property
    def time_left(self) -> float:
        """After the requested runs, with those not yet heard at the mean time. Infinite without solver time."""
        if not self.is_timed:
            return math.inf
        unheard = self.requested - self._heard
        return max(0.0, self._time - self._time_heard - unheard * self.mean_time)

    @property
    def expected_runs_left(self) -> int:
        """At the mean time. It is 0 only once the allowance has ended, and exact without solver time."""
        if not self.is_timed or not self.runs_left or self.time_left >= self.runs_left * self.mean_time:
            return self.runs_left
        return max(1, int(self.time_left / self.mean_time))

    @property
    def expected_runs(self) -> int:
        """In the whole stage."""
        return self.requested + self.expected_runs_left

    @property
    def sure_runs(self) -> int:
        """That the whole stage has room for, however long they take."""
        if not self.is_timed:
            return self._runs
        longest = self._definition.cutoff or math.inf
        return min(self._runs, max(0, int(self._time / longest)))

    @property
    def share_spent(self) -> float:
        """From 0 to 1, with every requested run counted."""
        if not self.runs_left:
            return 1.0
        share_of_time = 1 - self.time_left / self._time if self.is_timed else 0.0
        return max(self.requested / self._runs, share_of_time)

    @property
    def has_room(self) -> bool:
        """Whether a run may be handed out now.

        A sliding window's pending runs may all be over, unheard, so they count at the most that they can have taken.
        """
        if not self.is_timed or self._definition.asynchronous or not self._pending_caps:
            return not self.is_out_of_time
        cutoff = self._definition.cutoff
        if cutoff is not None:
            at_most = sum(cap or cutoff for cap in self._pending_caps.values())
        elif len(self._pending_caps) <= self._times_seen:
            at_most = len(self._pending_caps) * self._longest_time
        else:
            return False  # a few times say too little about many runs
        return self._time_heard + at_most < self._time

    def hand_out(self, proposal: int, cap: float | None) -> None:
        self._pending_caps[proposal] = cap

    def cap_of(self, proposal: int) -> float | None:
        return self._pending_caps[proposal]

    def hear(self, proposal: int, time: float) -> None:
        del self._pending_caps[proposal]
        self._heard += 1
        self._time_heard += time
        self._see(time)

    def _see(self, time: float) -> None:
        self._times_seen += 1
        self._longest_time = max(self._longest_time, time)
        if self._times_seen == 1:
            self.mean_time = time
        else:
            remembered = max(_RUNS_REMEMBERED, self._times_seen / 2)
            self.mean_time += (time - self.mean_time) / min(self._times_seen, remembered)
