"""The ground that the methods share: a queue of runs, what is pending, and a pick that does no harm."""

import math
from collections import deque
from collections.abc import Callable, Iterable
from typing import ClassVar

import numpy as np

from tuner.methods.allowance import Allowance
from tuner.methods.duel import Margin, against_defaults
from tuner.methods.finals import Standing, ranked
from tuner.methods.ledger import Cell, Entry, Ledger, Observation
from tuner.methods.notes import HeatNote, Note, Row
from tuner.methods.placing import check_limit, is_within_limit, placed, within_limit
from tuner.methods.priors import prior_starts, prior_studies
from tuner.methods.protocol import Run, Task
from tuner.scenario.seeds import search_seed
from tuner.space.parameters import Params
from tuner.targets.result import Result

_LARGEST_ENUMERATION = 5000
# The leader meets the defaults again once their runs have grown by this factor, which keeps `tell` cheap.
_GROWTH_BETWEEN_DUELS = 1.05
_UNUSED_SHARE_WORTH_A_WORD = 0.1
# A run that is made again gets at least this many times its last cap, so that the capped tries cost little in all.
_GROWTH_OF_A_CAP = 4
_LEAST_CAP = 1e-4  # as a share of the cut-off
_DIGITS_OF_A_CAP = 3


def usual_window(runs: int) -> int:
    """6 runs of 100, and 36 of 1,000 or more. A wider window keeps more workers busy, but acts on older news."""
    return max(4, round(min(runs, 1000) ** 0.75 / 5))


class Search:
    """A subclass requests runs in `plan`, and names its best configuration so far with `crown`."""

    VERSION: ClassVar[int]
    waits_for_rounds: ClassVar[bool] = False

    def __init__(self, task: Task, window: int) -> None:
        """`window` is the method's own choice, which the user's batch overrides."""
        self.task = task
        self.definition = task.definition
        self.space = task.definition.space
        self.rng = np.random.default_rng([*self.definition.seed_parts, task.stage + 1])
        self.notes: list[Note] = []
        self.stopped: str | None = None
        self.allowance = Allowance(task)
        self.ledger = Ledger(self.definition)
        for run, result in task.known:
            observation = Observation.of(self.definition, result, run.cutoff)
            self.ledger.add(self.ledger.index(run.params), (run.instance, run.seed), *observation)
        self.priors = prior_studies(task)
        self.starts = self._starts()
        # None where the space leaves the defaults out: a search never runs or picks what the user has excluded.
        self.defaults = self.ledger.defaults if self.ledger.defaults in self.starts else None
        shuffling = np.random.default_rng(self.definition.seed)
        self.instance_order: list[int] = shuffling.permutation(len(self.definition.instances)).tolist()
        self.pending: dict[int, Entry] = {}  # by proposal
        self._queue: deque[Entry] = deque()
        self._proposed = 0
        self._cells_drawn = 0
        self._is_over = not self.runs_left
        self._everything = self._few_enough_to_try_all()
        self.window = self.definition.batch or (max(self.allowance.sure_runs, window) if self._everything else window)
        self.leader = self.starts[0] if self.starts else self.random_configuration()
        self._pick = self.leader
        self._runs_at_last_duel = 0
        self.crown(self.leader)

    @classmethod
    def version(cls) -> str:
        return str(cls.VERSION)

    @classmethod
    def check(cls, task: Task) -> None:
        check_limit(task.definition)

    def plan(self) -> None:
        """Request further runs. To request none while none is pending ends the search."""
        raise NotImplementedError

    def cap(self, configuration: int, cell: Cell) -> float | None:
        """The most that a run may take, asked as it is handed out. None stands for the full cut-off."""
        return None

    def hear(self, configuration: int, cell: Cell, observation: Observation) -> None:
        self.ledger.add(configuration, cell, *observation)
        concerns_the_pick = configuration in (self.leader, self.defaults)
        if concerns_the_pick and self._runs_in_duel() >= _GROWTH_BETWEEN_DUELS * self._runs_at_last_duel:
            self.crown(self.leader)

    def conclude(self) -> None:
        """Crown the final leader. Nothing is pending, but the solver time may have left requested runs unmade."""
        self.crown(self.leader)

    def ask(self) -> Run | None:
        if not self.pending and not self._is_over:
            if self.allowance.is_out_of_time:
                self._drop_queue()
            if not self._queue:
                self._go_on_or_end()
        if not self._queue or not self.allowance.has_room:
            return None
        configuration, cell = self._queue.popleft()
        cap = self._checked_cap(configuration, cell)
        self.pending[self._proposed] = configuration, cell
        self.allowance.hand_out(self._proposed, cap)
        self._proposed += 1
        # Planning one run ahead means that an ask which finds nothing to give has changed nothing.
        if not self._queue and self.runs_left and not self._everything:
            self.plan()
        return Run(self.ledger.configurations[configuration], *cell, cap)

    def tell(self, proposal: int, result: Result) -> None:
        configuration, cell = self.pending.pop(proposal)
        observation = Observation.of(self.definition, result, self.allowance.cap_of(proposal))
        self.allowance.hear(proposal, observation.time)
        if self._everything:
            self.ledger.add(configuration, cell, *observation)
        else:
            self.hear(configuration, cell, observation)

    def pick(self) -> Params:
        return dict(self.ledger.configurations[self._pick])

    def crown(self, leader: int) -> None:
        """The leader becomes the pick, unless its own runs are no better than the defaults' own."""
        self.leader = self._pick = leader
        self._runs_at_last_duel = self._runs_in_duel()
        if self.defaults is not None and leader != self.defaults:
            margin = against_defaults(self.ledger, [leader])
            if margin is not None and not self.accepts(margin):
                self._pick = self.defaults

    def accepts(self, margin: Margin) -> bool:
        """Whether a leader with this margin over the defaults may be the pick."""
        return margin.is_better

    def request(self, entries: Iterable[Entry]) -> int:
        """Queue those of the runs that are new, as far as the allowance goes, and say how many they were."""
        return self._enqueue(entries, self.ledger.claim)

    def request_again(self, entries: Iterable[Entry]) -> int:
        """Likewise for those of the runs that were capped. Each gets a higher cap, and its result replaces the old."""
        return self._enqueue(entries, self.ledger.claim_again)

    @property
    def runs_left(self) -> int:
        """That may still be requested. Size nothing by this: `allowance` has the estimate."""
        return self.allowance.runs_left

    @property
    def is_capping(self) -> bool:
        return self.definition.cutoff is not None and self.definition.capping

    @property
    def runs_requested(self) -> int:
        """In this stage and the earlier ones."""
        return len(self.task.known) + self.allowance.requested

    def row(self, configuration: int, loss: float) -> Row:
        return Row(self.ledger.configurations[configuration], float(self.definition.sign * loss))

    def note_heat(self, standings: list[Standing], cells: int) -> None:
        rows = [self.row(*standing) for standing in standings]
        self.notes.append(HeatNote(self.task.stage, self.runs_requested, rows, cells))

    def random_configuration(self) -> int:
        """Within `max_changes`."""
        params = within_limit(self.definition, self.space.sample(self.rng.random), self.rng)
        if params is None:
            nearest_to_defaults = placed(self.definition, {})
            assert nearest_to_defaults is not None  # `check` has seen to that
            params = nearest_to_defaults.params
        return self.ledger.index(params)

    def cell(self, instance: int, repeat: int) -> Cell:
        """A deterministic solver has one cell for each instance, so that no run is made twice."""
        identity = () if self.definition.deterministic else (self.task.stage, repeat)
        return instance, search_seed(*self.definition.seed_parts, instance, *identity)

    def fresh_cells(self, count: int) -> list[Cell]:
        """The next cells of a sequence that takes the instances in turn, each time with a new seed."""
        instances = len(self.instance_order)
        if self.definition.deterministic:
            count = min(count, instances)
        numbers = range(self._cells_drawn, self._cells_drawn + count)
        self._cells_drawn += count
        return [self.cell(self.instance_order[number % instances], number // instances) for number in numbers]

    def _enqueue(self, entries: Iterable[Entry], claim: Callable[[int, Cell], bool]) -> int:
        before = self.allowance.requested
        for configuration, cell in entries:
            if self.runs_left and claim(configuration, cell):
                self._queue.append((configuration, cell))
                self.allowance.requested += 1
        return self.allowance.requested - before

    def _drop_queue(self) -> None:
        for configuration, cell in self._queue:
            self.ledger.awaited[configuration].discard(cell)
        self.allowance.requested -= len(self._queue)
        self._queue.clear()

    def _checked_cap(self, configuration: int, cell: Cell) -> float | None:
        cutoff = self.definition.cutoff
        if cutoff is None or not self.is_capping or configuration == self.defaults or self._everything:
            return None
        cap = self.cap(configuration, cell)
        if cap is None or not cap < cutoff:
            return None
        if cell in self.ledger.capped[configuration]:
            cap = max(cap, _GROWTH_OF_A_CAP * self.ledger.scores[configuration][cell])
        cap = _rounded_up(max(cap, _LEAST_CAP * cutoff), to_whole=self.ledger.has_whole_scores)
        return cap if cap < cutoff else None

    def _runs_in_duel(self) -> int:
        if self.defaults is None:
            return 0
        return len(self.ledger.scores[self.leader]) + len(self.ledger.scores[self.defaults])

    def _starts(self) -> list[int]:
        """The last stage's pick, the defaults, the user's starting configurations, and the best of stages or priors."""
        given = list(self.definition.start)
        if self.definition.defaults is not None:
            given.insert(0, self.definition.defaults)
        starts = [self.ledger.index(params) for params in given if self.space.allows(params)]
        if self.task.known:
            starts += self.ledger.best_first()[:2]
            if self.task.earlier_pick is not None:
                starts.insert(0, self.ledger.index(self.task.earlier_pick))
        else:
            starts += map(self.ledger.index, prior_starts(self.definition, self.priors, self.rng))
        return list(dict.fromkeys(starts))

    def _few_enough_to_try_all(self) -> list[Params] | None:
        """Every configuration, where one run on each instance settles the matter and the allowance has room."""
        if self.space.free and not self.definition.deterministic:
            return None
        affordable = (self.allowance.sure_runs + len(self.task.known)) // len(self.definition.instances)
        most = max(min(affordable, _LARGEST_ENUMERATION), 1)
        if self.definition.max_changes is None:
            return self.space.every_configuration(most)
        everything = self.space.every_configuration(_LARGEST_ENUMERATION) or []
        allowed = [params for params in everything if is_within_limit(self.definition, params)]
        return allowed if 0 < len(allowed) <= most else None

    def _go_on_or_end(self) -> None:
        if self._everything:
            self._try_all(self._everything)
        elif not self.allowance.is_out_of_time:
            self.plan()
        if self._queue:
            return
        self._is_over = True
        if not self._everything:
            self.conclude()
            usual_rest = _UNUSED_SHARE_WORTH_A_WORD * self.allowance.expected_runs + len(self.definition.instances)
            if self.allowance.expected_runs_left > usual_rest:
                self.stopped = "the method found no further run worth making"

    def _try_all(self, everything: list[Params]) -> None:
        """Request the runs that are missing. Once all are in, crown the best."""
        field = list(dict.fromkeys([*self.starts, *map(self.ledger.index, everything)]))
        cells = [self.cell(instance, 0) for instance in self.instance_order]
        if self.request(self.ledger.missing(field, cells)) + self.request_again(self.ledger.capped_runs(field)):
            return
        complete = [each for each in field if not self.ledger.missing([each], cells)]
        if complete:
            self.crown(ranked(self.ledger, complete, cells)[0].configuration)
        if len(complete) == len(field):
            limit = "" if self.definition.max_changes is None else " within max_changes"
            self.stopped = f"every configuration{limit} ({len(everything)}) has run on every instance"


def whole_passes(count: int, instances: int) -> int:
    """The count rounded down to whole passes over the instances, if it holds one: then each weighs the same."""
    if count < instances:
        return count
    return count - count % instances


def _rounded_up(cap: float, to_whole: bool) -> float:
    """A solver that counts would stop at 12 for a cap of 12.5, and seem to have finished."""
    places = _DIGITS_OF_A_CAP - 1 - math.floor(math.log10(cap))
    if to_whole:
        places = min(places, 0)
    return float(round(math.ceil(cap * 10.0**places) / 10.0**places, places))
