"""Warnings that point at the caller's own line, however deep in the package they arise."""

import sys
import warnings
from pathlib import Path

_PACKAGE = f"{Path(__file__).parent}/"


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
