"""Fails if a headline speed ratio is under half of the published one: FOLDER PUBLISHED"""

import sys
from itertools import product
from pathlib import Path

from adacf.bench.report.results import Results

HEADLINE_RATIOS = (  # the first method's speed over the second's
    ("auto", "baseline-float32"),
    ("auto", "sklearn"),
    ("auto", "gram"),
    ("fast-pca", "randqb-ei"),
    ("baseline", "svds"),
    ("bayesian-cf", "libmf"),
)


def compare_speed(folder: Path, published: Path) -> str:
    ours, theirs, lines, halved = Results(folder), Results(published), [], 0
    for dataset, pair in product(ours.datasets, HEADLINE_RATIOS):
        now, then = (results.speed_up(dataset, *pair)[0] for results in (ours, theirs))
        if now and then:
            halved += (is_halved := now < then / 2)
            what = "{}: {} over {}".format(ours.label(dataset), *pair)
            line = f"{what}: {now:.2f}x, published {then:.2f}x"
            lines.append(f"{line}: HALVED" if is_halved else line)
    if halved or not lines:
        raise SystemExit("\n".join([f"{halved} of {len(lines)} speed ratios have halved", *lines]))
    return "\n".join(lines)


if __name__ == "__main__":
    print(compare_speed(*map(Path, sys.argv[1:])))
