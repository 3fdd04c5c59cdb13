"""The values that a plot shows under the pointer."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib import patches, ticker

from bayeslife._answers.figures import figure, rounded

_MOST_POINTS = 150  # of one line


def _marks(ax: Any) -> Iterator[tuple[str, Any, Any]]:
    """Yield the label, the points and any band of each line, and then the tops of the bars."""
    for line in ax.lines:
        if line.get_transform() is ax.transData:
            yield line.get_label(), line.get_xydata(), getattr(line, "band", None)
    bars = (one for one in ax.patches if isinstance(one, patches.Rectangle))
    yield "", np.reshape([(one.get_center()[0], one.get_height()) for one in bars], (-1, 2)), None


def pointer_values(ax: Any) -> list[tuple[float, float, str]]:
    """Return the drawn points, as shares of the figure from its top left, with their values."""
    names = {}
    if (
        isinstance(ax.yaxis.get_major_locator(), ticker.FixedLocator)
        and ax.get_yscale() == "linear"
    ):
        names = {one.get_position()[1]: one.get_text() for one in ax.get_yticklabels()}
    has_heights = len(ax.get_yticks())
    x_name, y_name = ax.get_xlabel(), ax.get_ylabel()
    scale, found = 100 if y_name.endswith("(%)") else 1, []
    for label, points, band in _marks(ax):
        rows = np.flatnonzero(np.isfinite(points).all(axis=1))
        for row in rows[:: -(-rows.size // _MOST_POINTS) or 1]:
            (x, y), pixel = points[row], ax.transData.transform(points[row])
            if not ax.bbox.padded(1).contains(*pixel):
                continue
            height = names.get(y) or f"{y_name} {rounded(scale * y)}" * bool(has_heights)
            if band is not None:
                height += f" ({rounded(scale * band[0][row])} to {rounded(scale * band[1][row])})"
            words = [label * (not label.startswith("_")), f"{x_name} {figure(float(x))}", height]
            across, up = ax.figure.transFigure.inverted().transform(pixel).round(4).tolist()
            found.append(
                (across, round(1 - up, 4), "\n".join(filter(None, words)).replace(r"\$", "$"))
            )
    return found
