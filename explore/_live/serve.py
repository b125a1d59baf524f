"""Starting the live page."""

import atexit
import importlib.util
import os
import socket
import sys
import tempfile
import threading
import webbrowser
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Self

from ...model import InputError, Model
from ...model.internal import File, checks_types, whole
from .._store.files import load_model
from .menus import presets

if TYPE_CHECKING:
    from .server import Server

_ADDRESS = "127.0.0.1"
_LAST_PORT = 65_535
_NOTEBOOK_HEIGHT = 860  # pixels
_NEEDS_BOKEH = (
    'the live page needs Bokeh; install it with `pip install "bokeh>=3.9"`, '
    'or with `pip install ".[serve]"` in the checkout'
)


class Explorer:
    """A live page that `serve` has started. A notebook shows it in the cell, and ``with`` closes it.

    Attributes
    ----------
    url : str
        Its address, which ends in a random key. Nobody can open the page without that.
    port : int

    Examples
    --------
    >>> with serve(model, browser=False) as page:
    ...     page.url.startswith(f"http://127.0.0.1:{page.port}/")
    True
    """

    def __init__(self, _server: "Server", port: int) -> None:
        self._server, self.port, self.url = _server, port, f"http://{_ADDRESS}:{port}/{_server.key}/"
        self._files = ExitStack()
        atexit.register(self.close)

    def _open_browser(self) -> None:
        """Other users can read a command line, so the browser is given a private file that leads here."""
        folder = self._files.enter_context(tempfile.TemporaryDirectory(prefix="modcascade-"))
        link = f'<a href="{self.url}">Open the explorer</a>'
        file = Path(folder, "explorer.html")
        file.touch(0o600)
        file.write_text(f'<!DOCTYPE html><meta http-equiv="refresh" content="0; url={self.url}">{link}')
        threading.Thread(target=webbrowser.open, args=[file.as_uri()], daemon=True).start()  # it may block

    def wait(self) -> None:
        """Serve until Ctrl-C, and then close. A script needs this, or its page would end with it.

        Returns
        -------
        None
        """
        with suppress(KeyboardInterrupt):
            while self._server.thread.is_alive():
                self._server.thread.join(0.5)  # on Windows, a wait without an end hears no Ctrl-C
        self.close()

    def close(self) -> None:
        """Stop serving, and free the port.

        Returns
        -------
        None
        """
        atexit.unregister(self.close)
        self._files.close()
        self._server.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<Explorer at {self.url}>"

    def _repr_html_(self) -> str:
        frame = f'style="width: 100%; height: {_NOTEBOOK_HEIGHT}px; border: 1px solid #ddd"'
        link = f'<a href="{self.url}" target="_blank">Open in a tab of its own</a>'
        return f'<iframe src="{self.url}" title="modcascade explorer" {frame}></iframe>{link}'


@checks_types
def serve(model: Model | File | None = None, *, port: int = 0, browser: bool | None = None) -> Explorer:
    """Start a live page on which to explore a model, and return at once.

    It needs the ``serve`` extra. It listens on 127.0.0.1 alone, answers only at an address with a random
    key, and uses no internet.

    Parameters
    ----------
    model : ~modcascade.model.Model or path, optional
        The first to be shown, or its file. A menu also offers the paper's.
    port : int, default 0
        By default, any that is free.
    browser : bool, optional
        Whether to open the page in your browser. By default that is done, except in a notebook.

    Returns
    -------
    Explorer
        As the last value in a notebook's cell, it shows the page. In a script, call its ``wait``.

    Examples
    --------
    >>> page = serve(model, browser=False)
    >>> page.url.startswith("http://127.0.0.1:")
    True
    >>> page.close()
    """
    if model is not None and not isinstance(model, Model | str | os.PathLike):
        raise InputError(
            f"model should be a Model or the path of a model file, and not {type(model).__name__}"
        )
    own = {} if model is None else {"Your model": model if isinstance(model, Model) else load_model(model)}
    port = whole("port", port, 0, _LAST_PORT)
    if importlib.util.find_spec("bokeh") is None:
        raise InputError(_NEEDS_BOKEH)
    try:
        listener = socket.create_server((_ADDRESS, port))
    except OSError as error:
        cause = os.strerror(error.errno or 0).lower()
        raise InputError(f"port {port} cannot be used: {cause}; choose another, or give none") from None
    try:
        from .server import Server

        listener.setblocking(False)
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # or each small message waits 40 ms
        page = Explorer(Server(listener, own | presets()), listener.getsockname()[1])
    except BaseException:
        listener.close()
        raise
    if browser or (browser is None and "ipykernel" not in sys.modules):
        page._open_browser()
    return page
