"""A few weighted nodes that sum a smooth function as a great many points do."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from bayeslife._arguments import Array

_NODES = 8
_CHUNK = 32_768  # points that stay in the processor's cache
_PLANE_DEGREE = 7


def _gauss_rule(points: Array, weights: Array) -> tuple[Array, Array]:
    """Return the Gauss nodes and weights of sorted, distinct points (Golub and Welsch, 1969)."""
    if points.size <= 2 * _NODES:
        return points, weights
    if points.size > _CHUNK:
        # Gauss rules keep the moments, so the rule of the parts' rules is the rule of the whole.
        starts = range(0, points.size, _CHUNK)
        parts = [_gauss_rule(points[i : i + _CHUNK], weights[i : i + _CHUNK]) for i in starts]
        return _gauss_rule(*map(np.concatenate, zip(*parts, strict=True)))
    middle, half = (points[-1] + points[0]) / 2, (points[-1] - points[0]) / 2
    scaled, total = (points - middle) / half, weights.sum()
    current, previous = np.sqrt(weights / total), np.zeros(points.size)
    jacobi, size, link = np.zeros((_NODES + 1, _NODES + 1)), 0, 1.0
    while size < _NODES and link > 1e-7:
        following = scaled * current
        jacobi[size, size] = np.einsum("i,i", following, current)
        following -= jacobi[size, size] * current + link * previous
        link = jacobi[size + 1, size] = np.sqrt(np.einsum("i,i", following, following))
        previous, current, size = current, following / max(link, 1e-7), size + 1
    nodes, vectors = np.linalg.eigh(jacobi[:size, :size])
    return middle + half * nodes, total * vectors[0] ** 2


def _panel_edges(ordered: Array, panels: int) -> Array:
    """Return indices that cut sorted points into panels of limited width and limited count."""
    by_width = np.searchsorted(ordered, np.linspace(ordered[0], ordered[-1], panels + 1)[1:-1])
    by_share = np.linspace(0, ordered.size, panels + 1).astype(int)
    return np.unique(np.concatenate([by_width, by_share]))


def reduce_line(points: Array, weights: Array, panels: int) -> tuple[Array, Array]:
    """Replace sorted, distinct points by a Gauss rule on each panel; weights stay positive."""
    edges = _panel_edges(points, panels)
    rules = [
        _gauss_rule(points[start:stop], weights[start:stop]) for start, stop in pairwise(edges)
    ]
    nodes, node_weights = map(np.concatenate, zip(*rules, strict=True))
    return nodes, node_weights


def _cell_rule(first: Array, second: Array, weights: Array) -> tuple[Array, Array]:
    """Return a few of a cell's points, with positive weights that keep its low moments."""
    from scipy.optimize import nnls

    if weights.size <= 60:
        return np.arange(weights.size), weights
    bases = [
        np.polynomial.chebyshev.chebvander(
            2 * (v - v.min()) / (np.ptp(v) or 1.0) - 1, _PLANE_DEGREE
        )
        for v in (first, second)
    ]
    i, j = np.nonzero(np.add.outer(*[np.arange(_PLANE_DEGREE + 1)] * 2) <= _PLANE_DEGREE)
    moments = ((bases[0] * weights[:, None]).T @ bases[1])[i, j] / weights.sum()
    for pool in (300, 3000):
        picks = np.unique(np.linspace(0, weights.size - 1, pool).astype(int))
        shares, misfit = nnls(
            (bases[0][picks][:, i] * bases[1][picks][:, j]).T, moments, maxiter=20_000
        )
        if misfit < 1e-12:
            return picks[shares > 0], shares[shares > 0] * weights.sum()
    return np.arange(weights.size), weights


def reduce_plane(first: Array, second: Array, weights: Array, panels: int) -> tuple[Array, Array]:
    """Return the indices and new weights of a few points that stand for many in a plane."""
    by_first = np.argsort(first)
    picks, new_weights = [], []
    for strip in np.split(by_first, _panel_edges(first[by_first], panels)[1:-1]):
        by_second = strip[np.argsort(second[strip])]
        for cell in np.split(by_second, _panel_edges(second[by_second], panels // 2)[1:-1]):
            chosen, chosen_weights = _cell_rule(first[cell], second[cell], weights[cell])
            picks.append(cell[chosen])
            new_weights.append(chosen_weights)
    return np.concatenate(picks), np.concatenate(new_weights)


def unit_interval_rule(step: float = 0.1) -> tuple[Array, Array]:
    """Return tanh-sinh nodes and weights on (0, 1), which allow a singularity at either end."""
    positions = np.arange(-3.1, 3.1 + step / 2, step)
    logits = np.pi * np.sinh(positions)
    nodes, complements = 1 / (1 + np.exp(-logits)), 1 / (1 + np.exp(logits))
    return nodes, step * np.pi * np.cosh(positions) * nodes * complements
