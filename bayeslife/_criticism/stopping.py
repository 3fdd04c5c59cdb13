"""How an answer would have looked had the test stopped at each failure."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from bayeslife._answers.conditional import Conditional
from bayeslife._answers.tables import POINTS, three_points
from bayeslife._engines import choice as engines
from bayeslife._errors import ArgumentError, DataError, ImproperPosteriorError
from bayeslife._model.arguments import specify
from bayeslife._progress import working

if TYPE_CHECKING:
    import pandas as pd

_MOST_STOPS = 40
_MANY_ROWS = 100_000


@working("Fitting at each failure")
def by_failures(conditional: Conditional, quantity: str, level: float) -> pd.DataFrame:
    """Return an answer as of each failure r, or a spread of them; NaN if there is no posterior."""
    import pandas as pd

    spec, data = conditional.spec, conditional.spec.data
    if spec.predictor:
        raise ArgumentError("Stopping at failure r is for a model without covariates or groups.")
    name = conditional.questions.named(quantity).name
    arguments = spec.arguments(family=spec.family.structure.full_name)
    stops = _MOST_STOPS if len(data) < _MANY_ROWS else 8
    ranks = (
        np.arange(1, data.n_failures + 1)
        if data.n_failures <= stops
        else np.unique(np.geomspace(1, data.n_failures, stops).round()).astype(int)
    )
    rows = np.full((ranks.size, 5), np.nan)
    for row, rank in zip(rows, ranks.tolist(), strict=True):
        try:
            stopped = Conditional.of(
                engines.run(
                    specify(data.censor(after_failures=rank), **arguments),
                    "auto",
                    conditional.posterior.sampling,
                )
            )
        except (ImproperPosteriorError, DataError):
            continue
        answer = stopped.named(quantity)
        row[:] = *three_points(answer, level), answer.mean(), answer.std() ** 2
    table = pd.DataFrame(rows, pd.Index(ranks, name="r"), [*POINTS, "mean", "variance"])
    table.attrs.update(quantity=name, level=level)
    return table
