"""Long work shows that it is going on, and short work shows nothing."""

import sys
import time

import bayeslife as bl
from bayeslife import _progress
from bayeslife._engines import choice


def test_a_fit_that_outlasts_the_patience_shows_a_line_and_clears_it(monkeypatch, capsys):
    solve, seen = choice.solve, []

    def until_shown(*given):
        while not "".join(seen):
            time.sleep(0.01)
            seen.append(capsys.readouterr().err)
        return solve(*given)

    monkeypatch.setattr(_progress, "PATIENCE", 0.0)
    monkeypatch.setattr(choice, "solve", until_shown)
    bl.fit(bl.datasets.load("bearing_cage"), method="auto", progress=True)
    assert "".join(seen).startswith("\rFitting") and capsys.readouterr().err.endswith(" \r")


def test_nothing_is_shown_before_then_or_to_a_pipe(monkeypatch, capsys):
    monkeypatch.delitem(sys.modules, "ipykernel", raising=False)
    for patience, progress in ((1e6, True), (0.0, None)):
        monkeypatch.setattr(_progress, "PATIENCE", patience)
        str(bl.fit(bl.datasets.load("bearing_cage"), method="auto", progress=progress))
    assert not capsys.readouterr().err
