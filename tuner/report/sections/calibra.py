"""What did CALIBRA do? Its factorial, Taguchi rounds, local optima and run-off, from the notes that it stored."""

from collections.abc import Sequence
from typing import Any

from tuner.analysis.axes import Axis, cell, short
from tuner.analysis.wording import count
from tuner.methods.notes import DesignNote, FactorialNote, HeatNote, OptimumNote, TaguchiNote
from tuner.report import charts, theme
from tuner.report.findings import Findings
from tuner.report.page import Block, Chart, Fold, Section, Table, Text
from tuner.space.parameters import Params

_MOST_ROUND_CHARTS = 24
_MOST_ROUNDS_DRAWN = 60
_MOST_FACTORS = 8
_MOST_RANGES = 40
_RANGES_SHOWN = 6


def section(findings: Findings) -> Section | None:
    notes = findings.record.notes
    factorials = [note for note in notes if isinstance(note, FactorialNote)]
    rounds = [note for note in notes if isinstance(note, TaguchiNote)]
    optima = [note for note in notes if isinstance(note, OptimumNote)]
    heats = [note for note in notes if isinstance(note, HeatNote)]
    if not factorials and not rounds:
        return None
    blocks: list[Block] = []
    for note in factorials[:1]:
        caption = (
            "The mean score at each parameter's two levels. The wider apart they lie, the stronger its main effect."
        )
        figure = _levels_figure(findings, note)
        blocks.append(Chart("factorial", "The factorial's main effects", figure, caption, "half"))
    if optima:
        blocks.append(_optima_chart(findings, optima))
    if rounds:
        drawn = rounds[:_MOST_ROUNDS_DRAWN]
        first = f" the first {len(drawn)}" if len(drawn) < len(rounds) else ""
        blocks.append(
            Text(
                f"Below, the ranges narrowing over{first or ' the'} rounds. A bar spans a round's three levels, and "
                "the dot is where the round moved to; a dot alone is a parameter held fixed. Each restart, marked "
                "by a dotted line, widens the range again."
            )
        )
        axes = {axis.name: axis for axis in findings.axes}
        ranges = [_narrowing_chart(axes[name], drawn) for name in findings.changed_first(axes)[:_MOST_RANGES]]
        blocks += charts.some_folded(ranges, _RANGES_SHOWN, "The other parameters' ranges")
        blocks.append(Fold("Each round's main effects", _round_charts(findings, rounds)))
    tables = [_designs_table(findings, factorials, rounds)]
    tables += [_optima_table(findings, optima)] if optima else []
    tables += [_run_off_table(findings, heats)] if heats else []
    blocks.append(Fold("The designs, local optima and run-off as tables", tables))
    return Section("What did CALIBRA do?", _answer(factorials, rounds, optima, heats), blocks)


def _answer(
    factorials: Sequence[DesignNote], rounds: Sequence[DesignNote], optima: list[OptimumNote], heats: list[HeatNote]
) -> str:
    parts = []
    for note in factorials[:1]:
        effects = note.effects
        strongest = (
            f", in which {max(effects, key=effects.__getitem__)} had the largest effect"
            if any(effects.values())
            else ""
        )
        parts.append(f"It began with a factorial of {count(len(note.rows), 'configuration')}{strongest}.")
    if rounds:
        parts.append(f"It ran {count(len(rounds), 'round')} of Taguchi's L{len(rounds[0].rows)} array")
        parts[-1] += (
            f" and reached {len(optima):,} local {'optimum' if len(optima) == 1 else 'optima'}." if optima else "."
        )
    if heats:
        parts.append(f"A run-off among {count(len(heats[0].rows), 'finalist')} chose the pick.")
    return " ".join(parts)


def _levels_figure(findings: Findings, note: DesignNote) -> theme.Figure:
    """Taguchi's main-effects plot, on its side so that levels have room for their names."""
    names: list[str] = []
    traces = []
    for factor in sorted(note.effects, key=lambda name: -note.effects[name])[:_MOST_FACTORS]:
        levels = dict(zip(map(short, note.levels[factor]), note.level_scores[factor], strict=True))
        scores = {f"{factor} = {level}": score for level, score in levels.items() if score is not None}
        texts = [f"{theme.label(name, 80)}<br>{findings.score_text(score)}" for name, score in scores.items()]
        rows = range(len(names), len(names) + len(scores))
        style = {"mode": "lines+markers", "line": {"color": theme.GREEN, "width": 1.5}, "marker": {"size": 7}}
        traces.append({"x": list(scores.values()), "y": rows, **style, **theme.hover(texts)})
        names += [*scores, ""]
    names = names[:-1]
    height = theme.rows_height(len(names), 18 if isinstance(note, FactorialNote) else 15)
    return theme.figure(traces, height, xaxis=findings.score_axis(short=True), yaxis=theme.rows_axis(names))


def _round_charts(findings: Findings, rounds: Sequence[DesignNote]) -> list[Block]:
    blocks: list[Block] = []
    for number, note in enumerate(rounds[:_MOST_ROUND_CHARTS], 1):
        title = f"Round {number}, ending at run {note.runs:,}"
        caption = f"{count(len(note.rows), 'configuration')}, {count(note.cells, 'run')} each."
        if len(note.levels) > _MOST_FACTORS:
            caption += f" The {_MOST_FACTORS} strongest of {len(note.levels)} parameters."
        blocks.append(Chart(f"round-{number}", title, _levels_figure(findings, note), caption, "third"))
    if len(rounds) > _MOST_ROUND_CHARTS:
        blocks.append(Text(f"The table of designs has all {len(rounds):,} rounds."))
    return blocks


def _narrowing_chart(axis: Axis, rounds: Sequence[DesignNote]) -> Chart:
    numbers = range(1, len(rounds) + 1)
    x, y = [], []
    for number, note in zip(numbers, rounds, strict=True):
        levels = sorted(axis.coordinate({axis.name: level}) for level in note.levels.get(axis.name, []))
        x += [number] * len(levels) + [None]
        y += [*levels, None]
    spans = {
        "mode": "lines" if axis.is_ordered else "markers",
        "line": {"color": theme.FAINT, "width": 5 if len(rounds) < 25 else 2},
        "marker": {"color": theme.FAINT, "size": 8},
    }
    moves = [note.best.params for note in rounds]
    texts = [f"Round {n}: {theme.label(short(move.get(axis.name)), 60)}" for n, move in enumerate(moves, 1)]
    dots = {"mode": "markers", "marker": {"color": theme.GREEN, "size": 7 if len(rounds) < 25 else 4}}
    traces = [
        {"x": x, "y": y, "hoverinfo": "skip", **spans},
        {"x": numbers, "y": axis.coordinates(moves), **dots, **theme.hover(texts)},
    ]
    searches = [(note.stage, note.search) for note in rounds]
    restarts = [
        {"type": "line", "x0": n + 0.5, "x1": n + 0.5, "yref": "paper", "y0": 0, "y1": 1}
        | {"line": {"color": theme.FAINT, "width": 1, "dash": "dot"}}
        for n in numbers[:-1]
        if searches[n - 1] != searches[n]
    ]
    xaxis = _counting_axis("Round", len(rounds))
    figure = theme.figure(traces, 200, xaxis=xaxis, yaxis=charts.axis_layout(axis), shapes=restarts)
    return Chart(f"range-{axis.name}", f"Range of {axis.name}", figure, width="third")


def _counting_axis(title: str, last: int) -> dict[str, Any]:
    return theme.axis(title, range=[0.5, last + 0.5], showgrid=False) | ({"dtick": 1} if last < 9 else {})


def _estimates(findings: Findings, optima: list[OptimumNote]) -> list[float | None]:
    return [findings.estimate(findings.number_of(note.params)) for note in optima]


def _optima_chart(findings: Findings, optima: list[OptimumNote]) -> Chart:
    texts = [
        "<br>".join(theme.label(f"{name} = {short(value)}", 60) for name, value in list(note.params.items())[:12])
        for note in optima
    ]
    points = {"x": range(1, len(optima) + 1), "y": _estimates(findings, optima), **theme.hover(texts)}
    traces = [{"mode": "markers", "marker": {"color": theme.GREEN, "size": 9}, **points}]
    for name, params, marker in findings.sides:
        if (estimate := findings.estimate(findings.number_of(params))) is not None:
            line = {"color": marker["color"], "width": 2, "dash": "solid" if name == findings.tuned_label else "dash"}
            traces.append({"name": name, "mode": "lines", "x": [0, len(optima) + 1], "y": [estimate] * 2, "line": line})
    xaxis = _counting_axis("Local optimum, in the order found", len(optima))
    figure = theme.figure(traces, 320, xaxis=xaxis, yaxis=findings.score_axis())
    return Chart("optima", "The local optima", figure, "Scores are estimates from all search runs.", "half")


def _table(
    findings: Findings, name: str, title: str, columns: list[str], rows: list[tuple[list[Any], Params]]
) -> Table:
    """Each row's cells, the last of them a score, and then the values of its configuration."""
    names = findings.definition.space.free
    titles = [f"{each} (parameter)" if each in columns else each for each in names]
    cells = [[*first, *(cell(params, each) for each in names)] for first, params in rows]
    formats = dict.fromkeys(titles, short) | {columns[-1]: findings.score_text}
    return Table(name, title, [*columns, *titles], cells, formats)


def _designs_table(findings: Findings, factorials: Sequence[DesignNote], rounds: Sequence[DesignNote]) -> Table:
    numbered = [(0, note) for note in factorials] + list(enumerate(rounds, 1))
    rows = [
        ([number, kind, "yes" if row.params == note.best.params else None, row.score], row.params)
        for number, note in numbered
        for kind, row in [*((note.PHASE, row) for row in note.rows), ("predicted", note.predicted)]
    ]
    return _table(findings, "designs", "Designs", ["Round", "Row", "Chosen", "Mean"], rows)


def _optima_table(findings: Findings, optima: list[OptimumNote]) -> Table:
    estimates = _estimates(findings, optima)
    rows = [([index + 1, note.runs, estimates[index]], note.params) for index, note in enumerate(optima)]
    return _table(findings, "optima", "Local optima", ["Optimum", "After runs", "Estimate"], rows)


def _run_off_table(findings: Findings, heats: list[HeatNote]) -> Table:
    rows = [([n, note.cells, row.score], row.params) for n, note in enumerate(heats, 1) for row in note.rows]
    return _table(findings, "run-off", "Run-off", ["Heat", "Runs each", "Mean"], rows)
