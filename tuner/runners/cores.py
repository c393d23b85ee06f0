"""How many runs this machine can make at full speed."""

import joblib


def usable_cores() -> int:
    """Within this process's affinity, and its container's quota."""
    return int(joblib.cpu_count())
