"""The commands that compare models and methods."""

from __future__ import annotations

from typing import Annotated

from bayeslife._cli.flags import option
from bayeslife._cli.options import (
    Csv,
    File,
    Fixed,
    Jobs,
    Json,
    Level,
    Prior,
    ReadOptions,
    Seed,
    numbers,
    prior_argument,
)
from bayeslife._cli.output import Output, check_outputs, write_table
from bayeslife._criticism.comparison import abridged
from bayeslife._data.scheme import Scheme
from bayeslife._errors import ArgumentError
from bayeslife._fit import fitting
from bayeslife._model.arguments import modelled_columns
from bayeslife._studies import coverage as studies


def compare(
    file: File,
    reading: ReadOptions,
    family: Annotated[
        list[str] | None,
        option("A family to fit; may be repeated. By default the usual seven; or all."),
    ] = None,
    formula: Annotated[list[str] | None, option("A formula to fit; may be repeated.")] = None,
    group: Annotated[str | None, option("A column to pool across.")] = None,
    effect: Annotated[str | None, option("time (the default) or hazard.")] = None,
    prior: Prior = None,
    fixed: Fixed = None,
    method: Annotated[str, option("nuts, quadrature or auto.")] = "auto",
    level: Level = 0.95,
    seed: Seed = None,
    csv: Csv = None,
    as_json: Json = False,
) -> None:
    """Compare families or formulas by leave-one-out cross-validation."""
    check_outputs(file, csv)
    out, data = (
        Output(as_json=as_json),
        reading.read(file, modelled_columns({"formula": formula, "group": group})),
    )
    out.data(data)
    table = fitting.compare(
        data,
        family,
        formulas=formula,
        group=group,
        effect=effect,
        prior=prior_argument(prior),
        fixed=numbers("--fixed", fixed) or None,
        method=method,
        level=level,
        seed=seed,
    )
    out.table(
        "models", "Best first; a higher elpd is better", table if as_json else abridged(table)
    )
    out.record["verdict"] = table.attrs["verdict"]
    out.say("", table.attrs["verdict"])
    if csv:
        write_table(csv, table)
    out.close()


def _scheme(
    n: int,
    r: int | None,
    end: float | None,
    left: int,
    right: int,
    removed: list[int] | None,
    inspect_at: list[float] | None,
) -> Scheme:
    """Return the one censoring scheme that the flags ask for."""
    schemes = {
        "--r": lambda: Scheme.type_ii(n, r or 0),
        "--end": lambda: Scheme.type_i(n, end or 0.0),
        "--left or --right": lambda: Scheme.doubly_type_ii(n, left, right),
        "--removed": lambda: Scheme.progressive(removed or []),
        "--inspect-at": lambda: Scheme.inspections(n, inspect_at or []),
    }
    asked = [
        flag
        for flag, value in zip(
            schemes, (r, end, left or right or None, removed, inspect_at), strict=True
        )
        if value is not None
    ]
    if len(asked) > 1:
        raise ArgumentError(f"Give one scheme, not both {asked[0]} and {asked[1]}.")
    scheme = schemes[asked[0]]() if asked else Scheme.complete(n)
    if scheme.n != n:
        raise ArgumentError(f"--removed accounts for {scheme.n} units, but --n is {n}.")
    return scheme


def coverage(
    family: Annotated[str, option("The lifetime family.")],
    true: Annotated[list[str], option("A true value, as in shape=2; one for each parameter.")],
    n: Annotated[int, option("Units in each sample.", "--n")],
    r: Annotated[int | None, option("Stop at this failure.", "--r")] = None,
    end: Annotated[float | None, option("Stop at this time.")] = None,
    left: Annotated[int, option("Unrecorded first failures.")] = 0,
    right: Annotated[int, option("Unrecorded last failures.")] = 0,
    removed: Annotated[
        list[int] | None, option("Survivors removed at each failure in turn; repeated.")
    ] = None,
    inspect_at: Annotated[
        list[float] | None, option("An inspection time; may be repeated.")
    ] = None,
    method: Annotated[
        list[str] | None, option(f"Of {', '.join(studies.COVERAGE_METHODS)}; may be repeated.")
    ] = None,
    quantity: Annotated[
        list[str] | None, option("Such as mttf or 'reliability(20)'; b10 by default.")
    ] = None,
    level: Annotated[list[float] | None, option("Nominal coverage; 0.95 by default.")] = None,
    samples: Annotated[int, option("Simulated data sets.")] = 1000,
    refits: Annotated[int, option("Bootstrap refits of each.")] = 1000,
    prior: Prior = None,
    fixed: Fixed = None,
    jobs: Jobs = 1,
    seed: Seed = None,
    csv: Csv = None,
    as_json: Json = False,
) -> None:
    """Measure by simulation how often intervals cover the truth."""
    check_outputs("-", csv)
    out, scheme = Output(as_json=as_json), _scheme(n, r, end, left, right, removed, inspect_at)
    table = studies.coverage(
        family,
        numbers("--true", true),
        scheme,
        method or ("jeffreys", "profile", "wald"),
        quantities=quantity or ("b10",),
        level=level or 0.95,
        samples=samples,
        refits=refits,
        prior=prior_argument(prior),
        fixed=numbers("--fixed", fixed) or None,
        n_jobs=jobs,
        seed=seed,
    )
    out.record["seed"] = table.attrs["seed"]
    out.say(f"{samples:,} {family} samples of {n} units; {scheme}; seed {table.attrs['seed']}")
    out.table("coverage", "Coverage", table)
    if csv:
        write_table(csv, table)
    out.close()
