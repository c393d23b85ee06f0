"""Settings that are each valid, but contradict one another."""

from collections.abc import Mapping
from typing import Any

from tuner.errors import InputError, listed
from tuner.scenario.changes import counted_changes
from tuner.scenario.definition import Definition


def check_together(definition: Definition, given: Mapping[str, Any]) -> None:
    """`given` holds the settings as the user gave them."""
    if definition.aggregate == "relative" and definition.defaults is None:
        raise _conflict("aggregate", "aggregate 'relative' divides by the defaults' scores, but no defaults are given")
    if definition.cutoff is None:
        _check_without_cutoff(given)
    else:
        _check_with_cutoff(definition, definition.cutoff)
    if definition.max_changes is not None:
        _check_changes(definition, definition.max_changes)


def _conflict(key: str, problem: str) -> InputError:
    return InputError(problem, key=(key,))


def _check_without_cutoff(given: Mapping[str, Any]) -> None:
    for key in ("penalty", "capping"):
        if given.get(key) is not None:
            problem = f"{key} is {given[key]!r}, but applies only to runs with a cut-off"
            raise _conflict(key, f"{problem}; set cutoff too, or leave {key} out")


def _check_with_cutoff(definition: Definition, cutoff: float) -> None:
    if definition.direction != "minimize":
        problem = f"cutoff makes the score a time to minimise, so direction cannot be {definition.direction!r}"
        raise _conflict("direction", f"{problem}; to limit the runs of another score, use timeout")
    if definition.aggregate != "mean":
        problem = f"cutoff compares penalised mean times, so aggregate cannot be {definition.aggregate!r}"
        raise _conflict("aggregate", problem)
    if definition.failure_score is not None:
        problem = f"failure_score is {definition.failure_score:g}, but with cutoff a failed run counts as a time-out"
        raise _conflict("failure_score", f"{problem}; set penalty instead")
    if definition.is_measured and definition.timeout is not None and definition.timeout < cutoff:
        problem = f"timeout is {definition.timeout:g}, so no run could reach the cutoff of {cutoff:g} seconds"
        raise _conflict("timeout", f"{problem}; leave timeout out, since the tuner ends runs at the cut-off")
    if definition.solver_time is not None and definition.solver_time <= cutoff:
        problem = f"solver_time is {definition.solver_time:g}, which a single run may use up with cutoff {cutoff:g}"
        raise _conflict("solver_time", f"{problem}; it is the sum of all the search's runs, in the cut-off's unit")


def _check_changes(definition: Definition, most: int) -> None:
    if definition.defaults is None:
        raise _conflict("max_changes", "max_changes counts changes from the defaults, but no defaults are given")
    for number, params in enumerate(definition.start, 1):
        changed = counted_changes(definition, params)
        if len(changed) > most:
            problem = f"start {number} changes {len(changed)} parameters ({listed(changed)}), but max_changes is {most}"
            raise _conflict("start", problem)
