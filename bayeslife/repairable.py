"""Systems that are repaired and run on: the MCF, trends, reliability growth and overhauls."""

from bayeslife._repairable.decisions import Overhaul
from bayeslife._repairable.fitting import fit, load
from bayeslife._repairable.history import History, read
from bayeslife._repairable.maximum import ProcessMLE, mle
from bayeslife._repairable.nonparametric import mcf
from bayeslife._repairable.process import Process
from bayeslife._repairable.trend import Trend

__all__ = [
    "History",
    "Overhaul",
    "Process",
    "ProcessMLE",
    "Trend",
    "fit",
    "load",
    "mcf",
    "mle",
    "read",
]
