"""What the whole harness shares: where the workflow's files are, and how it reports a failure."""

from pathlib import Path

# In the checkout, or in the copy that a wheel carries.
_PACKAGED = Path(__file__).parent / "project"
ROOT = _PACKAGED if (_PACKAGED / "Snakefile").exists() else Path(__file__).parents[3]


class Skip(Exception):
    """Raised by a method that does not suit the data, with the reason."""


class Failure(Exception):
    """Code that the harness ran has failed. Its arguments are one line, and the traceback."""


class MethodError(RuntimeError):
    """A method returned something that its task cannot score."""
