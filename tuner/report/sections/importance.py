"""Why? Each parameter's importance and effect, estimated from the search's runs."""

import numpy as np

from tuner.analysis.importance import Model, Term
from tuner.analysis.wording import count, is_compared, penalty_text
from tuner.errors import listed
from tuner.report import charts, theme
from tuner.report.findings import Findings
from tuner.report.page import Block, Chart, Fold, Section, Table, Text

QUESTION = "Why?"
_MOST_BARS = 15
_CURVES_SHOWN = 6
_MOST_CURVES = 60
_MOST_DOTS = 400
_NOTABLE_SHARE = 0.05
_SLIGHT_SHARE = 0.02
_LEAST_SHARE_SHOWN = 0.001  # a smaller one would read 0.0%


def section(findings: Findings) -> Section | None:
    model = findings.model
    if model is None:
        if findings.configurations["mean"].count() < 2:
            return None
        return Section(QUESTION, "No parameter shows an effect: on each instance, all search runs scored the same.")
    if not model.is_informative:
        tried = count(model.configurations, "configuration")
        return Section(
            QUESTION,
            f"The search's runs cannot say: over {tried}, no parameter's effect stands out from chance.",
            _ablation_hint(findings),
        )
    ranking = sorted(range(len(model.axes)), key=lambda index: -sum(model.importance(index)))
    blocks: list[Block] = [Text(_basis(findings, model), warning=True), _importance_chart(model, ranking)]
    pair = model.strongest_pair()
    if pair:
        blocks.append(_pair_chart(findings, model, pair))
    blocks.append(
        Text(
            f"Below, each parameter's effect, with the others averaged out: the {findings.gain_name} over its range's "
            "average, so up is better. Bands and bars reach two standard errors. "
            "Ticks along the bottom show where the runs were."
        )
    )
    blocks += charts.some_folded(_curve_charts(findings, model, ranking), _CURVES_SHOWN, "The weaker parameters")
    blocks += [*_ablation_hint(findings), Fold("Importance as a table", [_table(model, ranking)])]
    return Section(QUESTION, _answer(model, ranking), blocks)


def _answer(model: Model, ranking: list[int]) -> str:
    shares = {model.axes[index].name: sum(model.importance(index)) for index in ranking}
    (first, share), *others = shares.items()
    if not others:
        return f"Only {first} varies. The curve shows its effect, as estimated from the search."
    answer = f"Estimated from the search, {first} matters most, with {share:.0%} of the variation in score"
    then = [f"{name} ({each:.0%})" for name, each in others[:2] if each >= _NOTABLE_SHARE]
    if then:
        answer += f", then {' and '.join(then)}"
    slight = [name for name, each in others if each < _SLIGHT_SHARE]
    if slight:
        answer += f". Hardly any effect shows for {listed(slight, most=4)}"
    return f"{answer}."


def _basis(findings: Findings, model: Model) -> str:
    basis = f"These are estimates from a model of {count(model.runs, 'search run')}, not measurements."
    if model.predicts:
        basis += (
            f" It explains {model.explained:.0%} of the differences between configurations, "
            "and is surest where the search spent its runs."
        )
    if findings.is_timed:
        basis += f" It models the logarithm of time, and a time-out or failure as {penalty_text(findings.definition)}."
        if findings.runs["capped"].any():
            basis += " A capped run is a lower bound: it counts as the time expected of a run that got so far."
    elif findings.record.failures:
        is_set = findings.definition.failure_score is not None
        basis += f" A failed run counts as {'the failure score' if is_set else 'the worst score on its instance'}."
    clipped = (findings.model_runs["excess"] != 0).mean()
    if clipped >= _LEAST_SHARE_SHOWN:
        basis += f" The worst {clipped:.1%} of the scores are clipped, so that they do not drown the rest."
    return basis


def _ablation_hint(findings: Findings) -> list[Block]:
    record = findings.record
    can_be_ablated = record.result and record.folder and is_compared(record)
    if findings.ladder or not can_be_ablated:  # then the section on the changes gives the hint
        return []
    return [Text("To measure by real runs which changes bring the gain, run “tuner ablate” on this study.")]


def _importance_chart(model: Model, ranking: list[int]) -> Chart:
    shown = ranking[:_MOST_BARS]
    names = [model.axes[index].name for index in shown]
    alone, paired = np.array([model.importance(index) for index in shown]).T
    bars = [
        {
            "type": "bar",
            "orientation": "h",
            "name": part,
            "x": shares,
            "y": range(len(shown)),
            "width": 0.6,
            "marker": {"color": colour},
            **theme.hover([f"{theme.label(n, 80)}<br>{part}: {s:.1%}" for n, s in zip(names, shares, strict=True)]),
        }
        for part, shares, colour in (("Alone", alone, theme.GREEN), ("In a pair", paired, theme.FAINT))
    ]
    totals = alone + paired
    bars[1].update(text=[f"{total:.0%}" for total in totals], textposition="outside", cliponaxis=False)
    figure = theme.figure(
        bars,
        max(min(theme.rows_height(len(shown), 60), 380), theme.rows_height(len(shown), 22)),
        barmode="stack",
        legend={"traceorder": "normal"},
        xaxis=theme.axis("Share of variation (%)", percent=True, range=[0, 1.15 * totals.max()]),
        yaxis=theme.rows_axis(names),
    )
    cut = f" These are the first {len(shown)} of {len(ranking)}." if len(shown) < len(ranking) else ""
    caption = (
        f"Over all of each range that was tried, so a parameter may matter here although its default was fine.{cut}"
    )
    return Chart("importance", "Importance (estimate)", figure, caption, "half")


def _curve_charts(findings: Findings, model: Model, ranking: list[int]) -> list[Chart]:
    curves = {index: model.curve(index) for index in ranking[:_MOST_CURVES]}
    gains = {index: (-findings.definition.sign * effect, 2 * error) for index, (effect, error) in curves.items()}
    low = min((gain - reach).min() for gain, reach in gains.values())
    high = max((gain + reach).max() for gain, reach in gains.values())
    span = [low - 0.12 * (high - low), high + 0.08 * (high - low)]  # one scale, so that flat means unimportant
    return [_curve_chart(findings, model, index, *gains[index], span) for index in curves]


def _curve_chart(
    findings: Findings, model: Model, index: int, gain: np.ndarray, reach: np.ndarray, span: list[float]
) -> Chart:
    axis, knots = model.axes[index], model.axes[index].knots
    drawn = np.exp if findings.is_timed else np.asarray
    low, high, floor = drawn(gain - reach), drawn(gain + reach), drawn(span[0] + 0.03 * (span[1] - span[0]))
    gain = drawn(gain)
    texts = [f"{theme.label(axis.text(x), 60)}: {findings.gain_text(y)}" for x, y in zip(knots, gain, strict=True)]
    traces: list[theme.Trace] = [{"x": knots, "y": gain, **theme.hover(texts)}]
    if axis.is_numeric:
        traces[0].update(mode="lines", line={"color": theme.GREEN, "width": 2})
        outline = {"x": [*knots, *knots[::-1]], "y": [*high, *low[::-1]]}
        band = {"mode": "none", "fill": "toself", "fillcolor": theme.GREEN, "opacity": 0.18, "hoverinfo": "skip"}
        traces.insert(0, outline | band)
    else:
        bars = theme.error_bars(gain.tolist(), list(zip(low, high, strict=True)), theme.GREEN)
        traces[0].update(mode="markers", marker={"color": theme.GREEN, "symbol": "square", "size": 6}, error_y=bars)
    tried = np.sort(axis.coordinates(findings.sampled_configurations))
    tried = np.unique(charts.evenly(tried[~np.isnan(tried)].tolist(), 50))  # quantiles, so they crowd where runs do
    ticks = {"symbol": "line-ns-open", "color": theme.MUTED, "size": 7, "line": {"width": 1}}
    traces.append(
        {"mode": "markers", "x": tried, "y": [float(floor)] * len(tried), "marker": ticks, "hoverinfo": "skip"}
    )
    for name, params, marker in findings.sides:
        x = axis.coordinate(params)
        place = axis.place(x)
        if 0 <= place <= 1:
            y = np.interp(place, axis.place(knots), gain)
            text = theme.hover([f"{name}: {theme.label(params[axis.name], 60)}"])
            traces.append({"name": name, "mode": "markers", "x": [x], "y": [y], "marker": marker, **text})
    figure = theme.figure(
        traces,
        250 if axis.is_numeric or len(knots) < 4 else 290,
        xaxis=charts.axis_layout(findings.axes[index]),
        yaxis=findings.gain_axis(drawn(span), range=span),
    )
    figure["layout"]["showlegend"] = True
    when = f"Active when {axis.parameter.when}." if axis.parameter.when else ""
    return Chart(f"effect-{axis.name}", f"Effect of {axis.name}", figure, when, "third")


def _pair_chart(findings: Findings, model: Model, pair: Term) -> Chart:
    down, across = (model.axes[index] for index in pair)
    gains = findings.gains_of(model.surface(pair))
    space, best = findings.definition.space, findings.record.best_params or {}
    if space.forbidden:
        for row, column in np.ndindex(gains.shape):
            point = {down.name: down.value(down.knots[row]), across.name: across.value(across.knots[column])}
            if space.broken_rule({**best, **point}):
                gains[row, column] = np.nan
    is_smooth = down.is_numeric and across.is_numeric
    number = ".2%" if findings.is_relative else ".4g"
    surface = {
        **({"type": "contour", "line": {"color": theme.PAPER}, "ncontours": 14} if is_smooth else {"type": "heatmap"}),
        "x": across.knots,
        "y": down.knots,
        "z": gains,
        "colorscale": theme.SCALE,
        "colorbar": {
            "title": {"text": findings.gain_title(), "side": "right", "font": {"size": 12}},
            "thickness": 10,
            "outlinewidth": 0,
            **({"tickformat": ".4~%"} if findings.is_relative else {}),
        },
        "hovertemplate": f"{findings.gain_name.capitalize()} %{{z:{number}}}<extra></extra>",
    }
    tried = np.column_stack([axis.coordinates(findings.sampled_configurations) for axis in (across, down)])
    tried = np.unique(tried[~np.isnan(tried).any(axis=1)][:_MOST_DOTS], axis=0)
    dots = {"color": theme.INK, "size": 3, "opacity": 0.45}
    traces: list[theme.Trace] = [
        surface,
        {"mode": "markers", "x": tried[:, 0], "y": tried[:, 1], "marker": dots, "hoverinfo": "skip"},
    ]
    for name, params, marker in findings.sides:
        x, y = across.coordinate(params), down.coordinate(params)
        if not np.isnan(x + y):
            traces.append({"name": name, "mode": "markers", "x": [x], "y": [y], "marker": marker, "hoverinfo": "name"})
    yaxis, xaxis = (charts.axis_layout(findings.axes[index]) | {"showgrid": False} for index in pair)
    figure = theme.figure(traces, 380, xaxis=xaxis, yaxis=yaxis)
    caption = f"Both effects and their interaction, which alone has {model.shares.get(pair, 0):.0%} of the variation."
    caption += " Dots are configurations tried."
    if np.isnan(gains).any():
        caption += " Holes are forbidden, with the other parameters as tuned."
    return Chart("pair", f"The strongest pair: {down.name} and {across.name} (estimate)", figure, caption, "half")


def _table(model: Model, ranking: list[int]) -> Table:
    columns = ["Parameter", "Importance", "Alone", "In a pair", "Active in"]
    rows = []
    for index in ranking:
        alone, paired = model.importance(index)
        rows.append([model.axes[index].name, alone + paired, alone, paired, model.active_share((index,))])
    formats = dict.fromkeys(columns[1:], "{:.1%}".format)
    return Table("importance", "Importance (estimate)", columns, rows, formats, "“Active in” is a share of the space.")
