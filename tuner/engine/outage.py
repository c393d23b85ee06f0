"""Telling a fault of the surroundings from configurations that fail, by making earlier runs again."""

import math
import time
from typing import NamedTuple

from tuner.engine.logbook import Logbook
from tuner.engine.watchers import failure_details
from tuner.errors import InputError
from tuner.runners import Runner, run_now
from tuner.scenario import timing
from tuner.scenario.seeds import search_seed
from tuner.storage.records import LoggedRun
from tuner.targets.jobs import Job
from tuner.targets.result import Result, Status

# Control runs are the quickest of this many latest successes, so that they cost little and meet no time-out.
_CANDIDATES = 50
_RUNS_LOOKED_AT = 5000
# A solver that fails at random can fail its control runs too. There are enough of them to make that this unlikely.
_FALSE_ALARMS = 1e-3
_MOST_CONTROLS = 12


class Outage(NamedTuple):
    """A fault of the surroundings. `error` is None where it has passed."""

    error: InputError | None


def find_outage(logbook: Logbook, runner: Runner) -> Outage | None:
    """None where the failures in doubt are their configurations' own."""
    if not logbook.has_worked:
        return None
    with logbook.lock:
        first_doubted = logbook.in_doubt[0]
        worked_before = _successes_before(logbook, first_doubted)
    if not worked_before:  # the study began with these failures, and only later has something worked
        again = run_now(runner, logbook.job_for(first_doubted))
        still_fails = timing.censored(again, first_doubted.cutoff).failed
        return None if still_fails else Outage(error=None)

    failures: list[Result] = []
    for number in range(_controls_needed(logbook)):
        result = _control_run(runner, logbook.job_for(worked_before[number % len(worked_before)]), number)
        if not result.failed:
            return Outage(error=None) if failures else None
        failures.append(result)
    return Outage(_error(logbook, worked_before[0], failures[0]))


def _control_run(runner: Runner, job: Job, number: int) -> Result:
    result = run_now(runner, job)
    if not result.failed:
        return result
    # A solver that names its files by the seed may refuse only to make the same run twice.
    with_new_seed = run_now(runner, job._replace(seed=search_seed("control", job.seed, number, time.time_ns())))
    return result if with_new_seed.failed else with_new_seed


def _successes_before(logbook: Logbook, doubted: LoggedRun) -> list[LoggedRun]:
    """The latest that do not rest on the doubted run, the quickest first.

    They are on the instances that now fail, where there are any: an easy one may never reach the fault.
    """
    successes = [
        run
        for run in logbook.finished[-_RUNS_LOOKED_AT:]
        if _is_success(run) and run.proposed_at < (doubted.finished_at or 0)
    ]
    # A run that was cut off may never have got as far as the fault.
    successes = [run for run in successes if run.result and run.result.status is Status.FINISHED] or successes
    failing = {run.instance for run in logbook.in_doubt if not _is_success(run)}
    telling = [run for run in successes if run.instance in failing] or successes
    return sorted(telling[-_CANDIDATES:], key=lambda run: run.result.seconds if run.result else 0.0)


def _is_success(run: LoggedRun) -> bool:
    return run.result is not None and not run.result.failed


def _controls_needed(logbook: Logbook) -> int:
    """From the solver's record before the failures in doubt."""
    with logbook.lock:
        failures = logbook.failures - sum(not _is_success(run) for run in logbook.in_doubt)
        runs = len(logbook.finished) - len(logbook.in_doubt)
    if not failures:
        return 1
    failure_rate = failures / (runs + 1)
    return min(math.ceil(math.log(_FALSE_ALARMS) / math.log(failure_rate)), _MOST_CONTROLS)


def _error(logbook: Logbook, control: LoggedRun, result: Result) -> InputError:
    details = failure_details(logbook.definition, logbook.workload, logbook.job_for(control), result)
    advice = "The latest failures are not stored. Once that is mended, the same command goes on and repeats those runs."
    if logbook.store.folder is None:
        advice = "This study has no folder. Once that is mended, the same call goes on, but only in this process."
    return InputError(
        f"runs that worked before now fail too, so the fault is not in the parameters. One of them {details}\n{advice}"
    )
