"""An Optuna study that speaks in this project's configurations."""

import contextlib
import warnings
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

from tuner.methods.placing import is_within_limit, nearest_value
from tuner.methods.priors import Finding
from tuner.scenario.changes import counted_changes
from tuner.scenario.definition import Definition
from tuner.space.parameters import Choice, Parameter, Params

if TYPE_CHECKING:
    from optuna.distributions import BaseDistribution
    from optuna.samplers import BaseSampler
    from optuna.trial import FrozenTrial

SAMPLERS = ("tpe", "cmaes", "qmc", "random", "gp")
_POPULATION = 8
# CMA-ES's warm start is fitted to the best tenth of the trials.
_LEAST_FOR_A_WARM_START = 10


@contextlib.contextmanager
def quietly() -> Iterator[None]:
    """Without Optuna's log lines and notices, which speak of settings that the user did not choose."""
    import optuna

    verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    finally:
        optuna.logging.set_verbosity(verbosity)


class Sampler:
    """A choice is its index. All else is its place in the unit interval, where bounds and scales never change.

    Under `max_changes` a trial first chooses which parameters it changes: one, or none, for each slot.
    """

    def __init__(self, definition: Definition, seed: int) -> None:
        import optuna

        from tuner.methods.optuna.storage import RevisableStorage

        self._name = str(definition.sampler)
        self._seed = seed
        self._definition = definition
        self._space = definition.space
        self._defaults = definition.defaults or {}
        self._changeable = [each for each in self._space.free if each in self._defaults]
        self._slots: list[str] = []
        if definition.max_changes is not None and definition.max_changes < len(self._changeable):
            self._slots = [f"\tchange {number}" for number in range(definition.max_changes)]  # unlike any parameter
        self._storage = RevisableStorage()
        self._trial_count = 0
        self._untold: set[int] = set()
        with quietly():
            sampler = _optuna_sampler(self._name, seed, warm_start=None)
            pruner = optuna.pruners.NopPruner()
            self._study = optuna.create_study(storage=self._storage, sampler=sampler, pruner=pruner)

    def suggest(self) -> tuple[int, Params | None]:
        """A new trial's number and its configuration, which is None where that is forbidden."""
        kept: set[str] = set()  # at their defaults

        def choose(name: str, parameter: Parameter) -> Any:
            if name in kept:
                return nearest_value(name, parameter, self._defaults)
            if isinstance(parameter, Choice) and not parameter.ordered:
                return parameter.values[trial.suggest_categorical(name, range(len(parameter.values)))]
            return parameter.value_at(trial.suggest_float(name, 0.0, 1.0))

        with quietly():
            trial = self._study.ask()
            if self._slots:
                places = {trial.suggest_categorical(slot, self._slot_choices) for slot in self._slots}
                kept = {name for place, name in enumerate(self._changeable) if place not in places}
            params = self._space.build(choose)
        self._trial_count += 1
        self._untold.add(trial.number)
        if params is not None and not is_within_limit(self._definition, params):
            return trial.number, None  # one change has moved another's bounds
        return trial.number, params

    def tell(self, trial: int, value: float) -> None:
        """A later value replaces an earlier one."""
        if trial not in self._untold:
            self._storage.revise(self._study.study_name, trial, value)
            return
        self._untold.remove(trial)
        with quietly():
            self._study.tell(trial, value)

    def teach(self, params: Params, value: float) -> int:
        """Tell of a configuration that the sampler did not suggest, and give the number of its trial."""
        import optuna

        suggestions = self._suggestions(params)
        if self._slots:
            for name in self._defaults.keys() - counted_changes(self._definition, params).keys():
                suggestions.pop(name, None)
        distributions = {name: _distribution(self._space.parameters[name]) for name in suggestions}
        places = [place for place, name in enumerate(self._changeable) if name in suggestions]
        for slot in self._slots:
            suggestions[slot] = places.pop(0) if places else self._slot_choices[-1]
            distributions[slot] = optuna.distributions.CategoricalDistribution(self._slot_choices)
        with quietly():
            trial = optuna.trial.create_trial(params=suggestions, distributions=distributions, value=value)
            self._study.add_trial(trial)
        self._trial_count += 1
        return self._trial_count - 1

    def start_from(self, findings: Sequence[Finding]) -> None:
        """Before the first suggestion. This is for CMA-ES, which learns nothing from `teach`."""
        if self._name == "cmaes":
            with quietly():
                self._study.sampler = _optuna_sampler(self._name, self._seed, self._warm_start(findings))

    @property
    def _slot_choices(self) -> range:
        """The last stands for no change."""
        return range(len(self._changeable) + 1)

    def _suggestions(self, params: Params) -> dict[str, float]:
        suggestions: dict[str, float] = {}
        for name, position in zip(self._space.free, self._space.encode(params), strict=True):
            parameter = self._space.parameters[name]
            if name in params and parameter.ordered:
                suggestions[name] = min(max(position, 0.0), 1.0)
            elif name in params:
                suggestions[name] = int(position * parameter.levels)
        return suggestions

    def _warm_start(self, findings: Sequence[Finding]) -> "list[FrozenTrial] | None":
        """Optuna wants these trials to have just the parameters that CMA-ES moves, so none of those may come and go."""
        import optuna

        ordered = [name for name in self._space.free if self._space.parameters[name].ordered]
        may_come_and_go = self._slots or any(self._space.parents(name) for name in ordered)
        if may_come_and_go or len(findings) < _LEAST_FOR_A_WARM_START:
            return None
        distributions = {name: _distribution(self._space.parameters[name]) for name in ordered}
        trials = []
        for params, loss in findings:
            suggestions = self._suggestions(params)
            positions = {name: suggestions[name] for name in ordered}
            trials.append(optuna.trial.create_trial(params=positions, distributions=distributions, value=loss))
        return trials


def _optuna_sampler(name: str, seed: int, warm_start: "list[FrozenTrial] | None") -> "BaseSampler":
    from optuna import samplers

    if name == "qmc":
        return samplers.QMCSampler(seed=seed, scramble=True)
    if name == "random":
        return samplers.RandomSampler(seed=seed)
    if name == "gp":
        return samplers.GPSampler(seed=seed)
    # The constant liar takes pending trials for bad ones, which spreads the next ones out.
    tpe = samplers.TPESampler(seed=seed, multivariate=True, group=True, constant_liar=True)
    if name == "cmaes":  # TPE takes what CMA-ES cannot: choices and conditional parameters
        return samplers.CmaEsSampler(seed=seed, popsize=_POPULATION, independent_sampler=tpe, source_trials=warm_start)
    return tpe


def _distribution(parameter: Parameter) -> "BaseDistribution":
    from optuna import distributions

    if parameter.ordered:
        return distributions.FloatDistribution(0.0, 1.0)
    return distributions.CategoricalDistribution(range(int(parameter.levels)))
