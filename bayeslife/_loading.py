"""Opening a saved fit, of any kind."""

from __future__ import annotations

from typing import Any

from bayeslife._files import PathLike
from bayeslife._fit.result import Result


def load(path: PathLike) -> Any:
    """Open what a fit's `save` wrote.

    Parameters
    ----------
    path : str or path
        The netCDF file. Nothing in it is run as code.

    Returns
    -------
    Fit, repairable.Process or degradation.DegradationFit

    Raises
    ------
    DataError
        If it is damaged, or of a newer format.
    """
    from bayeslife._storage import saved_fit

    return Result._of(saved_fit.load(path))
