"""An engineer's everyday tasks, each in Chromium."""

import html
import math
import re

import numpy as np
import pytest
from browsing import download, example, fill, number, paste, row, text
from scipy import stats

import bayeslife as bl

PYTHON = re.compile(r"\b(fit|bl|bayeslife)\.\w|\w=['\d{\[]|\[T\.|\bNone\b|\bnan\b|\w+\(weibull")


def two_stresses():
    """Lognormal lives with an activation energy of 0.7 eV, and a power of 2 of the voltage."""
    rng = np.random.default_rng(3)
    celsius, volts = np.tile([80, 110, 140], 40), np.repeat([10, 20], 60)
    log_life = -8 + 0.7 * 11604.5 / (celsius + 273.15) - 2 * np.log(volts)
    hours = np.exp(log_life + 0.4 * rng.normal(size=120))
    rows = zip(hours, celsius, volts, strict=True)
    return "hours,temperature,volts\n" + "".join(f"{h:.1f},{c},{v}\n" for h, c, v in rows)


def suppliers():
    lives = np.random.default_rng(1).exponential([100, 160], (25, 2)).round(2)
    cells = "".join(f"{a}\tAcme\n{b}\tBolt\n" for a, b in lives)
    return f"hours\tsupplier\n{cells}", lives.sum(axis=0)


def test_lives_are_typed_into_the_sheet_and_a_fault_is_marked_in_its_cell(page):
    page.get_by_role("radio", name="Sheet").check()
    page.get_by_label("Time, line 2").click()
    page.keyboard.type("410\n9oo\n1500+\n1500 S")
    for key in ("Tab", "Tab", "3", "Enter"):
        page.keyboard.press(key)
    page.keyboard.type("5,000\n")
    assert "'9oo' is not a number" in text(page, "#table")
    assert page.input_value("[aria-invalid=true]") == "9oo"
    page.get_by_label("Time, line 3").fill("900")
    assert "7 units, 3 failures, 4 survivors" in text(page, "#table")
    assert not page.locator("[aria-invalid=true]").count()
    page.keyboard.press("Control+Delete")
    assert "6 units, 2 failures" in text(page, "#table")
    page.keyboard.press("Control+z")
    assert "7 units, 3 failures" in text(page, "#table")
    data = bl.LifeData([410, 900, 1500, 5000], [1, 1, 0, 1], count=[1, 1, 4, 1])
    assert number(row(page, "shape")[-1]) == pytest.approx(
        bl.classical.mle(data)["shape"].value, 1e-3
    )


def test_a_long_table_is_pasted_into_the_sheet_and_scrolled(page):
    page.get_by_role("radio", name="Sheet").check()
    rows = [f"{100 + i}\t{3000 + i if i < 500 else ''}" for i in range(2000)]
    rows[1500] = "-4\t"
    page.evaluate(
        "t => navigator.clipboard.writeText(t)", "\n".join(["Failures\tSuspensions", *rows])
    )
    page.get_by_label("Time, line 2").click()
    page.keyboard.press("Control+v")
    text(page)
    assert page.get_attribute("[aria-invalid=true]", "aria-label") == "Failures, line 1502"
    page.fill("[aria-invalid=true]", "4")
    assert "2,500 units, 2,000 failures, 500 survivors" in text(page, "#table")
    page.eval_on_selector("#grid", "grid => grid.scrollTop = 1e6")
    assert page.get_by_label("Failures, line 2001").input_value() == "2099"


def test_a_files_rows_can_be_edited(page):
    example(page, "motorettes")
    page.get_by_label("celsius in use").fill("130")
    before = row(page, "B10")
    page.get_by_role("button", name="Edit in the sheet").click()
    page.get_by_label("celsius, line 5").wait_for()
    assert row(page, "B10") == before


def test_two_stresses_each_take_their_usual_law(page, write):
    page.set_input_files("#file", write(two_stresses()))
    page.get_by_label("Family").select_option("lognormal")
    page.get_by_role("button", name="temperature (Arrhenius)").click()
    assert page.is_checked("[name='stress:volts']")
    assert page.get_by_label("Law for volts").input_value() == "inverse power"
    assert "give the level in use of" in text(page, "#findings")
    page.get_by_label("temperature in use").fill("40")
    page.get_by_label("volts in use").fill("5")
    found = text(page, "#findings")
    energy = re.search(
        r"activation energy is ([\d.]+) eV \(95% interval ([\d.]+) to ([\d.]+)", found
    )
    assert abs(float(energy[1]) - 0.7) < float(energy[3]) - float(energy[2])
    factor = number(re.search(r"acceleration factor at .*? is about ([\d,]+)", found)[1])
    truth = 16 * math.exp(0.7 * 11604.5 * (1 / 313.15 - 1 / 413.15))
    assert factor == pytest.approx(truth, rel=0.6)
    assert "Life against temperature" in found and "Life against volts" in found
    assert not PYTHON.search(text(page))


@pytest.mark.parametrize("effect", ["", "hazard"])
def test_suppliers_are_compared_in_a_sentence(page, effect):
    cells, totals = suppliers()
    paste(page, cells)
    page.get_by_label("Family").select_option("exponential")
    page.get_by_label("Compare the levels of").select_option("supplier")
    page.get_by_text("More on the model").click()
    page.get_by_label("Covariates multiply").select_option(effect)
    found = text(page, "#versus-answer")
    # The ratio of two exponential means follows Snedecor's F; the slope's weak prior adds little.
    ratio = stats.f(50, 50, scale=totals[1] / totals[0])
    chance, median = re.search(
        r"Bolt is better than Acme is (\d+)%.*? about ([\d.]+)", found
    ).groups()
    assert int(chance) == pytest.approx(100 * ratio.sf(1), abs=2)
    assert float(median) ** (-1 if effect else 1) == pytest.approx(ratio.median(), rel=0.03)
    assert page.locator("#versus-answer img").count() == 1 and not PYTHON.search(text(page))


def test_a_ranked_family_is_a_click_away(page):
    lives = np.random.default_rng(1).lognormal(5, 1.2, 200)
    paste(page, "hours\n" + "\n".join(f"{life:.2f}" for life in lives))
    page.get_by_text("Rank the models").click()
    page.get_by_text("More plots").click()
    assert "Residuals" in text(page, "#plots") and "failure rate" in text(page, "#plots")
    page.locator("#ranking").get_by_role("button", name="lognormal").click()
    assert number(row(page, "sigma")[-1]) == pytest.approx(np.log(lives).std(), rel=1e-3)
    assert "Family: lognormal" in text(page, "#in-force") and not PYTHON.search(text(page))


@pytest.mark.parametrize(
    ("name", "choice"), [("repair_log", "Kijima II"), ("wear_readings", "square root clock")]
)
def test_processes_and_clocks_are_ranked(page, name, choice):
    example(page, name)
    if name == "wear_readings":
        fill(page, limit=4, top=3)
        text(page)
        assert page.locator("#at_risk-answer tbody tr").count() == 3
        fill(page, subject=text(page, "#at_risk-answer tbody th >> nth=0"))
        assert "life of unit" in text(page, "#crossing-answer")
    page.get_by_text("Rank the models").click()
    page.locator("#ranking").get_by_role("button", name=choice).first.click()
    assert choice.split()[0] in text(page, "#in-force") and not PYTHON.search(text(page))


def test_a_refusal_has_a_button_for_its_remedy(page):
    page.get_by_role("radio", name="Type").check()
    fill(page, units=20, stopped=1000)
    text(page)
    page.locator("#findings .refusal button").first.click()
    assert "B10" in text(page, "#findings") and not page.locator("#findings .refusal").count()


def test_one_sided_bounds_an_age_and_a_fleet_of_ones_own(page):
    page.get_by_role("radio", name="Type").check()
    fill(page, failures="10 20 40 50 80 100", units=13)
    page.get_by_label("Family").select_option("exponential")
    page.get_by_label("Bounds").select_option("lower")
    fill(page, level=90, age=50, from_age="1,000", horizon=30, counts="1,000, 200", ages="0 75")
    rate = stats.gamma(6, scale=1 / 1000)
    assert f"90% probability it is above {-math.log(0.9) / rate.ppf(0.9):.3g}" in text(
        page, "#findings"
    )
    found = text(page, "#reliability-answer")
    assert "further 50 from age 1000" in found and f"{math.exp(-50 * rate.ppf(0.9)):.3g}" in found
    counts = np.arange(600)
    chances = -np.expm1(-30 * rate.ppf((np.arange(4000) + 0.5) / 4000))
    spares = counts[stats.binom.cdf(counts[:, None], 1200, chances).mean(axis=1) >= 0.9][0]
    assert f"{spares} spares are enough with 90%" in text(page, "#forecast-answer")
    assert "1,200 units" in text(page, "#forecast-answer")


def test_a_demonstration_is_planned_without_data(page, tmp_path):
    page.get_by_text("Plan a demonstration test").click()
    fill(page, plan_reliability=90)
    assert "Test 22 units" in text(page, "#plan-answer")
    fill(page, plan_mission=1000, plan_units=10)
    assert "“Weibull shape”" in text(page, "#plan-answer")
    fill(page, plan_shape=2)
    expected = f"for {1000 * math.sqrt(math.log(0.1) / math.log(0.9) / 10):.5g} each"
    assert expected in text(page, "#plan-answer")
    assert expected in download(page, "Report", tmp_path).read_text("utf-8")


def test_a_plot_shows_its_values_and_is_saved(page, tmp_path):
    paste(page, "hours\n10\n25\n31\n58")
    text(page)
    plot = page.locator("#findings .plot").nth(1)
    plot.hover(position={"x": 330, "y": 215})
    age, share = re.search(r"hours\) ([\d.]+)\nReliability ([\d.]+) \(", plot.inner_text()).groups()
    fit = bl.fit(bl.LifeData([10, 25, 31, 58]), method="auto")
    assert float(share) == pytest.approx(fit.reliability(float(age)).median(), abs=0.002)
    assert download(page, "PNG", tmp_path).read_bytes().startswith(b"\x89PNG")
    assert "<svg" in download(page, "SVG", tmp_path).read_text("utf-8")
    plot.hover()


def test_the_report_holds_what_the_page_shows_and_no_more(page, tmp_path):
    example(page, "bearing_cage")
    fill(page, percent=1, horizon=300, title="Cage <b>7</b>", notes="For the review.\nSecond line.")
    page.get_by_text("Rank the models").click()
    text(page)
    report = download(page, "Report", tmp_path)
    written = html.unescape(report.read_text("utf-8"))
    for line in page.locator("#findings p, .answer p").all_inner_texts():
        assert " ".join(line.split()) in " ".join(written.split())
    assert written.count("<img") == page.locator("#results img").count()
    assert "&lt;b&gt;7" in report.read_text("utf-8") and "<p>Second line.</p>" in written
    assert "Maximum likelihood with" not in written
    page.get_by_label("Append the cross-checks").check()
    assert "Maximum likelihood with" in download(page, "Report", tmp_path).read_text("utf-8")


def test_reload_and_back_lose_nothing(page, write):
    page.set_input_files("#file", write(two_stresses()))
    page.get_by_label("temperature in use").fill("40")
    page.get_by_label("Law for temperature").select_option("Eyring")
    page.get_by_label("volts in use").fill("5")
    fill(page, percent=1, notes="Keep me")
    before = text(page, "#results")
    page.reload()
    assert text(page, "#results") == before and "Eyring" in text(page, "#in-force")
    page.set_input_files("#file", write("hours\n5\n9\n14\n", "other.csv"))
    page.get_by_text("3 units").wait_for()
    assert not text(page, "#in-force") and not page.input_value("[name=notes]")
    page.go_back()
    page.get_by_text("120 units").wait_for()
    assert text(page, "#results") == before and page.input_value("[name=notes]") == "Keep me"


def test_a_setting_in_a_closed_panel_is_seen_and_can_be_cleared(page):
    paste(page, "hours\n10\n25\n31")
    page.get_by_text("More on how to read them").click()
    fill(page, n=50)
    page.get_by_text("More on how to read them").click()
    assert "only failures are listed: 50" in text(page, "#in-force")
    page.locator("#in-force button").click()
    assert "0 survivors" in text(page, "#table")


def test_a_fit_is_cancelled_or_overtaken(page):
    example(page, "bearing_cage")
    text(page)
    held = []
    page.route("**/fit?*", lambda request: held.append(request), times=1)
    with page.expect_request("**/fit?*"):
        page.get_by_label("Family").select_option("mixture(weibull, weibull)")
    page.get_by_role("button", name="Cancel", exact=True).click()
    assert "cancelled" in text(page, "#findings") and "1,703 units" in text(page, "#table")
    page.get_by_label("Family").select_option("lognormal")
    assert "Model: lognormal" in text(page, "#findings")
    with page.expect_response("**/fit?*") as late:
        held[0].continue_()
    assert late.value.json() == {"cancelled": True} and "Model: lognormal" in text(
        page, "#findings"
    )
