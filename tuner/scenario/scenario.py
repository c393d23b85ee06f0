"""From a user's arguments to a checked plan: the definition, and the live solver and instances that it describes."""

import contextlib
import dataclasses
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from tuner.errors import InputError, warn
from tuner.scenario.choices import digest_of_choice
from tuner.scenario.conflicts import check_together
from tuner.scenario.definition import Definition, InstanceInfo
from tuner.scenario.settings import STORED_SETTINGS, checked_settings
from tuner.scenario.sources import Sources, described_instances, fingerprint_of, plain_source
from tuner.scenario.tracing.examiner import Fingerprint
from tuner.space.parameters import Params
from tuner.space.space import Space
from tuner.targets.cutoffs import check_cutoff
from tuner.targets.jobs import Workload
from tuner.targets.kinds import target_of
from tuner.targets.program import Program, fitted


@dataclass(frozen=True)
class Scenario:
    definition: Definition
    workload: Workload
    sources: Sources
    max_seconds: float | None
    instances_name: str
    fingerprint: Fingerprint
    prior: Sequence[Any] = ()  # the folders and studies as given
    prior_runs: Sequence[Any] = ()  # their runs as methods take them, once the engine has read them


def make_scenario(
    solver: Any,
    space: Mapping[str, Any],
    instances: Iterable[Any],
    *,
    instances_name: str = "",
    instances_source: dict[str, Any] | None = None,
    **given: Any,
) -> Scenario:
    """`solver` is a function, a `Target`, or None where the caller makes the runs. `given` holds any of `SETTINGS`."""
    settings = checked_settings(given, solver)
    if seconds := settings["max_solver_seconds"]:
        settings |= {"solver_time": seconds, "max_solver_seconds": None}
    if isinstance(solver, Program) and given.get("score"):
        solver = dataclasses.replace(solver, score=given["score"])
    checked_space = Space(space, settings["forbidden"], getattr(solver, "arithmetic", "exact"))
    checked_space.check_usable()
    solver = fitted(solver, checked_space.parameters)
    target = target_of(solver)
    target.check(list(checked_space.parameters))
    train, test = described_instances(instances, settings["test_instances"])
    for doubt in target.doubts(len(train) + len(test), settings["deterministic"]):
        warn(doubt)
    if not target.is_told("instance"):
        test = {}
    baseline = _baseline(solver, checked_space, settings["defaults"])
    if settings["cutoff"] and not settings["score"] and not target.is_told("cutoff"):
        settings["capping"] = False  # a cap that ends no run would only throw its time away
    dormant = _dormant_defaults(solver, checked_space, settings["defaults"], baseline)
    live_instances = [*train.values(), *test.values()]
    fingerprint = fingerprint_of(solver, live_instances)
    stored_space = checked_space.to_json(digest_of_choice)
    definition = Definition(
        solver=fingerprint.name,
        solver_digest=fingerprint.digest,
        defaults_name=_defaults_name(solver, baseline),
        parameters=stored_space["params"],
        forbidden=stored_space["forbidden"],
        arithmetic=checked_space.arithmetic,
        defaults=baseline,
        dormant_defaults=dormant,
        is_score_in_digest=isinstance(solver, Program),
        start=_starts(checked_space, settings["start"], dormant | (baseline or {})),
        instances=_as_scored_by(solver, train),
        test_instances=_as_scored_by(solver, test),
        **{name: settings[name] for name in STORED_SETTINGS},
    )
    check_together(definition, given)
    check_cutoff(solver, checked_space.parameters, definition.cutoff, definition.score)
    sources = Sources(
        solver=target.source(),
        instances=instances_source or plain_source(live_instances, len(train)),
        objects=checked_space.live.to_json() or None,
        digest=fingerprint.digest,
        parts={name: [part.role.value, part.digest] for name, part in fingerprint.parts.items()},
    )
    workload = Workload(
        solver, live_instances, definition.timeout, definition.retries, checked_space.live, definition.score
    )
    return Scenario(
        definition, workload, sources, settings["max_seconds"], instances_name, fingerprint, settings["prior"]
    )


def _as_scored_by(solver: Any, infos: Iterable[InstanceInfo]) -> list[InstanceInfo]:
    """An instance's optimum is a profit, which says nothing of a score such as a hypervolume."""
    if getattr(solver, "aims_at_optimum", True):
        return list(infos)
    return [dataclasses.replace(info, optimum=None) for info in infos]


def _starts(space: Space, given: list[Any], baseline: Params | None) -> list[Params]:
    try:
        return [space.checked(each, f"start {number}", baseline) for number, each in enumerate(given, 1)]
    except InputError as error:
        error.key = ("start",)  # and not the parameter's own table
        raise


def _baseline(solver: Any, space: Space, given: Mapping[str, Any] | None) -> Params | None:
    """The configuration to beat. A solver's own defaults stay the ones to beat where the space leaves them out."""
    solvers_defaults = getattr(solver, "defaults", {})
    own = {name: value for name, value in solvers_defaults.items() if name in space.free}
    if given is None and not own:
        return None
    try:
        return space.checked({} if given is None else given, "defaults", own)
    except InputError:
        are_complete = bool(own) and len(own) == len(space.free)
        if not are_complete or any(solvers_defaults.get(name) != value for name, value in (given or {}).items()):
            raise
    fixed = {name: each.value_at(0.5) for name, each in space.parameters.items() if name not in space.free}
    values = fixed | own
    return {name: values[name] for name in space.parameters}


def _dormant_defaults(solver: Any, space: Space, given: Mapping[str, Any] | None, baseline: Params | None) -> Params:
    if baseline is None:
        return {}
    known = {**getattr(solver, "defaults", {}), **(given or {})}
    dormant = {}
    for name, parameter in space.parameters.items():
        if name in baseline:
            continue
        # A value that the parameter cannot take, such as None, only says that it is inactive.
        with contextlib.suppress(InputError):
            if name in known:
                dormant[name] = parameter.checked(name, space.live.label_for(name, known[name]))
            elif name not in space.free:
                dormant[name] = parameter.value_at(0.5)
    return dormant


def _defaults_name(solver: Any, baseline: Params | None) -> str:
    own = getattr(solver, "defaults", {})
    if not baseline or not own:
        return "default"
    if any(own.get(name, value) != value for name, value in baseline.items()):
        return "default"
    return getattr(solver, "defaults_name", "default")
