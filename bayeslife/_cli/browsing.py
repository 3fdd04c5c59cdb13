"""The command that opens the page."""

from __future__ import annotations

from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

import typer

from bayeslife._cli.flags import option
from bayeslife._errors import BayesLifeError


def app(
    file: Annotated[
        Path | None, typer.Argument(help="A data file or a saved fit to start with.")
    ] = None,
    port: Annotated[int, option("The port to listen on; by default any that is free.")] = 0,
    browser: Annotated[bool, option("Open the page in the browser.")] = True,
) -> None:
    """Open a page in the browser: paste the data, see the answer, keep the report."""
    if not all(map(find_spec, ("starlette", "uvicorn"))):
        raise BayesLifeError(
            'The page needs an extra. Install it with: pip install "bayeslife[app]"'
        )
    from bayeslife._app.server import serve

    serve(file, port, browser)
