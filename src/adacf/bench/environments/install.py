"""A method's own environment, which uv makes once and every study then shares."""

import json
import os
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

from filelock import FileLock

from adacf.bench.errors import Failure
from adacf.bench.fingerprint import short_hash
from adacf.files import write_text

WORKER_NEEDS = "numpy", "scipy"
LAST_LINES = 20  # of uv's complaint


class Environment(NamedTuple):
    python: str  # its interpreter
    versions: dict[str, str]  # of every package in it, and of Python


def installed(requirements: list[str], python: str | None) -> Environment:
    """`python` is a version for uv to find or fetch, such as "3.10". By default it is ours."""
    cache = Path(
        os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "adacf", "environments"
    )
    folder = cache / short_hash(sorted(requirements), python or sys.base_prefix)
    listing, interpreter = folder / "versions.json", str(folder / "bin" / "python")
    cache.mkdir(parents=True, exist_ok=True)
    with FileLock(f"{folder}.lock"):
        if not (listing.exists() and os.path.exists(interpreter)):
            _uv(
                "venv", "--clear", "--no-project", "--python", python or sys.executable, str(folder)
            )
            _uv(
                "pip",
                "install",
                "--compile-bytecode",
                "--python",
                interpreter,
                *requirements,
                *WORKER_NEEDS,
            )
            packages = json.loads(_uv("pip", "list", "--format", "json", "--python", interpreter))
            versions = {package["name"]: package["version"] for package in packages}
            said = subprocess.check_output([interpreter, "--version"], text=True)
            write_text(listing, json.dumps({"python": said.split()[1]} | versions))
    return Environment(interpreter, json.loads(listing.read_bytes()))


def _uv(*arguments: str) -> str:
    command = [sys.executable, "-m", "uv", "--quiet", "--color", "never", *arguments]
    done = subprocess.run(command, capture_output=True, text=True, errors="replace")
    if done.returncode:
        lines = done.stderr.strip().splitlines()[-LAST_LINES:]
        cause = " ".join(line.strip() for line in lines[:3])
        raise Failure(f"its environment could not be installed: {cause}", "\n".join([*lines, ""]))
    return done.stdout
