import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import FIXTURES, ROOT, printed

import bayeslife as bl
from bayeslife._cli import flags

CLEAN, CAGE = FIXTURES / "files" / "clean.csv", ROOT / "examples" / "bearing_cage.csv"
RAYLEIGH = (CLEAN, "--family", "rayleigh")
RATE = stats.gamma(10, scale=1 / 53.3033)


@pytest.fixture
def record(command):
    def run(*arguments):
        code, output, errors = command(*arguments, "--json")
        assert (code, errors) == (0, "")
        return json.loads(output, parse_constant=pytest.fail)

    return run


@pytest.mark.compiles
def test_the_output_starts_with_the_data_and_the_prior(command):
    code, output, errors = command("fit", CAGE, "--seed", 1, "--classical")
    first, second, *_ = output.splitlines()
    assert (code, errors) == (0, "")
    assert "1,703 units, 6 failures, 1,697 survivors" in first and "Jeffreys" in second
    assert "second opinion: ok" in output and "3,903" in output


def test_fit_as_json(record):
    found = record(
        "fit",
        *RAYLEIGH,
        "--prior",
        "rate=Gamma(2, rate=10)",
        "--method",
        "auto",
        "--level",
        0.9,
        "--classical",
    )
    rate = found["summary"]["rate"]
    assert [rate["lower"], rate["upper"]] == pytest.approx(
        stats.gamma(12, scale=1 / 63.3033).interval(0.9)
    )
    assert found["classical"]["rate"]["mle"] == printed("0.1876056")
    assert (found["data"]["n_survivors"], found["checks"]["ok"], found["method"]) == (
        3,
        True,
        "conjugate",
    )
    assert record("fit", CAGE, "--method", "auto")["summary"]["B10"]["mean"] == "Infinity"


@pytest.mark.long
def test_a_whole_process_reads_standard_input():
    run = subprocess.run(
        [
            sys.executable,
            "-m",
            "bayeslife",
            "fit",
            "-",
            "--n",
            "5",
            "--family",
            "exponential",
            "--method",
            "auto",
            "--json",
        ],
        input="1\n2\n",
        capture_output=True,
        text=True,
        check=True,
    )
    assert json.loads(run.stdout)["summary"]["rate"]["mean"] == pytest.approx(2 / 9)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("fit", FIXTURES / "files" / "ambiguous_status_1_2.csv"), "--failed 2"),
        (("fit", "absent.csv"), "cannot be opened"),
        (("fit", CLEAN, "--family", "weibul"), "Did you mean"),
        (("fit", CLEAN, "--prior", "shape=between(3)"), "Cannot read the prior"),
        (("fit", CLEAN, "--fixed", "shape"), "NAME=VALUE"),
        (("fit", CLEAN, "--level", 95), "write 0.95"),
        (("fit", CLEAN, "--report", CLEAN), "not the input"),
        (("fit", FIXTURES / "format_1_nuts.nc", "--family", "gamma"), "saved fit"),
        (
            ("coverage", "--family", "weibull", "--true", "shape=2", "--n", 5),
            "needs a value for scale",
        ),
        (("plan", "--units", 5), "--assume"),
    ],
)
def test_a_refusal_is_its_message_alone_and_exit_code_2(command, arguments, message):
    code, output, errors = command(*arguments)
    assert (code, output, errors.count("\n")) == (2, "", 1) and message in errors


@pytest.mark.compiles
def test_a_failed_check_is_shown_and_warned_of(command):
    _, output, errors = command("fit", CAGE, "--draws", 20, "--seed", 1)
    assert "CHECKS FAILED" in output and errors.startswith("Warning: The fit failed its checks")


def test_inspect(record, command, write):
    found = record("inspect", FIXTURES / "files" / "censored_flag.csv")
    assert (found["columns"], found["status"]) == (
        {"time": "Hours", "status": "Censored"},
        {"false": "failure", "true": "survivor"},
    )
    output = command("inspect", write("time,[bold]note\n1,\x1b[2Ja\n2,b"))[1]
    assert "[bold]note" in output and "\x1b" not in output


@pytest.mark.long
def test_save_then_update(record, tmp_path):
    record("fit", *RAYLEIGH, "--method", "auto", "--save", tmp_path / "fit.nc")
    assert record("update", tmp_path / "fit.nc", CLEAN)["summary"]["rate"]["sd"] == pytest.approx(
        20**0.5 / 106.6066
    )


@pytest.mark.long
def test_regression_by_and_compare(record, tmp_path, motors):
    file = tmp_path / "motors.csv"
    motors.data.to_frame().to_csv(file, index=False)
    found = record(
        "fit",
        file,
        "--family",
        "lognormal",
        "--formula",
        "arrhenius(celsius)",
        "--method",
        "auto",
        "--at",
        "celsius=130",
        "--classical",
        "--report",
        tmp_path / "r.md",
    )
    assert found["at"]["B10"]["median"] == pytest.approx(motors.at(celsius=130).life(0.1).median())
    assert np.exp(found["classical"]["mu"]["mle"]) == pytest.approx(47135, abs=0.5)
    assert "outside the range tested" in (tmp_path / "r.md").read_text()
    groups = record("fit", file, "--by", "celsius", "--csv", tmp_path / "groups.csv")["groups"]
    assert [(row["celsius"], row["ok"]) for row in groups] == [
        (150, False),
        (170, True),
        (190, True),
        (220, True),
    ]
    assert pd.read_csv(tmp_path / "groups.csv")["B10"][1] == pytest.approx(groups[1]["B10"])
    assert (
        record("compare", file, "--formula", "1", "--formula", "celsius")["models"][0]["model"]
        == "weibull ~ celsius"
    )


def test_coverage(record):
    rows = record(
        "coverage",
        "--family",
        "exponential",
        "--true",
        "rate=1",
        "--n",
        12,
        "--left",
        2,
        "--right",
        3,
        "--method",
        "wald",
        "--samples",
        30,
        "--seed",
        1,
    )["coverage"]
    assert rows == bl.coverage(
        "exponential", {"rate": 1}, bl.Scheme.doubly_type_ii(12, 2, 3), "wald", samples=30, seed=1
    ).to_dict("records")


@pytest.mark.parametrize(
    ("arguments", "pick", "expected"),
    [
        (
            ("forecast", *RAYLEIGH, "--horizon", 1),
            lambda r: r["forecast"][0]["mean"],
            3 * (1 - (1 + 7 / 53.3033) ** -10),
        ),
        (
            ("forecast", *RAYLEIGH, "--horizon", 1, "--age", 0, "--units", 50),
            lambda r: r["forecast"][0]["mean"],
            50 * (1 - (1 + 1 / 53.3033) ** -10),
        ),
        (("predict", *RAYLEIGH), lambda r: r["prediction"]["life of one unit"]["mean"], 2.127022),
        (
            ("replace", *RAYLEIGH, "--planned", 1, "--unplanned", 10),
            lambda r: r["expected_run_to_failure_rate"],
            RATE.expect(lambda rate: 20 * np.sqrt(rate / np.pi)),
        ),
        (
            ("versus", CLEAN, *RAYLEIGH),
            lambda r: r["comparison"]["ratio"]["upper"],
            stats.f(20, 20).ppf(0.975) ** 0.5,
        ),
        (
            (
                "plan",
                "--family",
                "rayleigh",
                "--assume",
                "precision=0.00255556",
                "--units",
                30,
                "--r",
                28,
            ),
            lambda r: r["plan"][0]["expected_duration"],
            43.876,
        ),
        (
            ("demonstrate", *RAYLEIGH, "--reliability", 0.9, "--mission", 0.5, "--shape", 2),
            lambda r: r["assurance"],
            (1 + 22 / 4 / 53.3033) ** -10,
        ),
    ],
    ids=lambda value: value[0] if isinstance(value, tuple) else "",
)
def test_each_decision_with_its_plot(record, tmp_path, arguments, pick, expected):
    assert pick(record(*arguments, "--plot", tmp_path / "plot.png")) == pytest.approx(
        expected, rel=1e-4
    )
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")


def test_on_windows_a_command_is_quoted_for_its_shells(monkeypatch):
    monkeypatch.setattr(flags.sys, "platform", "win32")
    words = ["fit", r"C:\my data\\"[:-1], r"a\b.csv", "--formula", "log(x) + y", 'say "no"', "a&b"]
    expected = r'fit "C:\my data\\" a\b.csv --formula "log(x) + y" "say \"no\"" "a&b"'
    assert flags.command_line(words) == expected


def test_a_formula_with_a_tilde_is_no_path_and_a_csv_is_marked_for_excel(command, tmp_path):
    bl.datasets.load("motorettes").to_frame().to_csv(file := tmp_path / "m.csv", index=False)
    options = ["--formula", "~celsius", "--method", "auto", "--csv", table := tmp_path / "t.csv"]
    code, printed, _ = command("fit", file, *options)
    assert (
        not code and "celsius: Normal" in printed and table.read_bytes().startswith(b"\xef\xbb\xbf")
    )


def test_the_gain_in_restricted_mean_and_the_incidence(record, tmp_path):
    """An exponential's mean up to t is (1 - exp(-rate t)) / rate; many units pin the rates."""
    shares = (np.arange(2000) + 0.5) / 2000
    lives = -np.log(shares)
    arms = pd.DataFrame({"time": np.r_[lives, 2 * lives], "arm": np.repeat(["a", "b"], 2000)})
    arms.assign(status="F", cause=np.tile(["wear", "shock"], 2000)).to_csv(
        file := tmp_path / "arms.csv", index=False
    )
    model = ("fit", file, "--method", "auto", "--formula", "arm")
    gain = record(*model, "--family", "exponential", "--versus", "arm", "--restricted-mean", 1)
    expected = 2 * (1 - np.exp(-0.5)) - (1 - np.exp(-1))
    assert gain["restricted_means"]["b less a"]["median"] == pytest.approx(expected, abs=0.003)
    asked = ("--at", "arm=a", "--incidence", 1, "--restricted-mean", 1)
    found = record(*model, "--family", "competing(exponential)", *asked)
    assert found["incidence"]["wear"]["median"] == pytest.approx((1 - np.exp(-1)) / 2, abs=0.003)
    assert found["restricted_mean(1)"]["median"] == pytest.approx(1 - np.exp(-1), abs=0.003)


def test_further_readings_join_a_saved_fit(record, tmp_path):
    readings = bl.degradation.read(ROOT / "examples" / "wear_readings.csv").to_frame()
    late = readings["time"] == readings["time"].max()
    for name, rows in (("early", ~late), ("late", late)):
        readings[rows].to_csv(tmp_path / f"{name}.csv", index=False)
    record("degradation", tmp_path / "early.csv", "--limit", 4, "--save", tmp_path / "fit.nc")
    found = record("degradation", tmp_path / "fit.nc", "--update", tmp_path / "late.csv")
    assert found["data"]["n_readings"] == len(readings)
