"""What the checked posterior of any kind of data can do: be printed, refitted, saved, reported."""

from __future__ import annotations

import html
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Self

from bayeslife._answers.caution import Caution, grave_lines
from bayeslife._answers.conditional import Conditional
from bayeslife._answers.figures import figure, printable, quotable_table
from bayeslife._answers.posterior import Posterior, Sampling
from bayeslife._engines import choice as engines
from bayeslife._engines.checks import run_checks
from bayeslife._engines.verdicts import Checks
from bayeslife._errors import warn
from bayeslife._files import PathLike
from bayeslife._fit.versus import Measure, Versus, measure_of_lives
from bayeslife._model.arguments import specify
from bayeslife._model.specification import Specification
from bayeslife._progress import working
from bayeslife._report import effects
from bayeslife._report.phrases import Level
from bayeslife._report.replies import Reply
from bayeslife._report.text import closing_lines, plain_table, preamble, with_marks

if TYPE_CHECKING:
    import pandas as pd

    from bayeslife._report.section import Section


class Result(ABC):
    """A checked posterior. Each kind of data has a subclass, which names that kind."""

    _by_kind: ClassVar[dict[str, Any]] = {}
    _report_title: ClassVar[str]
    _conditional: Conditional
    _asked_method: str | None = None

    def __init_subclass__(cls, kind: str | None = None) -> None:
        super().__init_subclass__()
        if kind:
            cls._by_kind[kind] = cls

    def __getstate__(self) -> dict[str, Any]:
        """Return the state to pickle, less the PyMC model and ArviZ data, which are made again."""
        return {name: value for name, value in vars(self).items() if name not in ("model", "idata")}

    @classmethod
    def _of(cls, posterior: Posterior) -> Any:
        """Return a posterior as the result for its kind of data."""
        return cls._by_kind.get(posterior.spec.data._kind, cls._by_kind["lives"])(
            Conditional.of(posterior)
        )

    @classmethod
    def _run(cls, spec: Specification, method: str, sampling: Sampling) -> Self:
        """Return the result of fitting a specification, with a warning for each failed check."""
        with working("Fitting", sampling.progress):
            result: Self = cls._of(engines.run(spec, method, sampling))
            result._asked_method, warnings = method, result._warnings()
        for text in warnings:
            warn(text)
        return result

    # What each kind supplies.

    @abstractmethod
    def cautions(self) -> list[Caution]: ...

    @abstractmethod
    def summary(self, level: float = 0.95, kind: str = "equal-tailed") -> pd.DataFrame: ...

    @abstractmethod
    def _in_use(self, condition: dict[str, Any]) -> Any:
        """Return the answers at a condition, in a new group unless it names one."""

    @abstractmethod
    def _findings(self, fitted: Conditional, level: float) -> Section:
        """Return the cautions, the headline sentences and the plots that show the fit."""

    @abstractmethod
    def _sections(self, fitted: Conditional, level: float, command: str | None) -> list[Section]:
        """Return the report's sections, the findings first."""

    @abstractmethod
    def _maximum(self, fitted: Conditional) -> Any:
        """Return the classical fit of the same model, at the same condition."""

    def _more_plots(self, fitted: Conditional, level: float) -> dict[str, Callable[[Any], Any]]:
        """Return further plots by which to judge the model, each under its caption."""
        return {}

    def _compared(self, places: Sequence[Any]) -> Measure:
        """Return what the levels of a covariate are compared by."""
        return measure_of_lives(places)

    def _setting(self) -> list[str]:
        """Return the lines that state the model, the data and the priors."""
        return preamble(self._posterior)

    def _printed_summary(self) -> pd.DataFrame:
        return self.summary()

    def _remarks(self) -> tuple[str, list[str]]:
        """Return what a printout adds to the heading of its table, and below that table."""
        return "", []

    def _warnings(self) -> list[str]:
        """Return what to warn of as soon as the fit is made."""
        failed = " ".join(str(line) for line in self.check() if line.ok is False)
        unsound = [f"The fit failed its checks, so do not rely on it. {failed}"] * bool(failed)
        return [*self._posterior.spec.doubts, *unsound]

    # What all kinds share.

    @property
    def _posterior(self) -> Posterior:
        return self._conditional.posterior

    @property
    def method(self) -> str:
        """The engine that was used: "nuts", "conjugate", "quadrature" or "importance"."""
        return self._posterior.method

    @property
    def seed(self) -> int:
        """The seed that gives these draws, also if none was asked for."""
        return self._posterior.sampling.seed

    @property
    def prior(self) -> dict[str, str]:
        """Each parameter's prior or fixed value, in words."""
        return self._posterior.spec.prior_lines()

    @cached_property
    def idata(self) -> Any:
        """The fit as the installed ArviZ takes it, with a log-likelihood for each unit."""
        return self.to_arviz()

    @cached_property
    def model(self) -> Any:
        """The `pymc.Model` whose free variables are those of `idata`: the parameters themselves."""
        from bayeslife._engines.nuts import natural_model

        return natural_model.build(self._posterior.target)

    def to_arviz(self, predictive: bool = False) -> Any:
        """Return a new copy of `idata`.

        Parameters
        ----------
        predictive : bool, default False
            Add `posterior_predictive`, a new uncensored life for each unit; `log_prior`; and
            `prior`, if that is proper.
        """
        from bayeslife._storage import inference_data, predictive_groups

        groups = inference_data.groups(self._posterior)
        if predictive:
            groups |= predictive_groups.groups(self._posterior)
        return inference_data.for_arviz(groups)

    def check(self) -> Checks:
        """Return the diagnostics and the second opinion, as a record with `ok` and a line each."""
        return run_checks(self._posterior)

    def versus(self, column: str, /, **others: Any) -> Versus:
        """Compare the levels of one of the model's covariates, such as suppliers or treatments.

        Parameters
        ----------
        column : str
            A covariate with two to eight values.
        **others
            The other covariates' values; by default their medians, or their commonest levels.

        Returns
        -------
        Versus
            It prints as sentences, has a ``summary()``, and `bayeslife.plot` draws its curves.
        """
        return Versus(self, column, others)

    def refit(self, **changes: Any) -> Self:
        """Fit the same data again, with the same arguments but for these.

        Parameters
        ----------
        **changes
            Any arguments of the function that made this fit, such as a caution's `remedy`. None
            takes one away. An engine that cannot take the new model gives way to "auto".
        """
        posterior, old = self._posterior, self._posterior.sampling
        settings = ("draws", "chains", "seed", "progress")
        sampling = Sampling.checked(*(changes.pop(name, getattr(old, name)) for name in settings))
        method, asked = changes.pop("method", None), self._asked_method or posterior.method
        spec = self._respecified(changes)
        kept = asked if asked == "nuts" or engines.applies(asked, spec) else "auto"
        return self._run(spec, method or kept, sampling)

    def _respecified(self, changes: dict[str, Any]) -> Specification:
        """Return this fit's specification with some arguments changed."""
        return specify(self._posterior.spec.data, **self._posterior.spec.arguments(**changes))

    def save(self, path: PathLike) -> None:
        """Write the data, model and posterior to one netCDF file at `path`, whole or not at all."""
        from bayeslife._storage import saved_fit

        saved_fit.save(self._posterior, path)

    @working("Writing the report")
    def _report(
        self,
        path: PathLike,
        fitted: Conditional,
        level: float,
        replies: Callable[[], Sequence[Reply]],
        title: str | None = None,
        command: str | None = None,
    ) -> Path:
        """Write the report of the posterior at a condition, with the replies to its questions."""
        from bayeslife._report.writing import check_report_path, write_report

        check_report_path(path)
        level, answered = Level.of(level, getattr(level, "bound", None)), replies()
        predictor = fitted.spec.predictor
        if predictor and not (predictor.names or fitted.questions.settled):
            fitted = fitted.in_use({})
        sections, size = self._sections(fitted, level, command), self._posterior.effective_size
        return write_report(path, title or self._report_title, sections, answered, level, size)

    def _preamble(self) -> list[str]:
        """Return the lines that open a printout: the setting, then each covariate's effect."""
        sentences = effects.in_words(self._conditional, 0.95)
        return [*self._setting(), *(printable(f"Effect: {line}") for line in sentences)]

    @working("Summarising")
    def _printout(self) -> tuple[list[str], pd.DataFrame, list[str]]:
        """Return the lines above the printed table, the table, and the lines below it."""
        heading, remarks = self._remarks()
        table = quotable_table(self._printed_summary(), self._posterior.effective_size, 0.95)
        grave = map(printable, grave_lines(self.cautions()))
        return (
            [*grave, *self._preamble(), printable(f"95% credible intervals{heading}")],
            with_marks(table, self.cautions()),
            [*map(printable, remarks), *closing_lines(self.check(), self.cautions())],
        )

    def __repr__(self) -> str:
        opening, table, closing = self._printout()
        return "\n".join([*opening, plain_table(table), *closing])

    def _repr_html_(self) -> str:
        opening, table, closing = self._printout()
        ending = "".join(f"<p>{html.escape(line)}</p>" for line in closing)
        heading = "<br>".join(map(html.escape, opening))
        return f"<p>{heading}</p>{table.to_html(float_format=figure)}{ending}"
