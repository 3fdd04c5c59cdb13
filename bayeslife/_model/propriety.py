"""Whether a posterior, or a moment of it, is finite: by rule, or else from the tails."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from bayeslife._advice import option
from bayeslife._data.describing import (
    last_seen,
    longest_time,
    only_failures_on_record,
    plural,
)
from bayeslife._data.table import tally
from bayeslife._errors import ImproperPosteriorError
from bayeslife._families.distribution import Theta
from bayeslife._families.optional.prior_rules import WeakScale
from bayeslife._model.identifiability import limits_of_the_data, lives_could_be_equal
from bayeslife._model.log_density import LogDensity
from bayeslife._model.mode import find_mode
from bayeslife._model.regression.conditions import GROUP_SD
from bayeslife._model.specification import Specification
from bayeslife._model.tail_probes import VANISHED, probe_axes, probing_copy
from bayeslife._priors import distributions as priors


def _proper_by_rule(spec: Specification) -> bool:
    """Return whether theory shows the posterior proper, as two distinct failures mostly do."""
    proper = [density.proper for density in spec.densities.values()]
    if not spec.family.prior_rules.pinned_by_two_failures:
        return all(proper)
    if all(proper) and (not tally(spec.data)["failures"] or spec.data._right_truncated):
        return True  # with no timed failure the likelihood is a probability, so at most 1
    usual = all(
        ok or prior == priors.JEFFREYS
        for ok, prior in zip(proper, spec.priors.values(), strict=True)
    )
    scale_is_usual = spec.form is not None and not spec.form.times_shape
    if spec.predictor and not all(
        spec.densities[n].proper for n in spec.coefficients if n in spec.free
    ):
        return False
    return usual and scale_is_usual and spec.data._shows_spread()


def _spread_is_bounded(spec: Specification) -> bool:
    """Return whether the posterior of the groups' spread is proper under an improper prior.

    The likelihood levels off as the spread vanishes, and falls as a power as it grows.
    """
    assert spec.predictor is not None and spec.predictor.rows.group is not None
    data, density = spec.data, spec.densities[GROUP_SD]
    pinned = np.unique(
        spec.predictor.rows.group[(data.lower > 0) & data.failed & (data.count > 0)]
    ).size
    power, rate = density.gamma_form or (1.0, 0.0)
    return power > 0 and (rate > 0 or power < pinned - 1)


def _all_late_under_jeffreys(spec: Specification, shape: str) -> bool:
    """Return whether every unit entered late under Jeffreys' prior, which leaves no posterior.

    As lives scatter more widely, the likelihood of late entrants tends to a positive limit.

    Jeffreys' prior has infinite mass there, however far below the peak that limit lies.
    """
    data = spec.data
    usual = spec.form is not None and all(
        spec.priors.get(name) == priors.JEFFREYS for name in (shape, spec.form.name)
    )
    return (
        usual
        and bool(data.entry.any())
        and not ((data.entry == 0) & (data.count > 0) & (last_seen(data) > 0)).any()
    )


def _levels_off(target: LogDensity) -> bool:
    """Return whether the density has a plateau along the time scale.

    A power-law tail gives one when every unit entered late: it forgets the scale.
    """
    points = np.zeros((2, 2, len(target.axes)))
    points[..., -1] = np.outer([-1, 1], [1e3, 1e5])
    near, far = target.log_density(points).T
    return bool(((near > VANISHED) & (far > near - 1)).any())


def mode_models(spec: Specification) -> list[tuple[Specification, str]]:
    """Return each competing mode as a model of its own, with the suffix of its parameters."""
    found = []
    for family, suffix, data in spec.family.structure.data_by_mode(spec.data):
        names = {p.name: p.name + suffix for p in family.parameters}
        fixed = {own: spec.fixed[name] for own, name in names.items() if name in spec.fixed}
        stated = {own: spec.priors[name] for own, name in names.items() if name in spec.priors}
        found.append((Specification(data, family, None, fixed, stated, spec.bayesian), suffix))
    return found


def _escaping_mode(spec: Specification) -> str | None:
    """Return a parameter of a competing mode along which the posterior has infinite mass.

    Masked failures are left out, since the other modes may account for them all.
    """
    for own, suffix in mode_models(spec):
        doubtful = own.free and not _proper_by_rule(own)
        if doubtful and (name := _escaping_parameter(find_mode(own))):
            return name + suffix
    return None


def _escaping_parameter(target: LogDensity) -> str | None:
    """Return a parameter along which the posterior has infinite mass; None if it is proper."""
    spec, family = target.spec, target.spec.family
    improper = [name for name, density in spec.densities.items() if not density.proper]
    if name := family.prior_rules.unbounded(spec.densities):
        return name
    if improper and (known := family.prior_rules.is_proper(spec.data, spec.densities)) is not None:
        return None if known else improper[-1]
    if only_failures_on_record(spec.data) and spec.form and spec.form.name in improper:
        return spec.form.name
    if improper and family.structure.modes:
        return _escaping_mode(spec)
    if family.shape:
        usual = spec.priors.get(family.shape.name) in (priors.JEFFREYS, priors.Flat())
        bounded = any(
            isinstance(prior, priors.Flat) and prior != priors.Flat()
            for prior in spec.priors.values()
        )
        if usual and not bounded and lives_could_be_equal(spec, strictly=True):
            return family.shape.name
        if _all_late_under_jeffreys(spec, family.shape.name):
            return family.shape.name
    if GROUP_SD in improper and not _spread_is_bounded(spec):
        return GROUP_SD
    if _proper_by_rule(spec):
        return None
    depth = min(math.log(spec.data.n_units) + 7, 14)
    target = replace(target, guarded=False)
    escape = probe_axes(
        target, (probing_copy(target) if target.rows > 2000 else target).log_density, depth
    ).escape
    if escape is not None:
        return target.axes[escape[0]]
    if spec.form and spec.form.name in improper and _levels_off(target):
        return spec.form.name
    data = spec.data
    if (
        spec.form
        and spec.form.name in improper
        and not (data.lower > data.entry)[data.count > 0].any()
    ):
        # Here the late-entry term overflows before the probe can see the plateau.
        usual = spec.priors[spec.form.name] == priors.JEFFREYS
        return spec.form.name if usual and not (data.lower == data.upper).any() else None
    return None


def _remedy(spec: Specification, escaping: str) -> str:
    """Return a sentence that says which prior or fixed value makes the posterior proper."""
    family, data = spec.family, spec.data
    if own := family.prior_rules.remedy(data):
        return own
    proper_default = replace(spec, stated={}).densities.get(escaping)
    if escaping in (*spec.coefficients, GROUP_SD) or (proper_default and proper_default.proper):
        return f"Give {escaping} a proper prior, or leave it at its default."
    shape, ranges = spec.free_shape, family.shape_ranges
    span = {shape: str(priors.between(*ranges.usual))} if shape else {}
    held = option("fixed", {shape: ranges.guess})
    outlived = (data.lower > data.entry)[data.count > 0].any()
    if data.n_failures and outlived and shape:
        return (
            f"State what is known of the {shape}, such as {option('prior', span)}, or hold it with "
            f"{held}."
        )
    age = longest_time(data) or 1.0
    life = {"b10": f"between({age / 100:.2g}, {age * 100:.2g})"}
    if family.scale and not spec.scale_form("b10"):
        life = {
            family.scale.name: str(
                family.prior_rules.proper_prior(family.scale.name, data, WeakScale.about(data))
            )
        }
    if spec.slopes:
        life = {"intercept": "Normal(0, 50)"}
    general = option("prior", life | span)
    unfailed = not data.n_failures and outlived and not spec.coefficients
    if unfailed and family.theory.hazard_power({"shape": 0.0}):
        usual = option("prior", {"rate": "Gamma(0.5, 0)"}) + f" with {held}" * bool(shape)
        return f"The usual choice is {usual}; or state a range, as in {general}."
    return f"State what is known of the life, as in {general}."


def ensure_proper(target: LogDensity) -> None:
    """Refuse an improper posterior, with its cause and a remedy."""
    spec = target.spec
    escaping = _escaping_parameter(target)
    if escaping is None:
        return
    cause = limits_of_the_data(spec) or spec.family.prior_rules.limits()
    if cause is None and tally(spec.data)["late_entry"] == spec.data.n_units:
        cause = (
            "Every unit entered late, so the data cannot rule out lives far shorter than any seen."
        )
    cause = cause or (
        f"The data ({plural(spec.data.n_failures, 'failure')}) do not rule out extreme values "
        f"of {escaping}."
    )
    prior = "; ".join(f"{name}: {text}" for name, text in spec.prior_lines().items())
    raise ImproperPosteriorError(
        f"The {spec.family.name} posterior is improper under this prior ({prior}), so no "
        f"interval from it would mean anything. {cause} {_remedy(spec, escaping)}"
    )


def _has_a_plateau(spec: Specification) -> bool:
    """Return whether the likelihood keeps a level as lives scatter without end.

    One failure that was watched from new, and is known to have outlived some age, rules that out.
    """
    data = spec.data
    return not ((data.entry == 0) & (data.lower > 0) & data.failed & (data.count > 0)).any()


def _has_a_peak(spec: Specification) -> bool:
    peaks = find_mode(spec).peaks
    return bool(peaks and peaks.converged[0])


def proper_posterior(spec: Specification, near: Theta | None = None) -> LogDensity:
    """Return the posterior with its mode, or refuse it as improper.

    Where only a plateau of the likelihood bars the default prior, the weak one takes its place.
    """
    target = find_mode(spec, near)
    try:
        ensure_proper(target)
    except ImproperPosteriorError:
        if spec.stated or spec.preset or not (spec.free_shape and _has_a_plateau(spec)):
            raise
        if spec.n_groups or not spec.data.n_failures or lives_could_be_equal(spec, strictly=False):
            raise
        # A spike, as at a threshold, denies an MLE to the best of data.
        if not (spec.family.search.spike or _has_a_peak(spec.without_priors())):
            raise
        target = find_mode(replace(spec, preset="fallback"))
        if _escaping_parameter(target):
            raise
    return target
