"""Which changes count? The best setting known with one change, two, three and so on, and what `ablate` measured."""

from typing import Any, NamedTuple

from tuner.analysis import wording
from tuner.analysis.axes import short
from tuner.analysis.formats import count, none_text
from tuner.analysis.worth import Ladder, Source
from tuner.report import charts, theme
from tuner.report.findings import Findings
from tuner.report.page import Block, Chart, Fold, Section, Table, Text
from tuner.scenario.changes import counted_changes
from tuner.storage.measured import Ablation, AblationStep, Merit

QUESTION = "Which changes count?"
VALIDATED = "validated"
_MOST_ROWS = 12  # of a chart
_MOST_OF_THE_GAIN = 0.9
_OPEN_MARKER = {"color": theme.MUTED, "symbol": "circle-open", "size": 10, "line": {"width": 2}}
_SQUARE_MARKER = {"color": theme.MUTED, "symbol": "square", "size": 8}


class Offer(NamedTuple):
    """A setting with so many of the pick's changes."""

    changes: int
    added: dict[str, list[Any]]
    merit: Merit
    basis: str


def section(findings: Findings) -> Section | None:
    ladder, ablation = findings.ladder, findings.record.ablation
    is_ablated = ablation is not None and bool(ablation.steps)
    if ladder is None and not is_ablated:
        return None
    blocks: list[Block] = []
    tables: list[Block] = []
    answer = ""
    if ladder:
        offers = _offers(findings, ladder)
        answer = _trade_sentence(findings, ladder, offers)
        blocks.append(_trade_chart(findings, ladder, offers))
        tables.append(_trade_table(findings, offers))
    if ablation and is_ablated:
        answer = _ablation_answer(findings, ablation.steps)
        blocks.append(_ablation_chart(findings, ablation))
        tables.append(_ablation_table(findings, ablation.steps))
    elif findings.record.result and findings.record.folder:
        blocks.append(Text("To measure these figures by real runs, run “tuner ablate” on this study."))
    return Section(QUESTION, answer, [*blocks, Fold("The changes as a table", tables)])


def _offers(findings: Findings, ladder: Ladder) -> list[Offer]:
    """One for each rung, and the pick once more as validation measured it."""
    counted = counted_changes(findings.definition, findings.record.best_params or {})
    made: set[str] = set()
    offers = []
    for rung in ladder.rungs:
        made |= rung.changes.keys() & counted.keys()
        offers.append(Offer(len(made), rung.changes, rung.total, ladder.source.value))
    validation = findings.record.validation
    if validation and validation.verdict and validation.merit.value is not None:
        offers.append(Offer(len(counted), {}, validation.merit, VALIDATED))
    return offers


def _trade_sentence(findings: Findings, ladder: Ladder, offers: list[Offer]) -> str:
    first, pick = offers[0], offers[len(ladder.rungs) - 1]
    whole = findings.gain_text(pick.merit.value)
    if first is pick:
        return f"By the search's estimate, {findings.changes_text(pick.added)} brings {whole}."
    change = findings.changes_text(first.added)
    sentence = (
        f"By the search's estimate, {change} alone brings {findings.gain_text(first.merit.value)}, "
        f"and all {pick.changes:,} changes bring {whole}."
    )
    leads = [(offer.merit.value or 0.0) - findings.no_gain for offer in offers[: len(ladder.rungs)]]
    enough = next((offers[i] for i, lead in enumerate(leads) if lead >= _MOST_OF_THE_GAIN * leads[-1] > 0), pick)
    if enough is not first and enough is not pick:
        sentence += f" The first {enough.changes:,} already bring {findings.gain_text(enough.merit.value)}."
    return sentence


def _trade_chart(findings: Findings, ladder: Ladder, offers: list[Offer]) -> Chart:
    rungs, validated = offers[: len(ladder.rungs)], offers[len(ladder.rungs) :]
    shown = rungs if len(rungs) <= _MOST_ROWS else [*rungs[: _MOST_ROWS - 1], rungs[-1]]
    labels = [f"{count(offer.changes, 'change')}<br>{_added_label(findings, offer.added)}" for offer in shown]
    if len(shown) < len(rungs):
        labels[-1] = f"All {count(shown[-1].changes, 'change')}"
    is_measured = ladder.source is Source.MEASURED
    marker = _SQUARE_MARKER if is_measured else _OPEN_MARKER
    points = _labelled_points(findings, shown, 0, marker)
    traces = [points | {"name": "Measured" if is_measured else "Estimate"}]
    if validated:
        labels.append("The pick,<br>validated")
        traces.append(_labelled_points(findings, validated, len(shown), theme.TUNED_MARKER) | {"name": "Validated"})
    figure = charts.gains_figure(findings, labels, traces, each=40)
    figure["layout"]["yaxis"]["ticktext"] = labels
    figure["layout"]["margin"] = {"r": 28}

    caption = "Each row adds to the changes above it. "
    if is_measured:
        caption += "Squares were measured by real runs of “ablate”."
    else:
        caption += "Open circles are estimates from the search's own runs, which flatter its choices."
    if findings.is_timed and not is_measured:
        caption += " They may make less of time-outs than the penalised mean does."
    if validated:
        caption += " Only the last row is validated: quote that one."
    if any(offer.merit.interval and offer.merit.interval[0] < offer.merit.interval[1] for offer in offers):
        caption += " Bars are 95% intervals."
    return Chart("changes", "The best setting known with so many changes", figure, caption, "half")


def _labelled_points(findings: Findings, offers: list[Offer], first_row: int, marker: dict[str, Any]) -> theme.Trace:
    estimates = [charts.Estimate(findings.changes_text(offer.added) or "The pick", *offer.merit) for offer in offers]
    points = charts.gain_points(findings, estimates, range(first_row, first_row + len(offers)), marker)
    texts = [findings.gain_text(offer.merit.value) for offer in offers]
    return points | {"mode": "markers+text", "text": texts, "textposition": "top center", "cliponaxis": False}


def _added_label(findings: Findings, changes: dict[str, list[Any]]) -> str:
    (name, (_, value)), *others = changes.items()
    if others:
        return f"+ {theme.label(name, 12)} and {len(others)} more"
    return f"+ {theme.label(name, 16)} = {_value_label(findings, name, value)}"


def _value_label(findings: Findings, name: str, value: Any) -> str:
    return none_text(findings.definition, name) if value is None else theme.label(short(value), 9)


def _trade_table(findings: Findings, offers: list[Offer]) -> Table:
    gains = [findings.gain_name.capitalize(), "95% low", "95% high"]
    rows = []
    for offer in offers:
        low, high = offer.merit.interval or (None, None)
        rows.append(
            [offer.changes, findings.changes_text(offer.added) or None, offer.merit.value, low, high, offer.basis]
        )
    title = "The best setting known with so many changes"
    return Table("changes", title, ["Changes", "Adds", *gains, "Basis"], rows, findings.gain_formats(*gains))


def _ablation_chart(findings: Findings, ablation: Ablation) -> Chart:
    steps = ablation.steps[:_MOST_ROWS]
    names = [findings.changes_text(step.changes) for step in steps]
    own = [charts.Estimate(name, *step.merit) for name, step in zip(names, steps, strict=True)]
    points = charts.gain_points(findings, own, range(len(steps)), _SQUARE_MARKER)
    figure = charts.gains_figure(findings, names, [points | {"name": "This change"}], each=40)
    figure["layout"]["yaxis"]["ticktext"] = [_step_label(findings, step.changes) for step in steps]

    where = wording.instances_phrase(ablation.instances, ablation.held_out)
    caption = f"Measured on {where}, with {count(ablation.runs, 'real run')} in all."
    caption += " Each change comes on top of those above it."
    if any(step.gain_ci and step.gain_ci[0] < step.gain_ci[1] for step in steps):
        caption += " Bars are 95% intervals."
    if len(steps) < len(ablation.steps):
        caption += f" Shown: the first {len(steps)} of {len(ablation.steps):,} steps."
    return Chart("ablation", "What each step adds", figure, caption, "half")


def _step_label(findings: Findings, changes: dict[str, list[Any]]) -> str:
    """The first change on two lines. Those that come with it are in the hover text and the table."""
    (name, ends), *others = changes.items()
    values = " → ".join(_value_label(findings, name, value) for value in ends)
    if others:
        return f"{theme.label(name, 14)} and {len(others)} more<br>{values}"
    return f"{theme.label(name, 20)}<br>{values}"


def _ablation_table(findings: Findings, steps: list[AblationStep]) -> Table:
    gains = [findings.gain_name.capitalize(), "95% low", "95% high", "So far"]
    columns = ["Change", *gains, "Failed runs"]
    rows = []
    for step in steps:
        low, high = step.merit.interval or (None, None)
        rows.append(
            [findings.changes_text(step.changes), step.merit.value, low, high, step.total_merit.value, step.failed_runs]
        )
    if findings.is_timed:
        columns.append("Time-outs")
        rows = [[*row, step.timeouts] for row, step in zip(rows, steps, strict=True)]
    return Table("ablation", "Ablation", columns, rows, findings.gain_formats(*gains))


def _ablation_answer(findings: Findings, steps: list[AblationStep]) -> str:
    gain = findings.gain_name
    if steps[-1].total_merit.value is None:
        return f"These runs give no {gain} to share out: too many failed, or a mean score is too near 0."
    clear = [step for step in steps if step.gain_ci and step.gain_ci[0] > 0]
    total = findings.gain_text(steps[-1].total_merit.value)
    if not clear:
        return f"No single change brings a {gain} that these runs can tell from none. Together they measure {total}."
    most = max(clear, key=lambda step: step.merit.value or 0)
    change = findings.changes_text(most.changes)
    return (
        f"The largest clear {gain}, {findings.gain_text(most.merit.value)}, comes from {change}. "
        f"Together the changes measure {total}, with a clear {gain} from {len(clear)} of the {len(steps)} steps."
    )
