"""Downloading a data set's file, and verifying it."""

import re
import sys
import time
from pathlib import Path

from adacf.bench.config.dataset import Download

ATTEMPTS = 3  # at each mirror. pooch's own retries would also repeat a wrong hash and a 404
_REFUSED = re.compile(r"certificate verify failed: ([^(]+)")


def download(dataset: str, entry: Download, folder: Path, pause: float = 1.0) -> Path:
    """The cached file, or the first mirror's that has the right hash. No partial file is left."""
    import pooch
    from requests import HTTPError, RequestException
    from requests.exceptions import SSLError

    target, faults = folder / entry.file, []
    if not entry.urls:
        raise ValueError(f"{dataset} has no download. {_advice(dataset, entry, folder)}")
    if target.exists():
        if pooch.file_hash(str(target)) != entry.sha256:
            raise ValueError(
                f"{target} does not have the official SHA-256. Delete it to download it again, "
                f"or use it as it is by naming it under sources.{dataset} in the config"
            )
        return target
    pooch.get_logger().setLevel("WARNING")
    fetch = pooch.HTTPDownloader(progressbar=sys.stderr.isatty(), timeout=30, chunk_size=1 << 16)
    for url in entry.urls:
        print(f"downloading {url}")
        for attempt in range(ATTEMPTS):
            time.sleep(pause * attempt)
            try:
                pooch.retrieve(url, entry.sha256, target.name, target.parent, downloader=fetch)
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
                if isinstance(error, SSLError) and (why := _REFUSED.search(str(error))):
                    fault = _certificate_fault(why[1].strip())
                    break
        faults.append(f"{url} {fault}")
    raise ValueError(
        f"could not download {dataset}: {'; '.join(faults)}. {_advice(dataset, entry, folder)}"
    )


def _certificate_fault(reason: str) -> str:
    if "expired" in reason:
        return "has a TLS certificate that has lapsed, which only its owner can renew"
    return f"has a TLS certificate that cannot be trusted ({reason})"


def _advice(dataset: str, entry: Download, folder: Path) -> str:
    return (
        f"Put {entry.file} in {folder.resolve()}, "
        f"or name your own copy under sources.{dataset} in the config"
    )
