"""The command line."""

from __future__ import annotations

import atexit
import gc
import os
import sys
import warnings
from typing import Annotated, Any

import typer

from bayeslife._advice import speaking
from bayeslife._answers.figures import printable
from bayeslife._cli import browsing, deciding, field, fitting, studying, wear
from bayeslife._cli.flags import Terminal, with_shared_options
from bayeslife._errors import BayesLifeError, BayesLifeWarning
from bayeslife._version import __version__

_REFUSED, _INTERRUPTED = 2, 130
_COMMANDS: tuple[Any, ...] = (
    browsing.app,
    fitting.fit,
    fitting.inspect,
    studying.compare,
    fitting.update,
    deciding.forecast,
    field.warranty,
    field.repairs,
    wear.degradation,
    deciding.predict,
    deciding.replace,
    deciding.burnin,
    deciding.versus,
    deciding.plan,
    deciding.demonstrate,
    studying.coverage,
)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"bayeslife {__version__}")
        raise typer.Exit


def _start(
    version: Annotated[
        bool,
        typer.Option(
            "--version", help="Print the version.", callback=_print_version, is_eager=True
        ),
    ] = False,
) -> None:
    """Bayesian analysis of lifetimes."""


def _application(arguments: list[str]) -> typer.Typer:
    app = typer.Typer(
        add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, callback=_start
    )
    # Building every command's options would take as long as a fit does.
    for command in [c for c in _COMMANDS if [c.__name__] == arguments[:1]] or _COMMANDS:
        app.command()(with_shared_options(command))
    return app


def _show_warning(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
    if issubclass(category, BayesLifeWarning):
        print(f"Warning: {printable(message)}", file=sys.stderr)


def _stop_if_interrupted(unraisable: Any) -> None:
    """Exit on a Ctrl-C inside a compiler's callback, which would otherwise be lost."""
    if isinstance(unraisable.exc_value, KeyboardInterrupt):
        os._exit(_INTERRUPTED)
    sys.__unraisablehook__(unraisable)


def _interrupted(error: BaseException | None) -> bool:
    return error is not None and (
        isinstance(error, KeyboardInterrupt) or _interrupted(error.__cause__ or error.__context__)
    )


@speaking(Terminal())
def main() -> None:
    """Run the command line. A refusal prints its message alone and exits with 2."""
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")
    atexit.register(gc.freeze)  # a last collection of all that was imported takes half a second
    hook, sys.unraisablehook = sys.unraisablehook, _stop_if_interrupted
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", BayesLifeWarning)
            warnings.showwarning = _show_warning
            # Click would turn a formula such as "~celsius" into a path on Windows.
            _application(sys.argv[1:])(prog_name="bayeslife", windows_expand_args=False)
    except (Exception, KeyboardInterrupt) as error:
        if _interrupted(error):
            sys.exit(_INTERRUPTED)
        if not isinstance(error, BayesLifeError):
            raise
        print(printable(error), file=sys.stderr)
        sys.exit(_REFUSED)
    finally:
        sys.unraisablehook = hook
