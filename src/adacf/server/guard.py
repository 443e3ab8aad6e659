"""What a request must pass before it reaches an endpoint."""

import ipaddress
import re
import secrets

from starlette.datastructures import Headers
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Receive, Scope, Send

MOST_BYTES = 1 << 16  # of a body, and of a query
PUBLIC = ("/", "/page.js", "/page.css", "/docs", "/openapi.json", "/health")  # they show no data


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return host.lower() == "localhost"


class Guard:
    def __init__(self, app: ASGIApp, token: str | None) -> None:
        self.app, self.token = app, token

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http" and (refusal := self._refusal(scope)):
            status, reason = refusal
            await JSONResponse({"detail": reason}, status)(scope, receive, send)
        else:
            await self.app(scope, receive, send)

    def _refusal(self, scope: Scope) -> tuple[int, str] | None:
        headers = Headers(scope=scope)
        if not self.token:
            # Else any web page could point its own name at this machine, and read the answers.
            if not is_loopback(re.sub(r":\d+$", "", headers.get("host", ""))):
                return 403, "without a token, the server answers only to localhost"
        elif scope["path"] not in PUBLIC:
            given = headers.get("authorization", "").encode("latin-1")
            if not secrets.compare_digest(given, f"Bearer {self.token}".encode()):
                return 401, "send the token in the header Authorization: Bearer TOKEN"
        if "transfer-encoding" in headers:
            return 411, "a body needs a Content-Length"
        if max(int(headers.get("content-length", 0)), len(scope["query_string"])) > MOST_BYTES:
            return 413, f"a request may have at most {MOST_BYTES:,} bytes"
        return None
