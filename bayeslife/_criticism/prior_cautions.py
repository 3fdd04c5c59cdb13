"""The cautions about the prior: that the data contradict it, or leave the answer to it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from bayeslife._advice import action, option
from bayeslife._answers.caution import Caution
from bayeslife._answers.conditional import Conditional, Verdict
from bayeslife._answers.figures import rounded
from bayeslife._arguments import Array
from bayeslife._criticism import prior_influence
from bayeslife._criticism.alternatives import maximum_of
from bayeslife._data.describing import only_failures_on_record, plural
from bayeslife._model.identifiability import levels_without_failures
from bayeslife._model.propriety import mode_models
from bayeslife._numerics.ops import NUMPY

_AS_WELL = 4.0  # in log-likelihood


def _span(points: Array) -> str:
    return f"{rounded(points[0])} to {rounded(points[-1])}"


def prior_conflict(fitted: Conditional) -> Iterator[Caution]:
    """Yield a caution for each parameter on which the prior and the data disagree."""
    for one in prior_influence.conflicts(fitted.posterior.likeliest):
        yield Caution(
            "prior_conflict",
            f"The prior and the data disagree about {one.name}: the prior puts it at "
            f"{_span(one.prior)}, and the data at {_span(one.data)}. The posterior is a "
            "compromise that neither supports. Check that the prior applies to these units, and "
            f"see {action('sensitivity')}.",
        )


def _sparse_modes(fitted: Conditional) -> Iterator[Caution]:
    """Yield a caution for each competing mode with too few failures to outweigh its prior."""
    spec = fitted.spec
    models = mode_models(spec) if spec.family.structure.causes else []
    for label, (own, suffix) in zip(spec.family.structure.modes, models, strict=False):
        defaults = [name for name in own.free if name + suffix not in spec.stated]
        if own.data.n_failures < 2 and defaults and label in fitted.family.structure.modes:
            yield Caution(
                "prior_driven",
                f"Mode {label} has {plural(own.data.n_failures, 'known failure')}, so its weak "
                "default prior, not the data, sets its life and how it ages. State what is known "
                f"of it, as in {option('prior', {defaults[0] + suffix: 'between(low, high)'})}, "
                f"and see {action('sensitivity')}.",
            )


def _unknown_scale(fitted: Conditional) -> Iterator[Caution]:
    """Yield the caution that right-truncated data fit far longer lives nearly as well."""
    data = fitted.spec.data
    if not only_failures_on_record(data):
        return
    spec, last = fitted.posterior.likeliest.spec, float(data._recorded_until[data.count > 0].max())
    best, scale = maximum_of(spec), spec.family.scale
    if best and scale and not spec.predictor and scale.name in spec.free:
        far = float(scale.parameter.link.to_value(scale.power * (np.log(last) + 12)))
        rival = maximum_of(replace(spec, fixed=spec.fixed | {scale.name: far}))
        if rival and rival.log_likelihood < best.log_likelihood - _AS_WELL:
            return
    elif best and (not scale or spec.predictor):
        reached = spec.lives(best.theta)
        if np.exp(reached[0].log_cdf(NUMPY, np.log(data._recorded_until), reached[1])).max() > 0.95:
            return
    elif best:
        return
    fitted.verdicts.add(Verdict.UNKNOWN_SCALE)
    yield Caution(
        "prior_driven",
        "The data cannot tell the scale. Only units that failed by their cutoff (at most "
        f"{last:g}) are on record, and they fit about as well if they are the first few of very "
        "many. The prior sets every life and reliability here. Find how many units were at risk "
        "and give the survivors as rows, or state what is known of the life.",
    )


def prior_driven(fitted: Conditional) -> Iterator[Caution]:
    """Yield the cautions that the prior, more than the data, sets some answers."""
    spec = fitted.spec
    if not spec.data.n_failures:
        shape = f", nor anything of the {spec.free_shape}" if spec.free_shape else ""
        yield Caution(
            "prior_driven",
            "With no failure, the data show that lives are not short, but not how long they "
            f"are{shape}: the prior sets that. Quote a lower bound on life with the prior that it "
            f"rests on, and see {action('sensitivity')}.",
        )
        return
    if untold := [*_sparse_modes(fitted), *_unknown_scale(fitted)]:
        yield from untold
        return
    empty = levels_without_failures(spec)
    given = {name.casefold(): str(value) for name, value in fitted.covariates.items()}
    for name, levels in empty:
        figures = [one for one in spec.coefficients if name in one]
        there = given.get(name.casefold()) in list(map(str, levels)) or not given
        yield Caution(
            "prior_driven",
            f"No unit failed at {name} = {', '.join(map(str, levels[:5]))}, so the prior, not the "
            "data, sets the life there and how it compares with the others. Do not quote that "
            "comparison. For a lower bound, fit those units alone as a weibull with a fixed shape "
            f"and {option('prior', {'rate': 'Gamma(1, 0)'})}.",
        )._marking([*figures, *["B10", "MTTF"] * there])
    if not empty:
        yield from shifted(fitted, lambda questions: questions.life(0.1))


def shifted(fitted: Conditional, headline: prior_influence.Headline) -> Iterator[Caution]:
    """Yield the caution that a headline answer moves when the priors are made twice as wide."""
    own = Conditional(one := fitted.posterior.likeliest, replace(fitted.questions, spec=one.spec))
    if shift := prior_influence.largest_shift(own, headline):
        yield Caution(
            "prior_driven",
            f"The prior, more than the data, sets {shift.name}: its 95% interval is "
            f"{_span(shift.before)}, but would be {_span(shift.after)} under a prior twice as "
            f"wide. Quote it with the prior, and see {action('sensitivity')}.",
        )._marking([shift.name])
