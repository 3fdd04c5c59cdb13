"""What is released keeps working. The snapshot is added to at each release, never cut."""

import contextlib
import inspect
import json
import shlex

import pytest
from support import FIXTURES, ROOT

import bayeslife as bl

RELEASED = json.loads((FIXTURES / "released.json").read_text())
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


def arguments_of(thing):
    """Each argument's kind and default."""
    with contextlib.suppress(TypeError, ValueError):
        return {
            name: [p.kind.name, None if p.default is p.empty else repr(p.default)]
            for name, p in inspect.signature(thing).parameters.items()
        }
    return {}


def key_paths(value, above=""):
    if isinstance(value, list):
        return {path for item in value for path in key_paths(item, above)}
    items = value.items() if isinstance(value, dict) else ()
    return {above} | {path for key, item in items for path in key_paths(item, f"{above}/{key}")}


def test_every_released_call_can_still_be_made():
    for path, released in RELEASED["signatures"].items():
        thing = bl
        for name in path.split("."):
            thing = getattr(thing, name)
        now = arguments_of(thing) if released else {}
        assert released.items() <= now.items(), path
        before, after = ([n for n in side if side[n][0] in POSITIONAL] for side in (released, now))
        assert after[: len(before)] == before, path
        added = [now[name] for name in now if name not in released]
        assert all(default or kind.startswith("VAR") for kind, default in added), path


@pytest.mark.parametrize("line", RELEASED["json"])
def test_every_released_key_is_still_printed(command, monkeypatch, line):
    monkeypatch.chdir(ROOT)
    code, output, _ = command(*shlex.split(line), "--json")
    assert code == 0 and set(RELEASED["json"][line]) <= key_paths(json.loads(output))


@pytest.mark.parametrize("name", RELEASED["flags"])
def test_every_released_flag_is_still_taken(name):
    from typer.main import get_command

    from bayeslife._cli import _application

    own = get_command(_application([])).commands[name].params
    assert set(RELEASED["flags"][name]) <= {f for p in own for f in p.opts + p.secondary_opts}


@pytest.mark.parametrize("file", sorted(FIXTURES.glob("format_*.nc")), ids=lambda file: file.stem)
def test_every_saved_format_opens_with_its_own_draws(file):
    import xarray as xr

    with xr.open_dataset(file, group="posterior", engine="h5netcdf") as saved:
        opened = bl.load(file).idata.posterior
        for name in saved.data_vars:
            assert opened[name].values == pytest.approx(saved[name].values)
