"""Who the server answers."""

import http.client
import json
from urllib.parse import urlsplit

import pytest

from bayeslife._app.form import MOST_BYTES

EXAMPLE = json.dumps({"source": "example", "example": "aids_children"})


def ask(address, path, body=None, token=None, **headers):
    parts = urlsplit(address)
    connection = http.client.HTTPConnection(parts.hostname, parts.port, timeout=60)
    query = parts.query if token is None else token
    connection.request("GET" if body is None else "POST", f"{path}?{query}", body, headers)
    response = connection.getresponse()
    found = response.status, response.read().decode()
    connection.close()
    return found


@pytest.mark.parametrize(("path", "body"), [("/", None), ("/page.js", None), ("/show", EXAMPLE)])
def test_only_the_token_from_the_servers_own_address_is_answered(address, path, body):
    assert ask(address, path, body)[0] == 200
    port = urlsplit(address).port
    for wrong in (
        {"token": ""},
        {"token": "token=%C3%A9"},
        {"Host": f"other.invalid:{port}"},
        {"Origin": "http://other.invalid"},
        {"Origin": "null"},
    ):
        status, page = ask(address, path, body, **wrong)
        assert status == 403 and urlsplit(address).query[6:] not in page


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("[1]", "not made by the page"),
        ("{", "not made by the page"),
        (json.dumps({"source": "file", "content": "*"}), "did not arrive whole"),
        (json.dumps({"source": "file", "content": "iUhERg=="}), "damaged"),
        (json.dumps({"source": "list", "failures": "1,5 2,5"}), "decimals with a point"),
        (json.dumps({"source": "file", "content": "A" * (MOST_BYTES * 7 // 5)}), "up to 20 MB"),
    ],
    ids=range(6),
)
def test_a_bad_request_gets_a_message(address, body, message):
    status, reply = ask(address, "/show", body)
    assert status < 500 and message in reply


def test_without_the_extra_the_command_says_what_to_install(command, monkeypatch):
    monkeypatch.setattr("bayeslife._cli.browsing.find_spec", lambda name: None)
    code, _, errors = command("app")
    assert code == 2 and "bayeslife[app]" in errors
