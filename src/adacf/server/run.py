"""Listening, and following the model's file meanwhile."""

import socket
import threading
import warnings
from collections.abc import Callable

import uvicorn

from adacf.models.lookup import UnknownIdWarning
from adacf.server.app import make_app
from adacf.server.guard import is_loopback
from adacf.server.model_file import ModelFile

SHORTEST_TOKEN = 16


def serve(path: str, host: str, port: int, token: str | None, say: Callable[[str], None]) -> None:
    if not token and not is_loopback(host):
        raise ValueError(
            f"a model holds its users' histories, so --host {host} needs a token: "
            "set ADACF_TOKEN to a long random text"
        )
    if token and len(token) < SHORTEST_TOKEN:
        raise ValueError(f"ADACF_TOKEN must have at least {SHORTEST_TOKEN} characters")
    if not 0 <= port < 2**16:
        raise ValueError(f"--port must be from 0 to 65535, not {port}")
    file, stop = ModelFile(path, say), threading.Event()
    warnings.simplefilter("ignore", UnknownIdWarning)  # new visitors are no news
    is_ipv6 = ":" in host
    family = socket.AF_INET6 if is_ipv6 else socket.AF_INET
    with socket.create_server((host, port), family=family) as listener:
        # Else a response's body waits 40 ms for the client to acknowledge its headers.
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        # An access log would hold users' ids.
        config = uvicorn.Config(make_app(file, token), log_level="warning", access_log=False)
        name = f"[{host}]" if is_ipv6 else host
        say(f"adacf: serving {path} at http://{name}:{listener.getsockname()[1]}")
        threading.Thread(target=file.follow, args=[stop], daemon=True).start()
        try:
            uvicorn.Server(config).run([listener])
        finally:
            stop.set()
