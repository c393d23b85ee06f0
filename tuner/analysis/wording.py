"""A study's result in words, the same in the terminal, in Python, in the report and in an exported config."""

from tuner.analysis.formats import count, factor_text, interval_text, merit_name, merit_text, score_text, time_text
from tuner.analysis.validation import corrected_validation, scores_failures
from tuner.errors import listed, warn
from tuner.scenario import timing
from tuner.scenario.definition import Definition
from tuner.storage.measured import Validation
from tuner.storage.records import BY_CALLBACK, MAX_TIME_SPENT, OUT_OF_PATIENCE, OUT_OF_TIME, Record

_LONGEST_EXAMPLE = 100  # characters of a failed run's error


def defaults_phrase(definition: Definition) -> str:
    return "the paper's settings" if definition.defaults_name == "paper" else "the defaults"


def instances_phrase(number: int, held_out: bool) -> str:
    return count(number, "held-out instance" if held_out else "training instance")


def searched_instances(record: Record) -> str:
    """The training instances that the search has really run on, out of how many where that is not all."""
    used = len({run.instance for run in record.search_runs})
    available = len(record.definition.instances)
    if used == available:
        return count(used, "instance")
    return f"{used:,} of {count(available, 'instance')}"


def heading(record: Record) -> str:
    definition, failed = record.definition, record.failures.total()
    runs = count(len(record.search_runs), "run")
    if failed:
        runs += f" ({failed:,} failed)"
    return f"{definition.solver} tuned by {definition.method_name}: {runs} on {searched_instances(record)}"


def result_lines(record: Record) -> list[str]:
    lines = [gain_sentence(record), verdict_sentence(record), *time_sentences(record), *caveats(record)]
    return [line for line in lines if line]


def keeps_defaults(record: Record) -> bool:
    """Whether the search has ended with the defaults as its pick."""
    return record.result is not None and record.best_params == record.definition.defaults


def is_compared(record: Record) -> bool:
    """Whether there are two sides. Otherwise validation runs the pick alone, and makes no pairs."""
    return record.definition.defaults not in (None, record.best_params)


def precision_text(definition: Definition, validation: Validation) -> str:
    """What is known of the gain's error; empty where nothing is."""
    interval = validation.merit.interval
    if interval is None:
        return ""
    if definition.deterministic and validation.interval_over == "seeds":
        return "exact, since seeds change nothing"
    return f"95% interval {interval_text(definition, interval)}"


def gain_sentence(record: Record) -> str | None:
    """The gain, its interval, and what it was measured on."""
    validation, definition = record.validation, record.definition
    if validation is None or not validation.pairs:
        return None
    where = instances_phrase(validation.instances, validation.held_out)
    if not validation.held_out and not definition.deterministic:
        where += " with fresh seeds"
    mean = f"{mean_name(definition).capitalize()} {mean_text(definition, validation.tuned)}"
    if not is_compared(record):
        return f"{mean}, from {count(validation.pairs, 'run')} on {where}."
    basis = f"from {count(validation.pairs, 'pair')} of runs on {where}"
    if validation.merit.value is None:
        return f"{mean} against {mean_text(definition, validation.default)}, {basis}."
    if validation.speedup is None:
        return f"Gain {_gain_with_precision(definition, validation)}, {basis}."
    speedup = _with_precision(f"{factor_text(validation.speedup)} times as fast", definition, validation)
    return f"The tuned settings are {speedup}, {basis}."


def mean_name(definition: Definition) -> str:
    return "mean score" if definition.cutoff is None else "penalised mean time"


def mean_text(definition: Definition, mean: float | None) -> str:
    return score_text(mean) if definition.cutoff is None else time_text(definition, mean)


def _gain_with_precision(definition: Definition, validation: Validation) -> str:
    return _with_precision(merit_text(definition, validation.merit.value), definition, validation)


def _with_precision(text: str, definition: Definition, validation: Validation) -> str:
    precision = precision_text(definition, validation)
    return f"{text} ({precision})" if precision else text


def time_sentences(record: Record) -> list[str]:
    """What only a timed study has to say."""
    sentences = [_timeouts_sentence(record), solver_time_sentence(record)]
    return [sentence for sentence in sentences if sentence]


def _timeouts_sentence(record: Record) -> str | None:
    validation, definition = record.validation, record.definition
    if validation is None or validation.tuned_timeouts is None:
        return None
    cutoff = f"the cut-off of {time_text(definition, definition.cutoff)}"
    if not validation.tuned_timeouts and not validation.default_timeouts:
        timeouts = f"No run of the validation reached {cutoff}."
    else:
        against = f" against {validation.default_timeouts:,}" if is_compared(record) else ""
        timeouts = f"Time-outs at {cutoff}: {validation.tuned_timeouts:,}{against}, "
        timeouts += f"each counted as {penalty_text(definition)}."
    if not is_compared(record) or validation.speedup is None:
        return timeouts
    tuned, default = time_text(definition, validation.tuned), time_text(definition, validation.default)
    return f"Penalised mean time {tuned} against {default}. {timeouts}"


def penalty_text(definition: Definition) -> str:
    return "the cut-off" if definition.penalty == 1 else f"{definition.penalty:g} cut-offs"


def solver_time_sentence(record: Record) -> str | None:
    definition, allowance = record.definition, record.stages[-1].solver_time
    if definition.cutoff is None and allowance is None:
        return None
    spent = f"The search spent {time_text(definition, record.solver_time_spent)} of solver time"
    if allowance is not None:
        spent += f", of {time_text(definition, allowance)} allowed"
    capped = sum(timing.is_capped(definition, run.result) for run in record.search_runs)
    if capped:
        spent += f", and capped {count(capped, 'run')}"
    validating = sum(timing.time_spent(definition, run.result, run.cutoff) for run in record.validation_runs)
    if validating:
        return f"{spent}. Validation took {time_text(definition, validating)} more."
    return f"{spent}."


def verdict_sentence(record: Record) -> str:
    validation, definition = record.validation, record.definition
    defaults = defaults_phrase(definition)
    if record.status == "failed":
        return "No result: every run of the first configurations failed."
    if record.result is None:
        return "Unfinished: no gain has been validated yet."
    if keeps_defaults(record):
        if validation and validation.tuned_failures == validation.pairs + validation.failed_pairs:
            return f"Unclear: the search found nothing that beat {defaults}, and in validation their every run failed."
        return f"Keep {defaults}: the search found nothing that beat them, so they are its pick."
    if validation is None:
        return "Not validated, so no gain is claimed."
    if definition.defaults is None:
        return "No verdict: there are no defaults to compare with."
    if validation.verdict is None:
        why = "the solver is deterministic and no instance was held out, so these runs are the search's own"
        return f"No verdict: {why}."
    if validation.verdict == "unclear":
        return f"Unclear: {_why_unclear(definition, validation)}."
    where = "on instances that the search never saw" if validation.held_out else "on the training instances"
    if validation.verdict == "better":
        return f"Better: the tuned settings beat {defaults} {where}."
    return f"Worse: the tuned settings lose to {defaults} {where}. Keep {defaults}."


def _why_unclear(definition: Definition, validation: Validation) -> str:
    defaults = defaults_phrase(definition)
    if not validation.pairs:
        return "in every pair a run failed. With a failure_score, failures are compared too"
    if validation.tuned_failures == validation.pairs + validation.failed_pairs:
        return "every run of the tuned settings failed"
    if not scores_failures(definition) and validation.tuned_failures > validation.default_failures:
        return f"the tuned settings fail more often than {defaults}"
    return validation.reason or f"these runs cannot tell the tuned settings from {defaults}"


def correction(record: Record) -> str | None:
    """Where a stored verdict is not the one that its runs give today, the sentences that say so."""
    today, definition = corrected_validation(record), record.definition
    if today is None or record.validation is None:
        return None
    text = (
        f'The stored verdict "{record.validation.verdict}" came from an estimate that has since been corrected. '
        f'The same runs now give "{today.verdict}"'
    )
    if today.merit.value is not None:
        text += f", with a {merit_name(definition)} of {_gain_with_precision(definition, today)}"
    if today.reason:
        text += f": {today.reason}"
    return f"{text}."


def warn_if_corrected(record: Record) -> None:
    """To be called wherever a stored result is opened for a user."""
    text = correction(record)
    if text:
        warn(f"{record.folder or 'this study'}: {text}")


def export_warning(record: Record) -> str | None:
    """What to know before using the exported values; None where they are validated as better."""
    if keeps_defaults(record):
        return f"these values are {defaults_phrase(record.definition)}, unchanged. {verdict_sentence(record)}"
    today = corrected_validation(record) or record.validation
    if today is not None and today.verdict == "better":
        return None
    return f"these values are not validated as better. {correction(record) or verdict_sentence(record)}"


def caveats(record: Record) -> list[str]:
    """What a reader must know beside the verdict."""
    found = [correction(record), _early_end(record), _prior(record), *_limits_of_interval(record), _failures(record)]
    return [caveat for caveat in found if caveat]


def _early_end(record: Record) -> str | None:
    result = record.result
    if result is None:
        return None
    runs = count(result.round, "run")
    if record.status == "unfinished":
        return f"This is the result after {runs}; a further search is unfinished."
    if result.stopped == OUT_OF_TIME:
        return f"The time limit stopped the search after {runs}."
    if result.stopped == BY_CALLBACK:
        return f"The callback stopped the search after {runs}."
    if result.stopped == OUT_OF_PATIENCE:
        return f"The search stopped after {runs}: its patience ran out without a better incumbent."
    if result.stopped and result.stopped != MAX_TIME_SPENT:
        return f"The search ended early, after {runs}: {result.stopped}."
    return None


def _prior(record: Record) -> str | None:
    studies = record.definition.prior
    if not studies:
        return None
    runs = count(sum(study.runs for study in studies), "earlier run")
    text = f"The search started from {runs}, of {listed((study.name for study in studies), most=3)}."
    hints = sum(study.runs for study in studies if not study.is_same_solver)
    if hints:
        text += f" Another version of the solver made {hints:,} of them, so those were only a hint."
    return f"{text} None of them counts towards the verdict."


def _limits_of_interval(record: Record) -> list[str]:
    validation = record.validation
    if validation is None or validation.gain_ci is None or not is_compared(record):
        return []
    limits = []
    if not validation.held_out:
        limits.append("No instance was held out, so the gain may not carry over to others.")
    if validation.interval_over == "seeds":
        limits.append("With fewer than five instances, the interval speaks for these instances alone.")
    return limits


def _failures(record: Record) -> str | None:
    validation, definition = record.validation, record.definition
    if validation is None or not validation.default_failures + validation.tuned_failures:
        return None
    if is_compared(record):
        failures = count(validation.tuned_failures, "tuned run")
        failures += f" and {validation.default_failures:,} of the defaults'"
        treatment = f"{count(validation.failed_pairs, 'pair')} left out"
    else:
        failures = count(validation.tuned_failures, "run")
        treatment = "the mean is of the others"
    if definition.failure_score is not None:
        treatment = "each took the failure score"
    if definition.cutoff is not None:
        treatment = f"each counts as {penalty_text(definition)}"
    example = next(run for run in record.validation_runs if run.cause)
    last_line = (example.error or "").rpartition("\n")[2][:_LONGEST_EXAMPLE]
    return f"In validation, {failures} failed (such as {example.cause}: {last_line!r}); {treatment}."
