"""A model's formulas with some terms changed, as arguments for `refit`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from bayeslife._criticism.alternatives import prior_for_pooling, workable
from bayeslife._model.regression.parameter_formulas import HAZARD, Target, spread_parameter
from bayeslife._model.specification import Specification


def formula_of(spec: Specification, target: Target) -> str:
    """Return the formula that acts on a target; empty if there is none."""
    formula = spec.predictor and spec.predictor.formulas.get(target.name)
    return formula.text.strip(" ~") if formula else ""


def with_terms(
    spec: Specification, targets: Sequence[Target], terms: Sequence[str]
) -> dict[Target, str]:
    """Return the targets' formulas with further terms."""
    return {one: " + ".join(filter(None, [formula_of(spec, one), *terms])) for one in targets}


def formula_remedy(
    spec: Specification, main: Sequence[Target], changed: Mapping[Target, str], **more: Any
) -> dict[str, Any]:
    """Return the simplest arguments that give these formulas, and keep the model's others."""
    effects = spec.predictor.effects.values() if spec.predictor else ()
    texts = {one.name: formula_of(spec, one.target) for one in effects}
    texts |= {target.name: text for target, text in changed.items()}
    names, shape = {target.name for target in main}, spread_parameter(spec.family)
    given: dict[str, Any]
    plain = {texts.get(name) for name in names}
    if set(texts) <= {*names, shape} and len(plain) == 1:
        given = {"formula": plain.pop(), "shape_formula": texts.get(shape) if shape else None}
    else:
        whole = HAZARD if main[0].acts_on == HAZARD else "scale"
        keyed = {whole if name in (None, "time") else name: v for name, v in texts.items()}
        given = {"formula": keyed, "shape_formula": None}
    if "group" in more:
        more |= prior_for_pooling(spec)
    if spec.family.theory.hazard_jumps and (spec.predictor is None or "group" in more):
        more["effect"] = HAZARD
    return workable(spec, **{k: v for k, v in given.items() if v != spec.options.get(k)}, **more)
