"""The page, as a user meets it in Chromium."""

import ast

import pytest
from browsing import download, example, paste, row, run, text
from support import ROOT, two_modes

import bayeslife as bl

AIRCRAFT = "0.22, 0.50, 0.88, 1.00, 1.32, 1.33, 1.54, 1.76, 2.50, 3.00"
HOSTILE = "<img src=x onerror=alert(1)>'\"\\ {{7*7}} $x$"


def test_the_aircraft_components_typed_in_by_keyboard(page):
    text(page)
    page.keyboard.press("Tab")
    for key in ("ArrowRight", "ArrowRight", "Tab"):
        page.keyboard.press(key)
    page.keyboard.type(AIRCRAFT)
    page.keyboard.press("Tab")
    page.keyboard.type("13")
    page.get_by_label("Family").select_option("rayleigh")
    assert "13 units, 10 failures, 3 survivors" in text(page, "#table")
    assert row(page, "rate")[-1] == "0.1876"
    assert row(page, "MTTF")[-1] == "2.046"
    unnamed = "c => c.filter(e => !(e.labels?.length || e.ariaLabel || e.type == 'hidden')).length"
    assert page.eval_on_selector_all("input, select, textarea", unnamed) == 0


def test_a_doubt_is_settled_by_clicks(page):
    paste(page, "Cycles\tFinding\n120\tx\n340\to\n410\tx\n500\to\n650\tx")
    assert "5 failures" in text(page, "#table") and "doubt" in text(page, "#findings")
    page.get_by_role("button", name="Finding is the status").click()
    page.get_by_label("x means").select_option("failure")
    text(page)
    page.get_by_label("o means").select_option("survivor")
    assert "3 failures, 2 survivors" in text(page, "#table")
    assert "doubt" not in text(page, "#findings")


def test_from_a_caution_to_two_modes_and_a_script_that_agrees(page, tmp_path, scratch):
    two_modes().to_frame().to_csv(file := tmp_path / "device g.csv", index=False)
    page.set_input_files("#file", file)
    page.get_by_role("button", name="a Weibull for each failure mode").first.click()
    page.get_by_label("Further time").fill("50")
    assert "Mode early limits life now" in text(page, "#findings")
    printed = [line.split() for line in run(download(page, "Python script", tmp_path)).splitlines()]
    for name in ("shape_wear", "B10"):
        assert row(page, name)[:4] in [line[:4] for line in printed]
    assert f"{printed[-1][-1]} spares" in text(page, "#forecast-answer")
    assert not list(scratch.glob("bayeslife*"))


def test_a_stated_range_a_stress_and_a_saved_fit(page, tmp_path):
    example(page, "motorettes")
    text(page)
    for label, value in (("celsius in use", 130), ("sigma) from", 2), ("Shape up to", 4)):
        page.get_by_label(label).fill(str(value))
    options = {"formula": "arrhenius(celsius)", "prior": {"shape": bl.priors.between(2, 4)}}
    fit = bl.fit(bl.datasets.load("motorettes"), **options, method="auto")
    expected = f"{fit.at(celsius=130).life(0.1).median():,.0f}"
    assert row(page, "B10")[1] == expected and page.locator("#beliefs img").count() == 1
    page.set_input_files("#file", download(page, "Saved fit", tmp_path))
    page.get_by_text("keeps its own model").wait_for()
    page.get_by_label("celsius in use").fill("130")
    assert row(page, "B10")[1] == expected


def test_charts_and_logs_get_their_own_answers_and_fit_a_phone(page, tmp_path):
    page.set_viewport_size({"width": 375, "height": 700})
    example(page, "warranty_chart")
    page.get_by_label("Cost of a return").fill("120")
    assert "a reserve of" in text(page, "#returns-answer")
    assert page.evaluate("document.documentElement.scrollWidth") <= 375
    page.select_option("[name=example]", "repair_log")
    page.get_by_label("Cost of a repair").fill("1")
    page.get_by_label("Cost of an overhaul").fill("5")
    assert "getting worse" in text(page, "#findings")
    assert text(page, "#overhaul-answer .lead").strip(" *\n") in run(
        download(page, "Python script", tmp_path)
    )
    assert "Laplace" in download(page, "Report", tmp_path).read_text(encoding="utf-8")
    assert download(page, "Tables", tmp_path).read_bytes().startswith(b"\xef\xbb\xbftable,row")


def test_hostile_labels_stay_text(page, tmp_path):
    name = HOSTILE.replace('"', "")
    paste(
        page,
        f"hours\tmode\t{name}\n"
        + "".join(f"{3 + i * i}\t{name}{i % 2}\t{i % 4 * 10}\n" for i in range(12)),
    )
    text(page)
    page.get_by_text("More on how to read").click()
    page.get_by_label("Unit of time").fill(HOSTILE)
    page.get_by_label(f"{name} in use").fill("1")
    assert name in text(page, "#table") and HOSTILE in text(page, "#table")
    assert name in text(page, "#findings")
    assert not page.locator("img[src=x]").count()
    script = download(page, "Python script", tmp_path)
    constants = [getattr(node, "value", None) for node in ast.walk(ast.parse(script.read_text()))]
    assert HOSTILE in constants and HOSTILE in run(script)


def test_bad_input_gives_the_librarys_message_and_keeps_what_was_typed(page):
    cells = "hours\tstatus\n" + "5\tF\n" * 12 + "oops\tF\n"
    paste(page, cells)
    assert "'oops' is not a number" in text(page, "#table")
    assert (
        page.inner_text("tbody td.refusal") == "oops" and page.input_value("[name=pasted]") == cells
    )
    example(page, "bearing_cage")
    page.get_by_label("At age, or").fill("-3")
    assert "at least 0" in text(page, "#reliability-answer") and "B10" in text(page, "#findings")
    page.get_by_label("At age, or").fill("100")
    assert "at age 100 is about 0.999" in text(page, "#reliability-answer")


def test_two_tabs_do_not_share_data(page, address):
    example(page, "bearing_cage")
    assert "1,703 units" in text(page)
    other = page.context.new_page()
    other.goto(address)
    assert "1,703" not in text(other)


@pytest.mark.compiles
def test_nuts_can_be_cancelled_and_run(page):
    example(page, "bearing_cage")
    page.get_by_role("button", name="Sample by NUTS").click()
    page.get_by_role("button", name="Cancel sampling").click()
    assert "Method: quadrature" in text(page, "#findings")
    page.get_by_role("button", name="Sample by NUTS").click()
    page.get_by_text("Method: NUTS").wait_for()
    assert "Checks passed" in text(page, "#findings")


def test_a_pooled_model_needs_no_sampler(page):
    rows = [f"{20 + 7 * i % 31 + 9 * (i % 4)},failed,{'ABCD'[i % 4]}" for i in range(32)]
    paste(page, "\n".join(["hours,status,plant", *rows]))
    page.get_by_label("Pool across").select_option("plant")
    assert "pooled across plant" in text(page, "#findings")
    page.get_by_label("Share failed (%)").fill("1")
    assert "B1 is about" in text(page, "#life-answer")


@pytest.mark.parametrize("use", ["190", "130"])
def test_the_report_holds_the_pages_own_forecast(page, tmp_path, use):
    example(page, "motorettes")
    page.get_by_label("celsius in use").fill(use)
    page.get_by_label("Further time").fill("3000")
    page.get_by_label("Failed units are replaced").check()
    sentence = text(page, "#forecast-answer .lead").split("*")[0].strip()
    assert ("5 survivors at celsius = 190" if use == "190" else "all 23 survivors") in sentence
    assert "replace" in sentence and sentence in download(page, "Report", tmp_path).read_text(
        "utf-8"
    )


@pytest.mark.parametrize("way", ["file", "paste"])
def test_settings_for_one_table_do_not_reach_the_next(page, write, way):
    def give(cells):
        if way == "paste":
            paste(page, cells)
        else:
            page.set_input_files("#file", write(cells, f"{len(cells)}.csv"))

    give("hours\n10\n25\n31\n")
    text(page)
    page.get_by_text("More on how to read them").click()
    page.get_by_label("Units, if only failures are listed").fill("50")
    page.get_by_label("Family").select_option("lognormal")
    assert "47 survivors" in text(page, "#table")
    page.get_by_text("More on how to read them").click()
    give("hours\n7\n12\n40\n55\n")
    assert "4 units, 4 failures, 0 survivors" in text(page, "#table")
    assert page.get_by_label("Family").input_value() == "weibull"


def test_readings_of_wear_give_a_life_once_they_have_a_limit(page, tmp_path):
    example(page, "wear_readings")
    page.get_by_label("Limit", exact=True).fill("4")
    fit = bl.degradation.fit(bl.degradation.read(ROOT / "examples" / "wear_readings.csv"), 4)
    shown = float(row(page, "B10")[1].replace(",", ""))
    assert shown == pytest.approx(fit.life(0.1).median(), rel=0.01)
    assert "B10" in run(download(page, "script", tmp_path))


def test_repairs_can_be_taken_to_help(page, tmp_path):
    example(page, "repair_log")
    page.get_by_label("A repair is").select_option("kijima1")
    assert 0 < float(row(page, "q")[1]) < 1
    assert "kijima1" in run(download(page, "script", tmp_path))
