"""A study's result on the terminal."""

import shlex
from pathlib import Path

from tuner.analysis import wording
from tuner.analysis.edges import edge_advice
from tuner.analysis.formats import changes_text, count, interval_text, merit_name, merit_text, time_text
from tuner.analysis.overview import changed_names, overview
from tuner.analysis.worth import Ladder, ladder_of
from tuner.cli.terminal import print_json, print_table, printable
from tuner.scenario.definition import Definition
from tuner.scenario.settings import MAX_RUNS
from tuner.scenario.stored import is_ask_tell
from tuner.storage.records import Record
from tuner.study import Study

# With more, a method may well leave some out. The result says how many it has used.
_INSTANCES_ALWAYS_MET = 5


def command(name: str, folder: Path | None, *flags: str) -> str:
    return shlex.join(["python", "-m", "tuner", name, str(folder), *flags])


def plan_sentence(definition: Definition) -> str:
    instances = count(len(definition.instances), "instance")
    if len(definition.instances) > _INSTANCES_ALWAYS_MET:
        instances = f"some or all of {instances}"
    search = f"{definition.solver} by {definition.method_name}: {_allowance(definition)} on {instances}"
    if not definition.validation_runs:
        return f"Tuning {search}, without validation."
    held_out = len(definition.test_instances)
    where = count(held_out, "held-out instance") if held_out else "fresh seeds"
    if definition.solver_time is not None:
        return f"Tuning {search}, then more runs to validate on {where}."
    pairs = definition.validation_runs // 2
    if pairs < held_out:
        where = f"{pairs:,} of {where} (--validation-runs {2 * held_out} takes all)"
    elif definition.deterministic:
        pairs = min(pairs, held_out or len(definition.instances))
    if definition.deterministic and not held_out:
        where = "the training instances"
    runs = pairs if definition.defaults is None else 2 * pairs
    return f"Tuning {search}, then {count(runs, 'more run')} to validate on {where}."


def _allowance(definition: Definition) -> str:
    runs = count(definition.runs, "run")
    if definition.solver_time is None:
        return runs
    limit = f"{time_text(definition, definition.solver_time)} of solver time"
    if definition.runs < MAX_RUNS:
        return f"{runs} (or fewer, if they take {limit})"
    return limit


def refresh_report(record: Record) -> None:
    from tuner.report import write_report

    write_report([record])


def conclude(record: Record, as_json: bool) -> None:
    """The result comes first: it is stored, and must not wait for its page or be lost with it."""
    print_result(record, as_json)
    refresh_report(record)


def print_result(record: Record, as_json: bool) -> None:
    if as_json:
        print_json(Study(record).to_dict())
        return
    definition, best = record.definition, record.best_params
    print(f"\n{printable(wording.heading(record))}\n")
    ladder = ladder_of(record)
    _print_values(record, ladder)
    if record.failures:
        examples = {run.cause: (run.error or "").rpartition("\n")[2][:80] for run in reversed(record.search_runs)}
        rows = [[cause, str(runs), examples[cause]] for cause, runs in record.failures.most_common()]
        print_table(["Failure", "Runs", "For example"], rows, right=(1,))
        print()
    advice = edge_advice(record, changed_names(record, ladder))
    for line in filter(None, [*wording.result_lines(record), advice]):
        print(printable(line))
    print()
    if record.status in ("unfinished", "stopped"):
        if is_ask_tell(definition):
            print(f"Go on:   in its own loop, with tuner.Tuning ({count(record.pending, 'run')} pending)")
        else:
            print(f"Go on:   {command('resume', record.folder)}")
    print(f"Open:    {command('report', record.folder, '--open')}")
    if best is not None:
        ending = "json" if None in best.values() else "toml"  # TOML has no null
        print(f"Export:  {command('export', record.folder, '--to', f'{definition.solver}-tuned.{ending}')}", flush=True)


def _print_values(record: Record, ladder: Ladder | None) -> None:
    header, rows, lines = overview(record, ladder, "Tuned" if record.result else "So far")
    if rows:
        print_table(header, rows, right=range(1, len(header)))
    for line in lines:
        print(printable(line))
    if rows or lines:
        print()


def print_ablation(record: Record, as_json: bool) -> None:
    ablation, definition = record.ablation, record.definition
    if ablation is None:
        return
    if as_json:
        print_json({"study": str(record.folder), "aggregate": definition.aggregate, **ablation.to_json()})
        return
    if not ablation.steps:
        print("The tuned values are the defaults, so there is no change to measure.")
        return
    rows = [
        [
            changes_text(definition, step.changes),
            merit_text(definition, step.merit.value),
            interval_text(definition, step.merit.interval),
            merit_text(definition, step.total_merit.value),
        ]
        for step in ablation.steps
    ]
    merit = merit_name(definition)
    print_table(["Change", merit.capitalize(), "95% interval", "So far"], rows, right=(1, 2, 3))
    where = wording.instances_phrase(ablation.instances, ablation.held_out)
    runs = count(ablation.runs, "run")
    print(f"\nEach {merit} is on top of the changes above it. Measured on {where}, with {runs} in all.")
