import os
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

import bayeslife as bl

os.environ["MPLBACKEND"] = "Agg"
# Workers, subprocesses and later runs share compiled models, apart from the user's own.
os.environ.setdefault("BAYESLIFE_CACHE", str(Path(__file__).parents[1] / ".model_cache"))
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_itemcollected(item):
    if "nuts" in map(str, getattr(getattr(item, "callspec", None), "params", {}).values()):
        item.add_marker("compiles")
    if "browser" in item.fixturenames:
        item.add_marker("long")


@pytest.fixture(scope="session")
def cage():
    return bl.fit(bl.datasets.load("bearing_cage"), method="quadrature", seed=1)


@pytest.fixture(scope="session")
def aircraft():
    """Its rate is Gamma(10, 53.3033)."""
    return bl.fit(bl.datasets.load("aircraft_components"), "rayleigh", method="conjugate", seed=1)


@pytest.fixture(scope="session")
def constant_rate():
    """Its rate is Gamma(6, 1000), and 7 units run on at age 100."""
    data = bl.LifeData.type_ii([10, 20, 40, 50, 80, 100], n=13)
    return bl.fit(data, "exponential", method="conjugate", seed=1)


@pytest.fixture(scope="session")
def motors():
    return bl.fit(
        bl.datasets.load("motorettes"),
        "lognormal",
        formula="arrhenius(celsius)",
        method="quadrature",
        seed=1,
    )


@pytest.fixture
def write(tmp_path):
    def written(content, name="lives.csv"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return written


@pytest.fixture
def command(monkeypatch, capsys):
    """Run the command line in this process: gives its exit code, output and errors."""
    from bayeslife._cli import main

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["bayeslife", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, *capsys.readouterr()

    return run


@pytest.fixture(autouse=True)
def _compile_only_if_marked(request, monkeypatch):
    """So that `make test-quick` stays quick."""
    if not any(map(request.node.get_closest_marker, ("compiles", "slow"))):
        monkeypatch.setattr(
            "bayeslife._engines.nuts.sampling._Sampler",
            lambda *_: pytest.fail("This test compiles a model; mark it with `compiles`."),
        )


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    if "matplotlib.pyplot" in sys.modules:
        sys.modules["matplotlib.pyplot"].close("all")
