"""Kinds of chart that several sections draw."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np

from tuner.analysis import formats
from tuner.analysis.axes import Axis, short
from tuner.report import theme
from tuner.report.findings import Findings
from tuner.report.page import Block, Fold
from tuner.space.parameters import Params

T = TypeVar("T")

_MOST_TICKS = 12
_MOST_STOPS = 30  # choices that a track marks
_OUTSIDE = 0.06  # how far past its track a value outside the range is drawn
_ROUNDING = 1e-9
_NEAR_END = 0.08  # of a track, where a centred text would stick out
_SHORT_TEXT = 5  # characters that fit there all the same


class Estimate(NamedTuple):
    name: str
    gain: float | None
    interval: Sequence[float] | None


def gain_points(
    findings: Findings, estimates: Sequence[Estimate], rows: Sequence[float], marker: dict[str, Any]
) -> theme.Trace:
    """Gains with their intervals, each in its row."""
    gains, intervals = [each.gain for each in estimates], [each.interval for each in estimates]
    texts = []
    for name, gain, interval in estimates:
        text = f"{theme.label(name, 80)}<br>{findings.gain_text(gain)}"
        if interval:
            text += f" ({formats.interval_text(findings.definition, interval)})"
        texts.append(text)
    bars = theme.error_bars(gains, intervals, marker["color"])
    return {"mode": "markers", "x": gains, "y": rows, "marker": marker, "error_x": bars, **theme.hover(texts)}


def defaults_line(findings: Findings, x: Sequence[float], y: Sequence[float]) -> theme.Trace:
    line = {"color": theme.DEFAULTS, "width": 2}
    return {"name": findings.defaults_label, "mode": "lines", "x": x, "y": y, "line": line, "hoverinfo": "skip"}


def reach_of(traces: Sequence[theme.Trace], axis: str) -> list[float]:
    """The traces' values along "x" or "y", and the ends of their error bars."""
    reach = []
    for trace in traces:
        reach += [value for value in trace[axis] if value is not None]
        bars = trace.get(f"error_{axis}")
        if bars:
            for value, below, above in zip(trace[axis], bars["arrayminus"], bars["array"], strict=True):
                if below is not None:
                    reach += [value - below, value + above]
    return reach


def gains_figure(findings: Findings, names: Sequence[str], traces: Sequence[theme.Trace], each: int) -> theme.Figure:
    """Rows of gains, against a line that stands for the defaults."""
    xaxis = findings.gain_axis(reach_of(traces, "x"), rangemode="tozero", zeroline=False)
    key = defaults_line(findings, x=[findings.no_gain] * 2, y=[-0.5, len(names) - 0.5])
    height = theme.rows_height(len(names), each) + 20
    return theme.figure([*traces, key], height, xaxis=xaxis, yaxis=theme.rows_axis(names), showlegend=True)


def range_places(axis: Axis, configurations: Sequence[Params | None]) -> list[float]:
    """Places on a track from 0 to 1. NaN for an inactive parameter; just past the end for a value outside."""
    places = axis.place([axis.coordinate(params) for params in configurations]).tolist()
    for index, (place, params) in enumerate(zip(places, configurations, strict=True)):
        is_unknown_choice = math.isnan(place) and params and axis.name in params
        if place > 1 + _ROUNDING or is_unknown_choice:
            places[index] = 1 + _OUTSIDE
        elif place < -_ROUNDING:
            places[index] = -_OUTSIDE
    return places


def _lean(place: float, text: str) -> str:
    """Which way a mark's text goes, to stay on its track."""
    if len(text) > _SHORT_TEXT and place < _NEAR_END:
        return "right"
    if len(text) > _SHORT_TEXT and place > 1 - _NEAR_END:
        return "left"
    return "center"


def range_marks(
    axes: Sequence[Axis], params: Params, name: str, marker: dict[str, Any], side: str | None = None
) -> theme.Trace:
    """A configuration's value on each track, with its text above ("top") or below ("bottom")."""
    places = [range_places(axis, [params])[0] for axis in axes]
    texts = [theme.label(short(params.get(axis.name)), 18) for axis in axes]
    labels = {
        "mode": "markers+text",
        "text": texts,
        "textposition": [f"{side} {_lean(place, text)}" for place, text in zip(places, texts, strict=True)],
        "textfont": {"color": theme.TUNED if side == "top" else theme.MUTED},
    }
    values = [f"{name}: {axis.name} = {formats.value_text(params, axis.name)}" for axis in axes]
    return {
        "name": theme.label(name, 32),
        "mode": "markers",
        "x": places,
        "y": range(len(axes)),
        "marker": marker,
        "cliponaxis": False,
        **theme.hover([theme.label(value, 100) for value in values]),
        **(labels if side else {}),
    }


def ranges_figure(axes: Sequence[Axis], traces: Sequence[theme.Trace], each: int = 52) -> theme.Figure:
    """A track for each parameter, from its low end to its high end, with `traces` on top."""
    rows = range(len(axes))
    tracks = {
        "mode": "lines",
        "x": [0, 1, None] * len(axes),
        "y": [row for row in rows for _ in range(3)],
        "line": {"color": theme.GRID, "width": 5},
        "hoverinfo": "skip",
    }
    stops = [
        (place, row, theme.label(axis.text(knot), 60))
        for row, axis in enumerate(axes)
        if not axis.is_numeric and len(axis.knots) <= _MOST_STOPS
        for knot, place in zip(axis.knots, axis.place(axis.knots), strict=True)
    ]
    choices = {
        "mode": "markers",
        "x": [stop[0] for stop in stops],
        "y": [stop[1] for stop in stops],
        "marker": {"color": theme.FAINT, "size": 5},
        **theme.hover([stop[2] for stop in stops]),
    }
    names = [f"{theme.label(axis.name, 20)}<br>{_small(_range_text(axis))}" for axis in axes]
    return theme.figure(
        [tracks, choices, *traces],
        48 + each * len(axes),
        xaxis={"visible": False, "range": [-0.09, 1.09], "fixedrange": True},
        yaxis={**theme.rows_axis(names), "ticktext": names},
    )


def _range_text(axis: Axis) -> str:
    if not axis.is_ordered:
        return formats.count(len(axis.knots), "choice")
    low, high = (theme.label(axis.text(end), 10) for end in axis.ends)
    return f"{low} to {high}{', log' if axis.is_log else ''}"


def _small(text: str) -> str:
    return f'<span style="font-size:11px;fill-opacity:0.7">{text}</span>'


def evenly(items: Sequence[T], most: int) -> list[T]:
    """At most so many of the items, evenly spaced, with the first and the last."""
    return [items[index] for index in np.linspace(0, len(items) - 1, min(most, len(items))).round().astype(int)]


def some_folded(blocks: Sequence[Block], shown: int, title: str) -> list[Block]:
    if len(blocks) <= shown:
        return list(blocks)
    return [*blocks[:shown], Fold(title, blocks[shown:])]


def _log_scale(decades: float) -> dict[str, Any]:
    """Over a few decades, plotly's own ticks would be bare digits between the powers of ten."""
    if 0.7 < decades < 2:
        return {"type": "log", "dtick": "D2", "minorloglabels": "complete"}
    if 2 <= decades < 12:
        return {"type": "log", "dtick": math.ceil(decades / 5)}
    return {"type": "log"}


def axis_layout(axis: Axis) -> dict[str, Any]:
    """A parameter as a plotly axis over the whole range."""
    title = theme.label(axis.name, 20) + (" (log)" if axis.is_log else "")
    if axis.is_numeric:
        low, high = (math.log10(end) if axis.is_log else end for end in axis.ends)
        margin = 0.04 * (high - low)
        layout = theme.axis(title, range=[low - margin, high + margin])
        if axis.is_log:
            layout |= _log_scale(high - low)
        return layout
    ticks = axis.knots[:: math.ceil(len(axis.knots) / _MOST_TICKS)]
    texts = [theme.label(axis.text(tick), 12) for tick in ticks]
    return theme.axis(title, tickvals=ticks, ticktext=texts, range=[-0.5, len(axis.knots) - 0.5], showgrid=False)
