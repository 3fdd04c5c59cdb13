"""The page, its report, its script and the command line give the same figures."""

import html
import json
import re
import shlex

import pytest
from browsing import download, fill, number, row, run, text
from support import ROOT, some_defective, two_modes

import bayeslife as bl

EXAMPLES = ROOT / "examples"
LOTS = "hours,status,plant\n" + "".join(
    f"{20 + 7 * i % 31 + 9 * (i % 4)},F,{'ABCD'[i % 4]}\n" for i in range(32)
)


def as_file(data):
    return data.to_frame().to_csv(index=False)


# The table, the page's menus and boxes, the command, and a row of the posterior.
MODELS = {
    "plain": (
        lambda: as_file(bl.datasets.load("bearing_cage")),
        {},
        {"horizon": 300},
        "fit --horizon 300",
        "shape",
    ),
    "average": (
        lambda: as_file(two_modes()),
        {"family": "average"},
        {},
        "fit --family average",
        "B10",
    ),
    "modes": (
        lambda: as_file(two_modes()),
        {"family": "competing(weibull)"},
        {},
        "fit --family competing(weibull)",
        "shape_wear",
    ),
    "cure": (
        lambda: as_file(some_defective()),
        {"family": "cure(weibull)"},
        {},
        "fit --family cure(weibull)",
        "susceptible",
    ),
    "spline": (lambda: LOTS, {"family": "spline"}, {}, "fit --family spline", "B10"),
    "stress": (
        lambda: as_file(bl.datasets.load("motorettes")),
        {},
        {"'use:celsius'": 190, "horizon": 900},
        "fit --formula arrhenius(celsius) --at celsius=190 --horizon 900",
        "shape",
    ),
    "pooled": (lambda: LOTS, {"group": "plant"}, {}, "fit --group plant --at plant=B", "group_sd"),
    "chart": ((EXAMPLES / "warranty_chart.csv").read_text, {}, {}, "warranty --periods 6", "shape"),
    "repairs": (
        (EXAMPLES / "repair_log.csv").read_text,
        {},
        {"horizon": 500},
        "repairs --horizon 500",
        "shape",
    ),
    "kijima": (
        (EXAMPLES / "repair_log.csv").read_text,
        {"repair": "kijima1"},
        {"horizon": 500},
        "repairs --repair kijima1 --horizon 500",
        "q",
    ),
    "wear": (
        (EXAMPLES / "wear_readings.csv").read_text,
        {},
        {"limit": 4, "horizon": 900},
        "degradation --limit 4 --horizon 900",
        "B10",
    ),
}


@pytest.mark.parametrize("model", MODELS)
def test_every_reader_gets_the_same_figures(model, page, write, command, tmp_path):
    table, menus, boxes, line, name = MODELS[model]
    page.set_input_files("#file", file := write(table()))
    text(page)
    for menu, value in (menus | ({"'use:plant'": "B"} if model == "pooled" else {})).items():
        page.select_option(f"[name={menu}]", value)
    verb, *flags = shlex.split(line)
    fill(page, **boxes, level=90)
    if verb in ("fit", "degradation"):
        page.get_by_label("Bounds").select_option("lower")
        fill(page, percent=5)
        flags += ["--life", 0.05, "--bound", "lower"]
    median = number(row(page, name)[1])
    sentences = [one.strip(" *") for one in page.locator("#questions .lead p").all_inner_texts()]
    flags += ["--method", "auto", "--seed", 1, "--level", 0.9]
    code, printed, _ = command(verb, file, *flags)
    report = html.unescape(download(page, "Report", tmp_path).read_text("utf-8"))
    assert not code and sentences
    for sentence in sentences:
        assert sentence in printed and sentence in report
    assert f">{name}</td><td>{row(page, name)[1]}<" in report
    record = json.loads(command(verb, file, *flags, "--json")[1])
    exact = record["summary"][name]["median"]
    assert median == pytest.approx(exact, rel=0.03)  # the page rounds to its Monte Carlo error
    scripted = run(download(page, "script", tmp_path))
    if "B5" in record:
        own, bound = re.search(r"^B5 (\S+) \((\S+),", scripted, re.MULTILINE).groups()
        assert [float(own), float(bound)] == pytest.approx(list(record["B5"].values()), rel=0.03)
    found = re.findall(rf"^{name} +([\d.e+-]+) ", scripted, re.MULTILINE)
    assert float(found[-1]) == pytest.approx(exact, rel=1e-4)
