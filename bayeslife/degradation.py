"""Degradation: a life from readings of wear, before anything has failed."""

from bayeslife._degradation.fit import DegradationFit
from bayeslife._degradation.fitting import fit, mle
from bayeslife._degradation.readings import Readings, read
from bayeslife._degradation.simulation import simulate

__all__ = ["DegradationFit", "Readings", "fit", "mle", "read", "simulate"]
