"""How an answer would have looked had the test stopped at each failure."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from bayeslife import _engines
from bayeslife._analysis.summaries import POINTS, three_points
from bayeslife._errors import ArgumentError, DataError, ImproperPosteriorError
from bayeslife._model.inquiry import Inquiry
from bayeslife._model.specifying import specify

if TYPE_CHECKING:
    import pandas as pd

_MOST_STOPS = 40
_MANY_ROWS = 100_000


def by_failures(inquiry: Inquiry, quantity: str, level: float) -> pd.DataFrame:
    """A row for each r, or for an even spread of them; NaN where there is no posterior."""
    import pandas as pd

    spec, data = inquiry.spec, inquiry.spec.data
    if spec.predictor:
        raise ArgumentError("Stopping at failure r is for a model without covariates or groups.")
    name = inquiry.questions.named(quantity).name
    stops = _MOST_STOPS if len(data) < _MANY_ROWS else 8
    ranks = (
        np.arange(1, data.n_failures + 1)
        if data.n_failures <= stops
        else np.unique(np.geomspace(1, data.n_failures, stops).round()).astype(int)
    )
    rows = np.full((ranks.size, 5), np.nan)
    for row, rank in zip(rows, ranks.tolist(), strict=True):
        try:
            stopped = Inquiry.of(
                _engines.run(
                    specify(data.censor(after_failures=rank), **spec.arguments()),
                    "auto",
                    inquiry.posterior.sampling,
                )
            )
        except (ImproperPosteriorError, DataError):
            continue
        answer = stopped.named(quantity)
        row[:] = *three_points(answer, level), answer.mean(), answer.std() ** 2
    table = pd.DataFrame(rows, pd.Index(ranks, name="r"), [*POINTS, "mean", "variance"])
    table.attrs.update(quantity=name, level=level)
    return table
