"""Which encoding a text is in, where nobody has said."""

import codecs
from typing import Any

LEGACY = "adacf.legacy"  # an error handler, which takes bytes that are not UTF-8 as Windows-1252
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}


def _as_windows_1252(fault: Any) -> tuple[str, int]:
    """It leaves five bytes undefined; Latin-1's meaning for those keeps every id distinct."""
    byte = bytes(fault.object[fault.start : fault.start + 1])
    return byte.decode("cp1252", "ignore") or byte.decode("latin-1"), fault.start + 1


codecs.register_error(LEGACY, _as_windows_1252)


def marked_encoding(start: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if start.startswith(mark):
            return encoding
    even, odd = start[0:400:2].count(0), start[1:400:2].count(0)
    if max(even, odd) > len(start[:400]) / 4 > 4 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def decode_text(content: bytes) -> str:
    """A small file's text, by its mark, and else as UTF-8 with stray bytes as Windows-1252."""
    return content.decode(marked_encoding(content) or "utf-8", LEGACY)
