"""How did the search go? Its progress, and the configurations that it tried."""

import math
from typing import Any

import numpy as np
import pandas as pd

from tuner.analysis.axes import cell, short
from tuner.analysis.wording import count
from tuner.report import charts, theme
from tuner.report.findings import MOST_PARAMETERS_SHOWN, Findings
from tuner.report.page import MOST_ROWS_SHOWN, Block, Chart, Section, Table
from tuner.space.parameters import Choice

_MOST_DOTS = 2000
_MOST_LINES = 200
_MOST_AXES = 12
_MARGIN = 0.06  # of the progress chart's range, at each end
_ROUNDING = 1e-12


def section(findings: Findings) -> Section | None:
    if not findings.record.search_runs:
        return None
    blocks: list[Block] = []
    if findings.configurations["mean"].count():
        blocks.append(_progress_chart(findings))
        if len(findings.axes) > 1:
            blocks.append(_parallel_chart(findings))
    return Section("How did the search go?", _answer(findings), [*blocks, _table(findings)])


def _answer(findings: Findings) -> str:
    record, table = findings.record, findings.configurations
    tried = count(int((table["runs"] > 0).sum()), "configuration")
    answer = f"It tried {tried} in {count(len(record.search_runs), 'run')}."
    if record.best is None:
        return answer
    pick = "Its pick" if record.result else "The best so far"
    runs = int(table["runs"][record.best])
    if not runs:
        return f"{answer} {pick} is none of them: the method predicted it from the others."
    return f"{answer} {pick} first ran as run {int(table['first'][record.best]):,}, and got {count(runs, 'run')}."


def pick_steps(findings: Findings) -> tuple[list[int], list[float]]:
    """Numbers of runs, and the estimated score of the pick from then on."""
    record = findings.record
    leaders = dict(record.leaders) | {result.round: result.configuration for result in record.results}
    runs = sorted(leaders)
    estimates = findings.configurations["estimate"].reindex([leaders[done] for done in runs]).tolist()
    last = len(runs) - 1
    changes = [i for i in range(len(runs)) if i in (0, last) or leaders[runs[i]] != leaders[runs[i - 1]]]
    changes = charts.evenly(changes, _MOST_DOTS)
    return [runs[i] for i in changes], [estimates[i] for i in changes]


def _progress_chart(findings: Findings) -> Chart:
    tried = findings.configurations.dropna(subset="mean").sort_values("first")
    shown = tried.iloc[charts.evenly(range(len(tried)), _MOST_DOTS)]
    dots = {"color": theme.FAINT, "size": 6 if len(shown) < 400 else 4}
    traces = [_dots(findings, "Tried", shown[~shown["is_bound"]], dots)]
    if shown["is_bound"].any():
        arrows = {"color": theme.FAINT, "size": dots["size"], "symbol": "triangle-up-open"}
        traces.append(_dots(findings, "Capped", shown[shown["is_bound"]], arrows))
    runs, estimates = pick_steps(findings)
    must_show = list(estimates)
    defaults = findings.estimate(findings.defaults_number)
    if defaults is not None:
        line = {"color": theme.DEFAULTS, "dash": "dash", "width": 2}
        ends = findings.effort([0, len(findings.record.search_runs)])
        traces.append({"name": findings.defaults_label, "mode": "lines", "x": ends, "y": [defaults] * 2, "line": line})
        must_show.append(defaults)
    line = {"color": theme.TUNED, "shape": "hv", "width": 2.5}
    mode = "lines" if len(runs) > 1 else "markers"
    name = "Incumbent" if findings.is_timed else "Pick so far"
    traces.append({"name": name, "mode": mode, "x": findings.effort(runs), "y": estimates, "line": line})
    caption = (
        f"Each dot is a configuration's {'geometric mean' if findings.is_timed else 'mean'}, "
        "adjusted for the instances it met, at its first run. "
        "Lines are estimates from all search runs, and flatter the pick."
    )
    if shown["is_bound"].any():
        caption += " A triangle is a lower bound: that configuration had a run capped."
    if len(shown) < len(tried):
        caption += f" Shown: {len(shown):,} of {len(tried):,}."
    xaxis = theme.axis(findings.effort_title, rangemode="tozero")
    if findings.is_timed:
        yaxis = theme.log_axis(findings.time_title("Typical time of a run"), [*shown["mean"], *must_show])
        figure = theme.figure(traces, 360, xaxis=xaxis, yaxis=yaxis)
        return Chart("progress", "The incumbent against solver time spent", figure, caption)
    span = _span(findings, shown["mean"], must_show)
    hidden = int((~shown["mean"].between(*span)).sum()) if span else 0
    if hidden:
        caption += f" Off the scale: the worst {hidden:,}; double-click to see all."
    figure = theme.figure(traces, 360, xaxis=xaxis, yaxis=findings.score_axis(range=span))
    return Chart("progress", "Progress", figure, caption)


def _dots(findings: Findings, name: str, table: pd.DataFrame, marker: dict[str, Any]) -> theme.Trace:
    texts = [
        f"Configuration {number}<br>{'at least ' * is_bound}{findings.score_text(mean)} in {count(int(runs), 'run')}"
        for number, mean, runs, is_bound in table[["mean", "runs", "is_bound"]].itertuples()
    ]
    x = findings.effort(table["first"].astype(int).tolist())
    return {"name": name, "mode": "markers", "x": x, "y": table["mean"], "marker": marker, **theme.hover(texts)}


def _span(findings: Findings, means: pd.Series, must_show: list[float]) -> list[float] | None:
    """A range in which a few very bad configurations do not flatten the rest."""
    sign = findings.definition.sign
    losses = sign * means
    kept = [sign * score for score in must_show if not math.isnan(score)]
    low, high = losses.quantile([0.25, 0.75])
    fence = high + 1.5 * (high - low)  # Tukey's, past which a value is an outlier
    best = min([losses.min(), *kept])
    worst = max([losses[losses <= fence].max(), *kept])
    margin = _MARGIN * (worst - best)
    if margin <= _ROUNDING * abs(best):
        return None
    return sorted([sign * (best - margin), sign * (worst + margin)])


def _parallel_chart(findings: Findings) -> Chart:
    """Drawn with lines: plotly's own `parcoords` needs WebGL, has no place for "inactive", and overflows a phone."""
    axes, model = findings.axes, findings.model
    if model and len(axes) > _MOST_AXES:
        axes = [axes[index] for index in sorted(range(len(axes)), key=lambda index: -sum(model.importance(index)))]
    axes = axes[:_MOST_AXES]
    ranked = findings.configurations.dropna(subset="mean").index.tolist()
    tenth = math.ceil(len(ranked) / 10)

    def lines(name: str, configurations: list[Any], colour: str, width: float, opacity: float) -> theme.Trace:
        places = np.array(
            [charts.range_places(axis, configurations) for axis in axes] + [[np.nan] * len(configurations)]
        )
        return {
            "name": name,
            "mode": "lines",
            "x": places.T.ravel().round(3),
            "y": [*range(len(axes)), None] * len(configurations),
            "line": {"color": colour, "width": width},
            "opacity": opacity,
            "hoverinfo": "skip",
        }

    def chosen(numbers: list[int], most: int) -> list[Any]:
        return [findings.record.configurations[number] for number in charts.evenly(numbers, most)]

    traces = [
        lines("The rest", chosen(ranked[tenth:], _MOST_LINES), theme.FAINT, 0.6, 0.55),
        lines("Best tenth", chosen(ranked[:tenth], _MOST_LINES // 4), theme.GREEN, 1, 0.8),
    ]
    for name, params, marker in findings.sides:
        joined = {"mode": "lines+markers", "line": {"color": marker["color"], "width": 2.5}}
        traces.append(charts.range_marks(axes, params, name, marker) | joined)
    caption = "Each line is a configuration, ranked by its estimate. It breaks where a parameter is inactive."
    if len(ranked) - tenth > _MOST_LINES:
        caption += " An even sample is drawn."
    if len(axes) < len(findings.axes):
        caption += f" Shown: {len(axes)} of {len(findings.axes)} parameters{', by importance' if model else ''}."
    return Chart("parallel", "Parallel coordinates", charts.ranges_figure(axes, traces, each=60), caption)


def _table(findings: Findings) -> Table:
    record, table = findings.record, findings.configurations
    roles = {findings.defaults_number: findings.defaults_label, record.best: findings.tuned_label}
    first = [number for number in reversed(roles) if number is not None]
    table = table.loc[[*first, *table.index.drop(first)]]
    numbers = table.index.tolist()
    columns: dict[str, list[Any]] = {
        "No.": numbers,
        "Role": [roles.get(number) for number in numbers],
        "Estimate": _without_nan(table["estimate"]),
        "Mean": _without_nan(table["mean"]),
        "Runs": table["runs"].astype(int).tolist(),
    }
    if record.failures:
        columns["Failed"] = table["failed"].astype(int).tolist()
    if findings.is_timed:
        columns["Capped"] = table["capped"].astype(int).tolist()
        columns["Time-outs"] = table["timed_out"].astype(int).tolist()
    formats: dict[str, Any] = {"Estimate": findings.score_text, "Mean": findings.score_text}
    space = findings.definition.space
    names = findings.changed_first(space.free)
    titles = [f"{name} (parameter)" if name in columns else name for name in names]
    formats |= dict.fromkeys(titles, short)
    choices = [(len(columns) + i, name) for i, name in enumerate(names) if isinstance(space.parameters[name], Choice)]
    rows = []
    for first_cells in zip(*columns.values(), strict=True):
        params = record.configurations[first_cells[0]]
        row = [*first_cells, *map(params.get, names)]  # numbers need no `cell`, and may be millions
        for index, name in choices:
            row[index] = cell(params, name)
        rows.append(row)
    caption = (
        "“Mean” is of a configuration's own runs, adjusted for their instances; "
        "“Estimate” also draws on similar configurations. Click a heading to sort."
    )
    if findings.is_timed:
        caption += " Both are geometric means of penalised times. With a capped run, “Mean” may be only a lower bound."
    if len(names) > MOST_PARAMETERS_SHOWN:
        caption += f" Shown: {MOST_PARAMETERS_SHOWN} of {len(names):,} parameters, the pick's changes first."
    if len(numbers) > MOST_ROWS_SHOWN or len(names) > MOST_PARAMETERS_SHOWN:
        caption += " “tuner report --table configurations” gives them all."
    on_page = len(columns) + MOST_PARAMETERS_SHOWN
    return Table("configurations", "Configurations", [*columns, *titles], rows, formats, caption, page_columns=on_page)


def _without_nan(column: pd.Series) -> list[float | None]:
    return [None if math.isnan(value) else value for value in column.tolist()]
