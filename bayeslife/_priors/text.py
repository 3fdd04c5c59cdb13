"""Priors as text, for the command line and for saved fits. Nothing here is evaluated."""

from __future__ import annotations

import re
from dataclasses import astuple

from bayeslife._errors import ArgumentError, unknown_name
from bayeslife._priors import distributions as priors
from bayeslife._priors.distributions import Prior

_KINDS: dict[str, type[Prior]] = {
    "Gamma": priors.Gamma,
    "LogNormal": priors.LogNormal,
    "Normal": priors.Normal,
    "Beta": priors.Beta,
    "Uniform": priors.Uniform,
    "Flat": priors.Flat,
    "ExtendedJeffreys": priors.ExtendedJeffreys,
    "between": priors.Between,
}


def parse_prior(text: str) -> Prior:
    """Read a prior such as ``between(1.5, 3)``, ``Gamma(2, rate=100)`` or ``jeffreys``."""
    match = re.fullmatch(r"\s*(?:[\w.]+\.)?(\w+)\s*(?:\((.*)\))?\s*", text)
    if not match:
        raise ArgumentError(f"Cannot read the prior {text!r}; write one like between(1.5, 3).")
    name = match[1].lower().replace("_", "")
    if name == "jeffreys" and not match[2]:
        return priors.JEFFREYS
    kinds = {known.lower(): kind for known, kind in _KINDS.items()}
    if name not in kinds:
        raise unknown_name("prior", match[1], ["jeffreys", "weak", "matching", *_KINDS])
    parts = [part.rpartition("=") for part in (match[2] or "").split(",") if part.strip()]
    try:
        unnamed = [float(value) for key, _, value in parts if not key]
        return kinds[name](*unnamed, **{key.strip(): float(v) for key, _, v in parts if key})
    except ArgumentError:
        raise
    except (TypeError, ValueError):
        wanted = ", ".join(kinds[name].__dataclass_fields__)
        raise ArgumentError(
            f"Cannot read the prior {text!r}; write {match[1]}({wanted})."
        ) from None


def prior_text(prior: Prior) -> str:
    """Return text that `parse_prior` reads back with every digit."""
    name = next(name for name, kind in _KINDS.items() if type(prior) is kind)
    return f"{name}({', '.join(repr(float(value)) for value in astuple(prior))})"
