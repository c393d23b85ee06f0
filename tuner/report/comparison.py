"""The page that compares studies with each other and with the defaults."""

import dataclasses
from collections import Counter
from collections.abc import Callable, Hashable
from typing import Any

from tuner.analysis import formats, wording
from tuner.analysis.axes import Axis, cell
from tuner.analysis.intervals import INSTANCES_TO_GENERALISE
from tuner.errors import listed
from tuner.report import charts, theme
from tuner.report.findings import MOST_PARAMETERS_SHOWN, Findings
from tuner.report.page import Block, Chart, Fold, Page, Section, Table, Text
from tuner.report.paired import InstanceResult, lead_over
from tuner.report.sections.search import pick_steps
from tuner.report.sections.verdict import result_table
from tuner.space.parameters import Params
from tuner.space.space import key_of
from tuner.storage.records import Record

_MOST_ROWS = 30

Aspects = dict[str, Callable[[Findings], Hashable]]

# Where studies differ in one of these, their gains measure different things.
_MEASURE: Aspects = {
    "solver": lambda study: study.definition.solver_digest,
    "direction": lambda study: study.definition.direction,
    "aggregate": lambda study: study.definition.aggregate,
    "defaults": lambda study: key_of(study.definition.defaults or {}),
    "failure score": lambda study: study.definition.failure_score,
    "cut-off": lambda study: (study.definition.cutoff, study.definition.score),
    "penalty": lambda study: study.definition.penalty,
    "time-out": lambda study: study.definition.timeout,
    "validation instances": lambda study: frozenset(
        info.digest for info in study.definition.test_instances or study.definition.instances
    ),
}
# Where they differ in one of these, their results can be compared, but their methods cannot.
_TERMS: Aspects = {
    "search runs": lambda study: study.record.stages[-1].runs,
    "time limit": lambda study: (study.record.facts.max_seconds, study.record.stages[-1].solver_time),
    "limit on changes": lambda study: study.definition.max_changes,
    "prior": lambda study: frozenset(each.digest for each in study.definition.prior),
    "space": lambda study: key_of({"": study.definition.forbidden, **study.definition.parameters}),
    "training instances": lambda study: frozenset(info.digest for info in study.definition.instances),
}


def comparison_page(records: list[Record]) -> Page:
    studies = [Findings(record) for record in records]
    if len({study.name for study in studies}) < len(studies):
        studies = [Findings(record, str(record.folder)) for record in records]
    groups: dict[Hashable, list[Findings]] = {}
    for study in studies:
        groups.setdefault(tuple(aspect(study) for aspect in _MEASURE.values()), []).append(study)
    sections = []
    if len(groups) > 1:
        differing = ", ".join(_differing(studies, _MEASURE))
        answer = (
            f"Not all comparable: these studies differ in their {differing}, so "
            "their gains measure different things. Only those within one group below are set side by side."
        )
        texts = [Text(f"Group {n}: {listed(s.name for s in group)}.") for n, group in enumerate(groups.values(), 1)]
        sections.append(Section("Can they be compared?", answer, texts, "bad"))
    for number, group in enumerate(groups.values(), 1):
        for section in filter(None, [_ranking(group), _by_instance(group), _values(group), _progress(group)]):
            sections.append(_in_group(section, number) if len(groups) > 1 else section)
    return Page(f"{len(studies)} studies compared", listed(study.name for study in studies), sections)


def _differing(studies: list[Findings], aspects: Aspects) -> list[str]:
    return [name for name, aspect in aspects.items() if len(set(map(aspect, studies))) > 1]


def _in_group(section: Section, number: int) -> Section:
    def renamed(block: Block) -> Block:
        if isinstance(block, Fold):
            return Fold(f"{block.title} (group {number})", [renamed(each) for each in block.blocks])
        if isinstance(block, Chart | Table):
            return dataclasses.replace(block, name=f"{block.name}-{number}")
        return block

    blocks = [renamed(block) for block in section.blocks]
    return Section(f"Group {number}: {section.question}", section.answer, blocks, section.tone)


def _marker(index: int) -> dict[str, Any]:
    colour, symbol = theme.SERIES[index % len(theme.SERIES)], theme.SYMBOLS[index % len(theme.SYMBOLS)]
    return {"color": colour, "symbol": symbol, "size": 9 if symbol in ("circle", "square") else 12}


def _offset(index: int, group: list[Findings]) -> float:
    """Each study has its own height within a row, so that equal values hide none."""
    return 0.5 * ((index + 0.5) / len(group) - 0.5)


def _merit(study: Findings) -> float | None:
    """The validated gain or, without defaults, the validated score; higher is better."""
    validation = study.record.validation
    if validation is None or validation.tuned is None:
        return None
    if study.definition.defaults is None:
        return -study.definition.sign * validation.tuned
    return validation.merit.value


def _ranking(group: list[Findings]) -> Section:
    blocks: list[Block] = []
    differing = _differing(group, _TERMS)
    if differing:
        unfair = f"These studies differ in their {listed(differing)}, so this is no fair test of their methods."
        blocks.append(Text(unfair, warning=True))
    traces = []
    for row, study in enumerate(group):
        validation = study.record.validation
        notes = wording.caveats(study.record)
        if validation is None or validation.reason:
            notes.insert(0, wording.verdict_sentence(study.record))
        if notes:
            blocks.append(Text(f"{study.name}: {' '.join(notes)}", warning=True))
        if validation and validation.merit.value is not None:
            estimate = charts.Estimate(study.name, *validation.merit)
            traces.append(charts.gain_points(study, [estimate], [row], _marker(row)))
    if traces:
        figure = charts.gains_figure(group[0], [study.name for study in group], traces, each=40)
        caption = "Bars are 95% intervals. Each study is one draw of its method: to rank methods, run several seeds."
        blocks.append(Chart("gain", f"Validated {group[0].gain_name}", figure, caption))
    return Section("Which is best?", _best_sentence(group), [*blocks, result_table(group)], "unsure")


def _best_sentence(group: list[Findings]) -> str:
    validated = [study for study in group if _merit(study) is not None]
    ranked = sorted(validated, key=lambda study: -(_merit(study) or 0))
    if not ranked:
        return "No study here has a validated result."
    best, *others = ranked
    if not others:
        return f"{best.name} is the only validated study here. {' '.join(wording.result_lines(best.record)[:2])}"
    validation = best.record.validation
    assert validation
    if validation.merit.value is None:
        return f"{best.name} has the best mean score, {formats.score_text(validation.tuned)}; no gain is measured."
    gain = best.gain_text(validation.merit.value)
    sentence = f"{best.name} has the highest {best.gain_name} over {best.defaults_phrase}, {gain}."
    return f"{sentence} {_lead_sentence(best, others[0])}"


def _lead_sentence(best: Findings, runner_up: Findings) -> str:
    first, second = _results(best), _results(runner_up)
    shared = [digest for digest in first if digest in second]
    if len(shared) < INSTANCES_TO_GENERALISE:
        return "There are too few instances to say whether its lead is more than chance."
    lead = lead_over(best.definition, [(first[digest], second[digest]) for digest in shared])
    gain, interval = lead.merit(best.definition)
    if interval is None:
        return f"Its lead over {runner_up.name} cannot be measured: {lead.reason}."
    judged = "is clear" if interval[0] > best.no_gain else "may be chance"
    size = f"{best.gain_text(gain)}, 95% interval {formats.interval_text(best.definition, interval)}"
    return f"Its lead over {runner_up.name} ({size}) {judged}."


def _results(study: Findings) -> dict[str, InstanceResult]:
    """By the instance's digest, which is the same in every study."""
    infos = study.definition.all_instances
    return {infos[each.index].digest: each for each in study.instances}


def _gains(study: Findings) -> dict[str, float]:
    return {digest: each.gain for digest, each in _results(study).items() if each.gain is not None}


def _by_instance(group: list[Findings]) -> Section | None:
    gains = [_gains(study) for study in group]
    if group[0].definition.defaults is None or sum(map(bool, gains)) < 2:
        return None
    names = {info.digest: info.name for info in group[0].definition.all_instances}
    digests = [digest for digest in names if any(digest in each for each in gains)]
    shown = charts.evenly(digests, _MOST_ROWS)
    traces = []
    for index, (study, own) in enumerate(zip(group, gains, strict=True)):
        estimates = [charts.Estimate(f"{study.name}: {names[digest]}", own.get(digest), None) for digest in shown]
        rows = [row + _offset(index, group) for row in range(len(shown))]
        points = charts.gain_points(study, estimates, rows, _marker(index))
        traces.append(points | {"name": theme.label(study.name, 32)})
    figure = charts.gains_figure(group[0], [names[digest] for digest in shown], traces, each=28)
    figure["layout"]["yaxis"]["showgrid"] = True
    cut = f"Shown: {len(shown)} of {len(digests):,} instances." if len(shown) < len(digests) else ""
    cells = [[names[digest], *(each.get(digest) for each in gains)] for digest in digests]
    titles = [study.name for study in group]
    title = f"{group[0].gain_name.capitalize()} on each instance"
    table = Table("instances", title, ["Instance", *titles], cells, group[0].gain_formats(*titles))
    wins = [
        f"{study.name} on {sum(gain > study.no_gain for gain in own.values()):,} of {len(own):,}"
        for study, own in zip(group, gains, strict=True)
        if own
    ]
    answer = f"Counting instances, {group[0].defaults_phrase} are beaten by {listed(wins)}."
    chart = Chart("instances", title, figure, cut)
    return Section("Where?", answer, [chart, Fold("Each instance as a table", [table])])


def _values(group: list[Findings]) -> Section | None:
    first = group[0]
    picks = {study.name: study.record.best_params for study in group if study.record.best_params is not None}
    if len(picks) < 2:
        return None
    names = list(dict.fromkeys(name for study in group for name in study.definition.parameters))
    agreed = [name for name in names if len({key_of({"": cell(pick, name)}) for pick in picks.values()}) == 1]
    sentences = [f"They pick the same {listed(agreed)}."] if agreed else []
    sentences.append(_common_moves(first, list(picks.values())))
    answer = " ".join(sentences).strip() or "They agree on no parameter."
    defaults = first.definition.defaults
    blocks: list[Block] = []
    axes = _contested_axes(group)
    if axes and "space" not in _differing(group, _TERMS):
        traces = []
        if defaults:
            traces.append(charts.range_marks(axes, defaults, first.defaults_label, theme.DEFAULTS_MARKER))
        for index, study in enumerate(group):
            if study.name in picks:
                marks = charts.range_marks(axes, picks[study.name], study.name, _marker(index))
                traces.append(marks | {"y": [row + _offset(index, group) for row in marks["y"]]})
        figure = charts.ranges_figure(axes, traces)
        caption = ""
        if len(axes) < len(first.axes):
            caption = f"Shown: the {len(axes)} of {len(first.axes):,} parameters that most picks change."
        blocks.append(Chart("parameters", "Each value in its range", figure, caption))
    sides = {first.defaults_label: defaults, **picks} if defaults else picks
    rows = [[name, *(cell(params, name) for params in sides.values())] for name in names]
    blocks.append(Table("parameters", "Parameters", ["Parameter", *sides], rows))
    return Section("What did they pick?", answer, blocks)


def _contested_axes(group: list[Findings]) -> list[Axis]:
    first = group[0]
    if not first.is_wide:
        return first.axes
    changes = Counter(name for study in group for name in study.changed)
    by_name = {axis.name: axis for axis in first.axes}
    return [by_name[name] for name, _ in changes.most_common() if name in by_name][:MOST_PARAMETERS_SHOWN]


def _common_moves(first: Findings, picks: list[Params]) -> str:
    """Where every study left the defaults in the same direction."""
    moves: dict[str, list[str]] = {}
    for axis in first.axes:
        steps = axis.coordinates(picks) - axis.coordinate(first.definition.defaults)
        if axis.is_ordered and ((steps > 0).all() or (steps < 0).all()):
            moves.setdefault("raise" if steps[0] > 0 else "lower", []).append(axis.name)
    told = "; all ".join(f"{verb} {listed(names)}" for verb, names in moves.items())
    return f"Against {first.defaults_phrase}, all {told}." if moves else ""


def _progress(group: list[Findings]) -> Section | None:
    traces, settled = [], []
    for index, study in enumerate(group):
        defaults = study.estimate(study.defaults_number)
        if not study.record.leaders or defaults is None:
            continue
        runs, estimates = pick_steps(study)
        gains = [study.gain_between(defaults, estimate) for estimate in estimates]
        marker = _marker(index)
        style = {"mode": "lines+markers", "line": {"shape": "hv", "color": marker["color"]}, "marker": marker}
        traces.append({"name": theme.label(study.name, 32), "x": study.effort(runs), "y": gains, **style})
        since = next((done for done, number in study.record.leaders if number == study.record.best), runs[-1])
        settled.append(f"{since:,} for {study.name}")
    if len(traces) < 2:
        return None
    zero = {"zerolinecolor": theme.DEFAULTS, "zerolinewidth": 2, "rangemode": "tozero"}
    yaxis = group[0].gain_axis(charts.reach_of(traces, "y"), "estimated", **zero)
    figure = theme.figure(traces, 380, xaxis=theme.axis(group[0].effort_title, rangemode="tozero"), yaxis=yaxis)
    caption = "Each study's estimate from its own search runs, which flatters its pick. Judge by the validated gain."
    chart = Chart("progress", "The pick at the time", figure, caption)
    return Section("How did the searches go?", f"Runs until the final pick first led: {listed(settled)}.", [chart])
