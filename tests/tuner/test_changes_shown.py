"""What the pick's changes are worth, in the summary, the report and an ablation; and values at an edge."""

import dataclasses
import math
import random

import pytest

import tuner
from tests.support import write
from tests.tuner.report import zoo
from tuner import Choice, Float, Int, Ordinal, Weight
from tuner.analysis import wording
from tuner.analysis.ablation import ablation_steps
from tuner.analysis.edges import edge_advice, values_at_an_edge
from tuner.analysis.formats import changes_text
from tuner.analysis.history import as_csv
from tuner.analysis.worth import Source, ladder_of
from tuner.cli.summary import print_result
from tuner.methods.notes import ChangesNote, ChangeStep
from tuner.report import build_page
from tuner.scenario.definition import PriorInfo
from tuner.space.space import Space
from tuner.storage.records import BY_CALLBACK, MAX_TIME_SPENT, OUT_OF_PATIENCE


def picking(record, pick):
    return dataclasses.replace(record, configurations=record.configurations | {record.best: pick})


def wide(size, runs, score=zoo.wide_score, **options):
    """Random runs, and a pick that changes every parameter."""
    space, defaults = zoo.wide_space(size)
    options |= {"defaults": Space(space).checked(defaults, "")}
    record = zoo.scattered(lambda p, i, draws: score(p, i, draws.random()), space, runs, **options)
    return picking(record, {name: True if isinstance(each, Choice) else 0.9 for name, each in space.items()})


def ablated(record, score, runs=None):
    steps = ablation_steps(record, runs)
    wanted = next(steps)
    while True:
        distinct = {id(run.params): run.params for run in wanted}
        assert all(map(record.definition.space.allows, distinct.values()))
        try:
            wanted = steps.send([score(run.params, run.instance, run.seed) for run in wanted])
        except StopIteration as end:
            return end.value


def summary(record, capsys):
    print_result(record, as_json=False)
    return capsys.readouterr().out


def test_the_estimate_from_the_runs_finds_the_planted_worths_and_folds_the_rest(capsys):
    record = wide(60, 300)
    ladder = ladder_of(record)
    assert ladder.source is Source.ESTIMATED
    assert [next(iter(rung.changes)) for rung in ladder.rungs[:3]] == ["p0", "p1", "p4"]
    assert [rung.own.value for rung in ladder.rungs[:3]] == pytest.approx([3.2, 2, 0.8], abs=0.15)
    lines = summary(record, capsys).splitlines()
    assert [line.split()[0] for line in lines[5:8]] == ["p0", "p1", "p4"]
    assert "Estimated gain" in lines[3]
    assert len(lines) < 25


def test_runs_that_show_nothing_give_no_worth():
    assert ladder_of(wide(20, 200, lambda params, instance, seed: zoo.noise(params, seed))) is None


def test_two_configurations_cannot_share_a_gain_out():
    record = zoo.study("plain")
    sides = (record.definition.defaults, record.best_params)
    runs = [run for run in record.runs if record.configurations[run.configuration] in sides]
    record = dataclasses.replace(record, runs=runs)
    assert ladder_of(record) is None
    assert "importance" not in build_page([record]).tables()


def test_an_ablation_goes_before_the_methods_note_and_that_before_the_runs(capsys):
    record = picking(zoo.study("plain"), zoo.DEFAULTS | {"x": 0.7, "y": 0.3})
    steps = [ChangeStep(zoo.DEFAULTS | {"y": 0.3}, ["y"], 5.0), ChangeStep(record.best_params, ["x"], 7.0)]
    noted = dataclasses.replace(record, notes=[ChangesNote(0, 200, steps)])
    assert [(*rung.changes, rung.own.value) for rung in ladder_of(noted).rungs] == [("y", 5), ("x", 2)]
    assert ladder_of(zoo.redefined(noted, cutoff=1e3)).rungs[1].own.value == pytest.approx(math.exp(2))
    assert "Unchanged: idle = 10." in summary(noted, capsys)
    table = build_page([noted]).tables()["changes"].frame()
    assert table["Changes"].tolist() == [1, 2, 2]
    assert table["Basis"].tolist() == ["estimate from the search"] * 2 + ["validated"]
    assert table["Gain"].tolist() == [5, 7, record.validation.gain]

    of_another_pick = dataclasses.replace(record, notes=[ChangesNote(0, 100, steps[:1])])
    assert next(iter(ladder_of(of_another_pick).rungs[0].changes)) == "x"
    measured = dataclasses.replace(noted, ablations={record.result.round: ablated(noted, zoo.bowl)})
    assert ladder_of(measured).source is Source.MEASURED
    assert ladder_of(measured).rungs[0].own.value == pytest.approx(8 * 0.6**2, abs=0.05)
    assert "Measured gain" in summary(measured, capsys)


@pytest.mark.parametrize("size", [40, pytest.param(300, marks=pytest.mark.slow)])
def test_ablation_finds_the_few_changes_that_matter_without_a_hint_from_the_search(size):
    first, second, *together = random.Random(size).sample([f"p{n}" for n in range(0, size, 4)], 4)

    def score(params, instance, seed):
        gain = 4 * params[first] + 2 * params[second] + (min(params[name] for name in together) > 0.5)
        return 10 - gain + 0.1 * zoo.noise(params, seed)

    ablation = ablated(wide(size, 0), score, runs=700)
    assert ablation.runs <= 700
    clear = [step for step in ablation.steps if step.gain > 0.5]
    assert [list(step.changes) for step in clear[:2]] == [[first], [second]]
    assert [step.gain for step in clear] == pytest.approx([3.2, 1.6, 1], abs=0.2)
    assert len(clear[2].changes) == 1
    assert len(ablation.steps) <= 11
    assert sum(step.gain for step in ablation.steps) == pytest.approx(ablation.steps[-1].total_gain)


def test_ablation_costs_less_where_fewer_changes_matter():
    record = zoo.redefined(wide(40, 0), runs=100_000)
    one = ablated(record, lambda params, *_: -params["p20"])
    five = ablated(record, lambda params, *_: -sum(params[f"p{n}"] for n in range(4, 40, 8)))
    assert [len(each.steps) for each in (one, five)] == [2, 6]
    assert one.runs < 0.6 * five.runs


def test_ablation_in_groups_keeps_to_the_rules_and_to_the_least_allowance():
    record = wide(40, 0, forbidden=["p0 > 0.5 and p20 < 0.5", "p20 > 0.5 and p0 < 0.5"])
    for runs in (39, 300):
        ablation = ablated(record, zoo.wide_score, runs)
        assert ablation.runs <= runs
        assert ablation.steps[-1].total_gain == pytest.approx(6, abs=0.2)
    with pytest.raises(tuner.InputError, match="at least 39"):
        ablated(record, zoo.wide_score, 38)


def test_a_wide_page_shows_the_changes_first_and_its_tables_stay_whole():
    page = build_page([wide(60, 200)])
    assert len(page.figures()["parameters"]["layout"]["yaxis"]["ticktext"]) == 10
    assert page.tables()["parameters"].frame()["Parameter"][:3].tolist() == ["p0", "p1", "p4"]
    assert "p59" in page.tables()["configurations"].columns
    assert "<button>p59</button>" not in page.body()


@pytest.mark.parametrize(
    ("parameter", "default", "value", "edge"),
    [
        (Float(1, 5), 2.0, 4.95, ("high", 5)),
        (Float(1, 5), 2.0, 4.8, None),
        (Float(1e-4, 1, log=True), 0.1, 0.001, None),
        (Float(1e-4, 1, log=True), 0.1, 0.00011, ("low", 1e-4)),
        (Int(2, 21, step=2), 4, 20, ("high", 20)),
        (Int(2, 20), 4, 19, None),
        (Int(2, 20), 20, 20, None),
        (Int(0, 20), 4, 0, None),
        (Int(0, 1), 0, 1, None),
        (Int(1, "most"), 2, 9, None),
        (Int(1, "most"), 2, 1, ("low", 1)),
        (Choice([1, 2, 4, 8]), 2, 8, None),
        (Ordinal([8, 4, 2, 1]), 2, 8, ("high", 8)),
        (Ordinal(["off", "low", "high", "all"]), "low", "all", None),
    ],
)
def test_only_a_changed_value_at_a_limit_that_can_be_moved_is_at_an_edge(parameter, default, value, edge):
    parameters = Space({"a": parameter, "most": 9}).to_json()["params"]
    record = zoo.redefined(zoo.study("plain"), parameters=parameters, defaults={"a": default, "most": 9})
    found = values_at_an_edge(picking(record, {"a": value, "most": 9}))
    assert found == ([("a", value, *edge)] if edge else [])


def with_space(space, defaults):
    parameters = Space(space).to_json()["params"]
    return zoo.redefined(zoo.study("plain"), parameters=parameters, defaults=defaults)


def test_a_weight_that_takes_nothing_or_all_that_is_left_is_at_no_edge():
    record = with_space({name: Weight() for name in "abc"}, {"a": 0.2, "b": 0.4, "c": 0.4})
    assert values_at_an_edge(picking(record, {"a": 0.7, "b": 0.0, "c": 0.3})) == []
    assert values_at_an_edge(picking(record, {"a": 0.7, "b": 0.3, "c": 0.0})) == []


def test_a_step_tells_none_and_empty_text_from_an_inactive_parameter():
    space = {"depth": Choice([None, 5]), "mode": Choice(["", "a"]), "k": Int(1, 9, when="mode == 'a'")}
    definition = with_space(space, {"depth": None, "mode": ""}).definition
    assert changes_text(definition, {"depth": [None, 5]}) == "depth: None → 5"
    assert changes_text(definition, {"mode": ["", "a"], "k": [None, 3]}) == 'mode: "" → a, k: off → 3'


def test_a_search_that_spent_iraces_max_time_has_not_ended_early():
    record = zoo.study("plain")
    spent = dataclasses.replace(record, results=[record.result._replace(stopped=MAX_TIME_SPENT)])
    assert wording.caveats(spent) == wording.caveats(record)


def test_the_advice_at_an_edge_names_the_prior_as_its_user_would_give_it(tmp_path, capsys):
    record = dataclasses.replace(picking(zoo.study("plain"), zoo.DEFAULTS | {"x": 1.0}), folder=tmp_path / "a b")
    assert f"prior=[{str(record.folder)!r}]" in edge_advice(record)
    from_a_shell = dataclasses.replace(record, facts=dataclasses.replace(record.facts, command="python -m tuner"))
    assert f"--prior '{record.folder}'" in summary(from_a_shell, capsys)


def test_a_prior_and_an_early_stop_are_said():
    record = zoo.study("plain")
    prior = PriorInfo("studies/first", "0a", 400, is_same_solver=False, is_inherited=False)
    said = " ".join(wording.caveats(zoo.redefined(record, prior=[prior])))
    assert "400 earlier runs, of studies/first" in said
    assert "only a hint" in said
    for reason in (BY_CALLBACK, OUT_OF_PATIENCE):
        stopped = dataclasses.replace(record, results=[record.result._replace(stopped=reason)])
        assert reason in build_page([stopped]).body()


def test_check_folds_a_wide_space_and_prices_a_timed_study(command, tmp_path):
    tables = "".join(f'[params.p{n}]\ntype = "float"\nrange = [0, 1]\ndefault = 0.5\n' for n in range(300))
    study = 'solver = "s.py:run"\ninstances = [1, 2]\ncutoff = 50\nsolver_time = 4000\nvalidation_runs = 60\n'
    write(tmp_path, {"s.py": "def run(params, instance, seed, cutoff):\n    return 8", "s.toml": study + tables})
    out = command("check", "s.toml", "--jobs", 1).out
    assert len(out.splitlines()) < 40
    assert "300 parameters: 300 float." in out
    assert "a search of 500 such runs, and 60 more runs to validate" in out
    assert len(command("check", "s.toml", "--jobs", 1, "--json").json["parameters"]) == 300
    assert "reached the cut-off of 5," in command("check", "s.toml", "--jobs", 1, "--cutoff", 5).out


def test_weights_that_sum_to_one_change_in_one_step():
    space = {"a": tuner.Weight(), "b": tuner.Weight(), "c": tuner.Weight(), "x": Float(0, 1)}

    def score(params, instance, seed):
        return -4 * params["b"] - params["x"]

    defaults = {"a": 0.5, "b": 0.25, "c": 0.25, "x": 0.0}
    record = zoo.scattered(lambda p, i, draws: score(p, i, 0), space, 100, defaults=defaults)
    record = picking(record, {"a": 0.125, "b": 0.75, "c": 0.125, "x": 1.0})
    for steps in (ladder_of(record).rungs, ablated(record, score, 30).steps):
        assert [list(step.changes) for step in steps] == [["a", "b", "c"], ["x"]]
    assert tuner.Study(record).history["a"].dtype == float


def test_the_history_tells_a_choice_of_none_from_an_inactive_parameter():
    space = {"on": Choice([False, True]), "limit": Choice([None, 5], when="on")}
    history = tuner.Study(zoo.scattered(lambda *_: 1.0, space, 30)).history
    cells = {tuple(line.split(",")[-2:]) for line in as_csv(history).splitlines()[1:]}
    assert cells == {("False", ""), ("True", "None"), ("True", "5")}
