import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[3]


@pytest.fixture(scope="session")
def shared():
    folder = ROOT.parent / "shared" / "data" / "irace"
    if not folder.is_dir():
        pytest.skip("the sample irace files are not here")
    return folder


@pytest.fixture(scope="session")
def run_r():
    """Runs R code in a folder, and gives the lines that it prints."""
    if not shutil.which("Rscript"):
        pytest.skip("R is not installed")

    def run(code, folder):
        (folder / "oracle.R").write_text(code, encoding="utf-8")
        done = subprocess.run(["Rscript", "oracle.R"], cwd=folder, capture_output=True, text=True, check=False)
        assert done.returncode == 0, done.stderr
        return done.stdout.splitlines()

    return run


@pytest.fixture(scope="session")
def run_irace(run_r, tmp_path_factory):
    probe = 'cat(requireNamespace("irace", quietly = TRUE) && packageVersion("irace") >= "4.0")'
    if run_r(probe, tmp_path_factory.mktemp("probe")) != ["TRUE"]:
        pytest.skip("irace 4 is not installed")
    return lambda code, folder: run_r(f"library(irace)\n{code}", folder)


@pytest.fixture
def project(tmp_path):
    """Writes a small project, with any file replaced or added by name, and gives its scenario's path."""

    def write(scenario="", folder=tmp_path, **others):
        files = {
            "scenario.txt": f'trainInstancesFile = "train.txt"\nmaxExperiments = 100\n{scenario}\n',
            "parameters.txt": 'x "--x " r (0, 1)\n',
            "train.txt": "one\ntwo\n",
            "target-runner": f"#!{sys.executable}\nprint(1)\n",
        }
        files |= {"target-runner" if name == "runner" else f"{name}.txt": text for name, text in others.items()}
        folder.mkdir(parents=True, exist_ok=True)
        for name, text in files.items():
            (folder / name).write_text(text, encoding="utf-8")
        (folder / "target-runner").chmod(0o755)
        return folder / "scenario.txt"

    return write
