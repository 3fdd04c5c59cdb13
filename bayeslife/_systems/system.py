"""A system as users build it, and its answers."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Hashable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from bayeslife._answers.answer import Answer
from bayeslife._answers.caution import Caution
from bayeslife._answers.conditional import Conditional
from bayeslife._answers.figures import printable
from bayeslife._answers.questions import log_time
from bayeslife._answers.sampled import POINTS, Points, Sampled, Source, joint_points
from bayeslife._arguments import Array, probabilities, times, whole
from bayeslife._criticism import bearing
from bayeslife._criticism.cautions import cautions
from bayeslife._decisions.predictive import Certain
from bayeslife._errors import ArgumentError, DataError
from bayeslife._numerics.ops import quiet
from bayeslife._systems.parts import Ageing, Demanded, Part, PassFail
from bayeslife._systems.structure import Structure

if TYPE_CHECKING:
    import pandas as pd

_FEWER_POINTS = 2**14  # for answers that take a search or an integral at each


def _member(given: Any) -> Structure | Part:
    if isinstance(given, System):
        return given._structure
    if isinstance(given, PassFail):
        return Demanded(given)
    asked = getattr(given, "_conditional", None)
    if asked is None or not asked.spec.data._gives_lives:
        raise ArgumentError(
            "A part is a fit of lives, a planning.Assumed, a system.pass_fail or another system, "
            f"not a {type(given).__name__}."
        )
    asked.questions.require_condition()
    return Ageing(asked)


class System:
    """Parts that fail independently, joined by `series`, `parallel` and `k_of_n`.

    Each place in it holds a unit of its own. The same fit in several places is one kind of part,
    whose units share its parameters. Answers rest on points drawn from the parts' posteriors.
    """

    def __init__(self, k: int | None, parts: tuple[Any, ...], named: Mapping[str, Any]) -> None:
        only = parts[0] if len(parts) == 1 else None
        if isinstance(only, Mapping):
            parts, named = (), {**only, **named}
        elif isinstance(only, list | tuple):
            parts = tuple(only)
        given = [*parts, *named.values()]
        if not given:
            raise ArgumentError("A system needs at least one part.")
        if (k := len(given) if k is None else whole("k", k, 1)) > len(given):
            raise ArgumentError(f"k is {k}, but there are only {len(given)} parts.")
        members = {id(one): _member(one) for one in given}
        self._structure = Structure(k, tuple(members[id(one)] for one in given))
        self._names: dict[Hashable, str] = {}
        for name, one in named.items():
            own = members[id(one)]
            if len(kinds := own.kinds if isinstance(own, Structure) else [own.kind]) == 1:
                self._names.setdefault(next(iter(kinds)), str(name))
        for one in given:
            self._names |= one._names if isinstance(one, System) else {}
        units = {part.unit.casefold() for part in self._structure.kinds.values() if part.unit}
        if len(units) > 1:
            raise DataError(f"The parts' data are in {' and '.join(sorted(units))}; convert one.")
        self._unit = min(units, default=None)

    @property
    def _sources(self) -> dict[Hashable, Source]:
        return {part.source.token: part.source for part in self._structure.kinds.values()}

    @property
    def _labels(self) -> dict[Hashable, str]:
        """Parts without a name are numbered as they come."""
        return {
            kind: self._names.get(kind, f"part {number} ({part.label})")
            for number, (kind, part) in enumerate(self._structure.kinds.items(), start=1)
        }

    @property
    def _ageing(self) -> list[Ageing]:
        return [part for part in self._structure.kinds.values() if isinstance(part, Ageing)]

    def _mission(self, t: ArrayLike | None) -> Array:
        if t is None and self._ageing:
            raise ArgumentError(
                "Some parts age, so give the mission's length, as in reliability(500)."
            )
        return times("t", 0.0 if t is None else t, self._unit)

    def _lifelike(self, function: Callable[[Points], Array], quantity: str) -> Sampled:
        if not self._ageing:
            raise ArgumentError("Pass-fail parts alone have no life; ask for reliability().")
        endless = partial(self._structure.endless, quantity)
        return Sampled(self._sources, function, (0.0, math.inf), endless, _FEWER_POINTS)

    def _reliability(self, time: float, count: int = POINTS) -> Sampled:
        def working(points: Points) -> Array:
            return self._structure.chances(points, max(log_time(time), -700))[0][:, 0]

        return Sampled(self._sources, working, (0.0, 1.0), count=count)

    def _of_each_part(self, find: Callable[[Conditional], list[Caution]]) -> list[Caution]:
        """Return the cautions that are found for each fitted part, under the part's name."""
        labels = self._labels
        return [
            one._concerning(labels[part.kind])
            for part in self._ageing
            if not isinstance(part.source, Certain)
            for one in find(part.asked)
        ]

    def _cautions_up_to(self, name: str, age: float) -> list[Caution]:
        """Return the parts' cautions for an answer that rests on their lives up to an age."""
        return self._of_each_part(lambda asked: bearing.on_ages(asked, name, 0.0, age))

    def _cautioned_life(self, life: Answer) -> Answer:
        """Return a life in the parts' unit, with their cautions up to its median."""
        name, median = life.name, life._from_data_in(self._unit)._deferred_median()
        return life._cautioned_by(lambda: self._cautions_up_to(name, median()))

    def reliability(self, t: ArrayLike | None = None) -> Answer:
        """Return the chance that a new system lasts a time `t`; pass-fail parts ignore `t`."""
        ages = self._mission(t)
        name = "reliability" if ages.ndim or t is None else f"reliability({ages:g})"
        answer = Answer(name, list(map(self._reliability, ages.ravel().tolist())), "t", ages)
        return answer._cautioned_by(partial(self._cautions_up_to, name, ages.max(initial=0.0)))

    def life(self, p: ArrayLike) -> Answer:
        """Return the age by which a share `p` of systems fails; 0 if so many fail on demand."""
        shares = probabilities("p", p)
        each = [
            self._lifelike(partial(self._structure.life, share=share), f"B{100 * share:.6g}")
            for share in shares.ravel().tolist()
        ]
        name = "life" if shares.ndim else f"B{100 * shares:.6g}"
        return self._cautioned_life(Answer(name, each, "p", shares))

    def mttf(self) -> Answer:
        """Return the mean time to the system's failure, with no part repaired before then."""
        mean = self._lifelike(self._structure.mttf, "mttf")
        return self._cautioned_life(Answer("MTTF", [mean]))

    @quiet
    def importance(self, t: ArrayLike | None = None) -> pd.DataFrame:
        """Return which kind of part to improve, and which to test, for a mission of length `t`.

        Returns
        -------
        DataFrame
            A row a kind, the riskiest first: its `units` and mean `reliability`; the system's mean
            reliability `if_perfect`; `risk_share`, its share of all such gains; and
            `uncertainty_share`, its share of the variance of the system's reliability.
        """
        import pandas as pd

        if (age := self._mission(t)).ndim:
            raise ArgumentError("t must be one number; call once for each mission.")
        structure, moment = self._structure, max(log_time(float(age)), -700)
        parts, others = (
            structure.parts_at(joint_points(self._sources, POINTS // 2, seed), moment)
            for seed in (0, 1)
        )
        risk, units = structure.joined(parts)[1], Counter(p.kind for p in structure.each_part())
        rows = {}
        for kind, label in self._labels.items():
            left = structure.joined(parts | {kind: (np.ones(1), np.zeros(1))})[1].mean()
            redrawn = structure.joined(parts | {kind: others[kind]})[1]
            own = units[kind], parts[kind][0].mean(), 1 - left
            rows[label] = (*own, max(risk.mean() - left, 0.0), ((risk - redrawn) ** 2).mean())
        shares = ["risk_share", "uncertainty_share"]
        table = pd.DataFrame.from_dict(
            rows, "index", columns=["units", "reliability", "if_perfect", *shares]
        )
        table[shares] = (table[shares] / table[shares].sum()).fillna(0.0)
        return table.rename_axis("part").sort_values("risk_share", ascending=False, kind="stable")

    def cautions(self) -> list[Caution]:
        """Return the cautions of each fitted part, under the part's name."""
        return self._of_each_part(cautions)

    def _plot(self, level: float, ax: Any) -> Any:
        from bayeslife._plots import style

        end = float(np.nan_to_num(self.life(0.95).median(), posinf=0))
        points = joint_points(self._sources, 101)
        ends = (np.median(np.exp(part.log_ages(points, np.array([3.0])))) for part in self._ageing)
        ages = np.linspace(0, end or min(filter(math.isfinite, ends), default=1.0), 50)
        curve = Answer("", [self._reliability(age, _FEWER_POINTS) for age in ages], "t", ages)
        style.draw_band(
            ax := style.new_axes(ax), ages, style.band_points(curve, level), style.BLUE, level
        )
        ax.set(xlim=(0, ages[-1]), ylim=(0, 1.02))
        return style.finish(
            ax, style.in_unit("Age", self._unit), "Reliability", "System reliability"
        )

    def __repr__(self) -> str:
        def written(k: int, members: list[str]) -> str:
            listed = ", ".join(f"{n} x " * (n > 1) + one for one, n in Counter(members).items())
            kind = (
                "series"
                if k == len(members)
                else "parallel"
                if k == 1
                else f"{k} of {len(members)}"
            )
            return f"{kind} [{listed}]"

        return printable(f"<System: {self._structure.fold(self._labels, written)}>")


def series(*parts: Any, **named: Any) -> System:
    """Return a system that works while all of its parts do.

    Parameters
    ----------
    *parts : Fit, Answers, planning.Assumed, PassFail or System
        One by one, in a list, or in a dict by name.
    **named
        More parts, under the names that `System.importance` shows.
    """
    return System(None, parts, named)


def parallel(*parts: Any, **named: Any) -> System:
    """Return a system that works while any part does, all running; `parts` as for `series`."""
    return System(1, parts, named)


def k_of_n(k: int, *parts: Any, **named: Any) -> System:
    """Return a system that works while at least `k` of its `parts` do, given as for `series`."""
    return System(k, parts, named)
