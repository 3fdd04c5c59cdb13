"""The grave cautions about a model's premises: its covariates, its laws and its family."""

from __future__ import annotations

from weakref import WeakKeyDictionary

from bayeslife._advice import action, options
from bayeslife._answers.caution import Caution
from bayeslife._answers.figures import significance
from bayeslife._answers.posterior import Posterior
from bayeslife._classical import lack_of_fit
from bayeslife._criticism import laws
from bayeslife._criticism.alternatives import (
    better_family,
    by_cause,
    maximum_after,
    maximum_of,
    other_family,
    own_maximum,
    workable,
)
from bayeslife._criticism.changing_covariates import changing_covariates_ignored
from bayeslife._criticism.ignored_covariates import covariates_ignored
from bayeslife._criticism.wider_models import WiderModels
from bayeslife._model.specification import Specification

_found: WeakKeyDictionary[Posterior, list[Caution]] = WeakKeyDictionary()


def regression_faults(posterior: Posterior) -> list[Caution]:
    """Return what is wrong with the covariates and their laws; each test allows for the last."""
    one, data = posterior.likeliest, posterior.spec.data
    charted = data._account and data._account.timing  # its lots have a test of their own
    if (data._covariates is None and not one.spec.predictor) or charted or data.n_failures < 2:
        return []
    wider = WiderModels(one)
    ignored = covariates_ignored(wider)
    found = [ignored, changing_covariates_ignored(wider)]
    found += [laws.law_bends(wider), laws.parameter_differs(wider)]
    found += laws.wrong_sign(one, wider.main[0], ignored.remedy if ignored else None)
    return [_for_one_family(c, one) if posterior is not one else c for c in found if c]


def _for_one_family(caution: Caution, member: Posterior) -> Caution:
    """Return a caution of an average, with its likeliest family named if the remedy needs one."""
    if not {"group", "shape_formula"} & set(caution.remedy or {}):
        return caution
    family = {"family": member.spec.family.name}
    text = f"{caution.text} An average cannot take that, so give {options(family)} too."
    return Caution(caution.kind, text, {**(caution.remedy or {}), **family})


def _is_explained(spec: Specification, fault: Caution) -> bool:
    """Return whether a fault in the regression accounts for a poor fit."""
    if fault.kind == "covariates_ignored":
        return True
    mended = fault.remedy and maximum_after(spec, fault.remedy)
    return bool(
        mended and lack_of_fit.lack_of_fit(mended.spec, mended.theta).p_value > lack_of_fit.LEVEL
    )


def _step_for_a_bend(
    spec: Specification, *, levels_off: bool
) -> tuple[str, dict[str, object] | None]:
    """Return the advice for points that bend on the probability plot, and its arguments."""
    better, fits = better_family(spec, maximum_of(spec), levels_off=levels_off)
    look = "other formulas" if spec.predictor else f"{action('no model')} within the ages seen"
    if better is None:
        return (
            f"None of the usual models helps. Look at the probability plot, and try {look}.",
            None,
        )
    remedy = other_family(spec, better)
    limit = " A spline follows the data, but does not extrapolate." * better.startswith("spline")
    if fits:
        return f"Try {options(remedy)}.{limit}", remedy
    return f"None of the usual models fits; {options(remedy)} comes nearest.{limit}", remedy


def _poor_fit(posterior: Posterior, faults: list[Caution]) -> list[Caution]:
    """Return the faults, with a poor fit after them if they explain it, and otherwise before."""
    spec, maximum = posterior.spec, own_maximum(posterior)
    found = lack_of_fit.lack_of_fit(spec, maximum.theta if maximum else posterior.centre)
    if found.p_value >= lack_of_fit.LEVEL:
        return faults
    if found.slopes.size == 1:
        way = "faster" if found.slopes[0] > 1 else "more slowly"
        seen = f"Failures mount {way} with age than it assumes"
    elif levels_off := bool(found.slopes.argmax() < found.slopes.argmin()):
        seen = "On the probability plot the points rise steeply at first, and then less so"
    else:
        seen = "On the probability plot the points rise slowly at first, and then more steeply"
    text = (
        f"The {spec.family.name} model does not fit these data ({significance(found.p_value)}), "
        f"and its answers may be far off, whatever their intervals say. {seen}."
    )
    if faults and _is_explained(spec, faults[0]):
        step = f": try {options(faults[0].remedy)}" if faults[0].remedy else ""
        text += f" What is said above may be the whole cause, so deal with that first{step}."
        return [*faults, Caution("poor_fit", text, faults[0].remedy)]
    if found.slopes.size > 1:
        step, remedy = _step_for_a_bend(spec, levels_off=levels_off)
        return [Caution("poor_fit", f"{text} {step}", remedy), *faults]
    mend = workable(spec, fixed={k: v for k, v in spec.fixed.items() if spec.scale_form(k)} or None)
    if not spec.family.shape:
        mend = other_family(spec, by_cause(spec) or "weibull")
    return [Caution("poor_fit", f"{text} Try {options(mend)}.", mend), *faults]


def faults_of(posterior: Posterior) -> list[Caution]:
    """Return the cautions about a posterior's premises, which hold at every condition."""
    if posterior not in _found:
        _found[posterior] = _poor_fit(posterior.likeliest, regression_faults(posterior))
    return _found[posterior]
