"""A CALIBRA-style search: a two-level factorial, then Taguchi rounds that narrow to local optima, then a run-off."""

import math

import numpy as np

from tuner.errors import InputError
from tuner.methods.allowance import Allowance
from tuner.methods.calibra import designs
from tuner.methods.calibra.experiment import Experiment, damped, spread
from tuner.methods.calibra.grid import Grid
from tuner.methods.calibra.rounds import Rounds, Steps
from tuner.methods.calibra.sizes import RUN_OFF_SHARE, cells_per_round, design_sizes, varied_count
from tuner.methods.calibra.surface import pooled_estimates
from tuner.methods.duel import against_defaults
from tuner.methods.finals import least_cells, ranked, standard_error
from tuner.methods.ledger import PAST_THE_CAP, Cell
from tuner.methods.notes import DesignNote, FactorialNote, HeatNote, OptimumNote, Row, TaguchiNote
from tuner.methods.protocol import Task
from tuner.space.parameters import Params

STALLS_ALLOWED = 20
_BLENDED = 12
# A last round may take the rest of the run-off's share.
_LEAST_OF_THE_RESERVE = 0.75
_PASSES_FOR_A_RUN_OFF = 3  # over the fewest cells that can crown a finalist: two for the finalists, and one to spare
# With solver time the rounds' size is not known beforehand, and the window has room for so many cells at least.
_CELLS_IN_A_TIMED_WINDOW = 10


class Calibra(Rounds):
    VERSION = 2

    def __init__(self, task: Task) -> None:
        self._grid = Grid(task.definition.space)
        self._screening_size, self._round_size = design_sizes(max(len(self._grid.names), 1))
        allowance = Allowance(task)
        self._block = cells_per_round(task.definition, allowance.expected_runs)
        widest = max(self._block, _CELLS_IN_A_TIMED_WINDOW) if allowance.is_timed else self._block
        super().__init__(task, window=self._round_size * widest)
        self._strength = np.zeros(len(self._grid.names))  # each factor's main effect
        self._optima: list[int] = []
        self._ranked: list[int] = []  # every configuration that had run by the last optimum, best first
        self._points: dict[int, np.ndarray] = {}  # of those, on the grid
        self._noises: list[float] = []  # one run's variance, as each round measured it

    @classmethod
    def check(cls, task: Task) -> None:
        definition, space = task.definition, task.definition.space
        if definition.max_changes is not None and definition.max_changes < len(space.free):
            raise InputError(
                f"CALIBRA's designs change all {len(space.free)} parameters at once, so it cannot keep to "
                f"max_changes = {definition.max_changes}; the methods 'auto' (tuner tune) and 'optuna' can",
                key=("max_changes",),
            )
        super().check(task)
        if not space.free:
            return
        if definition.deterministic and space.every_configuration(min(task.runs // len(definition.instances), 500)):
            return
        needed = sum(design_sizes(len(space.free))) + len(definition.start) + (definition.defaults is not None)
        if task.runs < needed:
            raise InputError(
                f"runs must be at least {needed} for CALIBRA's first designs on {len(space.free)} parameters, "
                f"not {task.runs}; the method 'auto' (tuner tune) works with fewer"
            )

    def search(self) -> Steps[None]:
        factors = range(len(self._grid.names))
        if len(self.task.known) >= self._screening_size:
            centre = self.leader
            self._strength = self.rng.random(len(factors))
            yield from self.uncap(centre)
        elif (yield from self._a_prior_holds()):
            centre = self.leader
            self._strength = self.rng.random(len(factors))
        else:
            centre = yield from self._screen()
        varied = self._choose_varied(centre, fixed_before=[])
        stalls = 0
        while stalls < STALLS_ALLOWED and (self._can_afford_round() or not self._optima):
            before = self.runs_requested
            yield from self._descend(centre, varied)
            stalls = 0 if self.runs_requested > before else stalls + 1
            varied = self._choose_varied(self.leader, [factor for factor in factors if factor not in varied])
            centre = self._restart_point(varied)
        yield from self.run_off(self._finalists())

    def conclude(self) -> None:
        super().conclude()
        if not self.allowance.is_out_of_time or any(isinstance(note, HeatNote) for note in self.notes):
            return
        if not self.notes and not self.task.known:
            self.stopped = "the solver time ended before CALIBRA's first design had run"
        # Time-outs use the time up fast, and no run-off has shown whether the defaults would have them too.
        if self.defaults is not None and self._timed_out_on(self.leader) - self._timed_out_on(self.defaults):
            self.crown(self.defaults)

    def _timed_out_on(self, configuration: int) -> set[int]:
        cutoff = self.definition.cutoff or math.inf
        return {instance for (instance, _), score in self.ledger.scores[configuration].items() if score >= cutoff}

    def _can_afford_round(self) -> bool:
        reserve = int(RUN_OFF_SHARE * self.allowance.expected_runs)
        left_after = self.allowance.expected_runs_left - self._round_size * self._block
        # Rounds can stray from a prior's best, or meet only easy instances, so a run-off must have the last word.
        needs_a_run_off = bool(self.priors) or self.allowance.is_timed
        if needs_a_run_off and left_after < _PASSES_FOR_A_RUN_OFF * least_cells(len(self.instance_order)):
            return False
        return left_after >= _LEAST_OF_THE_RESERVE * reserve

    def _cells_for(self, field: list[int], incumbent: int) -> Steps[list[Cell]]:
        """A round's fresh cells. With solver time they double, and the field's runs show how many can be afforded."""
        if not self.allowance.is_timed:
            return self.fresh_cells(self._block)
        cells: list[Cell] = []
        count = self._block if self.notes else 1
        while count > 0:
            cells = list(dict.fromkeys(cells + self.fresh_cells(count)))
            yield from self.measure(field, cells, incumbent)
            affordable = cells_per_round(self.definition, self.allowance.expected_runs)
            self._block = min(affordable, 2 * len(cells))
            count = 0 if self.notes else self._block - len(cells)
        return cells

    def _a_prior_holds(self) -> Steps[bool]:
        """Whether it can stand in for the screening: it is this solver's, and its best beat the defaults here too."""
        findings = sum(len(study.findings) for study in self.priors if study.is_same_solver)
        if findings < self._screening_size or len(self.starts) < 2:
            return False
        cells = yield from self._cells_for(self.starts, self.leader)
        yield from self.measure(self.starts, cells, self.leader)
        yield from self.settle(self.starts, cells)
        self.crown(ranked(self.ledger, self.starts, cells, favoured=[self.defaults])[0].configuration)
        return self.leader != self.defaults

    def _screen(self) -> Steps[int]:
        """Run the factorial at the quartiles beside the starting points, and give the point to descend from."""
        grid, centre = self._grid, self._grid.point(self.ledger.configurations[self.leader])
        quartiles = np.column_stack([grid.at_fraction(0.25), grid.at_fraction(0.75)]).tolist()
        levels = dict(enumerate(quartiles))
        for factor in levels:
            if not grid.ordered[factor]:
                levels[factor] = self._some_choices(factor, centre, set())[:2]
        array = designs.two_level(len(levels))
        experiment = yield from self._experiment(array, levels, self.leader, self.starts)
        self._strength = np.array([experiment.effect(factor) for factor in levels])
        return (yield from self._move(experiment, self.leader, self.starts, FactorialNote))

    def _descend(self, incumbent: int, varied: list[int]) -> Steps[None]:
        """Taguchi rounds around the incumbent, each at half the last one's spacing, down to a local optimum."""
        grid = self._grid
        parts_of_the_range = 6 if self._optima else 4
        spacing = np.maximum(grid.sizes // parts_of_the_range, 1)
        tried: dict[int, set[int]] = {factor: set() for factor in varied if not grid.ordered[factor]}
        while True:
            centre = grid.point(self.ledger.configurations[incumbent])
            levels = {}
            for factor in varied:
                if grid.ordered[factor]:
                    levels[factor] = _three_levels(centre[factor], spacing[factor], grid.sizes[factor])
                else:
                    levels[factor] = self._some_choices(factor, centre, tried[factor])
            # Shuffled columns keep one interaction from posing as the same main effect in every round.
            array = designs.three_level(len(levels))[:, self.rng.permutation(len(levels))]
            experiment = yield from self._experiment(array, levels, incumbent, [incumbent])
            incumbent = yield from self._move(experiment, incumbent, [incumbent], TaguchiNote)
            choices_left = any(len(seen) < grid.sizes[factor] for factor, seen in tried.items())
            is_finest = all(spacing[factor] == 1 for factor in varied if grid.ordered[factor])
            is_optimum = not choices_left and (is_finest or experiment.is_flat)
            if is_optimum or not self._can_afford_round():
                break
            spacing = (spacing + 1) // 2
        self._optima.append(incumbent)
        self._ranked = self._standings()
        while self.ledger.capped[self._ranked[0]]:
            yield from self.uncap(self._ranked[0])
            self._ranked = self._standings()
        params = self.ledger.configurations[incumbent]
        self.notes.append(OptimumNote(self.task.stage, self.runs_requested, len(self._optima), params))
        yield from self._meet_defaults(self._ranked[0])
        self.crown(self._ranked[0])

    def _choose_varied(self, incumbent: int, fixed_before: list[int]) -> list[int]:
        """Fix the weakest factors. After a restart, draw others than the last time, the weak ones more often."""
        names, active = self._grid.names, self.ledger.configurations[incumbent]
        ranks = np.argsort(np.argsort(self._strength, kind="stable"), kind="stable") + 1.0
        merit = ranks**2 / self.rng.exponential(size=len(names)) if self._optima else ranks
        order = sorted(
            range(len(names)),
            key=lambda factor: (names[factor] not in active, factor not in fixed_before, -merit[factor]),
        )
        return sorted(order[: varied_count(len(names))])

    def _some_choices(self, factor: int, centre: np.ndarray, tried: set[int]) -> list[int]:
        """The incumbent's choice and two others, untried ones first. With two in all, one stands twice."""
        others = [int(index) for index in self.rng.permutation(self._grid.sizes[factor]) if index != centre[factor]]
        levels = [int(centre[factor]), *sorted(others, key=lambda index: index in tried), int(centre[factor])][:3]
        tried.update(levels)
        return levels

    def _experiment(
        self, array: np.ndarray, levels: dict[int, list[int]], incumbent: int, beside: list[int]
    ) -> Steps[Experiment]:
        centre = self._grid.point(self.ledger.configurations[incumbent])
        points, configurations = [], []
        for row in array:
            point = centre.copy()
            point[list(levels)] = [options[level] for options, level in zip(levels.values(), row, strict=True)]
            configurations.append(self._allowed(point, incumbent))
            points.append(point)
        field = [*beside, *configurations]
        cells = yield from self._cells_for(field, incumbent)
        losses = yield from self.measure(field, cells, incumbent)
        if self.definition.cutoff is not None:
            losses = damped(self._logarithms(losses, cells))
        losses = losses[len(beside) :]
        means, level_means = losses.mean(axis=1), {}
        for factor, options in levels.items():
            active = np.array([self._grid.names[factor] in self.ledger.configurations[c] for c in configurations])
            rows = [active & (np.array(points)[:, factor] == index) for index in options]
            level_means[factor] = np.array([means[row].mean() if row.any() else np.nan for row in rows])
        return Experiment(levels, configurations, cells, losses, level_means)

    def _logarithms(self, losses: np.ndarray, cells: list[Cell]) -> np.ndarray:
        """Of run times. For a main effect a time-out is one more capped run, whatever the penalty."""
        most = PAST_THE_CAP * self.ledger.cutoff_losses(cells)
        return self.ledger.logarithms(np.minimum(losses, most))

    def _allowed(self, point: np.ndarray, incumbent: int) -> int:
        """The point's configuration. A forbidden point is changed in place, a factor at a time, to the incumbent."""
        centre = self._grid.point(self.ledger.configurations[incumbent])
        differing = self.rng.permutation(np.flatnonzero(point != centre)).tolist()
        params = self._grid.configuration(point)
        while params is None and differing:
            factor = differing.pop()
            point[factor] = centre[factor]
            params = self._grid.configuration(point)
        return incumbent if params is None else self.ledger.index(params)

    def _move(self, experiment: Experiment, incumbent: int, beside: list[int], kind: type[DesignNote]) -> Steps[int]:
        """Run the predicted point too, and give the best. The prediction rests on every row, so it wins near ties."""
        context = self.ledger.configurations[incumbent]
        predicted = self._allowed(experiment.predicted(self._grid.point(context)), incumbent)
        field = [*beside, predicted, *experiment.configurations]
        cells = experiment.cells
        yield from self.measure(field, cells, incumbent)
        yield from self.settle(field, cells)
        means = self.ledger.losses(field, cells).mean(axis=1)
        error = standard_error(experiment.losses)
        self._noises.append(error**2 * len(cells))
        margin = error * (np.array(field) == predicted)
        merits = means
        if self.definition.cutoff is not None:
            # The error is one of logarithms. Whatever is still capped has lost.
            is_capped = [bool(self.ledger.capped[each]) for each in field]
            merits = np.where(is_capped, math.inf, self.ledger.logarithms(means))
        best = field[int((merits - margin).argmin())]
        if not self._optima:
            self.crown(best)
        rows = {configuration: self.row(configuration, mean) for configuration, mean in zip(field, means, strict=True)}
        self._note_design(kind, experiment, context, rows, predicted, best)
        return best

    def _note_design(
        self,
        kind: type[DesignNote],
        experiment: Experiment,
        context: Params,
        rows: dict[int, Row],
        predicted: int,
        best: int,
    ) -> None:
        levels, level_scores, effects = {}, {}, {}
        for factor, indices in experiment.levels.items():
            name = self._grid.names[factor]
            levels[name] = [self._grid.value(factor, index, context) for index in indices]
            means = experiment.level_means[factor]
            if self.definition.cutoff is not None:
                means = np.exp(means)
            scores = (self.definition.sign * means).tolist()
            level_scores[name] = [None if math.isnan(score) else score for score in scores]
            effects[name] = spread(means)
        note = kind(
            stage=self.task.stage,
            runs=self.runs_requested,
            search=len(self._optima) + 1,
            cells=experiment.losses.shape[1],
            levels=levels,
            level_scores=level_scores,
            effects=effects,
            fixed={name: context[name] for name in self._grid.names if name in context and name not in levels},
            rows=[rows[configuration] for configuration in experiment.configurations],
            predicted=rows[predicted],
            best=rows[best],
        )
        self.notes.append(note)

    def _meet_defaults(self, challenger: int) -> Steps[None]:
        """With many instances, no round may have put the two on the same ones. Then this does."""
        if self.defaults is None or challenger == self.defaults:
            return
        if against_defaults(self.ledger, [challenger]) is None:
            cells = list(self.ledger.scores[self.defaults]) or list(self.ledger.scores[challenger])
            yield from self.measure([challenger, self.defaults], cells[: self._block], challenger)

    def _standings(self) -> list[int]:
        """Every configuration that has run, best first, judged by all the runs so far."""
        run = [c for c, scores in enumerate(self.ledger.scores) if scores]
        for c in run:
            if c not in self._points:
                self._points[c] = self._grid.point(self.ledger.configurations[c])
        means, counts = (column[run] for column in self.ledger.excess_losses())
        noise = float(np.median(self._noises)) if self._noises else 0.0
        if self._block == 1 and not self.definition.deterministic:
            noise = float(np.var(np.sort(means)[: len(means) // 2 + 1]))  # one cell a round cannot measure it
        estimates = pooled_estimates(self._grid, np.array([self._points[c] for c in run]), means, counts, noise)
        return [run[place] for place in np.argsort(estimates, kind="stable")]

    def _restart_point(self, varied: list[int]) -> int:
        """Of a few blends of the best points, each with a random push, the one farthest from the worst points."""
        grid, factors = self._grid, np.arange(len(self._grid.names))
        good, bad = (np.array([self._points[c] for c in group]) for group in (self._ranked[:3], self._ranked[-10:]))
        blends = good[self.rng.integers(len(good), size=(4, len(factors))), factors]
        # Each time an optimum is found again, the push grows, so that the search leaves its basin.
        reach = 0.1 * (1 + len(self._optima) - len(set(self._optima)))
        pushed = np.clip(blends + np.rint(self.rng.normal(0, reach, blends.shape) * grid.sizes), 0, grid.sizes - 1)
        pushed = np.where(np.isin(factors, varied), pushed, good[0])  # a fixed factor could not find its way back
        distances = np.abs((pushed[:, None] - bad[None]) / grid.sizes).sum(axis=2).min(axis=1)
        return self._allowed(pushed[distances.argmax()].astype(int), self.leader)

    def _finalists(self) -> list[int]:
        """The middle of the best points, in which their luck averages out; the best, an optimum, the defaults."""
        best = np.array([self._points[c] for c in self._ranked[:_BLENDED]])
        middle = np.where(self._grid.ordered, np.rint(best.mean(axis=0)).astype(int), best[0])
        finalists = [self._allowed(middle, self.leader), self.leader]
        for group in (set(self._optima), set(self.starts)):
            finalists += [each for each in self._ranked if each in group][:1]
        if self.defaults is not None:
            finalists.append(self.defaults)
        return finalists


def _three_levels(centre: int, spacing: int, size: int) -> list[int]:
    low, high = max(centre - spacing, 0), min(centre + spacing, size - 1)
    return [int(low), int(centre if low < centre < high else (low + high) // 2), int(high)]
