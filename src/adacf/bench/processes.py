"""No process of a run outlives the one that started it."""

import os
import threading
import time
from contextlib import suppress

import psutil


def kill_children(parent: int | None = None) -> None:
    with suppress(psutil.Error):
        for child in psutil.Process(parent).children(recursive=True):
            with suppress(psutil.Error):
                child.kill()


def end_with_parent(parent: int) -> None:
    """An orphan gets another parent. Unlike Linux's death signal, looking works everywhere."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        kill_children()
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
