"""The options that several commands share, and what they make."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from bayeslife._answers.posterior import Sampling
from bayeslife._arguments.options import Option, table_of
from bayeslife._cli.flags import Flags, option
from bayeslife._data.conversion import read_source
from bayeslife._data.life_data import LifeData
from bayeslife._errors import ArgumentError, DataError
from bayeslife._files import NETCDF_SIGNATURE
from bayeslife._fit.answers import Answers
from bayeslife._fit.life_fit import Fit
from bayeslife._fit.result import Result
from bayeslife._loading import load
from bayeslife._model.arguments import modelled_columns, specify
from bayeslife._model.options import MODEL_OPTIONS, SAMPLING_OPTIONS
from bayeslife._reading.options import Options

File = Annotated[str, typer.Argument(help="A data file, or - for standard input.")]
FileOrFit = Annotated[
    str, typer.Argument(help="A data file, - for standard input, or a saved fit.")
]
Level = Annotated[float, option("The probability of the intervals.")]
Json = Annotated[bool, option("Print JSON.", "--json")]
Plot = Annotated[Path | None, option("Write a plot here: .png, .svg or .pdf.", "--plot")]
At = Annotated[list[str] | None, option("A covariate's value, as in celsius=130.")]
Mode = Annotated[str | None, option("Ask about this one of the competing modes alone.")]
Without = Annotated[list[str] | None, option("A competing mode to design out; may be repeated.")]
Save = Annotated[Path | None, option("Save the fit to this netCDF file.")]
Csv = Annotated[Path | None, option("Write the table to this CSV file.")]
Prior = Annotated[list[str] | None, option("Such as 'shape=between(1.5, 3)'; may be repeated.")]
Fixed = Annotated[list[str] | None, option("A parameter to hold, as in shape=2.")]
Seed = Annotated[int | None, option("The same seed gives the same result.")]
Replaced = Annotated[bool, option("Count the replacements' failures too.", "--replaced")]
Jobs = Annotated[int, option("Workers; -1 for all cores.")]


class ReadOptions(Flags):
    """The flags for reading a table of lives."""

    panel = "Reading the file"

    @classmethod
    def table(cls) -> Mapping[str, Option]:
        return table_of(Options)

    def read(self, file: str, modelled: Sequence[str] = ()) -> LifeData:
        return read_source(file, self.values, modelled)


def assignments(flag: str, texts: Sequence[str] | None) -> dict[str, str]:
    """Return NAME=VALUE pairs; a name may hold brackets, and a value keywords of its own."""
    pairs = {}
    for text in texts or ():
        match = re.fullmatch(r"((?:[^=(]|\(.*?\))+?)=(.*)", text)
        if not match:
            raise ArgumentError(f"Write {flag} as NAME=VALUE, not {text!r}.")
        pairs[match[1].strip()] = match[2].strip()
    return pairs


def numbers(flag: str, texts: Sequence[str] | None) -> dict[str, float]:
    try:
        return {name: float(value) for name, value in assignments(flag, texts).items()}
    except ArgumentError:
        raise
    except ValueError as error:
        raise ArgumentError(f"{flag} takes numbers: {error}.") from None


def prior_argument(texts: Sequence[str] | None) -> Any:
    """Return one prior for the whole model, or priors by parameter, from the flags' texts."""
    if texts and len(texts) == 1 and "=" not in re.sub(r"\(.*?\)", "", texts[0]):
        return texts[0]
    return assignments("--prior", texts) or None


def _schedule(file: str) -> dict[str, Any]:
    from bayeslife._reading.reader import read_schedule

    try:
        return read_schedule(file)
    except DataError as error:
        raise DataError(f"{file}: {error}") from None


def formula_argument(texts: Sequence[str]) -> str | dict[str, str]:
    """Return one formula for the time scale, or formulas by parameter from NAME=FORMULA."""
    named = assignments("--formula", [text for text in texts if re.match(r"[^=(`]+=", text)])
    plain = [text for text in texts if not re.match(r"[^=(`]+=", text)]
    if plain and named and not {"life", "scale", "mu", "time", "hazard"} & set(named):
        return {"life": plain[-1]} | named
    return named or plain[-1]


def _excluded(texts: Sequence[str]) -> dict[str, list[str]]:
    levels: dict[str, list[str]] = {}
    for text in texts:
        ((name, value),) = assignments("--exclude", [text]).items()
        levels.setdefault(name, []).append(value)
    return levels


_PARSERS: dict[str, Callable[[Any], Any]] = {
    "prior": prior_argument,
    "fixed": lambda texts: numbers("--fixed", texts),
    "formula": formula_argument,
    "schedule": _schedule,
    "exclude": _excluded,
}


class ModelOptions(Flags):
    """The flags for a model of lives, and for its sampling."""

    panel = "The model"

    @classmethod
    def table(cls) -> Mapping[str, Option]:
        own = MODEL_OPTIONS | SAMPLING_OPTIONS
        return {name: one for name, one in own.items() if name not in ReadOptions.table()}

    def given(self) -> dict[str, Any]:
        """Return the options that were given, as Python takes them."""
        return {k: _PARSERS[k](v) if k in _PARSERS else v for k, v in self.values.items()}

    def fit(self, file: str, reading: ReadOptions, default_method: str = "auto") -> Fit:
        """Return a saved fit as it is, or a new one of a data file."""
        if is_saved_fit(file):
            if self.values or reading.values:
                raise takes_no_options(file)
            return saved_lives(file)
        model = self.given()
        method = model.pop("method", default_method)
        settings = {name: model.pop(name) for name in SAMPLING_OPTIONS if name in model}
        sampling = Sampling.checked(**settings, progress=None)
        return Fit._run(
            specify(reading.read(file, modelled_columns(model)), **model), method, sampling
        )


def takes_no_options(file: str) -> ArgumentError:
    return ArgumentError(
        f"{file} is a saved fit, which takes no options for reading or for the model."
    )


def saved_lives(file: str) -> Fit:
    if not isinstance(found := load(file), Fit):
        kind = found._posterior.spec.data._kind
        command = "degradation" if kind == "readings" else kind
        raise ArgumentError(f"{file} is a saved fit of {kind}; use bayeslife {command}.")
    return found


def is_saved_fit(file: str) -> bool:
    try:
        if not Path(file).is_file():
            return False
        with Path(file).open("rb") as stream:
            return stream.read(4) == NETCDF_SIGNATURE or file.lower().endswith(".nc")
    except OSError:
        return False  # the reader will say why


def condition(fit: Result, texts: Sequence[str] | None) -> dict[str, Any]:
    """Return the values of `--at`, as numbers where their columns hold numbers."""
    predictor = fit._posterior.spec.predictor
    columns = {name.casefold(): v for name, v in predictor.frame.items()} if predictor else {}
    values: dict[str, Any] = assignments("--at", texts)
    for name, value in values.items():
        if name.casefold() in columns and columns[name.casefold()].dtype.kind in "fiu":
            values[name] = numbers("--at", [f"{name}={value}"])[name]
    return values


def placed(
    fit: Fit,
    at: Sequence[str] | None,
    mode: str | None = None,
    without: Sequence[str] | None = None,
) -> Answers:
    """Return a fit's answers at the condition and the modes that the flags name."""
    answers = fit._in_use(condition(fit, at)) if at else fit
    answers = answers.without(*without) if without else answers
    return answers if mode is None else answers.mode(mode)
