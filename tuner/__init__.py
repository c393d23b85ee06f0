"""Tune a randomised solver, and validate the gain. The names in `__all__` are the public interface."""

from tuner._errors import InputError, TunerWarning
from tuner._params import Choice, Float, Int, Ordinal

__all__ = ["Choice", "Float", "InputError", "Int", "Ordinal", "TunerWarning"]
