"""The caution that life clearly depends on a column which the model leaves out."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from bayeslife._advice import options
from bayeslife._answers.caution import Caution
from bayeslife._answers.figures import rounded, significance
from bayeslife._criticism.formula_remedies import formula_remedy, with_terms
from bayeslife._criticism.spare_columns import (
    MOST_LEVELS,
    Spare,
    is_a_covariate,
    spare_columns,
    stress_kind,
)
from bayeslife._criticism.wider_models import Ratio, WiderModels
from bayeslife._model.regression.parameter_formulas import HAZARD, TIME, Target, named_targets
from bayeslife._model.regression.temperatures import as_term

_LEVEL = 0.012  # over all the columns
_SCREEN = 15  # times the level; the score test is only a rough guide to the likelihood ratio
_MOST_TRIED = 12
_MOST_POOLED_AS_FACTOR = 40
_CLEARLY_BETTER = 2.0  # in the statistic, for a later way of writing a term


@dataclass(frozen=True)
class _Finding:
    """The test of one spare column, under the term that suits it best."""

    spare: Spare
    term: str
    p_value: float
    ratio: Ratio | None = None
    """None for many levels, which are tested on the residuals."""


def _targets(wider: WiderModels) -> list[Target]:
    """Return what a covariate would act on: life, and any share that can fail."""
    family = wider.spec.family
    shares = [name for name in family.structure.complements.values() if name in wider.spec.free]
    return [*wider.main, *(t for name in shares for t in named_targets(family, name, wider.main))]


def _screen(wider: WiderModels, spare: Spare) -> float:
    """Return a quick, rough p-value for a spare column."""
    if spare.values is None and spare.levels > MOST_LEVELS:
        return wider.many_levels(spare.codes)
    return min(map(wider.screen, spare.terms.values()))


def _acts_like_a_load(spare: Spare, ratio: Ratio) -> bool:
    """Return whether a column was set at a few levels, at which life falls tenfold or more."""
    if (
        spare.values is None
        or spare.levels > MOST_LEVELS
        or ratio.extension.targets[0].acts_on != TIME
    ):
        return False
    shifts = ratio.shifts[0]
    return bool(shifts[spare.values.argmin()] - shifts[spare.values.argmax()] > np.log(10))


def _tested(wider: WiderModels, spare: Spare) -> _Finding:
    """Return the likelihood ratio test of a spare column, under the best of its usual laws."""
    if spare.values is None and spare.levels > MOST_LEVELS:
        return _Finding(spare, next(iter(spare.terms)), wider.many_levels(spare.codes))
    ratios = {term: wider.ratio(_targets(wider), v) for term, v in spare.terms.items()}
    term, *others = ratios
    if others and (
        _acts_like_a_load(spare, ratios[term])
        or ratios[others[0]].statistic > ratios[term].statistic + _CLEARLY_BETTER
    ):
        term = others[0]
    return _Finding(
        spare, term, ratios[term].p_value if ratios[term].is_clear(1) else 1, ratios[term]
    )


def _stresses_together(wider: WiderModels, spares: list[Spare], level: float) -> list[_Finding]:
    """Return stresses that hide one another, since one was lowered as another was raised."""
    stresses = [one for one in spares if one.values is not None and stress_kind(one.name)][:4]
    first = [next(iter(one.terms.items())) for one in stresses]
    if len(first) < 2 or wider.screen(columns := np.vstack([v for _, v in first])) > 0.05:
        return []
    ratio = wider.ratio(_targets(wider), columns)
    if not ratio.is_clear(level / 4) or len(ratio.extension.columns) < len(first):
        return []
    wider.added.append(ratio.extension)
    return [
        _Finding(one, term, ratio.p_value) for one, (term, _) in zip(stresses, first, strict=True)
    ]


def _search(wider: WiderModels) -> tuple[list[_Finding], list[str]]:
    """Return the columns to add, by forward selection, and the others that matter on their own."""
    spec, spares = wider.spec, list(spare_columns(wider.spec, wider.rows))
    level = _LEVEL / max(
        sum(one.values is not None or one.levels < wider.weight.sum() / 2 for one in spares), 1
    )
    screened = {one.name: _screen(wider, one) for one in spares}
    spares.sort(key=lambda one: screened[one.name])
    # Once a strong column is in the model, a weaker one can show; so a few more are kept.
    likely = [
        one for one in spares if screened[one.name] < _SCREEN * level or stress_kind(one.name)
    ]
    likely = [one for one in likely if is_a_covariate(one, spec, wider.rows)][:_MOST_TRIED]
    tried = [_tested(wider, one) for one in likely if screened[one.name] < _SCREEN * level]
    alone, chosen = [one for one in tried if one.p_value < level], []
    if not alone:
        return _stresses_together(wider, likely, level), []
    names = {one.name for one in likely}
    rest = (
        one for one in spares if one.name not in names and is_a_covariate(one, spec, wider.rows)
    )
    likely += [one for one, _ in zip(rest, range(4), strict=False)]
    while clear := [one for one in tried if one.p_value < level]:
        best = min(clear, key=lambda one: (one.ratio is None, one.p_value))
        same = [one for one in clear if one is best or one.spare.restates(best.spare)]
        best = min(
            same,
            key=lambda one: (
                not stress_kind(one.spare.name),
                one.spare.values is None,
                len(one.spare.name),
            ),
        )
        chosen.append(best)
        likely = [one for one in likely if one is not best.spare and not one.restates(best.spare)]
        if best.ratio is None:
            break
        wider.added.append(best.ratio.extension)
        # The residuals know nothing of what was added, so lots that lie within its levels wait.
        likely = [one for one in likely if not (one.pooled and best.spare.restates(one))]
        tried = [_tested(wider, one) for one in likely]
    taken = {one.spare.name for one in chosen}
    return chosen, [one.spare.name for one in alone if one.spare.name not in taken]


def _remedy(wider: WiderModels, chosen: list[_Finding]) -> dict[str, Any] | None:
    """Return the arguments that add the chosen columns, pooling any that names many lots."""
    spec, terms = wider.spec, []
    more: dict[str, Any] = {"missing": "drop"} if any(f.spare.has_blanks for f in chosen) else {}
    pools = wider.main[0].main and not spec.n_groups and spec.data.weight is None
    for one in chosen:
        if one.spare.pooled and pools and "group" not in more and spec.family.support[0] == 0:
            more |= {"group": one.spare.name}
        elif one.spare.values is not None or one.spare.levels <= _MOST_POOLED_AS_FACTOR:
            terms.append(one.term)
    if not (terms or "group" in more):
        return None
    return formula_remedy(
        spec, wider.main, with_terms(spec, _targets(wider), terms) if terms else {}, **more
    )


class Wording(NamedTuple):
    """The nouns in which a dependence on a column is described."""

    response: str = "Life"
    scales: str = "lives"
    units: str = "units"


def _size_in_words(wider: WiderModels, one: _Finding, wording: Wording) -> str:
    """Return a clause on how much lives or hazards differ across a column, if one is apt."""
    target = wider.main[0]
    if one.ratio is None or len(one.ratio.shifts) > 1 or target.acts_on not in (TIME, HAZARD):
        return ""
    factor = float(np.exp(np.ptp(one.ratio.shifts)))
    size = "more than 100" if factor > 100 else f"about {rounded(factor, 2)}"
    compared = "hazards" if target.acts_on == HAZARD else wording.scales
    return f"; across it, {compared} differ by a factor of {size}"


class Dependence(NamedTuple):
    """The columns left out that life depends on, in words, and the arguments that add them."""

    text: str
    remedy: dict[str, Any] | None
    strongest: str


def find_dependence(wider: WiderModels, wording: Wording) -> Dependence | None:
    """Return the dependence of life on the columns which a model leaves out, if there is any."""
    chosen, others = _search(wider)
    if not chosen:
        return None
    named = [
        f"{one.spare.name!r} ({significance(one.p_value)}{_size_in_words(wider, one, wording)})"
        for one in chosen
    ]
    text = (
        f"{wording.response} depends on {' and on '.join(named)}, which this model leaves out. Its "
        f"answers mix {wording.units} that are not alike, and may hold for none of them."
    )
    if others:
        text += (
            f" {wording.response} goes with {', '.join(map(repr, others))} too, which would add "
            "nothing more."
        )
    return Dependence(text, _remedy(wider, chosen), chosen[0].spare.name)


def covariates_ignored(wider: WiderModels) -> Caution | None:
    """Return the caution that life depends on columns which the model leaves out, if it does."""
    if (found := find_dependence(wider, Wording())) is None:
        return None
    remedy = found.remedy
    step = f"Try {options(remedy)}." if remedy else f"Fit each {as_term(found.strongest)} alone."
    return Caution("covariates_ignored", f"{found.text} {step}", remedy)
