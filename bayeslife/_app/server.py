"""A server for one user, on the loopback address, behind a token."""

from __future__ import annotations

import json
import logging
import os
import secrets
import socket
import threading
import time
import warnings
import webbrowser
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from importlib import import_module, resources
from pathlib import Path
from typing import Any, cast

import uvicorn
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.middleware import Middleware
from starlette.middleware.base import BaseHTTPMiddleware, RequestResponseEndpoint
from starlette.requests import ClientDisconnect, Request
from starlette.responses import HTMLResponse, PlainTextResponse, Response
from starlette.routing import Route

from bayeslife._advice import speaking
from bayeslife._app import views
from bayeslife._app.form import MOST_BYTES, TOO_LARGE, Form
from bayeslife._app.keeping import FILES
from bayeslife._app.kept import Recent
from bayeslife._app.wording import Page
from bayeslife._errors import ArgumentError, BayesLifeError, BayesLifeWarning, DataError
from bayeslife._progress import Cancelled, checkpoint, stop_signal, working

_LOOPBACK = "127.0.0.1"
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; img-src "
    "data:; connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
    "X-Content-Type-Options": "nosniff",
}
_ASSETS = dict.fromkeys(("page.js", "sheet.js", "plots.js"), "text/javascript")
_ASSETS["page.css"] = "text/css"
_INTERRUPTED = 130
_UNFORESEEN = (
    "bayeslife could not handle this, which is a fault of its own. The terminal has the details."
)


def _json(value: Any, status: int = 200) -> Response:
    return Response(json.dumps(value), status, media_type="application/json")


async def _form(request: Request) -> Form:
    """Return a request's form, read into memory and no further than the limit."""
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
    """Load the slow packages that some models need, while the user chooses the data."""
    for name in ("formulaic", "scipy.optimize", "scipy.stats", "arviz_stats.base"):
        with lock:  # two threads in one package's imports can each find it half made
            import_module(name)
        time.sleep(0.05)  # lets a waiting request in


class _Turns:
    """The work in hand for each tab. A later turn stops that of an earlier one."""

    def __init__(self) -> None:
        self._latest: Recent = Recent(100)

    def signal(self, tab: str, turn: str) -> threading.Event:
        """Return what tells this turn's work to stop."""
        number, own = int(turn) if turn.isdecimal() and len(turn) < 20 else 0, threading.Event()
        if not tab:
            return own
        last, running = self._latest.made(tab, lambda: (number, own))
        if number == last:
            return cast(threading.Event, running)
        (own if number < last else running).set()
        self._latest[tab] = max((number, own), (last, running), key=lambda pair: pair[0])
        return own


def application(token: str, port: int, work: views.Views) -> Starlette:
    """Return the page's routes, behind a guard of the token, the host and the origin."""
    hosts, lock, turns = {f"{_LOOPBACK}:{port}", f"localhost:{port}"}, threading.Lock(), _Turns()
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
        def alone(form: Form, signal: threading.Event) -> Any:
            stop_signal.set(signal)
            # Matplotlib's settings and the kept fits are shared.
            with lock, speaking(Page()), working("", progress=False):
                try:
                    checkpoint()
                    return view(form)
                except Cancelled:
                    return {"cancelled": True}

        async def endpoint(request: Request) -> Response:
            try:
                form = await _form(request)
                found = await run_in_threadpool(
                    alone, form, turns.signal(form["tab"], form["turn"])
                )
            except BayesLifeError as error:
                with speaking(Page()):
                    return _json(views.refused(str(error)), 422)
            except ClientDisconnect:
                return Response(status_code=400)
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

    async def cancel(request: Request) -> Response:
        """Stop a tab's work at once, without waiting for its turn."""
        with suppress(BayesLifeError):
            form = await _form(request)
            turns.signal(form["tab"], form["turn"])
            if form["job"]:
                work.stop_sampling(f"{form['job']} ")
        return _json({})

    steps = ("upload", "read", "fit", "ask", "cells", "sample")
    posts: dict[str, Callable[..., Any]] = {name: getattr(work, name) for name in steps}
    posts |= {f"keep/{kind}": partial(work.file, kind=kind) for kind in FILES}
    routes = [
        Route("/", lambda _: HTMLResponse(work.page(token))),
        Route("/cancel", cancel, methods=["POST"]),
        *map(asset, _ASSETS),
        *(Route(f"/{path}", answering(view), methods=["POST"]) for path, view in posts.items()),
    ]
    return Starlette(routes=routes, middleware=[Middleware(BaseHTTPMiddleware, dispatch=guard)])


class _Server(uvicorn.Server):
    def __init__(self, config: uvicorn.Config, work: views.Views) -> None:
        super().__init__(config)
        self._work = work

    def handle_exit(self, sig: int, frame: Any) -> None:
        """End at once. All that the server holds is in memory, so no work is worth waiting for."""
        self._work.stop_sampling()
        os._exit(_INTERRUPTED)


def _first_file(path: Path | None) -> tuple[str, bytes] | None:
    if path is None:
        return None
    try:
        with path.expanduser().open("rb") as stream:
            content = stream.read(MOST_BYTES + 1)
    except OSError as error:
        raise DataError(f"{path}: It cannot be opened: {error.strerror}.") from None
    if len(content) > MOST_BYTES:
        raise DataError(TOO_LARGE)
    return path.name, content


def serve(path: Path | None, port: int, browser: bool) -> None:
    """Serve the page on the loopback address until Ctrl-C."""
    work, token = views.Views(_first_file(path)), secrets.token_urlsafe(24)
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
    config = uvicorn.Config(application(token, port, work), ws="none", log_level="error")
    with listener:
        _Server(config, work).run([listener])
