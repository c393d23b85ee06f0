"""Optuna's samplers as a method: each trial races against the leader at its own pace, then comes a run-off."""

import importlib.metadata
import math

import numpy as np

from tuner.errors import require_extra, unknown
from tuner.methods.finals import least_cells, trimmed
from tuner.methods.ledger import Cell, Outcome
from tuner.methods.optuna.racing import TRIAL_DROP_LEVEL, Race, RunOff, is_worse
from tuner.methods.optuna.sampler import SAMPLERS, Sampler, quietly
from tuner.methods.protocol import Task
from tuner.methods.search import Search, usual_window, whole_passes

__all__ = ["SAMPLERS", "Optuna", "quietly"]

RUN_OFF_SHARE = 0.15
FINALISTS = 4
_FIRST_CELLS = 2
_FORBIDDEN_TRIES = 5
_STALLS_ALLOWED = 100
# After so many suggestions in a row that need no run, the sampler is taken to be stuck, and chance takes over.
_STALLS_BEFORE_CHANCE = 3
# The run-off's cells grow by this share between two judgings, which keeps their cost in bounds.
_RUN_OFF_GROWTH = 0.125


class Optuna(Search):
    VERSION = 2

    def __init__(self, task: Task) -> None:
        super().__init__(task, usual_window(task.runs))
        self._sampler = Sampler(str(self.definition.sampler), self.space, int(self.rng.integers(2**31)))
        # Every trial that is not dropped runs on all of these cells.
        count = max(_FIRST_CELLS, round(math.sqrt(task.runs) / 2))
        self._cells = self.fresh_cells(whole_passes(count, len(self.instance_order)))
        # The races under way when the run-off begins take about half a window more.
        self._reserve = RUN_OFF_SHARE * task.runs + usual_window(task.runs) / 2
        self._values: dict[int, float] = {}  # each configuration's loss, up to a constant
        self._races: dict[int, Race] = {}
        self._complete: dict[int, None] = {}  # the configurations that have run on all cells
        self._best = self.leader  # of those
        self._has_opened = False
        self._early: list[Race] = []  # whose scores came in before the first leader had all of its own
        self._run_off: RunOff | None = None

    @classmethod
    def version(cls) -> str:
        return f"{cls.VERSION}, optuna {importlib.metadata.version('optuna')}"

    @classmethod
    def check(cls, task: Task) -> None:
        if task.definition.sampler not in SAMPLERS:
            raise unknown("sampler", task.definition.sampler, SAMPLERS)
        if task.definition.sampler == "gp":
            require_extra("torch", "gp", "the sampler 'gp'")

    def plan(self) -> None:
        before = self.runs_left
        if not self._has_opened:
            self._open()
        elif 0 < self.runs_left <= self._reserve:
            self._extend_run_off()
        for stalls in range(_STALLS_ALLOWED):
            if self.runs_left < before or not self.runs_left:
                return
            self._start_trial(at_random=stalls >= _STALLS_BEFORE_CHANCE)

    def hear(self, configuration: int, cell: Cell, outcome: Outcome) -> None:
        super().hear(configuration, cell, outcome)
        race = self._races.get(configuration)
        if race is not None and cell in race.awaited:
            race.awaited.remove(cell)
            if not race.awaited:
                self._judge(race)

    def conclude(self) -> None:
        standings, cells = self._run_off.judge() if self._run_off else ([], 0)
        if standings:
            self.note_heat(standings, cells)
            self.crown(standings[0].configuration)
        else:
            self.crown(self._best)

    def _open(self) -> None:
        """Tell the sampler of earlier stages' configurations, and run the starting points on all cells at once."""
        self._has_opened = True
        if self.task.known:
            excess, counts = self.ledger.excess_losses()
            for configuration in np.flatnonzero(counts).tolist():
                self._values[configuration] = float(excess[configuration])
                self._sampler.teach(self.ledger.configurations[configuration], self._values[configuration])
        self._values.setdefault(self._best, 0.0)
        for start in self.starts or [self._best]:
            self._advance(self._race_of(start), len(self._cells))

    def _start_trial(self, at_random: bool) -> None:
        trials = []
        params = None
        for _ in range(0 if at_random else _FORBIDDEN_TRIES):
            trial, params = self._sampler.suggest()
            if params is not None:
                trials.append(trial)
                break
            # As bad as the worst, so that the sampler keeps away.
            self._sampler.tell(trial, max(self._values.values()))
        configuration = self.random_configuration() if params is None else self.ledger.index(params)
        race = self._race_of(configuration)
        race.trials += trials
        if not race.used:
            self._advance(race, _FIRST_CELLS)

    def _race_of(self, configuration: int) -> Race:
        if configuration not in self._races:
            cells = [self._cells[place] for place in self.rng.permutation(len(self._cells))]
            self._races[configuration] = Race(configuration, cells)
        return self._races[configuration]

    def _advance(self, race: Race, cells: int) -> None:
        race.used = min(cells, len(race.cells))
        missing = self.ledger.missing([race.configuration], race.cells[: race.used])
        race.awaited = {cell for _, cell in missing}
        self.request(missing)
        if not missing:
            self._judge(race)

    def _judge(self, race: Race) -> None:
        """With its scores in, a race is lost, goes on to more cells, or is complete."""
        configuration = race.configuration
        if not self._complete and configuration != self._best:
            self._early.append(race)
            return
        losses = self.ledger.losses([self._best, configuration], race.cells[: race.used])
        excess = losses[1] - losses[0]
        self._values[configuration] = self._values[self._best] + float(excess.mean())
        is_complete = race.used == len(race.cells)
        if not is_complete and not is_worse(excess, TRIAL_DROP_LEVEL):
            if self._sampler.wants_first_estimates:
                self._tell_sampler(race)
            self._advance(race, race.next_step)
            return
        del self._races[configuration]
        self._tell_sampler(race)
        if is_complete:
            self._complete[configuration] = None
            if excess.mean() < 0:
                self._take_the_lead(configuration)
            early, self._early = self._early, []
            for waiting in early:
                self._judge(waiting)

    def _tell_sampler(self, race: Race) -> None:
        value = self._values[race.configuration]
        for trial in race.trials:
            self._sampler.tell(trial, value)
        if not race.trials and not race.is_told:
            self._sampler.teach(self.ledger.configurations[race.configuration], value)
        race.trials, race.is_told = [], True

    def _take_the_lead(self, configuration: int) -> None:
        """Once the run-off has begun, a new leader joins it, if the allowance lets it catch up."""
        self._best = configuration
        if self._run_off is None:
            self.crown(configuration)
            return
        catching_up = self.ledger.missing([configuration], self._run_off.cells)
        if len(catching_up) <= self.runs_left:
            self.request(catching_up)
            self._run_off.favourite = configuration
            if configuration not in self._run_off.finalists:
                self._run_off.finalists.append(configuration)

    def _extend_run_off(self) -> None:
        if self._run_off is None:
            finalists = self._finalists()
            if len(finalists) < 2:
                return
            self._run_off = RunOff(self.ledger, finalists, self.defaults)
            if self.definition.deterministic:  # no luck has gone into the races' scores, so they still count
                self.request(self._run_off.further_runs(self._cells))
        standings, _ = self._run_off.judge()
        if standings:
            self.crown(standings[0].configuration)
        fresh = self.fresh_cells(max(1, int(_RUN_OFF_GROWTH * len(self._run_off.cells))))
        self.request(self._run_off.further_runs(fresh))

    def _finalists(self) -> list[int]:
        """The leader, the best of the others with complete races first, and the defaults."""
        best_first = sorted(self._values, key=lambda each: (each not in self._complete, self._values[each]))
        field = [self._best, *best_first[:FINALISTS], *self.starts[:1]]
        if self.defaults is not None:
            field.append(self.defaults)
        affordable = self.runs_left // (2 * least_cells(len(self.instance_order)))
        return trimmed(list(dict.fromkeys(field)), affordable, self.defaults)
