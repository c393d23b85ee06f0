"""What failed? Failed runs by cause, and where they lie in the space."""

import math
from collections import Counter
from typing import NamedTuple

import numpy as np

from tuner.analysis.axes import Axis
from tuner.analysis.wording import count
from tuner.report import theme
from tuner.report.charts import evenly
from tuner.report.findings import Findings
from tuner.report.page import Block, Chart, Code, Section, Table
from tuner.scenario import timing
from tuner.targets.result import Status

QUESTION = "What failed?"
_BARS = 8
_MOST_CUTS = 100
_MOST_CHARTS = 3
_MOST_CAUSES = 4
_CLEAR = 4.0  # standard errors: the best of some hundred splits rarely gets this far by chance


class Suspect(NamedTuple):
    strength: float
    sentence: str


class Groups(NamedTuple):
    """Search runs sorted into groups by a parameter's value, or by instance."""

    title: str
    names: list[str]
    runs: np.ndarray
    failed: np.ndarray
    suspect: Suspect


def section(findings: Findings) -> Section | None:
    record = findings.record
    if not record.runs:
        return None
    failed = [run for run in record.runs if run.cause]
    cut_off = _cut_off_sentence(findings)
    if not failed and cut_off:
        return Section(QUESTION, f"Nothing, in {count(len(record.runs), 'run')}. {cut_off}")
    if not failed:
        return Section(QUESTION, f"Nothing: every run gave a score ({len(record.runs):,} in all).")
    causes = Counter(run.cause for run in failed)
    answer = f"{len(failed):,} of {count(len(record.runs), 'run')} failed"
    commonest, _ = causes.most_common(1)[0]
    answer += f" ({commonest})." if len(causes) == 1 else f", most often with “{commonest}”."
    blocks: list[Block] = [_table(findings, causes)]
    if 0 < record.failures.total() < len(record.search_runs):
        candidates = [_by_value(findings, axis) for axis in findings.axes] + [_by_instance(findings)]
        candidates.sort(key=lambda groups: -groups.suspect.strength)
        strength, sentence = candidates[0].suspect
        answer += f" {sentence}" if strength > _CLEAR else " No one parameter or instance stands out as the reason."
        drawn = [groups for groups in candidates if np.count_nonzero(groups.runs) > 1][:_MOST_CHARTS]
        blocks += [_chart(groups, drawn) for groups in drawn]
    for cause, _ in causes.most_common(_MOST_CAUSES):
        run = next(run for run in failed if run.cause == cause)
        instance = findings.definition.all_instances[run.instance].name
        setting = f"instance: {instance}\nseed: {run.seed}\nparams: {record.configurations[run.configuration]}"
        blocks.append(Code(f"The first run with “{cause}”", f"{setting}\n\n{run.error or ''}".strip()))
    return Section(QUESTION, f"{answer} {cut_off}".strip(), blocks)


def _cut_off_sentence(findings: Findings) -> str:
    results = [run.result for run in findings.record.runs if run.result.status is Status.CUT_OFF]
    if not results:
        return ""
    capped = sum(timing.is_capped(findings.definition, result) for result in results)
    return (
        f"{count(len(results) - capped, 'run')} reached the cut-off, and the search capped {capped:,} earlier. "
        "Those did not fail: their times are lower bounds."
    )


def _table(findings: Findings, causes: Counter) -> Table:
    runs = findings.record.runs
    purposes = list(dict.fromkeys(run.purpose for run in runs))
    counts = Counter((run.cause, run.purpose) for run in runs if run.cause)
    rows = [[cause, total, *(counts[cause, purpose] for purpose in purposes)] for cause, total in causes.most_common()]
    return Table("failures", "By cause", ["Cause", "Runs", *(f"In {purpose}" for purpose in purposes)], rows)


def _counted(findings: Findings, groups: np.ndarray, size: int) -> tuple[np.ndarray, np.ndarray]:
    """Runs and failed runs in each group, given each search run's group, or NaN for none."""
    known = ~np.isnan(groups)
    numbers, failed = groups[known].astype(int), findings.runs["cause"].notna().to_numpy()[known]
    return np.bincount(numbers, minlength=size), np.bincount(numbers[failed], minlength=size)


def _by_value(findings: Findings, axis: Axis) -> Groups:
    """A group for each value tried or, where those are many, for each stretch between two of them."""
    configurations, name = findings.record.configurations, axis.name
    values = axis.coordinates(configurations[number] for number in findings.runs["configuration"].tolist())
    starts = np.array(evenly(np.unique(values[~np.isnan(values)]).tolist(), _MOST_CUTS if axis.is_numeric else 1000))
    groups = np.where(np.isnan(values), np.nan, np.searchsorted(starts, values, "right") - 1)
    names = list(map(axis.text, starts))
    runs, failed = _counted(findings, groups, len(names))
    cuts = list(enumerate(names))[1:] if axis.is_ordered else []
    parts = [(f"where {name} is {text} or more", slice(index, None)) for index, text in cuts]
    parts += [(f"where {name} is below {text}", slice(index)) for index, text in cuts]
    if not axis.is_numeric or len(names) <= _BARS:
        singles = [(f"where {name} is {text}", slice(index, index + 1)) for index, text in enumerate(names)]
        return Groups(name, names, runs, failed, _suspect(findings, runs, failed, singles + parts))
    bars = np.unique(np.minimum(axis.place(starts) * _BARS, _BARS - 1).astype(int), return_index=True)[1]
    merged = (np.add.reduceat(counts, bars) for counts in (runs, failed))
    suspect = _suspect(findings, runs, failed, parts)
    return Groups(name, [f"from {names[index]}" for index in bars], next(merged), next(merged), suspect)


def _by_instance(findings: Findings) -> Groups:
    names = [info.name for info in findings.definition.instances]
    parts = [(f"on {name}", slice(index, index + 1)) for index, name in enumerate(names)]
    runs, failed = _counted(findings, findings.runs["instance"].to_numpy(float), len(names))
    return Groups("", names, runs, failed, _suspect(findings, runs, failed, parts))


def _suspect(findings: Findings, counts: np.ndarray, failures: np.ndarray, parts: list[tuple[str, slice]]) -> Suspect:
    """The part whose share of failures is furthest above that of all other runs, by a likelihood-ratio test."""
    runs, failed = len(findings.runs), int(findings.runs["cause"].count())
    best = Suspect(0.0, "")
    for where, part in parts:
        inside, hits = int(counts[part].sum()), int(failures[part].sum())
        if not 0 < inside < runs:
            continue
        here, elsewhere = hits / inside, (failed - hits) / (runs - inside)
        gain = _likelihood(hits, inside) + _likelihood(failed - hits, runs - inside) - _likelihood(failed, runs)
        strength = math.sqrt(2 * max(gain, 0))
        if here > elsewhere and strength > best.strength:
            rates = f"{here:.0%} of the search's runs there, against {elsewhere:.0%} elsewhere"
            best = Suspect(strength, f"Failures gather {where}: {rates}.")
    return best


def _likelihood(failed: int, runs: int) -> float:
    return sum(part * math.log(part / runs) for part in (failed, runs - failed) if part)


def _chart(groups: Groups, all_drawn: list[Groups]) -> Chart:
    def shares(each: Groups) -> np.ndarray:
        return each.failed / np.maximum(each.runs, 1)

    tried = np.flatnonzero(groups.runs)  # a search need not reach every instance
    worst_first = tried[np.argsort(-shares(groups)[tried], kind="stable")]
    shown = sorted(worst_first[: _BARS + 2])
    bars = {
        "type": "bar",
        "orientation": "h",
        "x": shares(groups)[shown],
        "y": range(len(shown)),
        "marker": {"color": theme.FAILED},
        "text": [f"{groups.failed[index]:,} of {groups.runs[index]:,}" for index in shown],
        "textposition": "outside",
        "textfont": {"color": theme.MUTED, "size": 11},
        "constraintext": "none",
        "cliponaxis": False,
        "hoverinfo": "skip",
    }
    top = max(shares(each).max() for each in all_drawn)
    xaxis = theme.axis("Search runs that failed (%)", percent=True, range=[0, top or 1], nticks=4, showgrid=False)
    yaxis = theme.rows_axis([groups.names[index] for index in shown], 14)
    figure = theme.figure([bars], theme.rows_height(len(shown), 20), xaxis=xaxis, yaxis=yaxis, margin={"r": 84})
    caption = f"The {len(shown)} worst of the {len(tried):,} tried." if len(shown) < len(tried) else ""
    name = f"failures-{groups.title}" if groups.title else "failures"
    return Chart(name, f"Failures by {groups.title or 'instance'}", figure, caption, "third")
