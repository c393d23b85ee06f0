import pytest

from tests.support import ROOT
from tuner.scenario.spaces import read_space


@pytest.fixture(scope="session")
def shared():
    folder = ROOT.parent / "shared" / "data" / "aclib"
    if not folder.is_dir():
        pytest.skip("the sample PCS and ConfigSpace files are not here")
    return folder


@pytest.fixture
def read(tmp_path):
    """Reads a space from this text, or these bytes."""

    def from_content(content, name="space.txt", encoding=None):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_space(path, encoding)

    return from_content
