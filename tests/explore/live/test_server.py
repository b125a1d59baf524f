"""Who may reach the live page, and how it starts and stops. Every request goes to our own server."""

import http.client
import json
import signal
import socket
import subprocess
import sys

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
def port():
    with explore.serve(POISSON, browser=False) as page:
        yield page.port


def get(port, path="/", **headers):
    connection = http.client.HTTPConnection("127.0.0.1", port, timeout=60)
    connection.request("GET", path, headers=headers)
    return connection.getresponse()


def test_it_listens_on_this_machine_alone(port):
    listening = [c.laddr for c in psutil.Process().net_connections() if c.status == psutil.CONN_LISTEN]
    assert [address.ip for address in listening if address.port == port] == ["127.0.0.1"]


@pytest.mark.parametrize("host", ["127.0.0.1:{}", "localhost:{}", "localhost:8000"])
def test_it_answers_to_its_own_names_and_through_a_tunnel(port, host):
    response = get(port, Host=host.format(port), Origin=f"http://{host.format(port)}")
    assert response.status == 200 and b"Phase diagram" in response.read()
    assert "default-src 'self'" in response.headers["Content-Security-Policy"]


@pytest.mark.parametrize(("path", "upgrade"), [("/", {}), ("/ws", WEBSOCKET)])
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
def test_it_refuses_other_hosts_and_origins(port, path, upgrade, headers):
    assert get(port, path, **headers, **upgrade).status == 403


@pytest.mark.parametrize(
    "path",
    ["/model.toml", "/static/../__init__.py", "/static/js/bokeh-gl.min.js", "/autoload.js", "/metadata"],
)
def test_it_serves_no_other_path(port, path):
    assert get(port, path).status == 404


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
            assert get(json.loads(process.stdout.readline())["port"]).status == 200
        finally:
            process.send_signal(signal.SIGINT)
        assert process.communicate() == ("", "") and process.returncode == 130
