"""`auto`: one model pools the noise of single runs, and Thompson sampling chooses where the next ones go."""

import itertools
import math
from contextlib import AbstractContextManager

import numpy as np
from threadpoolctl import ThreadpoolController

from tuner.methods.allowance import Allowance
from tuner.methods.auto import variation
from tuner.methods.auto.belief import Belief
from tuner.methods.auto.caps import Caps
from tuner.methods.auto.choice import bears_out, choose, finalists_first, front_runners, margin_of_the_front
from tuner.methods.auto.cube import Cube
from tuner.methods.auto.learner import Learner
from tuner.methods.auto.model import Pending
from tuner.methods.auto.rota import Rota
from tuner.methods.auto.sizes import MOST_DRAWS, planned_runs, sizes_for, within_reach
from tuner.methods.auto.steps import steps_to
from tuner.methods.auto.times import RunTimes
from tuner.methods.duel import Margin
from tuner.methods.ledger import Cell, Entry, Observation
from tuner.methods.notes import ChangesNote
from tuner.methods.placing import is_within_limit, within_limit
from tuner.methods.protocol import Task
from tuner.methods.search import Search

# With many workers the opening is proposed before much is heard. It goes on until this share of it is in.
_HEARD_BEFORE_A_FIT = 0.25
# Of the pending configurations the model allows for the newest, which lie where it would go next.
_MOST_PENDING_MODELLED = 128
_STALLS_ALLOWED = 5
_FIRST_EARLY_FIT, _GROWTH_BETWEEN_EARLY_FITS = 15, 1.7  # in runs heard
# The most of a round that goes to the defaults while it is unclear whether the front runners beat them.
_DEFAULTS_SHARE_OF_A_ROUND = 0.25
# Between these shares of the allowance, proposals come to count what their changes cost.
THRIFT_BETWEEN = (0.4, 0.75)


class Auto(Search):
    VERSION = 5

    def __init__(self, task: Task) -> None:
        self._sizes = sizes_for(task, within_reach(task, Allowance(task)))
        self._is_sure = False  # that the model's best is faster than the defaults
        super().__init__(task, self._sizes.window)
        self._cube = Cube(self.space, self.definition.defaults, self.definition.dormant_defaults)
        self._learner = Learner(task, self.ledger, self._cube, self.rng)
        self._rota = Rota(self.ledger, self.cell)
        self._caps = Caps(self.ledger, self.definition.cutoff or math.inf)
        self._finalists: set[int] = set()  # they have only the changes that pay their way
        self._has_opened = False
        self._follows_the_model = False
        self._next_early_fit = max(_FIRST_EARLY_FIT, _GROWTH_BETWEEN_EARLY_FITS * len(self.ledger))
        self._is_ending = False
        self._threads = ThreadpoolController()

    def plan(self) -> None:
        before = self.allowance.requested
        self._sizes = sizes_for(self.task, planned_runs(self.task, self.allowance))
        self._rota.extend(self.instance_order[: self._sizes.instances])
        for _ in range(_STALLS_ALLOWED):
            if self.allowance.requested > before or not self.runs_left:
                return
            if not self._has_opened:
                self._request_starts()
            elif self._is_opening():
                self._request_opening()
            else:
                self._follows_the_model = True
                with self._one_thread():
                    self._request_round(self._current_belief())

    def cap(self, configuration: int, cell: Cell) -> float | None:
        if configuration in self.starts or configuration in self._finalists:
            return None
        return self._caps.for_run(configuration, cell, self.leader)

    def hear(self, configuration: int, cell: Cell, observation: Observation) -> None:
        super().hear(configuration, cell, observation)
        self._caps.hear(configuration, cell, observation.time)
        # A search may be watched or stopped during its opening, so it needs an incumbent there too.
        if not self._follows_the_model and len(self.ledger) >= self._next_early_fit:
            self._next_early_fit = _GROWTH_BETWEEN_EARLY_FITS * len(self.ledger)
            with self._one_thread():
                self._current_belief()

    def accepts(self, margin: Margin) -> bool:
        return bears_out(self.ledger, self.leader, margin, self._is_sure)

    def conclude(self) -> None:
        if not len(self.ledger):
            return
        self._is_ending = True
        with self._one_thread():
            belief = self._current_belief()
            if self.definition.defaults not in (None, self.pick()):
                steps = steps_to(self.pick(), self.definition, self._cube, belief, self._learner.scale)
                self.notes.append(ChangesNote(self.task.stage, self.runs_requested, steps))

    def _one_thread(self) -> AbstractContextManager[object]:
        """More threads are no quicker at these sizes, and would make sums depend on the machine."""
        return self._threads.limit(limits=1, user_api="blas")

    def _request_starts(self) -> None:
        self._has_opened = True
        affordable = self.allowance.expected_runs // (4 * max(len(self.starts), 1))
        for start in self.starts:
            self._confirm(start, max(1, min(self._sizes.each_start, affordable)))

    def _opening_left(self) -> int:
        return self._sizes.opening - self.runs_requested - self._learner.trusted_runs

    def _is_opening(self) -> bool:
        if self._follows_the_model:
            return False
        is_unheard = bool(self.pending) and len(self.ledger) < _HEARD_BEFORE_A_FIT * self._sizes.opening
        return is_unheard or not len(self.ledger) or self._opening_left() > 0

    def _request_opening(self) -> None:
        runs = self._sizes.round
        if self.allowance.is_timed:  # then the study's size comes out by and by
            self._request_starts()
        else:
            runs = max(runs, self._opening_left())
        starts = self._learner.points_of(self.starts)
        for point in variation.opening(self._cube, starts, math.ceil(runs / self._sizes.repeats), self.rng):
            params = self._cube.decode(point)
            if params is None:
                self._request_in_turn(self.random_configuration())
            else:
                self._request_in_turn(self.ledger.index(params))

    def _current_belief(self) -> Belief:
        """Fit the model, and bring the caps, the instances' turns and the leader up to date."""
        learner = self._learner
        belief = learner.current_belief(self.leader)
        if isinstance(learner.scale, RunTimes):
            self._caps.update(learner.scale, belief, self.allowance.share_spent)
        if not self.definition.deterministic:  # else a configuration must reach each instance in one pass
            self._rota.weights = learner.scale.turns()
        if learner.ranking:
            best = learner.points_of(learner.ranking[:1])[0]
            self._is_sure = isinstance(learner.scale, RunTimes) and belief.is_surely_better(best)
            ranking = finalists_first(learner.ranking, self._finalists)
            self.crown(choose(self.ledger, ranking, self._sizes, self.defaults, self._is_ending, self._is_sure))
        return belief

    def _request_round(self, belief: Belief) -> None:
        """Runs for the defaults, near the end for the front runners, and the rest for new configurations."""
        runs = self.allowance.expected_runs_left
        kept_back = self._sizes.confirming
        if self.allowance.is_timed and self._caps.incumbent_time < self.allowance.mean_time:
            kept_back = math.ceil(kept_back * self._caps.incumbent_time / self.allowance.mean_time)
        if runs <= kept_back:
            self._is_ending = True
        if not self._is_ending:
            runs -= kept_back
        until = self.allowance.requested + min(runs, self._sizes.round)
        if self._is_ending:
            self._confirm_front_runners(belief, until)
        self._test_defaults()
        while self.runs_left and self.allowance.requested < until:
            if not self._request_draws(belief, until - self.allowance.requested):
                break

    def _test_defaults(self) -> None:
        """Give the defaults further runs while the front runners' margin over them is unclear."""
        if self.defaults is None:
            return
        if self.definition.deterministic:
            self._confirm(self.defaults, self._sizes.enough)
            return
        margin = margin_of_the_front(self.ledger, self._learner.ranking, self._sizes)
        if margin is None or not margin.is_clear:
            further = math.ceil(_DEFAULTS_SHARE_OF_A_ROUND * self._sizes.round)
            most = self._sizes.enough if self._is_sure else self._sizes.confirming
            self.request(self._unclaimed(self.defaults, most)[:further])

    def _confirm_front_runners(self, belief: Belief, until: int) -> None:
        """The pick must have met many instances: a single run shows neither a failure nor a cliff."""
        front = self._learner.points_of(front_runners(self._learner.ranking))
        for point in itertools.chain([belief.favourite], map(belief.trimmed, front)):
            if self.allowance.requested >= until or not self.runs_left:
                return
            params = self._cube.decode(point)
            if params is None or not is_within_limit(self.definition, params):
                continue
            configuration = self.ledger.index(params)
            if self.ledger.scores[configuration] and self.ledger.failure_rate(configuration):
                continue
            self._finalists.add(configuration)
            self.request_again(self.ledger.capped_runs([configuration]))
            self._confirm(configuration, self._sizes.enough)

    def _confirm(self, configuration: int, runs: int) -> None:
        self.request(self._unclaimed(configuration, runs))

    def _unclaimed(self, configuration: int, runs: int) -> list[Entry]:
        """Of so many confirming runs."""
        cells = self._rota.confirming_cells(runs)
        return [(configuration, cell) for cell in cells if not self.ledger.is_claimed(configuration, cell)]

    def _request_draws(self, belief: Belief, runs: int) -> bool:
        """Request each draw's best candidate that no earlier draw has taken. False where no draw had one."""
        before = self.allowance.requested
        count = min(math.ceil(runs / self._sizes.repeats), MOST_DRAWS)
        thrift = float(np.interp(self.allowance.share_spent, THRIFT_BETWEEN, (0, 1)))
        candidates, orders = belief.draws(count, self._pending_points(), thrift)
        tried: set[int] = set()
        taken: set[int] = set()
        for order in orders:
            for candidate in order.tolist():
                if candidate in tried:
                    continue
                tried.add(candidate)
                params = self._cube.decode(candidates[candidate])
                if params is not None and thrift:
                    params = within_limit(self.definition, params, self.rng)
                if params is None:
                    continue
                configuration = self.ledger.index(params)
                if configuration in taken:
                    continue
                taken.add(configuration)
                if self._request_in_turn(configuration):
                    break
        return self.allowance.requested > before

    def _pending_points(self) -> Pending:
        newest_first = dict.fromkeys(configuration for configuration, _ in reversed(self.pending.values()))
        configurations = list(newest_first)[:_MOST_PENDING_MODELLED]
        counts = [len(self.ledger.awaited[configuration]) for configuration in configurations]
        return Pending(self._learner.points_of(configurations), np.array(counts))

    def _request_in_turn(self, configuration: int) -> bool:
        """Give the configuration its runs on the next instances. False where it has had them all."""
        requested = 0
        for _ in range(len(self._rota.instances) if self.definition.deterministic else self._sizes.repeats):
            requested += self.request([(configuration, self._rota.next_cell(configuration))])
            if requested == self._sizes.repeats:
                break
        return requested > 0
