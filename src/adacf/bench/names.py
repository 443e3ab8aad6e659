"""Users' names where only some characters will do: in folders, figures and LaTeX."""

import hashlib
import re
import unicodedata
from collections.abc import Callable

from anyascii import anyascii

from adacf.text import one_line

LONGEST_SLUG = 60


def spelt_out(text: str, usable: Callable[[str], bool]) -> str:
    """With each character that is not usable replaced by its spelling in ASCII."""
    letters = unicodedata.normalize("NFC", one_line(text))
    return "".join(c if c.isascii() or usable(c) else one_line(anyascii(c)) for c in letters)


def unique_slug(text: str, identity: str) -> str:
    """A readable name for a folder. The hash keeps apart what the spelling alone would merge."""
    words = re.findall("[a-z0-9]+", anyascii(text).lower())
    digest = hashlib.sha256(identity.encode(errors="backslashreplace")).hexdigest()[:8]
    return "-".join([*filter(None, ["-".join(words)[:LONGEST_SLUG].strip("-")]), digest])
