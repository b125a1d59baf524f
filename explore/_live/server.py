"""Bokeh's server on a thread of its own, for a browser on this machine that has the key, and nobody else."""

import asyncio
import secrets
import socket
import threading
from collections.abc import Mapping
from concurrent.futures import Future
from typing import Any
from weakref import WeakSet

from bokeh.document import Document
from bokeh.resources import Resources
from bokeh.server.server import BaseServer
from bokeh.server.tornado import BokehTornado
from tornado.httpserver import HTTPServer
from tornado.httputil import HTTPHeaders, HTTPServerRequest
from tornado.ioloop import IOLoop
from tornado.iostream import IOStream
from tornado.web import ErrorHandler, OutputTransform, RequestHandler

from ...model import Model
from .jobs import Jobs
from .page import LivePage

_HOSTS = ("127.0.0.1", "localhost")  # any other name that leads here is someone's trick with the DNS
_SCRIPTS: Any = ["bokeh", "bokeh-widgets"]
_PATHS = ("", "/", "/ws", *(f"/static/js/{script}.min.js" for script in _SCRIPTS))
_NOTEBOOKS = " ".join(
    [
        *(f"{scheme}://{host}:*" for scheme in ("http", "https") for host in _HOSTS),
        "vscode-webview:",
        "vscode-file:",
    ]
)
_CHECK_FOR_LEAVERS = 2_000  # milliseconds


def is_own(request: HTTPServerRequest) -> bool:
    """Whether a request is addressed to this machine and, if a page sent it, that page is ours.

    The port is left free, so that a tunnel may change it.
    """
    own_origin = f"http://{request.host}"
    return request.host_name in _HOSTS and request.headers.get("Origin", own_origin) == own_origin


class _Policy(OutputTransform):
    """The browser loads nothing from elsewhere, and shows the page within no other but a local notebook."""

    def __init__(self, request: HTTPServerRequest) -> None:
        self._socket = f"ws://{request.host}" if is_own(request) else ""

    def transform_first_chunk(
        self, status_code: int, headers: HTTPHeaders, chunk: bytes, finishing: bool
    ) -> tuple[int, HTTPHeaders, bytes]:
        sources = f"'self' 'unsafe-inline' 'unsafe-eval' data: blob: {self._socket}"
        headers["Content-Security-Policy"] = f"default-src {sources}; frame-ancestors {_NOTEBOOKS}"
        headers["Referrer-Policy"] = "same-origin"  # the address holds the key
        return status_code, headers, chunk


class _Refusal(RequestHandler):
    def prepare(self) -> None:
        self.set_status(403)
        self.finish("This page needs its key. Open the whole address that modcascade gave when it started.")


class _Application(BokehTornado):
    """Every path starts with the key, as Bokeh's `prefix`.

    A cookie would not do: a browser sends it to every port of this machine, so to other users' servers too.
    """

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.streams: WeakSet[IOStream] = WeakSet()

    def find_handler(self, request: HTTPServerRequest, **options: Any) -> Any:
        start, path = request.path[: len(self.prefix)], request.path[len(self.prefix) :]
        if not (is_own(request) and secrets.compare_digest(start.encode(), self.prefix.encode())):
            return self.get_handler_delegate(request, _Refusal)
        if path not in _PATHS:
            return self.get_handler_delegate(request, ErrorHandler, {"status_code": 404})
        self.streams.add(request.connection.stream)  # pyright: ignore
        return super().find_handler(request, **options)

    def resources(self, absolute_url: str | bool | None = None) -> Resources:
        """Serve Bokeh's scripts from this server, whatever its environment variables say."""
        return Resources("server", root_url=f"{self.prefix}/", components=_SCRIPTS, minified=True)

    def log_request(self, handler: Any) -> None:
        """Log nothing: a refusal is answered, and is no news to the user."""


class Server:
    """The page's server. It serves from the moment that it is made, on a socket that is already listening."""

    def __init__(self, listener: socket.socket, presets: Mapping[str, Model]) -> None:
        self.key = secrets.token_hex(24)
        self._presets = presets
        self._jobs: list[Jobs] = []
        started: Future[tuple[asyncio.AbstractEventLoop, asyncio.Event]] = Future()
        self.thread = threading.Thread(
            target=lambda: asyncio.run(self._serve(listener, started)), daemon=True
        )
        self.thread.start()
        self._loop, self._stopping = started.result()

    def close(self) -> None:
        """Stop, and wait for the computations, since JAX aborts a process that ends in the middle of one."""
        if self.thread.is_alive():
            self._loop.call_soon_threadsafe(self._stopping.set)
            self.thread.join()
        for jobs in self._jobs:
            jobs.close()
        for jobs in self._jobs:
            jobs.join()

    def _make_page(self, document: Document) -> None:
        running = [jobs for jobs in self._jobs if not jobs.has_ended()]
        self._jobs = [*running, LivePage(document, self._presets).jobs]

    async def _serve(self, listener: socket.socket, started: Future) -> None:
        try:
            application = _Application(
                self._make_page,
                prefix=f"/{self.key}",
                extra_websocket_origins=list(_HOSTS),
                check_unused_sessions_milliseconds=_CHECK_FOR_LEAVERS,
                include_headers=[],
                include_cookies=[],
                transforms=[_Policy],
            )
            http = HTTPServer(application)
            http.add_sockets([listener])
            server = BaseServer(IOLoop.current(), application, http)
            server.start()
        except Exception as error:
            started.set_exception(error)
            return
        started.set_result((asyncio.get_running_loop(), stopping := asyncio.Event()))
        await stopping.wait()
        server.stop()
        for stream in list(application.streams):
            stream.close()  # so that the browser says that its numbers are no longer live
        await http.close_all_connections()
