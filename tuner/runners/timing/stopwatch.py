"""Watching one run from its keeper, until it ends or meets a limit."""

import enum
import math
import os
import threading
import time
from collections.abc import Callable
from typing import Generic, TypeVar

from tuner.runners.timing import family
from tuner.targets.launch import Limits

# Processor time is looked at this often, or after 1% of the cap if that is longer, and more often near the cap.
_USUAL_PAUSE = 0.01
_LONGEST_PAUSE = 0.1
_SHORTEST_PAUSE = 0.001
# A run that waits uses no processor time, and would never reach its cap. It may wait for its cap and this much more.
SPARE_WAITING_SECONDS = 2.0
# While no process of a run is ready to work, and it gets less than this share of one core, it counts as waiting.
_LEAST_WORKING_SHARE = 0.05

Value = TypeVar("Value")


class Limit(enum.Enum):
    CAP = enum.auto()
    TIMEOUT = enum.auto()


class Awaited(Generic[Value]):
    """A call that blocks until the run ends, made on a thread of its own."""

    def __init__(self, call: Callable[[], Value]) -> None:
        self.value: Value | None = None
        self.ended_at = math.inf
        self.has_ended = threading.Event()
        threading.Thread(target=self._make, args=[call], daemon=True).start()

    def _make(self, call: Callable[[], Value]) -> None:
        try:
            self.value = call()
        finally:
            self.ended_at = time.perf_counter()
            self.has_ended.set()


def family_usage(ignored: tuple[int | None, ...]) -> family.Usage:
    """Parents are read before their children, so one that ends meanwhile is missed and never counted twice."""
    seconds, threads, is_runnable = family.seconds_of_ended_children(), 0, False
    for pid in family.descendants():
        usage = None if pid in ignored else family.usage_of(pid)
        if usage:
            seconds += usage.seconds
            threads += usage.threads
            is_runnable |= usage.is_runnable
    return family.Usage(seconds, threads, is_runnable)


class Stopwatch:
    """Make it just before the run starts. `spare` is a descendant that is no part of the run."""

    def __init__(self, limits: Limits, spare: int | None = None) -> None:
        self._limits = limits
        self._spare = spare
        self._processor_seconds_before = family_usage((spare,)).seconds if limits.clock == "cpu" else 0.0
        self.processor_seconds = 0.0
        self._waiting_seconds = 0.0
        self._busy_cores = 1
        self.began = self._last_look = time.perf_counter()

    def watch(self, run: Awaited[Value], leader: int) -> Limit | None:
        """The limit that the run has met, or None once it has ended by itself."""
        while not run.has_ended.wait(self._pause()):
            family.collect_ended(but=leader)
            self.look()
            limit = self._limit_met()
            if limit and not run.has_ended.is_set():
                return limit
        return None

    def look(self) -> None:
        if self._limits.clock != "cpu":
            return
        usage, now = family_usage((self._spare,)), time.perf_counter()
        used = max(usage.seconds - self._processor_seconds_before, self.processor_seconds)
        passed = now - self._last_look
        if not usage.is_runnable and used - self.processor_seconds < _LEAST_WORKING_SHARE * passed:
            self._waiting_seconds += passed
        self.processor_seconds, self._last_look = used, now
        self._busy_cores = max(min(usage.threads, os.cpu_count() or 1), 1)

    def _on_the_clock(self) -> float:
        if self._limits.clock == "cpu":
            return self.processor_seconds
        return time.perf_counter() - self.began

    def _limit_met(self) -> Limit | None:
        cap, timeout = self._limits.cap, self._limits.timeout
        if cap is not None and self._on_the_clock() >= cap:
            return Limit.CAP
        if timeout is not None:  # which also says how long a run may wait
            return Limit.TIMEOUT if time.perf_counter() - self.began >= timeout else None
        if cap is not None and self._waiting_seconds > cap + SPARE_WAITING_SECONDS:
            return Limit.CAP
        return None

    def _pause(self) -> float:
        clock, cap, timeout = self._limits
        pauses = [_LONGEST_PAUSE]
        if timeout is not None:
            pauses.append(self.began + timeout - time.perf_counter())
        if cap is not None:
            pauses.append((cap - self._on_the_clock()) / self._busy_cores)
        if cap is not None and clock == "cpu":
            pauses.append(max(_USUAL_PAUSE, cap / 100))
        return max(min(pauses), _SHORTEST_PAUSE)
