import csv
import shutil

import pytest

import bayeslife as bl

HOSTILE = "=1+1<img src=x onerror=alert(1)>$\\x$|[a](b)\x1b[31m"


@pytest.fixture(scope="module")
def hostile():
    data = bl.LifeData(
        [1, 2, 4, 3, 5, 9],
        [1, 1, 1, 1, 1, 0],
        covariates={"=lot": [HOSTILE] * 3 + ["b"] * 3},
        unit=HOSTILE,
    )
    return bl.fit(data, "exponential", formula="`=lot`", method="auto", seed=1)


def test_the_report_opens_with_the_findings_and_has_every_part(cage, tmp_path):
    text = cage.report(tmp_path / "report.md", horizon=300).read_text()
    headings = [line[3:] for line in text.splitlines() if line.startswith("## ")]
    assert headings == [
        "Findings",
        "Data",
        "Model and prior",
        "Intervals",
        "Forecast",
        "Checks",
        "The classical answer",
        "Other families",
        "Sensitivity to the prior",
        "To reproduce",
    ]
    findings = text.partition("## Data")[0]
    for words in (
        "about 5,250 hours",
        f"rises with age is {cage['shape'].sf(1):.0%}",
        "With 6 failures",
        "extrapolation",
        "11 spares",
    ):
        assert words in findings
    assert "Not available" not in text and "seed=1" in text


def test_a_part_that_cannot_be_had_says_why(tmp_path):
    fit = bl.fit(
        bl.LifeData([52], [0], count=[10]),
        "exponential",
        prior=bl.priors.Gamma(0.5, 0),
        method="auto",
    )
    assert (
        "Not available: The exponential likelihood has no finite maximum"
        in fit.report(tmp_path / "report.html").read_text()
    )


@pytest.mark.long
def test_users_text_stays_text_in_markdown_csv_and_the_terminal(hostile, tmp_path):
    markdown = hostile.report(tmp_path / "report.md").read_text()
    prose = "\n".join(line for line in markdown.splitlines() if not line.startswith("    "))
    assert "&lt;img" in prose and not any(raw in prose for raw in ("<img", "[a](b)", "\x1b"))
    with hostile.report(tmp_path / "report.csv").open(newline="") as file:
        cells = [cell for row in csv.reader(file) for cell in row]
    assert any(cell.startswith("'=lot") for cell in cells) and not any(
        cell.startswith(("=", "+", "@")) for cell in cells
    )
    assert "\x1b" not in repr(hostile) and "<img" not in hostile._repr_html_()


def test_a_wrong_destination_is_refused(cage, tmp_path):
    for path, message in (
        (tmp_path / "report.pdf", "ends in .html"),
        (tmp_path / "none" / "report.html", "no folder"),
    ):
        with pytest.raises(bl.BayesLifeError, match=message):
            cage.report(path)


@pytest.mark.long
def test_in_a_browser_it_is_quiet_offline_and_fits_a_phone(hostile, tmp_path):
    playwright = pytest.importorskip("playwright.sync_api")
    browser_path = next(
        filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
    )
    if browser_path is None:
        pytest.skip("there is no Chromium on the PATH")
    address, events, requests = (
        hostile.report(tmp_path / "report.html", title=HOSTILE).as_uri(),
        [],
        [],
    )
    quiet = [
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
        "--disable-quic",
    ]
    with (
        playwright.sync_playwright() as driver,
        driver.chromium.launch(executable_path=browser_path, args=quiet) as browser,
    ):
        page = browser.new_page(viewport={"width": 375, "height": 700}, offline=True)
        for event in ("console", "pageerror", "dialog"):
            page.on(event, lambda happened: events.append(happened))
        page.on("request", lambda request: requests.append(request.url))
        page.goto(address)
        assert page.inner_text("h1") == HOSTILE
        assert page.evaluate(
            "document.images.length > 4 && [...document.images].every(image => "
            "image.naturalWidth > 0)"
        )
        assert page.evaluate("document.documentElement.scrollWidth") <= 375
    assert not events and [url for url in requests if not url.startswith("data:")] == [address]
