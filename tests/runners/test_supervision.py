"""The tests' own servers keep logs, are started again, and are missed when they die."""

import socket
import sys

import pytest

from tests.runners import servers, supervision


def file_server(port):
    return [sys.executable, "-m", "http.server", "--bind", servers.HOST, port]


def test_a_server_whose_port_was_taken_is_started_again_on_another(tmp_path):
    with socket.socket() as taken:
        taken.bind((servers.HOST, 0))
        first_port = [taken.getsockname()[1]]

        def command_for(port):
            return file_server(first_port.pop() if first_port else port)

        with pytest.warns(UserWarning, match="(?s)attempt 1.*exit status 1.*already in use"):
            with servers.http_server(tmp_path, command_for) as address:
                assert servers.get(address.rpartition(":")[2], "").ok
    assert "GET /" in (tmp_path / "http_server-2/server.out").read_text()


def test_a_server_that_never_starts_fails_with_its_log(tmp_path):
    broken = [sys.executable, "-c", "raise SystemExit('no such setting')"]
    with pytest.warns(UserWarning), pytest.raises(pytest.fail.Exception, match="no such setting"):
        with servers.http_server(tmp_path, lambda port: broken):
            pass
    assert len(list(tmp_path.iterdir())) == supervision.ATTEMPTS


def test_a_server_that_dies_later_ends_any_wait(tmp_path):
    once = "import http.server as h, sys; "
    once += f"h.HTTPServer(({servers.HOST!r}, int(sys.argv[1])), h.SimpleHTTPRequestHandler)"
    once += ".handle_request(); sys.exit('out of luck')"
    with servers.http_server(tmp_path, lambda port: [sys.executable, "-c", once, port]):
        with pytest.raises(pytest.fail.Exception, match="(?s)a server has died.*out of luck"):
            supervision.wait_for(lambda: False, "what never comes")
