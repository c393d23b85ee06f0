"""Optuna's samplers as a method: each trial races against the leader at its own pace, then comes a run-off."""

import importlib.metadata
import math

import numpy as np

from tuner.errors import require_extra, unknown
from tuner.methods.allowance import Allowance
from tuner.methods.capping import Pace
from tuner.methods.finals import least_cells, trimmed
from tuner.methods.ledger import Cell, Observation
from tuner.methods.optuna.racing import Race, RunOff
from tuner.methods.optuna.sampler import SAMPLERS, Sampler, quietly
from tuner.methods.placing import placed
from tuner.methods.priors import fitting_findings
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
# The first leader runs on so many cells before anything else, where caps or the allowance need its times.
_PILOT_CELLS = 5
# Of each prior study. Many more would outweigh all that this search finds.
_MOST_TAUGHT = 60


class Optuna(Search):
    VERSION = 3

    def __init__(self, task: Task) -> None:
        super().__init__(task, usual_window(Allowance(task).expected_runs))
        # Another solver's findings would mislead the sampler for good, so only its best are tried, as starts.
        self._untaught = [study for study in self.priors if study.is_same_solver]
        self._sampler = Sampler(self.definition, int(self.rng.integers(2**31)))
        self._pace = Pace(self.definition, self.ledger)
        self._cells: list[Cell] = []  # every trial that is not dropped runs on all of these
        self._values: dict[int, float] = {}  # each configuration's loss, up to a constant
        self._races: dict[int, Race] = {}
        self._resting: list[Race] = []  # that await their turn for a further step
        self._is_a_trials_turn = False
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
        super().check(task)
        if task.definition.sampler not in SAMPLERS:
            raise unknown("sampler", task.definition.sampler, SAMPLERS)
        if task.definition.sampler == "gp":
            require_extra("torch", "gp", "the sampler 'gp'")

    def plan(self) -> None:
        before = self.runs_requested
        if not self._has_opened:
            if self._awaits_the_pilot():
                return
            self._open()
        elif self._is_ending():
            while self._has_a_resting_contender() and self.runs_requested == before:
                self._resume_the_best()
            if self.runs_requested == before:
                self._extend_run_off()
        if self._untaught:  # the starts must first show what the priors are worth
            return
        # New trials and further steps take turns. Left to themselves they form convoys, in which a whole window
        # of trials is suggested from the same news.
        self._is_a_trials_turn = not self._is_a_trials_turn
        for stalls in range(_STALLS_ALLOWED):
            while self._resting and self.runs_requested == before and (stalls or not self._is_a_trials_turn):
                self._resume_the_best()
            if self.runs_requested > before or not self.runs_left:
                return
            self._start_trial(at_random=stalls >= _STALLS_BEFORE_CHANCE)

    def cap(self, configuration: int, cell: Cell) -> float | None:
        is_finalist = self._run_off is not None and cell in self._run_off.cells
        if configuration == self._best or (is_finalist and configuration in self._complete):
            return None
        return self._pace.cap(self._best, cell)

    def hear(self, configuration: int, cell: Cell, observation: Observation) -> None:
        super().hear(configuration, cell, observation)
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

    def _cells_wanted(self) -> int:
        count = max(_FIRST_CELLS, round(math.sqrt(self.allowance.expected_runs) / 2))
        return whole_passes(count, len(self.instance_order))

    def _awaits_the_pilot(self) -> bool:
        """A trial made before the leader's times are known would run to the full cut-off."""
        if not self.is_capping and not self.allowance.is_timed:
            return False
        if not self._cells:
            self._cells = self.fresh_cells(min(_PILOT_CELLS, self._cells_wanted()))
            self.request(self.ledger.missing([self._best], self._cells))
            self.request_again(self.ledger.capped_runs([self._best]))
        return bool(self.ledger.awaited[self._best])

    def _is_ending(self) -> bool:
        runs = self.allowance.expected_runs
        # The races under way when the run-off begins take about half a window more.
        reserve = RUN_OFF_SHARE * runs + usual_window(runs) / 2
        return self._run_off is not None or 0 < self.allowance.expected_runs_left <= reserve

    def _open(self) -> None:
        """Tell the sampler of earlier stages' configurations, and run the starting points on all cells at once."""
        self._has_opened = True
        further = self.fresh_cells(max(0, self._cells_wanted() - len(self._cells)))
        self._cells = list(dict.fromkeys(self._cells + further))
        if self.task.known:
            excess, counts = self.ledger.excess_losses()
            for configuration in np.flatnonzero(counts).tolist():
                self._values[configuration] = float(excess[configuration])
                self._sampler.teach(self.ledger.configurations[configuration], self._values[configuration])
        self._values.setdefault(self._best, 0.0)
        for race in [self._race_of(start) for start in self.starts or [self._best]]:
            self._advance(race, len(self._cells))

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

    def _judge(self, race: Race, has_rested: bool = False) -> None:
        """With its scores in, a race is lost, goes on to more cells or higher caps, or is won."""
        configuration = race.configuration
        if not self._complete and configuration != self._best:
            self._early.append(race)
            return
        if self.definition.cutoff is None:
            lag = race.lag(self.ledger, self._best)
        else:
            lag = race.lag_in_time(self.ledger, self._best)
        self._values[configuration] = self._values[self._best] + lag.excess
        self._tell_sampler(race)
        if lag.is_lost:
            self._end(race, is_won=False)
        elif race.is_complete and self.ledger.capped[configuration]:
            race.awaited = set(self.ledger.capped[configuration])
            self.request_again(self.ledger.capped_runs([configuration]))
        elif race.is_complete:
            self._end(race, is_won=True)
        elif has_rested:
            self._advance(race, race.next_step)
        else:
            self._resting.append(race)

    def _has_a_resting_contender(self) -> bool:
        """Once the run-off has begun, its runs are for the finalists."""
        if self._run_off is not None or self.allowance.share_spent > 1 - RUN_OFF_SHARE:
            return False
        return any(self._values[race.configuration] < self._values[self._best] for race in self._resting)

    def _resume_the_best(self) -> None:
        """It meets the present leader first, which may be better than the one that it survived."""
        race = min(self._resting, key=lambda each: self._values[each.configuration])
        self._resting.remove(race)
        self._judge(race, has_rested=True)

    def _end(self, race: Race, is_won: bool) -> None:
        del self._races[race.configuration]
        if race.is_complete:
            self._complete[race.configuration] = None
        if is_won:
            self._take_the_lead(race.configuration)
        if self._untaught and not any(start in self._races for start in self.starts):
            self._teach_priors()
        early, self._early = self._early, []
        for waiting in early:
            self._judge(waiting)

    def _teach_priors(self) -> None:
        """Only those whose best beats the defaults here too. Their losses are shifted to its value here."""
        for study in reversed(self._untaught):  # CMA-ES starts from the last that it is given
            best = placed(self.definition, study.findings[0].params)
            anchor = self._best if best is None else self.ledger.index(best.params)
            value = self._values.get(anchor, self._values[self._best])
            if self.defaults is not None and value > self._values[self.defaults]:
                continue
            findings = fitting_findings(self.definition, study, _MOST_TAUGHT)
            self._sampler.start_from(findings)
            for params, loss in findings:
                if self.ledger.index(params) not in self._values:
                    self._sampler.teach(params, value + loss - study.findings[0].loss)
        self._untaught = []

    def _tell_sampler(self, race: Race) -> None:
        """After every step: the best trials' races last longest, and the sampler should not wait for those."""
        value = self._values[race.configuration]
        for trial in race.trials:
            self._sampler.tell(trial, value)
        if not race.trials:
            race.trials.append(self._sampler.teach(self.ledger.configurations[race.configuration], value))

    def _take_the_lead(self, configuration: int) -> None:
        """Once the run-off has begun, a new leader joins it, if the allowance lets it catch up."""
        self._best = configuration
        if self._run_off is None:
            self.crown(configuration)
            return
        catching_up = self.ledger.missing([configuration], self._run_off.cells)
        if len(catching_up) <= self.allowance.expected_runs_left:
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
        if self.definition.cutoff is not None:  # the run-off has no caps, so any other could use up its time
            field = [each for each in field if each in self._complete and not self.ledger.capped[each]]
            field = field or [self._best]
        if self.defaults is not None:
            field.append(self.defaults)
        affordable = self.allowance.expected_runs_left // (2 * least_cells(len(self.instance_order)))
        return trimmed(list(dict.fromkeys(field)), affordable, self.defaults)
