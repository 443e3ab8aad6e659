"""Where the workflow's files are."""

from pathlib import Path

# In the checkout, or in the copy that a wheel carries.
_PACKAGED = Path(__file__).parent / "project"
ROOT = _PACKAGED if (_PACKAGED / "Snakefile").exists() else Path(__file__).parents[3]
