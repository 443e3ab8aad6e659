"""A run does not replace committed results with fewer of them."""

import subprocess
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from adacf.bench.records import OK, DataRecord, Record, read_record

PARTIAL = "-partial"


def _is_finished(record: Record) -> bool:
    return isinstance(record, DataRecord) or record.status == OK


def finished(records: dict[Path, Record]) -> list[Path]:
    return [path for path, record in records.items() if _is_finished(record)]


def lost_results(folder: str | Path, kept: Iterable[str | Path]) -> list[str]:
    """The folder's finished records, as DATASET/NAME, that git tracks and that are not kept."""
    records, names = Path(folder, "records"), {Path(path).parts[-2:] for path in kept}
    with suppress(OSError):  # no such folder, or no git
        tracked = subprocess.run(["git", "ls-files", "-z"], cwd=records, capture_output=True).stdout
        paths = (Path(name) for name in tracked.decode().split("\0") if name.endswith(".json"))
        return [
            str(path.with_suffix(""))
            for path in paths
            if path.parts not in names
            and (records / path).exists()
            and _is_finished(read_record(records / path))
        ]
    return []


def results_folder(folder: str, kept: Iterable[str | Path], replace: bool) -> tuple[str, str]:
    """Where results with these records go, and a note if that is not where they would."""
    if replace or not (lost := lost_results(folder, kept)):
        return folder, ""
    return folder + PARTIAL, (
        f"{folder} has {len(lost)} committed results that this run lacks, such as {lost[0]}, so it "
        f"writes to {folder}{PARTIAL}. With `--config replace=true` it replaces them"
    )
