"""How long to run new units, so that those which are shipped are reliable enough."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from bayeslife._answers.answer import Answer
from bayeslife._answers.caution import Cautioned
from bayeslife._answers.conditional import Conditional
from bayeslife._answers.figures import figure
from bayeslife._answers.pickling import PicklesFunctions
from bayeslife._answers.quantity import Quantity, Question
from bayeslife._arguments import Array, in_unit, positive, probability
from bayeslife._data.describing import longest_time
from bayeslife._families.distribution import Theta
from bayeslife._numerics.links import LOGLOG
from bayeslife._numerics.ops import NUMPY, quiet

_DECADES = (-7, 2)  # of the greatest age on record


@dataclass(frozen=True, repr=False)
class BurnIn(Cautioned, PicklesFunctions):
    """The shortest burn-in that gives a wanted reliability in the field.

    Attributes
    ----------
    time : float
        How long to run each unit: 0 if there is no need, and infinite if no burn-in is enough.
    reliability, scrapped : Answer
        The reliability over the mission after it, and the share of units that fail during it.
        Where none is enough, they are for `best_time`.
    probability : float
        The posterior probability that the reliability is then as wanted.
    best_time : float
        `time`, or where that is infinite, the burn-in that comes nearest.
    """

    time: float
    reliability: Answer
    scrapped: Answer
    probability: float
    best_time: float
    wanted: float
    mission: float
    unit: str | None

    def _in_words(self) -> str:
        unit = f" {self.unit}" if self.unit else ""
        aim = f"a reliability of {self.wanted:.12g} over {self.mission:g}{unit}"
        chance = f"with probability {self.probability:.2f}"
        if not self.time:
            return f"No burn-in is needed: new units have {aim} {chance}."
        if self.time == math.inf:
            best = f"a burn-in of {self.best_time:.3g}{unit}" if self.best_time else "none at all"
            return (
                f"No burn-in gives {aim} with the probability asked for. The best is {best}, for "
                f"a median reliability of {figure(self.reliability.median())}."
            )
        low, high = self.scrapped.interval()
        return (
            f"Burn in for {self.time:.3g}{unit}: the survivors then have {aim} {chance}. That "
            f"scraps {100 * self.scrapped.median():.3g}% of the units (95% interval "
            f"{100 * low:.3g}% to {100 * high:.3g}%)."
        )


@quiet
def burn_in(fitted: Conditional, reliability: float, mission: float, confidence: float) -> BurnIn:
    """Return the shortest burn-in after which a reliability is reached with a confidence."""
    from scipy.optimize import brentq

    questions, data = fitted.questions, fitted.spec.data
    wanted, confidence = (
        probability("reliability", reliability),
        probability("confidence", confidence),
    )
    span = positive("mission", in_unit("mission", mission, data.unit))

    def after(time: float) -> Answer:
        return fitted.answer(questions.reliability(span, time))

    def margin(time: float) -> float:
        return float(after(time).ppf(1 - confidence)) - wanted

    times = np.r_[0.0, (longest_time(data) or span) * np.logspace(*_DECADES, 28)]
    margins = []
    for time in times:
        margins.append(margin(time))
        if margins[-1] >= 0:
            break
    found = np.nan_to_num(margins, nan=-1.0)
    nearly = 0 if found[-1] >= 0 else found.max() - 0.01 * (1 - wanted)  # a smaller gain is no gain
    best = float(times[np.argmax(found >= nearly)])
    if (enough := margins[-1] >= 0) and best:
        best = brentq(margin, times[len(margins) - 2], best, rtol=1e-5) * (1 + 2e-5)

    def failing(theta: Theta) -> Array:
        hazard = questions.log_hazard_between(0.0, best, questions.local(theta))
        return np.asarray(-np.log(-NUMPY.log_gumbel_cdf(hazard)))

    scrapped = fitted.answer(Question("scrapped", [Quantity("scrapped", LOGLOG, failing)]))
    time, field = best if enough else math.inf, after(best)
    return BurnIn(time, field, scrapped, float(field.sf(wanted)), best, wanted, span, data.unit)
