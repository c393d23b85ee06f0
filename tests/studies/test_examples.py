import json
import os
import shutil
import subprocess
import sys

import pytest

from tests.support import ROOT
from tuner.scenario.files import requested_scenario

EXAMPLES = ROOT / "studies" / "examples"


def test_the_papers_study_file_is_the_main_job_with_its_effort_written_out():
    written, main = (
        requested_scenario(f, {"method": "calibra"}, {})[0].definition for f in (EXAMPLES / "paper.toml", None)
    )
    differences = main.differences(written)
    assert [difference.partition(":")[0] for difference in differences] == ["parameters", "defaults"]
    assert (differences[0], written.defaults) == ("parameters: plans changed", {**main.defaults, "plans": 100})


@pytest.mark.slow
@pytest.mark.parametrize(("method", "file"), [("calibra", "paper.toml"), ("tune", "evolution/study.toml")])
def test_a_study_file_runs_as_it_is(command, method, file):
    result = command(method, EXAMPLES / file, "--json").json
    assert (result["failed_runs"], result["validation"]["held_out"]) == (0, True)
    assert result["validation"]["gain"] > 0


def test_the_highs_example_is_a_valid_study_of_processor_time(tmp_path):
    shutil.copytree(EXAMPLES / "highs", tmp_path / "highs")
    subprocess.run([sys.executable, tmp_path / "highs/make_auctions.py"], check=True)
    (tmp_path / "highs/solve.py").write_text("def run(params, instance, seed): pass")  # highspy is no dependency
    definition = requested_scenario(tmp_path / "highs/study.toml", {"method": "auto"}, {})[0].definition
    assert definition.score == "cpu"
    assert len(definition.instances) == 30
    assert len(definition.test_instances) == 30


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("cc"), reason="there is no C compiler")
def test_the_c_solver_is_compiled_and_tuned(tmp_path):
    shutil.copytree(EXAMPLES / "tabu", tmp_path / "tabu")
    environment = {**os.environ, "PYTHON": sys.executable, "PYTHONPATH": str(ROOT)}
    result = json.loads(subprocess.check_output(["sh", "tabu/run.sh", "--json"], cwd=tmp_path, env=environment))
    assert (result["failed_runs"], result["validation"]["verdict"]) == (0, "better")
