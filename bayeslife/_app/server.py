"""A server for one user, on the loopback address, behind a token."""

from __future__ import annotations

import base64
import json
import logging
import secrets
import socket
import threading
import time
import warnings
import webbrowser
from collections.abc import Callable
from functools import partial
from importlib import import_module, resources
from pathlib import Path
from typing import Any

import uvicorn
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.middleware import Middleware
from starlette.middleware.base import BaseHTTPMiddleware, RequestResponseEndpoint
from starlette.requests import Request
from starlette.responses import HTMLResponse, PlainTextResponse, Response
from starlette.routing import Route

from bayeslife._advice import speaking
from bayeslife._app import views
from bayeslife._app.form import MOST_BYTES, TOO_LARGE, Form
from bayeslife._app.wording import Page
from bayeslife._errors import ArgumentError, BayesLifeError, BayesLifeWarning, DataError

_LOOPBACK = "127.0.0.1"
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; img-src "
    "data:; connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
    "X-Content-Type-Options": "nosniff",
}
_ASSETS = {"page.js": "text/javascript", "page.css": "text/css"}
_UNFORESEEN = (
    "bayeslife could not handle this, which is a fault of its own. The terminal has the details."
)


def _json(value: Any, status: int = 200) -> Response:
    return Response(json.dumps(value), status, media_type="application/json")


async def _form(request: Request) -> Form:
    """Read into memory, and no further than the limit."""
    body = bytearray()
    async for part in request.stream():
        body += part
        if len(body) > 1.5 * MOST_BYTES:
            raise ArgumentError(TOO_LARGE)
    try:
        values = json.loads(body)
    except (ValueError, RecursionError):
        values = None
    return Form(values)


def _import_ahead(lock: threading.Lock) -> None:
    """What some models need takes seconds to load, and the user has yet to choose the data."""
    for name in ("formulaic", "scipy.optimize", "scipy.stats", "arviz_stats.base"):
        with lock:  # two threads in one package's imports can each find it half made
            import_module(name)
        time.sleep(0.05)  # lets a waiting request in


def application(token: str, port: int, first: dict[str, str]) -> Starlette:
    """`first` holds a file for the page to start with."""
    hosts, work, lock = (
        {f"{_LOOPBACK}:{port}", f"localhost:{port}"},
        views.Views(),
        threading.Lock(),
    )
    threading.Thread(target=_import_ahead, args=(lock,), daemon=True).start()

    async def guard(request: Request, proceed: RequestResponseEndpoint) -> Response:
        host, given = request.headers.get("host"), request.query_params.get("token", "")
        own = host in hosts and request.headers.get("origin") in (None, f"http://{host}")
        if own and secrets.compare_digest(given.encode(errors="replace"), token.encode()):
            response = await proceed(request)
        else:
            response = PlainTextResponse("Open the whole address that bayeslife app printed.", 403)
        response.headers.update(_HEADERS)
        return response

    def answering(view: Callable[..., Any]) -> Callable[[Request], Any]:
        def alone(form: Form) -> Any:
            with lock, speaking(Page()):  # Matplotlib's settings and the kept fits are shared
                return view(form)

        async def endpoint(request: Request) -> Response:
            try:
                found = await run_in_threadpool(alone, await _form(request))
            except BayesLifeError as error:
                with speaking(Page()):
                    return _json(views.refused(str(error)), 422)
            except Exception:
                logging.getLogger("bayeslife").exception(_UNFORESEEN)
                return _json(views.refused(_UNFORESEEN), 500)
            return (
                Response(found, media_type="application/octet-stream")
                if isinstance(found, bytes)
                else _json(found)
            )

        return endpoint

    def asset(name: str) -> Route:
        content = (resources.files(__package__) / "page" / name).read_bytes()
        return Route(f"/{name}", lambda _: Response(content, media_type=_ASSETS[name]))

    posts: dict[str, Callable[..., Any]] = {
        "show": work.show,
        "sample": work.sample,
        "cancel": work.cancel,
    }
    posts |= {f"keep/{kind}": partial(work.file, kind=kind) for kind in views.FILES}
    routes = [
        Route("/", lambda _: HTMLResponse(views.page(token, first))),
        *map(asset, _ASSETS),
        *(Route(f"/{path}", answering(view), methods=["POST"]) for path, view in posts.items()),
    ]
    return Starlette(routes=routes, middleware=[Middleware(BaseHTTPMiddleware, dispatch=guard)])


def _first_file(path: Path | None) -> dict[str, str]:
    if path is None:
        return {}
    try:
        with path.expanduser().open("rb") as stream:
            content = stream.read(MOST_BYTES + 1)
    except OSError as error:
        raise DataError(f"{path}: It cannot be opened: {error.strerror}.") from None
    if len(content) > MOST_BYTES:
        raise DataError(TOO_LARGE)
    return {"file_name": path.name, "content": base64.b64encode(content).decode()}


def serve(path: Path | None, port: int, browser: bool) -> None:
    first, token = _first_file(path), secrets.token_urlsafe(24)
    try:
        listener = socket.create_server((_LOOPBACK, port))
    except (OSError, OverflowError) as error:
        raise ArgumentError(f"Port {port} cannot be used ({error}); leave out --port.") from None
    port = listener.getsockname()[1]
    address = f"http://{_LOOPBACK}:{port}/?token={token}"
    print(
        f"bayeslife is at {address}\nOnly this computer can reach it. Stop it with Ctrl-C.",
        flush=True,
    )
    warnings.simplefilter("ignore", BayesLifeWarning)  # the page shows them as doubts and cautions
    if browser:
        threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
    config = uvicorn.Config(
        application(token, port, first), ws="none", log_level="error", timeout_graceful_shutdown=1
    )
    with listener:
        uvicorn.Server(config).run([listener])
