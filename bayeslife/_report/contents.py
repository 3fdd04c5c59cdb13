"""What the report says, apart from how it is written."""

from __future__ import annotations

import platform
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd

from bayeslife._answers import tables
from bayeslife._answers.conditional import Conditional
from bayeslife._answers.figures import quotable_table
from bayeslife._answers.posterior import Posterior
from bayeslife._arguments import times
from bayeslife._classical.results import mle_beside
from bayeslife._criticism import comparison, predictive_check, sensitivity
from bayeslife._criticism.cautions import cautions
from bayeslife._data.describing import longest_time
from bayeslife._data.table import tally
from bayeslife._decisions.fleet import Fleet
from bayeslife._decisions.forecast import Forecast
from bayeslife._engines import choice as engines
from bayeslife._engines.checks import run_checks
from bayeslife._errors import BayesLifeError
from bayeslife._families import COMPARED_BY_DEFAULT
from bayeslife._model.arguments import specify
from bayeslife._model.identifiability import levels_without_failures
from bayeslife._plots import conditions, curves, decisions, distributions, paper
from bayeslife._report import findings
from bayeslife._report.parts import modes_section
from bayeslife._report.phrases import has_caution, to_come
from bayeslife._report.section import Section
from bayeslife._report.text import CHECKS_PASSED, parts_in_words, preamble, scale_in_words
from bayeslife._version import __version__

_MOST_SIMULATED_UNITS = 100_000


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


class Contents:
    def __init__(
        self, conditional: Conditional, level: float, horizon: Any, command: str | None
    ) -> None:
        self.conditional, self.level, self.command = conditional, level, command
        self.posterior, self.spec = conditional.posterior, conditional.spec
        self.whole = (
            Conditional.of(self.posterior) if conditional.questions.condition else conditional
        )
        self.percent = f"{100 * level:g}%"
        self.horizon: Any = (
            None if horizon is None else times("horizon", horizon, self.spec.data.unit)
        )
        if horizon is not None and not conditional.covariates:
            self.forecast  # noqa: B018 (data without survivors are refused at once)

    @cached_property
    def forecast(self) -> Forecast:
        """Among the survivors at the condition of use, if one was named."""
        asked = self.conditional if self.conditional.covariates else self.whole
        return Forecast(Fleet(asked), self.horizon)

    @cached_property
    def average(self) -> Conditional | None:
        """The same question with the family left open, where the prior allows that."""
        spec, asked = self.spec, self.conditional
        if spec.stated or spec.fixed or spec.n_groups or not spec.family.log_location_scale:
            return None
        if levels_without_failures(spec) or spec.data.cutoff is not None:
            return None
        arguments: dict[str, Any] = spec.arguments() | {
            "family": "average",
            "prior": "weak" if spec.preset == "weak" else None,
        }
        with suppress(BayesLifeError):
            posterior = engines.run(
                specify(spec.data, **arguments),
                "auto",
                replace(self.posterior.sampling, progress=False),
            )
            return Conditional(
                posterior, replace(asked.questions, spec=posterior.spec), asked.covariates
            )
        return None

    def sections(self) -> list[Section]:
        parts: dict[str, Callable[[Section], None] | None] = {
            "Findings": self._findings,
            "Data": self._data,
            "Model and prior": self._model,
            "Intervals": self._intervals,
            "Failure modes": partial(modes_section, self.whole, self.level)
            if self.spec.family.modes
            else None,
            "Forecast": None if self.horizon is None else self._forecast,
            "Plots": self._plots,
            "Checks": self._checks,
            "The classical answer": self._classical,
            "Other families": self._families,
            "Sensitivity to the prior": self._sensitivity,
            "To reproduce": self._provenance,
        }
        sections = []
        shown = partial(quotable_table, size=self.posterior.effective_size, level=self.level)
        for title, fill in parts.items():
            if fill:
                sections.append(section := Section(title, shown=shown))
                try:
                    fill(section)
                except BayesLifeError as error:
                    section.notes.append(f"Not available: {error}")
        return sections

    def _findings(self, section: Section) -> None:
        asked = self.conditional
        section.cautions = list(map(str, cautions(asked)))
        section.lines = findings.findings(asked, self.level)
        section.figures[findings.plot_caption(asked)] = partial(
            paper.probability_plot, self.whole, self.level
        )
        if has_caution(asked, "poor_fit"):
            return
        if asked.questions.settled and self.average:
            section.lines += findings.beside_the_average(asked, self.average, self.level)
        if (
            self.horizon is not None
            and self.spec.data.count[
                (asked if asked.covariates else self.whole).own_rows
                & (self.spec.data.upper == np.inf)
            ].any()
        ):
            last = self.forecast.summary(self.level, self.level).sort_index().iloc[-1]
            section.lines.append(to_come(asked, "survivor", "failures", last, self.level))
            section.cautions += map(str, self.forecast.cautions())

    def _data(self, section: Section) -> None:
        data = self.spec.data
        section.lines = [f"{data}.", *([f"Source: {data.source}."] if data.source else [])]
        section.lines += [f"Read as: {data._account}."] if data._account else []
        section.add(
            "Units",
            pd.DataFrame(
                [
                    {
                        kind.replace("_", " "): units
                        for kind, units in tally(data).items()
                        if units or kind == "failures"
                    }
                ]
            ),
        )
        section.figures["The units' timelines"] = partial(curves.timelines_plot, data)

    def _model(self, section: Section) -> None:
        spec, predictor = self.spec, self.spec.predictor
        section.lines = [
            f"Family: {spec.family.name.replace('_', ' ')}. A failure counts by its density, a "
            "survivor by S(t), and an interval by S(lower) - S(upper); a late entry is divided "
            "by S(entry)."
        ]
        if spec.data.cutoff is not None:
            section.lines.append(
                "A unit with a cutoff is divided by its chance of failing by then."
            )
        section.lines += [f"{line[0].upper()}{line[1:]}." for line in parts_in_words(spec)]
        section.formulas = [f"S(t) = {spec.family.survival_formula}"]
        if predictor:
            terms = [
                "intercept" if predictor.formula else "ln(common time scale)",
                *(f"b[{name}] x {name}" for name in predictor.slopes),
            ]
            terms += ["ln(1/kelvin)"] * predictor.terms.offset
            section.formulas.append(
                f"ln({scale_in_words(spec.family)}) = {' + '.join(terms)}"
                + f" + u[{predictor.group}]" * bool(predictor.group)
            )
            if predictor.shape_formula and (shape := spec.family.shape):
                section.formulas.append(f"ln({shape.name}) ~ {predictor.shape_formula.text}")
            if predictor.schedule:
                section.lines.append("Stress changes by steps, and exposure adds up across them.")
                section.add("The schedule", predictor.schedule.table)
            section.formulas += [f"u[{predictor.group}] ~ Normal(0, group_sd)"] * bool(
                predictor.group
            )
        section.formulas += [
            f"{name} {'is' if name in spec.fixed else '~'} {text}"
            for name, text in spec.prior_lines().items()
        ]

    def _intervals(self, section: Section) -> None:
        conditional, level = self.conditional, self.level
        section.lines = [
            f"Posterior medians with {self.percent} equal-tailed credible intervals. An infinite "
            "mean or sd is a property of the posterior's long tail, and a column of them is left "
            "out."
        ]
        section.add(
            "Summary", tables.summary_table(tables.headline(self.whole), level, "equal-tailed")
        )
        if self.spec.predictor:
            places = (
                tables.at_each_condition(self.whole, 12)
                + [conditional] * conditional.questions.settled
            )
            rows = {
                place.label: tables.flat_points(
                    {name: place.named(name) for name in ("B10", "MTTF")}, level
                )
                for place in places
            }
            section.add("By condition", pd.DataFrame.from_dict(rows, orient="index"))
        if conditional.questions.settled:
            where = f", at {conditional.label}" * bool(conditional.label)
            longest = longest_time(paper.scaled_to(conditional)) or 1.0
            ages = sorted(
                {float(f"{longest * share:.2g}") for share in (0.1, 0.25, 0.5, 0.75, 1.0)}
            )
            asked = {
                "Lives": conditional.questions.life([0.01, 0.05, 0.1, 0.5]),
                "Reliability": conditional.questions.reliability(ages),
            }
            for caption, question in asked.items():
                points = {
                    q.name: [
                        *self.posterior.marginal(q).ppf(
                            np.array([0.5, (1 - level) / 2, (1 + level) / 2, 1 - level])
                        )
                    ]
                    for q in question.quantities
                }
                section.add(
                    caption + where,
                    pd.DataFrame.from_dict(
                        points, orient="index", columns=[*tables.POINTS, "one-sided lower"]
                    ),
                )

            if self.average:
                lives = {
                    name: tables.three_points(self.average.named(name), level)
                    for name in ("B1", "B5", "B10", "B50")
                }
                shares = zip(
                    self.average.spec.family.members, self.average.posterior.weights, strict=True
                )
                section.add(
                    "Lives averaged over families" + where,
                    pd.DataFrame.from_dict(lives, orient="index", columns=tables.POINTS),
                )
                section.notes.append(
                    "The families' weights: "
                    f"{', '.join(f'{one.name} {w:.0%}' for one, w in shares)}."
                )

    def _forecast(self, section: Section) -> None:
        forecast = self.forecast
        section.lines = [
            f"Failures among the {forecast._fleet.units:,} survivors, running on as before "
            f"and none being replaced. The spares are enough with {self.percent} probability."
        ]
        section.add("Failures to come", forecast.summary(self.level, self.level))
        if self.spec.family.modes:
            section.add("By mode", forecast.by_mode(self.level, self.level))
        section.add("Most at risk", forecast.at_risk(5).iloc[:, :4].reset_index(drop=True))
        section.figures["The forecast"] = partial(decisions.forecast_plot, forecast, self.level)

    def _plots(self, section: Section) -> None:
        conditional, level, predictor = self.conditional, self.level, self.spec.predictor
        figures = section.figures
        figures["The share still running at each age."] = partial(
            curves.curve_plot, conditional, "reliability", level, None, not predictor, False
        )
        figures["The failure rate among units still running."] = partial(
            curves.curve_plot, conditional, "hazard", level, None, False, False
        )
        if predictor and predictor.formula and predictor.formula.numeric:
            figures["Life against stress."] = partial(
                conditions.life_stress_plot, conditional, None, {}, level
            )
        if predictor and predictor.group and not predictor.names:
            figures["Each group, and a new one."] = partial(
                conditions.forest_plot,
                tables.group_table(self.whole, "b10", level, {}),
                self.spec.data.unit,
            )
        for name in [] if self.spec.members else self.spec.free[:4]:
            figures[f"Prior and posterior of {name}."] = partial(
                distributions.prior_posterior_plot, self.whole, name
            )
        if self.spec.n_free > 1 and not self.spec.members:
            figures["How the parameters move together."] = partial(
                distributions.joint_plot, self.whole, None, None
            )

    def _checks(self, section: Section) -> None:
        checks_section(self.posterior, section)
        if self.spec.data.n_units > _MOST_SIMULATED_UNITS:
            section.notes.append(
                "For so many units the predictive check takes minutes; see fit.predictive_check()."
            )
            return
        section.add(
            "The data against data simulated from the fit",
            predictive_check.predictive_check(self.posterior, 1000, self.posterior.sampling.seed),
        )
        section.notes.append(
            "The range is the middle 95% of the simulated values. A p value near 0 or 1 means "
            "that the model misses that feature of the data."
        )

    def _classical(self, section: Section) -> None:
        fit = mle_beside(self.whole)
        section.lines = [
            f"Maximum likelihood with {self.percent} profile intervals. Log-likelihood "
            f"{fit.log_likelihood:.2f}, AIC {fit.aic:.2f}, BIC {fit.bic:.2f}."
        ]
        section.add("Maximum likelihood", fit.summary(self.level).drop(columns="method"))

    def _families(self, section: Section) -> None:
        spec, arguments = self.spec, self.spec.arguments()
        if spec.n_groups:
            section.lines = [
                "Other families need a pooled fit each, which takes minutes; use "
                "bayeslife.compare with group=."
            ]
            return
        models = dict(
            comparison.candidates(
                spec.data,
                COMPARED_BY_DEFAULT,
                [arguments["formula"]],
                "auto",
                replace(self.posterior.sampling, progress=False),
                {name: arguments[name] for name in ("shape_formula", "schedule")},
            )
        )
        models[spec.family.name] = lambda: self.posterior
        table = comparison.compare(models, self.level, "family")
        own = "" if not spec.family.causes else " Only the lives are scored, not the causes."
        section.lines = [
            table.attrs["verdict"],
            "elpd is the leave-one-out predictive score; higher is better. The other families "
            f"have their default priors.{own}",
        ]
        section.add("Families, best first", comparison.abridged(table))

    def _sensitivity(self, section: Section) -> None:
        table = sensitivity.sensitivity(
            self.conditional, sensitivity.other_priors(self.spec), self.level
        )
        headline = [column for column in table if column.startswith(("B10", "MTTF", "note"))]
        section.lines = [f"Medians and {self.percent} intervals under other reasonable priors."]
        section.add(
            "Other priors", table[headline] if self.conditional.questions.settled else table
        )

    def _provenance(self, section: Section) -> None:
        sampling, arguments = self.posterior.sampling, self.spec.arguments()
        given = {
            name: value
            for name, value in arguments.items()
            if value and name not in ("family", "bayesian")
        }
        given |= {
            "method": self.posterior.method,
            "draws": sampling.draws,
            "chains": sampling.chains,
            "seed": sampling.seed,
        }
        if "prior" in given:
            given["prior"] = self.spec.prior_as_text()
        call = (
            f"bayeslife.fit(data, {arguments['family']!r}, "
            f"{', '.join(f'{name}={value!r}' for name, value in given.items())})"
        )
        section.lines = [versions(self.posterior)]
        section.formulas = [self.command or call]
