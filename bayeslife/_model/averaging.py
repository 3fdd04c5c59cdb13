"""Several families of one table, under priors that make their marginal likelihoods comparable."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from bayeslife._advice import option
from bayeslife._data.life_data import LifeData
from bayeslife._errors import ArgumentError, NoMLEError
from bayeslife._families.average import Average
from bayeslife._families.contract import Family
from bayeslife._model.regression.parameter_formulas import TIME
from bayeslife._model.specification import Specification
from bayeslife._priors import distributions as priors
from bayeslife._priors.densities import Density
from bayeslife._priors.parameter import Parameter

_PROPER = {"shape": "between(0.5, 5)", "sigma": "between(0.2, 2)", "b10": "between(low, high)"}


def _improper_part(spec: Specification) -> frozenset[str] | None:
    """Return the roles of the improper priors, if all are of mu, sigma or slopes; else None.

    Their arbitrary constants then cancel between families (Berger, Pericchi and Varshavsky, 1998).
    """
    improper = [name for name, density in spec.densities.items() if not density.proper]
    roles = {spec.free_shape: "sigma", spec.form and spec.form.power == 1 and spec.form.name: "mu"}
    usual = all(
        name in roles and spec.priors[name] == priors.JEFFREYS
        for name in improper
        if name not in spec.coefficients
    )
    if improper and (
        spec.preset == "matching" or not usual or not spec.family.theory.log_location_scale
    ):
        return None
    return frozenset(roles.get(name, f"slope {name}") for name in improper)


def require_comparable(members: Sequence[Specification]) -> None:
    """Refuse families whose improper priors would make their weights arbitrary."""
    parts = {_improper_part(member) for member in members}
    if None in parts or len(parts) > 1:
        improper = "; ".join(
            f"{one.family.name}: {', '.join(names)}"
            for one in members
            if (names := [name for name, density in one.densities.items() if not density.proper])
        )
        raise ArgumentError(
            "These families cannot be weighed against each other under improper priors "
            f"({improper}). Make every prior proper, as in {option('prior', _PROPER)}, or average "
            "the weibull, lognormal and loglogistic under the default prior."
        )


@dataclass(frozen=True, eq=False)
class AveragedSpecification(Specification):
    """Several families as one model, whose only parameters are the coefficients that they share."""

    members: Sequence[Specification] = ()
    has_one_density = False

    @classmethod
    def of(cls, family: Family, members: Sequence[Specification]) -> AveragedSpecification:
        require_comparable(members)
        first = members[0]
        fixed = {name: value for one in members for name, value in one.fixed.items()}
        stated = {name: prior for one in members for name, prior in one.stated.items()}
        return cls(
            first.data,
            family,
            first.predictor,
            fixed,
            stated,
            True,
            first.preset,
            first.options,
            members,
        )

    @property
    def taken_names(self) -> tuple[str, ...]:
        return ("family",)

    @property
    def ageing_is_fitted(self) -> bool:
        return all(one.ageing_is_fitted for one in self.members)

    @property
    def shape_has_prior(self) -> bool:
        return any(one.shape_has_prior for one in self.members)

    def require_one_family(self) -> None:
        raise ArgumentError("This is for one family at a time, not for an average; fit one.")

    def scale_form(self, name: str) -> None:
        return None

    @cached_property
    def parameters(self) -> dict[str, Parameter]:
        return {name: self.members[0].parameters[name] for name in self.coefficients}

    @cached_property
    def densities(self) -> dict[str, Density]:
        return {name: self.members[0].densities[name] for name in self.free}

    def known_name(self, name: object) -> str:
        if str(name) not in self.parameters and any(
            str(name) in m.parameters for m in self.members
        ):
            raise ArgumentError(
                f"An average has no {name}, which means something else in each family. Ask for a "
                "life or a reliability, or fit one family."
            )
        return super().known_name(name)

    def prior_lines(self) -> dict[str, str]:
        return {name: text for one in self.members for name, text in one.prior_lines().items()}

    def without_priors(self) -> Specification:
        raise NoMLEError("An average of families has no MLE; each family has its own.")


def own_entries(bare: Specification, given: Any) -> Any:
    """Return the priors or fixed values that name a parameter of this one family."""
    if not isinstance(given, Mapping):
        return given
    return {k: v for k, v in given.items() if k in bare.parameters or bare.scale_form(k)}


def specify_average(
    table: LifeData,
    family: Average,
    options: dict[str, Any],
    bayesian: bool,
    specify_one: Callable[..., Specification],
) -> Specification:
    """Return the average's model, with each family given the priors that name its parameters."""
    table._require_unweighted("An average over families")
    by_parameter = "shape_formula" in options or isinstance(options.get("formula"), Mapping)
    if not bayesian or "group" in options or by_parameter or options.get("effect", TIME) != TIME:
        lacks = (
            f"{option('group')}, hazard ratios or formula on a parameter"
            if bayesian
            else "likelihood or parameters of its own"
        )
        raise ArgumentError(
            f"An average is a posterior over families, and has no {lacks}. Name one family."
        )
    shared = {key: options.pop(key) for key in ("prior", "fixed") if key in options}
    bare = [specify_one(table, member, options, True) for member in family.members]
    for given in shared.values():
        for name in given if isinstance(given, Mapping) else ():
            if not any(own_entries(one, {name: None}) for one in bare):
                bare[0].known_name(name)
    members = [
        specify_one(
            table, one.family, options | {k: own_entries(one, v) for k, v in shared.items()}, True
        )
        for one in bare
    ]
    return AveragedSpecification.of(family, members)
