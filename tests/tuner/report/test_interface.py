"""The `report` command, and the report as `Study` gives it."""

import webbrowser
from pathlib import Path

import pandas as pd
import plotly.graph_objects as go
import pytest

import tuner
from tests.tuner.report import zoo


@pytest.fixture
def stored(tmp_path):
    return zoo.tuned(out=tmp_path / "studies" / "one", runs=60)


def test_report_writes_the_latest_studys_page_and_opens_it(command, stored, monkeypatch):
    opened, store = [], (stored.path / "study.db").read_bytes()
    monkeypatch.setattr(webbrowser, "open", opened.append)
    path = Path(command("report", "--json", "--open").json["report"])
    assert path == Path("studies/one/report.html")
    assert "Is it better?" in path.read_text(encoding="utf-8")
    assert opened == [path.resolve().as_uri()]
    assert (stored.path / "study.db").read_bytes() == store


def test_a_comparison_leaves_the_studys_own_page_alone(command, stored, tmp_path):
    zoo.tuned(out=tmp_path / "studies" / "two", runs=60, seed=1)
    assert Path(command("report", "one", "two").out.strip()) == Path("studies/one/comparison.html")
    assert not (stored.path / "report.html").exists()
    assert [row[0] for row in command("report", "one", "two", "--table", "result", "--json").json["rows"]] == [
        "one",
        "two",
    ]


def test_tables_are_the_same_from_the_command_line_and_from_python(command, stored):
    assert command("report", "--table", "result").out == stored.table("result", "markdown")
    assert command("report", "--table", "result", "--format", "latex").out == stored.table("result", "latex")
    command("report", "--table", "instances", "--out", "gains.csv")
    assert pd.read_csv("gains.csv")["Gain"].tolist() == pytest.approx(stored.table("instances")["Gain"].tolist())


def test_watching_a_finished_study_writes_its_page_and_ends(command, stored):
    assert "nothing to follow" in command("report", "--watch").errors
    assert [file.name for file in stored.path.glob("report*")] == ["report.html"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["onr"], "did you mean 'one'"),
        (["--table", "instance"], "did you mean 'instances'"),
        (["--table", "result", "--format", "tex"], "unknown table format 'tex'"),
        (["--table", "result", "--out", "result.txt"], "its ending names no format"),
        (["--table", "result", "--out", "studies/one/study.db", "--format", "csv"], "holds a study"),
        (["--table", "result", "--watch"], "neither --open nor --watch"),
        (["--format", "csv"], "needs --table"),
        (["--out", "studies/one/study.db"], "must end in .html"),
        (["--out", "studies/one/study.db/page.html"], "cannot be written"),
    ],
)
def test_bad_input_gets_one_line(command, stored, words, message):
    errors = command("report", *words, code=2).errors
    assert message in errors
    assert errors.count("\n") == 1
    assert tuner.load(stored.path).best_params == stored.best_params


def test_figures_can_be_restyled_without_changing_the_report(tmp_path):
    study = tuner.Study(zoo.study("one parameter"))
    figure = study.figures["instances"]
    assert isinstance(figure, go.Figure)
    figure.update_traces(marker_color="#123456").update_layout(template="simple_white")
    assert study.figures["instances"].data[0].marker.color == "#123456"
    assert "#123456" not in study.report(tmp_path / "page.html").read_text(encoding="utf-8")
    with pytest.raises(tuner.InputError, match="needs a path"):
        study.report()


def test_a_notebook_shows_the_verdict_with_text_as_text():
    html = tuner.Study(zoo.study("odd text"))._repr_html_()
    assert "<strong>Better: " in html
    assert "&lt;img src=x" in html
    assert "<img" not in html
