"""Run the manual's examples, and renew the output and plot after each: make docs-output"""

import contextlib
import io
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import matplotlib

matplotlib.use("Agg")
from matplotlib import pyplot

ROOT = Path(__file__).resolve().parents[1]
EXAMPLE = re.compile(
    r"(```python\n(?P<code>.*?)```\n)(?P<output>\n```text\n.*?```\n)?(?P<plot>\n!\[[^\]]*\]\((?P<file>\S+)\)\n)?",
    re.DOTALL,
)
COMMAND = re.compile(r"```console\n\$ (?P<command>[^\n]*)\n.*?```\n", re.DOTALL)


def transcript(match):
    """A command with what it prints."""
    words = shlex.split(match["command"])
    done = subprocess.run(
        [sys.executable, "-m", *words], capture_output=True, text=True, check=True
    )
    lines = "".join(line.rstrip() + "\n" for line in done.stdout.splitlines())
    return f"```console\n$ {match['command']}\n{lines}```\n"


def refresh(page):
    names = {}

    def renewed(match):
        pyplot.close("all")
        with contextlib.redirect_stdout(printed := io.StringIO()):
            exec(match["code"], names)
        if match["plot"]:
            pyplot.savefig(page.parent / match["file"], dpi=85, metadata={"Software": None})
        lines = "".join(line.rstrip() + "\n" for line in printed.getvalue().splitlines())
        return match[1] + f"\n```text\n{lines}```\n" * bool(match["output"]) + (match["plot"] or "")

    text = EXAMPLE.sub(renewed, page.read_text(encoding="utf-8"))
    page.write_text(COMMAND.sub(transcript, text), encoding="utf-8")


if __name__ == "__main__":
    pages = [Path(name).resolve() for name in sys.argv[1:]]
    with tempfile.TemporaryDirectory() as folder:
        shutil.copytree(ROOT / "examples", Path(folder, "examples"))
        os.chdir(folder)
        for page in pages or [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]:
            refresh(page)
