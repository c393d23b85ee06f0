"""The manual's examples run, and its links lead somewhere."""

import re
import shlex
import shutil
import subprocess
import sys
import webbrowser

import pytest

from tests.support import BOWL_FILE, ROOT, write
from tuner.scenario.files import requested_scenario

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")), *sorted((ROOT / "studies").glob("**/README.md"))]
SLOW_EXAMPLES = [pytest.param(f"docs/{name}.md", marks=pytest.mark.slow) for name in ("run-time", "earlier-runs")]


def blocks(page, language):
    return re.findall(rf"(?ms)^```{language}\n(.*?)^```", (ROOT / page).read_text(encoding="utf-8"))


@pytest.mark.parametrize("page", ["README.md", "docs/own-solver.md", "docs/own-loop.md", *SLOW_EXAMPLES])
def test_the_python_example_finds_a_gain(page, tmp_path):
    [code] = blocks(page, "python")
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, env={"PYTHONPATH": str(ROOT)}, capture_output=True
    )
    assert (done.returncode, b"better" in done.stdout.lower(), done.stderr) == (0, True, b"")


def test_the_readmes_commands_work_in_order(command, tmp_path, monkeypatch):
    opened = []
    monkeypatch.setattr(webbrowser, "open", lambda address: opened.append(address) or True)
    shutil.copytree(ROOT / "studies/examples", tmp_path / "studies/examples")
    main_job, tests, *further = blocks("README.md", "sh")
    assert main_job.count("\n") == tests.count("\n") == 1
    for line in [main_job.rpartition("-m ")[2], *"".join(further).splitlines()]:
        command(*shlex.split(line)[1:])
    pages = [tmp_path / "studies/haco-calibra-sample5/report.html", *tmp_path.glob("studies/*/compare.html")]
    assert opened == [page.as_uri() for page in pages]


def test_the_manuals_backlog_gets_its_best_plan(command, tmp_path):
    write(tmp_path, {"b.csv": blocks("docs/plans.md", "csv")[0]})
    assert command("solve", "b.csv", "--budget", 20, "--json").json["requirements"] == ["C", "D"]


def test_the_study_file_in_the_manual_is_valid(tmp_path):
    [text] = blocks("docs/own-solver.md", "toml")
    write(tmp_path, {"s.toml": text, "my_solver.py": BOWL_FILE, "train/a.tsp": "a", "test/b.tsp": "b"})
    plan, _ = requested_scenario(tmp_path / "s.toml", {"method": "auto"}, {})
    assert plan.definition.start == [{"alpha": 2.0, "ants": 10}]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_to_files_and_headings(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)", page.read_text(encoding="utf-8")):
        file = page.parent / target if target else page
        assert file.exists(), target
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", file.read_text(encoding="utf-8"))
            assert anchor in [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings]
