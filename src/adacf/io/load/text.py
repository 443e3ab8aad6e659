"""From a file's bytes to pieces of UTF-8 text with plain line ends."""

import codecs
import io
import re
from collections.abc import Iterator
from itertools import chain, pairwise
from pathlib import Path

from adacf.io.load.encoding import LEGACY, encoding_of
from adacf.io.load.unpack import unpacked_blocks
from adacf.io.options import option

MAX_LINE_BYTES = 1 << 20


class TextFile:
    """Unless its encoding is named, the first block that is not ASCII decides it.

    `code_page` stands in for Windows-1252, as the encoding of what is no Unicode.
    """

    def __init__(
        self, path: Path, member: str | None, encoding: str | None, code_page: str | None = None
    ) -> None:
        self.path, self.member, self.encoding = path, member, encoding
        self._code_page = code_page
        self.is_legacy = False  # whether it was found to be Windows-1252

    def blocks(self, size: int | None = None) -> Iterator[bytes]:
        """As UTF-8, cut anywhere. The last ends a line."""
        characters = None
        line_ends = io.IncrementalNewlineDecoder(None, translate=True)
        raw = unpacked_blocks(self.path, self.member, size)
        for block, following in pairwise(chain(raw, [b""])):
            if characters is None and (self.encoding or not block.isascii() or b"\0" in block):
                characters = self._decoder(block, following)
            # Most files are ASCII with plain line ends, and are passed on as they are.
            if characters or b"\r" in block or line_ends.getstate()[1]:
                text = characters.decode(block, not following) if characters else block.decode()
                block = line_ends.decode(text, not following).replace("\ufeff", "").encode()
            yield block if following else block.rstrip(b"\x1a\0") + b"\n"  # DOS ends with a mark

    def _decoder(self, block: bytes, following: bytes) -> codecs.IncrementalDecoder:
        if self.encoding:
            return codecs.getincrementaldecoder(self.encoding)()
        encoding = encoding_of(_with_whole_characters(block, following))
        if encoding == LEGACY and self._code_page:
            return codecs.getincrementaldecoder(self._code_page)()
        self.is_legacy = encoding == LEGACY
        # Windows-1252 leaves five bytes undefined. Written out, they keep every id distinct.
        errors = "backslashreplace" if self.is_legacy else "strict"
        return codecs.getincrementaldecoder(encoding)(errors)

    def start(self) -> bytes:
        return next(self.blocks(1 << 12), b"").lstrip()

    def pieces(self) -> Iterator[bytes]:
        """Blocks that end at the end of a row."""
        blocks, rest = self.blocks(), b""
        block = next(blocks, None)
        while block is not None:
            text, block = rest + block, next(blocks, None)
            _check_text(text)
            end = len(text) if block is None else _last_row_end(text)
            if end:
                yield text[:end]
            rest = text[end:]


def _with_whole_characters(block: bytes, following: bytes) -> bytes:
    if b"\0" in block:  # UTF-16 or UTF-32
        return block + following[: -len(block) % 4]
    rest = re.match(rb"[\x80-\xbf]{1,3}", following)
    return block + rest[0] if rest else block


def _check_text(text: bytes) -> None:
    if b"\0" in text:
        raise ValueError(f"it is not a text file, or needs {option('encoding')}")
    start = 0
    while len(text) - start > MAX_LINE_BYTES:
        start = text.rfind(b"\n", start, start + MAX_LINE_BYTES + 1) + 1
        if start == 0:
            raise ValueError(f"a line is longer than the limit of {MAX_LINE_BYTES >> 20} MiB")


def _last_row_end(text: bytes) -> int:
    """The last line end outside quotes, or, if a stray quote hides it, just the last."""
    last = end = text.rfind(b"\n") + 1
    quotes = text.count(b'"', 0, end) if b'"' in text else 0
    while quotes % 2 and end > max(last - MAX_LINE_BYTES, 0):
        before = text.rfind(b"\n", 0, end - 1) + 1
        quotes, end = quotes - text.count(b'"', before, end), before
    return last if quotes % 2 else end
