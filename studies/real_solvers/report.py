"""The stored results as Markdown."""

import itertools
import math
from collections.abc import Sequence
from statistics import fmean, median, stdev

from studies.real_solvers import best, store
from studies.real_solvers.scenario import SolverScenario
from studies.real_solvers.schedule import TUNERS, WITH_LONG_RUNS

_HEAD = (
    "| Size | Tuner | Seeds | Gain | Share | Changes | Clearly worse | Spent | Runs | Own ms a run | Version |",
    "|--:|---|--:|--:|--:|--:|--:|--:|--:|--:|---|",
)
# A pick that loses this share of the best known gain is worse than the defaults beyond the judging's error.
_CLEAR_LOSS = 0.1


def tables(scenarios: Sequence[SolverScenario]) -> str:
    sections = [_section(scenario) for scenario in scenarios]
    timed = [scenario for scenario in scenarios if scenario.is_timed]
    means = _mean_shares("the timed scenarios", timed, store.FULL_SIZE)
    for size in store.SMALL_SIZES:
        means += _mean_shares("all scenarios", scenarios, size)
    return "\n\n".join([*sections, *means])


def gain_in_words(scenario: SolverScenario, gain: float) -> str:
    return f"{math.exp(gain):.2f}×" if scenario.is_timed else f"{gain:.4g}"


def _picks(scenario: SolverScenario, tuner: str, size: int) -> list[store.JudgedPick]:
    return [pick for pick in store.load(scenario).get(tuner, []) if pick.size == size]


def _has_best(scenario: SolverScenario) -> bool:
    return store.read_note(scenario, "best").get("gain", 0) > 0


def _mark(*scenarios: SolverScenario) -> str:
    is_provisional = any(best.lacking(scenario, WITH_LONG_RUNS) for scenario in scenarios)
    return " (provisional)" if is_provisional else ""


def _section(scenario: SolverScenario) -> str:
    stored = store.load(scenario)
    paragraphs = [f"### {scenario.name} ({scenario.unit})", _about_the_best(scenario)]
    sizes = {pick.size for name in TUNERS for pick in stored.get(name, [])}
    rows = []
    for size, name in itertools.product(sorted(sizes, reverse=True), TUNERS):
        if picks := _picks(scenario, name, size):
            rows.append(_row(scenario, name, picks))
    if rows:
        paragraphs.append("\n".join([*_HEAD, *rows]))
    absent = [name for name in TUNERS if name not in stored and (scenario.is_timed or not TUNERS[name].is_timed_only)]
    if absent:
        paragraphs.append(f"No results yet: {', '.join(absent)}.")
    processors = {pick.processor for each in stored.values() for pick in each}
    processors.add(store.read_note(scenario, "best").get("processor", ""))
    processors.discard("")
    if processors and not scenario.repeats:
        paragraphs.append(f"Measured on {' and on '.join(sorted(processors))}. Processors do not compare.")
    return "\n\n".join(paragraphs)


def _about_the_best(scenario: SolverScenario) -> str:
    if not _has_best(scenario):
        return "No best configuration is known yet, so there are no shares."
    gain = gain_in_words(scenario, store.read_note(scenario, "best")["gain"])
    count = sum(map(len, store.load(scenario).values()))
    text = f"The best known gains {gain}. Picks that it was chosen from: {count}."
    needs = best.lacking(scenario, WITH_LONG_RUNS)
    if needs:
        text += f" It is provisional, and shares of it are likely too high. It lacks {'; '.join(needs)}."
    return text


def _row(scenario: SolverScenario, name: str, picks: Sequence[store.JudgedPick]) -> str:
    share = worse = ""
    if _has_best(scenario):
        shares = [best.share(scenario, pick.gain) for pick in picks]
        error = f" ± {stdev(shares) / math.sqrt(len(shares)):.0%}" if len(shares) > 1 else ""
        share = f"{fmean(shares):.0%}{error}{_mark(scenario)}"
        worse = str(sum(each < -_CLEAR_LOSS for each in shares))
    cells = [
        str(picks[0].size),
        name,
        str(len(picks)),
        gain_in_words(scenario, fmean(pick.gain for pick in picks)),
        share,
        f"{median(len(pick.changes) for pick in picks):g}",
        worse,
        f"{fmean(pick.spent for pick in picks):.0%}",
        f"{fmean(pick.runs_used for pick in picks):.0f}",
        f"{fmean(1000 * pick.own_seconds / pick.runs_used for pick in picks):.1f}",
        ", ".join(sorted({pick.version for pick in picks})),
    ]
    return f"| {' | '.join(cells)} |"


def _mean_shares(what: str, scenarios: Sequence[SolverScenario], size: int) -> list[str]:
    """For the tuners that have results on each of the scenarios."""
    if not scenarios or not all(map(_has_best, scenarios)):
        return []
    means = []
    for name in TUNERS:
        shares = [[best.share(each, pick.gain) for pick in _picks(each, name, size)] for each in scenarios]
        if not all(shares):
            continue
        means.append(f"{name} {fmean(map(fmean, shares)):.0%}")
        if min(map(len, shares)) > 1:
            error = math.hypot(*(stdev(each) / math.sqrt(len(each)) for each in shares)) / len(shares)
            means[-1] += f" ± {error:.0%}"
    return [f"Mean share on {what} at size {size}{_mark(*scenarios)}: {', '.join(means)}."] if means else []
