"""The key under which compiled models are kept."""

import shutil
from pathlib import Path

import bayeslife
from bayeslife._engines.nuts import machine_code


def test_a_change_to_any_source_file_changes_the_fingerprint(tmp_path, monkeypatch):
    package = Path(bayeslife.__file__).parent
    shutil.copytree(
        package,
        tmp_path / "copy",
        ignore=shutil.ignore_patterns("__pycache__"),
        copy_function=shutil.copyfile,
    )
    fingerprint = machine_code._fingerprint.__wrapped__
    seen = {fingerprint()}
    monkeypatch.setattr(machine_code, "_PACKAGE", tmp_path / "copy")
    assert fingerprint() in seen
    names = ["_model/regression/exposure.py", "_model/unfolding.py", "_numerics/added_later.py"]
    for name in names:
        with (tmp_path / "copy" / name).open("a") as source:
            source.write("# changed")
        seen.add(fingerprint())
    assert len(seen) == 1 + len(names)
