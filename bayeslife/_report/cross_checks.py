"""The sections that let a reader doubt the answers: checks, other methods, models and priors."""

from __future__ import annotations

import platform
from dataclasses import replace
from importlib.metadata import version

import pandas as pd

from bayeslife._answers.conditional import Conditional
from bayeslife._answers.posterior import Posterior
from bayeslife._classical.results import mle_beside
from bayeslife._criticism import comparison, predictive_check, sensitivity
from bayeslife._engines.checks import run_checks
from bayeslife._families import COMPARED_BY_DEFAULT
from bayeslife._plots.style import percent
from bayeslife._report.section import Section
from bayeslife._report.text import CHECKS_PASSED, preamble
from bayeslife._version import __version__

_MOST_SIMULATED_UNITS = 100_000
_SIMULATED_LIVES = 5_000_000


def checks_section(posterior: Posterior, section: Section) -> None:
    checks = run_checks(posterior)
    section.lines = [
        f"{preamble(posterior)[3]}. {CHECKS_PASSED if checks.ok else 'A check FAILED.'}"
    ]
    rows = [(line.name, line.verdict, line.detail) for line in checks]
    section.add("Computation", pd.DataFrame(rows, columns=["check", "result", "detail"]))


def versions(posterior: Posterior) -> str:
    packages = ", ".join(
        f"{name} {version(name)}" for name in ("pymc", "nutpie", "arviz", "numpy", "scipy")
    )
    return (
        f"bayeslife {__version__}, Python {platform.python_version()}, {packages}. Seed "
        f"{posterior.sampling.seed}."
    )


def checks_and_simulation(posterior: Posterior, section: Section) -> None:
    """Fill in the checks of the computation, and the predictive check if it applies."""
    checks_section(posterior, section)
    if posterior.spec.data.weight is not None:
        return
    if posterior.spec.data.n_units > _MOST_SIMULATED_UNITS:
        section.notes.append(
            "The predictive check is left out, since for so many units it takes minutes."
        )
        return
    section.add(
        "The data against data simulated from the fit",
        predictive_check.predictive_check(
            posterior, 1000, posterior.sampling.seed, _SIMULATED_LIVES
        ),
    )
    section.notes.append(
        "The range is the middle 95% of the simulated values. A p value near 0 or 1 means "
        "that the model misses that feature of the data."
    )


def classical(whole: Conditional, level: float, section: Section) -> None:
    fit = mle_beside(whole)
    scores = f", AIC {fit.aic:.2f}, BIC {fit.bic:.2f}" if fit.data.weight is None else ", weighted"
    section.lines = [
        f"Maximum likelihood with {percent(level)} profile intervals. Log-likelihood "
        f"{fit.log_likelihood:.2f}{scores}."
    ]
    section.add("Maximum likelihood", fit.summary(level).drop(columns="method"))


def other_families(posterior: Posterior, level: float, section: Section) -> None:
    """Fill in the ranking of the usual families beside this one."""
    spec, arguments = posterior.spec, posterior.spec.arguments()
    spec.data._require_unweighted("Comparing families")
    if spec.n_groups:
        section.lines = [
            "Other families are left out, since each needs a pooled fit that takes minutes."
        ]
        return
    models = dict(
        comparison.candidates(
            spec.data,
            COMPARED_BY_DEFAULT,
            [arguments.get("formula")],
            "auto",
            replace(posterior.sampling, progress=False),
            {name: value for name, value in spec.options.items() if name != "formula"},
        )
    )
    models[spec.family.name] = lambda: posterior
    table = comparison.compare(models, level, "family", on_grid=True)
    own = "" if not spec.family.structure.causes else " Only the lives are scored, not the causes."
    section.lines = [
        table.attrs["verdict"],
        "elpd is the leave-one-out predictive score; higher is better. The other families "
        f"have their default priors.{own}",
    ]
    section.add("Families, best first", comparison.abridged(table))


def other_priors(fitted: Conditional, level: float, section: Section) -> None:
    table = sensitivity.sensitivity(fitted, sensitivity.other_priors(fitted.spec), level)
    headline = [column for column in table if column.startswith(("B10", "MTTF", "note"))]
    section.lines = [f"Medians and {percent(level)} intervals under other reasonable priors."]
    section.add("Other priors", table[headline] if fitted.questions.settled else table)


def provenance(posterior: Posterior, command: str | None, section: Section) -> None:
    """Fill in the versions, and the command or the call that repeats the fit."""
    sampling, arguments = posterior.sampling, posterior.spec.arguments()
    given = {name: value for name, value in arguments.items() if value and name != "family"}
    given |= {
        "method": posterior.method,
        "draws": sampling.draws,
        "chains": sampling.chains,
        "seed": sampling.seed,
    }
    if "prior" in given:
        given["prior"] = posterior.spec.prior_as_text()
    call = (
        f"bayeslife.fit(data, {arguments['family']!r}, "
        f"{', '.join(f'{name}={value!r}' for name, value in given.items())})"
    )
    section.lines = [versions(posterior)]
    section.formulas = [command or call]
