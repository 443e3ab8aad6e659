"""One colour and marker a method, the same in every figure. Colours are Okabe-Ito's."""

import unicodedata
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

PLAIN = "#555555", "o"
_STYLES = {
    "adaptive-cf": ("#D55E00", "o"),
    "rmf": ("#009E73", "s"),
    "bayesian-cf": ("#0072B2", "*"),
    "ranking-cf": ("#0072B2", "*"),
    "fast-pca": ("#D55E00", "o"),
    "randqb-ei": ("#009E73", "s"),
    "auto": ("#0072B2", "*"),
}


def style_of(record: Record) -> tuple[str, str]:
    return _STYLES.get(record["method"], PLAIN)


def drawable(text: str) -> str:
    """Spelt out where the font lacks a character, or it would have to run from right to left."""
    font = get_font(findfont(FontProperties()))

    def usable(c: str) -> bool:
        return bool(font.get_char_index(ord(c))) and unicodedata.bidirectional(c) not in ("R", "AL")

    text = spelt_out(text, usable)
    return text if len(text) <= LONGEST_LABEL else text[: LONGEST_LABEL - 3] + "..."
