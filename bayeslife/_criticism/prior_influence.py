"""Whether the prior and the data disagree, and whether the prior sets the answers."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from bayeslife._answers.conditional import Conditional
from bayeslife._answers.nodes import Nodes, RankedScores
from bayeslife._answers.posterior import Posterior
from bayeslife._answers.quantity import Question
from bayeslife._answers.questions import Questions
from bayeslife._arguments import Array
from bayeslife._criticism.sensitivity import widened
from bayeslife._engines import factorised, importance
from bayeslife._engines.choice import without_compiling
from bayeslife._errors import BayesLifeError
from bayeslife._model.propriety import proper_posterior
from bayeslife._model.regression.conditions import GROUP_SD
from bayeslife._numerics.ops import log_sum_exp, quiet
from bayeslife._priors import distributions as priors

_CONFLICT_LEVEL = 0.05
_LARGEST_SHIFT = 0.2  # of an interval's width; a normal prior with two thirds of the information
_MOST_TESTED = 4
_LEVELS = np.array([0.025, 0.5, 0.975])

Headline = Callable[[Questions], Question]


@dataclass(frozen=True)
class Conflict:
    """A parameter on which the prior and the data disagree."""

    name: str
    prior: Array
    data: Array
    """The 2.5%, 50% and 97.5% points under the prior alone, and with it left out."""


@dataclass(frozen=True)
class Shift:
    """An answer that moves when the priors are widened."""

    name: str
    before: Array
    after: Array
    """The same points of an answer as fitted, and under priors twice as wide."""


def refitted(posterior: Posterior, stated: dict[str, priors.Prior]) -> Posterior | None:
    """Return the posterior under other priors, or None if that is slow or improper."""
    try:
        spec = replace(posterior.spec, stated=stated, preset=None)
        if spec.n_groups:
            return None
        is_proper = all(density.proper for density in spec.densities.values())
        target = proper_posterior(spec, posterior.centre if is_proper else None)
        if len(spec.family.parameters) > 2 and not factorised.applies(target):
            return importance.roughly(target, posterior)  # such grids are slow to refine
        return without_compiling(target, posterior.sampling)
    except BayesLifeError:
        return None


def without_prior_on(posterior: Posterior, name: str) -> Posterior | None:
    """Return the posterior under Jeffreys' prior on one parameter, or else a far wider one."""
    spec = posterior.spec
    if found := refitted(posterior, spec.stated | {name: priors.JEFFREYS}):
        return found
    wide = widened(spec.priors[name], spec, name)
    wider = wide and widened(wide, replace(spec, stated=spec.stated | {name: wide}), name)
    return refitted(posterior, spec.stated | {name: wider}) if wider else None


@quiet
def _conflict(posterior: Posterior, name: str) -> Conflict | None:
    """Return a conflict if draws from the prior nearly always lie to one side of the data's own."""
    spec, grid = posterior.spec, special.ndtr(np.linspace(-4, 4, 41))
    quantity, density = Questions(spec).parameter(name).only, spec.densities[name]
    fitted = posterior.marginal(quantity).score_ppf(_LEVELS)
    believed = density.quantiles(float(fitted[1]), grid)
    if alone := without_prior_on(posterior, name):
        marginal = alone.marginal(Questions(alone.spec).parameter(name).only)
        below, points = marginal.score_cdf(believed), marginal.score_ppf(_LEVELS)
    else:  # the prior is divided out of a normal approximation
        precision, own = (3.92 / np.ptp(fitted)) ** 2, (2 / (believed[25] - believed[15])) ** 2
        if not precision > 1.1 * own:
            return None
        centre, spread = (
            (precision * fitted[1] - own * believed[20]) / (precision - own),
            (precision - own) ** -0.5,
        )
        below, points = (
            special.ndtr((believed - centre) / spread),
            centre + spread * special.ndtri(_LEVELS),
        )
    chance = np.average(below, weights=np.exp(-0.5 * special.ndtri(grid) ** 2))
    if not min(chance, 1 - chance) < _CONFLICT_LEVEL / 2:
        return None
    return Conflict(
        name, *map(quantity.link.to_value, (np.interp(_LEVELS, grid, believed), points))
    )


def conflicts(posterior: Posterior) -> Iterator[Conflict]:
    """Yield the data's conflicts with stated proper priors, and with a weak one on the shape."""
    spec = posterior.spec
    tested = [
        name
        for name, density in spec.densities.items()
        if density.proper and (name in spec.stated or name == spec.free_shape)
        if name not in spec.many_weights
    ]
    return filter(None, (_conflict(posterior, name) for name in tested[:_MOST_TESTED]))


def _reweighted(posterior: Posterior, wider: dict[str, priors.Prior]) -> Nodes:
    """Return a pooled model's draws, weighted as under other priors."""
    spec, nodes = posterior.spec, posterior.nodes()
    log_weight = nodes.log_weight
    for name, prior in wider.items():
        linked = Questions(spec).parameter(name).only.score(nodes.theta)
        for density, sign in ((prior._on(spec.governing[name]), 1), (spec.densities[name], -1)):
            log_weight = log_weight + sign * density.at(linked)
    return Nodes(nodes.theta, log_weight - log_sum_exp(log_weight))


@quiet
def largest_shift(conditional: Conditional, headline: Headline) -> Shift | None:
    """Return the first headline answer that moves much when the priors are made twice as wide."""
    posterior, spec, questions = conditional.posterior, conditional.spec, conditional.questions
    wider = {
        name: wide for name, prior in spec.priors.items() if (wide := widened(prior, spec, name))
    }
    asked = [headline(questions)] if questions.settled else []
    asked += [
        questions.parameter(n)
        for n in spec.free
        if n
        in (
            *spec.coefficients,
            spec.free_shape,
            GROUP_SD,
            *spec.family.structure.complements.values(),
        )
    ]
    if (
        not wider
        or not asked
        or (
            spec.stated.keys().isdisjoint(wider)
            and not spec.preset
            and _slopes_are_clear(posterior)
        )
    ):
        return None
    other = refitted(posterior, spec.stated | wider)
    shifts = []
    for quantity in (question.only for question in asked):
        before = posterior.marginal(quantity).rough_score_ppf(_LEVELS)
        if other:
            after = other.marginal(quantity).rough_score_ppf(_LEVELS)
        else:
            after = RankedScores.of(quantity, _reweighted(posterior, wider)).ppf(_LEVELS)
        share = np.nan_to_num(np.abs(after - before).max() / np.ptp(before))
        shifts.append((share, Shift(quantity.name, *map(quantity.link.to_value, (before, after)))))
    large = [shift for share, shift in shifts if share > _LARGEST_SHIFT]
    return large[0] if large else None


def _slopes_are_clear(posterior: Posterior) -> bool:
    """Return whether only slopes have proper priors, and the default ones leave ample room."""
    spec = posterior.spec
    if any(d.proper for name, d in spec.densities.items() if name not in spec.coefficients):
        return False
    theta = posterior.nodes().theta
    weight = posterior.nodes().weight
    for name in set(spec.coefficients) & set(spec.free):
        if name in spec.stated:
            continue
        reach = np.sqrt(weight @ theta[spec.key(name)][:, 0] ** 2) / spec.densities[name].numbers[1]
        if reach > 0.5:
            return False
    return True
