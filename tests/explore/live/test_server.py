"""Who may reach the live page, and how it starts and stops. Every request goes to our own server."""

import http.client
import json
import signal
import socket
import subprocess
import sys
from pathlib import Path
from queue import SimpleQueue
from urllib.parse import urlsplit
from urllib.request import url2pathname

import psutil
import pytest
from modcascade import explore
from modcascade.model import InputError
from support import POISSON, command

WEBSOCKET = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "dGhlIHNhbXBsZSBub25jZQ==",
}


@pytest.fixture(scope="module")
def url():
    with explore.serve(POISSON, browser=False) as page:
        yield page.url


@pytest.fixture
def port(url):
    return urlsplit(url).port


def get(url, path="", **headers):
    connection = http.client.HTTPConnection(urlsplit(url).netloc, timeout=60)
    connection.request("GET", urlsplit(url).path + path, headers=headers)
    return connection.getresponse()


@pytest.mark.parametrize(("path", "upgrade"), [("", {}), ("ws", WEBSOCKET), ("static/js/bokeh.min.js", {})])
def test_every_path_needs_the_key(url, port, path, upgrade):
    for wrong in (f"http://127.0.0.1:{port}/", f"{url[:-2]}x/", f"{url[:-2]}/"):
        response = get(wrong, path, **upgrade)
        assert response.status == 403 and url.split("/")[-2].encode() not in response.read()


def test_the_browser_is_opened_without_the_key_on_its_command_line(url, monkeypatch):
    opened = SimpleQueue()
    monkeypatch.setattr("webbrowser.open", opened.put)
    with explore.serve(browser=True) as page:
        argument, key = opened.get(timeout=60), page.url.split("/")[-2]
        assert len(key) >= 32 and key not in argument and key not in url
        file = Path(url2pathname(urlsplit(argument).path))
        assert page.url in file.read_text() and (sys.platform == "win32" or not file.stat().st_mode & 0o77)
    assert not file.parent.exists()


def test_it_listens_on_this_machine_alone(port):
    listening = [c.laddr for c in psutil.Process().net_connections() if c.status == psutil.CONN_LISTEN]
    assert [address.ip for address in listening if address.port == port] == ["127.0.0.1"]


@pytest.mark.parametrize("host", ["127.0.0.1:{}", "localhost:{}", "localhost:8000"])
def test_it_answers_to_its_own_names_and_through_a_tunnel(url, port, host):
    response = get(url, Host=host.format(port), Origin=f"http://{host.format(port)}")
    assert response.status == 200 and b"Phase diagram" in response.read()
    assert "default-src 'self'" in response.headers["Content-Security-Policy"]


@pytest.mark.parametrize(("path", "upgrade"), [("", {}), ("ws", WEBSOCKET)])
@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "example.invalid"},
        {"Host": "example.invalid", "Origin": "http://example.invalid"},
        {"Origin": "http://example.invalid"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
    ],
    ids=str,
)
def test_it_refuses_other_hosts_and_origins(url, path, upgrade, headers):
    assert get(url, path, **headers, **upgrade).status == 403


@pytest.mark.parametrize(
    "path",
    ["model.toml", "static/../__init__.py", "static/js/bokeh-gl.min.js", "autoload.js", "metadata"],
)
def test_it_serves_no_other_path(url, path):
    assert get(url, path).status == 404


def test_a_taken_port_is_refused(port, capsys):
    assert f"port {port} cannot be used: address already in use" in command(
        capsys, "serve", "--port", port, status=2
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [({"model": 3}, "should be a Model"), ({"model": "none.toml"}, "none.toml"), ({"port": 70_000}, "port")],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(InputError, match=message):
        explore.serve(**arguments, browser=False)


def test_without_bokeh_it_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "bokeh", None)
    with pytest.raises(InputError, match=r'pip install "\.\[serve\]"'):
        explore.serve(browser=False)


def test_closing_frees_the_port():
    with explore.serve(browser=False) as page:
        pass
    socket.create_server(("127.0.0.1", page.port)).close()


def test_the_command_serves_until_ctrl_c():
    script = "from modcascade.explore._command.cli import program; raise SystemExit(program())"
    arguments = [sys.executable, "-c", script, "serve", "--no-browser", "--json"]
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            assert get(json.loads(process.stdout.readline())["url"]).status == 200
        finally:
            process.send_signal(signal.SIGINT)
        assert process.communicate() == ("", "") and process.returncode == 130
