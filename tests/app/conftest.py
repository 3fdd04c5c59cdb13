import os
import re
import shutil
import subprocess
import sys

import pytest


@pytest.fixture(scope="module")
def scratch(tmp_path_factory):
    """The server's own folder of temporary files."""
    return tmp_path_factory.mktemp("server")


@pytest.fixture(scope="module")
def address(scratch):
    command = [sys.executable, "-m", "bayeslife", "app", "--no-browser"]
    settings = os.environ | {"TMPDIR": str(scratch)}
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=settings) as server:
        yield re.search(r"http://127\.0\.0\.1:\S+", server.stdout.readline())[0]
        server.terminate()


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    if (path := shutil.which("chromium") or shutil.which("chromium-browser")) is None:
        pytest.skip("there is no Chromium on the PATH")
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
    with (
        playwright.sync_playwright() as driver,
        driver.chromium.launch(executable_path=path, args=quiet) as opened,
    ):
        yield opened


@pytest.fixture
def page(browser, address, request):
    """A tab that must raise no error, open no dialog and ask no other server for anything."""
    size = {"width": 1280, "height": 800}
    with browser.new_context(viewport=size, permissions=["clipboard-write"]) as context:
        context.set_default_timeout(int(os.environ.get("PAGE_PATIENCE", 1200)) * 1000)  # for a hang
        tab, faults, own = context.new_page(), [], address.partition("?")[0]
        for event in ("pageerror", "dialog"):
            tab.on(event, lambda happened: faults.append(happened))
        tab.on("request", lambda r: r.url.startswith((own, "data:", "blob:")) or faults.append(r))
        tab.on("response", lambda response: response.status < 500 or faults.append(response))
        tab.goto(address)
        yield tab
        if folder := os.environ.get("PAGE_SCREENSHOTS"):
            tab.screenshot(path=f"{folder}/{request.node.name}.png", full_page=True)
        assert not faults
