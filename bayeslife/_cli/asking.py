"""The questions that any command which fits a model takes."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any

from bayeslife._cli.flags import option
from bayeslife._cli.output import Output
from bayeslife._errors import ArgumentError
from bayeslife._fit.result import Result
from bayeslife._fit.versus import Versus
from bayeslife._report import replies
from bayeslife._report.phrases import Level

_PANEL = "Questions"


@dataclass(frozen=True)
class Asking:
    """The flags that ask about a fit of any kind of data."""

    bound: Annotated[
        str | None, option("lower or upper, for one-sided bounds in sentences.", panel=_PANEL)
    ] = None
    versus: Annotated[
        str | None, option("A covariate of the model whose levels to compare.", panel=_PANEL)
    ] = None

    def level(self, level: float) -> Level:
        return Level.of(level, self.bound)

    def answer(self, out: Output, fit: Result, use: Any, level: float) -> None:
        if self.versus:
            held = use._conditional.covariates
            self._compare(out, fit, fit.versus(self.versus, **held), held, level)

    def _compare(
        self, out: Output, fit: Any, compared: Versus, held: Mapping[str, Any], level: float
    ) -> None:
        """Print a comparison of levels, for which the other covariates are `held`."""
        out.reply(replies.versus(compared, level), level)


@dataclass(frozen=True)
class AskingOfLives(Asking):
    """The flags that ask about a life, which readings of wear give too."""

    life: Annotated[
        list[float] | None,
        option("The share failed for a life, as 0.01 for B1; may be repeated.", panel=_PANEL),
    ] = None
    reliability: Annotated[
        list[float] | None,
        option("A time for which to give the reliability; may be repeated.", panel=_PANEL),
    ] = None
    from_age: Annotated[
        float | None, option("The age at which that time starts.", panel=_PANEL)
    ] = None

    def answer(self, out: Output, fit: Result, use: Any, level: float) -> None:
        if self.from_age is not None and not self.reliability:
            raise ArgumentError("--from-age goes with --reliability.")
        for share in self.life or ():
            out.reply(replies.life(use.life(share), level), level)
        for time in self.reliability or ():
            answer = use.reliability(time, self.from_age or 0.0)
            out.reply(replies.reliability(answer, level, self.from_age), level)
        super().answer(out, fit, use, level)


@dataclass(frozen=True)
class AskingOfUnits(AskingOfLives):
    """The flags that only a fit of lifetimes can answer."""

    restricted_mean: Annotated[
        float | None,
        option("An age up to which to give the mean life; with --versus, the gain.", panel=_PANEL),
    ] = None
    incidence: Annotated[
        float | None, option("An age by which to give each cause's share failed.", panel=_PANEL)
    ] = None

    def _compare(
        self, out: Output, fit: Any, compared: Versus, held: Mapping[str, Any], level: float
    ) -> None:
        super()._compare(out, fit, compared, held, level)
        if (end := self.restricted_mean) is not None:
            each = {
                one: fit.averaged(**{**held, compared._column: one}).restricted_mean(end)
                for one in compared._places
            }
            out.reply(replies.restricted_means(each, compared._column, level), level)

    def answer(self, out: Output, fit: Result, use: Any, level: float) -> None:
        super().answer(out, fit, use, level)
        if (end := self.restricted_mean) is not None and not self.versus:
            out.reply(replies.restricted_mean(use.restricted_mean(end), level), level)
        if (age := self.incidence) is not None:
            if not (modes := use._conditional.family.structure.modes):
                raise ArgumentError('--incidence needs --family "competing(weibull)".')
            each = {mode: use.incidence(age, mode) for mode in modes}
            out.reply(replies.incidences(each, age, level), level)
