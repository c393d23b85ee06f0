"""What a method is given, and what it must do."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple, Protocol

from tuner.methods.notes import Note
from tuner.scenario.definition import Definition
from tuner.space.parameters import Params
from tuner.targets.result import Result


class Run(NamedTuple):
    params: Params
    instance: int
    seed: int
    cutoff: float | None = None  # the cap; None stands for the study's full cut-off, where it has one


class PriorRun(NamedTuple):
    """A run of an earlier study. It costs nothing, and is no evidence for a verdict."""

    params: Params  # as that study had them: they may lie outside this space, or have other names
    instance: int  # an index into `Definition.instances`; higher numbers are instances that this study lacks
    seed: int
    result: Result
    study: int  # its study's place in `prior`
    is_same_solver: bool


@dataclass(frozen=True)
class Task:
    """One stage of a search: `runs` to spend, on top of the `known` runs of earlier stages."""

    definition: Definition
    stage: int
    runs: int
    known: Sequence[tuple[Run, Result]] = ()
    earlier_pick: Params | None = None
    solver_time: float | None = None  # what is left of that allowance; `runs` is then only an upper limit
    prior: Sequence[PriorRun] = ()


class Method(Protocol):
    """Proposes runs and hears their results one at a time, in any order. A run not yet told is pending.

    Given the same task and the same order of proposals and results, it proposes the same runs: a study resumes by
    replaying it.
    """

    waits_for_rounds: ClassVar[bool]  # whether it needs all of a round's results before it can propose the next
    window: int  # how many runs may be pending, unless the study is asynchronous; settled by the constructor
    notes: list[Note]  # its account of the search; only ever appended to
    stopped: str | None  # why it ended with runs to spare

    def __init__(self, task: Task) -> None: ...

    @classmethod
    def check(cls, task: Task) -> None:
        """Raise an `InputError` where the method cannot do this task."""

    @classmethod
    def version(cls) -> str:
        """Changes whenever the method would ask for other runs than before."""

    def ask(self) -> Run | None:
        """The next run. None where it must wait for a result or, with none pending, where the search is over.

        A replay leaves out the calls that gave None while runs were pending, so those must change nothing.
        """

    def tell(self, proposal: int, result: Result) -> None:
        """The result of a pending run, named by its place among this method's proposals, from 0."""

    def pick(self) -> Params:
        """The best configuration so far. Calling this changes nothing."""
