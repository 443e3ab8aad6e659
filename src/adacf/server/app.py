"""The application: the endpoints, the page and the docs, behind the guard."""

from collections.abc import Callable
from html import escape
from importlib.resources import files
from typing import Any

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse, Response

from adacf import __version__
from adacf.server.endpoints import add_endpoints
from adacf.server.guard import Guard
from adacf.server.model_file import ModelFile

PAGE_FILES = {
    "/": ("page.html", "text/html"),
    "/page.js": ("page.js", "text/javascript"),
    "/page.css": ("page.css", "text/css"),
}
PAGE_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src data:; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
}


def make_app(file: ModelFile, token: str | None = None) -> FastAPI:
    # FastAPI's own docs would run another host's scripts beside the customers' histories.
    app = FastAPI(title="adacf", version=__version__, docs_url=None, redoc_url=None)
    app.add_middleware(Guard, token=token)
    add_endpoints(app, file)
    for path, (name, kind) in PAGE_FILES.items():
        text = files(__package__).joinpath(name).read_text("utf-8")
        app.get(path, include_in_schema=False)(_fixed(text, kind))
    app.get("/docs", include_in_schema=False)(_fixed(_docs(app.openapi()), "text/html"))

    @app.exception_handler(ValueError)
    def refused(_: Request, fault: ValueError) -> JSONResponse:
        return JSONResponse({"detail": str(fault).encode(errors="replace").decode()}, 400)

    @app.exception_handler(RequestValidationError)
    def malformed(_: Request, fault: RequestValidationError) -> JSONResponse:
        first = fault.errors()[0]
        place = ".".join(map(str, first["loc"][1:])).encode(errors="replace").decode()
        return JSONResponse({"detail": f"{place or 'the body'}: {first['msg']}"}, 422)

    return app


def _fixed(text: str, kind: str) -> Callable[[], Response]:
    return lambda: Response(text, headers=PAGE_HEADERS, media_type=kind)


def _docs(schema: dict[str, Any]) -> str:
    parts = [
        '<!doctype html><html lang="en"><meta charset="utf-8"><title>adacf API</title>',
        '<meta name="viewport" content="width=device-width">',
        '<link rel="stylesheet" href="page.css">',
        '<h1>The API</h1><p>The whole of it is in <a href="openapi.json">openapi.json</a>.</p>',
    ]
    for path, methods in schema["paths"].items():
        for method, endpoint in methods.items():
            fields = {one["name"]: one["schema"] for one in endpoint.get("parameters", [])}
            if "requestBody" in endpoint:
                body = endpoint["requestBody"]["content"]["application/json"]["schema"]["$ref"]
                fields = schema["components"]["schemas"][body.rpartition("/")[2]]["properties"]
            parts += [
                f"<h2>{method.upper()} {path}</h2><p>{escape(endpoint['description'])}</p><dl>"
            ]
            for name, field in fields.items():
                parts += [f"<dt>{name}</dt><dd>{escape(field.get('description', 'An id'))}</dd>"]
            parts += ["</dl>"]
    return "\n".join(parts)
