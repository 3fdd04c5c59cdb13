"""The levels of one covariate side by side: suppliers, designs or treatments."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from bayeslife._advice import option
from bayeslife._answers.answer import Answer
from bayeslife._answers.caution import Cautioned
from bayeslife._answers.figures import chance, printable
from bayeslife._answers.tables import flat_points
from bayeslife._data.describing import longest_time
from bayeslife._errors import ArgumentError
from bayeslife._report.phrases import in_range

if TYPE_CHECKING:
    import pandas as pd

MOST_LEVELS = 8


class Measure(NamedTuple):
    """What levels are compared by, and the curve that is drawn for each."""

    name: str
    answers: list[Answer]
    curve: str = "reliability"
    """The method of each level's answers that gives its curve."""
    curve_name: str = "Reliability"
    lower_is_better: bool = False


def measure_of_lives(places: Sequence[Any]) -> Measure:
    """Return the hazard where it is proportional; else B10, or a restricted mean if that is not."""
    spec = places[0]._conditional.spec
    end = float(f"{longest_time(spec.data):.2g}")
    if spec.predictor.on_hazard and not spec.varying:
        hazards = [place.cumulative_hazard(end / 2) for place in places]
        return Measure("hazard", hazards, lower_is_better=True)
    lives = [place.life(0.1) for place in places]
    if all(life.ppf(0.001) > 0 and life.ppf(0.999) < np.inf for life in lives):
        return Measure("B10", lives)
    return Measure(f"mean life up to {end:g}", [place.restricted_mean(end) for place in places])


class Versus(Cautioned):
    """The levels of a covariate compared, by `Fit.versus`.

    Attributes
    ----------
    measure : str
        What they are compared by: B10, the hazard, the mean life up to an age, or the MTBF.
    best : object
        The level with the best median of it.
    ratios : dict of Answer
        For each other level, the best's measure over its own.
    probabilities : dict of float
        For each other level, the probability that the best one is truly the better.
    """

    def __init__(self, fit: Any, column: str, others: Mapping[str, Any]) -> None:
        from bayeslife._model.regression.formula import matching_name

        self._spec, predictor = fit._conditional.spec, fit._conditional.spec.predictor
        if predictor is None:
            raise ArgumentError(f"To compare levels, fit with {option('formula', column)}.")
        self._column = column = matching_name(column, predictor.variables)
        levels = predictor.frame[column].drop_duplicates().sort_values().tolist()
        if not 1 < len(levels) <= MOST_LEVELS:
            raise ArgumentError(
                f"{column!r} has {len(levels)} values; two to {MOST_LEVELS} can be compared."
            )
        given = {matching_name(name, predictor.variables): v for name, v in others.items()}
        self._held = {k: v for k, v in (predictor.typical() | given).items() if k != column}
        self._places = {one: fit._in_use(self._held | {column: one}) for one in levels}
        self._measure: Measure = fit._compared(list(self._places.values()))
        self._answers = dict(zip(levels, self._measure.answers, strict=True))
        self.measure, lower = self._measure.name, self._measure.lower_is_better
        self.best = (min if lower else max)(levels, key=lambda one: self._answers[one].median())
        best = self._answers[self.best]
        self.ratios = {k: best / one for k, one in self._answers.items() if k != self.best}
        self.probabilities = {k: r.cdf(1) if lower else r.sf(1) for k, r in self.ratios.items()}
        self._cautioned_by(*(ratio.cautions for ratio in self.ratios.values()))

    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """Return a row a level: its measure, the best's ratio to it, and the probability."""
        import pandas as pd

        rows = {}
        for name, answer in self._answers.items():
            own = {} if self._measure.lower_is_better else {self.measure: answer}
            own |= {"ratio": self.ratios[name]} if name in self.ratios else {}
            rows[name] = flat_points(own, level) | {"probability": self.probabilities.get(name)}
        order = sorted(rows, key=lambda name: name == self.best)
        table = pd.DataFrame([rows[name] for name in order], pd.Index(order, name=self._column))
        return table.loc[list(rows)]

    @property
    def _where(self) -> str:
        return ", ".join(f"{name} = {value}" for name, value in self._held.items())

    def _lines(self, level: float) -> list[str]:
        """Return a sentence on each level against the best."""
        lines = [
            f"The probability that {self._column} {self.best} is better than {other} is "
            f"{chance(self.probabilities[other])}. The ratio of its {self.measure} to that of "
            f"{other} is {in_range(ratio, level, '')}."
            for other, ratio in self.ratios.items()
        ]
        if self.measure == "B10" and (self._spec.varying or self._spec.family.structure.modes):
            late = {name: place.life(0.9).median() for name, place in self._places.items()}
            if late[leader := max(late, key=late.__getitem__)] > late[self.best]:
                lines.append(f"The curves cross: by B90, {self._column} {leader} lasts longest.")
        return lines + [f"All are at {self._where}."] * bool(self._held)

    def _in_words(self) -> str:
        return "\n".join(map(printable, self._lines(0.95)))

    def _plot(self, level: float, ax: Any) -> Any:
        """Draw each level's curve with its band."""
        from bayeslife._plots import style

        ax, data, end = style.new_axes(ax), self._spec.data, longest_time(self._spec.data)
        if self.measure == "B10" and (self._held or not data._lives_end):  # the data set no scale
            end = min(
                self._places[self.best].life(0.9).median(), 10 * self._answers[self.best].median()
            )
        ages = np.linspace(end / 200, end, 50)
        for (name, place), colour in zip(self._places.items(), style.COLOURS, strict=False):
            curve = getattr(place, self._measure.curve)(ages)
            points = style.band_points(curve, level, rough=True)
            style.draw_band(ax, ages, points, colour, level, style.literal(name))
        ax.set_xlim(0, end)
        title = f"By {self._column}" + f", at {self._where}" * bool(self._held)
        return style.finish(
            ax, style.in_unit("Age", data.unit), self._measure.curve_name, style.literal(title)
        )
