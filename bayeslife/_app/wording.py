"""Remedies as the page's user meets them: the names of its controls, and buttons that set them."""

from __future__ import annotations

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from bayeslife._advice import Advice, Setting, Voice
from bayeslife._app.stresses import Stress, controls_for
from bayeslife._arguments.options import Option, table_of
from bayeslife._data.describing import plural
from bayeslife._degradation.specifying import DEGRADATION_OPTIONS
from bayeslife._model.options import MODEL_OPTIONS, SAMPLING_OPTIONS
from bayeslife._reading.log_roles import LogOptions
from bayeslife._reading.options import Options
from bayeslife._report.questions import DEMONSTRATION, QUESTIONS

_LABELS = {
    "at": "Level in use",
    "process": "Process",
    "repair": "A repair is",
    "horizon": "Needed for",
    "fixed": "Fixed values",
    "level": "Credible level (%)",
}
PLAIN_NAMES = {
    "average": "the average of three families",
    "competing(weibull)": "a Weibull for each failure mode",
    "competing(weibull, weibull)": "two competing Weibulls (bathtub)",
    "mixture(weibull, weibull)": "a mixture of two Weibulls",
    "cure(weibull)": "a Weibull with a share that never fails",
    "threshold(weibull)": "a three-parameter Weibull",
    "spline": "a flexible spline",
    "sev": "smallest extreme value",
    "power_law": "power law (Crow-AMSAA)",
    "constant": "constant rate",
    "kijima1": "imperfect repair (Kijima I)",
    "kijima2": "imperfect repair (Kijima II)",
    "sqrt": "square root",
}
_LAWS = {"arrhenius": "Arrhenius", "eyring": "Eyring", "inverse_power": "inverse power"}
_NAMED = ("family", "process", "repair", "clock", "model")
_BUTTONS = {
    "preset": "Use the {} prior",
    "prior": "Use the prior {}",
    "fixed": "Fix {}",
    "group": "Pool across {}",
    "exclude": "Leave out {}",
    "clock": "Use the {} clock",
    "transform": "Take the {} of the readings",
    "shape_formula": "Let the shape follow {}",
    "effect": "Let covariates multiply the {}",
    "missing": "Drop the rows with missing values",
    "decimal": "The decimal mark is “{}”",
} | dict.fromkeys(("family", "process", "repair", "model", "formula"), "Fit {}")
_RANGES = ("shape_low", "shape_high", "life_low", "life_high")


def plain_name(name: str) -> str:
    """Return a model's name as the page's menus have it."""
    if found := re.fullmatch(r"spline\((\d)\)", name):
        return f"a spline with {plural(int(found[1]), 'knot')}"
    if found := re.fullmatch(r"piecewise\((.*)\)", name):
        return f"constant rates that change at {found[1]}"
    return PLAIN_NAMES.get(name, name.replace("_", " "))


def in_words(line: str) -> str:
    """Return a formula, or a line that quotes one, with its laws in words."""
    line = re.sub(r"\bC\((`[^`]*`|\w+)\)", r"\1", line)
    pattern = rf"(?<![\w(])({'|'.join(_LAWS)})\((`[^`]*`|\w+)\)"
    return re.sub(pattern, lambda found: f"{found[2]} ({_LAWS[found[1]]})", line).replace("`", "")


def row_name(name: str) -> str:
    """Return a coefficient's name, or a line that describes the model, in words."""
    name = re.sub(r"(?<=^Model:  )\w+(\([^)]*\))?", lambda found: plain_name(found[0]), name)
    return in_words(re.sub(r"\[T\.(.*?)\]", r" = \1", name))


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
    """The voice that words a remedy by the labels of the page's controls."""

    reader = "page"

    def setting(self, name: str, value: Any) -> str:
        asked = (DEMONSTRATION, *QUESTIONS.values())
        boxes = {one.keyword: one.label for query in asked for one in query.inputs}
        option = _declared().get(name)
        label = (boxes | _LABELS).get(name) or (option and option.label) or name.replace("_", " ")
        if name == "method":
            return ""  # the page takes the quickest, and has a button for NUTS
        if name == "prior":
            label = (
                "Named prior" if isinstance(value, str) else "Other priors" if value else "Prior"
            )
        if name in _NAMED and isinstance(value, str):
            value = plain_name(value)
        if value is ... or value is True:
            return f"“{label}”"
        return (
            f"no “{label}”" if value is None or value is False else f"“{label}: {as_text(value)}”"
        )

    def settings(self, each: list[str]) -> str:
        return " and ".join(filter(None, each)) or "the other method"


@dataclass(frozen=True)
class Button:
    """A remedy as a button, with the controls that it sets."""

    label: str
    controls: dict[str, str]

    @property
    def settings(self) -> str:
        return json.dumps(self.controls)


def remedy_button(remedy: Mapping[str, Any] | None, stresses: list[Stress]) -> Button | None:
    """Return the button that sets the page's controls to a remedy."""
    controls: dict[str, str] = {}
    labels = []
    for name, value in (remedy or {}).items():
        box = "preset" if name == "prior" and isinstance(value, str) else name
        text = "" if value is None or value in ("minimal", "paths") else as_text(value)
        if box not in _BUTTONS or value is ...:
            continue
        if name == "prior":
            controls |= dict.fromkeys(("prior", "preset", *_RANGES), "")
        controls |= controls_for(text, stresses) if name == "formula" else {box: text}
        words = plain_name(value) if name in _NAMED and value else in_words(text)
        labels += [_BUTTONS[box].format(words)] * bool(words)
    if not controls:
        return None
    first, *rest = labels or ["Refit without that"]
    return Button(", and ".join([first, *(one[0].lower() + one[1:] for one in rest)]), controls)


def advice_buttons(advice: Advice, stresses: list[Stress]) -> list[Button]:
    """Return a button for each complete remedy that a refusal names."""
    return list(filter(None, (remedy_button(one, stresses) for one in advice.remedies)))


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
