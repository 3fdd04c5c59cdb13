"""What is to be fitted: data, family, priors, fixed values and covariates, checked together."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, ClassVar

from bayeslife._advice import option
from bayeslife._data.describing import only_failures_on_record
from bayeslife._data.life_data import LifeData
from bayeslife._errors import ArgumentError, NoMLEError, unknown_name
from bayeslife._families.contract import Family
from bayeslife._families.distribution import Distribution, Theta
from bayeslife._families.optional.prior_rules import WeakScale
from bayeslife._families.scale import ScaleForm
from bayeslife._model.regression.conditions import GROUP_EFFECT, GROUP_SD, coefficient_key, lives_at
from bayeslife._model.regression.predictor import INTERCEPT, Predictor
from bayeslife._numerics.links import IDENTITY
from bayeslife._priors import distributions as priors
from bayeslife._priors.densities import Density
from bayeslife._priors.distributions import Prior
from bayeslife._priors.parameter import Parameter
from bayeslife._priors.text import prior_text

PRESETS = ("weak", "matching")
INTERCEPT_SHIFT = "intercept shift"
_INTERCEPT_FORM = ScaleForm(
    Parameter(INTERCEPT, IDENTITY), 1.0, lambda xp, theta: theta[INTERCEPT_SHIFT]
)
_CENTRE_FORM = ScaleForm(Parameter("intercept_at_centre", IDENTITY), 1.0)
"""The log scale at the covariates' centre, which a weak prior can be set on from the data alone."""


@dataclass(frozen=True, eq=False)
class Specification:
    """A model before any computation. Without priors it stands for the likelihood alone."""

    data: LifeData
    family: Family
    predictor: Predictor | None
    fixed: dict[str, float]
    stated: dict[str, Prior]
    """The priors that the caller gave."""
    bayesian: bool
    preset: str | None = None
    """One of "weak" and "matching", or "fallback" for a weak prior that was not asked for."""
    options: Mapping[str, Any] = field(default_factory=dict)
    """The other `MODEL_OPTIONS` that were given, as a saved fit keeps them."""
    has_one_density: ClassVar[bool] = True
    """False for an average, whose families each have their own prior and likelihood."""

    @property
    def coefficients(self) -> list[str]:
        return self.predictor.names if self.predictor else []

    @property
    def slopes(self) -> list[str]:
        """The coefficients of the log time scale; any others are of other parameters."""
        return self.predictor.slopes if self.predictor else []

    def lives(self, theta: Theta, rows: Any = slice(None)) -> tuple[Distribution, Theta]:
        """Return the distribution and its parameters for the selected rows."""
        return lives_at(self.predictor.rows[rows] if self.predictor else None, self.family, theta)

    @property
    def varying(self) -> list[str]:
        """The parameters other than the time scale that have a formula."""
        return self.predictor.other_parameters if self.predictor else []

    @property
    def covariates(self) -> list[str]:
        """The data's columns that the formulas, the groups and the schedule use."""
        return self.predictor.columns if self.predictor else []

    @property
    def doubts(self) -> list[str]:
        """What the model may have misread in the data; the reader's own doubts are the data's."""
        return self.predictor.doubts if self.predictor else []

    @property
    def n_groups(self) -> int:
        return len(self.predictor.levels) if self.predictor else 0

    @property
    def taken_names(self) -> tuple[str, ...]:
        """Names of ArviZ's variables and dimensions that no coefficient can have there."""
        return ("group", GROUP_EFFECT) if self.n_groups else ()

    def require_one_family(self) -> None:
        """Refuse a model that has no likelihood and prior of its own."""

    def require_groups(self) -> None:
        if not self.n_groups:
            raise ArgumentError(f"This model has no groups; fit it with {option('group')}.")

    def scale_form(self, name: str) -> ScaleForm | None:
        """Return the way of stating the scale that goes by this name."""
        if self.predictor and self.predictor.formula:
            return {form.name: form for form in (_INTERCEPT_FORM, _CENTRE_FORM)}.get(name)
        return self.family.form(name)

    @cached_property
    def parameters(self) -> dict[str, Parameter]:
        """The model's own parameters, in the order that summaries show them."""
        own = list(self.family.parameters)
        slopes = [Parameter(name, IDENTITY) for name in self.coefficients]
        if self.slopes:
            own = [_INTERCEPT_FORM.parameter, *slopes[: len(self.slopes)], *self.family.others]
        own += slopes[len(self.slopes) :]
        if self.n_groups:
            own.append(Parameter(GROUP_SD))
        return {parameter.name: parameter for parameter in own}

    @cached_property
    def form(self) -> ScaleForm | None:
        """The form of the scale that has the prior or is fixed."""
        named = [name for name in (*self.stated, *self.fixed) if self.scale_form(name)]
        if len(named) > 1:
            raise ArgumentError(f"{' and '.join(named)} both set the time scale; give one of them.")
        if self.slopes and self.bayesian and self.family.scale and not named:
            proper = self._family_prior(self.family.scale.name) != priors.JEFFREYS
            named = [_CENTRE_FORM.name] * proper
        return next(filter(None, map(self.scale_form, [*named, *self.parameters])), None)

    @cached_property
    def governing(self) -> dict[str, Parameter]:
        """The parameters that are each either fixed or given a prior."""
        chosen = [
            self.form.parameter if self.form and self.scale_form(n) else p
            for n, p in self.parameters.items()
        ]
        return {parameter.name: parameter for parameter in chosen}

    @cached_property
    def free(self) -> list[str]:
        return [name for name in self.governing if name not in self.fixed]

    @property
    def many_weights(self) -> Sequence[str]:
        """Three or more weights, which are tied by their sum."""
        return self.family.structure.weights if self.family.structure.weights[1:] else []

    @property
    def free_shape(self) -> str | None:
        shape = self.family.shape
        return shape.name if shape and shape.name in self.free else None

    @property
    def ageing_is_fitted(self) -> bool:
        """Whether the data, not the model, say how the hazard changes with age."""
        if self.family.shape:
            return bool(self.free_shape)
        return sum(parameter.name in self.free for parameter in self.family.others) > (
            self.family.scale is None
        )

    @property
    def shape_has_prior(self) -> bool:
        """Whether the caller gave a prior for the shape."""
        return self.free_shape in self.stated

    @property
    def ordered_parameters(self) -> Sequence[Sequence[str]]:
        """The runs of parameters that the prior keeps in falling order."""
        return self.family.structure.ordered_parameters if self.bayesian else ()

    @property
    def n_free(self) -> int:
        """The number of free parameters, group effects aside."""
        return len(self.free) - bool(self.many_weights)

    def key(self, name: str) -> str:
        """Return the key under which `theta` holds a parameter."""
        return coefficient_key(self.coefficients.index(name)) if name in self.coefficients else name

    def known_name(self, name: object) -> str:
        """Return the parameter, or form of the scale, that a caller means."""
        for text in (str(name), str(name).lower()):
            if text in self.parameters or self.scale_form(text):
                return text
        others = [n for n in ("rate", "sigma", "precision", "b10") if self.scale_form(n)]
        raise unknown_name(
            f"{self.family.name} parameter", name, dict.fromkeys([*self.parameters, *others])
        )

    @cached_property
    def priors(self) -> dict[str, Prior]:
        if not self.bayesian:
            return {}
        return {name: self.stated.get(name) or self._default_prior(name) for name in self.free}

    def _default_prior(self, name: str) -> Prior:
        """Return the prior of a free parameter for which the caller stated none."""
        if self.predictor and name in self.coefficients:
            index = self.coefficients.index(name)
            target = self.predictor.targets[index]
            deviation = target.reach * target.size / self.predictor.range[index]
            return priors.Normal(0.0, float(f"{deviation:.3g}"))
        if name == GROUP_SD:
            return priors.Normal(0.0, 1.0)
        if self.preset in ("weak", "fallback") and name == self.free_shape:
            return priors.between(*self.family.shape_ranges.weak)
        if name == _CENTRE_FORM.name and (scale := self.family.scale):
            centre, spread = self._family_prior(scale.name)._on(scale.parameter).numbers
            return priors.Normal(centre / scale.power, spread / abs(scale.power))
        return self._family_prior(name)

    def _family_prior(self, name: str) -> Prior:
        """Return the family's own default prior; a proper one if only failures are on record."""
        if only_failures_on_record(self.data):  # then no likelihood rules out far longer lives
            return self.family.prior_rules.proper_prior(
                name, self.data, WeakScale.at_the_failures(self.data)
            )
        return self.family.prior_rules.default_prior(name, self.data)

    @property
    def takes_matching(self) -> bool:
        """True if the matching prior's coverage is known for this kind of model."""
        plain = not (self.n_groups or self.data._right_truncated or self.data.weight is not None)
        plain = plain and (self.predictor is None or self.predictor.only_stretches)
        return plain and self.family.theory.log_location_scale and self.data._lives_end

    @property
    def matching_power(self) -> float:
        """The w of the matching prior, which is the default x shape^w x H^(w/2); otherwise 0."""
        return self.data.n_survivors / self.data.n_units if self.preset == "matching" else 0.0

    @cached_property
    def densities(self) -> dict[str, Density]:
        """The prior of each free parameter, as a density of its linked value."""
        found = {name: prior._on(self.governing[name]) for name, prior in self.priors.items()}
        shares = [found[name].beta_form for name in self.many_weights if name in found]
        total = sum(share[0] for share in shares if share)
        betas = [
            prior
            for name in self.many_weights
            if isinstance(prior := self.stated.get(name), priors.Beta)
        ]
        if None in shares or not all(math.isclose(b.alpha + b.beta, total) for b in betas):
            raise ArgumentError(
                "Three or more weights share one prior, as in "
                f"{option('prior', {'weight': 'Dirichlet([1, 1, 1])'})}."
            )
        return found | self._dirichlet([share[0] for share in shares if share], found)

    def _dirichlet(self, alphas: list[float], found: dict[str, Density]) -> dict[str, Density]:
        """Return a Dirichlet density as one factor for each weight."""
        parts = {}
        for name, alpha in zip(self.many_weights, alphas, strict=False):
            parts[name] = replace(
                priors.Gamma(alpha, 0.0)._on(self.governing[name]),
                text=f"Dirichlet, concentration {alpha:g}",
                log_constant=math.lgamma(sum(alphas)) / len(alphas) - math.lgamma(alpha),
                beta_form=found[name].beta_form,
            )
        return parts

    def prior_lines(self) -> dict[str, str]:
        """Return each governing parameter's prior or fixed value, in words."""
        lines = {name: f"fixed at {value:g}" for name, value in self.fixed.items()}
        for name, density in self.densities.items():
            weak = name not in self.stated and self.priors[name] != priors.JEFFREYS
            lines[name] = density.text + (self._why_weak(name) if weak else "")
            if self.preset == "matching" and self.priors[name] == priors.JEFFREYS:
                shaping, power = name == self.free_shape, self.matching_power
                power *= self.family.shape_ranges.matching if shaping else 0.5
                factor = f"{name if shaping else '(expected failures)'}^{power:.3g}"
                lines[name] = f"matching, {density.parameter.jeffreys_formula} x {factor}"
        return {name: lines[name] for name in self.governing if name in lines}

    def _why_weak(self, name: str) -> str:
        """Return the words in brackets that say why a parameter has a weak prior."""
        if name != self.free_shape or not self.preset:
            return " (weak default)"
        forced = self.preset == "fallback"
        return " (weak" + ", since Jeffreys' prior gives these data no posterior" * forced + ")"

    def without_priors(self) -> Specification:
        """Return the model of the likelihood alone, for the MLE."""
        if self.n_groups:
            raise NoMLEError(
                "A pooled model has no MLE here: its groups are held together by a prior."
            )
        return replace(self, stated={}, bayesian=False, preset=None)

    def __getstate__(self) -> dict[str, Any]:
        """Return the fields alone, since what is cached holds functions and is worked out again."""
        return {one.name: getattr(self, one.name) for one in fields(self)}

    def prior_as_text(self) -> str | dict[str, str]:
        """Return `prior=` with every digit, for a saved fit or a call that can be copied."""
        prior = self.arguments()["prior"]
        return prior if isinstance(prior, str) else {k: prior_text(v) for k, v in prior.items()}

    def arguments(self, **changes: Any) -> dict[str, Any]:
        """Return the keywords from which `specify` makes this model again, but for `changes`."""
        own = {
            "family": self.family.name
            if self.data._kind != "readings"
            else self.family.structure.full_name,
            "prior": self.preset if self.preset in PRESETS else self.stated,
            "fixed": self.fixed,
            "components": None if "family" in changes else self.family.structure.components,
        }
        return {**self.options, **own, **changes}
