"""Where? Validation, instance by instance."""

from collections.abc import Callable, Sequence
from statistics import fmean
from typing import Any

from tuner.analysis import wording
from tuner.analysis.wording import count
from tuner.report import charts, theme
from tuner.report.findings import Findings
from tuner.report.page import Block, Chart, Fold, Section, Stat, Stats, Table
from tuner.report.paired import InstanceResult, signs
from tuner.text import duration

_MOST_ROWS = 40
_percent = "{:.2%}".format


def section(findings: Findings) -> Section | None:
    results = findings.instances
    if not results or findings.is_timed:  # times have a section of their own
        return None
    shown = charts.evenly(results, _MOST_ROWS)
    is_paired = wording.is_compared(findings.record)
    blocks: list[Block] = [Stats(_stats(findings, is_paired))]
    cut = ""
    if len(shown) < len(results):
        cut = f" Shown: {len(shown)} of {len(results):,} instances, evenly spread."
    if is_paired and any(each.gain is not None for each in shown):
        estimates = [charts.Estimate(each.name, each.gain, each.interval) for each in shown]
        points = charts.gain_points(findings, estimates, range(len(shown)), theme.TUNED_MARKER | {"size": 10})
        figure = charts.gains_figure(findings, [each.name for each in shown], [points], each=22)
        bars = " Bars are 95% intervals over its seeds." if any(each.interval for each in shown) else ""
        blocks.append(Chart("instances", "Gain on each instance", figure, f"Right of zero, tuned wins.{bars}{cut}"))
    else:
        figure = _sides(findings, shown, "score", wording.score_text, theme.axis("Mean score"), is_paired)
        blocks.append(Chart("instances", "Score on each instance", figure, cut))
    known = [each for each in shown if each.tuned.gap is not None]
    if known:
        axis = theme.axis("Gap to the optimum (%)", percent=True, rangemode="tozero")
        figure = _sides(findings, known, "gap", _percent, axis, is_paired)
        blocks.append(Chart("gaps", "Gap to the optimum", figure, "Mean over the seeds. Zero is optimal.", "half"))
    blocks.append(_times_chart(findings, shown, is_paired))
    blocks.append(Fold("Each instance as a table", [_table(findings, is_paired)]))
    return Section("Where?", _answer(findings, is_paired), blocks)


def _answer(findings: Findings, is_paired: bool) -> str:
    results = findings.instances
    if not is_paired:
        low = wording.score_text(min(each.tuned.score for each in results))
        high = wording.score_text(max(each.tuned.score for each in results))
        scores = low if low == high else f"from {low} to {high}"
        return f"With nothing to set against it, the pick scores {scores} on {count(len(results), 'instance')}."
    measured = [each for each in results if each.gain is not None]
    if len(results) == 1 and measured:
        return f"On the one instance, {measured[0].name}, the gain is {findings.gain_text(measured[0].gain)}."
    wins, ties, losses = signs(each.difference for each in results)
    answer = f"Tuned wins on {wins:,} of {count(len(results), 'instance')}, ties on {ties:,} and loses on {losses:,}."
    if measured and measured[0].gain != measured[-1].gain:
        ends = [f"{findings.gain_text(each.gain)} on {each.name}" for each in (measured[-1], measured[0])]
        answer += f" The gain runs from {' to '.join(ends)}."
    if len(measured) < len(results):
        others = count(len(results) - len(measured), "instance")
        answer += f" On {others}, the defaults' mean score is too near 0 for a relative gain."
    return answer


def _stats(findings: Findings, is_paired: bool) -> list[Stat]:
    results, stats = findings.instances, []

    def means(label: str, text: Callable[[float], str], pairs: Sequence[tuple[Any, Any]]) -> Stat:
        default, tuned = (text(fmean(side)) for side in zip(*pairs, strict=True))
        return Stat(label, tuned, f"against {default} with {findings.defaults_phrase}" if is_paired else "")

    if is_paired:
        tally = signs(difference for each in results for difference in each.differences)
        pairs = f"in {count(sum(tally), 'pair')} of runs"
        stats.append(Stat("Wins / ties / losses", " / ".join(f"{number:,}" for number in tally), pairs))
    gaps = [(each.default.gap, each.tuned.gap) for each in results if each.tuned.gap is not None]
    if gaps:
        some = f" ({len(gaps):,} known)" if len(gaps) < len(results) else ""
        stats.append(means(f"Gap to the optimum{some}", _percent, gaps))
    seconds = [(each.default.seconds, each.tuned.seconds) for each in results]
    return [*stats, means("Time of a tuned run", duration, seconds)]


def _sides(
    findings: Findings,
    results: Sequence[InstanceResult],
    field: str,
    text: Callable[[float], str],
    xaxis: dict[str, Any],
    is_paired: bool,
    factor: float = 1,
) -> theme.Figure:
    """One of `Side`'s fields on each instance: tuned, joined to the defaults."""
    rows = range(len(results))
    default = [getattr(each.default, field) for each in results]
    tuned = [getattr(each.tuned, field) for each in results]

    def marks(name: str, values: list[float], marker: dict[str, Any]) -> theme.Trace:
        texts = [f"{theme.label(r.name, 80)}<br>{name}: {text(v)}" for r, v in zip(results, values, strict=True)]
        x = [factor * value for value in values]
        points = {"mode": "markers", "x": x, "y": rows, "marker": marker, "cliponaxis": False}
        return {"name": name, **points, **theme.hover(texts)}

    traces = [marks("Tuned", tuned, theme.TUNED_MARKER | {"size": 9})]
    if is_paired:
        links = {
            "mode": "lines",
            "x": [x for row in rows for x in (factor * default[row], factor * tuned[row], None)],
            "y": [row for row in rows for _ in range(3)],
            "line": {"color": theme.FAINT, "width": 1.5},
            "hoverinfo": "skip",
        }
        traces[:0] = [links, marks(findings.defaults_label, default, theme.DEFAULTS_MARKER | {"size": 10})]
    yaxis = theme.rows_axis([each.name for each in results])
    return theme.figure(traces, theme.rows_height(len(results), 22) + 20 * is_paired, xaxis=xaxis, yaxis=yaxis)


def _time_unit(longest: float) -> tuple[str, float]:
    """Its name, and how many of it make a second."""
    if longest >= 1:
        return "s", 1
    if longest >= 1e-3:
        return "ms", 1e3
    return "µs", 1e6


def _times_chart(findings: Findings, results: Sequence[InstanceResult], is_paired: bool) -> Chart:
    seconds = [side.seconds for each in results for side in (each.default, each.tuned)]
    unit, factor = _time_unit(max(seconds))
    axis = theme.axis(f"Time of one run ({unit})", rangemode="tozero")
    figure = _sides(findings, results, "seconds", duration, axis, is_paired, factor)
    return Chart("times", "Run time", figure, "Mean wall-clock time, so other work on the machine shows in it.", "half")


def _table(findings: Findings, is_paired: bool) -> Table:
    results = sorted(findings.instances, key=lambda each: each.index)
    columns: dict[str, list[Any]] = {"Instance": [each.name for each in results]}
    formats = findings.gain_formats("Gain", "95% low", "95% high")
    sides = {findings.defaults_label: [each.default for each in results]} if is_paired else {}
    sides["Tuned"] = [each.tuned for each in results]

    def add_sides(field: str, text: Callable[[float], str]) -> None:
        for name, values in sides.items():
            columns[f"{name} {field}"] = [getattr(value, field) for value in values]
            formats[f"{name} {field}"] = text

    add_sides("score", wording.score_text)
    if is_paired:
        columns["Gain"] = [each.gain for each in results]
        for index, title in enumerate(["95% low", "95% high"]):
            columns[title] = [each.interval and each.interval[index] for each in results]
        for index, title in enumerate(["Wins", "Ties", "Losses"]):
            columns[title] = [signs(each.differences)[index] for each in results]
    if any(each.tuned.gap is not None for each in results):
        add_sides("gap", _percent)
    add_sides("seconds", "{:.3g}".format)
    return Table("instances", "Instances", list(columns), list(zip(*columns.values(), strict=True)), formats)
