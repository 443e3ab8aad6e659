"""One colour and marker a method, the same in every figure. Colours are Okabe-Ito's and Tol's."""

import unicodedata
import zlib
from typing import Any

from matplotlib.font_manager import FontProperties, findfont, get_font

from adacf.bench.names import spelt_out
from adacf.bench.records import Record

LONGEST_LABEL = 45

RC: Any = {
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e6e6e6",
    "legend.frameon": False,
    "lines.linewidth": 1.4,
    "pdf.fonttype": 42,
    "text.parse_math": False,  # a file's name is text, dollar signs and all
    "axes.formatter.useoffset": False,
}

_STYLES = {
    "adaptive-cf": ("#D55E00", "o"),
    "released-cf": ("#E69F00", "h"),
    "rmf": ("#009E73", "s"),
    "libmf": ("#56B4E9", "D"),
    "svd-model": ("#CC79A7", "v"),
    "fast-svt": ("#999933", "^"),
    "neumf": ("#332288", "P"),
    "biases": ("#555555", "X"),
    "global-mean": ("#999999", "."),
    "surprise": ("#882255", "<"),
    "cmfrec": ("#44AA99", ">"),
    "myfm": ("#000000", "p"),
    "myfm-implicit": ("#000000", "H"),
    "bayesian-cf": ("#0072B2", "*"),
    "ranking-cf": ("#0072B2", "*"),
    "popular": ("#555555", "X"),
    "recent": ("#999933", "P"),
    "pure-svd": ("#CC79A7", "v"),
    "ease": ("#009E73", "s"),
    "rp3beta": ("#E69F00", "^"),
    "ials": ("#332288", "D"),
    "implicit-als": ("#56B4E9", "d"),
    "fast-pca": ("#D55E00", "o"),
    "randqb-ei": ("#009E73", "s"),
    "auto": ("#0072B2", "*"),
    "svds": ("#000000", "p"),
    "converged": ("#777777", "X"),
}
_SPARE = ("#AA4499", "d"), ("#117733", "8"), ("#DDCC77", "H"), ("#88CCEE", "d")


def style_of(record: Record) -> tuple[str, str]:
    name = record["method"]
    return _STYLES.get(name) or _SPARE[zlib.crc32(name.encode()) % len(_SPARE)]


def drawable(text: str) -> str:
    """Spelt out where the font lacks a character, or it would have to run from right to left."""
    font = get_font(findfont(FontProperties()))

    def usable(c: str) -> bool:
        return bool(font.get_char_index(ord(c))) and unicodedata.bidirectional(c) not in ("R", "AL")

    text = spelt_out(text, usable)
    return text if len(text) <= LONGEST_LABEL else text[: LONGEST_LABEL - 3] + "..."
