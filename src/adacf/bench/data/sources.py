"""What a data set's entry says, and getting its file: a local one, or a verified download."""

import sys
import time
from pathlib import Path
from typing import Any

ATTEMPTS = 3
TEST_SHARE = 0.2
PROTOCOL_SWITCHES = ("include_seen", "new_items_only")  # which items may be recommended
COMPANIONS = ("test", "times", "features")  # an entry's keys that name a further file


def rating_split(entry: dict[str, Any]) -> str:
    """Whether rating prediction has the paper's "random" 90/5/5 split, or the "same" as top-N."""
    is_released = entry.get("split", "random") in ("random", "time")  # these never applied to it
    return entry.get("rating_split", "random" if is_released else "same")


def local_file(
    dataset: str, entry: dict[str, Any], source: str | None, folder: Path
) -> Path | None:
    """The user's own file for this data set, if it has or needs one."""
    if source is not None:
        path = Path(source).expanduser()
        if (
            entry.keys() & COMPANIONS
            and path.is_dir()
            and ("test" in entry or (path / Path(entry["file"]).name).is_file())
        ):
            path /= Path(entry["file"]).name
        if not (path.is_file() or path.is_dir()):
            raise ValueError(f"sources.{dataset} is {source!r}, which is not a file")
        return path
    if "file" in entry and not entry.get("urls") and (folder / entry["file"]).is_file():
        return folder / entry["file"]
    return None


def local_test(
    entry: dict[str, Any], train: Path | None, folder: Path, key: str = "test"
) -> Path | None:
    """The test file, or another companion, if it lies beside the user's own file of the data."""
    name = Path(entry[key]["file"])
    if train is not None and "member" in entry[key]:  # of the data's own archive
        own = train if train.suffix == ".zip" else train.with_name(entry[key]["member"])
        return own if own.is_file() else None
    beside = name if name.is_absolute() else train and train.with_name(name.name)
    return beside if beside and beside.is_file() else local_file("", entry[key], None, folder)


def fetched(dataset: str, entry: dict[str, Any], folder: Path) -> dict[str, str]:
    return {"path": str(download(dataset, entry, folder)), "sha256": entry["sha256"]}


def download(dataset: str, entry: dict[str, Any], folder: Path, pause: float = 1.0) -> Path:
    """The cached file, or the first mirror's that has the right hash. No partial file is left."""
    import pooch
    from requests import HTTPError, RequestException

    target, faults = folder / entry["file"], []
    if not entry.get("urls"):
        raise ValueError(f"{dataset} has no download. {_advice(dataset, entry, folder)}")
    if target.exists():
        if pooch.file_hash(str(target)) != entry["sha256"]:
            raise ValueError(
                f"{target} does not have the official SHA-256. Delete it to download it again, "
                f"or use it as it is by naming it under sources.{dataset} in the config"
            )
        return target
    pooch.get_logger().setLevel("WARNING")
    fetch = pooch.HTTPDownloader(progressbar=sys.stderr.isatty(), timeout=30, chunk_size=1 << 16)
    for url in entry["urls"]:
        print(f"downloading {url}")
        for attempt in range(ATTEMPTS):
            time.sleep(pause * attempt)
            try:
                pooch.retrieve(url, entry["sha256"], target.name, target.parent, downloader=fetch)
                return target
            except ValueError as error:  # pooch's own are about the hash
                fault = "sent something else than the official file (wrong SHA-256)"
                if not str(error).startswith("SHA256 hash"):
                    fault = "is not a valid http or https address"
                break
            except HTTPError as error:
                status = getattr(error.response, "status_code", None)
                fault = f"answered {status}"
                if status in (401, 403, 404, 410):
                    break
            except RequestException as error:  # any other OSError is the disk's, not the mirror's
                fault = f"failed with {type(error).__name__}"
        faults.append(f"{url} {fault}")
    raise ValueError(
        f"could not download {dataset}: {'; '.join(faults)}. {_advice(dataset, entry, folder)}"
    )


def _advice(dataset: str, entry: dict[str, Any], folder: Path) -> str:
    return (
        f"Put {entry['file']} in {folder.resolve()}, "
        f"or name your own copy under sources.{dataset} in the config"
    )
