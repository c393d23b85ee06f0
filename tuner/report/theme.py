"""The look of every chart, and helpers that build plotly figures as plain dicts.

Plain dicts skip plotly's validators, which take longer than the rest of a report. `go.Figure(figure)` accepts them.
Use only the colours named here: in the dark, the page swaps each for its twin in `DARK`.
"""

import html
import math
from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

Figure: TypeAlias = dict[str, Any]
Trace: TypeAlias = dict[str, Any]

# Hues from Okabe and Ito's palette for colour-blind readers. Tuned and defaults also differ in shape.
TUNED = "#0072b2"
DEFAULTS = "#d98200"
FAILED = "#b8437f"
GREEN = "#00875f"
INK = "#1c2530"
MUTED = "#5d6875"
FAINT = "#aab3be"
GRID = "#e6e9ed"
PAPER = "#ffffff"
TUNED_MARKER = {"color": TUNED, "symbol": "circle", "size": 11, "line": {"color": PAPER, "width": 1}}
DEFAULTS_MARKER = {"color": DEFAULTS, "symbol": "diamond", "size": 11, "line": {"color": PAPER, "width": 1}}
# For things that are neither tuned nor defaults, such as studies or solvers. Pair each with its symbol.
SERIES = (GREEN, "#7a52c7", FAILED, "#2a9fd0", "#8a6d1d", MUTED)
SYMBOLS = ("circle", "square", "triangle-up", "x", "star", "triangle-down", "cross")
# From worse to better.
SCALE = [[0, "#f4f6f5"], [1, "#4fae93"]]

DARK = {
    TUNED: "#56b4e9",
    DEFAULTS: "#f0a830",
    FAILED: "#e58bb9",
    GREEN: "#35c79a",
    INK: "#e6eaef",
    MUTED: "#9ba6b3",
    FAINT: "#5b6673",
    GRID: "#2b333d",
    PAPER: "#171c22",
    "#7a52c7": "#b197f0",
    "#2a9fd0": "#9adcf7",
    "#8a6d1d": "#dccb6a",
    "#f4f6f5": "#1d242b",
    "#4fae93": "#217a62",
}

_LOG_MARGIN = 0.05  # of a log axis, at each end
_LEAST_LOG_MARGIN = 0.01  # decades
_TICK_LEADS = ((1, 1.2, 1.5, 2, 3, 4, 6, 8), (1, 1.5, 2, 3, 5, 7), (1, 2, 5), (1, 3), (1,))
_FEWEST_TICKS, _MOST_TICKS = 3, 6

_AXIS = {
    "automargin": True,
    "gridcolor": GRID,
    "linecolor": FAINT,
    "ticks": "",
    "ticklabelstandoff": 4,
    "zeroline": False,
    "zerolinecolor": MUTED,
    "zerolinewidth": 1,
    "tickfont": {"color": MUTED},
    "title": {"standoff": 8, "font": {"size": 12, "color": MUTED}},
}
_TEMPLATE = {
    "layout": {
        "font": {"family": "system-ui, -apple-system, 'Segoe UI', Roboto, sans-serif", "size": 12, "color": INK},
        "paper_bgcolor": PAPER,
        "plot_bgcolor": PAPER,
        "colorway": list(SERIES),
        "margin": {"l": 8, "r": 16, "t": 12, "b": 8},
        "xaxis": _AXIS,
        "yaxis": _AXIS,
        "hovermode": "closest",
        "hoverlabel": {"bgcolor": PAPER, "bordercolor": FAINT, "font": {"color": INK}, "align": "left"},
        "legend": {"orientation": "h", "x": 1, "xanchor": "right", "y": 1, "yanchor": "bottom"},
        "modebar": {"bgcolor": PAPER, "color": FAINT, "activecolor": INK},
    }
}


def figure(traces: Sequence[Trace], height: int = 320, **layout: Any) -> Figure:
    """A figure in the shared look. It has a legend where two or more traces have a name."""
    named = sum("name" in trace and trace.get("showlegend", True) for trace in traces)
    data = [{"type": "scatter", "showlegend": "name" in trace, **trace} for trace in traces]
    return {"data": data, "layout": {"template": _TEMPLATE, "height": height, "showlegend": named > 1, **layout}}


def label(text: object, most: int | None = None) -> str:
    """A user's text for a plotly label, which would else be read as HTML or TeX. Cut to `most` characters."""
    plain = " ".join(str(text).split())
    if most and len(plain) > most:
        plain = f"{plain[: most // 2]}…{plain[-((most - 1) // 2) :]}"  # names often differ only at their end
    return html.escape(plain, quote=False).replace("$", "&#36;").replace("%{", "%&#123;")


def axis(title: str, percent: bool = False, **options: Any) -> dict[str, Any]:
    """A numeric axis. With `percent`, fractions show as percentages."""
    return {"title": {"text": title}, **({"tickformat": ".4~%"} if percent else {}), **options}


def log_axis(title: str, values: Iterable[float | None], suffix: str = "", **options: Any) -> dict[str, Any]:
    """An axis that holds these values. Its ticks are whole labels, where plotly's would be bare digits."""
    positive = [value for value in values if value is not None and 0 < value < math.inf] or [1.0]
    low, high = math.log10(min(positive)), math.log10(max(positive))
    margin = max(_LOG_MARGIN * (high - low), _LEAST_LOG_MARGIN)
    low, high = low - margin, high + margin
    layout = axis(title, type="log", range=[low, high], ticksuffix=suffix)
    ticks = _log_ticks(low, high)
    if len(ticks) >= _FEWEST_TICKS:
        layout |= {"tickvals": ticks, "ticktext": [f"{_tick_text(tick)}{suffix}" for tick in ticks]}
    return layout | options


def _log_ticks(low: float, high: float) -> list[float]:
    """The finest round numbers, of which not too many lie between two powers of ten."""
    powers = range(math.floor(low), math.ceil(high) + 1)
    for leads in _TICK_LEADS:
        ticks = [float(f"{lead}e{power}") for power in powers for lead in leads]
        ticks = [tick for tick in ticks if low <= math.log10(tick) <= high]
        if len(ticks) <= _MOST_TICKS:
            break
    return ticks[:: math.ceil(len(ticks) / _MOST_TICKS) or 1]


def _tick_text(tick: float) -> str:
    for size, letter in ((1e9, "G"), (1e6, "M"), (1e3, "k")):
        if size <= tick < 1000 * size:
            return f"{tick / size:g}{letter}"
    return f"{tick:g}"


def rows_axis(names: Sequence[object], most: int = 22) -> dict[str, Any]:
    """A y axis with a row for each name, from the top. Plot against 0, 1, 2: equal names then stay apart."""
    return {
        "tickvals": list(range(len(names))),
        "ticktext": [label(name, most) for name in names],
        "range": [len(names) - 0.5, -0.5],
        "tickfont": {"color": INK},
        "ticklabelstandoff": 6,
        "showgrid": False,
        "fixedrange": True,
    }


def rows_height(rows: int, each: int = 24) -> int:
    return 80 + each * max(rows, 2)


def hover(texts: Sequence[str]) -> Trace:
    """A trace's hover texts. Pass a user's words in them through `label`."""
    return {"hovertext": list(texts), "hoverinfo": "text"}


def error_bars(
    centres: Sequence[float | None], intervals: Sequence[Sequence[float] | None], colour: str
) -> dict[str, Any]:
    """For a trace's `error_x` or `error_y`. A point without an interval gets no bar."""
    reaches = [
        (centre - interval[0], interval[1] - centre) if interval and centre is not None else (None, None)
        for centre, interval in zip(centres, intervals, strict=True)
    ]
    below, above = ([reach[side] for reach in reaches] for side in (0, 1))
    return {"type": "data", "array": above, "arrayminus": below, "color": colour, "thickness": 1.5, "width": 0}
