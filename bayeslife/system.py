"""The reliability of a system, from fits and pass-fail tests of its parts."""

from bayeslife._systems.parts import PassFail, pass_fail
from bayeslife._systems.system import System, k_of_n, parallel, series

__all__ = ["PassFail", "System", "k_of_n", "parallel", "pass_fail", "series"]
