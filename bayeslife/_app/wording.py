"""Remedies as the page's user meets them: the names of its controls, and buttons that set them."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from bayeslife._advice import Setting, Voice
from bayeslife._arguments.options import Option, table_of
from bayeslife._degradation.specifying import DEGRADATION_OPTIONS
from bayeslife._model.options import MODEL_OPTIONS, SAMPLING_OPTIONS
from bayeslife._reading.log_roles import LogOptions
from bayeslife._reading.options import Options
from bayeslife._report.questions import QUESTIONS

_LABELS = {
    "at": "Stress in use",
    "process": "Process",
    "repair": "A repair is",
    "horizon": "Needed for",
}
_BUTTONS = {
    "family": "Fit {}",
    "preset": "Use the {} prior",
    "group": "Pool across {}",
    "formula": "Fit {}",
    "exclude": "Leave out {}",
    "process": "Fit {}",
    "repair": "Fit {} repair",
    "clock": "Use the {} clock",
    "shape_formula": "Let the shape follow {}",
}


def _declared() -> dict[str, Option]:
    return (
        table_of(LogOptions)
        | table_of(Options)
        | DEGRADATION_OPTIONS
        | MODEL_OPTIONS
        | SAMPLING_OPTIONS
    )


def as_text(value: Any) -> str:
    """Return a value as it is typed into a box."""
    if isinstance(value, Mapping):
        each = [(k, one) for k, v in value.items() for one in (v if isinstance(v, list) else [v])]
        return "; ".join(key if one is None else f"{key} = {one}" for key, one in each)
    return ", ".join(map(str, value)) if isinstance(value, list) else str(value)


class Page(Voice):
    reader = "page"

    def setting(self, name: str, value: Any) -> str:
        boxes = {one.keyword: one.label for query in QUESTIONS.values() for one in query.inputs}
        option = _declared().get(name)
        label = (boxes | _LABELS).get(name) or (option and option.label) or name.replace("_", " ")
        if name == "method":
            return ""  # the page takes the quickest, and has a button for NUTS
        if value is ... or value is True:
            return f"“{label}”"
        return (
            f"no “{label}”" if value is None or value is False else f"“{label}: {as_text(value)}”"
        )

    def settings(self, each: list[str]) -> str:
        return " and ".join(filter(None, each)) or "the other method"


@dataclass(frozen=True)
class Button:
    label: str
    controls: dict[str, str]

    @property
    def settings(self) -> str:
        return json.dumps(self.controls)


def remedy_button(remedy: Mapping[str, Any] | None) -> Button | None:
    """Return the button that sets the page's controls to a caution's remedy."""
    controls = {
        "preset" if name == "prior" else name: "" if value is None else as_text(value)
        for name, value in (remedy or {}).items()
        if name not in ("method", "fixed")
    }
    if "preset" in controls and not controls["preset"]:
        controls |= dict.fromkeys(("shape_low", "shape_high", "life_low", "life_high"), "")
    if not controls:
        return None
    name, value = next(iter(controls.items()))
    return Button(_BUTTONS.get(name, "Refit in that way").format(value), controls)


def role_buttons(settings: list[Setting], column: str, roles: list[str]) -> list[Button]:
    """Return a button for each role that a doubt or a refusal offers a column."""
    offered = dict.fromkeys(one.name for one in settings if one.value == column)
    words = {role: f"the {role.replace('_', ' ')}" for role in roles} | {
        "covariates": "only a covariate"
    }
    return [
        Button(f"{column} is {words[role]}", {f"role:{column}": role})
        for role in offered
        if roles and role in words
    ]
