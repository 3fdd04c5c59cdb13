"""The options that several commands share, and what they make."""

from __future__ import annotations

import functools
import inspect
import re
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, is_dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from bayeslife._data.conversion import read_source
from bayeslife._data.life_data import LifeData
from bayeslife._errors import ArgumentError, DataError
from bayeslife._files import NETCDF_SIGNATURE
from bayeslife._fit import fitting
from bayeslife._fit.answers import Answers
from bayeslife._fit.result import Fit
from bayeslife._loading import load
from bayeslife._model.arguments import modelled_columns


def option(text: str, *flags: str, panel: str | None = None) -> Any:
    return typer.Option(*flags, help=text, rich_help_panel=panel)


_reading = functools.partial(option, panel="Reading the file")
_model = functools.partial(option, panel="The model")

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


@dataclass(frozen=True)
class ReadOptions:
    time: Annotated[str | None, _reading("The column of times.")] = None
    status: Annotated[str | None, _reading("The column that tells failures from survivors.")] = None
    lower: Annotated[str | None, _reading("The column of lower bounds.")] = None
    upper: Annotated[str | None, _reading("The column of upper bounds.")] = None
    count: Annotated[str | None, _reading("The column of units a row.")] = None
    entry: Annotated[str | None, _reading("The column of ages at entry.")] = None
    cutoff: Annotated[
        str | None, _reading("The age by which a unit had to fail to be on record, or its column.")
    ] = None
    cause: Annotated[str | None, _reading("The column of failure modes.")] = None
    survivor_time: Annotated[
        str | None, _reading("The column of survivors' times, beside the failures'.")
    ] = None
    survivor_count: Annotated[
        str | None, _reading("The column of survivors a row; --count is then the failures.")
    ] = None
    start: Annotated[str | None, _reading("The column of start dates.")] = None
    failure_date: Annotated[str | None, _reading("The column of failure dates.")] = None
    last_seen: Annotated[str | None, _reading("The column of last-seen dates.")] = None
    covariates: Annotated[
        list[str] | None, _reading("A column that has no role; may be repeated.")
    ] = None
    failed: Annotated[
        list[str] | None, _reading("A status that means a failure; may be repeated.")
    ] = None
    survived: Annotated[
        list[str] | None, _reading("A status that means a survivor; may be repeated.")
    ] = None
    left: Annotated[
        list[str] | None, _reading("A status that means left-censored; may be repeated.")
    ] = None
    interval: Annotated[
        list[str] | None, _reading("A status that means interval-censored; may be repeated.")
    ] = None
    n: Annotated[int | None, _reading("Units on test, for a list of failures alone.", "--n")] = None
    end: Annotated[float | None, _reading("With --n, when the test stopped.")] = None
    as_of: Annotated[str | None, _reading("The date of the records.")] = None
    dayfirst: Annotated[
        bool | None, _reading("The order of day and month.", "--dayfirst/--monthfirst")
    ] = None
    unit: Annotated[
        str | None, _reading("The unit of time, for labels and for dates and durations.")
    ] = None
    decimal: Annotated[str | None, _reading("The decimal mark.")] = None
    delimiter: Annotated[str | None, _reading("The character between cells.")] = None
    encoding: Annotated[str | None, _reading("The text encoding.")] = None
    sheet: Annotated[str | None, _reading("The workbook's sheet.")] = None
    timing: Annotated[
        str | None, _reading("Of a warranty chart's returns: interval (the default) or exact.")
    ] = None

    def read(self, file: str, modelled: Sequence[str] = ()) -> LifeData:
        return read_source(file, asdict(self), modelled)


def assignments(flag: str, texts: Sequence[str] | None) -> dict[str, str]:
    """NAME=VALUE pairs; a name may hold brackets, and a value keywords of its own."""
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
    """One prior for the whole model, or priors by parameter."""
    if texts and len(texts) == 1 and "=" not in re.sub(r"\(.*?\)", "", texts[0]):
        return texts[0]
    return assignments("--prior", texts) or None


def _schedule(file: str) -> dict[str, Any]:
    from bayeslife._reading.reader import read_schedule

    try:
        return read_schedule(file)
    except DataError as error:
        raise DataError(f"{file}: {error}") from None


@dataclass(frozen=True)
class ModelOptions:
    family: Annotated[
        str | None, _model("Such as lognormal, average or 'cure(weibull)'; weibull by default.")
    ] = None
    prior: Annotated[
        list[str] | None,
        _model("jeffreys, weak, matching, or such as 'shape=between(1.5, 3)'; may be repeated."),
    ] = None
    fixed: Annotated[list[str] | None, _model("A parameter to hold, as in shape=2.")] = None
    method: Annotated[str | None, _model("nuts, conjugate, quadrature, importance or auto.")] = None
    formula: Annotated[str | None, _model("Covariates, as in 'arrhenius(celsius)'.")] = None
    shape_formula: Annotated[str | None, _model("Covariates that act on the shape.")] = None
    schedule: Annotated[str | None, _model("A file of steps: their start and stresses.")] = None
    group: Annotated[str | None, _model("A column to pool across.")] = None
    components: Annotated[int | None, _model("A mixture's components.")] = None
    draws: Annotated[int | None, _model("Draws in each chain; 1000 by default.")] = None
    chains: Annotated[int | None, _model("Chains; 4 by default.")] = None
    seed: Annotated[int | None, _model("The same seed gives the same draws.")] = None

    def given(self) -> dict[str, Any]:
        values = asdict(self) | {
            "prior": prior_argument(self.prior),
            "fixed": numbers("--fixed", self.fixed) or None,
            "schedule": self.schedule and _schedule(self.schedule),
        }
        return {name: value for name, value in values.items() if value is not None}

    def fit(self, file: str, reading: ReadOptions, default_method: str = "auto") -> Fit:
        """A saved fit as it is, or a new one of a data file."""
        if not is_saved_fit(file):
            options: dict[str, Any] = {"method": default_method, **self.given()}
            used = self.formula, self.group, self.shape_formula, options.get("schedule")
            return fitting.fit(reading.read(file, modelled_columns(*used)), **options)
        if self.given() or reading != ReadOptions():
            raise takes_no_options(file)
        return saved_lives(file)


def takes_no_options(file: str) -> ArgumentError:
    return ArgumentError(
        f"{file} is a saved fit, which takes no options for reading or for the model."
    )


def saved_lives(file: str) -> Fit:
    if not isinstance(found := load(file), Fit):
        raise ArgumentError(f"{file} is a saved fit of repairs; use bayeslife repairs.")
    return found


def is_saved_fit(file: str) -> bool:
    try:
        if not Path(file).is_file():
            return False
        with Path(file).open("rb") as stream:
            return stream.read(4) == NETCDF_SIGNATURE or file.lower().endswith(".nc")
    except OSError:
        return False  # the reader will say why


def condition(fit: Fit, texts: Sequence[str] | None) -> dict[str, Any]:
    """Values for covariates, as numbers where their columns hold numbers."""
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
    answers = Answers(fit._conditional.in_use(condition(fit, at))) if at else fit
    answers = answers.without(*without) if without else answers
    return answers if mode is None else answers.mode(mode)


@functools.cache
def _spread(taker: Any) -> dict[str, inspect.Parameter]:
    """The parameters of a command or a dataclass, with each dataclass's fields in its place."""
    found: dict[str, inspect.Parameter] = {}
    for name, p in inspect.signature(taker, eval_str=True).parameters.items():
        kind: Any = p.annotation
        found |= _spread(kind) if is_dataclass(p.annotation) else {name: p}
    return found


def _gathered(taker: Any, values: dict[str, Any]) -> dict[str, Any]:
    own = inspect.signature(taker, eval_str=True).parameters
    groups: dict[str, Any] = {n: p.annotation for n, p in own.items() if n not in _spread(taker)}
    made = {name: group(**_gathered(group, values)) for name, group in groups.items()}
    return {name: made[name] if name in made else values[name] for name in own}


def with_shared_options(command: Callable[..., None]) -> Callable[..., None]:
    """The command as Typer takes it. Its `out`, if it has one, is closed when it ends."""

    def run(**values: Any) -> None:
        command(**(given := _gathered(command, values)))
        if "out" in given:
            given["out"].close()

    spread = [p.replace(kind=p.KEYWORD_ONLY) for p in _spread(command).values()]
    run.__name__, run.__doc__ = command.__name__, command.__doc__
    run.__signature__ = inspect.Signature(spread)  # type: ignore[attr-defined]
    run.__annotations__ = {p.name: p.annotation for p in spread}
    return run
