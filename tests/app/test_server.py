"""Who the server answers."""

import base64
import contextvars
import http.client
import json
import os
import signal
import subprocess
import sys
import threading
from urllib.parse import urlsplit

import pytest

import bayeslife as bl
from bayeslife._app.form import MOST_BYTES, Form
from bayeslife._app.views import Views
from bayeslife._progress import Cancelled, stop_signal
from bayeslife._reading import reader
from bayeslife._reading.files.opening import open_table

EXAMPLE = json.dumps({"source": "example", "example": "aids_children"})


def ask(address, path, body=None, token=None, **headers):
    parts = urlsplit(address)
    connection = http.client.HTTPConnection(parts.hostname, parts.port, timeout=1200)
    query = parts.query if token is None else token
    connection.request("GET" if body is None else "POST", f"{path}?{query}", body, headers)
    response = connection.getresponse()
    found = response.status, response.read().decode()
    connection.close()
    return found


@pytest.mark.parametrize(("path", "body"), [("/", None), ("/page.js", None), ("/read", EXAMPLE)])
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
    status, reply = ask(address, "/read", body)
    assert status < 500 and message in reply


def test_without_the_extra_the_command_says_what_to_install(command, monkeypatch):
    monkeypatch.setattr("bayeslife._cli.browsing.find_spec", lambda name: None)
    code, _, errors = command("app")
    assert code == 2 and "bayeslife[app]" in errors


def test_a_later_turn_overtakes_an_earlier_one(address):
    def turn(number):
        form = {"source": "example", "example": "bearing_cage", "tab": "a", "turn": str(number)}
        return json.loads(ask(address, "/fit", json.dumps(form))[1])

    assert turn(2)["fitted"]
    assert turn(1) == {"cancelled": True}


def test_work_stops_at_its_next_checkpoint_and_leaves_nothing_half_made():
    data, stop = bl.datasets.load("bearing_cage"), threading.Event()
    fit = bl.fit(data, "cure(weibull)", method="auto", seed=1)
    stop.set()
    context = contextvars.copy_context()
    context.run(stop_signal.set, stop)
    for work in (lambda: bl.fit(data, method="auto"), fit.cautions, lambda: fit.forecast(100)):
        with pytest.raises(Cancelled):
            context.run(work)
    assert fit.cautions() == fit.refit().cautions()


def test_an_upload_is_parsed_once(monkeypatch):
    opened, views = [], Views(None)
    monkeypatch.setattr(reader, "open_table", lambda *given: opened.append(1) or open_table(*given))
    content = base64.b64encode(b"hours,status,lot\n5,F,a\n9,S,a\n12,F,b\n20,F,b\n").decode()
    form = Form({"source": "file"} | views.upload(Form({"file_name": "a.csv", "content": content})))
    for changes in ({}, {"family": "lognormal"}, {"role:status": "status"}, {"percent": "1"}):
        views.read(own := form.changed(changes))
        assert views.fit(own)["fitted"] and views.ask(own) and views.file(own, "script")
    assert len(opened) == 1


@pytest.mark.skipif(sys.platform == "win32", reason="a test cannot press Ctrl-C there")
def test_ctrl_c_ends_the_server_in_silence_during_a_fit():
    command = [sys.executable, "-m", "bayeslife", "app", "--no-browser"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, **pipes, start_new_session=True) as server:
        parts = urlsplit(own := server.stdout.readline().split()[-1])
        form = {"source": "example", "example": "bearing_cage", "job": "1"}
        assert json.loads(ask(own, "/sample", json.dumps(form))[1])["sampled"] is False
        slow = http.client.HTTPConnection(parts.hostname, parts.port)
        body = json.dumps(form | {"family": "mixture(weibull, weibull, weibull)"})
        slow.request("POST", f"/fit?{parts.query}", body)
        ask(own, "/page.js")
        os.killpg(server.pid, signal.SIGINT)
        with pytest.raises(ConnectionError):  # the fit was not waited for
            slow.getresponse()
        slow.close()
        assert server.stderr.read() == "" and server.wait() == 130


def test_a_saved_step_stress_fit_is_asked_at_a_stress_of_its_schedule(tmp_path):
    steps = {"start": [0, 250, 350, 370, 380], "volts": [2, 3, 4, 5, 6]}
    lives = [280, 310, 330, 352, 360, 366, 371, 374, 378, 381, 385]
    fit = bl.fit(lives, formula="inverse_power(volts)", schedule=steps, method="auto", seed=1)
    fit.save(tmp_path / "fit.nc")
    content = base64.b64encode((tmp_path / "fit.nc").read_bytes()).decode()
    form, views = Form({"source": "file", "content": content, "use:volts": "2"}), Views(None)
    assert 'name="use:volts"' in views.read(form)["pieces"]["stresses"]
    assert "At volts = 2: B10" in views.fit(form)["pieces"]["findings"]
