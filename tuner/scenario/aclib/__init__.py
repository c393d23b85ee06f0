"""The scenarios of ParamILS, SMAC and AClib."""

from tuner.scenario.aclib.keys import is_aclib_scenario
from tuner.scenario.aclib.project import read_aclib_scenario

__all__ = ["is_aclib_scenario", "read_aclib_scenario"]
