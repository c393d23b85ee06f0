"""What did capping save? The solver time spent, beside what the same runs would have cost without it."""

import numpy as np

from tuner.analysis.formats import count
from tuner.analysis.savings import Costs, costs_without_capping
from tuner.report import charts, theme
from tuner.report.findings import Findings
from tuner.report.page import Chart, Section, Stat, Stats

_MOST_POINTS = 500


def section(findings: Findings) -> Section | None:
    costs = costs_without_capping(findings.record)
    if costs is None:
        return None
    spent, estimated, most = (float(each.sum()) for each in costs)
    capped = f"{int(findings.runs['capped'].sum()):,} of {count(len(costs.spent), 'search run')}"
    if estimated > spent:
        saved = f"By estimate, that saved {1 - spent / estimated:.0%} of the solver time that they would have taken"
    else:
        saved = "By estimate that saved nothing, since runs had to be made again"
    stats = [
        Stat("Solver time spent", findings.time_text(spent), "measured"),
        Stat("Without capping, about", findings.time_text(estimated), "an estimate, from the times of other runs"),
        Stat("Without capping, at most", findings.time_text(most), "had every capped run reached the cut-off"),
    ]
    return Section(
        "What did capping save?", f"It ended {capped} early. {saved}.", [Stats(stats), _chart(findings, costs)]
    )


def _chart(findings: Findings, costs: Costs) -> Chart:
    runs = charts.evenly(range(len(costs.spent) + 1), _MOST_POINTS)
    lines = [
        ("Spent", costs.spent, {"color": theme.GREEN, "width": 2.5}),
        ("Estimate", costs.estimated, {"color": theme.MUTED, "width": 2, "dash": "dash"}),
        ("Upper bound", costs.most, {"color": theme.FAINT, "width": 2, "dash": "dot"}),
    ]
    traces = [
        {"name": name, "mode": "lines", "x": runs, "y": np.cumsum([0.0, *each])[runs], "line": line}
        for name, each, line in lines
    ]
    top = 1.05 * min(costs.most.sum(), 3 * costs.estimated.sum())  # a far bound would flatten the other two
    yaxis = theme.axis(findings.time_title("Solver time"), range=[0, max(top, 1.05 * costs.spent.sum())])
    figure = theme.figure(traces, 320, xaxis=theme.axis("Search runs", rangemode="tozero"), yaxis=yaxis)
    caption = (
        "No capped run was seen to its end, so the estimate takes times to be log-normal on each instance. "
        "It is for these same runs: a search without capping would have chosen others."
    )
    return Chart("capping", "Solver time, with capping and without", figure, caption)
