import argparse
from pathlib import Path

from adacf.cli.extras import require


def run(options: argparse.Namespace) -> None:
    require("bench")
    from adacf.bench.report.pins import pin

    jobs = pin(Path(options.folder), Path(options.output), dict(options.tolerance)).jobs
    count = sum(len(job.figures) for job in jobs.values())
    print(f"{count:,} figures of {len(jobs):,} jobs are pinned in {options.output}")
