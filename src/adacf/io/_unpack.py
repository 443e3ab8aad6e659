"""From a file, packed or not, in any encoding, to pieces of UTF-8 text with plain line ends."""

import bz2
import codecs
import gzip
import io
import lzma
import os
import re
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path, PurePosixPath
from typing import IO, Any

from adacf.io._encodings import LEGACY, marked_encoding
from adacf.io._options import option

MAX_LINE_BYTES = 1 << 20
MAX_UNPACKED_BYTES = 4 << 30
MAX_RATIO = 200  # ratings pack by a factor of 3 to 10; it applies beyond RATIO_FROM_BYTES
RATIO_FROM_BYTES = 64 << 20
BLOCK_BYTES = 1 << 23

_COMPRESSED: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"\xfd7zXZ": lzma}
_COMPRESSED |= {b"BZh%d1AY" % level: bz2 for level in range(1, 10)}
USUAL_MEMBER = re.compile(r"rating|^u\.data$|ratedmovies\.dat$", re.IGNORECASE)


def check_size(unpacked: int, packed: int) -> None:
    if unpacked > MAX_UNPACKED_BYTES:
        raise ValueError(f"it holds more than the limit of {MAX_UNPACKED_BYTES >> 30} GiB")
    if unpacked > max(RATIO_FROM_BYTES, MAX_RATIO * packed):
        raise ValueError(
            f"it unpacks to over {MAX_RATIO} times its size, the limit; unpack it first"
        )


@contextmanager
def unpacked(path: Path, member: str | None) -> Iterator[IO[bytes]]:
    with path.open("rb") as packed, _unpacking(packed, member) as file:
        yield file


@contextmanager
def _unpacking(file: Any, member: str | None) -> Iterator[IO[bytes]]:
    with ExitStack() as stack:
        check_size(size := os.fstat(file.fileno()).st_size, size)
        if file.peek(4).startswith((b"PK\x03\x04", b"PK\x05\x06")):
            archive = stack.enter_context(zipfile.ZipFile(file))
            entry = _choose_member(archive, member)
            check_size(entry.file_size, entry.compress_size)
            if entry.flag_bits & 1:
                raise ValueError(f"{entry.filename} is encrypted; unpack it first")
            file = stack.enter_context(archive.open(entry))
        for magic, codec in _COMPRESSED.items():
            if file.peek(8).startswith(magic):
                file = stack.enter_context(codec.open(file))
                break
        yield file


def _choose_member(archive: zipfile.ZipFile, member: str | None) -> zipfile.ZipInfo:
    names = {entry: PurePosixPath(entry.filename).name for entry in archive.infolist()}
    files = [e for e, name in names.items() if not e.is_dir() and not name.startswith(".")]
    if member is not None:
        found = [entry for entry in files if member in (entry.filename, names[entry])]
    else:
        found = [e for e in files if not names[e].lower().startswith(("readme", "licen"))]
        if len(found) > 1:
            found = [entry for entry in found if USUAL_MEMBER.search(names[entry])]
    if len(found) != 1:
        listed = ", ".join(repr(entry.filename) for entry in files[:12]) or "nothing"
        problem = "which file has the ratings" if member is None else f"which file is {member!r}"
        raise ValueError(
            f"cannot tell {problem}: the archive holds {listed}; choose with {option('member')}"
        )
    return found[0]


class Text:
    """A file's text. Unless its encoding is named or marked, what is not UTF-8 is Windows-1252."""

    def __init__(self, path: Path, member: str | None, encoding: str | None) -> None:
        self.path, self.member, self.encoding = path, member, encoding
        self.legacy = False  # whether there were such bytes

    def blocks(self, size: int | None = None) -> Iterator[bytes]:
        """As UTF-8, cut anywhere. The last ends a line."""
        with self.path.open("rb") as packed, _unpacking(packed, self.member) as file:
            block, total = file.read(size or BLOCK_BYTES), 0
            named = self.encoding or marked_encoding(block)
            characters = codecs.getincrementaldecoder(named or "utf-8")()
            decoder = io.IncrementalNewlineDecoder(characters, translate=True)
            while block:
                total += len(block)
                check_size(total, packed.tell())
                following = file.read(size or BLOCK_BYTES)
                is_plain = not named and block.isascii() and b"\r" not in block
                if is_plain and decoder.getstate() == (b"", 0):  # nothing is left of the last block
                    content = block
                else:
                    try:
                        text = decoder.decode(block, not following)
                    except UnicodeDecodeError:
                        if named:
                            raise
                        characters.errors, self.legacy = LEGACY, True
                        text = decoder.decode(block, not following)
                    content = text.replace("\ufeff", "").encode()
                # DOS ends a file with a mark.
                yield content if following else content.rstrip(b"\x1a\0") + b"\n"
                block = following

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
