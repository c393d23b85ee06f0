"""Next Release Problem instances: named sets, a generator and file readers. `__all__` is the public interface."""

from instances._build import build
from instances._generator import generate
from instances._instance import Instance
from instances._load import load, load_all
from instances._named import is_named
from instances._public_format import write

__all__ = ["Instance", "build", "generate", "is_named", "load", "load_all", "write"]
