"""Earlier studies' runs, brought into a new study's terms."""

import contextlib
import dataclasses
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from tuner.errors import InputError, listed, log, warn
from tuner.methods.protocol import PriorRun
from tuner.scenario import fingerprints, timing
from tuner.scenario.definition import Definition, PriorInfo
from tuner.scenario.sameness import SolverComparison
from tuner.scenario.scenario import Scenario
from tuner.scenario.stored import differences_from, is_ask_tell
from tuner.space.parameters import Params
from tuner.space.space import key_of
from tuner.storage import folders, reading
from tuner.storage.records import Record
from tuner.study import Study
from tuner.targets.result import Result

UNSAVED = "a study without a folder"


class _EarlierRun(NamedTuple):
    params: Params
    instance: str  # its digest
    seed: int
    result: Result

    @property
    def identity(self) -> tuple[object, ...]:
        return key_of(self.params), self.instance, self.seed, self.result.score


class _Source(NamedTuple):
    """The usable runs of one earlier study."""

    name: str
    runs: list[_EarlierRun]
    is_same_solver: bool
    is_inherited: bool


def with_priors(scenario: Scenario, out: Path | None, homes: Callable[[], Iterable[Path]] = list) -> Scenario:
    """The scenario with the runs of the studies that it names as `prior`.

    Once a study has begun it has its own copy of them. So where one of those folders is gone, the study is looked
    for in `out` or else in `homes()`.
    """
    if not scenario.prior:
        return scenario
    try:
        records = [_record_of(given, out) for given in scenario.prior]
    except InputError as error:
        begun = _as_begun(scenario, [out] if out else homes())
        if begun is None:
            raise InputError(f"prior: {error}", key=("prior",)) from None
        return begun
    named = list(zip(map(_name_of, scenario.prior), records, strict=True))
    for name, record in named:
        _check_usable(name, record, scenario.definition)
    joined = _joined(scenario, named)
    _tell_of(joined.definition, scenario.definition)
    return joined


def is_among(record: Record, scenario: Scenario) -> bool:
    """Whether the stored study is one of the scenario's priors."""
    names = [Path(study.name).expanduser() for study in scenario.definition.prior]
    places = {place.resolve() for name in names for place in (name, folders.STUDIES / name)}
    return record.folder is not None and record.folder.resolve() in places


def _name_of(given: Any) -> str:
    if isinstance(given, Study):
        return UNSAVED if given.path is None else str(given.path)
    return str(Path(given))


def _record_of(given: Any, out: Path | None) -> Record:
    record = given._record if isinstance(given, Study) else folders.read(given)
    if out and record.folder and record.folder.resolve() == out.resolve():
        raise InputError(f"{record.folder} is this study's own folder; choose another --out, or use resume")
    return record


def _as_begun(scenario: Scenario, places: Iterable[Path]) -> Scenario | None:
    names = set(map(_name_of, scenario.prior))
    for folder in places:
        with contextlib.suppress(InputError):  # a damaged neighbour is not this study's concern
            found = reading.read(folder)
            if found is None or names != {study.name for study in found.definition.prior if not study.is_inherited}:
                continue
            begun = _informed(scenario, found.definition.prior, found.definition.prior_instances, found.prior_runs)
            if not differences_from(found, begun):
                return begun
    return None


def _check_usable(name: str, record: Record, definition: Definition) -> None:
    problem = mismatch(record, definition)
    if problem:
        raise InputError(f"prior: {name} {problem}", key=("prior",))


def mismatch(record: Record, definition: Definition) -> str | None:
    """Why the stored study cannot be a prior of this one."""
    earlier = record.definition
    scores = [run.score for run in record.search_runs if run.score is not None]
    if not scores and not record.prior_runs:
        return "has no run with a score, so there is nothing to start from"
    if not earlier.parameters.keys() & definition.parameters.keys():
        return f"has none of this study's parameters, but {listed(earlier.parameters)}"
    if earlier.direction != definition.direction:
        return f"has the direction {earlier.direction!r}, and this study {definition.direction!r}"
    if earlier.is_measured != definition.is_measured:
        return f"has {_unit(earlier)} as its scores, and this study {_unit(definition)}"
    if definition.cutoff is not None and min(scores, default=0) < 0:
        return f"has scores such as {min(scores):g}, so they are not the times that cutoff needs"
    return None


def _unit(definition: Definition) -> str:
    return "measured seconds" if definition.is_measured else "the solver's own numbers"


def _joined(scenario: Scenario, named: list[tuple[str, Record]]) -> Scenario:
    definition = scenario.definition
    training = [info.digest for info in definition.instances]
    searched_on = [digest for _, record in named for digest in _searched_on(record.definition)]
    places = {digest: place for place, digest in enumerate(dict.fromkeys(training + searched_on))}
    sources = [source for name, record in named for source in _sources(name, record, scenario)]
    sources.sort(key=lambda source: source.is_inherited)  # a study that is named itself speaks for its runs
    studies: list[PriorInfo] = []
    runs: list[PriorRun] = []
    taken: set[tuple[object, ...]] = set()
    for source in sources:
        new = {run.identity: run for run in source.runs if run.identity not in taken}
        if source.is_inherited and not new:
            continue
        taken.update(new)
        for params, instance, seed, result in new.values():
            runs.append(PriorRun(params, places[instance], seed, result, len(studies), source.is_same_solver))
        digest = fingerprints.of_text(*new)
        studies.append(PriorInfo(source.name, digest, len(new), source.is_same_solver, source.is_inherited))
    return _informed(scenario, studies, list(places)[len(training) :], runs)


def _searched_on(definition: Definition) -> list[str]:
    """The digests that the instances of a `PriorRun` are places in."""
    return [info.digest for info in definition.instances] + definition.prior_instances


def _sources(name: str, record: Record, scenario: Scenario) -> Iterator[_Source]:
    """The study's own runs, and then those of each of its priors."""
    earlier, definition = record.definition, scenario.definition
    is_same = _is_same_solver(record, scenario)
    digests = [info.digest for info in earlier.all_instances]
    # Its held-out instances stay unseen, unless this study trains on them anyway.
    open_to_search = {info.digest for info in earlier.instances + definition.instances}
    own = [
        _EarlierRun(record.configurations[run.configuration], digests[run.instance], run.seed, run.result)
        for run in record.runs
        if digests[run.instance] in open_to_search
    ]
    yield _Source(name, _at_this_cutoff(own, earlier, definition), is_same, is_inherited=False)
    searched_on = _searched_on(earlier)
    for place, study in enumerate(earlier.prior):
        inherited = [
            _EarlierRun(run.params, searched_on[run.instance], run.seed, run.result)
            for run in record.prior_runs
            if run.study == place
        ]
        runs = _at_this_cutoff(inherited, earlier, definition)
        yield _Source(study.name, runs, is_same and study.is_same_solver, is_inherited=True)


def _is_same_solver(record: Record, scenario: Scenario) -> bool:
    """Only with good reason. The solver of a user's own loop is never seen."""
    if is_ask_tell(record.definition) or record.definition.score != scenario.definition.score:
        return False
    if _has_other_objects(record.definition, scenario.definition):
        return False
    comparison = SolverComparison(record, scenario.workload.solver, scenario.fingerprint)
    if comparison.evident_change() or scenario.fingerprint.blind_spots:
        return False
    return not comparison.doubtful_changes() and not comparison.unwatched_changes()


def _has_other_objects(earlier: Definition, definition: Definition) -> bool:
    """Whether a choice's label stands for another object than it did."""
    before, now = _meanings(earlier), _meanings(definition)
    return any(before[label] != now[label] for label in before.keys() & now.keys())


def _meanings(definition: Definition) -> dict[tuple[str, str], str]:
    return {
        (name, meaning.partition(" = ")[0]): meaning
        for name, table in definition.parameters.items()
        for meaning in table.get("meanings", [])
    }


def _at_this_cutoff(runs: list[_EarlierRun], earlier: Definition, definition: Definition) -> list[_EarlierRun]:
    if definition.cutoff is None:  # such a search would take a cap for a score
        return [run for run in runs if not timing.is_capped(earlier, run.result)]
    return [run._replace(result=_censored(run.result, definition.cutoff)) for run in runs]


def _censored(result: Result, cutoff: float) -> Result:
    if result.score is None or result.score < cutoff:
        return result
    return timing.censored(result, cutoff)


def _informed(scenario: Scenario, prior: list[PriorInfo], seen: list[str], runs: list[PriorRun]) -> Scenario:
    """The scenario with these priors, and without the test instances that they have seen."""
    definition = scenario.definition
    seen_digests = set(seen)
    live = dict(zip(definition.all_instances, scenario.workload.instances, strict=True))
    held_out = [info for info in definition.test_instances if info.digest not in seen_digests]
    definition = dataclasses.replace(definition, prior=prior, prior_instances=seen, test_instances=held_out)
    workload = dataclasses.replace(scenario.workload, instances=[live[info] for info in definition.all_instances])
    return dataclasses.replace(scenario, definition=definition, workload=workload, prior_runs=runs)


def _tell_of(definition: Definition, as_given: Definition) -> None:
    for study in definition.prior:
        caveat = "" if study.is_same_solver else " Its solver may be another, so they are only hints."
        log.info("Starting from %s runs of %s.%s", f"{study.runs:,}", study.name, caveat)
    held_out = set(definition.test_instances)
    seen = [info.name for info in as_given.test_instances if info not in held_out]
    if seen:
        rest = "" if held_out else "; so validation uses the training instances, with fresh seeds"
        warn(f"not held out, since a prior has searched on them: {listed(seen)}{rest}")
