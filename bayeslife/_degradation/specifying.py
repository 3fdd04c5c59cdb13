"""From a caller's arguments to a model of readings."""

from __future__ import annotations

import json
from collections.abc import Mapping
from typing import Any

from bayeslife._advice import option
from bayeslife._arguments import choice, number
from bayeslife._arguments.options import Option
from bayeslife._data import selection
from bayeslife._degradation.crossing import CLOCKS, Crossing, Settings
from bayeslife._degradation.paths import Paths
from bayeslife._degradation.processes import GammaProcess, Wiener
from bayeslife._degradation.table import ReadingTable
from bayeslife._errors import ArgumentError
from bayeslife._families.contract import Family
from bayeslife._families.scale import life_fraction
from bayeslife._model.arguments import modelled_columns, specify
from bayeslife._model.specification import Specification

MODELS: dict[str, Any] = {
    "paths": Paths,
    "destructive": Paths,
    "wiener": Wiener,
    "gamma": GammaProcess,
}
DEGRADATION_OPTIONS = {
    "limit": Option("The reading at which a unit has failed.", float, label="Limit"),
    "model": Option("paths (the default), wiener or gamma.", label="Model"),
    "clock": Option("linear (the default), sqrt, log or power.", label="Clock"),
    "transform": Option("log, for readings that change by a ratio; or none.", label="Transform"),
}


def _model(data: ReadingTable, name: Any) -> Crossing:
    if isinstance(name, Crossing):
        return name
    settings = name if isinstance(name, Settings) else Settings(**json.loads(name))
    model: Crossing = MODELS[settings.model](settings, data)
    return model


ReadingTable.model_named = _model


def specify_readings(
    data: ReadingTable,
    limit: Any,
    model: str = "paths",
    clock: str = "linear",
    transform: str | None = None,
    **options: Any,
) -> Specification:
    """Check readings and a caller's arguments together, and return the model."""
    fixed, prior = options.get("fixed") or {}, options.get("prior")
    if not isinstance(fixed, Mapping) or not (prior is None or isinstance(prior, Mapping)):
        raise ArgumentError("prior and fixed are dicts by parameter, such as {'start': 0}.")
    if choice("model", model, MODELS) == "destructive" and data.subject is not None:
        raise ArgumentError(
            f"In a destructive test no unit is read twice; leave {option('subject')} out."
        )
    lives = [str(name).lower() for name in prior or () if life_fraction(str(name))]
    if lives and (MODELS[model] is not Paths or options.get("formula") or lives[1:]):
        raise ArgumentError(
            "A prior on one B-life is for paths or a destructive test with no formula. Put it on a "
            "coefficient, or on the drift or the rate."
        )
    settings = Settings(
        model,
        number("limit", limit),
        choice("clock", clock, CLOCKS),
        None if transform in (None, "none") else choice("transform", transform, ["log"]),
        number("fixed start", fixed["start"]) if "start" in fixed else None,
        lives[0] if lives else None,
    )
    options["fixed"] = {name: value for name, value in fixed.items() if name != "start"} or None
    given = {name: value for name, value in options.items() if value is not None}
    data = selection.chosen_rows(data, given, modelled_columns(given))
    return specify(data, _model(data, settings), **options)


def arguments_of(spec: Specification, **changes: Any) -> dict[str, Any]:
    """Return the keywords from which `specify_readings` makes a model again, but for `changes`."""
    model = model_of(spec.family)
    own, settings = spec.arguments(), model.settings
    start = {} if settings.start is None else {"start": settings.start}
    named = {name: getattr(settings, name) for name in ("limit", "model", "clock", "transform")}
    own = {name: value for name, value in own.items() if name not in ("family", "components")}
    return own | named | {"fixed": own["fixed"] | start} | changes


def model_of(family: Family) -> Crossing:
    assert isinstance(family, Crossing)
    return family
