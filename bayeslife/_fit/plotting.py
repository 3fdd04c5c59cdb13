"""The plots as users call them. Matplotlib is loaded by the first call."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from bayeslife._answers import tables
from bayeslife._answers.conditional import Conditional
from bayeslife._criticism import stopping
from bayeslife._data import editing
from bayeslife._errors import ArgumentError


class Plots:
    """A fit's plots. Each takes `ax=`, returns the axes, and draws bands at `level`."""

    def __init__(self, conditional: Conditional) -> None:
        self._conditional = conditional

    def probability(
        self, *, at: Mapping[str, Any] | None = None, level: float = 0.95, ax: Any = None
    ) -> Any:
        """Plot the data and the fit on the family's paper, by level and `at` a use condition."""
        from bayeslife._plots.paper import probability_plot

        return probability_plot(
            self._conditional, level, ax, self._conditional.in_use(at) if at else None
        )

    def residuals(self, against: str | None = None, *, ax: Any = None) -> Any:
        """Plot the residuals `against` a covariate or the fitted life, marking censored units."""
        from bayeslife._plots.residuals import residual_plot

        return residual_plot(self._conditional.posterior, against, ax)

    def ratios(self, *, level: float = 0.95, ax: Any = None) -> Any:
        """Plot `Fit.ratios` as a forest plot."""
        from bayeslife._plots.conditions import ratios_plot

        return ratios_plot(tables.ratio_table(self._conditional.whole, level), ax)

    def _curve(self, *arguments: Any) -> Any:
        from bayeslife._plots.curves import curve_plot

        return curve_plot(self._conditional, *arguments)

    def reliability(
        self,
        *,
        level: float = 0.95,
        until: float | None = None,
        kaplan_meier: bool = False,
        mle: bool = False,
        ax: Any = None,
    ) -> Any:
        """Reliability against age.

        Parameters
        ----------
        until : float, optional
            The last age; by default just past the data.
        kaplan_meier : bool, default False
            Add that estimate, or Turnbull's for censored failures.
        mle : bool, default False
            Add the MLE with its profile band.
        """
        return self._curve("reliability", level, until, kaplan_meier, mle, ax)

    def cumulative_hazard(
        self,
        *,
        level: float = 0.95,
        until: float | None = None,
        kaplan_meier: bool = False,
        mle: bool = False,
        ax: Any = None,
    ) -> Any:
        """Plot the cumulative hazard against age, with the options of `reliability`."""
        return self._curve("cumulative_hazard", level, until, kaplan_meier, mle, ax)

    def hazard(
        self, *, level: float = 0.95, until: float | None = None, mle: bool = False, ax: Any = None
    ) -> Any:
        """Plot the hazard against age, with the options of `reliability`."""
        return self._curve("hazard", level, until, False, mle, ax)

    def density(
        self, *, level: float = 0.95, until: float | None = None, mle: bool = False, ax: Any = None
    ) -> Any:
        """Plot the density of lives, with the options of `reliability`."""
        return self._curve("density", level, until, False, mle, ax)

    def prior_posterior(self, name: str | None = None, *, ax: Any = None) -> Any:
        """Plot the prior and posterior of `name`, with the exact curve over any NUTS draws."""
        from bayeslife._plots.distributions import prior_posterior_plot

        return prior_posterior_plot(self._conditional, name, ax)

    def joint(self, x: str | None = None, y: str | None = None, *, ax: Any = None) -> Any:
        """Draws of two parameters or answers, by name; by default the first two parameters."""
        from bayeslife._plots.distributions import joint_plot

        return joint_plot(self._conditional, x, y, ax)

    def timelines(self, *, ax: Any = None) -> Any:
        """Plot each row as a line from its entry to its end; of many rows, an even spread."""
        data, rows = self._conditional.spec.data, self._conditional.own_rows
        if not data.count[rows].any():
            raise ArgumentError(f"The data have no unit at {self._conditional.label}.")
        return plot(data if rows.all() else editing.take(data, rows), ax=ax)

    def by_failures(self, quantity: str = "b10", *, level: float = 0.95, ax: Any = None) -> Any:
        """Plot a `quantity` as it would have been estimated at each failure r."""
        from bayeslife._plots.distributions import by_failures_plot

        return by_failures_plot(
            stopping.by_failures(self._conditional, quantity, level),
            self._conditional.spec.data.unit,
            ax,
        )

    def life_stress(
        self,
        stress: str | None = None,
        *,
        at: Mapping[str, Any] | None = None,
        level: float = 0.95,
        ax: Any = None,
    ) -> Any:
        """Plot the median life and B10 against a covariate.

        Parameters
        ----------
        stress : str, optional
            By default the formula's first numeric covariate.
        at : dict, optional
            The condition of use, which the plot reaches out to. Other covariates are otherwise
            held at their median or commonest value.
        """
        from bayeslife._plots.conditions import life_stress_plot

        return life_stress_plot(self._conditional, stress, at or {}, level, ax)

    def forest(
        self,
        quantity: str = "b10",
        *,
        at: Mapping[str, Any] | None = None,
        level: float = 0.95,
        ax: Any = None,
    ) -> Any:
        """Plot the table of `Fit.groups`, with its arguments; without groups, the `ratios`."""
        from bayeslife._plots.conditions import forest_plot

        if self._conditional.spec.coefficients and not self._conditional.spec.n_groups:
            return self.ratios(level=level, ax=ax)
        return forest_plot(
            tables.group_table(self._conditional, quantity, level, at or {}),
            self._conditional.spec.data.unit,
            ax,
        )


def plot(result: Any, *, level: float = 0.95, ax: Any = None) -> Any:
    """Plot a result. A fit's own plots are under ``fit.plot``.

    Parameters
    ----------
    result : Answer, Forecast, Replacement, LifeData, system.System or DataFrame
        A table must come from `planning.precision` or `planning.trade_off`.
    level : float, default 0.95
        Of an answer's interval.
    ax : matplotlib.axes.Axes, optional
        Where to draw.

    Returns
    -------
    matplotlib.axes.Axes
    """
    from bayeslife._plots.results import result_plot

    return result_plot(result, level, ax)
