"""Where? Validation's run times, instance by instance, in a study with a cut-off."""

import math
from typing import Any, NamedTuple

import numpy as np

from tuner.analysis import wording
from tuner.analysis.formats import count
from tuner.analysis.intervals import Grouping
from tuner.analysis.validation import scores_of, stored_pairs
from tuner.report import charts, theme
from tuner.report.findings import Findings
from tuner.report.page import Block, Chart, Fold, Section, Stat, Stats, Table, Text
from tuner.report.paired import signs

_MOST_POINTS = 2000
_HEIGHT = 400
_CUT_OFF_LINE = {"color": theme.FAILED, "width": 1, "dash": "dash"}
_GUIDES = (2, 10)  # so many times as fast, or as slow
_NEAR_CUT_OFF = 20  # a cut-off further past the slowest run than this many times would squeeze the charts


class SideTimes(NamedTuple):
    """One side's runs."""

    times: np.ndarray  # with the cut-off for a run that did not finish
    is_solved: np.ndarray


class PairedTimes:
    def __init__(self, findings: Findings) -> None:
        scores = scores_of(stored_pairs(findings.record))
        self.cutoff = findings.definition.cutoff or math.inf
        self.groups = Grouping(scores.instances)
        self.names = [findings.definition.all_instances[index].name for index in self.groups.instances]
        table = np.nan_to_num(scores.table, nan=self.cutoff)
        self.default, self.tuned = (SideTimes(column, column < self.cutoff) for column in table.T)
        self.least = float(table[table > 0].min(initial=self.cutoff)) / 2  # where a log axis draws a time of 0
        self.shows_cutoff = _NEAR_CUT_OFF * table.max() >= self.cutoff

    def unsolved(self, side: SideTimes) -> np.ndarray:
        """The runs on each instance that timed out or failed."""
        return self.groups.sums(~side.is_solved).astype(int)


def section(findings: Findings) -> Section | None:
    if not findings.is_timed or not findings.instances:
        return None
    times = PairedTimes(findings)
    is_paired = wording.is_compared(findings.record)
    blocks: list[Block] = [_solved_chart(findings, times, is_paired)]
    if is_paired:
        blocks = [Stats(_stats(findings, times)), *_warnings(findings, times), _scatter_chart(findings, times), *blocks]
    blocks.append(Fold("Each instance as a table", [_table(findings, times, is_paired)]))
    return Section("Where?", _answer(findings, times, is_paired), blocks)


def _answer(findings: Findings, times: PairedTimes, is_paired: bool) -> str:
    results = findings.instances
    instances = count(len(results), "instance")
    if not is_paired:
        solved = np.count_nonzero(times.unsolved(times.tuned) == 0)
        return f"With nothing to set against it, the pick finishes every run on {solved:,} of {instances}."
    measured = [each for each in results if each.gain is not None]
    if len(results) == 1 and measured:
        return f"On the one instance, {measured[0].name}, the speed-up is {findings.gain_text(measured[0].gain)}."
    wins, ties, losses = signs(each.difference for each in results)
    answer = f"Tuned is faster on {wins:,} of {instances}, level on {ties:,} and slower on {losses:,}."
    if measured and measured[0].gain != measured[-1].gain:
        ends = [f"{findings.gain_text(each.gain)} on {each.name}" for each in (measured[-1], measured[0])]
        answer += f" The speed-up runs from {' to '.join(ends)}."
    return answer


def _stats(findings: Findings, times: PairedTimes) -> list[Stat]:
    default, tuned = (f"{np.count_nonzero(side.is_solved):,}" for side in (times.default, times.tuned))
    runs = f"{len(times.tuned.times):,}"
    stats = [
        Stat("Tuned runs that finished", f"{tuned} of {runs}", f"against {default} with {findings.defaults_phrase}")
    ]
    speedups = [each.gain for each in findings.instances if each.gain is not None]
    if speedups:
        stats.append(Stat("Median speed-up", findings.gain_text(float(np.median(speedups))), "of the instances' own"))
    before, after = times.groups.mean(times.default.times), times.groups.mean(times.tuned.times)
    is_penalised = not (times.default.is_solved.all() and times.tuned.is_solved.all())
    if is_penalised and after and findings.definition.penalty > 1:
        detail = "with a time-out counted as the cut-off"
        stats.append(Stat("Speed-up without the penalty", findings.gain_text(before / after), detail))
    return stats


def _warnings(findings: Findings, times: PairedTimes) -> list[Block]:
    """Say so where time-outs that are too rare to have shown could undo the gain."""
    validation = findings.record.validation
    if validation is None or validation.verdict != "better" or not validation.gain or not times.tuned.is_solved.all():
        return []
    undoing = findings.definition.penalty * times.cutoff / validation.gain  # one time-out in so many runs
    if undoing < validation.pairs or findings.definition.deterministic:
        return []
    text = (
        f"No tuned run timed out, but {count(validation.pairs, 'run')} cannot show a rare stall. "
        f"If the tuned settings alone stalled once in {undoing:,.0f} runs, the penalty would undo the speed-up."
    )
    return [Text(text, warning=True)]


def _line(x: list[float], y: list[float], style: dict[str, Any]) -> theme.Trace:
    return {"mode": "lines", "x": x, "y": y, "line": style, "hoverinfo": "skip"}


def _scatter_chart(findings: Findings, times: PairedTimes) -> Chart:
    x, y = (np.maximum(times.groups.means(side.times), times.least) for side in (times.default, times.tuned))
    span = [*x, *y, *([times.cutoff] if times.shows_cutoff else [])]
    xaxis = theme.log_axis(findings.time_title(f"{findings.defaults_label}: mean time"), span)
    yaxis = theme.log_axis(findings.time_title("Tuned: mean time"), span)
    ends = [10**end for end in xaxis["range"]]
    traces = [_line(ends, ends, {"color": theme.DEFAULTS, "width": 1.5})]
    for factor in _GUIDES:
        for scale in (factor, 1 / factor):
            traces.append(_line(ends, [scale * end for end in ends], {"color": theme.FAINT, "width": 1, "dash": "dot"}))
    traces += [_line(ends, [times.cutoff] * 2, _CUT_OFF_LINE), _line([times.cutoff] * 2, ends, _CUT_OFF_LINE)]

    unsolved = times.unsolved(times.default), times.unsolved(times.tuned)
    kinds = {
        (False, False): ("Finished", theme.TUNED_MARKER | {"size": 9}),
        (True, False): ("Time-out", {"color": theme.FAILED, "symbol": "triangle-right", "size": 10}),
        (False, True): ("Time-out", {"color": theme.FAILED, "symbol": "triangle-up", "size": 10}),
        (True, True): ("Time-out", {"color": theme.FAILED, "symbol": "x", "size": 9}),
    }
    shown = charts.evenly(range(len(x)), _MOST_POINTS)
    for kind, (name, marker) in kinds.items():
        places = [place for place in shown if (unsolved[0][place] > 0, unsolved[1][place] > 0) == kind]
        if not places:
            continue
        texts = [_instance_text(findings, times.names[i], (x[i], y[i]), kind) for i in places]
        is_named = all(trace.get("name") != name for trace in traces)
        points = {"mode": "markers", "x": x[places], "y": y[places], "marker": marker, **theme.hover(texts)}
        traces.append({"name": name, "legendgroup": name, "showlegend": is_named, **points})

    caption = "Below the diagonal, tuned is faster. Dotted lines are 2 and 10 times as fast or as slow."
    if times.shows_cutoff:
        caption += " Dashed lines are the cut-off."
    if unsolved[0].any() or unsolved[1].any():
        caption += (
            " Where a run timed out or failed, the mean is a lower bound: "
            f"▶ for {findings.defaults_phrase}, ▲ for tuned, ✕ for both."
        )
    if len(shown) < len(x):
        caption += f" Shown: {len(shown):,} of {len(x):,} instances."
    figure = theme.figure(traces, _HEIGHT, xaxis=xaxis, yaxis=yaxis, showlegend=True)
    return Chart("instances", "Tuned against default time, on each instance", figure, caption, "half")


def _instance_text(findings: Findings, name: str, means: tuple[float, float], are_bounds: tuple[bool, bool]) -> str:
    lines = [theme.label(name, 80)]
    for side, mean, is_bound in zip((findings.defaults_label, "Tuned"), means, are_bounds, strict=True):
        lines.append(f"{side}: {'at least ' * is_bound}{findings.time_text(mean)}")
    return "<br>".join(lines)


def _solved_chart(findings: Findings, times: PairedTimes, is_paired: bool) -> Chart:
    sides = [("Tuned", times.tuned, theme.TUNED)]
    if is_paired:
        sides.insert(0, (findings.defaults_label, times.default, theme.DEFAULTS))
    last = times.cutoff if times.shows_cutoff else max(times.default.times.max(), times.tuned.times.max(), times.least)
    shares = len(times.groups) * times.groups.shares  # of its instance, for each run
    traces = []
    for name, side, colour in sides:
        order = np.argsort(side.times, kind="stable")[: np.count_nonzero(side.is_solved)]
        steps = list(zip(np.maximum(side.times[order], times.least), np.cumsum(shares[order]), strict=True))
        steps = charts.evenly(steps, _MOST_POINTS)
        x, y = zip((times.least, 0.0), *steps, (last, shares[order].sum()), strict=True)
        traces.append({"name": name, "mode": "lines", "x": x, "y": y, "line": {"color": colour, "shape": "hv"}})
    top = len(times.groups)
    traces.append(_line([times.cutoff] * 2, [0, top], _CUT_OFF_LINE))
    xaxis = theme.log_axis(findings.time_title("Time allowed for a run"), [times.least, last])
    yaxis = theme.axis(f"Instances solved, of {top:,}", range=[0, 1.04 * top])
    caption = "Further left and higher is better. An instance counts by the share of its runs that finished in time."
    figure = theme.figure(traces, _HEIGHT, xaxis=xaxis, yaxis=yaxis, showlegend=True)
    return Chart("solved", "Instances solved against time", figure, caption, "half")


def _table(findings: Findings, times: PairedTimes, is_paired: bool) -> Table:
    results = sorted(findings.instances, key=lambda each: each.index)
    columns: dict[str, list[Any]] = {"Instance": times.names, "Runs": times.groups.counts.tolist()}
    formats: dict[str, Any] = findings.gain_formats("Speed-up", "95% low", "95% high")
    sides = {"Tuned": (times.tuned, [each.tuned.score for each in results])}
    if is_paired:
        sides = {findings.defaults_label: (times.default, [each.default.score for each in results]), **sides}
    for name, (side, means) in sides.items():
        columns[f"{name} time"] = means
        columns[f"{name} unsolved"] = times.unsolved(side).tolist()
        formats[f"{name} time"] = findings.time_text
    if is_paired:
        columns["Speed-up"] = [each.gain for each in results]
        for index, title in enumerate(["95% low", "95% high"]):
            columns[title] = [each.interval and each.interval[index] for each in results]
    caption = f"Times are penalised means: a time-out or failure counts as {wording.penalty_text(findings.definition)}."
    return Table("instances", "Instances", list(columns), list(zip(*columns.values(), strict=True)), formats, caption)
