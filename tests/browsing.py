"""What a user does on the page."""

import subprocess
import sys


def text(page, selector="main"):
    page.wait_for_selector("form[aria-busy=false]")
    return page.inner_text(selector)


def paste(page, cells):
    page.get_by_label("Paste", exact=True).check()
    page.get_by_label("Cells from a spreadsheet").fill(cells)


def example(page, name):
    page.get_by_role("radio", name="Example").check()
    page.select_option("[name=example]", name)


def download(page, name, folder):
    text(page)
    with page.expect_download() as started:
        page.get_by_role("button", name=name).last.click()
    started.value.save_as(path := folder / started.value.suggested_filename)
    return path


def run(script):
    done = subprocess.run(
        [sys.executable, script], capture_output=True, text=True, cwd=script.parent, check=True
    )
    return done.stdout


def row(page, name):
    (line,) = (
        one for one in text(page, "#findings table >> nth=0").splitlines() if one.startswith(name)
    )
    return line.split("\t")


def fill(page, **boxes):
    for name, value in boxes.items():
        page.fill(f"[name={name}]", str(value))


def number(cell):
    return float(cell.replace(",", ""))
