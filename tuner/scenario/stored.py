"""The solver and instances of a stored study, found again and checked to be the ones that its runs came from."""

import dataclasses
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from tuner.errors import InputError, listed, log, warn
from tuner.scenario import builtin
from tuner.scenario.choices import stored_choices
from tuner.scenario.definition import HASH_LENGTH, Definition
from tuner.scenario.sameness import SolverComparison, StoredStudy, first_release_fingerprints
from tuner.scenario.scenario import Scenario
from tuner.scenario.sources import Sources, described_instances, fingerprint_of
from tuner.scenario.tracing.digests import stamp_of
from tuner.scenario.tracing.trace import Role, is_config
from tuner.space.objects import LiveValues
from tuner.targets.jobs import Workload
from tuner.targets.kinds import target_from
from tuner.targets.program import Program, fitted

_START_ANEW = "To start anew, give another --out (out= in Python), or delete that folder"


def _label(record: StoredStudy) -> str:
    return str(record.folder or "the study in memory")


def is_ask_tell(definition: Definition) -> bool:
    """Whether the study has no solver, since the user's own loop makes its runs."""
    return definition.solver_digest == fingerprint_of(None, []).digest


def reopen(
    record: StoredStudy,
    solver: Any = None,
    instances: Iterable[Any] | None = None,
    test_instances: Iterable[Any] | None = None,
    space: Mapping[str, Any] | None = None,
    live_values: LiveValues | None = None,
) -> Workload:
    """What the caller does not give comes from the study's sources."""
    sources, stored = record.sources, record.definition
    if is_ask_tell(stored):
        raise InputError(
            f"{_label(record)} is driven by its own loop, which alone can make its runs: "
            "open it there with tuner.Tuning, which also has extend and ablate"
        )
    if (solver is None and not sources.solver) or (instances is None and not sources.instances):
        raise InputError(
            f"{_label(record)} was started from Python, with a solver or instances that only that program has: "
            "there, call tuner.resume or tuner.ablate with run= and instances= (and test_instances=)"
        )
    if solver is None:
        solver = _solver(sources.solver or {}, stored.solver_digest)
    solver = fitted(solver, stored.space.parameters)
    if instances is None:
        instances, test_instances = _instances(sources.instances or {})
    elif test_instances is None and stored.test_instances:
        raise InputError(f"{_label(record)}: the study has test instances, so give test_instances= beside instances=")
    train, test = described_instances(instances, test_instances)
    comparison = SolverComparison(record, solver, fingerprint_of(solver, [*train.values(), *test.values()]))
    seen = set(stored.prior_instances)
    test = {info: instance for info, instance in test.items() if info.digest not in seen}
    live_instances = [*train.values(), *test.values()]
    found = dataclasses.replace(stored, instances=list(train), test_instances=list(test))
    differences = _differences(comparison, stored, found)
    if differences:
        advice = "run the study's own command again" if record.status == "failed" else "undo that, or start a new study"
        raise InputError(
            f"{_label(record)}: new runs would not match the stored ones ({'; '.join(differences)}); {advice}"
        )
    _warn_of_doubts(record, comparison)
    if space is not None or live_values is None:
        live_values = stored_choices(stored, sources.objects, space)
    return Workload(solver, live_instances, stored.timeout, stored.retries, live_values, stored.score)


def _solver(source: dict[str, Any], digest: str) -> Any:
    if "builtin" in source:
        return builtin.stored_run(source["builtin"], digest)
    return target_from(source)


def stored_program(record: StoredStudy) -> Program | None:
    source = record.sources.solver or {}
    return _solver(source, record.definition.solver_digest) if "program" in source else None


def _instances(source: dict[str, Any]) -> tuple[list[Any], list[Any]]:
    if "nrp" in source:
        return builtin.load_instances(**source["nrp"])
    if source.get("paths"):
        return list(map(Path, source["train"])), list(map(Path, source["test"]))
    return source["train"], source["test"]


def differences_from(record: StoredStudy, scenario: Scenario) -> list[str]:
    """How the scenario differs from the stored study, in words; empty where it is that study."""
    comparison = SolverComparison(record, scenario.workload.solver, scenario.fingerprint)
    return _differences(comparison, record.definition, scenario.definition)


def _differences(comparison: SolverComparison, stored: Definition, given: Definition) -> list[str]:
    change = comparison.evident_change()
    return [change, *stored.differences(given)] if change else stored.differences(given)


def earlier_folders(scenario: Scenario, studies: Path) -> list[Path]:
    """The further folders where the first release may have put this study, having described it otherwise."""
    current = scenario.definition
    renamed = dataclasses.replace(current, max_solver_seconds=current.solver_time, solver_time=None)
    folders = []
    for old in first_release_fingerprints(scenario.workload.solver, scenario.fingerprint):
        as_stored = dataclasses.replace(renamed, solver=old.name, solver_digest=old.digest or "")
        if as_stored == current:
            continue
        readable, own = as_stored.folder_names(scenario.instances_name)
        folders += [studies / own, studies / readable]
        if old.digest is None:
            folders += sorted(studies.glob(f"{readable}-{'?' * HASH_LENGTH}"))
    return [folder for folder in dict.fromkeys(folders) if folder.is_dir()]


def continued_sources(record: StoredStudy, scenario: Scenario) -> Sources:
    """The sources to store when a scenario finds its own study, which may have moved. Warns of any doubt."""
    comparison = SolverComparison(record, scenario.workload.solver, scenario.fingerprint)
    _warn_of_doubts(record, comparison)
    stored = record.sources
    if stored.digest is None and not comparison.doubtful_changes() and not comparison.unwatched_changes():
        return scenario.sources  # a study of the first release is watched in full from here on
    return dataclasses.replace(
        scenario.sources, data=stored.data, digest=stored.digest, parts=stored.parts, outputs=stored.outputs
    )


def _warn_of_doubts(record: StoredStudy, comparison: SolverComparison) -> None:
    if changed := comparison.doubtful_changes():
        warn(
            f"{_label(record)}: something that the solver uses has changed since the study began: {listed(changed)}. "
            f"If that changes its scores, the stored runs are of another solver. {_START_ANEW}"
        )
    elif saved := comparison.unwatched_changes():
        warn(
            f"{_label(record)}: the study kept no fingerprint of {listed(saved)}, saved since it began. "
            f"If the solver was changed, the stored runs are of the old one. {_START_ANEW}"
        )
    elif blind_spots := comparison.fingerprint.blind_spots:
        warn(
            f"{_label(record)}: the tuner cannot tell whether the solver has changed since the study began, because "
            f"{blind_spots[0]}. If it has, the stored runs are of the old one. {_START_ANEW}"
        )


class OutputWatch:
    """Learns which of its files, lists and dicts the solver itself writes. Make it before a sitting's first run."""

    def __init__(self, workload: Workload) -> None:
        self._workload = workload
        fingerprint = fingerprint_of(workload.solver, workload.instances)
        roles = {name: part.role for name, part in fingerprint.parts.items()}
        self._values = {name: part.digest for name, part in fingerprint.parts.items() if part.role is Role.VALUE}
        self._paths = {name: path for name, path in fingerprint.paths.items() if roles[name] is not Role.MAIN}
        self._stamps = {name: stamp_of(path) for name, path in self._paths.items()}
        # One change to code or a config may be the user's edit. The solver's own writing goes on.
        self._excused = {name for name, path in self._paths.items() if roles[name] is Role.CODE or is_config(path)}

    def noted(self, sources: Sources) -> Sources:
        """The sources, with what the runs so far have written as outputs."""
        known = sources.outputs or []
        new = sorted((self._written_files() | self._changed_values()).difference(known))
        if not new:
            return sources
        log.info("Taken for the solver's outputs, since they changed during its runs: %s.", listed(new))
        return dataclasses.replace(sources, outputs=[*known, *new])

    def _written_files(self) -> set[str]:
        stamps = {name: stamp_of(path) for name, path in self._paths.items()}
        changed = {name for name, stamp in stamps.items() if stamp != self._stamps[name]}
        written = changed - self._excused
        self._stamps = stamps
        self._excused -= changed
        return written

    def _changed_values(self) -> set[str]:
        if not self._values:
            return set()
        parts = fingerprint_of(self._workload.solver, self._workload.instances).parts
        return {name for name, digest in self._values.items() if name in parts and parts[name].digest != digest}
