"""What the page says, against figures worked out here from the study's history."""

import dataclasses
import json
import re
import subprocess
import sys

import plotly.graph_objects as go
import pytest
from scipy import stats

import tuner
from tests.tuner.report import zoo
from tuner.report import build_page, theme
from tuner.report.page import Chart, Code, Stats, Text


def page_of(*names):
    return build_page([zoo.study(name) for name in names])


def words(page):
    """All that the page says in sentences."""
    found = [section.answer for section in page.sections]
    for block in page.blocks():
        found += [" ".join(dataclasses.astuple(s)) for s in block.items] if isinstance(block, Stats) else []
        found += [block.text] if isinstance(block, Text | Code) else [getattr(block, "caption", "")]
    return "\n".join(found)


LARGE = ("forty parameters", "many instances", "huge scores", "ablated", "wide", "timed, no defaults", "no time at all")
SAYS = {
    "plain": "Better: the tuned settings beat the defaults",
    "another seed": "Tuned wins on 6 of 6 instances",
    "ablated": "comes from x: 0.1 →",
    "relative": "higher is better",
    "no defaults": "no defaults to compare with",
    "one parameter": "Only x varies",
    "no free parameter": "Keep the defaults",
    "forty parameters": "weight_of_neighbourhood_0 matters most",
    "only choices": "kind matters most",
    "conditional": "100% of the search's runs there, against 0% elsewhere",
    "one instance": "On the one instance",
    "many instances": "Shown: 40 of 60 instances",
    "constant scores": "No parameter shows an effect",
    "huge scores": "x matters most",
    "deterministic": "Validation could only repeat such runs",
    "not validated": "That is no result",
    "defaults outside": "The defaults lie outside the searched range of x",
    "single runs": "Its pick is none of them",
    "unfinished": "Unfinished: no gain has been validated",
    "one run": "It tried 1 configuration in 1 run.",
    "no run": "Unfinished",
    "every run failed": "30 of 30 runs failed (exception)",
    "odd text": zoo.MARKUP,
    "timed": "Tuned is faster on",
    "capped": "Those did not fail: their times are lower bounds",
    "timed, no defaults": "the pick finishes every run on",
    "timed, unfinished": "A triangle is a lower bound",
    "timed, no run": "Unfinished",
    "no time at all": "Penalised mean time, tuned 0 against 1",
    "wide": "Shown: 10 of 120 parameters",
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", [pytest.param(n, marks=[pytest.mark.slow] * (n in LARGE)) for n in zoo.NAMES])
def test_an_awkward_study_gets_a_true_page(name):
    page = page_of(name)
    assert SAYS[name] in words(page)
    visible = re.sub(r"<script.*?</script>|<pre>.*?</pre>|<[^>]*>", " ", page.body(), flags=re.DOTALL)
    assert not re.search(r"\b(nan|inf)\b", visible)
    charts = [block.name for block in page.blocks() if isinstance(block, Chart)]
    assert len(charts) == len(set(charts))
    json.dumps(page.figures(), allow_nan=False)


@pytest.mark.parametrize(
    "names",
    [["plain", "another seed"], ["one parameter"], *(pytest.param([n], marks=pytest.mark.slow) for n in zoo.NAMES)],
)
def test_plotly_accepts_every_figure_and_each_colour_has_a_dark_twin(names):
    for figure in page_of(*names).figures().values():
        assert len(go.Figure(figure).data) == len(figure["data"])
        assert set(re.findall(r"#[0-9a-f]{6}", json.dumps(figure))) <= theme.DARK.keys()


def test_tuned_and_defaults_keep_their_colours():
    traces = [trace for figure in page_of("plain").figures().values() for trace in figure["data"]]
    for name, colour in (("Tuned", theme.TUNED), ("Defaults", theme.DEFAULTS)):
        assert {(t.get("marker") or t["line"])["color"] for t in traces if t.get("name") == name} == {colour}


def sides(record, purpose):
    history = tuner.Study(record).history.query("purpose == @purpose")
    for params in (record.definition.defaults, record.best_params):
        yield history[(history[list(params)] == list(params.values())).all(axis=1)].set_index(["instance", "seed"])


def assert_a_little_wider(found, students):
    """The allowance for skew moves each end of Student's interval outwards, if at all."""
    width = students.high - students.low
    assert students.low - width < found[0] <= students.low + 1e-3 * width
    assert students.high - 1e-3 * width <= found[1] < students.high + width


def test_each_instance_has_its_own_gain_and_interval():
    record = zoo.study("relative")
    default, tuned = sides(record, "validation")
    table = page_of("relative").tables()["instances"].frame().set_index("Instance")
    assert len(table) == 6
    for name, row in table.iterrows():
        old, new = default.loc[name]["score"], tuned.loc[name]["score"]
        interval = stats.ttest_rel(new / old.mean(), old / old.mean()).confidence_interval()
        assert row["Gain"] == pytest.approx(new.mean() / old.mean() - 1)
        assert_a_little_wider((row["95% low"], row["95% high"]), interval)
        assert (row["Wins"], row["Ties"], row["Losses"]) == ((new > old).sum(), (new == old).sum(), (new < old).sum())
        assert row["Tuned seconds"] == pytest.approx(tuned.loc[name]["seconds"].mean())
        assert row["Defaults seconds"] == pytest.approx(default.loc[name]["seconds"].mean())
    assert table["Gain"].mean() == pytest.approx(record.validation.gain, rel=1e-4)


@pytest.mark.parametrize(("name", "optimum"), [("plain", 10.0), ("relative", 90.0)])
def test_the_gap_is_to_the_optimum_where_one_is_known(name, optimum):
    record = zoo.study(name)
    first, *others = record.definition.test_instances
    known = zoo.redefined(record, test_instances=[dataclasses.replace(first, optimum=optimum), *others])
    table = build_page([known]).tables()["instances"].frame()
    assert table["Tuned gap"][0] == pytest.approx(abs(table["Tuned score"][0] - optimum) / optimum)
    assert table["Tuned gap"][1:].isna().all()
    assert "gaps" not in page_of(name).figures()


def test_the_gain_that_the_search_saw_comes_from_search_runs_alone():
    record = zoo.study("plain")
    default, tuned = (side["score"].groupby("instance").mean() for side in sides(record, "search"))
    validated, seen, _ = page_of("plain").figures()["gain"]["data"]
    assert seen["x"] == [pytest.approx((default - tuned).mean())]
    assert validated["x"] == [record.validation.gain]


def test_a_pick_that_never_ran_in_the_search_is_given_no_search_gain():
    record = zoo.study("plain")
    runs = [run for run in record.runs if run.purpose != "search" or run.configuration != record.best]
    page = build_page([dataclasses.replace(record, runs=runs)])
    assert "The search saw no gain to set beside it" in words(page)
    assert page.figures()["gain"]["layout"]["yaxis"]["ticktext"] == ["Validated"]


def test_only_a_value_at_the_edge_of_its_range_is_pointed_out():
    record = zoo.study("plain")

    def said(**best):
        return words(
            build_page(
                [dataclasses.replace(record, configurations=record.configurations | {record.best: best}, runs=[])]
            )
        )

    assert "range: x = 0.995 (high end), idle = 1 (low end)." in said(x=0.995, y=0.05, idle=1)
    assert "edge of the range" not in said(x=0.95, y=0.95, idle=2)


def test_the_papers_settings_are_called_so():
    page = build_page([zoo.redefined(zoo.study("plain"), defaults_name="paper")])
    assert "beat the paper's settings" in words(page)
    assert "Paper" in page.tables()["parameters"].columns
    assert "Defaults" not in page.body()


def test_configurations_have_their_run_counts_and_calibra_its_rounds():
    record, page = zoo.study("plain"), page_of("plain")
    counts = tuner.Study(record).history.query("purpose == 'search'")["configuration"].value_counts()
    table = page.tables()["configurations"].frame()
    assert dict(zip(table["No."], table["Runs"], strict=True)) == counts.to_dict()
    assert table["No."][0] == record.best
    rounds = [note for note in record.notes if note.PHASE == "taguchi"]
    assert {"factorial", "optima", "range-x", f"round-{len(rounds)}"} <= page.figures().keys()
    assert page.figures()["range-x"]["data"][0]["y"][:3] == rounds[0].levels["x"]


def test_failures_at_random_blame_no_parameter():
    record = zoo.scattered(lambda p, i, draws: None if draws.random() < 0.2 else p["x"], zoo.SPACE)
    assert "No one parameter or instance stands out" in words(build_page([record]))


def test_failures_past_a_threshold_name_it():
    record = zoo.scattered(lambda p, instance, draws: None if p["y"] > 0.62 else p["x"], zoo.SPACE)
    assert "Failures gather where y is 0.65 or more: 100%" in words(build_page([record]))


def test_failures_on_one_instance_blame_it():
    record = zoo.scattered(lambda p, instance, draws: None if instance == 3 else p["x"], zoo.SPACE)
    assert f"Failures gather on {record.definition.instances[3].name}: 100%" in words(build_page([record]))


def test_the_python_call_on_the_page_repeats_an_extended_study(tmp_path):
    given = {"run": zoo.bowl, "instances": [10, 20, 30], "test_instances": range(11, 17)}
    zoo.tuned(out=tmp_path / "first", seed=4, runs=60, forbidden=["x + y > 1.8"])
    original = tuner.resume(tmp_path / "first", runs=120, jobs=1, **given)
    call = next(block.text for block in original._page.blocks() if isinstance(block, Code) and block.title == "Python")
    scope = {"tuner": tuner, **given}
    call = call.replace(repr(str(tmp_path / "first")), repr(str(tmp_path / "second")))
    call = call.replace("run=run", "run=run, jobs=1")
    exec(call, scope)
    assert scope["study"].path.name == "second"
    assert (scope["study"].best_params, scope["study"].validation) == (original.best_params, original.validation)


def test_comparable_studies_are_set_side_by_side(tmp_path):
    records = [dataclasses.replace(zoo.study(n), folder=tmp_path / n) for n in ("plain", "another seed")]
    page = build_page(records)
    best = max(records, key=lambda record: record.validation.gain)
    assert page.sections[0].answer.startswith(f"{best.folder.name} has the highest gain")
    assert "Against the defaults, all raise x" in words(page)
    assert "no fair test" not in words(page)
    assert page.tables()["result"].frame()["Gain"].tolist() == [record.validation.gain for record in records]
    gains = page.tables()["instances"].frame().set_index("Instance").astype(float)
    leads = gains.pop(best.folder.name) - gains.iloc[:, 0]
    lead, *ends = map(float, re.search(r"\((\S+), 95% interval (\S+) to (\S+)\)", page.sections[0].answer).groups())
    assert lead == pytest.approx(leads.mean(), rel=1e-3)
    assert_a_little_wider(ends, stats.ttest_1samp(leads, 0).confidence_interval())


def test_studies_that_measure_different_things_are_kept_apart():
    page = page_of("plain", "relative", "another seed", "one instance")
    assert "differ in their solver, direction, aggregate, validation instances" in page.sections[0].answer
    assert [len(page.tables()[f"result-{group}"].rows) for group in (1, 2, 3)] == [2, 1, 1]


def test_unequal_terms_are_named():
    assert "differ in their space, so this is no fair test" in words(page_of("plain", "defaults outside"))


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", zoo.NAMES)
def test_any_study_can_be_compared(name):
    page = page_of(name, name, "plain")
    assert sum(len(table.rows) for key, table in page.tables().items() if key.startswith("result")) == 3
    assert all(go.Figure(figure).data for figure in page.figures().values())


def test_importing_the_report_loads_nothing_heavy():
    code = "import sys, tuner.report, tuner.cli.report; print({'numpy', 'plotly', 'jinja2'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"
