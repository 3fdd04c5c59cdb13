"""Residuals against a covariate, the fitted life or the order of the rows."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import special

from bayeslife._answers.posterior import Posterior
from bayeslife._criticism.residuals import residual_table
from bayeslife._model.regression.formula import matching_name
from bayeslife._plots import style

_MOST_POINTS = 1500


def residual_plot(posterior: Posterior, against: str | None, ax: Any) -> Any:
    """Plot each residual as a normal score: high for a long life, and a lower bound if censored."""
    table, data, predictor = (
        residual_table(posterior),
        posterior.spec.data,
        posterior.spec.predictor,
    )
    rows = np.flatnonzero((data.count > 0) & (table["residual"].to_numpy() > 0))
    rows = np.concatenate(
        [
            part[:: -(-part.size // _MOST_POINTS) or 1]
            for part in (rows[data.failed[rows]], rows[data.running[rows]])
        ]
    )
    score = -special.ndtri_exp(-table["residual"].to_numpy()[rows])
    own = [] if data._covariates is None else list(data._covariates)
    if against is None and predictor and len(predictor.variables) == 1 and not predictor.stepped:
        against = predictor.variables[0]
    ax, label = style.new_axes(ax), "Row of the table"
    x = rows + 1.0
    if against is not None:
        label = matching_name(against, own)
        column = data._covariates[label].iloc[rows]  # type: ignore[index]
        if column.dtype.kind in "fiu":
            x = column.to_numpy(float, na_value=np.nan)
        else:
            codes, levels = column.factorize(sort=True)
            x = codes + np.random.default_rng(0).uniform(-0.2, 0.2, codes.size)
            names = [style.without_math(style.literal(level)) for level in levels]
            ax.set_xticks(range(len(levels)), names, rotation=90 * (len(levels) > 6))
    elif predictor and np.isfinite(medians := table["median_life"].to_numpy()[rows]).all():
        x, label = medians, style.in_unit("Fitted median life", data.unit)
        style.log_axis(ax, "x", x.min() / 1.3, x.max() * 1.3)
    ax.axhspan(-1.96, 1.96, color=style.BLUE, alpha=0.08, linewidth=0, label="95% of lives")
    ax.axhline(0, color=style.GREY, linewidth=0.8)
    kinds = (
        (data.failed, "o", style.INK, "failed"),
        (data.running, "^", style.RED, "censored: at least this"),
    )
    for mask, marker, colour, name in kinds:
        if (shown := mask[rows]).any():
            size = 4.5 if rows.size < 300 else 2.5
            ax.plot(
                x[shown],
                score[shown],
                marker,
                color=colour,
                markersize=size,
                fillstyle="none",
                label=name,
                rasterized=rows.size > 300,
            )
    return style.finish(ax, style.literal(label), "Residual, as a normal score", "Residuals")
