"""A study as the store holds it at one moment. Showing, reporting and exporting read this and nothing else."""

from collections import Counter
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from tuner.methods.notes import Note
from tuner.methods.protocol import PriorRun
from tuner.scenario import timing
from tuner.scenario.definition import Definition
from tuner.scenario.sources import Sources
from tuner.space.parameters import Params
from tuner.storage.measured import Ablation, Validation
from tuner.targets.result import Result


class StoredRun(NamedTuple):
    purpose: str  # the allowance it counts against: "search", "validation" or "ablation"
    round: int  # 0 for the search; else the number of search runs behind the result that it measures
    number: int  # its place in the order proposed, within its purpose and round
    configuration: int
    instance: int  # an index into `Definition.all_instances`
    seed: int
    result: Result
    cutoff: float | None = None  # the cap that it was given

    @property
    def score(self) -> float | None:
        return self.result.score

    @property
    def seconds(self) -> float:
        return self.result.seconds

    @property
    def cause(self) -> str | None:
        return self.result.cause

    @property
    def error(self) -> str | None:
        return self.result.error


@dataclass(slots=True)
class LoggedRun:
    """A run as the study's writer knows it, from its proposal on.

    `proposed_at` and `finished_at` are moments: numbers that give the order of all the study's events.
    """

    purpose: str
    round: int
    number: int
    configuration: int
    instance: int
    seed: int
    cutoff: float | None
    id: int  # from 1, over all purposes
    proposed_at: int
    finished_at: int | None = None
    result: Result | None = None

    def as_stored(self) -> StoredRun:
        assert self.result is not None
        place = (self.purpose, self.round, self.number, self.configuration, self.instance, self.seed)
        return StoredRun(*place, self.result, self.cutoff)


class Stage(NamedTuple):
    """One method's go at the search. An extension, or a change of the method's version, adds a stage."""

    number: int
    runs: int  # the search's allowance, earlier stages included
    validation_runs: int
    first: int | None = None  # the number of its first run, once it has begun
    version: str | None = None
    ended: bool = False
    solver_time: float | None = None  # a second allowance, earlier stages included


class Conclusion(NamedTuple):
    """Where a search ended, and what validation made of its pick."""

    round: int  # the search runs behind it
    configuration: int
    stopped: str | None  # why the search ended before its runs were spent
    complete: bool = False  # false while its validation is under way
    validation: Validation | None = None


# Values of `Conclusion.stopped`. A search that has spent its runs or its solver time has None.
OUT_OF_TIME = "max_seconds"
BY_CALLBACK = "callback"
OUT_OF_PATIENCE = "patience"
# Programs know the end of irace's maxTime by these words. Any other spent allowance needs no reason.
MAX_TIME_SPENT = "the runs' summed time has reached its limit"
PAUSES = (OUT_OF_TIME, BY_CALLBACK)  # these belong to one sitting, and a later one goes on with the same search
EARLY_ENDS = (*PAUSES, OUT_OF_PATIENCE)


@dataclass(frozen=True)
class Facts:
    """What a study keeps beside its definition. None of it changes a result, but for `max_seconds`."""

    command: str | None
    sources: Sources
    versions: dict[str, str]
    created: str
    seconds: float = 0.0  # that the search has taken
    max_seconds: float | None = None
    aborted: bool = False  # the solver never worked


@dataclass(frozen=True)
class Record:
    folder: Path | None
    definition: Definition
    facts: Facts
    configurations: dict[int, Params]
    runs: list[StoredRun]
    stages: list[Stage]
    leaders: list[tuple[int, int]]  # search runs done, and the configuration the method would have picked then
    notes: list[Note]  # the method's own account of its search
    results: list[Conclusion]
    ablations: dict[int, Ablation]  # by the round of the result that each explains
    pending: int = 0  # runs that were handed out, and have no result yet
    prior_runs: list[PriorRun] = field(default_factory=list)  # of the studies in `definition.prior`

    @property
    def sources(self) -> Sources:
        return self.facts.sources

    @cached_property
    def search_runs(self) -> list[StoredRun]:
        return [run for run in self.runs if run.purpose == "search"]

    @cached_property
    def solver_time_spent(self) -> float:
        """By the search."""
        return sum(timing.time_spent(self.definition, run.result, run.cutoff) for run in self.search_runs)

    @property
    def result(self) -> Conclusion | None:
        """The latest complete result. It stands while an extension is under way."""
        return next((result for result in reversed(self.results) if result.complete), None)

    @property
    def validation(self) -> Validation | None:
        return self.result.validation if self.result else None

    @property
    def validation_runs(self) -> list[StoredRun]:
        """The runs behind `validation`."""
        latest = self.result.round if self.result else None
        return [run for run in self.runs if run.purpose == "validation" and run.round == latest]

    @property
    def ablation(self) -> Ablation | None:
        return self.ablations.get(self.result.round) if self.result else None

    @property
    def best(self) -> int | None:
        """The result's configuration or, before there is one, the search's leader."""
        if self.result:
            return self.result.configuration
        return self.leaders[-1][1] if self.leaders and not self.facts.aborted else None

    @property
    def best_params(self) -> Params | None:
        return None if self.best is None else dict(self.configurations[self.best])

    @property
    def status(self) -> str:
        """One of "finished", "stopped" (by max_seconds or a callback), "unfinished" and "failed"."""
        if self.facts.aborted:
            return "failed"
        if not self.results or not self.results[-1].complete or self.results[-1].round != len(self.search_runs):
            return "unfinished"
        if self.results[-1].stopped in PAUSES:
            return "stopped"
        return "finished" if all(stage.ended for stage in self.stages) else "unfinished"

    @property
    def failures(self) -> Counter[str]:
        """Failed search runs by cause."""
        return Counter(run.cause for run in self.search_runs if run.cause)
