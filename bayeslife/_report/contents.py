"""What the report says, apart from how it is written."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from bayeslife._answers import tables
from bayeslife._answers.conditional import Conditional
from bayeslife._criticism.cautions import cautions
from bayeslife._data.describing import longest_time
from bayeslife._data.table import tally
from bayeslife._engines import choice as engines
from bayeslife._errors import BayesLifeError
from bayeslife._model.arguments import specify
from bayeslife._model.identifiability import levels_without_failures
from bayeslife._plots import conditions, curves, distributions, paper, residuals
from bayeslife._report import cross_checks, effects, findings
from bayeslife._report.parts import modes_section
from bayeslife._report.phrases import has_caution
from bayeslife._report.section import Section
from bayeslife._report.text import formulas_in_words, parts_in_words, scale_in_words

_MOST_STRESS_PLOTS = 3


class Contents:
    """The sections of a report on lives, with its findings at the condition that is asked about."""

    def __init__(self, conditional: Conditional, level: float, command: str | None) -> None:
        self.conditional, self.level, self.command = conditional, level, command
        self.posterior, self.spec = conditional.posterior, conditional.spec
        self.whole = conditional.whole
        self.percent = f"{100 * level:g}%"

    @cached_property
    def average(self) -> Conditional | None:
        """The same question with the family left open, where the prior allows that."""
        spec, asked = self.spec, self.conditional
        if spec.stated or spec.fixed or spec.n_groups or not spec.family.theory.log_location_scale:
            return None
        if spec.predictor and not spec.predictor.only_stretches:
            return None
        if levels_without_failures(spec) or spec.data._right_truncated:
            return None
        arguments = spec.arguments(
            family="average", prior="weak" if spec.preset == "weak" else None
        )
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
        """Return the sections in order; one that is refused says why in its place."""
        parts: dict[str, Callable[[Section], None] | None] = {
            "Findings": self._findings,
            "Data": self._data,
            "Model and prior": self._model,
            "Intervals": self._intervals,
            "Failure modes": partial(modes_section, self.conditional, self.level)
            if self.spec.family.structure.modes and self.conditional.questions.settled
            else None,
            "Plots": self._plots,
            "Checks": partial(cross_checks.checks_and_simulation, self.posterior),
            "The classical answer": partial(cross_checks.classical, self.whole, self.level),
            "Other families": partial(cross_checks.other_families, self.posterior, self.level),
            "Sensitivity to the prior": partial(
                cross_checks.other_priors, self.conditional, self.level
            ),
            "To reproduce": partial(cross_checks.provenance, self.posterior, self.command),
        }
        sections = []
        for title, fill in parts.items():
            if fill:
                sections.append(section := Section(title))
                try:
                    fill(section)
                except BayesLifeError as error:
                    section.notes.append(f"Not available: {error}")
        return sections

    def overview(self) -> Section:
        """Return the findings as the page opens with them."""
        section = Section("Findings")
        self._findings(section, averaged=False)
        section.figures |= self._life_stress_plot() or self._reliability_plot()
        return section

    def diagnostic_plots(self) -> dict[str, Callable[[Any], Any]]:
        """Return the plots that the `overview` leaves out, but for those of the parameters."""
        self._plots(section := Section("Plots"), parameters=False)
        shown = self._life_stress_plot() or self._reliability_plot()
        return {caption: draw for caption, draw in section.figures.items() if caption not in shown}

    def _reliability_plot(self) -> dict[str, Callable[[Any], Any]]:
        options = "reliability", self.level, None, not self.spec.predictor, False
        draw = partial(curves.curve_plot, self.conditional, *options)
        return {"The share still running at each age.": draw}

    def _life_stress_plot(self) -> dict[str, Callable[[Any], Any]]:
        predictor = self.spec.predictor
        stresses = list(predictor.numeric) if predictor and predictor.main else []
        return {
            f"Life against {name}.": partial(
                conditions.life_stress_plot, self.conditional, name, {}, self.level
            )
            for name in stresses[:_MOST_STRESS_PLOTS]
        }

    def _findings(self, section: Section, *, averaged: bool = True) -> None:
        asked = self.conditional
        section.cautions, section.lines = cautions(asked), findings.findings(asked, self.level)
        section.figures[findings.plot_caption(asked)] = partial(
            paper.probability_plot, self.whole, self.level, use=asked
        )
        if (
            averaged
            and asked.questions.settled
            and not has_caution(asked, "poor_fit", "covariates_ignored", "wrong_sign")
            and self.average
        ):
            section.lines += findings.beside_the_average(asked, self.average, self.level)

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
        """Fill in the family, the likelihood, the formulas and the priors."""
        spec, predictor = self.spec, self.spec.predictor
        section.lines = [
            f"Family: {spec.family.name.replace('_', ' ')}. A failure counts by its density, a "
            "survivor by S(t), and an interval by S(lower) - S(upper); a late entry is divided "
            "by S(entry)."
        ]
        if spec.data._right_truncated:
            section.lines.append(
                "A unit with a cutoff is divided by its chance of failing by then."
            )
        section.lines += [f"{line[0].upper()}{line[1:]}." for line in parts_in_words(spec)]
        section.formulas = [f"S(t) = {spec.family.survival_formula}"]
        if predictor and not (
            predictor.formula or (predictor.group and spec.family.scale and not predictor.on_hazard)
        ):
            section.formulas += formulas_in_words(spec)
        elif predictor:
            terms = [
                "intercept" if predictor.formula else "ln(common time scale)",
                *(f"b[{name}] x {name}" for name in predictor.slopes),
            ]
            terms += ["ln(1/kelvin)"] * bool(predictor.formula and predictor.formula.eyring)
            section.formulas.append(
                f"ln({scale_in_words(spec.family)}) = {' + '.join(terms)}"
                + f" + u[{predictor.group}]" * bool(predictor.group)
            )
            section.formulas += formulas_in_words(spec)[bool(predictor.formula) :]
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
        """Fill in the summary, the ratios, and the lives and reliabilities by condition."""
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
            if tables.ratio_kinds(self.spec):
                ratios = tables.ratio_table(self.whole, level)
                section.add("Ratios", ratios.assign(kind=list(ratios.attrs["kinds"].values())))
            if factors := effects.acceleration_table(conditional, level):
                section.add(*factors)
            section.add("By condition", pd.DataFrame.from_dict(rows, orient="index"))
        if conditional.questions.settled:
            where = f", at {conditional.label}" * bool(conditional.label)
            longest = longest_time(paper.data_at_condition(conditional)) or 1.0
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
                lives = {name: self.average.named(name) for name in ("B1", "B5", "B10", "B50")}
                shares = self.average.posterior.family_weights.items()
                section.add(
                    "Lives averaged over families" + where,
                    tables.points_table(lives, level),
                )
                section.notes.append(
                    f"The families' weights: {', '.join(f'{name} {w:.0%}' for name, w in shares)}."
                )

    def _plots(self, section: Section, *, parameters: bool = True) -> None:
        """Fill in the curves, the residuals and, with `parameters`, their posteriors."""
        conditional, level, predictor = self.conditional, self.level, self.spec.predictor
        figures = section.figures
        figures |= self._reliability_plot()
        figures["The failure rate among units still running."] = partial(
            curves.curve_plot, conditional, "hazard", level, None, False, False
        )
        figures["Residuals, which show no pattern if the model is right."] = partial(
            residuals.residual_plot, self.posterior, None
        )
        if predictor and predictor.on_hazard and predictor.names:
            figures["The ratios."] = partial(
                conditions.ratios_plot, tables.ratio_table(self.whole, level)
            )
        figures |= self._life_stress_plot()
        if predictor and predictor.group and not predictor.names:
            figures["Each group, and a new one."] = partial(
                conditions.forest_plot,
                tables.group_table(self.whole, "b10", level, {}),
                self.spec.data.unit,
            )
        if not (parameters and self.spec.has_one_density):
            return
        for name in self.spec.free[:4]:
            figures[f"Prior and posterior of {name}."] = partial(
                distributions.prior_posterior_plot, self.whole, name
            )
        if self.spec.n_free > 1:
            figures["How the parameters move together."] = partial(
                distributions.joint_plot, self.whole, None, None
            )
