"""Is it better? The verdict, and the tuned values beside the defaults."""

from tuner.analysis import formats, wording
from tuner.analysis.axes import Axis, cell
from tuner.analysis.edges import edge_advice
from tuner.analysis.formats import count
from tuner.analysis.validation import corrected_validation
from tuner.errors import listed
from tuner.report import charts, theme
from tuner.report.findings import Findings
from tuner.report.page import Block, Chart, Fold, Section, Stat, Stats, Table, Text
from tuner.report.paired import SearchGain, search_gain
from tuner.scenario.settings import MAX_RUNS
from tuner.storage.records import Record

_TONES: dict[str | None, str] = {"better": "good", "worse": "bad"}
_RELATIVE = "The gain is a mean of the instances' own gains in percent, not the change in the mean score."
_MOST_TRACKS = 10


def section(findings: Findings) -> Section:
    record, validation = findings.record, findings.record.validation
    blocks: list[Block] = [Stats(_stats(findings))]
    if findings.is_relative and validation and validation.gain:
        blocks.append(Text(_RELATIVE))
    if findings.is_timed:
        blocks.append(Text(" ".join(wording.time_sentences(record))))
    blocks += [Text(text, warning=True) for text in wording.caveats(record) + _range_warnings(findings)]
    axes = _leading_axes(findings)
    if axes and findings.sides:
        blocks.append(_values_chart(findings, axes))
    is_compared = wording.is_compared(record)
    seen = search_gain(record) if is_compared else None
    if is_compared and validation and validation.merit.value is not None:
        blocks.append(_gains_chart(findings, seen))
    elif seen:
        unproven = "That is no result: the pick was chosen for doing well in those very runs."
        blocks.append(Text(f"The search saw a {findings.gain_name} of {findings.gain_text(seen.gain)}. {unproven}"))
    tables = [_parameters_table(findings)]
    if validation:
        tables.append(result_table([findings]))
    blocks.append(Fold("The values and the result as tables", tables))
    return Section("Is it better?", wording.verdict_sentence(record), blocks, _tone(record))


def _tone(record: Record) -> str:
    if record.status == "failed":
        return "bad"
    if record.validation is None or corrected_validation(record):
        return "unsure"
    return _TONES.get(record.validation.verdict, "unsure")


def _search_stat(record: Record) -> Stat:
    runs, allowed = len(record.search_runs), record.stages[-1].runs
    detail = f"on {wording.searched_instances(record)}"
    if runs < allowed < MAX_RUNS and record.definition.solver_time is None:
        detail = f"of {allowed:,} allowed"
    return Stat("Search", count(runs, "run"), detail)


def _stats(findings: Findings) -> list[Stat]:
    record, definition, validation = findings.record, findings.definition, findings.record.validation
    search = _search_stat(record)
    if validation is None:
        tried = {run.configuration for run in record.search_runs}
        return [search, Stat("Configurations tried", f"{len(tried):,}")]
    where = wording.instances_phrase(validation.instances, validation.held_out)
    mean, tuned = wording.mean_name(definition).capitalize(), wording.mean_text(definition, validation.tuned)
    better = "lower is better" if definition.sign > 0 else "higher is better"
    if not wording.is_compared(record):
        return [
            Stat(mean, tuned, better),
            Stat("Measured on", count(validation.pairs, "run"), f"on {where}"),
            search,
        ]
    against = f"against {wording.mean_text(definition, validation.default)}; {better}"
    gain = findings.gain_text(validation.merit.value)
    return [
        Stat(f"Validated {findings.gain_name}", gain, wording.precision_text(definition, validation)),
        Stat("Measured on", count(validation.pairs, "pair"), f"of runs on {where}"),
        Stat(f"{mean}, tuned", tuned, against),
        search,
    ]


def _range_warnings(findings: Findings) -> list[str]:
    warnings = []
    advice = edge_advice(findings.record, findings.changed)
    if advice:
        warnings.append(advice)
    places = {axis.name: charts.range_places(axis, [findings.definition.defaults])[0] for axis in findings.axes}
    outside = [name for name, place in places.items() if place < 0 or place > 1]
    if outside:
        warnings.append(f"{findings.defaults_phrase.capitalize()} lie outside the searched range of {listed(outside)}.")
    return warnings


def _values_chart(findings: Findings, axes: list[Axis]) -> Chart:
    marks = []
    for name, params, marker in findings.sides:
        side = "top" if name == findings.tuned_label else "bottom"
        marks.append(charts.range_marks(axes, params, name, marker, side))
    inactive = any(axis.name not in params for _, params, _ in findings.sides for axis in axes)
    figure = charts.ranges_figure(axes, marks, 52 if len(axes) <= 12 else 44)
    figure["layout"]["showlegend"] = True
    captions = ["Where a mark is missing, the parameter is inactive."] if inactive else []
    if len(axes) == len(findings.axes):
        return Chart("parameters", "Each value in its range", figure, " ".join(captions), "half")
    title = "The changes in their ranges" if findings.definition.defaults else "Values in their ranges"
    captions.append(f"Shown: {len(axes)} of {len(findings.axes):,} parameters. The table below has them all.")
    return Chart("parameters", title, figure, " ".join(captions), "half")


def _leading_axes(findings: Findings) -> list[Axis]:
    """In a wide space, only the changes that are worth most."""
    if not findings.is_wide:
        return findings.axes
    by_name = {axis.name: axis for axis in findings.axes}
    return [by_name[name] for name in findings.changed if name in by_name][:_MOST_TRACKS]


def _gains_chart(findings: Findings, seen: SearchGain | None) -> Chart:
    validation = findings.record.validation
    assert validation
    estimates = [charts.Estimate("Validated", *validation.merit)]
    traces = [charts.gain_points(findings, estimates, [0], theme.TUNED_MARKER)]
    if seen:
        estimates.append(charts.Estimate("Seen in the search", seen.gain, None))
        marker = {"color": theme.MUTED, "symbol": "circle-open", "size": 10, "line": {"width": 2}}
        traces.append(charts.gain_points(findings, estimates[1:], [1], marker))
    for trace, estimate in zip(traces, estimates, strict=True):
        text = [findings.gain_text(estimate.gain)]
        trace.update(mode="markers+text", text=text, textposition="top center", cliponaxis=False)
    figure = charts.gains_figure(findings, [each.name for each in estimates], traces, each=60)
    figure["layout"]["margin"] = {"r": 28}
    title = f"The {findings.gain_name}, validated and in the search"
    return Chart("gain", title, figure, _why_they_differ(findings, seen), "half")


def _why_they_differ(findings: Findings, seen: SearchGain | None) -> str:
    validation = findings.record.validation
    assert validation
    has_bar = validation.gain_ci is not None and validation.gain_ci[0] < validation.gain_ci[1]
    bar = "The bar is the 95% interval. " if has_bar else ""
    if seen is None and findings.is_timed:
        return f"{bar}The search's own runs of its pick and {findings.defaults_phrase} give no figure to set beside it."
    if seen is None:
        return (
            f"{bar}The search saw no gain to set beside it: "
            f"it never ran its pick and {findings.defaults_phrase} on the same instance."
        )
    saw = (
        f"{bar}The search saw {findings.gain_text(seen.gain)}, in {count(seen.runs, 'run')} of its pick "
        f"on {count(seen.instances, 'training instance')}. "
    )
    if findings.definition.deterministic and not validation.held_out:
        return saw + "Validation could only repeat such runs, so neither figure says how other instances will do."
    fresh = "fresh runs on other instances" if validation.held_out else "fresh runs"
    return (
        f"{saw}The pick was chosen for doing well there, so that figure includes its luck and tends to be too high, "
        f"though chance can turn it either way. Validation uses {fresh}: quote that one."
    )


def _parameters_table(findings: Findings) -> Table:
    definition = findings.definition
    sides = {name: params for name, params, _ in findings.sides}
    parameters = definition.space.parameters
    rows = [
        [name, str(parameters[name]), *(cell(params, name) for params in sides.values())]
        for name in findings.changed_first(parameters)
    ]
    return Table("parameters", "Parameters", ["Parameter", "Range", *sides], rows)


def result_table(studies: list[Findings]) -> Table:
    """A row for each study. They must share their aggregate."""
    scores = [f"{studies[0].defaults_label} score", "Tuned score"]
    gains = [studies[0].gain_name.capitalize(), "95% low", "95% high"]
    columns = ["Study", "Method", "Runs", *scores, *gains, "Pairs", "Instances", "Verdict"]
    if studies[0].is_timed:
        columns += [f"{studies[0].defaults_label} time-outs", "Tuned time-outs"]
    rows = []
    for findings in studies:
        record, validation = findings.record, findings.record.validation
        runs = record.result.round if record.result else len(record.search_runs)  # not an unfinished extension's
        row: list[object] = [findings.name, findings.definition.method_name, runs]
        if validation:
            low, high = validation.merit.interval or (None, None)
            row += [validation.default, validation.tuned, validation.merit.value, low, high]
            row += [validation.pairs, validation.instances, validation.verdict]
            if findings.is_timed:
                row += [validation.default_timeouts, validation.tuned_timeouts]
        rows.append(row + [None] * (len(columns) - len(row)))
    texts = studies[0].gain_formats(*gains) | dict.fromkeys(scores, formats.score_text)
    caption = _RELATIVE if studies[0].is_relative else ""
    return Table("result", "Result", columns, rows, texts, caption)
