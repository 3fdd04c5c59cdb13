"""A table's covariates as controls: whether each counts, by what law, and its level in use."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from bayeslife._app.form import Form
from bayeslife._criticism.spare_columns import stress_kind, usual_laws
from bayeslife._degradation.table import SUBJECT, VALUE
from bayeslife._fit.versus import MOST_LEVELS
from bayeslife._model.regression.temperatures import as_term
from bayeslife._repairable.events import COST, PREVENTIVE

_MOST_STRESSES, _MOST_OFFERED = 60, 200
_CATEGORIES = "categories"
_LAWS = {
    "Arrhenius": "arrhenius({})",
    "Arrhenius, from kelvin": "arrhenius({} - 273.15)",
    "Arrhenius, from Fahrenheit": "arrhenius(({} - 32) / 1.8)",
    "Arrhenius, surely Celsius": "arrhenius(I({}))",
    "Eyring": "eyring({})",
    "Eyring, from kelvin": "eyring({} - 273.15)",
    "inverse power": "inverse_power({})",
    "exponential": "{}",
    _CATEGORIES: "C({})",
}


@dataclass(frozen=True)
class Stress:
    """A covariate as the page offers it, with the laws by which it may act."""

    name: str
    laws: dict[str, str]
    """Each law's term of a formula, the usual one first."""
    levels: list[str]
    """Its values, if they are few or are labels."""
    numeric: bool

    @classmethod
    def of(cls, name: str, column: Any) -> Stress:
        """Return a column's controls, with the law that its name suggests first."""
        values, term = column.dropna().drop_duplicates(), as_term(name)
        if column.dtype.kind not in "fiu":
            return cls(name, {_CATEGORIES: term}, sorted(map(str, values))[:_MOST_OFFERED], False)
        laws = {law: pattern.format(term) for law, pattern in _LAWS.items()}
        usual = next(iter(usual_laws(name, values.to_numpy(float))))
        if len(values) == 2 and not stress_kind(name):
            usual = laws[_CATEGORIES]
        levels = [f"{value:g}" for value in sorted(values)] if len(values) <= MOST_LEVELS else []
        return cls(name, dict(sorted(laws.items(), key=lambda law: law[1] != usual)), levels, True)

    @property
    def comparable(self) -> bool:
        return 1 < len(self.levels) <= MOST_LEVELS

    def term(self, form: Form) -> str | None:
        """Return the covariate's term of the formula, if it is ticked or compared."""
        if form[f"stress:{self.name}"]:
            return self.laws.get(form[f"law:{self.name}"]) or next(iter(self.laws.values()))
        return self.laws[_CATEGORIES] if form["versus"] == self.name else None


def stresses_of(frame: Any, kind: str) -> list[Stress]:
    """Return the columns, among some data's covariates, that could be in a model."""
    apart = (VALUE, COST, PREVENTIVE, *[SUBJECT] * (kind == "readings"))
    names = [] if frame is None else [name for name in frame if name not in apart]
    return [
        Stress.of(name, frame[name]) for name in names[:_MOST_STRESSES] if frame[name].nunique() > 1
    ]


def formula_of(form: Form, stresses: list[Stress]) -> str | dict[str, str] | None:
    """Return the box's formula, with a term for each ticked column that it does not name."""
    text, by_name = form["formula"], form.by_name("formula")
    unnamed = [
        one for one in stresses if not re.search(rf"(?<!\w){re.escape(one.name)}(?!\w)", text)
    ]
    terms = list(filter(None, (one.term(form) for one in unnamed)))
    if not by_name:
        return " + ".join(filter(None, [text, *terms])) or None
    main = next(
        (key for key in ("life", "time", "hazard", "scale", "mu") if key in by_name), "life"
    )
    joined = " + ".join(filter(None, [by_name.get(main), *terms]))
    return by_name | ({main: joined} if joined else {})


def controls_for(formula: str, stresses: list[Stress]) -> Mapping[str, str]:
    """Return the controls that give a formula: the rows where they can, and else the box."""
    known = {term: (one.name, law) for one in stresses for law, term in one.laws.items()}
    terms, controls = formula.split(" + "), {f"stress:{one.name}": "" for one in stresses}
    rows = dict(known[term] for term in terms if term in known)
    if len(rows) < len(terms):
        return controls | {"formula": formula}
    for name, law in rows.items():
        controls |= {f"stress:{name}": "on", f"law:{name}": law}
    return controls | {"formula": ""}
