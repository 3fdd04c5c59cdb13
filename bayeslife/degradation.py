"""Degradation: a life from readings of wear, before anything has failed."""

from bayeslife._degradation.fit import DegradationFit, fit, mle
from bayeslife._degradation.readings import Readings, read
from bayeslife._degradation.simulation import simulate

__all__ = ["DegradationFit", "Readings", "fit", "mle", "read", "simulate"]
