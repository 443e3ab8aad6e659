import argparse
from pathlib import Path

from adacf.cli.extras import require

MERGED = "results/merged"


def run(options: argparse.Namespace) -> None:
    require("bench")
    from adacf.bench.report.answer import answer_in_short
    from adacf.bench.report.draw import draw
    from adacf.bench.report.merge import merge

    folders = [*dict.fromkeys(map(Path, options.folder))]
    output = Path(options.output or (folders[0] if len(folders) == 1 else MERGED))
    if [output.resolve()] != [folder.resolve() for folder in folders]:
        merge(folders, output)
    draw(output)
    print(answer_in_short(output))
