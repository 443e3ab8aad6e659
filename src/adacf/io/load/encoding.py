"""Which encoding a text is in, where nobody has said."""

import math

from charset_normalizer import from_bytes

LEGACY = "cp1252"
_NARROW = ["utf_8", LEGACY, "latin_1"]  # Latin-1 stands for Windows-1252 with an undefined byte
_WIDE = ["utf_16", "utf_32", "utf_16_le", "utf_16_be"]


def encoding_of(sample: bytes) -> str:
    """The library ranks its matches as prose, and so takes one table of ids in fifty for
    Windows-1252 that is UTF-8. Here a text has lines and no NUL, and is UTF-8 if it can be."""
    candidates = _NARROW + _WIDE if b"\0" in sample else _NARROW
    matches = from_bytes(
        sample, cp_isolation=candidates, threshold=math.inf, preemptive_behaviour=False
    )
    best = max(
        matches,
        key=lambda match: (
            "\n" in str(match),
            "\0" not in str(match).rstrip("\0"),
            "utf_8" in match.could_be_from_charset,
        ),
    )
    return LEGACY if best.encoding == "latin_1" else best.encoding


def decode_text(content: bytes) -> str:
    """A small file's text."""
    return content.decode(encoding_of(content), "backslashreplace").removeprefix("\ufeff")
