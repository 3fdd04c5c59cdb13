"""Cautions about a regression's own terms: a bend, a parameter that differs, a wrong sign."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayeslife._advice import options
from bayeslife._answers.caution import Caution
from bayeslife._answers.figures import chance, rounded, significance
from bayeslife._answers.posterior import Posterior
from bayeslife._answers.questions import Questions
from bayeslife._arguments import Array
from bayeslife._criticism.formula_remedies import formula_of, formula_remedy, with_terms
from bayeslife._criticism.spare_columns import stress_kind, usual_laws
from bayeslife._criticism.wider_models import Ratio, WiderModels
from bayeslife._errors import BayesLifeError
from bayeslife._model.regression.formula_text import names_in
from bayeslife._model.regression.parameter_formulas import (
    HAZARD,
    Target,
    named_targets,
    spread_parameter,
)
from bayeslife._model.regression.temperatures import as_term

_BEND_LEVEL, _DIFFERENCE_LEVEL = 0.02, 0.012  # each over all the covariates
_CURVE_SHARE = 0.85  # of the level; the rest is for one level out of line
_MOST_LEVELS = 8
_AS_WELL = 2.0  # in the statistic
_ONE_BEND_IS_TOO_FEW = 3.84  # what a value for each level adds to the statistic of a parabola
_SURE = 0.975


@dataclass(frozen=True)
class _Covariate:
    """One of the main formula's covariates, with the terms that hold it alone, over the sample."""

    name: str
    terms: list[str]
    columns: Array
    values: Array | None
    interacts: bool


def _covariates(wider: WiderModels) -> list[_Covariate]:
    """Return the main formula's covariates that stay constant over a unit's life."""
    predictor, data, found = wider.spec.predictor, wider.spec.data, []
    formula = predictor and predictor.formulas.get(wider.main[0].name)
    if not (predictor and formula):
        return []
    stepping = [*(data._spans.changing if data._spans else ())]
    stepping += predictor.schedule.stresses if predictor.schedule else []
    design = wider.design(wider.main[0])
    for name in (name for name in formula.variables if name not in stepping):
        assert data._covariates is not None
        rows = [i for i, used in enumerate(formula.uses) if used == {name}]
        terms = list(dict.fromkeys(formula.terms[row] for row in rows))
        column = data._covariates[name].iloc[wider.rows]
        values = formula.as_numbers(column) if name in formula.numeric else None
        interacts = sum(name in used for used in formula.uses) > len(rows)
        found += [_Covariate(name, terms, design[rows], values, interacts)] * bool(rows)
    return found


def _replaced(wider: WiderModels, old: str, new: str) -> dict[str, Any] | None:
    """Return the remedy of one term in place of another, if the formula spells it out."""
    pattern = r"(?<![\w(`])" + r"\s*".join(map(re.escape, old.replace(" ", ""))) + r"(?![\w)`])"
    texts = {
        one: re.subn(pattern, lambda _: new, formula_of(wider.spec, one)) for one in wider.main
    }
    if not all(count for _, count in texts.values()):
        return None
    return formula_remedy(wider.spec, wider.main, {one: text for one, (text, _) in texts.items()})


def _odd_level(wider: WiderModels, one: _Covariate, levels: Array) -> tuple[float, Ratio]:
    """Return the level that is most out of line, preferring that at which lives are shortest."""
    assert one.values is not None
    ratios = [wider.ratio(wider.main, (one.values == level)[None] * 1.0) for level in levels]
    pace = [
        wider.expected[one.values == v].sum() / (wider.weight * wider.ages)[one.values == v].sum()
        for v in levels[[0, -1]]
    ]
    harshest = 0 if pace[0] > pace[1] else levels.size - 1
    scores = [r.statistic + 2 * _AS_WELL * (i == harshest) for i, r in enumerate(ratios)]
    scores[levels.size - 1 - harshest] = -np.inf  # the level nearest to use is the last to give up
    return float(levels[np.argmax(scores)]), ratios[int(np.argmax(scores))]


def _straighter_law(wider: WiderModels, one: _Covariate, curve: Ratio) -> str | None:
    """Return another usual law, if it fits as well as a curve and needs no help from this one."""
    assert one.values is not None
    laws = usual_laws(one.name, one.values) | {as_term(one.name): one.values}
    for term, column in laws.items():
        enough, remedy = curve.statistic - _AS_WELL, _replaced(wider, one.terms[0], term)
        helps = wider.ratio(wider.main, column[None]).statistic > enough
        if helps and remedy and wider.gain_by(remedy) > enough:
            return term
    return None


def _curve_remedy(wider: WiderModels, one: _Covariate, twice: bool) -> dict[str, Any] | None:
    """Return the remedy of a parabola; or of a natural spline, if one bend is not enough."""
    term, size = one.terms[0], len(one.columns) + 1 + twice
    if len(one.terms) > 1:
        return None
    inner = re.fullmatch(r"(?:poly|ns|cr)\((.+),[^,()]*\)", term)
    size = min(size, np.unique(np.asarray(one.values)).size - 1)
    return _replaced(
        wider, term, f"{'poly' if size == 2 else 'ns'}({inner[1] if inner else term}, {size})"
    )


def _bend_remedy(
    wider: WiderModels, one: _Covariate, curve: Ratio, whole: Ratio
) -> tuple[str, Any]:
    """Return the advice for a law that bends, and its arguments.

    In order of preference: another law of physics, leaving out one level, a line, a curve.
    """
    assert one.values is not None
    levels = np.unique(one.values)
    law = _straighter_law(wider, one, curve) if len(one.columns) == 1 else None
    straight = _replaced(wider, one.terms[0], law) if law else None
    other_law = f"The law {law} fits far better. Try {options(straight or {})}.", straight
    if law and law != as_term(one.name):  # a law of physics goes before giving up a level
        return other_law
    curved = _curve_remedy(wider, one, whole.statistic - curve.statistic > _ONE_BEND_IS_TOO_FEW)
    if len(one.columns) + 2 < levels.size <= _MOST_LEVELS:
        level, odd = _odd_level(wider, one, levels)
        if odd.statistic > max(curve.statistic - 2 * _AS_WELL, whole.statistic - 2 * levels.size):
            gone = dict(wider.spec.options.get("exclude", {}))
            earlier = gone.get(one.name, [])
            earlier = list(earlier) if isinstance(earlier, list | tuple) else [earlier]
            level = int(level) if level.is_integer() else level
            remedy = {"exclude": gone | {one.name: [*earlier, level] if earlier else level}}
            other = f" If all fail in the same way, try {options(curved or {})}." * bool(curved)
            return (
                f"The units at {one.name} = {level:g} are out of line with the rest, as when they "
                f"fail in another way. Leave them out with {options(remedy)}.{other}"
            ), remedy
    if law:
        return other_law
    if curved is None:
        return f"Fit each level of {one.name} alone, or give its curve one more degree.", None
    return f"Try {options(curved)}, and trust that curve only within the range tested.", curved


def law_bends(wider: WiderModels) -> Caution | None:
    """Return the caution that log life is not straight in a term, by its square or by level."""
    numeric = [(one, np.unique(one.values)) for one in _covariates(wider) if one.values is not None]
    numeric = [(one, levels) for one, levels in numeric if levels.size > len(one.columns) + 1]
    found = []
    for one, levels in numeric:
        line = one.columns[0] - one.columns[0].mean()
        curve = whole = wider.ratio(wider.main, line[None] ** (len(one.columns) + 1))
        p_value = curve.p_value if curve.is_clear(1) else 1.0
        if len(one.columns) + 2 < levels.size <= _MOST_LEVELS:
            whole = wider.ratio(
                wider.main, np.equal(levels[1:, None], np.asarray(one.values)) * 1.0
            )
            by_level = whole.p_value if whole.is_clear(1) else 1.0
            p_value = min(p_value / _CURVE_SHARE, by_level / (1 - _CURVE_SHARE))
        found.append((p_value * len(numeric), one, curve, whole))
    if not found or (worst := min(found, key=lambda row: row[0]))[0] >= _BEND_LEVEL:
        return None
    p_value, one, curve, whole = worst
    step, remedy = _bend_remedy(wider, one, curve, whole)
    wider.added.append(whole.extension)
    text = (
        f"The law {' + '.join(one.terms)} does not hold over the range of {one.name} that was "
        f"tested ({significance(p_value)}): the lives bend away from it, so an answer at another "
        f"{one.name} may be far off. {step}"
    )
    return Caution("law_bends", text, remedy)


def _held_alike(wider: WiderModels) -> Iterator[tuple[str, list[Target]]]:
    """Yield the parameters that are taken to be the same for all units, in words and as targets."""
    spec, family = wider.spec, wider.spec.family
    names = [*family.structure.complements.values(), *filter(None, [spread_parameter(family)])]
    for name in names:
        with suppress(BayesLifeError):
            targets = [t for t in named_targets(family, name, wider.main) if t.name in spec.free]
            yield from [(name, targets)] * bool(targets)
    if not names and wider.main[0].acts_on == HAZARD:  # such as a piecewise hazard's later rates
        rest = [p.name for p in family.others if p.name in spec.free][family.scale is None :]
        targets = [t for name in rest for t in named_targets(family, name, wider.main)]
        yield from [("hazard ratio", targets)] * bool(targets)


def parameter_differs(wider: WiderModels) -> Caution | None:
    """Return the caution that a shape or a cure fraction changes with a covariate."""
    spec = wider.spec
    pairs = [
        (name, targets, one)
        for name, targets in _held_alike(wider)
        for one in _covariates(wider)
        if one.name not in names_in(formula_of(spec, targets[0]))
    ]
    if len(pairs) > 3:  # of many covariates, the strongest leads are tested in full
        leads = sorted(pairs, key=lambda pair: wider.screen_on(pair[1], pair[2].columns))
    else:
        leads = pairs
    tested = [(wider.ratio(pair[1], pair[2].columns), *pair) for pair in leads[:3]]
    tested = [row for row in tested if row[0].is_clear(_DIFFERENCE_LEVEL / len(pairs))]
    if not tested:
        return None
    ratio, name, targets, one = min(tested, key=lambda row: row[0].p_value)
    remedy = formula_remedy(spec, wider.main, with_terms(spec, targets, one.terms))
    odds = significance(ratio.p_value * len(pairs))
    is_share = name in spec.family.structure.complements.values()
    if wider.main[0].acts_on == HAZARD and not is_share:
        text = (
            f"The hazards are not proportional in {one.name} ({odds}): its hazard ratio changes "
            f"with age, so the one that is quoted is an average. Try {options(remedy)}, and then "
            "compare reliabilities or restricted means."
        )
        return Caution("not_proportional", text, remedy)
    factor = rounded(np.exp(np.ptp(ratio.shifts, axis=1).max()), 2)
    seen = (
        f"The share of units that can fail changes with {one.name} ({odds})"
        if is_share
        else f"The {name} changes with {one.name}, by a factor of about {factor} ({odds})"
    )
    text = (
        f"{seen}, but this model gives all units one. Early and late lives may then be far off. "
        f"Try {options(remedy)}."
    )
    return Caution("parameter_differs", text, remedy)


def wrong_sign(
    posterior: Posterior, main: Target, mend: dict[str, Any] | None
) -> Iterator[Caution]:
    """Yield the caution that life rises with a temperature or a load; `mend` is any remedy."""
    predictor = posterior.spec.predictor
    formula = predictor and predictor.formulas.get(main.name)
    if not (predictor and formula):
        return
    design = formula.matrix(head := predictor.frame.iloc[:: -(-len(predictor.frame) // 2000)])
    for column, (row, used) in enumerate(
        zip(predictor.effects[main.name].coefficients, formula.uses, strict=True)
    ):
        name, term = min(used), formula.terms[column]
        kind = "temperature" if re.match(r"arrhenius|eyring", term) else stress_kind(name)
        harsh = kind in ("temperature", "load") or term.startswith("inverse_power")
        if not (harsh and name in formula.numeric and len(used) == 1):
            continue
        if (
            sum(name in other for other in formula.uses) > 1
            or predictor.names[row] not in posterior.spec.free
        ):
            continue
        rises = np.corrcoef(formula.as_numbers(head[name]), design[:, column])[0, 1] > 0
        slope = posterior.marginal(Questions(posterior.spec).parameter(predictor.names[row]).only)
        below = float(slope.score_cdf(np.zeros(1))[0])
        longer = below if rises == (main.acts_on == HAZARD) else 1 - below
        if longer > _SURE:
            seen = (
                "hotter units last" if kind == "temperature" else f"units at a higher {name} last"
            )
            step = (
                f"A column that is left out may explain it: try {options(mend)}."
                if mend
                else "Check for a second stress that was lowered as this one was raised, for "
                "swapped labels, and for units that fail in another way."
            )
            text = (
                f"By this fit {seen} longer (probability {chance(longer)}), which physics seldom "
                f"allows, so do not extrapolate in {name}. {step}"
            )
            yield Caution("wrong_sign", text, mend)
