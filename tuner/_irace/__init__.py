"""irace 3 and 4 projects, read without R."""

from tuner._irace.project import read_scenario
from tuner._irace.runner import TargetRunner

__all__ = ["TargetRunner", "read_scenario"]
