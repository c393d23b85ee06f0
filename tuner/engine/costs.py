"""How many runs a validation gets, and what they will cost."""

import math
from statistics import fmean

from tuner.analysis.formats import count, time_text
from tuner.engine import stages
from tuner.scenario import timing
from tuner.scenario.definition import Definition
from tuner.scenario.settings import MAX_RUNS, validation_allowance
from tuner.space.parameters import Params
from tuner.storage.records import EARLY_ENDS, Conclusion, Record, Stage, StoredRun

VALIDATION_SHARE = 0.3
# However short the search, validation has a pair on each test instance, within these bounds.
_LEAST_PAIRS, _LEAST_PAIRS_WITH_MANY_INSTANCES = 10, 50
# Where runs cost next to nothing, more pairs would hardly narrow the interval.
_MOST_PAIRS = 5000


def validation_runs(record: Record, conclusion: Conclusion) -> int:
    """The allowance of the conclusion's validation. It rests on the search's runs alone."""
    definition = record.definition
    stage = stages.stages_from(record, conclusion)[0]
    is_planned_in_runs = stage.solver_time is None and conclusion.stopped not in EARLY_ENDS
    if is_planned_in_runs or stages.has_own_validation_runs(definition, stage):
        return stage.validation_runs
    time = validation_time(record, conclusion)
    if time is None:
        wanted = max(validation_allowance(None, conclusion.round), 2 * least_pairs(definition))
    else:
        pick = record.configurations[conclusion.configuration]
        pair_time = _mean_time(record, pick) + _mean_time(record, definition.defaults or pick)
        wanted = 2 * pairs_within(definition, time, pair_time)
    return min(stage.validation_runs, wanted)


def validation_time(record: Record, conclusion: Conclusion) -> float | None:
    """The solver time that the conclusion's validation should take. None where its allowance is in runs."""
    stage = stages.stages_from(record, conclusion)[0]
    if stage.solver_time is None or stages.has_own_validation_runs(record.definition, stage):
        return None
    return VALIDATION_SHARE * min(record.solver_time_spent, stage.solver_time)


def needs_pilot(record: Record, conclusion: Conclusion, allowance: int) -> bool:
    """Test instances may be far harder than those of the search, from which the allowance was reckoned."""
    definition = record.definition
    if validation_time(record, conclusion) is None or not definition.test_instances or definition.deterministic:
        return False
    return 2 * pilot_pairs(definition) < allowance


def pilot_pairs(definition: Definition) -> int:
    """Whole passes over the test instances."""
    instances = len(definition.test_instances)
    return instances * math.ceil(_LEAST_PAIRS / instances)


def runs_after_pilot(record: Record, conclusion: Conclusion, pilot: list[StoredRun]) -> int:
    """The allowance in all. It rests on both sides' times together, and never on which side is ahead."""
    definition = record.definition
    pair_time = 2 * fmean(timing.time_spent(definition, run.result, run.cutoff) for run in pilot)
    pairs = pairs_within(definition, validation_time(record, conclusion) or 0.0, pair_time)
    stage = stages.stages_from(record, conclusion)[0]
    return min(stage.validation_runs, 2 * max(pairs, pilot_pairs(definition)))


def least_pairs(definition: Definition) -> int:
    return min(max(_LEAST_PAIRS, len(definition.test_instances)), _LEAST_PAIRS_WITH_MANY_INSTANCES)


def pairs_within(definition: Definition, time: float, pair_time: float) -> int:
    if time >= _MOST_PAIRS * pair_time:
        return _MOST_PAIRS
    return max(math.floor(time / pair_time), least_pairs(definition))


def _mean_time(record: Record, params: Params) -> float:
    """Of these parameters' runs in the search, or of all where they have none. A capped run says too little."""
    definition = record.definition
    numbers = {number for number, stored in record.configurations.items() if stored == params}
    own = [
        run
        for run in record.search_runs
        if run.configuration in numbers and not timing.is_capped(definition, run.result)
    ]
    times = [timing.time_spent(definition, run.result, run.cutoff) for run in own or record.search_runs]
    return fmean(times) if times else 0.0


def validation_sentence(definition: Definition, stage: Stage | None = None) -> str | None:
    """What validation will cost, as far as that is known before the search. None where times do not count."""
    stage = stage or stages.first_stage(definition)
    if not stage.validation_runs or (definition.cutoff is None and stage.solver_time is None):
        return None
    if stage.solver_time is None or stages.has_own_validation_runs(definition, stage):
        return f"Validation will make {runs_and_their_most(definition, stage.validation_runs)}."
    expected = time_text(definition, VALIDATION_SHARE * stage.solver_time)
    share = f"about {expected} of solver time, which is {VALIDATION_SHARE:.0%} on top of the search"
    if stage.runs < MAX_RUNS:
        share += f", in up to {count(stage.validation_runs, 'run')}"
    least = min(2 * least_pairs(definition), stage.validation_runs)
    return f"Validation will take {share}. It makes at least {runs_and_their_most(definition, least)}."


def runs_and_their_most(definition: Definition, allowance: int) -> str:
    """The runs of a validation with this allowance, and the most that they can take."""
    pairs = allowance // 2
    if definition.deterministic:
        pairs = min(pairs, len(definition.test_instances or definition.instances))
    runs = pairs if definition.defaults is None else 2 * pairs
    if definition.cutoff is None:
        return count(runs, "run")
    most = time_text(definition, runs * definition.cutoff)
    return f"{count(runs, 'run')}, which take {most} if all reach the cut-off"
