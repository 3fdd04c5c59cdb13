"""What a longer type II test buys."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from bayeslife._answers.answer import tail_probabilities
from bayeslife._answers.conditional import some
from bayeslife._answers.questions import Questions
from bayeslife._answers.tables import three_points
from bayeslife._classical.bootstrap import refit
from bayeslife._data.scheme import Scheme
from bayeslife._decisions.failure_times import test_duration
from bayeslife._decisions.predictive import Certain, Predictive
from bayeslife._errors import ArgumentError
from bayeslife._model.arguments import specify
from bayeslife._model.mode import find_mode
from bayeslife._model.simulation import batches, replicate
from bayeslife._numerics.links import LOG
from bayeslife._numerics.ops import NUMPY, quiet
from bayeslife._progress import working

if TYPE_CHECKING:
    import pandas as pd


@quiet
@working("Simulating tests")
def precision_table(
    predictive: Predictive,
    n: int,
    ranks: Sequence[int],
    quantity: str,
    level: float,
    count: int,
    seed: int,
) -> pd.DataFrame:
    """Return each test's duration and precision, from the MLEs of simulated tests."""
    import pandas as pd

    family = predictive.family
    if (
        family.scale is None
        or family.search.spike
        or not np.all(family.tail_index(predictive.centre))
    ):
        raise ArgumentError(
            "Precision is planned for one plain family, not a mixture or one made from others. For "
            "those, simulate the test with bayeslife.coverage."
        )
    fitted = not isinstance(predictive.posterior, Certain)
    held = {
        name: value
        for name, value in predictive.questions.spec.fixed.items()
        if fitted and family.shape and name == family.shape.name
    }
    typical_lives = np.exp(
        family.log_quantile(NUMPY, np.log(np.linspace(0.05, 0.95, 10)), predictive.centre).clip(
            -300, 300
        )
    )
    target = find_mode(specify(typical_lives, family.name, fixed=held, bayesian=False))
    asked = Questions(target.spec).named(quantity).only
    if asked.link is not LOG:
        raise ArgumentError(
            "Precision is a ratio, so it needs a quantity such as 'b10' or 'mttf', not "
            f"{quantity!r}."
        )
    draws = {name: value.reshape(-1, value.shape[-1]) for name, value in predictive.draws().items()}
    rows = []
    for rank in ranks:
        duration, rng, errors = test_duration(predictive, n, rank), np.random.default_rng(seed), []
        truths = some(draws, rng.integers(len(draws[family.scale.name]), size=count))
        for lot in batches(count, n):
            truth = some(truths, lot)
            estimates, found = refit(
                target,
                replicate(target.spec, truth, lot.stop - lot.start, rng, Scheme.type_ii(n, rank)),
            )
            errors.append(np.where(found, asked.score(estimates) - asked.score(truth), np.nan))
        error = np.concatenate(errors)
        usable = rank >= target.spec.n_free and np.isfinite(error).mean() > 0.9
        ratio = (
            np.exp(
                np.ptp(
                    np.quantile(
                        error[np.isfinite(error)], tail_probabilities(level, "equal-tailed")
                    )
                )
            )
            if usable
            else np.inf
        )
        rows.append([duration.mean(), *three_points(duration, level), ratio])
    table = pd.DataFrame(
        rows,
        pd.Index(ranks, name="r"),
        [
            "expected_duration",
            "duration_median",
            "duration_lower",
            "duration_upper",
            "interval_ratio",
        ],
    )
    table.attrs.update(
        quantity=asked.name, level=level, n=n, unit=predictive.questions.spec.data.unit
    )
    return table
