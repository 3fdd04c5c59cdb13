"""The models, the notebooks and the manual's examples all run."""

import re
import runpy
import shlex
import shutil

import numpy as np
import pytest
from support import LEVELS, ROOT, labelled_mixture

import bayeslife as bl
from bayeslife.datasets import load
from bayeslife.priors import Gamma, LogNormal, Normal

pytestmark = pytest.mark.slow
POOLED_PRIOR = {
    "shape": LogNormal(np.log(2), 0.5),
    "scale": LogNormal(np.log(100), 1),
    "group_sd": Normal(0, 0.5),
}
CAGE = load("bearing_cage")
BOTH_DESIGNS = bl.LifeData.from_intervals(
    [*CAGE.lower, 1400, 1900, 2000],
    [*CAGE.upper, 1400, 1900, np.inf],
    count=[*CAGE.count, 1, 1, 298],
    covariates={"new": [0] * len(CAGE) + [1] * 3},
)
DESIGN_PRIOR = {"shape": LogNormal(0.7, 0.2), "intercept": Normal(9, 1), "new": Normal(0, 1)}
TRIAL_PRIOR = {"shape": LogNormal(0, 1), "scale": LogNormal(1, 2), "treated": Normal(0, 1)}
PATHS_PRIOR = dict.fromkeys(["start_mean", "slope_mean"], Normal(0, 5)) | dict.fromkeys(
    ["start_sd", "slope_sd", "noise_sd"], Normal(0, 1)
)
SAME_MODELS = {
    "two_arm_trial": (
        None,
        "weibull",
        {"prior": TRIAL_PRIOR, "formula": "treated", "effect": "hazard"},
    ),
    "degradation_paths": (None, "paths", {"prior": PATHS_PRIOR}),
    "rayleigh_type_ii": (load("aircraft_components"), "rayleigh", {}),
    "rayleigh_conjugate": (
        load("aircraft_components"),
        "rayleigh",
        {"prior": {"rate": Gamma(2, 10)}},
    ),
    "exponential_doubly_censored": (load("doubly_censored"), "exponential", {}),
    "gamma": (load("air_conditioning"), "gamma", {"prior": {"shape": LogNormal(0, 1)}}),
    "exponentiated_exponential": (load("air_conditioning"), "exponentiated_exponential", {}),
    "labelled_mixture": (labelled_mixture(), "exponential_mixture", {}),
    "two_designs": (BOTH_DESIGNS, "weibull", {"prior": DESIGN_PRIOR, "formula": "new"}),
    "two_modes": (None, "competing(weibull)", {}),
    "pooled_weibull": (None, "weibull", {"prior": POOLED_PRIOR, "group": "lot"}),
}


def each(*patterns):
    return pytest.mark.parametrize(
        "file",
        [file for pattern in patterns for file in sorted(ROOT.glob(pattern))],
        ids=lambda file: f"{file.parent.name}-{file.stem}",
    )


@each("models/*.py")
def test_a_model_agrees_with_the_package(file):
    from arviz_stats.base import array_stats

    script, (data, family, options) = runpy.run_path(str(file)), SAME_MODELS[file.stem]
    if "readings" in script:
        fit = bl.degradation.fit(script["readings"], script["limit"], family, **options, seed=1)
    else:
        fit = bl.fit(data or script["data"], family, **options, method="auto", seed=1)
    found = {name: values.values for name, values in script["idata"].posterior.items()}
    if "gain" in found:
        found |= {"intercept": np.log(found["scale"]), "new": np.log(found["gain"])}
    for name in fit.prior:
        draws = found[name]
        for level in LEVELS:
            sides = [draws, *[fit[name].draws.values] * (fit.method == "nuts")]
            variance = sum(
                level * (1 - level) / array_stats.ess(side, method="quantile", prob=level)
                for side in sides
            )
            assert abs((draws < fit[name].ppf(level)).mean() - level) < 4.5 * np.sqrt(variance)


@each("notebooks/*.ipynb")
def test_a_notebook_is_stored_executed_and_runs_without_a_warning(file, tmp_path, monkeypatch):
    import nbclient
    import nbformat

    monkeypatch.delenv("MPLBACKEND")
    notebook = nbformat.read(file, as_version=4)
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert all(cell.execution_count for cell in cells) and file.stat().st_size < 400_000
    nbclient.NotebookClient(
        notebook, timeout=900, resources={"metadata": {"path": tmp_path}}
    ).execute()
    assert not any(
        "BayesLifeWarning" in output.get("text", "") for cell in cells for output in cell.outputs
    )


@each("README.md", "docs/**/*.md")
def test_a_pages_examples_run_and_its_links_lead_somewhere(file, tmp_path, monkeypatch, command):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    text, names = file.read_text(encoding="utf-8"), {}
    for language, code in re.findall(r"```(python|sh)\n(.*?)```", text, re.DOTALL):
        if language == "python":
            exec(code, names)
        for line in code.replace("\\\n", " ").splitlines() if language == "sh" else ():
            if line.startswith("bayeslife "):
                assert command(*shlex.split(line, comments=True)[1:])[0] == 0, line
    assert all((file.parent / link).exists() for link in re.findall(r"\]\(([^)#:]+)[#)]", text))
