"""The fetch step: finding a data set's files, and getting those that are not here."""

from pathlib import Path

from adacf.bench.config.dataset import Companion, DatasetEntry, Download
from adacf.bench.data.download import download
from adacf.bench.data.source import LocalFile, Source
from adacf.bench.records import write_json
from adacf.files import PathLike


def local_file(dataset: str, entry: DatasetEntry, given: str | None, folder: Path) -> Path | None:
    """The user's own file for this data set, if it has or needs one."""
    if given is None:
        return _in_data_folder(entry, folder)
    path = Path(given).expanduser()
    inner = path / Path(entry.file).name
    if entry.companions and path.is_dir() and (entry.test or inner.is_file()):
        path = inner
    if not (path.is_file() or path.is_dir()):
        raise ValueError(f"sources.{dataset} is {given!r}, which is not a file")
    return path


def local_companion(companion: Companion, main: Path | None, folder: Path) -> Path | None:
    """A test file or the like, if it lies beside the user's own file of the data."""
    if main is not None and companion.member:  # of the data's own archive
        own = main if main.suffix == ".zip" else main.with_name(companion.member)
        return own if own.is_file() else None
    name = Path(companion.file)
    beside = name if name.is_absolute() else main and main.with_name(name.name)
    return beside if beside and beside.is_file() else _in_data_folder(companion, folder)


def _in_data_folder(entry: Download, folder: Path) -> Path | None:
    path = folder / entry.file
    return path if entry.file and not entry.urls and path.is_file() else None


def fetch(source: Source, output: PathLike) -> None:
    def downloaded(entry: Download) -> LocalFile:
        path = download(source.dataset, entry, Path(source.data_dir))
        return LocalFile(path=str(path), sha256=entry.sha256 or "")

    entry, file = source.entry, source.file
    if entry.stands_for:
        from adacf.bench.data.archives import write_stand_in

        write_stand_in(entry, path := Path(output).with_name(f"{source.dataset}.zip"))
        file = LocalFile(path=str(path))
    elif entry.file and file is None:
        file = downloaded(entry)
    companions = {
        key: source.companions.get(key) or downloaded(companion)
        for key, companion in entry.companions.items()
    }
    write_json(output, source.model_copy(update={"file": file, "companions": companions}))
