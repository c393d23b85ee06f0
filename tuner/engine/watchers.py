"""Checks on a search under way: a solver that never works, and scores that would mislead it."""

import math
import statistics
import textwrap
from collections.abc import Collection, Iterable
from typing import NoReturn

from tuner.analysis import wording
from tuner.engine.logbook import SEARCH, Logbook
from tuner.errors import InputError, warn
from tuner.scenario import timing
from tuner.scenario.definition import Definition
from tuner.storage.records import LoggedRun, Stage, StoredRun
from tuner.targets.jobs import Job, Workload
from tuner.targets.kinds import target_of
from tuner.targets.result import Result, Status

FIRST_CONFIGURATIONS = 10
_LEAST_RUNS_CHECKED = 50
_UNEQUAL_SCALES = 10  # the ratio from which instances' scores bring a warning
_FIRST_TIME_OUTS = 20  # without one run that has finished
_FEW_RUNS = 10


class FirstFailures:
    """Follows a new study's runs, in the order proposed, until any run succeeds or ten configurations have failed."""

    def __init__(self, logbook: Logbook, first: int) -> None:
        self._logbook, self._runs = logbook, logbook.runs(SEARCH)
        self._is_settled = False
        self._first = self._next_number = first
        self._configurations: set[int] = set()

    def check(self, at_end: bool = False) -> None:
        if self._is_settled or self._logbook.has_worked:
            return
        while len(self._configurations) < FIRST_CONFIGURATIONS:
            run = self._runs.get(self._next_number)
            if run is None or run.result is None:
                break
            self._configurations.add(run.configuration)
            self._next_number += 1
        has_seen_enough = len(self._configurations) == FIRST_CONFIGURATIONS or (at_end and self._configurations)
        if not has_seen_enough or self._logbook.has_worked:  # one of those runs may have ended just now
            return
        self._is_settled = True
        if self._logbook.workload.solver is None:  # the user's own loop sees its failures, and decides for itself
            warn(f"every run of the first {len(self._configurations)} configurations was told as failed")
        else:
            self._give_up()

    def _give_up(self) -> NoReturn:
        logbook, first = self._logbook, self._runs[self._first]
        with logbook.lock:
            logbook.clear_doubts(before=logbook.next_moment())  # they are all that the study has to show
            logbook.store.put_facts(aborted=True)
        assert first.result is not None
        details = failure_details(logbook.definition, logbook.workload, logbook.job_for(first), first.result)
        configurations = wording.count(len(self._configurations), "configuration")
        raise InputError(
            f"every run of the first {configurations} failed. The first {details}\n"
            "Once the solver is mended, run the same command again."
        )


class ScoreChecks:
    """Warns once of scores that would mislead the search, as soon as enough runs are in to tell."""

    def __init__(self, logbook: Logbook) -> None:
        self._logbook = logbook
        self._enough = max(_LEAST_RUNS_CHECKED, 3 * len(logbook.definition.instances))
        self._has_checked = False

    def when_due(self) -> None:
        if self._logbook.search_runs >= self._enough:
            self.at_end()

    def at_end(self) -> None:
        if self._has_checked:
            return
        self._has_checked = True
        runs = [run.as_stored() for run in self._logbook.runs(SEARCH).values() if run.result]
        warn_of_unequal_scales(self._logbook.definition, runs)
        warn_of_rewarded_failures(self._logbook.definition, runs)


class TimeChecks:
    """Warns once of each sign that the cut-off or the solver time does not suit the solver."""

    def __init__(self, logbook: Logbook) -> None:
        self._logbook = logbook
        self._runs_read = 0  # a place in `logbook.finished`
        self._default_runs = self._default_time_outs = 0  # a capped run is neither
        self._finished = self._time_outs = 0
        self._negative: Result | None = None
        self._has_warned_of_cutoff = self._has_warned_of_sign = False

    def look(self, at_end: bool = False) -> None:
        cutoff = self._logbook.definition.cutoff
        if cutoff is None:
            return
        new_runs = self._logbook.finished[self._runs_read :]
        self._runs_read += len(new_runs)
        for run in new_runs:
            self._count(run)
        if not self._has_warned_of_cutoff and (missed := self._what_misses(at_end)):
            self._has_warned_of_cutoff = True
            warn(
                f"{missed} reached the cut-off of {cutoff:g}. Such runs all score the same, so they tell the search "
                "little, and the speed-up will rest on the penalty; raise cutoff, or tune on easier instances"
            )
        # Where no run works, the study ends with an error that says the same.
        if self._negative and self._logbook.has_worked and not self._has_warned_of_sign:
            self._has_warned_of_sign = True
            warn(f"{self._negative.error}; such runs count as failed")

    def _count(self, run: LoggedRun) -> None:
        definition, result = self._logbook.definition, run.result
        if result is None or run.purpose != SEARCH or timing.is_capped(definition, result):
            return
        if result.cause == timing.NEGATIVE_TIME:
            self._negative = result
        is_time_out = result.status is Status.CUT_OFF
        self._time_outs += is_time_out
        self._finished += result.status is Status.FINISHED
        if self._logbook.configurations[run.configuration] == definition.defaults:
            self._default_runs += 1
            self._default_time_outs += is_time_out

    def _what_misses(self, at_end: bool) -> str | None:
        runs, time_outs = self._default_runs, self._default_time_outs
        # While more runs may come, two standard errors are allowed for chance.
        margin = 0.5 if at_end else math.sqrt(runs)
        if time_outs and time_outs - runs / 2 >= margin:
            return f"{time_outs} of the defaults' {wording.count(runs, 'run')}"
        if not self._finished and self._time_outs >= (1 if at_end else _FIRST_TIME_OUTS):
            return f"no run has finished, and {self._time_outs}"
        return None

    def at_end(self, stage: Stage) -> None:
        self.look(at_end=True)
        runs, allowed = self._logbook.search_runs, stage.solver_time
        if allowed is not None and self._logbook.search_time >= allowed and runs < _FEW_RUNS:
            warn(
                f"solver_time {allowed:g} was spent after {wording.count(runs, 'run')}, too few to compare "
                "configurations; it is the sum of all the search's runs, and resume can raise it"
            )


def failure_details(definition: Definition, workload: Workload, job: Job, result: Result) -> str:
    """The end of a sentence about a failed run, its error output, and a command that repeats it."""
    instance_name = definition.all_instances[job.instance].name
    command = target_of(workload.solver).repeat_command(job, workload.instances[job.instance])
    error_output = textwrap.indent(result.error or "", "    ")
    return f"failed on {instance_name} ({result.cause}):\n{error_output}\nRepeat it with:\n    {command}"


def warn_of_rewarded_failures(definition: Definition, runs: Collection[StoredRun]) -> None:
    losses = [definition.sign * run.score for run in runs if run.score is not None]
    given = definition.failure_score
    has_both_kinds = 0 < len(losses) < len(runs)
    if given is not None and has_both_kinds and definition.sign * given < statistics.median(losses):
        warn(f"failure_score {given:g} is better than most real scores, so the search is drawn to settings that fail")


def warn_of_unequal_scales(definition: Definition, runs: Iterable[StoredRun]) -> None:
    sizes: dict[int, dict[int, float]] = {}  # by instance and configuration
    for run in runs:
        if run.score:
            sizes.setdefault(run.instance, {})[run.configuration] = abs(run.score)
    # With a cut-off, the mean is meant to follow the slowest instances.
    if definition.aggregate != "mean" or definition.cutoff is not None or len(sizes) < 2:
        return
    typical = sorted((statistics.median(found.values()), instance) for instance, found in sizes.items())
    small, smallest = typical[0]
    large, largest = typical[-1]
    if large >= _UNEQUAL_SCALES * small and _differ_in_themselves(sizes[largest], sizes[smallest]):
        first, second = definition.instances[largest].name, definition.instances[smallest].name
        warn(
            f"the instances' scores differ {large / small:.3g}-fold in scale ({large:.3g} on {first}, {small:.3g} on "
            f"{second}), so the mean follows the largest; aggregate 'relative' weighs instances equally"
        )


def _differ_in_themselves(large: dict[int, float], small: dict[int, float]) -> bool:
    """Two instances may only have met different configurations. Those that met both, or no overlap, settle it."""
    ratios = [large[configuration] / small[configuration] for configuration in large.keys() & small.keys()]
    if ratios:
        return statistics.median(ratios) >= _UNEQUAL_SCALES / 2
    return min(large.values()) > max(small.values())
