"""Where the workflow's files are: in the checkout, or in the copy that a wheel carries."""

from pathlib import Path

_PACKAGED = Path(__file__).parent / "project"
ROOT = _PACKAGED if (_PACKAGED / "Snakefile").exists() else Path(__file__).parents[3]

# `adacf bench` names a file in this variable, and the workflow writes its results folder there.
NOTICE = "ADACF_RESULTS_NOTICE"
